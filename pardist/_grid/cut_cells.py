"""What the holes leave of each cell. A cell that keeps only a part is a cut cell."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple, Self

import numpy as np

from pardist._case.formula import AXES, Node, apply, number
from pardist._case.interval_bounds import limits
from pardist._errors import Key
from pardist._grid.geometry import Geometry
from pardist._grid.open_fractions import INSET, OpenFractions, open_fractions

_LEAST_VOLUME = 1e-3  # a cell that keeps less is left out
_TILE = 8  # cells along an axis that are first looked at together
_BOXES_AT_ONCE = 1 << 13  # bounds the memory of temporaries
Groups = list[tuple[list[int], np.ndarray]]  # some shapes, and the cells that they may cut


class _Shape(NamedTuple):
    """A hole or a region."""

    key: Key
    inside: Node
    cuts_cells: bool  # or else takes whole ones


@dataclass(frozen=True)
class CutCells(OpenFractions):
    """What the holes leave of some cells, and the medium that fills it."""

    hole: np.ndarray  # that takes or cuts each cell, or -1
    medium: np.ndarray  # 0 for the base, then the regions in order; -1 where nothing is left
    is_shared: np.ndarray  # whether other media have parts of the cell too; see shared_cells.py

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(*(_take(getattr(self, field.name), chosen) for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    @property
    def is_cut(self) -> np.ndarray:
        return (self.hole >= 0) & (self.medium >= 0)


def cut_by_holes(geometry: Geometry, cells: np.ndarray) -> CutCells:
    """Cut (axis, cell) indices by the holes. No cell's result depends on the others asked for."""
    axes, count = cells.shape
    hole = geometry.walls.at(cells, None)
    # Where no cell is cut, these take no memory.
    columns = {
        "volume": (hole < 0).astype(float),
        "faces": np.broadcast_to(1.0, (count, axes, 2)),
        "nodes": np.broadcast_to(np.uint32(2**32 - 1), (count, axes, 2)),
        "site": np.transpose(geometry.points(cells).coordinates),
        "dropped": np.broadcast_to(0.0, count),
        "outline": np.broadcast_to(0.0, (count, axes)),
    }
    if groups := _by_holes(geometry, cells):
        columns = {name: values.copy() for name, values in columns.items()}
    for holes, chosen in groups:
        left = measured(geometry, inside(geometry, holes), cells[:, chosen])
        for name, values in columns.items():
            values[chosen] = getattr(left, name)
        is_touched = (left.volume < 1) | left.outline.any(axis=1)
        hole[chosen] = np.where(is_touched, np.maximum(hole[chosen], holes[-1]), -1)
    is_left = columns["volume"] >= _LEAST_VOLUME
    columns["volume"][~is_left] = 0
    medium = np.full(count, -1, np.int8)
    medium[is_left] = geometry.region_at(cells[:, is_left], columns["site"][is_left].T)
    return CutCells(**columns, hole=hole, medium=medium, is_shared=np.broadcast_to(False, count))


def measured(geometry: Geometry, shape: Node, cells: np.ndarray) -> OpenFractions:
    """Return what a shape leaves of some cells."""
    return open_fractions(shape, *geometry.corners(cells), cells, geometry.cells)


def inside(geometry: Geometry, holes: list[int]) -> Node:
    return apply("or", number(0), *(geometry.holes[n] for n in holes))


def by_regions(geometry: Geometry, cells: np.ndarray, cutting: Sequence[bool]) -> Groups:
    """Return the cells that may hold several media, in groups that may hold the same ones.

    A region that is not `cutting` takes whole cells.
    """
    shapes = [
        _Shape(("regions", n, "where"), apply("or", number(0), shape), cutting[n])
        for n, shape in enumerate(geometry.regions)
    ]
    groups = _grouped(geometry, shapes, cells)
    return [(media, chosen) for media, chosen in groups if len(media) > 1]


def _by_holes(geometry: Geometry, cells: np.ndarray) -> Groups:
    """Return the cells that may be cut, in groups that the same smooth holes may cut."""
    if not geometry.has_smooth_holes:
        return []
    shapes = [
        _Shape(("domain", "holes", n, "where"), inside(geometry, [n]), hole.surface == "smooth")
        for n, hole in enumerate(geometry.case.domain.holes)
    ]
    return [
        ([n - 1 for n in cutting], chosen)
        for (beneath, *cutting), chosen in _grouped(geometry, shapes, cells)
        if cutting and not beneath
    ]


def _grouped(geometry: Geometry, shapes: Sequence[_Shape], cells: np.ndarray) -> Groups:
    """Group cells by the last shape that surely takes them whole, and later ones that may cut them.

    The shapes are numbered from 1, and 0 stands for none.
    """
    flat_tiles = np.ravel_multi_index(cells // _TILE, geometry.cells)
    distinct, tile = np.unique(flat_tiles, return_inverse=True)
    tiles = _TILE * np.array(np.unravel_index(distinct, geometry.cells))  # their first cells
    groups = [[0]]
    group = np.zeros(len(tile), int)
    for n, shape in enumerate(shapes, 1):
        surely, possibly = _cover(geometry, shape, tiles, cells, tile)
        group[surely] = len(groups)
        groups.append([n])
        may_cut = possibly & ~surely
        before, which = np.unique(group[may_cut], return_inverse=True)
        group[may_cut] = len(groups) + which
        groups += [[*groups[old], n] for old in before]
    order = np.argsort(group, kind="stable")
    used, starts = np.unique(group[order], return_index=True)
    return list(zip([groups[n] for n in used], np.split(order, starts[1:]), strict=False))


def _cover(
    geometry: Geometry, shape: _Shape, tiles: np.ndarray, cells: np.ndarray, tile: np.ndarray
) -> np.ndarray:
    """Tell whether a shape surely takes all of each cell, and whether it may take some."""
    if shape.cuts_cells:
        with contextlib.suppress(ValueError, IndexError):  # a function may hold only at centres
            verdicts = np.array([np.zeros(len(tile), bool), np.ones(len(tile), bool)])
            if shape.inside.has_bounds:
                verdicts = _limits(geometry, shape.inside, tiles, _TILE)[:, tile]
            doubtful = np.flatnonzero(verdicts[0] != verdicts[1])
            verdicts[:, doubtful] = _limits(geometry, shape.inside, cells[:, doubtful], 1)
            return verdicts
    is_taken = geometry.evaluate(shape.key, shape.inside, geometry.points(cells)) != 0
    return np.array([is_taken, is_taken])


def _limits(geometry: Geometry, shape: Node, first: np.ndarray, span: int) -> np.ndarray:
    """Return the same two verdicts for boxes of `span` cells a side."""
    verdicts = np.empty((2, first.shape[1]), bool)
    for start in range(0, first.shape[1], _BOXES_AT_ONCE):
        some = slice(start, start + _BOXES_AT_ONCE)
        low, high = geometry.corners(first[:, some], span)
        inset = INSET * (high - low) / span**2
        known = {"cells": first[:, some], "shape": geometry.cells}
        verdicts[:, some] = limits(shape, AXES[: len(low)], low + inset, high - inset, known)
    return verdicts


def _take(values: np.ndarray, chosen: Any) -> np.ndarray:
    """Index an array, keeping what is the same for all cells free of memory."""
    if len(values) and not values.strides[0]:
        return np.broadcast_to(values[0], (len(np.arange(len(values))[chosen]), *values.shape[1:]))
    return values[chosen]
