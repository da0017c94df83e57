"""The steps of Newton's method under Fourier's law: from a solve to the next temperatures."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pardist._operators.fourier.block import FourierBlock
from pardist._operators.fourier.kirchhoff import Conduction
from pardist._operators.fourier.tangent import Tangents
from pardist._physics.media import Medium

# How far off the temperatures may be, as a share of them: at most, and at least of the last time.
_WIDEST_SPREAD, _NARROWING = 0.15, 0.5
_BEYOND = 2  # the ratio to a medium's range, beyond which no step goes


class Step(NamedTuple):
    """The temperatures to try next, and how far the last ones were off, in kelvin."""

    kelvin: np.ndarray
    gap: np.ndarray


class Newton:
    """The temperatures around which a block is linear. All ranks make every call."""

    def __init__(self, block: FourierBlock, media: Sequence[Medium], reference: float) -> None:
        self._block, self._reference = block, reference
        self._tangents = Tangents(block.circuit, media, block.conductivities, reference)
        mesh, rows = block.mesh, np.arange(block.mesh.size)
        widths = np.transpose([mesh.widths(rows, n) for n in range(mesh.geometry.dimensions)])
        weights = (widths.min(axis=1, keepdims=True) / widths) ** 2
        self._cells = Conduction(media, block.conductivities, mesh.medium[rows], weights)
        ranges = np.array([m.warming.known if m.warming else (1e-3, np.inf) for m in media])
        self._limits = ranges[mesh.medium[rows]].T * [[1 / _BEYOND], [_BEYOND]]
        self.kelvin: np.ndarray | None = None
        self._spread = _WIDEST_SPREAD

    def step(self, f: np.ndarray, of_energy: np.ndarray, *, stores_heat: bool) -> Step:
        """Read a solve's answer, whose energies stand for the temperatures `of_energy`.

        A steady state is linear in Kirchhoff's potential, so the step keeps that. Stored heat is
        linear in the energy. Then the shorter of the two steps is taken, which crosses no peak.
        """
        if self.kelvin is None:
            return Step(of_energy, np.full(len(of_energy), np.inf))
        block, last = self._block, self.kelvin
        linear = self._reference + block.network.temperatures(block.temperature(f), is_driven=True)
        kelvin = self._cells.moved(last, self._cells.conductivity(last) * (linear - last))
        gap = np.abs([linear - last, kelvin - last, of_energy - last]).max(axis=0)
        if stores_heat:
            kelvin = np.where(np.abs(of_energy - last) < np.abs(kelvin - last), of_energy, kelvin)
        return Step(kelvin.clip(*self._limits), gap)

    def adopt(self, kelvin: np.ndarray, emission: np.ndarray) -> None:
        """Let the block be linear around these temperatures of its own rows."""
        block = self._block
        if self.kelvin is not None:
            moved = np.abs(np.log(kelvin / self.kelvin)).max(initial=0)
            moved = max(block.subdomain.space.allgather(moved))
            self._spread = min(max(moved, _NARROWING * self._spread), _WIDEST_SPREAD)
        self.kelvin, every = kelvin, block.of_all_rows(kelvin)
        block.adopt(self._tangents.network(every, self._spread * every, block.faces, emission))

    def coefficients(self, *, stores_heat: bool) -> np.ndarray:
        """Return the properties that a preconditioner must roughly know."""
        assert self.kelvin is not None
        network = self._block.network
        capacities = np.ravel(network.capacity_ratios) if stores_heat else np.empty(0)
        at_ends, _ = network.slopes()
        return np.r_[at_ends.ravel(), capacities]
