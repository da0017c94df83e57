"""What a block provides for the moment system: one sparse system for all that spreads slowly.

Its nodes are cells, fine or coarse. Each has the same number of moments, with the temperature
first.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pardist._grid.table import Table
from pardist._operators.moments.coarse_grid import CoarseGrid
from pardist._operators.moments.nodes import Nodes
from pardist._operators.moments.sparse_entries import Entries, joined
from pardist._operators.records import AtContacts, BlockDrive, Stepping


@dataclass(frozen=True)
class MomentSpace:
    """The shape of a moment system, as one block sees it."""

    coarse: CoarseGrid
    groups: int  # of bands
    moments: int  # at each node
    is_straight: bool  # the gradients across faces are left out
    has_stand_in: bool  # few directions serve for the residual that a smoother leaves
    precision: type  # of the distributions that are projected
    parts: np.ndarray  # the connected part that each of the block's cells lies in
    part_count: int


@dataclass(frozen=True)
class Traits(Table):
    """What some nodes are like."""

    volume: np.ndarray
    medium: np.ndarray  # by its number in the case
    part: np.ndarray
    flight: np.ndarray  # C v, or zero where nothing flies
    half_steps: np.ndarray  # (axis, node)


class Beyond(NamedTuple):
    """The places in the matrix of the temperatures that act on the contacts."""

    rows: np.ndarray  # that take their flows
    columns: np.ndarray  # (term, contact)
    weights: np.ndarray

    @classmethod
    def none(cls) -> "Beyond":
        return cls(np.empty(0, np.int32), np.empty((0, 0), np.int32), np.empty((0, 0)))


class BlockMoments(ABC):
    """One block's part in the moment system. All ranks make every call.

    Rows of the matrix count the moments of the nodes that a rank holds, of all its blocks in turn.
    This block's start at node `first`. Columns count those of the whole system.

    Attributes:
        held: The nodes that the block has on this rank.
        sums: (held node, moment): all that was projected since they were last cleared.
    """

    held: np.ndarray
    sums: np.ndarray

    def beyond(self, nodes: Nodes, first: int) -> Beyond | None:
        """Return the places of the temperatures that it gives to the contacts."""
        return None

    @abstractmethod
    def entries(self, nodes: Nodes, first: int, beyond: Beyond | None) -> Entries:
        """Return this rank's part in its rows of the matrix, and in those beyond the contacts."""

    @abstractmethod
    def traits(self) -> Traits:
        """Describe the held nodes. One that another block completes has no volume."""

    def closure(self, nodes: Nodes, traits: Traits) -> Entries:
        """Return what its moments leave out, for the rank's own nodes, which have these traits."""
        return joined([])

    @abstractmethod
    def project(self, residual: np.ndarray) -> None:
        """Add the block's rows of a residual to the sums."""

    def project_response(
        self,
        equations: Any,
        stepping: Stepping,
        rows: np.ndarray,
        drive: BlockDrive,
        contacts: AtContacts,
    ) -> np.ndarray:
        """Add the shifted residual of some rows to the sums, and return the flows at the contacts.

        It need not be exact, as long as it conserves what the equations do.
        """
        return equations.residual(stepping, rows, drive, contacts, None, self, shifted=True)

    @abstractmethod
    def add(self, equations: Any, rows: np.ndarray, amounts: np.ndarray) -> None:
        """Add amounts of the held nodes' moments to rows on which these equations act."""
