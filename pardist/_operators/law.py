"""What a law of transport provides. Each law has a folder, and laws.py lists them.

A Block is the cells of one rank that obey one law, and it makes all the rest:

    Equations    the residual, and what is measured of a state; frozen
    Flows        one such measurement
    BlockProbes  its part in the probes
    Marcher      explicit steps
    Iteration    the search for properties that fit the temperature
    Smoother     the first stage of the preconditioner; moments/space.py has the second
    Dataset      its unknowns in a checkpoint

`rows` are always the block's own rows of a distribution. They hold energies above the reference
temperature, over the heat capacity there; while properties are fixed, those are temperatures.
All ranks make every call.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from pardist._errors import InputError, Key
from pardist._grid.cut_cells import CutCells
from pardist._grid.geometry import Geometry
from pardist._grid.probes import Terms
from pardist._materials.composite import Composite
from pardist._operators.cells import Cells
from pardist._operators.moments.space import BlockMoments, MomentSpace
from pardist._operators.records import (
    AtContacts,
    BlockDrive,
    Contacts,
    Crossings,
    Faces,
    HalfCells,
    Links,
    Stepping,
)
from pardist._parallel.layout import Subdomain
from pardist._physics.flights import Surroundings
from pardist._physics.quadrature import Directions


@dataclass(frozen=True)
class Setting:
    """All that blocks are built from."""

    geometry: Geometry
    subdomain: Subdomain
    composite: Composite
    directions: list[Directions]  # of each medium that has any
    around: Callable[[int], Surroundings]  # the lengths around a medium, by its number
    slack: float | None  # the share by which an explicit step could be longer, if there are any
    working_type: type  # of the numbers in most passes


@dataclass(frozen=True)
class Flows(ABC):
    """What flows in one block. All its arrays are linear in the state."""

    sides: np.ndarray  # this rank's part in the power in, by each of the walls' accounts
    contacts: np.ndarray  # the power through each contact, as in AtContacts

    def plus(self, other: Self, factor: float) -> Self:
        """Return the flows of this state plus a multiple of another."""
        names = [f.name for f in fields(self) if isinstance(getattr(self, f.name), np.ndarray)]
        return replace(self, **{n: getattr(self, n) + factor * getattr(other, n) for n in names})

    @abstractmethod
    def wall_flux(self) -> np.ndarray:
        """Return the flux in through each of the block's `faces`."""

    @abstractmethod
    def gains(self) -> np.ndarray:
        """Return powers by cell, whose sum over a piece of one medium is what flows into that."""

    @abstractmethod
    def cell_flux(self) -> np.ndarray:
        """Return the mean (cell, axis) flux through each cell's faces."""

    @abstractmethod
    def crossing_flux(self) -> np.ndarray:
        """Return the flux through each of the block's `crossings`."""

    @abstractmethod
    def side_flux(self) -> dict[int, np.ndarray]:
        """Return by medium this rank's part in the mean flux in, by (side, band)."""

    @abstractmethod
    def band_flows(self, rows: np.ndarray) -> dict[int, np.ndarray]:
        """Return by medium this rank's part in the integral of the flux, by (band, axis)."""


