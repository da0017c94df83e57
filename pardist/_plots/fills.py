"""The colours by which pictures tell regions apart."""

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.patches import Patch

from pardist._plots.outlines import HOLE_COLOUR
from pardist._plots.style import literal

# The base's comes first. They are light, so that lines show on them.
_COLOURS = (
    *("#fdf3d7", "#9ecae9", "#a8ddb0", "#f2a9c9", "#c5b3e6", "#fbb97d"),
    *("#e9e26b", "#7fcdc6", "#c9a68c", "#ef8a80", "#8f9fd9", "#9db36b"),
)


def fills(regions: np.ndarray) -> np.ndarray:
    """Return the red, green and blue of regions by their numbers, where -1 is a hole."""
    table = np.array([to_rgb(colour) for colour in (*_COLOURS, HOLE_COLOUR)])
    return table[np.where(regions < 0, -1, regions % len(_COLOURS))]


def keys_to(regions: np.ndarray, names: list[str]) -> dict[str, Patch]:
    """Return the legend's entries for the regions that show, as far as their colours differ."""
    shown = np.unique(regions[regions < len(_COLOURS)])
    return {
        "hole" if number < 0 else literal(names[number]): Patch(
            facecolor=colour, edgecolor="0.4", linewidth=0.4
        )
        for number, colour in zip(shown.tolist(), fills(shown), strict=True)
    }
