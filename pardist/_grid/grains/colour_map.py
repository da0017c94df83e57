"""Grains from a picture, in which each is a connected patch of one colour."""

import base64
import io
from typing import Any

import numpy as np

from pardist._case.images import INLINE
from pardist._case.regions import MAX_GRAINS
from pardist._grid.grains.grains import Grains, colours
from pardist._grid.pictures import Shading
from pardist._grid.solids.files import ShapeFault

MAX_PIXELS = 1 << 22
_KEY = ("image",)
_NEAR = 0.3  # of a usual grain's width: the most within which grains count as near


class ColourMap(Grains):
    """A map that is stretched over x and y. Patches go on across periodic sides."""

    def __init__(
        self, contents: bytes, size: np.ndarray, periodic: np.ndarray, cell: float
    ) -> None:
        """Grains that come within the width of a `cell` are near."""
        self._contents, self._size = contents, size
        self._grain = _patches(_pixels(contents), periodic)  # by (x, y)
        self.count = int(self._grain.max()) + 1
        if self.count > MAX_GRAINS:
            message = f"has {self.count} patches of one colour, over the limit of {MAX_GRAINS}"
            raise ShapeFault(_KEY, f"{message}; fill each grain with one flat colour")
        per_pixel = size / self._grain.shape
        reach = min(cell, _NEAR * np.sqrt(size.prod() / self.count))
        near = _near_pairs(self._grain, np.ceil(reach / per_pixel).astype(int), periodic)
        colour = colours(near, self.count)[self._grain]
        # Each shape holds all later ones, so that their edges leave no gaps.
        self.shapes = [
            Shading((colour >= each).astype(np.float32)).darker_than_half(size)
            for each in range(1, colour.max() + 1)
        ]

    def at(self, points: np.ndarray) -> np.ndarray:
        counts = np.array(self._grain.shape)[:, None]
        pixels = (points[:2] / self._size[:, None] * counts).astype(int)
        return self._grain[*pixels.clip(0, counts - 1)]

    def stored(self) -> dict[str, Any]:
        return {"image": INLINE + base64.b64encode(self._contents).decode()}


def _pixels(contents: bytes) -> np.ndarray:
    """Return a number for the colour of each (x, y) pixel, with y upwards."""
    from PIL import Image, ImageOps

    try:
        file = Image.open(io.BytesIO(contents), formats=["PNG", "TIFF"])
        if file.width * file.height > MAX_PIXELS:
            raise ShapeFault(_KEY, f"has over the limit of {MAX_PIXELS} pixels; shrink it")
        image: Any = ImageOps.exif_transpose(file)
        if image.mode.startswith(("I", "F")):
            return np.asarray(image)[::-1].T
        return np.array(image.convert("RGBA")).view(np.uint32)[::-1, :, 0].T
    except ShapeFault:
        raise
    except Exception:  # Pillow has errors of many kinds
        message = "is damaged, or is no PNG or TIFF; a JPEG blurs the colours"
        raise ShapeFault(_KEY, message) from None


def _patches(pixels: np.ndarray, periodic: np.ndarray) -> np.ndarray:
    """Number the sets of pixels that have one colour, and that join side by side."""
    from scipy import sparse

    number = np.arange(pixels.size, dtype=np.int32).reshape(pixels.shape)
    pairs = np.hstack([_pairs(number, step, periodic) for step in ((1, 0), (0, 1))])
    first, second = pixels.ravel()[pairs]
    pairs = pairs[:, first == second]
    graph = sparse.coo_array((np.ones(len(pairs[0]), bool), tuple(pairs)), (pixels.size,) * 2)
    return sparse.csgraph.connected_components(graph, directed=False)[1].reshape(pixels.shape)


def _near_pairs(grain: np.ndarray, reach: np.ndarray, periodic: np.ndarray) -> np.ndarray:
    """Return the (2, pair) grains that touch, or lie some (x, y) pixels apart."""
    near = []
    for x, y in {(1, 1), tuple(reach.tolist())}:
        for step in ((x, 0), (0, y), (x, y), (x, -y)):
            pairs = _pairs(grain, step, periodic)
            near.append(np.unique(pairs[:, pairs[0] != pairs[1]], axis=1))
    return np.hstack(near)


def _pairs(values: np.ndarray, step: tuple[int, int], periodic: np.ndarray) -> np.ndarray:
    """Return the (2, pair) values of all pixels that lie one step apart."""
    both = np.array([values, np.roll(values, step, (0, 1))])
    for axis in np.flatnonzero(~periodic).tolist():
        count = values.shape[axis]
        unwrapped = range(max(0, step[axis]), count + min(0, step[axis]))
        both = both.take(unwrapped, 1 + axis)
    return both.reshape(2, -1)
