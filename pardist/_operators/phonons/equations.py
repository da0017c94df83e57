"""The semi-implicit Lax-Wendroff step as a linear problem. Its residual is what a step would add.

Implicit steps and harmonic runs solve R(f) + s f = right side, where R is the steady residual. The
shift s belongs in the faces too, or waves are damped. There it shortens the half step h to
h' = h / (1 + s h). So the kernel applies two real operators, a plain and a shifted one:

    P f = R(f), with h' for h          Q f = P f + s M f,   M f = f - div(c relax(h' f_face))
"""

from dataclasses import dataclass, field
from typing import Any, Protocol, Self

import numpy as np

from pardist._compiler.arrays import as_lanes, rounded
from pardist._compiler.processor import WIDTH
from pardist._kernels.tables import Coefficients, Forcing, Projection
from pardist._operators.law import Equations
from pardist._operators.phonons.coefficients import Spacings
from pardist._operators.phonons.flows import PhononFlows
from pardist._operators.phonons.gas import PhononGas
from pardist._operators.phonons.linearised_borders import LinearisedBorders, OperatingPoint
from pardist._operators.phonons.passes import Passes, Tables
from pardist._operators.records import AtContacts, BlockDrive, Stepping
from pardist._physics.warming import BIN_WIDTH

_MOST_CACHED = 8  # sets of coefficients: enough for all that one piece of a run uses
_FAR = 1.4  # the ratio of temperatures over which one preconditioner serves


class Projecting(Protocol):
    """What a residual can be added to, in the pass that makes it."""

    def projection(self, rows: np.ndarray) -> Projection: ...


@dataclass(frozen=True)
class PhononEquations(Equations):
    """The phonon Boltzmann equation on one block. All ranks make every call."""

    gas: PhononGas
    passes: Passes
    spacings: Spacings
    tables: Tables
    borders: LinearisedBorders | None = None  # None while properties are fixed
    _cache: dict[Any, Coefficients] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, gas: PhononGas) -> Self:
        """Return the equations at the reference temperature."""
        return cls(gas, Passes(gas), gas.spacings, Tables(gas.stencils, gas.walls, gas.facets))

    def around(self, point: OperatingPoint) -> Self:
        """Return those in which each place scatters, and each border answers, as at a point."""
        gas = self.gas
        emitters = gas.closures.faces.ghost_visit
        spacings = Spacings(gas.mesh, gas.media, emitters, gas.widest, point.bins)
        records = spacings.of_visit
        borders = LinearisedBorders(gas, point)
        walls = gas.walls._replace(record=records[gas.walls.visit, gas.walls.axis])
        stencils = gas.stencils._replace(records=records)
        tables = Tables(stencils, borders.walls(walls), borders.facets(gas.facets))
        return type(self)(gas, self.passes, spacings, tables, borders)

    def on(self, gas: PhononGas) -> Self:
        """Return the same equations for a gas that has other ordinates on the same mesh."""
        at_reference = self.of(gas)
        return at_reference.around(self.borders.point) if self.borders else at_reference

    def residual(
        self,
        stepping: Stepping,
        rows: np.ndarray,
        drive: BlockDrive,
        contacts: AtContacts,
        out: np.ndarray | None,
        onto: Projecting | None,
        *,
        shifted: bool,
    ) -> np.ndarray:
        coefficients = self.coefficients(stepping, rows.dtype, shifted=shifted)
        forcing = self.forcing(drive, contacts.temperatures)
        projection = None if onto is None else onto.projection(rows)
        outcome = self.passes.run(
            rows, out, 0.0, coefficients, self.tables, forcing, onto=projection
        )
        return outcome.contacts

    def measure(
        self,
        stepping: Stepping,
        rows: np.ndarray,
        drive: BlockDrive,
        contacts: AtContacts,
        *,
        shifted: bool,
    ) -> PhononFlows:
        coefficients = self.coefficients(stepping, rows.dtype, shifted=shifted)
        forcing = self.forcing(drive, contacts.temperatures)
        outcome = self.passes.run(rows, None, 1.0, coefficients, self.tables, forcing, measure=True)
        assert outcome.flows
        return outcome.flows

    def jumps(
        self, rows: np.ndarray, drive: BlockDrive, flows: PhononFlows, at_contacts: np.ndarray
    ) -> np.ndarray:
        borders = self.gas.borders
        at_faces = borders.at_faces(self.gas.rises_of_all_rows(rows, drive.gradient))
        resistances = self.borders.point.resistances if self.borders else borders.resistances
        across = at_faces[borders.partner]
        across[borders.contacts] = at_contacts - resistances * flows.wall_flux()[borders.contacts]
        return (at_faces - across)[borders.crossing]

    def drift_marks(self, stepping: Stepping) -> np.ndarray:
        if self.borders is None:
            return np.empty(0)
        return np.log(self.borders.point.cells) / np.log(_FAR)

    def fault(self, kelvin: np.ndarray) -> tuple[int, str] | None:
        """Find a medium whose scattering changes too sharply for the bins."""
        gas, mesh = self.gas, self.gas.mesh
        medium = mesh.medium[: mesh.size]
        if self.borders:
            is_wall = (gas.faces.kind >= 0) & (gas.faces.area > 0)
            kelvin = np.concatenate([kelvin, self.borders.point.faces[is_wall]])
            medium = np.concatenate([medium, mesh.medium[gas.faces.cell[is_wall]]])
        for n, each in enumerate(gas.media):
            if each.warming is None or not len(sharp := each.warming.sharp_places):
                continue
            lowest, highest = gas.subdomain.space.extremes(kelvin[medium == n])
            met = sharp[(lowest <= sharp) & (sharp <= highest)]
            if len(met):
                return gas.numbers[n], (
                    f"changes its scattering too sharply near {np.median(met):.4g} K, as phonons "
                    f"scatter alike within {BIN_WIDTH:.1%} of a temperature. Smooth the formula "
                    "there, or use Fourier's law"
                )
        return None

    def forcing(self, drive: BlockDrive, at_contacts: np.ndarray) -> Forcing:
        """Return a drive as the kernel takes it. A contact emits the temperature beyond it."""
        emission, offsets = drive.emission, self.gas.mesh.ghost_offsets(drive.gradient)
        by_band = np.empty((0, 0))
        if drive.is_on and self.borders:
            by_band = self.borders.by_band(drive)
        if len(at_contacts):
            emission = emission.copy()
            emission[self.gas.borders.contacts] = at_contacts
        return Forcing(emission, drive.heating, offsets, by_band)

    def coefficients(
        self, stepping: Stepping, precision: np.dtype, *, shifted: bool = False, paced: bool = False
    ) -> Coefficients:
        """Return the kernel's coefficients. If `paced`, cut cells change as small_cells.py says."""
        loss = stepping.shift if shifted else 0.0
        key = stepping, loss, paced, precision
        if key not in self._cache:
            if len(self._cache) > _MOST_CACHED:
                self._cache.clear()
            exact = self.spacings.coefficients(self.gas.ordinates, stepping, loss, paced=paced)
            spans = as_lanes(exact.spans[..., None].repeat(WIDTH, 2), precision)
            self._cache[key] = exact._replace(table=rounded(exact.table, precision), spans=spans)
        return self._cache[key]
