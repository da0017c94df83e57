"""A box in three dimensions, seen from above one corner, with that corner cut away.

The viewer stands at high x and z and at low y. The three faces that the cut lays open fill just the
outline of what was taken, so they are drawn over the three outer ones.
"""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes

from pardist._case.formula import AXES
from pardist._plots.fills import fills
from pardist._plots.style import Units

_VIEW = np.array([[0.87, 0.5, 0.0], [-0.22, 0.38, 0.9]])  # (across or up the page, axis)
_SHADES = 0.8, 0.92, 1.0  # of the faces across each axis
_NEAR_END = 1, 0, 1  # of each axis
_THINNEST = 0.25  # of the longest side: a shorter one is stretched to that
_SAMPLES = 300  # along each side of a face


def draw_cut_away(
    ax: Axes,
    size: np.ndarray,
    cut: np.ndarray,
    regions_at: Callable[[np.ndarray], np.ndarray],
    units: Units,
) -> np.ndarray:
    """Draw a box that is cut at some place, and return the regions that show."""
    stretch = np.maximum(size, _THINNEST * size.max()) / size / size.max()
    view, near = _VIEW * stretch, size * _NEAR_END
    shown = []
    for layer, (far, planes) in enumerate(((size - near, near), (cut, cut))):
        for axis in range(3):
            corners, regions = _face(
                axis, planes[axis], np.sort([far, near], axis=0), size, regions_at
            )
            across, up = np.tensordot(view, corners, 1)
            ax.pcolormesh(across, up, fills(regions) * _SHADES[axis], rasterized=True, zorder=layer)
            rim = [0, 0, -1, -1, 0], [0, -1, -1, 0, 0]
            ax.plot(across[rim], up[rim], color="0.25", linewidth=0.5, zorder=layer + 0.5)
            shown.append(regions.ravel())
    # Each length stands beside an edge of the outline.
    middles = np.array([[0.5, 0, 0], [1, 0.5, 0], [0, 0, 0.5]]) * size
    anchors = ("right", "top"), ("left", "top"), ("right", "center")
    for name, length, middle, (sideways, upwards) in zip(AXES, size, middles, anchors, strict=True):
        text = f" ${name}$: {units.quantity(length, 'm', length)} "
        ax.annotate(text, view @ middle, ha=sideways, va=upwards, size=8)
    ax.set_aspect("equal")
    ax.set_axis_off()
    return np.concatenate(shown)


def _face(
    axis: int,
    place: float,
    box: np.ndarray,
    size: np.ndarray,
    regions_at: Callable[[np.ndarray], np.ndarray],
) -> tuple[np.ndarray, np.ndarray]:
    """Return the (axis, i, j) corners of the pixels of a plane within a box, and their regions."""
    along = [np.linspace(low, high, _SAMPLES + 1) for low, high in box.T]
    along[axis] = np.array([place])
    corners = np.array(np.meshgrid(*along, indexing="ij")).squeeze(1 + axis)
    centres = (corners[:, :-1, :-1] + corners[:, 1:, 1:]) / 2
    sites = centres.reshape(3, -1).clip(1e-6 * size[:, None], (1 - 1e-6) * size[:, None])
    return corners, regions_at(sites).reshape(_SAMPLES, _SAMPLES)
