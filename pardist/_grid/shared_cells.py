r"""Cells that regions cut. Each zone takes the others for a hole, and so keeps a part.

    +-----+---+     The faces that a part leaves open do not close it. What is missing is the
    |  a   \ b|     interface, as a flat piece with an area, a normal and a depth: its distance
    |    x  \ |     from the centre x.
    +--------++

A cell in which a surface turns back, or a zone falls in two, stays whole.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pardist._grid.canvas import Canvas, Coat, canvases
from pardist._grid.cut_cells import CutCells
from pardist._grid.films import film_offsets
from pardist._grid.geometry import Geometry
from pardist._grid.open_fractions import OpenFractions
from pardist._grid.table import Table
from pardist._physics.arithmetic import inverse

# Of a cell: a smaller part is left to the others. That of phonons would need too slow a pace.
_LEAST_VOLUME, _LEAST_OF_PHONONS = 1e-5, 1e-3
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
        slots = np.empty(len(order), np.int8)
        slots[order] = np.arange(len(order)) - np.searchsorted(self.cell[order], self.cell[order])
        return slots


def cut_by_regions(geometry: Geometry, cells: np.ndarray, left: CutCells) -> SharedCells:
    """Share out what holes have `left` of some cells. No cell's result depends on the others."""
    axes, count = cells.shape
    # Parts are first numbered as they come: the whole cells, and then each group's.
    owners, pieces = [np.arange(count)], [left]
    shown = np.arange(count)
    partitions = [
        Partitions(np.empty((2, 0), int), np.empty((axes, 0)), np.empty(0), np.empty(0, bool))
    ]
    for chosen, parts, between in _groups(geometry, cells, left):
        volumes = np.array([part.volume for part in parts])  # (zone, cell), as are the next
        is_kept = np.array([_is_kept(geometry, part) for part in parts])
        numbers = sum(map(len, owners)) - 1 + np.cumsum(is_kept).reshape(is_kept.shape)
        is_central = is_kept & [part.zone == left.zone[chosen] for part in parts]
        shown_zone = np.where(is_central, np.inf, volumes).argmax(axis=0)
        shown[chosen] = numbers[shown_zone, np.arange(len(chosen))]
        owners += [chosen[kept] for kept in is_kept]
        pieces += [part[kept] for part, kept in zip(parts, is_kept, strict=True)]
        for each in between:
            places = each.parts, np.arange(len(chosen))
            exists = is_kept[places].all(axis=0) & each.areas.any(axis=0)
            partitions.append(replace(each, parts=numbers[places])[exists])
    if len(pieces) == 1:
        return SharedCells(shown, left, partitions[0])
    cell = np.concatenate(owners)
    order = np.concatenate([shown, np.setdiff1d(np.arange(count, len(cell)), shown)])
    new_number = np.empty(len(cell), int)
    new_number[order] = np.arange(len(order))
    in_order = Partitions.joined(partitions).renumbered(new_number)
    return SharedCells(cell[order], CutCells.joined(pieces)[order], in_order)


def face_shares(parts: CutCells, lower: np.ndarray, upper: np.ndarray, axis: int) -> np.ndarray:
    """Return by (lower slot, upper slot, face) the share of a face in which two parts meet.

    `lower` and `upper` are (slot, face) parts, or -1. What like parts leave is an interface.
    """
    lower, upper = lower[:, None], upper[None]
    faces, nodes = parts.faces[:, axis], parts.nodes[:, axis]
    below = np.where(lower >= 0, faces[lower, 1], 0)
    above = np.where(upper >= 0, faces[upper, 0], 0)
    touches = (nodes[lower, 1] & nodes[upper, 0]) > 0
    is_alike = parts.zone[lower] == parts.zone[upper]
    within_zones = np.where(touches & is_alike, np.minimum(below, above), 0)

    left_below = below - within_zones.sum(axis=1, keepdims=True)
    left_above = above - within_zones.sum(axis=0, keepdims=True)
    left = np.maximum(left_below.sum(axis=(0, 1)), left_above.sum(axis=(0, 1)))
    across = left_below * left_above / np.maximum(left, _TRACE)
    return within_zones + np.where(touches & ~is_alike & (across > _TRACE), across, 0)


def _is_kept(geometry: Geometry, part: CutCells) -> np.ndarray:
    return part.volume > np.where(
        geometry.is_fourier[part.medium], _LEAST_VOLUME, _LEAST_OF_PHONONS
    )


