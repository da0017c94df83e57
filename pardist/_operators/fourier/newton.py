"""Newton's method for Fourier's law, with properties that follow the temperature."""

import numpy as np

from pardist._operators.fourier.conductor import Conductor
from pardist._operators.fourier.equations import Estimate, FourierEquations
from pardist._operators.fourier.flows import FourierFlows
from pardist._operators.fourier.kirchhoff import Conduction
from pardist._operators.fourier.tangent import Tangents
from pardist._operators.law import Iteration, Proposal
from pardist._operators.records import BlockDrive, HalfCells
from pardist._physics.arithmetic import inverse
from pardist._physics.media import energies_of, rises_of

# How far off the temperatures may be, as a share of them: at most, and at least of the last time.
_WIDEST_SPREAD, _NARROWING = 0.15, 0.5
_BEYOND = 2  # the ratio to a medium's range, beyond which no step goes
_ANY_RANGE = 1e-3, np.inf  # kelvin, for a medium that does not follow the temperature
_LEAST_DAMPING = 1 / 16


class Newton(Iteration):
    """The rounds of one search. All ranks make every call."""

    def __init__(
        self, solid: Conductor, tangents: Tangents, reference: float, *, stores_heat: bool
    ) -> None:
        self._solid = solid
        self._tangents = tangents
        self._reference = reference
        self._stores_heat = stores_heat
        ranges = np.array([m.warming.known if m.warming else _ANY_RANGE for m in solid.media])
        lowest, highest = ranges[solid.cells.medium].T
        self._limits = lowest / _BEYOND, highest * _BEYOND
        self._is_first_round = True
        self._last_step = np.zeros(solid.mesh.size)
        self._damping = 1.0

    def propose(
        self,
        equations: FourierEquations,
        rows: np.ndarray,
        drive: BlockDrive,
        flows: FourierFlows,
        beyond: HalfCells,
    ) -> Proposal:
        solid = self._solid
        kelvin = self._reference + rises_of(solid.media, solid.cells.medium, solid.energies(rows))
        gap, spread = np.inf, _WIDEST_SPREAD
        if last := equations.around:
            linear = self._reference + equations.rises(rows)
            kelvin, gap = self._step(last.kelvin, linear, kelvin)
            kelvin = self._damped(last.kelvin, kelvin)
            moved = solid.subdomain.space.largest(np.abs(np.log(kelvin / last.kelvin)))
            spread = min(max(moved, _NARROWING * last.spread), _WIDEST_SPREAD)
        self._is_first_round = False
        every = solid.with_ghosts(kelvin)

        def linearise() -> FourierEquations:
            network = self._tangents.network(every, spread * every, drive.emission)
            return FourierEquations(solid, network, Estimate(kelvin, spread))

        return Proposal(kelvin, gap, self._half_cells(every, flows), linearise)

    def improve_guess(self, rows: np.ndarray, proposal: Proposal) -> None:
        solid = self._solid
        energies = energies_of(solid.media, solid.cells.medium, proposal.kelvin - self._reference)
        solid.add(rows, energies - solid.energies(rows))

    def _step(
        self, last: np.ndarray, linear: np.ndarray, by_energy: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """Return the next temperatures and the gap, from those of the last round's linear answer.

        A steady state is linear in Kirchhoff's potential, so the step keeps that. Stored heat is
        linear in the energy. Then the shorter of the two steps is taken, which crosses no peak.
        """
        cells = self._tangents.of_cells
        kelvin = cells.moved(last, cells.conductivity(last) * (linear - last))
        gap = float(np.abs([linear - last, kelvin - last, by_energy - last]).max(initial=0))
        if self._stores_heat:
            kelvin = np.where(np.abs(by_energy - last) < np.abs(kelvin - last), by_energy, kelvin)
        return kelvin.clip(*self._limits), gap

    def _damped(self, last: np.ndarray, kelvin: np.ndarray) -> np.ndarray:
        """Shorten the step while it swings back and forth without shrinking."""
        if self._is_first_round:
            return kelvin
        step = kelvin - last
        products = np.array([step, self._last_step]) @ self._last_step
        along_last, last_squared = self._solid.subdomain.space.sum(products)
        if along_last < -0.5 * last_squared:
            self._damping = max(self._damping / 2, _LEAST_DAMPING)
        else:
            self._damping = min(self._damping * 1.5, 1.0)
        self._last_step = step
        return last + self._damping * step

    def _half_cells(self, kelvin: np.ndarray, flows: FourierFlows) -> HalfCells:
        """Return the solid behind the contacts, from the temperature of every row."""
        solid, contacts = self._solid, self._solid.contacts
        along_normal = np.eye(solid.mesh.geometry.dimensions)[contacts.way.clip(0) // 2]
        medium = solid.mesh.geometry.zones.medium[contacts.zone]
        behind = Conduction(solid.media, solid.conductivities, medium, along_normal)
        lengths = contacts.resistance * behind.at_reference
        centres = solid.at_contacts(kelvin)
        surfaces = behind.moved(centres, lengths * flows.contacts * inverse(contacts.area))
        return HalfCells(surfaces, lengths / behind.mean(centres, surfaces))
