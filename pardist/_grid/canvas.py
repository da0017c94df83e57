"""Holes and regions, painted in their order on a lattice within the cells that they may cut."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pardist._grid.grid import Grid
from pardist._grid.lattice import Lattice
from pardist._grid.open_fractions import INSET, OpenFractions
from pardist._grid.painting import Cover, cover
from pardist._grid.shapes import Placed
from pardist._grid.solids.polygons import areas_alone, exact_parts, has_polygons
from pardist._progress import tracked

_CELLS_AT_ONCE = 2048  # bounds the memory of temporaries


class Coat(NamedTuple):
    """The holes or the regions, and what they do to some cells."""

    shapes: Sequence[Placed]
    cover: Cover
    labels: np.ndarray  # of what lies beneath them all, and then of each

    @classmethod
    def of(
        cls,
        grid: Grid,
        shapes: Sequence[Placed],
        cells: np.ndarray,
        labels: np.ndarray | None = None,
    ) -> "Coat":
        """By default, each shape's label is its number."""
        numbers = np.arange(len(shapes) + 1)
        return cls(shapes, cover(grid, shapes, cells), numbers if labels is None else labels)

    def on(self, chosen: np.ndarray) -> "Coat":
        """Return the same for some of the cells, which are given in order."""
        return self._replace(cover=self.cover.of(chosen))


class Canvas:
    """Some cells, with one coat of shapes or with several.

    Attributes:
        labels: For each coat, that of the last shape that holds each sample of the `lattice`.
    """

    def __init__(self, grid: Grid, cells: np.ndarray, coats: list[Coat]) -> None:
        self._low, self._high = grid.corners(cells)
        self._coats = coats
        edges = [
            (coat.shapes[number - 1].inside, boxes)
            for coat in coats
            for number, boxes in coat.cover.by_shape()
        ]
        are_distinct = all((np.diff(coat.labels) == 1).all() for coat in coats)
        self._has_polygons = are_distinct and any(has_polygons(inside) for inside, _ in edges)
        self.lattice = Lattice(self._low, self._high, cells, grid.cells, edges)
        self.labels = []
        for coat in coats:
            numbers = coat.cover.beneath[self.lattice.box]
            for number, boxes in coat.cover.by_shape():
                numbers[self.lattice.held_by(coat.shapes[number - 1].inside, boxes)] = number
            self.labels.append(coat.labels[numbers])

    def showing(self, coat: int) -> np.ndarray:
        """Return by (rank, cell) the labels of a coat that show in each cell, in order; then -1."""
        labels, box = self.labels[coat], self.lattice.box
        none = np.iinfo(labels.dtype).max
        ranks = []
        while len(labels):
            first = np.full(self._low.shape[1], none, labels.dtype)
            np.minimum.at(first, box, labels)
            ranks.append(np.where(first < none, first, -1))
            is_later = labels > first[box]
            labels, box = labels[is_later], box[is_later]
        return np.array(ranks)

    def measure(self, wanted: list[np.ndarray], cells: np.ndarray) -> OpenFractions:
        """Measure the part of some cells that has the `wanted` labels, by (first coats, cell)."""
        pairs = zip(self.labels, wanted, strict=False)
        is_open = np.all([labels == label[self.lattice.box] for labels, label in pairs], axis=0)
        parts = self.lattice.measure(is_open, cells)
        return self._made_exact(parts, wanted, cells) if self._has_polygons else parts

    def interface(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Measure where two labels of the first coat meet, by cell, and no other coat lies."""
        labels, *others = self.labels
        is_bare = np.all([each == 0 for each in others], axis=0)
        box = self.lattice.box
        return self.lattice.interface(
            (labels == first[box]) & is_bare, (labels == second[box]) & is_bare
        )

    def _made_exact(
        self, parts: OpenFractions, wanted: list[np.ndarray], cells: np.ndarray
    ) -> OpenFractions:
        """Give back the corners that the lattice cuts off, where only polygons cut a cell."""
        import shapely

        boxes = shapely.box(*self._low[:2, cells], *self._high[:2, cells])
        left = boxes.copy()
        for coat, areas, label in zip(self._coats, self._exact_areas, wanted, strict=False):
            cutting = coat.cover
            place = np.full(len(label), -1)
            place[cells] = np.arange(len(cells))
            is_asked = place[cutting.cell] >= 0
            for operation, is_that in (
                (shapely.intersection, np.equal),
                (shapely.difference, np.greater),
            ):
                chosen = np.flatnonzero(is_asked & is_that(cutting.shape, label[cutting.cell]))
                while len(chosen):  # one shape of each cell at a time
                    places, first = np.unique(place[cutting.cell[chosen]], return_index=True)
                    left[places] = areas_alone(operation(left[places], areas[chosen[first]]))
                    chosen = np.delete(chosen, first)
        shares = shapely.area(left) / shapely.area(boxes)
        is_exact = (
            np.isfinite(shares)
            & (parts.dropped == 0)
            & parts.outline.any(axis=1)
            & (parts.volume > 0)
        )
        faces = parts.faces.copy()
        faces[is_exact, 2:] = shares[is_exact, None, None]  # the ends of a prism
        return replace(parts, volume=np.where(is_exact, shares, parts.volume), faces=faces)

    @cached_property
    def _exact_areas(self) -> list[np.ndarray]:
        """For each coat, the area of each shape that its cover lists, within that cell."""
        low, high = self._low.copy(), self._high.copy()
        inset = INSET * (high - low)[2:]  # the ends of a prism may lie on faces
        low[2:] += inset
        high[2:] -= inset
        by_coat = []
        for coat in self._coats:
            areas = [
                exact_parts(coat.shapes[n - 1].inside, low[:, b], high[:, b])
                for n, b in coat.cover.by_shape()
            ]
            by_coat.append(np.concatenate([np.empty(0, object), *areas]))
        return by_coat


def canvases(
    grid: Grid, cells: np.ndarray, chosen: np.ndarray, coats: list[Coat]
) -> Iterator[tuple[np.ndarray, Canvas]]:
    """Paint the `chosen` of some cells in batches, and yield each batch with its canvas."""
    for start in tracked(range(0, len(chosen), _CELLS_AT_ONCE), "cutting cells"):
        batch = chosen[start : start + _CELLS_AT_ONCE]
        of_batch = [coat.on(batch) for coat in coats]
        yield batch, Canvas(grid, cells[:, batch], of_batch)