_Group = tuple[np.ndarray, list[CutCells], list[Partitions]]


def _groups(geometry: Geometry, cells: np.ndarray, left: CutCells) -> Iterator[_Group]:
    """Yield cells that as many zones share, the parts of each zone, and their partitions.

    The `parts` of those are places in that list.
    """
    if not geometry.has_smooth_regions:
        return
    regions = Coat.of(geometry, geometry.zones.shapes, cells, geometry.zones.of_shape)
    doubtful = np.unique(regions.cover.cell)
    doubtful = doubtful[(left.medium[doubtful] >= 0) & (left.dropped[doubtful] == 0)]
    coats = [regions.on(doubtful)]
    if left.is_cut[doubtful].any():
        coats.append(Coat.of(geometry, geometry.placed_holes, cells[:, doubtful]))
    for batch, canvas in canvases(geometry, cells[:, doubtful], np.arange(len(doubtful)), coats):
        zones = canvas.showing(0)
        counts = (zones >= 0).sum(axis=0)
        for count in np.unique(counts[counts > 1]):
            boxes = np.flatnonzero(counts == count)
            chosen = doubtful[batch[boxes]]
            is_shared, parts, between = _share_out(
                geometry, canvas, zones[:count], boxes, cells[:, chosen], left[chosen]
            )
            yield (
                chosen[is_shared],
                [part[is_shared] for part in parts],
                [each[is_shared] for each in between],
            )


def _share_out(
    geometry: Geometry,
    canvas: Canvas,
    zones: np.ndarray,
    boxes: np.ndarray,
    cells: np.ndarray,
    holed: CutCells,
) -> _Group:
    """Measure some boxes of a canvas, which has these (rank, box) zones.

    Tell which can be shared.
    """
    unholed = measures = [canvas.measure([zone], boxes) for zone in zones]
    if holed.is_cut.any():
        measures = [canvas.measure([zone, np.zeros_like(zone)], boxes) for zone in zones]
    template = replace(holed, is_shared=np.ones(len(boxes), bool))
    parts = []
    for zone, measure in zip(zones[:, boxes].astype(np.int16), measures, strict=True):
        medium, offset = geometry.zones.medium[zone], film_offsets(geometry, cells, zone, measure)
        parts.append(replace(template, **vars(measure), zone=zone, medium=medium, offset=offset))
    is_shared = np.sum([_is_kept(geometry, part) for part in parts], axis=0) > 1
    for part in unholed:
        unexplained = part.outline - np.abs(np.diff(part.faces)[..., 0])
        is_shared &= (part.dropped == 0) & (unexplained.sum(axis=1) < _TURNING_BACK)

    def crossed(a: int, b: int) -> np.ndarray:
        return canvas.interface(zones[a], zones[b])[:, boxes]

    return is_shared, parts, list(_between(geometry, cells, unholed, holed, crossed))


def _between(
    geometry: Geometry,
    cells: np.ndarray,
    unholed: list[OpenFractions],
    holed: CutCells,
    crossed: Callable[[int, int], np.ndarray],
) -> Iterator[Partitions]:
    """Measure the interface of each two zones, from their parts without holes."""
    low, high = geometry.corners(cells)
    volume = geometry.sizes(cells)
    face_areas = volume / (high - low)
    is_pair = np.sum([part.volume > _LEAST_VOLUME for part in unholed], axis=0) == 2
    is_alone = is_pair & ~holed.is_cut
    closings = [-np.diff(part.faces)[..., 0].T for part in unholed]  # (axis, cell): upwards
    for a, b in itertools.combinations(range(len(unholed)), 2):
        area = np.linalg.norm(closings[a] * face_areas, axis=0)
        # By Gauss's theorem, a volume is the sum of its faces times their depths, over the axes.
        pyramid = len(low) * unholed[a].volume - unholed[a].faces.sum(axis=(1, 2)) / 2
        reach = np.abs(closings[a]).sum(axis=0) / 2
        depth = np.where(is_pair, np.clip(pyramid, -reach, reach) * volume * inverse(area), 0)

        # Where other surfaces meet it, it is told by the lines that cross it.
        seen = closings[a] if is_alone.all() else np.where(is_alone, closings[a], crossed(a, b))
        yield Partitions(
            np.broadcast_to([[a], [b]], (2, len(depth))), face_areas * seen, depth, is_alone
        )
