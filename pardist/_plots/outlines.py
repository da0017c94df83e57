"""Holes and regions in their true shapes, which the stored case gives."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from pardist._case.boundaries import plain_sides
from pardist._case.domain import Shape
from pardist._case.expressions import Points
from pardist._case.formula import Node
from pardist._case.reader import load_case
from pardist._errors import InputError
from pardist._grid.geometry import Geometry
from pardist._grid.solids.solid import is_blocky

HOLE_COLOUR = "0.85"
_SAMPLES = 700
_LINE: dict[str, Any] = {"colors": "white", "linewidths": 0.6}


class Outlines:
    """The true outlines of holes and regions. Those of arrays or functions show by their cells."""

    def __init__(self, settings: dict[str, Any]) -> None:
        domain = settings["domain"]
        smooth = [hole for hole in domain["holes"] if hole["surface"] == "smooth"]
        self._holes = [shape for hole in smooth if (shape := _shape(settings, hole))]
        regions = [_shape(settings, region) for region in settings["regions"]]
        self._regions = [shape for shape in regions if shape] if all(regions) else []
        self._grains = _with_grains(settings)
        self._middle = np.array(domain["size"]) / 2

    def draw(
        self,
        ax: Axes,
        regions: np.ndarray,
        faces: tuple[np.ndarray, np.ndarray],
        plane: dict[int, float | None],
        unit: float,
    ) -> None:
        """Draw them. `plane` has None for the two axes shown, and the place on any other."""
        x, y = (np.linspace(along[0], along[-1], _SAMPLES) for along in faces)
        drawn = iter(np.reshape(np.meshgrid(x, y), (2, -1)) * unit)
        places = [plane.get(axis, middle) for axis, middle in enumerate(self._middle)]
        coordinates = [next(drawn) if p is None else np.full(_SAMPLES**2, p) for p in places]
        points = Points(tuple(coordinates), (), ())

        def holds(shape: Node) -> np.ndarray:
            return points.values(shape).reshape(_SAMPLES, _SAMPLES) != 0

        if all(map(is_blocky, self._regions)):
            ax.add_collection(LineCollection(steps(regions, *faces), **_LINE))
        else:
            covered = np.zeros((_SAMPLES, _SAMPLES), bool)
            for inside in map(holds, self._regions[::-1]):
                if np.ptp(1 * (inside & ~covered)):
                    ax.contour(x, y, 1.0 * (inside & ~covered), [0.5], **_LINE)
                covered |= inside
        if geometry := self._grains:
            sites = np.array(coordinates)
            medium = geometry.medium_beneath(np.zeros(sites.shape, int), sites)
            grain = geometry.grain_at(sites, medium).reshape(_SAMPLES, _SAMPLES).T
            edges = (np.linspace(along[0], along[-1], _SAMPLES + 1) for along in faces)
            ax.add_collection(LineCollection(steps(grain, *edges), **_LINE))
        if self._holes:
            in_hole = np.any([*map(holds, self._holes)], axis=0)
            ax.contourf(x, y, 1.0 * in_hole, [0.5, 2], colors=HOLE_COLOUR, zorder=3)


def _shape(settings: dict[str, Any], section: dict[str, Any]) -> Node | None:
    geometry = _geometry(settings, [_place(section) | {"material": {}}])
    return geometry.regions[0] if geometry else None


def _with_grains(settings: dict[str, Any]) -> Geometry | None:
    """Return a geometry that has the case's grains, if there are any."""
    if not any("grains" in region for region in settings["regions"]):
        return None
    filled = [region for region in settings["regions"] if "material" in region]
    return _geometry(settings, [_place(region) | {"material": {}} for region in filled])


def _place(section: dict[str, Any]) -> dict[str, Any]:
    return {key: section[key] for key in (*Shape.model_fields, "grains") if key in section}


def _geometry(settings: dict[str, Any], regions: list[dict[str, Any]]) -> Geometry | None:
    """Read shapes in a case of their own, as the rest of the stored one may not load."""
    case = {
        "parameters": settings["parameters"],
        "domain": {key: settings["domain"][key] for key in ("size", "cells")} | {"align": False},
        "material": {},
        "regions": regions,
        "boundaries": plain_sides(settings["boundaries"]),
        "run": {"mode": "steady"},
    }
    try:
        return Geometry(load_case(case))
    except InputError:
        return None


def steps(regions: np.ndarray, x: np.ndarray, y: np.ndarray) -> list[np.ndarray]:
    """Return the faces between cells of two labels that are not negative, as segments."""
    segments = []
    for cells, along, across, order in ((regions, x, y, 1), (regions.T, y, x, -1)):
        i, j = np.nonzero((cells[:-1] != cells[1:]) & (np.minimum(cells[:-1], cells[1:]) >= 0))
        ends = np.array([[along[i + 1], across[j]], [along[i + 1], across[j + 1]]])
        segments += list(ends.transpose(2, 0, 1)[..., ::order])
    return segments
