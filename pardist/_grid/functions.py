"""Python functions that need all their points at once, such as `g / g.sum()` or noise.

A function that acts point by point is averaged like a formula, from any points in any batches. Any
other is called with the centres of all its cells or faces, and then read like an array.
"""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from pardist._case.expressions import Expression
from pardist._case.formula import AXES, leaf, variable
from pardist._case.leaves import CellArray, call_function, same_values
from pardist._case.schema import Case, refusal
from pardist._case.section import with_values
from pardist._errors import Key
from pardist._grid.cut_cells import cut_by_holes
from pardist._grid.geometry import Geometry

_MOST_CELLS = 1 << 17  # that a function is tried on; each rank does it, so a large grid is sampled
_TIMES, _CELLS_IN_TIME = 65, 48  # the trials of a function of time, which may act only for a while
_OFF_CENTRE = 0.499  # of a cell: the farthest that averaging strays


def with_tabulated_functions(case: Case) -> Case:
    """Return the case with each function that does not act point by point turned into a table."""
    for is_shape in (True, False):  # the shapes tell which cells the others are for
        functions = {
            key: value
            for key, value in case.expressions()
            if value.tree.is_sampled and (key[-1] == "where") == is_shape
        }
        if functions:
            geometry = Geometry(case)
            tables = {key: _Table(geometry, key, value) for key, value in functions.items()}
            changed = {key: t.expression() for key, t in tables.items() if not t.is_pointwise()}
            case = with_values(case, changed)
    return case


class _Table:
    """The values of one function on the whole grid, or on each side that it holds for."""

    def __init__(self, geometry: Geometry, key: Key, value: Expression) -> None:
        self._geometry = geometry
        self._key = key
        self._value = value
        self._function, self._names = value.tree.value.function, value.tree.value.names
        # The sides that it holds for, or None for the volume; and the kind of its wall on each.
        self._walls: dict[int | None, int | None] = {
            wall.side: kind
            for kind, wall in enumerate(geometry.walls)
            if wall.side is not None and wall.key == key[: len(wall.key)]
        }
        if not self._walls:
            probe = geometry.case.output.probes[str(key[-2])] if key[-1] == "weight" else None
            side = getattr(probe, "side", None)
            self._walls = {geometry.sides.index(side) if side else None: None}
        self._cells: dict[int | None, np.ndarray] = {}
        self._latest: dict[int | None, tuple[float, np.ndarray]] = {}

    def is_pointwise(self) -> bool:
        """Tell whether it gives the same values in any batch, and has values off the centres."""
        duration = self._geometry.kind.duration if "t" in self._names else 0.0
        try:
            for side in self._walls:
                cells = self._points_of(side, _MOST_CELLS)
                first = self._call(cells, side, 0.0)
                if np.prod(self._geometry.cells) <= _MOST_CELLS:  # noise is then drawn only once
                    self._cells[side], self._latest[side] = cells, (0.0, first)
                few = cells[:, :: 1 + cells.shape[1] // _CELLS_IN_TIME]
                times = np.linspace(0, duration, _TIMES if duration else 1)[1:]
                trials = [(cells, 0.0, first), *((few, t, self._call(few, side, t)) for t in times)]
                if not all(self._repeats(some, side, t, values) for some, t, values in trials):
                    return False
                for shift in (-_OFF_CENTRE, _OFF_CENTRE):
                    self._call(few, side, 0.0, shift)
        except Exception:  # a function may object to other points in any way
            return False
        return True

    def expression(self) -> Expression:
        """Return it as an array that may depend on the time, and on which end of an axis it is."""
        side = next(iter(self._walls))
        names = [AXES[side // 2]] if side is not None and len(self._walls) > 1 else []
        if "t" in self._names:
            names.append("t")
        tabulated = copy.copy(self._value)
        tabulated.tree = leaf(CellArray(self._look_up), *map(variable, names))
        return tabulated

    def _look_up(self, *arguments: Any) -> np.ndarray:
        is_far_end = len(self._walls) > 1 and np.any(arguments[0])
        side = list(self._walls)[-1 if is_far_end else 0]
        time = float(np.max(arguments[-1], initial=0)) if "t" in self._names else 0.0
        if side not in self._cells:
            self._cells[side] = self._points_of(side, None)
        cells = self._cells[side]
        if self._latest.get(side, (None,))[0] != time:
            try:
                self._latest[side] = time, self._call(cells, side, time)
            except ValueError as error:
                raise refusal(self._geometry.case, self._key, str(error)) from None
        points, values = self._geometry.points(cells, side), self._latest[side][1]
        table = np.full(points.shape, values.mean() if values.size else 0.0)  # the mean, in holes
        table[points.indices] = values
        return table.T

    def _points_of(self, side: int | None, most: int | None) -> np.ndarray:
        """Return the cells that it is for, with the longest axis slowest; or an even sample."""
        geometry, wall = self._geometry, self._walls[side]
        if side is None:
            order = np.argsort(geometry.cells, kind="stable")[::-1]
            count, shape = int(np.prod(geometry.cells)), np.take(geometry.cells, order)
            places = np.linspace(0, count - 1, min(count, most or count)).round().astype(int)
            cells = np.array(np.unravel_index(places, shape))[np.argsort(order)]
        else:
            cells = geometry.side_cells(side)
            cells = cells[:, np.lexsort(cells[np.argsort(geometry.cells, kind="stable")])]
        if self._key[-1] == "where":
            return cells
        is_used = cut_by_holes(geometry, cells).medium >= 0
        if wall is not None:
            is_own = geometry.walls.at(cells, side) == wall
            if geometry.walls[wall].law.covers_parts_of_faces:
                is_own |= geometry.walls.shares_at(wall, cells) > 0
            is_used &= is_own
        return cells[:, is_used]

    def _repeats(
        self, cells: np.ndarray, side: int | None, time: float, values: np.ndarray
    ) -> bool:
        """Tell whether it gives these finite values again, in parts and backwards."""
        parts = np.array_split(np.arange(len(values))[::-1], min(3, max(1, len(values))))
        return bool(np.isfinite(values).all()) and all(
            same_values(self._call(cells[:, part], side, time), values[part]) for part in parts
        )

    def _call(self, cells: np.ndarray, side: int | None, time: float, shift: float = 0) -> Any:
        geometry = self._geometry
        widths = np.array([w[i] for w, i in zip(geometry.widths, cells, strict=True)])
        sites = np.array(geometry.points(cells).coordinates) + shift * widths
        known = dict(zip(AXES, geometry.points(cells, side, sites).coordinates, strict=False))
        function: Callable[..., Any] = self._function
        arguments = {name: known.get(name, np.float64(time)) for name in self._names}
        return call_function(function, arguments, cells.shape[1])
