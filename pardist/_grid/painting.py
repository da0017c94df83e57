"""Shapes that lie one over another, as holes or regions do. They are numbered from 1.

Each shape is looked at only within its extent, so many small ones cost no more than one large one.
"""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pardist._case.formula import AXES
from pardist._case.interval_bounds import limits
from pardist._grid.grid import Grid
from pardist._grid.open_fractions import INSET
from pardist._grid.shapes import Placed

_TILE = 8  # cells along an axis that are first looked at together
_BOXES_AT_ONCE = 1 << 13  # bounds the memory of temporaries


class Cover(NamedTuple):
    """What some shapes do to some cells."""

    beneath: np.ndarray  # by cell: the last shape that surely takes all of it, or 0
    cell: np.ndarray  # these two list each later shape that may take some of a cell
    shape: np.ndarray

    def of(self, chosen: np.ndarray) -> "Cover":
        """Return the same for some of the cells, which are given in order."""
        place = np.full(len(self.beneath), -1)
        place[chosen] = np.arange(len(chosen))
        is_kept = place[self.cell] >= 0
        return Cover(self.beneath[chosen], place[self.cell[is_kept]], self.shape[is_kept])

    def by_shape(self) -> Iterator[tuple[int, np.ndarray]]:
        """Yield each shape that may cut cells, and those cells."""
        numbers, starts = np.unique(self.shape, return_index=True)
        return zip(numbers.tolist(), np.split(self.cell, starts[1:]), strict=False)


def topmost(
    grid: Grid, shapes: Sequence[Placed], cells: np.ndarray, sites: np.ndarray | None
) -> np.ndarray:
    """Return the last shape that holds the centre of each cell, or another site in it; or 0."""
    last = np.zeros(cells.shape[1], np.int32)
    if not shapes:
        return last
    places = np.array(grid.points(cells, sites=sites).coordinates)
    for number, (shape, near) in enumerate(_within_reach(shapes, places, places), 1):
        points = grid.points(cells[:, near], sites=places[:, near])
        last[near[grid.evaluate(shape.key, shape.inside, points) != 0]] = number
    return last


def cover(grid: Grid, shapes: Sequence[Placed], cells: np.ndarray) -> Cover:
    """Find the shapes that may show in each cell. No cell's result depends on the others."""
    beneath = np.zeros(cells.shape[1], np.int32)
    cut, cutting = [np.empty(0, int)], [np.empty(0, int)]
    for number, (shape, near) in enumerate(_within_reach(shapes, *grid.corners(cells)), 1):
        surely, possibly = _verdicts(grid, shape, cells[:, near])
        beneath[near[surely]] = number
        cut.append(near[possibly & ~surely])
        cutting.append(np.full(len(cut[-1]), number))
    cell, shape_number = np.concatenate(cut), np.concatenate(cutting)
    shows = shape_number > beneath[cell]
    return Cover(beneath, cell[shows], shape_number[shows])


def _within_reach(
    shapes: Sequence[Placed], low: np.ndarray, high: np.ndarray
) -> Iterator[tuple[Placed, np.ndarray]]:
    """Yield each shape with the boxes that reach its extent."""
    order = np.argsort(low[0], kind="stable")
    starts, ends = low[0, order], high[0, order]  # cells lie in the same order by either
    for shape in shapes:
        first, last = shape.extent
        near = order[np.searchsorted(ends, first[0]) : np.searchsorted(starts, last[0], "right")]
        for axis in np.flatnonzero(np.isfinite(first[1:])) + 1:
            near = near[(high[axis, near] >= first[axis]) & (low[axis, near] <= last[axis])]
        yield shape, near


def _verdicts(grid: Grid, shape: Placed, cells: np.ndarray) -> np.ndarray:
    """Tell whether a shape surely takes all of each cell, and whether it may take some."""
    count = cells.shape[1]
    if shape.cuts_cells:
        with contextlib.suppress(ValueError, IndexError):  # a function may hold only at centres
            verdicts = np.array([np.zeros(count, bool), np.ones(count, bool)])
            if shape.inside.has_bounds and count > _TILE ** (len(cells) + 1):
                tiles, tile = np.unique(
                    np.ravel_multi_index(cells // _TILE, grid.cells), return_inverse=True
                )
                firsts = _TILE * np.array(np.unravel_index(tiles, grid.cells))
                verdicts = _limits(grid, shape, firsts, _TILE)[:, tile]
            doubtful = np.flatnonzero(verdicts[0] != verdicts[1])
            verdicts[:, doubtful] = _limits(grid, shape, cells[:, doubtful], 1)
            return verdicts
    is_taken = grid.evaluate(shape.key, shape.inside, grid.points(cells)) != 0
    return np.array([is_taken, is_taken])


def _limits(grid: Grid, shape: Placed, first: np.ndarray, span: int) -> np.ndarray:
    """Return the same two verdicts for boxes of `span` cells a side."""
    verdicts = np.empty((2, first.shape[1]), bool)
    for start in range(0, first.shape[1], _BOXES_AT_ONCE):
        some = slice(start, start + _BOXES_AT_ONCE)
        low, high = grid.corners(first[:, some], span)
        inset = INSET * (high - low) / span**2
        known = {"cells": first[:, some], "shape": grid.cells}
        verdicts[:, some] = limits(shape.inside, AXES[: len(low)], low + inset, high - inset, known)
    return verdicts