class Equations(ABC):
    """A block's law as a linear problem. It never changes, and no call depends on another."""

    def contact_temperatures(self, rows: np.ndarray, drive: BlockDrive) -> np.ndarray | float:
        """Return the temperatures that it gives to the contacts."""
        return 0.0

    @abstractmethod
    def residual(
        self,
        stepping: Stepping,
        rows: np.ndarray,
        drive: BlockDrive,
        contacts: AtContacts,
        out: np.ndarray | None,
        onto: Any,
        *,
        shifted: bool,
    ) -> np.ndarray:
        """Write P f, or Q f if `shifted`, to `out`, and return the flows at the contacts so far.

        operator.py explains P and Q. The same is added to the sums of `onto`, which are the
        block's moments. Either may be None, and `out` may be `rows`.
        """

    @abstractmethod
    def measure(
        self,
        stepping: Stepping,
        rows: np.ndarray,
        drive: BlockDrive,
        contacts: AtContacts,
        *,
        shifted: bool,
    ) -> Flows:
        """Return the flows that make that residual."""

    @abstractmethod
    def jumps(
        self, rows: np.ndarray, drive: BlockDrive, flows: Any, at_contacts: np.ndarray
    ) -> np.ndarray:
        """Return the jump in temperature at each of the block's `crossings`."""

    def heated_surfaces(self, rows: np.ndarray, drive: BlockDrive) -> np.ndarray:
        """Return the rises on wall faces that are given a flux, if it knows them cheaply."""
        return np.empty(0)

    def drift_marks(self, stepping: Stepping) -> np.ndarray:
        """Return numbers that move by one when its properties outgrow a preconditioner."""
        return np.empty(0)

    def fault(self, kelvin: np.ndarray) -> tuple[int, str] | None:
        """Return a medium that it cannot follow at these temperatures of its cells, and why."""
        return None


class BlockProbes(Protocol):
    """One block's part in the probes."""

    def read(self, equations: Any, rows: np.ndarray, drive: BlockDrive | None) -> np.ndarray:
        """Return this rank's part in each probe. With no drive, no wall has acted yet."""


class Steps(NamedTuple):
    """What some explicit steps give, of which the first two are this rank's parts."""

    sides: np.ndarray  # (step, account): the power in through walls
    probes: np.ndarray  # (step, probe)
    flows: Flows | None  # of the last step, if they were asked for


