"""The box of a case, and its cells."""

import functools
import math

import numpy as np

from pardist._case.boundaries import SIDES
from pardist._case.expressions import Points
from pardist._case.formula import AXES, Node
from pardist._case.schema import Case, low_sides, obey_fourier, refusal
from pardist._errors import Key
from pardist._grid.alignment import aligned, onto_films
from pardist._grid.cell_means import Boxes
from pardist._grid.grading import Span, graded_faces, merged
from pardist._grid.shapes import placed
from pardist._grid.zones import Zones
from pardist._releases import conventions_of
from pardist._wall_laws import Periodic

DEFAULT_GROWTH = 1.2  # of neighbouring cells: more saves cells, and costs accuracy


class Grid:
    """The faces along each axis. Cells are named by (axis, cell) arrays of indices.

    A side is 2 * axis, plus one at the far end. It answers for any cells, and stores none.
    """

    def __init__(self, case: Case) -> None:
        self.case = case
        self.conventions = conventions_of(case)
        self.size = np.array(case.domain.size)
        self.dimensions = len(self.size)
        self.sides = SIDES[: 2 * self.dimensions]
        self.side_areas = np.repeat(self.size.prod() / self.size, 2)
        self.periodic = np.array([side.type == Periodic.type for side in low_sides(case)])
        self.placed_holes = [
            placed(case, ("domain", "holes", n), hole, self.periodic)
            for n, hole in enumerate(case.domain.holes)
        ]
        self.zones = Zones(case, self.periodic)
        self._graded = self._laid_faces()
        self.is_even = all(faces is None for faces in self._graded)
        counts = list(case.domain.cells)
        self.narrowest = self.size / counts
        self.widest = self.size / counts
        for axis, faces in enumerate(self._graded):
            if faces is not None:
                counts[axis] = len(faces) - 1
                self.narrowest[axis] = np.diff(faces).min()
                self.widest[axis] = np.diff(faces).max()
        self.cells = tuple(counts)
        self.file_shape = (1, 1, *self.cells[::-1])[-3:]  # (z, y, x)

    @functools.cached_property
    def faces(self) -> list[np.ndarray]:
        return [
            np.linspace(0, size, count + 1) if faces is None else faces
            for faces, size, count in zip(self._graded, self.size, self.cells, strict=True)
        ]

    @functools.cached_property
    def widths(self) -> list[np.ndarray]:
        return [
            np.full(count, width) if faces is None else np.diff(faces)
            for faces, width, count in zip(self._graded, self.widest, self.cells, strict=True)
        ]

    def centres(self, axis: int, indices: np.ndarray | None = None) -> np.ndarray:
        """Return the centres of cells along an axis. An index may lie between two cells."""
        indices = np.arange(self.cells[axis]) if indices is None else indices
        if (faces := self._graded[axis]) is None:
            return (indices + 0.5) * self.widest[axis]
        return np.interp(indices, np.arange(self.cells[axis]), (faces[:-1] + faces[1:]) / 2)

    def locate(self, axis: int, position: float) -> tuple[int, float]:
        """Return the lower of the two cells around a position, and the fraction to the other."""
        centres = self.centres(axis)
        if self.periodic[axis]:
            centres = np.r_[centres[-1] - self.size[axis], centres, centres[0] + self.size[axis]]
        if len(centres) == 1:
            return 0, 0.0
        low = int(np.clip(np.searchsorted(centres, position, "right") - 1, 0, len(centres) - 2))
        fraction = (position - centres[low]) / (centres[low + 1] - centres[low])
        return low - int(self.periodic[axis]), float(fraction)

    def cells_at(self, sites: np.ndarray) -> np.ndarray:
        """Return the cells that hold some (axis, site) places, or that lie nearest to them."""
        pairs = zip(self.faces, sites, strict=True)
        return np.array([np.searchsorted(faces[1:-1], along) for faces, along in pairs])

    def outermost(self, side: int) -> int:
        """Return the index, along its axis, of the cells at a side."""
        axis, end = divmod(side, 2)
        return self.cells[axis] - 1 if end else 0

    def side_cells(self, side: int) -> np.ndarray:
        axis, shape = side // 2, list(self.cells)
        shape[axis] = 1
        indices = np.indices(shape).reshape(self.dimensions, -1)
        indices[axis] = self.outermost(side)
        return indices

    def points(
        self, indices: np.ndarray, side: int | None = None, sites: np.ndarray | None = None
    ) -> Points:
        """Return cells' centres, or other sites in them. With a side, they are moved onto it."""
        if sites is None:
            sites = np.array([self.centres(axis, along) for axis, along in enumerate(indices)])
        coordinates, indices = sites.copy(), indices.copy()
        shape = list(self.cells)
        if side is not None:
            axis, end = divmod(side, 2)
            coordinates[axis] = end * self.size[axis]
            indices[axis] = 0
            shape[axis] = 1
        return Points(tuple(coordinates), tuple(indices), tuple(shape))

    def corners(self, first: np.ndarray, span: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest and the highest (axis, box) corners of boxes of `span` cells a side."""
        pairs = list(zip(self.faces, first, strict=True))
        low = np.array([faces.take(index, mode="clip") for faces, index in pairs])
        return low, np.array([faces.take(index + span, mode="clip") for faces, index in pairs])

    def boxes(self, indices: np.ndarray, side: int | None = None) -> Boxes:
        """Return the extent of cells. A formula for a side has no use for that side's own axis."""
        points = self.points(indices, side)
        ends = zip(AXES, self.faces, indices, strict=False)
        bounds = {name: np.array([faces[i], faces[i + 1]]) for name, faces, i in ends}
        return Boxes(bounds, np.array(points.indices), points.shape)

    def whole(self) -> Boxes:
        bounds = {name: np.c_[[0, size]] for name, size in zip(AXES, self.size, strict=False)}
        return Boxes(bounds, np.empty((0, 1), int))

    def sizes(self, indices: np.ndarray, side: int | None = None) -> np.ndarray:
        """Return the volumes of cells or, with a side, the areas of their faces towards it."""
        across = [axis for axis in range(self.dimensions) if side is None or axis != side // 2]
        widths = [self.widths[axis][indices[axis]] for axis in across]
        return math.prod(widths, start=np.ones(indices.shape[1]))

    def on_side(self, tree: Node, side: int | None) -> Node:
        if side is None:
            return tree
        axis, end = divmod(side, 2)
        return tree.fixing(AXES[axis], end * self.size[axis])

    def evaluate(self, key: Key, tree: Node, points: Points, time: float = 0) -> np.ndarray:
        try:
            return points.values(tree, time)
        except ValueError as error:
            raise refusal(self.case, key, str(error)) from None

    def place(self, cell: np.ndarray) -> str:
        """Describe where a cell's centre is."""
        return ", ".join(f"{AXES[a]} = {self.centres(a, i):.4g} m" for a, i in enumerate(cell))

    def wrap(self, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the cells that indices beyond periodic sides stand for, and their shifts in m."""
        cells = np.array(self.cells)[:, None]
        periods = np.where(self.periodic[:, None], indices // cells, 0)
        return indices - periods * cells, self.size[:, None] * periods

    def _laid_faces(self) -> list[np.ndarray | None]:
        """Return the faces of each axis, or None if they are even."""
        domain, every = self.case.domain, self.placed_holes + self.zones.shapes
        laid = [self._graded_faces(axis, []) for axis in range(self.dimensions)]
        shapes = [shape for shape in every if shape.gets_faces and shape.inside.variables]
        if not (domain.align and shapes):
            return laid
        faces = [
            np.linspace(0, size, count + 1) if along is None else along
            for along, size, count in zip(laid, self.size, domain.cells, strict=True)
        ]
        is_fourier = np.array(obey_fourier(self.case))
        is_fixed = any(not value.tree.has_bounds for _, value in self.case.expressions())
        marches = self.case.run.solver in ("explicit", "march")
        for axis, before in enumerate(list(faces)):
            if getattr(domain.faces, AXES[axis], None):
                continue
            grade = functools.partial(self._graded_faces, axis)
            faces[axis] = aligned(
                before, grade, shapes, axis, self.size / domain.cells, marches=marches
            )
            if is_fourier.any() and not is_fixed:  # an array or a function may fit only these cells
                faces[axis] = onto_films(faces, self.zones, is_fourier, axis)
            if not np.array_equal(faces[axis], before):
                laid[axis] = faces[axis]
        return laid

    def _graded_faces(self, axis: int, more: list[Span]) -> np.ndarray | None:
        """Return the faces that the case asks for along an axis, with some more planes."""
        domain, name = self.case.domain, AXES[axis]
        size = domain.size[axis]
        if listed := getattr(domain.faces, name, None):
            return np.array([*listed[:-1], size])
        spans = [
            Span(min(place), max(place), refinement.width or np.inf)
            for refinement in domain.refine or []
            if (place := getattr(refinement, name))
        ]
        if not (spans := spans + more):
            return None
        widest, growth = size / domain.cells[axis], domain.growth or DEFAULT_GROWTH
        if domain.merge_faces:
            spans = merged(spans, size, widest, growth)
        try:
            return graded_faces(size, widest, spans, growth, bool(self.periodic[axis]))
        except ValueError as error:
            raise refusal(self.case, ("domain", "refine"), str(error)) from None
