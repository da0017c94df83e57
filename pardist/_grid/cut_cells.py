"""What the holes leave of each cell. A cell that keeps only a part is a cut cell."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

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
_Shape = tuple[Key, Node, bool]  # the last tells whether it cuts cells, or takes whole ones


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
    hole, (axes, count) = geometry.wall_at(cells, None), cells.shape
    whole = {
        "volume": (hole < 0).astype(float),
        "faces": np.broadcast_to(1.0, (count, axes, 2)),
        "nodes": np.broadcast_to(np.uint32(2**32 - 1), (count, axes, 2)),
        "site": np.transpose(geometry.points(cells).coordinates),
        "dropped": np.broadcast_to(0.0, count),
        "outline": np.broadcast_to(0.0, (count, axes)),
    }
    for n, (holes, chosen) in enumerate(_by_holes(geometry, cells)):
        whole = whole if n else {name: values.copy() for name, values in whole.items()}
        shape = inside(geometry, holes)
        low, high = corners(geometry, cells[:, chosen])
        left = open_fractions(shape, low, high, cells[:, chosen], geometry.cells)
        for name, values in whole.items():
            values[chosen] = getattr(left, name)
        is_touched = (left.volume < 1) | left.outline.any(axis=1)
        hole[chosen] = np.where(is_touched, np.maximum(hole[chosen], holes[-1]), -1)
    is_left = whole["volume"] >= _LEAST_VOLUME
    whole["volume"] *= is_left
    medium = np.full(count, -1, np.int8)
    medium[is_left] = geometry.region_at(cells[:, is_left], whole["site"][is_left].T)
    return CutCells(**whole, hole=hole, medium=medium, is_shared=np.broadcast_to(False, count))


def inside(geometry: Geometry, holes: list[int]) -> Node:
    return apply("or", number(0), *(geometry.holes[n] for n in holes))


def by_regions(geometry: Geometry, cells: np.ndarray, cutting: Sequence[bool]) -> Groups:
    """Return the cells that may hold several media, in groups that may hold the same ones.

    A region that is not `cutting` takes whole cells.
    """
    shapes = [
        (("regions", n, "where"), apply("or", number(0), shape), cutting[n])
        for n, shape in enumerate(geometry.regions)
    ]
    return [(media, own) for media, own in _grouped(geometry, shapes, cells) if len(media) > 1]


def _by_holes(geometry: Geometry, cells: np.ndarray) -> Groups:
    """Return the cells that may be cut, in groups that the same smooth holes may cut."""
    if not geometry.has_smooth_holes:
        return []
    shapes = [
        (("domain", "holes", n, "where"), inside(geometry, [n]), hole.surface == "smooth")
        for n, hole in enumerate(geometry.case.domain.holes)
    ]
    return [
        ([n - 1 for n in cutting], own)
        for (beneath, *cutting), own in _grouped(geometry, shapes, cells)
        if cutting and not beneath
    ]


def _grouped(geometry: Geometry, shapes: Sequence[_Shape], cells: np.ndarray) -> Groups:
    """Group cells by the last shape that surely takes them whole, and later ones that may cut them.

    The shapes are numbered from 1, and 0 stands for none.
    """
    tiles, tile = np.unique(
        np.ravel_multi_index(cells // _TILE, geometry.cells), return_inverse=True
    )
    tiles = _TILE * np.array(np.unravel_index(tiles, geometry.cells))
    groups, group = [[0]], np.zeros(len(tile), int)
    for n, shape in enumerate(shapes, 1):
        surely, possibly = _cover(geometry, shape, tiles, cells, tile)
        before, which = np.unique(group[possibly & ~surely], return_inverse=True)
        group[possibly & ~surely], group[surely] = len(groups) + 1 + which, len(groups)
        groups += [[n], *([*groups[old], n] for old in before)]
    order = np.argsort(group, kind="stable")
    found, starts = np.unique(group[order], return_index=True)
    return list(zip([groups[n] for n in found], np.split(order, starts[1:]), strict=False))


def _cover(
    geometry: Geometry, cutter: _Shape, tiles: np.ndarray, cells: np.ndarray, tile: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Tell whether a shape surely takes all of each cell, and whether it may take some."""
    key, shape, is_smooth = cutter
    found = np.array([np.zeros(len(tile), bool), np.ones(len(tile), bool)])
    if is_smooth:
        try:
            if not {"array", "function"} & shape.kinds:
                found = _limits(geometry, shape, tiles, _TILE)[:, tile]
            doubtful = np.flatnonzero(found[0] != found[1])
            found[:, doubtful] = _limits(geometry, shape, cells[:, doubtful], 1)
            return found[0], found[1]
        except (ValueError, IndexError):  # as from a function that is known at the centres alone
            pass
    taken = geometry.evaluate(key, shape, geometry.points(cells)) != 0
    return taken, taken


def _limits(geometry: Geometry, shape: Node, first: np.ndarray, span: int) -> np.ndarray:
    found = np.empty((2, first.shape[1]), bool)
    for start in range(0, first.shape[1], _BOXES_AT_ONCE):
        some = slice(start, start + _BOXES_AT_ONCE)
        low, high = corners(geometry, first[:, some], span)
        inset = INSET * (high - low) / span**2
        known = {"cells": first[:, some], "shape": geometry.cells}
        found[:, some] = limits(shape, AXES[: len(low)], low + inset, high - inset, known)
    return found


def corners(geometry: Geometry, first: np.ndarray, span: int = 1) -> list[np.ndarray]:
    return [
        np.array(
            [f.take(i + step, mode="clip") for f, i in zip(geometry.faces, first, strict=True)]
        )
        for step in (0, span)
    ]


def _take(values: np.ndarray, chosen: Any) -> np.ndarray:
    """Index an array, keeping what is the same for all cells free of memory."""
    if len(values) and not values.strides[0]:
        return np.broadcast_to(values[0], (len(np.arange(len(values))[chosen]), *values.shape[1:]))
    return values[chosen]
