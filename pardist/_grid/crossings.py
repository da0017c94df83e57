"""Where the edge of a shape may cross straight lines, however thin the shape is.

Each comparison of a formula is searched by itself. Where two shapes touch, bounds on the two
together could never tell that nothing lies between them.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, Self, runtime_checkable

import numpy as np

from pardist._case.formula import AXES, Node, apply, evaluate, number
from pardist._case.interval_bounds import limits

LOGIC = "and", "or", "not"
_HALVINGS = 22  # finds a crossing to 2e-7 of a link
_MOST_PIECES = 8  # of a link that are in doubt. With more, the edge runs along it.
_SPREAD = 1e-8  # of its length: the thickness of a link, which keeps its bounds in order


@dataclass(frozen=True)
class Lines:
    """Straight lines, each along an axis and made of equal links. Arrays are (axis, line)."""

    start: np.ndarray
    way: np.ndarray
    links: int
    cells: np.ndarray  # the grid indices at which arrays are read
    grid: tuple[int, ...]

    def __len__(self) -> int:
        return self.start.shape[1]

    def __getitem__(self, chosen: np.ndarray) -> Self:
        start, way, cells = (x[:, chosen] for x in (self.start, self.way, self.cells))
        return replace(self, start=start, way=way, cells=cells)

    def split(self) -> Self:
        """Return each link as a line, in their order."""
        links = self[np.arange(len(self)).repeat(self.links)]
        way = links.way / self.links
        start = links.start + np.tile(np.arange(self.links), len(self)) * way
        return replace(links, start=start, way=way, links=1)

    def holds(self, shape: Node, along: np.ndarray | float) -> np.ndarray:
        places = dict(zip(AXES, self.start + along * self.way, strict=False))
        return np.broadcast_to(evaluate(shape, places | self._known), len(self)) != 0

    def may_change(
        self, shape: Node, first: np.ndarray | float, last: np.ndarray | float
    ) -> np.ndarray:
        spread = np.where(self.way == 0, _SPREAD * self.way.max(axis=0) / self.links, 0)
        low, high = self.start + first * self.way - spread, self.start + last * self.way + spread
        return np.not_equal(*limits(shape, AXES[: len(low)], low, high, self._known))

    @property
    def _known(self) -> dict[str, Any]:
        return {"cells": self.cells, "shape": self.grid}


class Crossings(NamedTuple):
    """Places on some lines."""

    line: np.ndarray
    place: np.ndarray  # in links, from the line's start

    @classmethod
    def joined(cls, parts: list["Crossings"]) -> "Crossings":
        none = cls(np.empty(0, int), np.empty(0))
        return cls(*map(np.concatenate, zip(none, *parts, strict=True)))

    def among(self, lines: np.ndarray) -> "Crossings":
        """Return the same places, for lines that were picked from others by these numbers."""
        return self._replace(line=lines[self.line])


@runtime_checkable
class Crossable(Protocol):
    """A leaf that can tell its own crossings, if its arguments are the plain coordinates."""

    def crossings(self, lines: Lines) -> Crossings: ...


def crossings(shape: Node, lines: Lines) -> Crossings:
    """Return places among which are all those at which a shape's edge crosses some lines."""
    if not (shape.variables and len(lines)):
        return Crossings.joined([])
    if shape.kind in LOGIC:
        return Crossings.joined([crossings(part, lines) for part in shape.parts])
    if is_plain_leaf(shape) and isinstance(shape.value, Crossable):
        return shape.value.crossings(lines)
    return _searched(apply("or", number(0), shape), lines)


def is_plain_leaf(shape: Node) -> bool:
    return shape.kind == "leaf" and all(part.kind == "variable" for part in shape.parts)


def _searched(shape: Node, lines: Lines) -> Crossings:
    """Find the crossings of a formula by bisection: one on a link, or the two of a thin strip."""
    doubtful = np.arange(len(lines))
    if not shape.is_sampled:
        doubtful = np.flatnonzero(lines.may_change(shape, 0.0, 1.0))
    if not len(doubtful):
        return Crossings.joined([])
    links = lines[doubtful].split()
    at_start, at_end = links.holds(shape, 0.0), links.holds(shape, 1.0)
    once = np.flatnonzero(at_start != at_end)
    even = np.flatnonzero(at_start == at_end)
    within = _surprise(shape, links[even], at_start[even])
    twice, within = even[np.isfinite(within)], within[np.isfinite(within)]

    link = np.concatenate([once, twice, twice])
    alike = np.concatenate([np.zeros(len(once) + len(twice)), np.ones(len(twice))])
    unlike = np.concatenate([np.ones(len(once)), within, within])
    crossed = links[link]
    for _ in range(_HALVINGS if len(link) else 0):
        middle = (alike + unlike) / 2
        is_same = crossed.holds(shape, middle) == at_start[link]
        alike = np.where(is_same, middle, alike)
        unlike = np.where(is_same, unlike, middle)
    line, before = np.divmod(link, lines.links)
    return Crossings(doubtful[line], before + (alike + unlike) / 2)


def _surprise(shape: Node, links: Lines, state: np.ndarray) -> np.ndarray:
    """Find a place on each link where the shape is not as at its ends, or NaN."""
    places = np.full(len(state), np.nan)
    if shape.is_sampled:  # it has no bounds to search by
        return places
    # The pieces that are in doubt: each one's link, and where it starts.
    link, first = np.arange(len(state)), np.zeros(len(state))
    for width in 0.5 ** np.arange(_HALVINGS):
        is_open = links[link].may_change(shape, first, first + width)
        is_open &= np.bincount(link, is_open)[link] <= _MOST_PIECES
        link, first = link[is_open], first[is_open]
        if not len(link):
            break
        middle = first + width / 2
        differs = links[link].holds(shape, middle) != state[link]
        places[link[differs]] = middle[differs]
        is_open = np.isnan(places[link])
        link = np.tile(link[is_open], 2)
        first = np.concatenate([first[is_open], middle[is_open]])
    return places
