"""Explicit steps of the phonons."""

import numpy as np

from pardist._compiler.arrays import as_lanes
from pardist._compiler.processor import WIDTH
from pardist._kernels.tables import Peaks
from pardist._operators.law import Steps
from pardist._operators.phonons.equations import PhononEquations
from pardist._operators.phonons.gas import PhononGas
from pardist._operators.phonons.passes import peak_table
from pardist._operators.phonons.probes import PhononProbes
from pardist._operators.records import BlockDrive, Stepping


class PhononMarcher:
    """Steps in place, with one half step for all faces and no shift.

    law.py explains each member.
    """

    def __init__(
        self,
        equations: PhononEquations,
        probes: PhononProbes,
        precision: type,
        *,
        peak_cells: np.ndarray | None,
    ) -> None:
        """It keeps the highest temperatures of the cells that `peak_cells` marks."""
        gas = equations.gas
        self._equations = equations
        self._probes = probes
        self._has_slow_cells = bool((gas.mesh.paces != 1).any())
        self._peaks = None if peak_cells is None else _peaks_of(gas, precision, peak_cells)
        self.samples_per_step = len(probes.terms.readings)

    def advance(
        self, stepping: Stepping, rows: np.ndarray, drive: BlockDrive, steps: int, *, measure: bool
    ) -> Steps:
        equations = self._equations
        outcome = equations.passes.run(
            rows,
            rows,
            1.0,
            equations.coefficients(stepping, rows.dtype, paced=self._has_slow_cells),
            equations.tables,
            equations.forcing(drive, at_contacts=np.empty(0)),
            steps=steps,
            measure=measure,
            probes=self._probes.terms,
            peaks=self._peaks,
        )
        probes = self._probes.combine(outcome.probe_terms, drive.emission)
        return Steps(outcome.sides, probes, outcome.flows)

    def take_peaks(self) -> tuple[np.ndarray, np.ndarray]:
        peaks = self._peaks
        assert peaks
        highest, when = peaks.highest[:-1].copy(), peaks.when[:-1].copy()
        peaks.highest[:] = -np.inf
        peaks.when[:] = peaks.steps[:] = 0
        return highest, when


def _peaks_of(gas: PhononGas, precision: type, is_kept: np.ndarray) -> Peaks:
    shares = np.zeros((len(gas.media), gas.ordinates.bundles, WIDTH))
    for n, weights in enumerate(gas.capacity_shares):
        vectors = gas.ordinates.values(weights[:, None])[:, 0]
        shares[n, : len(vectors)] = vectors
    mesh, media = gas.mesh, len(gas.composite.media)
    keeper = np.where(is_kept, mesh.open_parts.medium[: mesh.size], media)  # a spare place
    return peak_table(as_lanes(shares, precision), keeper, media + 1)
