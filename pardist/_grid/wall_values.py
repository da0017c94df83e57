"""The temperatures that the walls of a case impose at the start."""

import contextlib

import numpy as np

from pardist._case.schema import refusal
from pardist._errors import InputError, Key
from pardist._grid.geometry import Geometry

_MOST_SAMPLES = 1 << 16


def sink_temperatures(geometry: Geometry) -> list[float]:
    """Return the mean of each isothermal wall at t = 0, and refuse a patch that holds no face."""
    means = []
    for number, wall in enumerate(geometry.walls):
        if wall.side is None:
            means += _mean_in_hole(geometry, number) if wall.law.is_sink else []
            continue
        cells = geometry.side_cells(wall.side)
        cells = cells[:, geometry.walls.at(cells, wall.side) == number]
        counts_in_part = wall.law.covers_parts_of_faces and geometry.conventions.splits_faces
        if wall.where and not (
            cells.size or (counts_in_part and geometry.walls.shares(number).any())
        ):
            raise refusal(
                geometry.case,
                (*wall.key, "where"),
                f"holds at no face centre of {geometry.sides[wall.side]}, or later patches "
                "cover it; widen the patch or refine the grid",
            )
        if wall.law.is_sink and wall.value is not None and cells.size:
            points = geometry.points(cells, wall.side)
            means.append(geometry.evaluate(wall.value_key, wall.value.tree, points).mean())
    return means


def _mean_in_hole(geometry: Geometry, hole: int) -> list[float]:
    """Return about the temperature of a hole's wall, from a sample of the cells that it takes."""
    wall = geometry.walls[hole]
    assert wall.value is not None
    if wall.value.is_constant:
        return [wall.value.constant()]
    count = int(np.prod(geometry.cells))
    sample = np.linspace(0, count - 1, min(count, _MOST_SAMPLES)).astype(int)
    cells = np.array(np.unravel_index(sample, geometry.cells))
    is_taken = geometry.walls.at(cells, None) == hole
    points = geometry.points(cells[:, is_taken] if is_taken.any() else cells)
    with contextlib.suppress(InputError):  # it need hold only on the surface
        return [float(geometry.evaluate(wall.value_key, wall.value.tree, points).mean())]
    return []


def named_temperatures(geometry: Geometry) -> dict[Key, float]:
    """Return the mean of each temperature that a case names."""
    middle = (np.array(geometry.cells)[:, None] - 1) // 2
    means = {}
    for key, value in geometry.case.expressions():
        if key[-1] == "temperature":
            side = next((wall.side for wall in geometry.walls if wall.key == key[:-1]), None)
            points = geometry.points(middle if side is None else geometry.side_cells(side), side)
            with contextlib.suppress(InputError):  # it need hold only on its patch
                means[key] = float(geometry.evaluate(key, value.tree, points).mean())
    return means
