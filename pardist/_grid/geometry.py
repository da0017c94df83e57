"""The grid, its holes, regions and walls. It answers for any cells, and stores none."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pardist._case.boundaries import SIDES
from pardist._case.expressions import Points
from pardist._case.formula import AXES, Node, apply, number
from pardist._case.schema import Case, obey_fourier, refusal
from pardist._errors import Key
from pardist._grid.cell_means import Boxes, means, survey
from pardist._grid.grading import graded_faces, merged
from pardist._grid.pictures import shape_of
from pardist._physics.media import Medium
from pardist._physics.walls import WallLaw, reflecting, wall_law
from pardist._releases import conventions_of
from pardist._run_kinds import run_kind

# The kinds of face that are none of the walls. Phonons meet Fourier's law at a contact. A face of
# a shared cell is cut off for a part that does not go on beyond it.
OPEN, INTERFACE, CONTACT, CUT_OFF = -1, -2, -3, -4
DEFAULT_GROWTH = 1.2  # of neighbouring cells: more saves cells, and costs accuracy


@dataclass(frozen=True)
class Wall:
    """A hole, a side or a patch of a side: a place, and the law that holds there."""

    key: Key
    law: WallLaw
    side: int | None  # 2 * axis, plus one at the far end; None for a hole
    where: Node | None
    name: str = ""

    @property
    def value_key(self) -> Key:
        return (*self.key, self.law.value_name)


class Geometry:
    """The box of a case. Cells are named by (axis, cell) arrays of grid indices.

    Attributes:
        walls: The holes, and then the conditions of the sides. A face's *kind* is an index into it.
        is_sink, specularity, wall_side: By kind, also for the negative kinds that are no wall.
        is_fourier: By medium, whether it obeys Fourier's law. The base is 0, and then the regions.
    """

    def __init__(self, case: Case) -> None:
        self.case, self.kind, self.conventions = case, run_kind(case.run), conventions_of(case)
        self.size = np.array(case.domain.size)
        self.dimensions = len(self.size)
        self.sides = SIDES[: 2 * self.dimensions]
        self.side_areas = np.repeat(self.size.prod() / self.size, 2)
        low_sides = [case.boundaries.of(side)[0] for side in self.sides[::2]]
        self.gradient = np.array([side.temperature_gradient or 0.0 for side in low_sides])
        self.periodic = np.array([wall_law(side, "temperature") is None for side in low_sides])
        self.walls = list(self._walls())
        self.wall_side = self.by_kind([-1 if w.side is None else w.side for w in self.walls], -1)
        self._graded = [self._graded_faces(axis) for axis in range(self.dimensions)]
        self.is_even = all(faces is None for faces in self._graded)
        axes = list(zip(self._graded, case.domain.cells, self.size, strict=True))
        self.cells = tuple(n if faces is None else len(faces) - 1 for faces, n, _ in axes)
        self.file_shape = (1, 1, *self.cells[::-1])[-3:]  # (z, y, x)
        self.narrowest, self.widest = (
            np.array(
                [size / n if faces is None else extreme(np.diff(faces)) for faces, n, size in axes]
            )
            for extreme in (np.min, np.max)
        )
        self._shares: dict[int, np.ndarray] = {}
        self.is_sink = self.by_kind([wall.law.is_sink for wall in self.walls], False)
        self.specularity = self.by_kind([wall.law.specularity for wall in self.walls], 0.0)
        self.holes = [wall.where for wall in self.walls if wall.side is None and wall.where]
        self.regions = [
            shape_of(case, ("regions", n), r, self.periodic) for n, r in enumerate(case.regions)
        ]
        self.has_smooth_holes = any(hole.surface == "smooth" for hole in case.domain.holes)
        self.has_smooth_regions = any(region.surface == "smooth" for region in case.regions)
        self.is_fourier = np.array(obey_fourier(case))
        # The conditions, in the order in which their heat flows are given.
        self.names = list(dict.fromkeys(n for s in self.sides for n in case.boundaries.names(s)))

    @staticmethod
    def by_kind(of_walls: list[Any], otherwise: Any) -> np.ndarray:
        """Return a table that any kind of face can index, from the values of the walls."""
        return np.array(of_walls + [otherwise] * -CUT_OFF)

    def absorbed(self, kinds: np.ndarray, one_way: np.ndarray) -> np.ndarray:
        """Return the share that each face takes, of the flux `one_way` for each kelvin."""
        found = np.zeros(len(kinds))
        for kind in np.unique(kinds[kinds >= 0]):
            found[kinds == kind] = self.walls[kind].law.absorbed(one_way[kinds == kind])
        return found

    def specularities(self, kinds: np.ndarray, of: np.ndarray, media: list[Medium]) -> np.ndarray:
        """Return by (face, band) the share that is mirrored. Each face is `of` one medium."""
        table = np.zeros((len(self.specularity), len(media), max(len(m.bands) for m in media)))
        for (kind, wall), (n, medium) in itertools.product(enumerate(self.walls), enumerate(media)):
            table[kind, n, : len(medium.bands)] = wall.law.specularities(medium)
        return table[kinds, of]

    def _walls(self) -> Iterator[Wall]:
        for index, hole in enumerate(self.case.domain.holes):
            key: Key = ("domain", "holes", index)
            yield Wall(
                key,
                reflecting(hole.specularity, hole.roughness),
                None,
                shape_of(self.case, key, hole, self.periodic),
            )
        sides = self.case.boundaries
        for side, name in enumerate(self.sides):
            for index, condition in enumerate(sides.of(name)):
                if law := wall_law(condition, self.kind.quantity):
                    key, where = ("boundaries", sides.key_of(name), index), condition.where
                    yield Wall(
                        key, law, side, where.tree if where else None, sides.names(name)[index]
                    )

    def _graded_faces(self, axis: int) -> np.ndarray | None:
        domain, name, size = self.case.domain, AXES[axis], float(self.size[axis])
        if listed := getattr(domain.faces, name, None):
            return np.array([*listed[:-1], size])
        widest = size / domain.cells[axis]
        spans = [
            (min(place), max(place), refinement.width or np.inf)
            for refinement in domain.refine or []
            if (place := getattr(refinement, name))
        ]
        try:
            growth, periodic = domain.growth or DEFAULT_GROWTH, bool(self.periodic[axis])
            spans = merged(spans, size, widest, growth) if domain.merge_faces else spans
            return graded_faces(size, widest, spans, growth, periodic) if spans else None
        except ValueError as error:
            raise refusal(self.case, ("domain", "refine"), str(error)) from None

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

    def is_uniform_along(self, axis: int) -> bool:
        """Tell whether an axis is periodic, and nothing varies along it."""
        trees = [value.tree for _, value in self.case.expressions()] + self.holes + self.regions
        varies = (AXES[axis] in tree.variables or "array" in tree.kinds for tree in trees)
        return bool(self.periodic[axis]) and not any(varies)

    def least_specularity(self, *sides: int) -> float:
        """Return that of the walls on some sides. Periodic ones lose nothing, and count as 1."""
        return float(self.specularity[np.isin(self.wall_side, sides)].min(initial=1))

    def outermost(self, side: int) -> int:
        """Return the index, along its axis, of the cells at a side."""
        axis, end = divmod(side, 2)
        return self.cells[axis] - 1 if end else 0

    def side_cells(self, side: int) -> np.ndarray:
        axis, end = divmod(side, 2)
        shape = [1 if a == axis else n for a, n in enumerate(self.cells)]
        indices = np.indices(shape).reshape(self.dimensions, -1)
        indices[axis] = end * (self.cells[axis] - 1)
        return indices

    def points(
        self, indices: np.ndarray, side: int | None = None, sites: np.ndarray | None = None
    ) -> Points:
        """Return cells' centres, or other sites in them. With a side, they are moved onto it."""
        coordinates = np.array(
            [self.centres(axis, along) for axis, along in enumerate(indices)]
            if sites is None
            else sites
        )
        indices, shape = indices.copy(), list(self.cells)
        if side is not None:
            axis, end = divmod(side, 2)
            coordinates[axis], indices[axis], shape[axis] = end * self.size[axis], 0, 1
        return Points(tuple(coordinates), tuple(indices), tuple(shape))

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
        across = [a for a in range(self.dimensions) if side is None or a != side // 2]
        return math.prod(
            (self.widths[a][indices[a]] for a in across), start=np.ones(indices.shape[1])
        )

    def on_side(self, tree: Node, side: int | None) -> Node:
        return (
            tree if side is None else tree.fixing(AXES[side // 2], side % 2 * self.size[side // 2])
        )

    def drive_of(self, kind: int) -> Node:
        """Return the formula of a wall's temperature; or of its flux, which is zero elsewhere."""
        wall = self.walls[kind]
        assert wall.law.value is not None
        if not wall.law.covers_parts_of_faces or (self.wall_side == wall.side).sum() == 1:
            return wall.law.value.tree
        return apply("where", self.cover(kind), wall.law.value.tree, number(0))

    def cover(self, kind: int) -> Node:
        """Return a formula that is true where a condition holds, and no later one does."""
        wall = self.walls[kind]
        later = [w.where for w in self.walls[kind + 1 :] if w.side == wall.side and w.where]
        own = wall.where or number(1)
        return self.on_side(
            apply("and", number(1), own, *(apply("not", w) for w in later)), wall.side
        )

    def shares(self, kind: int) -> np.ndarray:
        """Return the part of each face of its side, as in `side_cells`, that a wall covers."""
        if kind not in self._shares:
            wall, cover = self.walls[kind], self.cover(kind)
            assert wall.side is not None
            cells = self.side_cells(wall.side)
            at_centres = self.evaluate((*wall.key, "where"), cover, self.points(cells, wall.side))
            found, _ = means(cover, self.boxes(cells, wall.side), survey(cover, self.whole()))
            self._shares[kind] = np.where(np.isnan(found), at_centres, found)
        return self._shares[kind]

    def evaluate(self, key: Key, tree: Node, points: Points, time: float = 0) -> np.ndarray:
        try:
            return points.values(tree, time)
        except ValueError as error:
            raise refusal(self.case, key, str(error)) from None

    def wall_at(self, indices: np.ndarray, side: int | None) -> np.ndarray:
        """Return the kind of wall on this side of each cell; with no side, the hole that holds it.

        Where there is none, -1.
        """
        found = np.full(indices.shape[1], -1, np.int32)
        for kind, wall in enumerate(self.walls):
            if wall.side == side and wall.where is None:
                found[:] = kind
            elif wall.side == side and wall.where is not None:
                points = self.points(indices, side)
                found[self.evaluate((*wall.key, "where"), wall.where, points) != 0] = kind
        if side is not None and self.conventions.splits_faces:
            self._open_mirrors(found, indices, side)
        return found

    def _open_mirrors(self, found: np.ndarray, indices: np.ndarray, side: int) -> None:
        """Give a mirror's face to a patch of flux that covers any of it, as mirrors cannot emit."""
        is_mirror = self.specularity[found] == 1
        points = self.points(indices, side)
        for kind, wall in enumerate(self.walls):
            if wall.side == side and wall.law.covers_parts_of_faces and is_mirror.any():
                found[is_mirror & (self.shares(kind).reshape(points.shape)[points.indices] > 0)] = (
                    kind
                )

    def region_at(self, indices: np.ndarray, sites: np.ndarray | None = None) -> np.ndarray:
        """Return the medium at cells' centres or other sites: 0 for the base, then the regions."""
        found, points = np.zeros(indices.shape[1], np.int8), self.points(indices, sites=sites)
        for n, shape in enumerate(self.regions):
            found[self.evaluate(("regions", n, "where"), shape, points) != 0] = n + 1
        return found

    def filled_by(self, medium: int, among: Sequence[int] | None = None) -> Node:
        """Return a formula that is true where a medium lies, if only some can be met there."""
        places = [number(1), *self.regions]
        later = (apply("not", places[n]) for n in among or range(len(places)) if n > medium)
        own = number(1) if among and medium == among[0] else places[medium]
        return apply("and", number(1), own, *later)

    def keys(self, indices: np.ndarray, media: np.ndarray) -> np.ndarray:
        """Return a number for what a medium has of a cell, on which all ranks agree."""
        return np.ravel_multi_index((*indices, media), (*self.cells, len(self.is_fourier)))

    def media_of(self, keys: np.ndarray) -> np.ndarray:
        return keys % len(self.is_fourier)

    def indices_of(self, keys: np.ndarray) -> np.ndarray:
        return np.array(np.unravel_index(keys // len(self.is_fourier), self.cells))

    def place(self, cell: np.ndarray) -> str:
        """Describe where a cell's centre is."""
        return ", ".join(f"{AXES[a]} = {self.centres(a, i):.4g} m" for a, i in enumerate(cell))

    def wrap(self, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the cells that indices beyond periodic sides stand for, and their offsets in K."""
        cells = np.array(self.cells)[:, None]
        periods = np.where(self.periodic[:, None], indices // cells, 0)
        return indices - periods * cells, (self.gradient * self.size) @ periods
