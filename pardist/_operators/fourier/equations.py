"""Fourier's law as a linear problem: the power that each cell gains."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pardist._operators.fourier.conductor import Conductor
from pardist._operators.fourier.flows import FourierFlows
from pardist._operators.fourier.network import Network
from pardist._operators.law import Equations
from pardist._operators.moments.space import BlockMoments
from pardist._operators.records import AtContacts, BlockDrive, Stepping

_FAR = 2.5  # the ratio of conductances over which one preconditioner serves


class Estimate(NamedTuple):
    """The temperatures around which a network is linear."""

    kelvin: np.ndarray  # of the own rows
    spread: float  # the share by which they may be off


@dataclass(frozen=True)
class FourierEquations(Equations):
    """One block's network of conductances. All ranks make every call."""

    conductor: Conductor
    network: Network
    around: Estimate | None = None  # while properties are fixed

    def rises(self, rows: np.ndarray, *, is_driven: bool = True) -> np.ndarray:
        """Return the temperatures of the own rows above the reference, as the network has them."""
        return self.network.temperatures(self.conductor.energies(rows), is_driven=is_driven)

    def contact_temperatures(self, rows: np.ndarray, drive: BlockDrive) -> np.ndarray | float:
        if not self.conductor.has_contacts:
            return 0.0
        return self.conductor.at_contacts(self._of_every_row(rows, drive))

    def residual(
        self,
        stepping: Stepping,
        rows: np.ndarray,
        drive: BlockDrive,
        contacts: AtContacts,
        out: np.ndarray | None,
        onto: BlockMoments | None,
        *,
        shifted: bool,
    ) -> np.ndarray:
        solid, warming = self.conductor, drive.heating
        if shifted and stepping.shift:
            warming = warming - stepping.shift * solid.energies(rows)
        flows = self.measure(stepping, rows, drive, contacts, shifted=shifted)
        powers = solid.once(flows.gains() + solid.capacities * warming)
        if out is not None:
            out[:] = 0
            solid.add(out, powers)
        if onto is not None:
            onto.sums[: len(powers), 0] += powers
        return contacts.flows

    def measure(
        self,
        stepping: Stepping,
        rows: np.ndarray,
        drive: BlockDrive,
        contacts: AtContacts,
        *,
        shifted: bool,
    ) -> FourierFlows:
        solid, network = self.conductor, self.network
        temperatures = self._of_every_row(rows, drive)
        along = network.conductance * network.drops(temperatures, is_driven=drive.is_on)
        entering = self._entering(network.behind_walls(temperatures, is_driven=drive.is_on), drive)
        if self._has_lags:
            self._add_lags(along, entering)
        walls = solid.mesh.geometry.walls
        powers = np.bincount(walls.account[solid.faces.kind], entering, len(walls.accounts))
        return FourierFlows(
            solid.once(powers.astype(float)), contacts.flows, solid, along, entering
        )

    def jumps(
        self, rows: np.ndarray, drive: BlockDrive, flows: FourierFlows, at_contacts: np.ndarray
    ) -> np.ndarray:
        interfaces = self.conductor.circuit.listed_interfaces
        return flows.crossing_flux() * interfaces.resistance / interfaces.slant

    def surfaces(self, rows: np.ndarray, drive: BlockDrive) -> np.ndarray:
        """Return the temperature of each wall face, above the reference."""
        behind = self.network.behind_walls(self.rises(rows), is_driven=True)
        flux = self._entering(behind, drive) / self.conductor.faces.area
        walls = self.conductor.circuit.walls
        return behind + flux / self.network.half_cells * (walls.depth / walls.length)

    def heated_surfaces(self, rows: np.ndarray, drive: BlockDrive) -> np.ndarray:
        return self.surfaces(rows, drive)[drive.injected > 0]

    def drift_marks(self, stepping: Stepping) -> np.ndarray:
        if self.around is None:
            return np.empty(0)
        at_ends, _ = self.network.slopes()
        capacities = np.ravel(self.network.capacity_ratios) if stepping.shift else np.empty(0)
        return np.log(np.r_[at_ends.ravel(), capacities]) / np.log(_FAR)

    def _of_every_row(self, rows: np.ndarray, drive: BlockDrive) -> np.ndarray:
        mesh = self.conductor.mesh
        temperatures = self.conductor.with_ghosts(self.rises(rows, is_driven=drive.is_on))
        if drive.gradient.any():
            temperatures[mesh.size :] += drive.gradient @ mesh.shifts
        return temperatures

    def _entering(self, behind: np.ndarray, drive: BlockDrive) -> np.ndarray:
        """Return the power in through each wall face, from the temperature behind it."""
        return self.network.to_walls * (drive.emission - self.conductor.faces.absorbed * behind)

    @cached_property
    def _has_lags(self) -> bool:
        return any(self.conductor.subdomain.space.allgather(len(self.network.lags.lag)))

    def _add_lags(self, along: np.ndarray, entering: np.ndarray) -> None:
        """Correct the flows in place for the cuts that lag. network.py has the terms."""
        solid, network, lags = self.conductor, self.network, self.network.lags
        by_edge, by_wall = solid.circuit.through_edges, solid.circuit.through_walls
        leaving = solid.by_own_row(by_edge.row, by_edge.weight * along[by_edge.place])
        leaving -= solid.by_own_row(by_wall.row, by_wall.weight * entering[by_wall.place])
        leaving = leaving[lags.poorer]
        crossing = lags.picked(along, entering) + lags.sign * network.ties() * lags.lag * leaving
        along[lags.edge], entering[lags.wall] = np.split(crossing, [len(lags.edge)])

        gaps = np.zeros(solid.mesh.size)
        gaps[lags.poorer] = lags.lag * (lags.sign * crossing - leaving)
        gaps = solid.with_ghosts(gaps)
        gained = by_edge.weight * network.conductance[by_edge.place] * gaps[by_edge.row]
        np.add.at(along, by_edge.place, gained)
        lost = by_wall.weight * network.to_sinks[by_wall.place] * gaps[by_wall.row]
        entering[by_wall.place] -= lost