class Marcher(Protocol):
    """Explicit steps, in place.

    Attributes:
        samples_per_step: How many values each step leaves, which bounds the steps of one call.
    """

    samples_per_step: int

    def advance(
        self, stepping: Stepping, rows: np.ndarray, drive: BlockDrive, steps: int, *, measure: bool
    ) -> Steps:
        """Take some steps under one drive."""

    def take_peaks(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each medium's highest rise since the last call, and the step that it came with."""


class Proposal(NamedTuple):
    """The temperatures around which a block should be linear next."""

    kelvin: np.ndarray  # of its own cells
    gap: float  # in kelvin: how far its state lies from the present ones, on this rank
    half_cells: HalfCells  # its own if it gives temperatures to contacts; else those it was given
    linearise: Callable[[], Equations]


class Iteration(ABC):
    """The search for one state's properties. It remembers its earlier rounds."""

    @abstractmethod
    def propose(
        self, equations: Any, rows: np.ndarray, drive: BlockDrive, flows: Any, beyond: HalfCells
    ) -> Proposal:
        """Begin a round, from the answer to the last round's equations."""

    def improve_guess(self, rows: np.ndarray, proposal: Proposal) -> None:
        """Move a steady state's guess towards a proposal, if that gives the next solve a start."""
        return


class Smoother(Protocol):
    """A near inverse of what is local in a block's equations."""

    def solve(self, rows: np.ndarray) -> None:
        """Turn a residual into an estimate of the error, in place."""


class Dataset(ABC):
    """Some of a block's unknowns, as an array over the grid.

    Attributes:
        shape: That of its values in one cell.
        held: The part of those that this rank holds.
        places: Over the rank's box, with x first: the number of what lies there, or -1.
        is_written: Whether this rank writes them, as another may hold the same.
    """

    name: str
    shape: tuple[int, ...]
    held: tuple[slice, ...]
    places: np.ndarray
    is_written: bool = True

    @abstractmethod
    def values(self, rows: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Return the values at some of the places, with zeros where nothing lies."""

    @abstractmethod
    def restore(self, rows: np.ndarray, places: np.ndarray, values: np.ndarray) -> None:
        """Put such values back."""


class Friction(NamedTuple):
    """What holds back a flow in each cell."""

    scatters: np.ndarray  # whether anything scatters there
    resists: np.ndarray  # (cell, axis): whether a drift along that axis slows down


E = TypeVar("E", bound=Equations)


class Block(ABC, Generic[E]):
    """The cells of one rank that obey one law of transport.

    Attributes:
        equations: Those at the reference temperature.
        in_holes: The indices and the open parts of the rank's cells that holes take or cut.
        row_width: The values that it needs in a row of a distribution.
        contacts: Those at which it gives the flow.
    """

    cells: Cells
    faces: Faces
    crossings: Crossings
    contacts: Contacts
    equations: E
    in_holes: tuple[np.ndarray, CutCells]
    row_width: int

    @abstractmethod
    def row_counts(self, width: int) -> tuple[int, int]:
        """Return how many rows of a width hold its unknowns, and how many it needs in all."""

    @abstractmethod
    def energies(self, rows: np.ndarray) -> np.ndarray:
        """Return the energy of each own cell."""

    @abstractmethod
    def add(self, rows: np.ndarray, energies: np.ndarray) -> None:
        """Add some energy to each own cell, evenly over its unknowns."""

    @abstractmethod
    def add_equilibrium(self, rows: np.ndarray, rises: np.ndarray) -> None:
        """Add to each own cell the equilibrium at a temperature above the reference."""

    @abstractmethod
    def lattice_rises(self, rows: np.ndarray) -> np.ndarray:
        """Return the temperature of each own cell's lattice, above the reference."""

    @abstractmethod
    def links(self) -> Links:
        """Return the ways that heat can take from its cells."""

    @abstractmethod
    def probes(self, terms: list[Terms], precision: type) -> BlockProbes:
        """Return its part in probes that have these terms."""

    @abstractmethod
    def iteration(self, reference: float, *, stores_heat: bool) -> Iteration:
        """Start a search for properties that fit the temperature."""

    @abstractmethod
    def moments(self, equations: E, stepping: Stepping, space: MomentSpace) -> BlockMoments:
        """Return its part in the moment system."""

    @abstractmethod
    def datasets(self) -> list[Dataset]:
        """Return its unknowns as a checkpoint holds them."""

    # The rest suits a law in which heat only diffuses.

    def marcher(self, probes: Any, precision: type, *, keeps_peaks: bool) -> Marcher:
        """Return the means to take explicit steps, which read the block's `probes`."""
        raise InputError("Fourier's law cannot be marched in time")

    def smoother(self, equations: E, stepping: Stepping, precision: type) -> Smoother | None:
        """Return what precedes the moment solve, if its moments are not all of its unknowns."""
        return None

    def fastest_turning(self) -> float:
        """Return the highest rate at which its heat changes direction."""
        return np.inf

    def layer_count(self) -> int:
        """Return how many of its media, at most, must lie apart in one coarse cell."""
        return 1

    def flat_interfaces(self, axis: int) -> np.ndarray:
        """Return the indices along an axis just above faces that no coarse cell may span."""
        return np.empty(0, int)

    def friction(self) -> Friction:
        everywhere = np.ones((self.cells.size, self.cells.geometry.dimensions), bool)
        return Friction(everywhere[:, 0], everywhere)

    def drifts(self, rows: np.ndarray, axis: int) -> np.ndarray:
        """Return the drift of each own cell along an axis."""
        return np.zeros(self.cells.size)

    def add_drifts(self, rows: np.ndarray, axis: int, amounts: np.ndarray) -> None:
        """Add such drifts."""
        return

    def expect_mixed_precision(self) -> None:
        """Prepare for calls in both single and double precision."""
        return

    def shape_warnings(self) -> Iterator[tuple[Key, str]]:
        """Yield what it cannot do well on the shapes of the case, with the key of each."""
        yield from ()

    def single_layer(self, medium: int) -> tuple[int, ...] | None:
        """Return a cell at which a medium is too thin to resist heat."""
        return None
