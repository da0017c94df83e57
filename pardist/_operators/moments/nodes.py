"""Who keeps which node of the moment system, and the traffic to and from them.

    a block's cells --> the nodes that it holds --collect--> their owners
                                                <--spread---

Blocks may share a node, and all angle groups hold the same ones.
"""

from collections.abc import Callable

import numpy as np

from pardist._operators.moments.sparse_entries import Entries, summed
from pardist._parallel.team import Team


class Nodes:
    """The nodes that a rank keeps, and the messages that serve them.

    Attributes:
        own: This rank's nodes, in order. They are numbered from `first`, of `count` in all.
    """

    def __init__(
        self, team: Team, held: np.ndarray, owners: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        self._team = team
        self._held = held
        self._owners = owners
        self._order, self._sent = _by_owner(owners(held), team)
        arrived = team.alltoall(_parts(held[self._order], self._sent))
        self._received = np.array([len(part) for part in arrived])
        self.own, self._target = np.unique(np.concatenate(arrived), return_inverse=True)
        counts = team.allgather(len(self.own))
        self.first = sum(counts[: team.rank])
        self.count = sum(counts)

    def collect(self, values: np.ndarray) -> np.ndarray:
        """Add up values by held node into sums by own node."""
        arrived = self._team.trade(values[self._order], self._sent, self._received)
        return summed(self._target, arrived, len(self.own))

    def spread(self, values: np.ndarray) -> np.ndarray:
        result = np.empty((len(self._order), values.shape[1]))
        result[self._order] = self._team.trade(values[self._target], self._received, self._sent)
        return result

    def collect_rows(self, entries: Entries, moments: int) -> Entries:
        """Send the rows of a matrix, of which each node has `moments`, to their owners."""
        if self._team.size == 1 and np.array_equal(self._held, self.own):
            return entries
        unknown = self.numbers(self._held)[:, None] * moments + np.arange(moments)
        order, counts = _by_owner(self._owners(self._held)[entries.rows // moments], self._team)
        rows = unknown.ravel().astype(entries.columns.dtype)[entries.rows]
        values, rows, columns = (
            np.concatenate(self._team.alltoall(_parts(column[order], counts)))
            for column in entries._replace(rows=rows)
        )
        return Entries(values, rows - self.first * moments, columns)

    def fetch(self, nodes: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Return the owners' values at any nodes; -1 where there is no such node."""
        order, counts = _by_owner(self._owners(nodes), self._team)
        values = np.concatenate([values, np.full((1, *values.shape[1:]), -1)])
        answers = [
            values[np.where(np.isin(asked, self.own), np.searchsorted(self.own, asked), -1)]
            for asked in self._team.alltoall(_parts(nodes[order], counts))
        ]
        return np.concatenate(self._team.alltoall(answers))[np.argsort(order)]

    def numbers(self, nodes: np.ndarray) -> np.ndarray:
        distinct, which = np.unique(nodes, return_inverse=True)
        return self.fetch(distinct, self.first + np.arange(len(self.own)))[which]


def _by_owner(owners: np.ndarray, team: Team) -> tuple[np.ndarray, np.ndarray]:
    """Return the order in which things are sent, and how many go to each rank."""
    return np.argsort(owners, kind="stable"), np.bincount(owners, minlength=team.size)


def _parts(values: np.ndarray, counts: np.ndarray) -> list[np.ndarray]:
    return np.split(values, np.cumsum(counts)[:-1])
