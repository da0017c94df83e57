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
        spread = np.where(self.way == 0, _SPREAD * self.way.max(axis=0), 0)
        low, high = self.start + first * self.way - spread, self.start + last * self.way + spread
        return np.not_equal(*limits(self.shape, AXES[: len(low)], low, high, self._known))

    @property
    def _known(self) -> dict[str, Any]:
        return {"cells": self.cells, "shape": self.grid}


def clear_runs(links: Links, at_start: np.ndarray, at_end: np.ndarray) -> np.ndarray:
    """Return (end, link): the share of each link over which the shape stays as at that end.

    It is NaN where the shape never changes.
    """
    # From each end, a place on the link at which the shape is not as there.
    unlike = np.array([np.ones(len(at_start)), np.zeros(len(at_start))])
    ends_agree = at_start == at_end
    unlike[:, ends_agree] = _surprise(links[ends_agree], at_start[ends_agree])
    runs = np.full_like(unlike, np.nan)
    crossed = np.flatnonzero(np.isfinite(unlike[0]))
    for end, state in enumerate((at_start, at_end)) if len(crossed) else ():
        edge = _bisected(links[crossed], state[crossed], float(end), unlike[end, crossed])
        runs[end, crossed] = np.abs(edge - end)
    return runs


def _bisected(links: Links, state: np.ndarray, start: float, unlike: np.ndarray) -> np.ndarray:
    alike = np.full(len(state), start)
    for _ in range(_HALVINGS):
        middle = (alike + unlike) / 2
        is_same = links.holds(middle) == state
        alike = np.where(is_same, middle, alike)
        unlike = np.where(is_same, unlike, middle)
    return (alike + unlike) / 2


def _surprise(links: Links, state: np.ndarray) -> np.ndarray:
    """Find a place on each link where the shape is not as at its ends, or NaN."""
    places = np.full(len(state), np.nan)
    if links.shape.is_sampled:  # it has no bounds to search by
        return places
    # The pieces that are in doubt: each one's link, and where it starts.
    link, first = np.arange(len(state)), np.zeros(len(state))
    for width in 0.5 ** np.arange(_HALVINGS):
        is_open = links[link].may_change(first, first + width)
        is_open &= np.bincount(link, is_open)[link] <= _MOST_PIECES
        link, first = link[is_open], first[is_open]
        if not len(link):
            break
        middle = first + width / 2
        differs = links[link].holds(middle) != state[link]
        places[link[differs]] = middle[differs]
        is_open = np.isnan(places[link])
        link = np.tile(link[is_open], 2)
        first = np.concatenate([first[is_open], middle[is_open]])
    return places
