"""The grid, its holes and its walls. It answers for any cells, and stores none."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pardist._case.expressions import Expression, Points
from pardist._case.schema import Case, refusal
from pardist._case.sections import SIDES
from pardist._errors import Key


@dataclass(frozen=True)
class Wall:
    """A hole, a side or a patch of a side."""

    key: Key
    type: str
    side: int | None  # 2 * axis, plus one at the far end; None for a hole
    where: Expression | None
    value: Expression | None  # the temperature or the flux
    specularity: float

    @property
    def value_key(self) -> Key:
        return (*self.key, "temperature" if self.type == "isothermal" else "flux")


class Geometry:
    """Cells are named by (axis, cell) arrays of grid indices."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.cells = tuple(case.domain.cells)
        self.dimensions = len(self.cells)
        self.file_shape = (1, 1, *self.cells[::-1])[-3:]  # (z, y, x)
        self.size = np.array(case.domain.size)
        self.spacing = self.size / self.cells
        self.cell_volume = float(self.spacing.prod())
        self.sides = SIDES[: 2 * self.dimensions]
        self.side_areas = np.repeat(self.size.prod() / self.size, 2)
        low_sides = [case.boundaries.of(side)[0] for side in self.sides[::2]]
        self.periodic = np.array([side.type == "periodic" for side in low_sides])
        self.gradient = np.array([side.temperature_gradient or 0.0 for side in low_sides])
        self.walls = list(self._walls())

    def _walls(self) -> Iterator[Wall]:
        for index, hole in enumerate(self.case.domain.holes):
            key: Key = ("domain", "holes", index)
            yield Wall(key, "adiabatic", None, hole.where, None, hole.specularity)
        sides = self.case.boundaries
        for side, name in enumerate(self.sides):
            for index, c in enumerate(sides.of(name)):
                if c.type != "periodic":
                    key = ("boundaries", sides.key_of(name), index)
                    value = c.temperature or c.flux
                    yield Wall(key, c.type, side, c.where, value, c.specularity or 0.0)

    def centres(self, axis: int) -> np.ndarray:
        return (np.arange(self.cells[axis]) + 0.5) * self.spacing[axis]

    def side_cells(self, side: int) -> np.ndarray:
        axis, end = divmod(side, 2)
        shape = [1 if a == axis else n for a, n in enumerate(self.cells)]
        indices = np.indices(shape).reshape(self.dimensions, -1)
        indices[axis] = end * (self.cells[axis] - 1)
        return indices

    def points(self, indices: np.ndarray, side: int | None = None) -> Points:
        """The centres of cells or, with a side, of their faces on that side."""
        coordinates = (indices + 0.5) * self.spacing[:, None]
        indices, shape = indices.copy(), list(self.cells)
        if side is not None:
            axis, end = divmod(side, 2)
            coordinates[axis], indices[axis], shape[axis] = end * self.size[axis], 0, 1
        return Points(tuple(coordinates), tuple(indices), tuple(shape))

    def evaluate(self, key: Key, value: Expression, points: Points, time: float = 0) -> np.ndarray:
        try:
            return points.values(value.tree, time)
        except ValueError as error:
            raise refusal(self.case, key, str(error)) from None

    def wall_at(self, indices: np.ndarray, side: int | None) -> np.ndarray:
        """Which of `walls` lies on this side of each cell, or with no side, which hole holds it.

        Where there is none, -1.
        """
        found = np.full(indices.shape[1], -1, np.int32)
        for number, wall in enumerate(self.walls):
            if wall.side == side and wall.where is None:
                found[:] = number
            elif wall.side == side and wall.where is not None:
                points = self.points(indices, side)
                found[self.evaluate((*wall.key, "where"), wall.where, points) != 0] = number
        return found

    def is_material(self, indices: np.ndarray) -> np.ndarray:
        return self.wall_at(indices, None) < 0

    def wrap(self, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cells that indices beyond periodic sides stand for, and how much warmer they are."""
        cells = np.array(self.cells)[:, None]
        periods = np.where(self.periodic[:, None], indices // cells, 0)
        return indices - periods * cells, (self.gradient * self.size) @ periods
