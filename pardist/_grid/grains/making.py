"""From a region's section to its grains, which are made once for all that ask."""

import base64
import functools

import numpy as np

from pardist._case import regions as sections
from pardist._case.formula import AXES, evaluate
from pardist._case.images import INLINE
from pardist._case.schema import Case, origin_of, refusal
from pardist._errors import Key
from pardist._grid.grains.colour_map import ColourMap
from pardist._grid.grains.grains import Grains
from pardist._grid.grains.voronoi import Voronoi
from pardist._grid.shapes import Placed
from pardist._grid.solids.files import ShapeFault, contents_of

_DRAWN_AT_ONCE, _MOST_DRAWS = 1 << 15, 200
_Box = tuple[tuple[float, ...], tuple[bool, ...], float]  # its size, its periodic axes and a cell


def grains_of(
    case: Case, key: Key, section: sections.Grains, region: Placed, periodic: np.ndarray
) -> Grains:
    """Return the grains of a region, whose section has that key."""
    size = np.array(case.domain.size)
    box = tuple(size.tolist()), tuple(periodic.tolist()), float((size / case.domain.cells).max())
    try:
        if section.image:
            return _of_picture(_contents(case, section.image), box)
        points = np.array(section.points) if section.points else _drawn(section, region, size)
        return _around(points.tobytes(), points.shape[1], box)
    except ShapeFault as fault:
        raise refusal(case, (*key, *fault.key), str(fault)) from None


@functools.lru_cache(4)
def _around(points: bytes, axes: int, box: _Box) -> Voronoi:
    size, periodic, cell = box
    places = np.frombuffer(points).reshape(-1, axes)
    if np.abs(places).max() > 100 * max(size):
        raise ShapeFault(("points",), "lie far outside the domain; check their units")
    return Voronoi(places, np.array(size[:axes]), np.array(periodic[:axes]), cell)


@functools.lru_cache(4)
def _of_picture(contents: bytes, box: _Box) -> ColourMap:
    size, periodic, cell = box
    return ColourMap(contents, np.array(size[:2]), np.array(periodic[:2]), cell)


def _contents(case: Case, image: str) -> bytes:
    if image.startswith(INLINE):
        return base64.b64decode(image.removeprefix(INLINE))
    try:
        return contents_of(origin_of(case).locate(image))
    except ShapeFault as fault:
        raise ShapeFault(("image",), str(fault)) from None


def _drawn(section: sections.Grains, region: Placed, size: np.ndarray) -> np.ndarray:
    """Return (grain, axis) points that lie evenly at random within a region."""
    assert section.count
    if region.inside.is_tabulated:
        raise ShapeFault(("count",), "cannot be drawn within an array; give `points`")
    random = np.random.default_rng(section.seed or 0)
    low, high = region.extent.clip(0, size)
    points = np.empty((0, len(size)))
    for _ in range(_MOST_DRAWS):
        drawn = low + (high - low) * random.random((_DRAWN_AT_ONCE, len(size)))
        holds = evaluate(region.inside, dict(zip(AXES, drawn.T, strict=False)))
        points = np.vstack([points, drawn[np.broadcast_to(holds, len(drawn)) != 0]])
        if len(points) >= section.count:
            return points[: section.count]
    raise ShapeFault(("count",), "cannot be drawn within so small a region; use a `box`")
