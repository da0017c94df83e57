"""Where the edge of a shape crosses straight links, however thin the shape is."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pardist._case.formula import AXES, Node, evaluate
from pardist._case.interval_bounds import limits

_HALVINGS = 22  # finds a crossing to 2e-7 of a link
_MOST_PIECES = 8  # of a link that are in doubt. With more, the edge runs along it.
_SPREAD = 1e-8  # of its length: the thickness of a link, which keeps its bounds in order


@dataclass(frozen=True)
class Links:
    """Straight segments through a shape. Arrays are (axis, link)."""

    shape: Node
    start: np.ndarray
    way: np.ndarray
    cells: np.ndarray  # the grid indices at which arrays are read
    grid: tuple[int, ...]

    def __getitem__(self, chosen: np.ndarray) -> Self:
        start, way, cells = (x[:, chosen] for x in (self.start, self.way, self.cells))
        return replace(self, start=start, way=way, cells=cells)

    def holds(self, along: np.ndarray | float) -> np.ndarray:
        places = dict(zip(AXES, self.start + along * self.way, strict=False))
        return np.broadcast_to(evaluate(self.shape, places | self._known), self.way.shape[1:]) != 0

    def may_change(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        spread = _SPREAD * self.way.max(axis=0) * (self.way == 0)
        low, high = self.start + first * self.way - spread, self.start + last * self.way + spread
        return np.not_equal(*limits(self.shape, AXES[: len(low)], low, high, self._known))

    @property
    def _known(self) -> dict[str, Any]:
        return {"cells": self.cells, "shape": self.grid}


def clear_runs(links: Links, at_start: np.ndarray, at_end: np.ndarray) -> np.ndarray:
    """Return (end, link): the share of each link over which the shape stays as at that end.

    It is NaN where the shape never changes.
    """
    other = np.array([np.ones(len(at_start)), np.zeros(len(at_start))])
    other[:, at_start == at_end] = _surprise(
        links[at_start == at_end], at_start[at_start == at_end]
    )
    runs, crossed = np.full_like(other, np.nan), np.flatnonzero(np.isfinite(other[0]))
    some = links[crossed]
    for end, state in enumerate((at_start[crossed], at_end[crossed])):
        near, far = np.full(len(crossed), float(end)), other[end, crossed]
        for _ in range(_HALVINGS if len(crossed) else 0):
            middle = (near + far) / 2
            is_same = some.holds(middle) == state
            near, far = np.where(is_same, middle, near), np.where(is_same, far, middle)
        runs[end, crossed] = np.abs((near + far) / 2 - end)
    return runs


def _surprise(links: Links, state: np.ndarray) -> np.ndarray:
    """Find a place on each link where the shape is not as at its ends, or NaN."""
    found = np.full(len(state), np.nan)
    if "function" in links.shape.kinds:  # it has no bounds to search by
        return found
    link, first = np.arange(len(state)), np.zeros(len(state))
    for width in 0.5 ** np.arange(_HALVINGS):
        is_open = links[link].may_change(first, first + width)
        is_open &= np.bincount(link, is_open)[link] <= _MOST_PIECES
        link, first = link[is_open], first[is_open]
        if not len(link):
            break
        differs = links[link].holds(first + width / 2) != state[link]
        found[link[differs]] = first[differs] + width / 2
        is_open = np.isnan(found[link])
        link, first = np.tile(link[is_open], 2), np.r_[first[is_open], first[is_open] + width / 2]
    return found
