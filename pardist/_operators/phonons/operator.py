"""The semi-implicit Lax-Wendroff step as an operator, which is fixed once it is built.

For another time step or shift, make another with `dataclasses.replace`. That costs little, as the
two share their block and their cache of coefficients.

Implicit steps and harmonic runs solve R(f) + s f = right side, where R is the steady residual. The
shift s belongs in the faces too, or waves are damped. There it shortens the half step h to
h' = h / (1 + s h). So the kernel applies two real operators, a plain and a shifted one:

    P f = R(f), with h' for h          Q f = P f + s M f,   M f = f - div(c relax(h' f_face))
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pardist._compiler.arrays import as_lanes, rounded
from pardist._compiler.processor import WIDTH
from pardist._kernels.tables import Coefficients, Drive, Peaks, ProbeTerms, Projection
from pardist._operators.phonons.block import PhononBlock
from pardist._operators.phonons.coefficients import Stepping

_MOST_CACHED = 8  # sets of coefficients: enough for all that one piece of a run uses


@dataclass(frozen=True)
class PhononOperator(Stepping):
    """The step of the phonon Boltzmann equation on one block. All ranks make every call."""

    block: PhononBlock = field(kw_only=True)
    cache: dict[Any, Coefficients] = field(default_factory=dict, kw_only=True, repr=False)

    def advance(
        self,
        f: np.ndarray,
        drive: Drive,
        steps: int,
        probes: ProbeTerms | None = None,
        peaks: Peaks | None = None,
        *,
        measure: bool = False,
    ) -> list[np.ndarray]:
        """Step f in place; return the power in through each side, and the probes' terms, by step.

        This needs one half step for all faces, and no shift.
        """
        c = self._coefficients(f, marches=self.block.has_slow_cells)
        samples = self.block.run_kernel(
            f, f, 1.0, c, drive, steps=steps, measure=measure, probes=probes, peaks=peaks
        )
        return np.split(samples, [len(self.block.mesh.geometry.sides)], axis=1)

    def change(
        self,
        f: np.ndarray,
        drive: Drive,
        out: np.ndarray,
        *,
        shifted: bool = False,
        onto: Projection | None = None,
    ) -> None:
        """Write to `out` what a step of P, or of Q if `shifted`, would add to f.

        That is zero at a steady state. `out` may be f, or empty, and both may be single precision.
        """
        self.block.run_kernel(f, out, 0.0, self._coefficients(f, shifted), drive, onto=onto)

    def look_ahead(self, f: np.ndarray, drive: Drive, *, shifted: bool = False) -> np.ndarray:
        """Measure the fluxes of the next step without taking it, and return the sides' powers."""
        c = self._coefficients(f, shifted)
        return self.block.run_kernel(f, f[:0], 1.0, c, drive, measure=True)[0]

    def half_steps(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the half steps of the faces, and those of each medium's cells."""
        return self.block.spacings.half_steps(self)

    def _coefficients(
        self, f: np.ndarray, shifted: bool = False, *, marches: bool = False
    ) -> Coefficients:
        loss = self.shift * shifted
        steps = self.time_step, self.unit_step, self.shift, self.is_straight
        key = self.block.spacings, steps, loss, marches, f.dtype
        if key not in self.cache:
            if len(self.cache) > _MOST_CACHED or any(old[0] is not key[0] for old in self.cache):
                self.cache.clear()
            c = self.block.spacings.coefficients(self.block.ordinates, self, loss, marches)
            spans = as_lanes(c.spans[..., None].repeat(WIDTH, 2), f.dtype)
            self.cache[key] = c._replace(table=rounded(c.table, f.dtype), spans=spans)
        return self.cache[key]
