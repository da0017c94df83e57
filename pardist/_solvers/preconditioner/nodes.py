"""Who keeps which node of the moment system, and the traffic to and from them.

    a block's cells --> the nodes that it holds --collect--> their owners
                                                <--spread---

Blocks may share a node, and all angle groups hold the same ones.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from pardist._parallel.team import Team


class Nodes:
    """Attributes:
    own: This rank's nodes, in order. They are numbered from `first`, of `count` in all.
    """

    def __init__(
        self, team: Team, held: np.ndarray, owners: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        self._team, self._owners = team, owners
        self._order, self._sent = self._by_owner(held)
        arrived = team.alltoall(_parts(held[self._order], self._sent))
        self._received = np.array([len(part) for part in arrived])
        self.own, self._target = np.unique(np.concatenate(arrived), return_inverse=True)
        self._sum = summation(self._target, len(self.own))
        counts = team.allgather(len(self.own))
        self.first, self.count = sum(counts[: team.rank]), sum(counts)

    def collect(self, values: np.ndarray) -> np.ndarray:
        """Sums by own node, of values by held node."""
        return self._sum @ self._team.trade(values[self._order], self._sent, self._received)

    def spread(self, values: np.ndarray) -> np.ndarray:
        result = np.empty((len(self._order), values.shape[1]))
        result[self._order] = self._team.trade(values[self._target], self._received, self._sent)
        return result

    def collect_rows(self, matrix: sparse.csr_array, moments: int) -> sparse.csr_array:
        """The same for a matrix with that many rows to a node."""
        if self._team.size == 1:
            return matrix
        parts = [matrix[_unknowns(some, moments)] for some in _parts(self._order, self._sent)]
        entries = sparse.vstack(self._team.alltoall(parts), format="csr").tocoo(copy=False)
        rows = _unknowns(self._target, moments).astype(entries.row.dtype)[entries.row]
        shape = len(self.own) * moments, matrix.shape[1]
        return sparse.csr_array((entries.data, (rows, entries.col)), shape=shape)

    def fetch(self, nodes: np.ndarray, values: np.ndarray) -> np.ndarray:
        """At any nodes, their owners' values; -1 where there is no such node."""
        order, counts = self._by_owner(nodes)
        values = np.concatenate([values, np.full((1, *values.shape[1:]), -1)])
        answers = [
            values[np.where(np.isin(asked, self.own), np.searchsorted(self.own, asked), -1)]
            for asked in self._team.alltoall(_parts(nodes[order], counts))
        ]
        return np.concatenate(self._team.alltoall(answers))[np.argsort(order)]

    def numbers(self, nodes: np.ndarray) -> np.ndarray:
        distinct, which = np.unique(nodes, return_inverse=True)
        return self.fetch(distinct, self.first + np.arange(len(self.own)))[which]

    def _by_owner(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        owners = self._owners(nodes)
        return np.argsort(owners, kind="stable"), np.bincount(owners, minlength=self._team.size)


def summation(targets: np.ndarray, count: int) -> sparse.csr_array:
    """The matrix that adds each entry of a vector to its target."""
    size = len(targets)
    return sparse.csr_array((np.ones(size), (targets, np.arange(size))), shape=(count, size))


def _parts(values: np.ndarray, counts: np.ndarray) -> list[np.ndarray]:
    return np.split(values, np.cumsum(counts)[:-1])


def _unknowns(nodes: np.ndarray, moments: int) -> np.ndarray:
    return (nodes[:, None] * moments + np.arange(moments)).ravel()
