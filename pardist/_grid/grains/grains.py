"""Grains, and their colours. Two grains that come near each other never have the same colour.

+---+---+---+      So a few shapes, one for each colour, hold any number of grains,
| 0 | 1 | 0 |      and a boundary is wherever the colour changes.
+-+-+-+-+-+-+
  | 2 | 3 |
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from pardist._case.formula import Node


class Grains(ABC):
    """A parting of the whole box.

    Attributes:
        shapes: That of each colour after the first, which lies beneath them. Later ones win.
    """

    count: int
    shapes: list[Node]

    @abstractmethod
    def at(self, points: np.ndarray) -> np.ndarray:
        """Return the number of the grain that holds each (axis, place) point."""

    def stored(self) -> dict[str, Any]:
        """Return the keys that stand for any file, in a stored case."""
        return {}


def colours(near: np.ndarray, count: int) -> np.ndarray:
    """Colour some grains, given the (2, pair) that must differ.

    Those with most of them go first.
    """
    from scipy import sparse

    both_ways = np.hstack([near, near[::-1]])
    graph = sparse.csr_array((np.ones(both_ways.shape[1], bool), tuple(both_ways)), (count, count))
    colour = np.full(count, -1)
    for grain in np.argsort(-np.diff(graph.indptr), kind="stable").tolist():
        taken = set(colour[graph.indices[graph.indptr[grain] : graph.indptr[grain + 1]]].tolist())
        colour[grain] = min(set(range(len(taken) + 1)) - taken)
    return colour
