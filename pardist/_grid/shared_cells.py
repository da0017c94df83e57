r"""Cells that regions cut. Each medium takes the others for a hole, and so keeps a part.

    +-----+---+     The faces that a part leaves open do not close it. What is missing is the
    |  a   \ b|     interface, as a flat piece with an area, a normal and a depth: its distance
    |    x  \ |     from the centre x.
    +--------++

A cell in which a surface turns back, or a medium falls in two, stays whole.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pardist._case.formula import Node, apply
from pardist._grid.cut_cells import CutCells, by_regions, corners, inside
from pardist._grid.geometry import Geometry
from pardist._grid.open_fractions import OpenFractions, open_fractions
from pardist._grid.table import Table
from pardist._physics.arithmetic import inverse

# Of a cell: a smaller part is left to the others. That of phonons would need too slow a pace.
_LEAST_VOLUME, _LEAST_WITH_PHONONS = 1e-5, 1e-3
_TRACE = 1e-5  # of a face: less is round-off in the shares of its two sides
_TURNING_BACK = 0.5  # faces: the surface that a part's open faces may leave unexplained


@dataclass(frozen=True)
class Partitions(Table):
    """The interfaces within cells, each between two parts."""

    parts: np.ndarray  # (2, partition)
    areas: np.ndarray  # (axis, partition): the area times the normal, from the first to the second
    depths: np.ndarray  # positive if the centre lies in the first
    is_alone: np.ndarray  # whether its cell has no hole and no other partition

    def renumbered(self, numbers: np.ndarray) -> Self:
        """Return the same partitions, between parts that have these new numbers."""
        return replace(self, parts=numbers[self.parts])


@dataclass(frozen=True)
class SharedCells:
    """The parts of some cells. First comes each cell's shown part, which holds its centre."""

    cell: np.ndarray  # of each part
    parts: CutCells
    partitions: Partitions

    @property
    def slots(self) -> np.ndarray:
        """Each part's place among those of its cell, from 0 for the shown one."""
        order = np.argsort(self.cell, kind="stable")
        found = np.empty(len(order), np.int8)
        found[order] = np.arange(len(order)) - np.searchsorted(self.cell[order], self.cell[order])
        return found


def cut_by_regions(geometry: Geometry, cells: np.ndarray, left: CutCells) -> SharedCells:
    """Share out what holes have `left` of some cells. No cell's result depends on the others."""
    count, axes = cells.shape[1], geometry.dimensions
    cell, pieces, shown = [np.arange(count)], [left], np.arange(count)
    found = [(np.empty((2, 0), int), np.empty((axes, 0)), np.empty(0), np.empty(0, bool))]
    for chosen, parts, between in _groups(geometry, cells, left):
        volumes = np.array([part.volume for part in parts])
        is_kept = volumes > _least_volume(geometry, [part.medium for part in parts])
        numbers = sum(map(len, cell)) - 1 + np.cumsum(is_kept).reshape(is_kept.shape)
        is_central = is_kept & [part.medium == left.medium[chosen] for part in parts]
        shown[chosen] = numbers[(volumes + is_central).argmax(axis=0), np.arange(len(chosen))]
        cell += [chosen[own] for own in is_kept]
        pieces += [part[own] for part, own in zip(parts, is_kept, strict=True)]
        for (a, b), (area, depth, is_alone) in between.items():
            both = is_kept[a] & is_kept[b] & area.any(axis=0)
            found.append((numbers[[a, b]][:, both], area[:, both], depth[both], is_alone[both]))
    pairs, *measures = (np.concatenate(column, axis=-1) for column in zip(*found, strict=True))
    if len(pieces) == 1:
        return SharedCells(shown, left, Partitions(pairs, *measures))
    order = np.r_[shown, np.setdiff1d(np.arange(count, sum(map(len, cell))), shown)]
    place = np.empty(sum(map(len, cell)), int)
    place[order] = np.arange(len(order))
    partitions = Partitions(place[pairs], *measures)
    return SharedCells(np.concatenate(cell)[order], CutCells.joined(pieces)[order], partitions)


def face_shares(parts: CutCells, lower: np.ndarray, upper: np.ndarray, axis: int) -> np.ndarray:
    """Return by (lower slot, upper slot, face) the share of a face in which two parts meet.

    `lower` and `upper` are (slot, face) parts, or -1. What like parts leave is an interface.
    """
    lower, upper = lower[:, None], upper[None]
    faces, nodes = parts.faces[:, axis], parts.nodes[:, axis]
    below, above = faces[lower, 1] * (lower >= 0), faces[upper, 0] * (upper >= 0)
    touches = nodes[lower, 1] & nodes[upper, 0] > 0
    is_alike = parts.medium[lower] == parts.medium[upper]
    share = np.minimum(below, above) * (touches & is_alike)
    below, above = below - share.sum(1, keepdims=True), above - share.sum(0, keepdims=True)
    most = np.maximum(np.maximum(below.sum(axis=0), above.sum(axis=1)[None, 0]), _TRACE)
    across = below * above / most * (touches & ~is_alike)
    return share + across * (across > _TRACE)


def _least_volume(geometry: Geometry, media: ArrayLike) -> float:
    return _LEAST_VOLUME if geometry.is_fourier[np.asarray(media)].all() else _LEAST_WITH_PHONONS


_Between = dict[tuple[int, int], tuple[np.ndarray, np.ndarray, np.ndarray]]


def _groups(
    geometry: Geometry, cells: np.ndarray, left: CutCells
) -> Iterator[tuple[np.ndarray, list[CutCells], _Between]]:
    """Yield cells that the same media share, each medium's parts, and what lies between those."""
    cutting = [region.surface == "smooth" for region in geometry.case.regions]
    for media, chosen in by_regions(geometry, cells, cutting) if any(cutting) else ():
        chosen = chosen[np.isin(left.medium[chosen], media) & (left.dropped[chosen] == 0)]
        if not len(chosen):
            continue
        own, holed = cells[:, chosen], left[chosen]
        others = [apply("not", geometry.filled_by(n, media)) for n in media]
        whole = parts = [_measured(geometry, shape, own) for shape in others]
        if holed.is_cut.any():
            holes = geometry.case.domain.holes
            hole = inside(geometry, [n for n, h in enumerate(holes) if h.surface == "smooth"])
            parts = [_measured(geometry, apply("or", hole, shape), own) for shape in others]
        least = _least_volume(geometry, media)
        is_cut = np.sum([part.volume > least for part in parts], axis=0) > 1
        for part in whole:
            unexplained = part.outline - np.abs(np.diff(part.faces)[..., 0])
            is_cut &= (part.dropped == 0) & (unexplained.sum(axis=1) < _TURNING_BACK)
        between = dict(_between(geometry, own, whole, parts, holed))
        shared = replace(holed, is_shared=np.ones(len(chosen), bool))
        yield (
            chosen[is_cut],
            [
                replace(shared, **vars(part), medium=np.full(len(chosen), n, np.int8))[is_cut]
                for n, part in zip(media, parts, strict=True)
            ],
            {k: (a[:, is_cut], d[is_cut], alone[is_cut]) for k, (a, d, alone) in between.items()},
        )


def _measured(geometry: Geometry, shape: Node, cells: np.ndarray) -> OpenFractions:
    low, high = corners(geometry, cells)
    return open_fractions(shape, low, high, cells, geometry.cells)


def _between(
    geometry: Geometry,
    cells: np.ndarray,
    whole: list[OpenFractions],
    parts: list[OpenFractions],
    holed: CutCells,
) -> Iterator[tuple[tuple[int, int], tuple[np.ndarray, np.ndarray, np.ndarray]]]:
    """Measure the interface of each two media, from their parts without holes and with them."""
    low, high = corners(geometry, cells)
    volume, faces = geometry.sizes(cells), geometry.sizes(cells) / (high - low)
    is_pair = np.sum([part.volume > _LEAST_VOLUME for part in whole], axis=0) == 2
    outlines = np.array([part.outline.T for part in parts])
    for a, b in itertools.combinations(range(len(parts)), 2):
        closing = -np.diff(whole[a].faces)[..., 0].T
        size = np.linalg.norm(closing * faces, axis=0)
        # By Gauss's theorem, a volume is the sum of its faces times their depths, over the axes.
        pyramids = len(low) * whole[a].volume - whole[a].faces.sum(axis=(1, 2)) / 2
        depth = np.divide(pyramids * volume, size, out=np.zeros_like(size), where=size > 0)
        reach = np.abs(closing).sum(axis=0) * volume / 2 / np.maximum(size, 1e-300)
        # Where other surfaces meet it, it is what the outlines of the two have in common.
        common = 2 * (outlines[a] + outlines[b]) - outlines.sum(axis=0) - holed.outline.T
        is_alone = is_pair & ~holed.is_cut
        # A third medium may cancel one part's closing, so both have a say in which way it faces.
        own, other = (np.diff(whole[n].faces)[..., 0] * inverse(whole[n].outline) for n in (a, b))
        area = faces * np.where(is_alone, closing, np.sign(other - own).T * common.clip(0) / 2)
        yield (a, b), (area, np.clip(depth, -reach, reach) * is_pair, is_alone)
