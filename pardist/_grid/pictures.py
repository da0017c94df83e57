"""A picture as a leaf of a formula. Its arguments are the shares of the way across it, and up."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np

from pardist._case.domain import Shape
from pardist._case.formula import AXES, Leaf, Node, Span, apply, leaf, number, variable
from pardist._case.images import INLINE, Image
from pardist._case.schema import Case, origin_of, refusal
from pardist._errors import Key


class Shading(Leaf):
    """A darkness by (x, y) pixel, which is linear between pixels."""

    is_ragged = True

    def __init__(self, darkness: np.ndarray) -> None:
        self._darkness = darkness
        dark_so_far = (darkness > 0.5).cumsum(0, np.int32).cumsum(1, np.int32)
        self._dark_before = np.pad(dark_so_far, (1, 0))

    def darker_than_half(self, size: np.ndarray) -> Node:
        """Return a formula for its dark part, when it is stretched over a box of some size."""
        shares = (apply("/", variable(AXES[axis]), number(size[axis])) for axis in (0, 1))
        return apply(">", leaf(self, *shares), number(0.5))

    def values(self, arguments: list[Any], known: Mapping[str, Any]) -> np.ndarray:
        from scipy import ndimage

        places = np.broadcast_arrays(*self._in_pixels(*arguments))
        flat = np.reshape(places, (2, -1))
        darkness = ndimage.map_coordinates(self._darkness, flat, float, order=1, mode="nearest")
        return darkness.reshape(places[0].shape)

    def bounds(self, arguments: list[Span]) -> Span:
        """The bounds tell only on which side of a half the darkness is."""
        across, up = np.reshape(np.broadcast_arrays(*arguments[0], *arguments[1]), (2, 2, -1))
        columns, rows = self._darkness.shape
        x, y = self._in_pixels(across, up)
        left, right = _pixels_around(x[0], x[1], columns)
        bottom, top = _pixels_around(y[0], y[1], rows)
        before = self._dark_before
        dark = before[right, top] - before[left, top] - before[right, bottom] + before[left, bottom]
        is_all_dark = dark == (right - left) * (top - bottom)
        # Between four pixels, the extremes lie at the corners of a box.
        corners = self.values([across[:, None], up], {}).reshape(4, -1)
        is_small = (right - left <= 2) & (top - bottom <= 2)
        least = np.where(is_small, corners.min(axis=0), is_all_dark)
        return least, np.where(is_small, corners.max(axis=0), dark > 0)

    def _in_pixels(self, across: Any, up: Any) -> tuple[np.ndarray, np.ndarray]:
        columns, rows = self._darkness.shape
        return across * columns - 0.5, up * rows - 0.5


class Picture(Shading):
    """A picture, whose darkness is a half at the threshold."""

    def __init__(self, image: Image, threshold: float | None) -> None:
        self._image = image
        self._threshold = image.threshold() if threshold is None else threshold
        shades = image.shades[::-1].T  # by (x, y), with y upwards
        edge = round(self._threshold * image.white, 9)
        super().__init__(0.5 + (edge - shades) / np.ptp(shades))

    @classmethod
    def of(cls, case: Case, key: Key, section: Shape) -> Self:
        """Read the picture of a hole or a region."""
        assert section.image
        if len(case.domain.size) < 2:
            raise refusal(case, (*key, "image"), "needs a 2D or 3D domain")
        is_inline = section.image.startswith(INLINE)
        path = "the image" if is_inline else origin_of(case).locate(section.image)
        try:
            if is_inline:
                image = Image.from_text(section.image)
            else:
                image = Image.read(Path(path).read_bytes(), by_shade=section.inside is not None)
            return cls(image, section.threshold)
        except Exception as error:  # Pillow has errors of many kinds
            cause = "it is damaged, or is no PNG, TIFF or JPEG"
            if isinstance(error, ValueError):
                cause = str(error)
            cause = getattr(error, "strerror", None) or cause
            raise refusal(case, (*key, "image"), f"cannot read {path}: {cause}") from None

    def stored(self) -> dict[str, Any]:
        return {"image": self._image.as_text(), "threshold": self._threshold}


def _pixels_around(
    first: np.ndarray, last: np.ndarray, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return the start and the stop of the pixels that act between two places."""
    start = np.floor(first).astype(int).clip(0, count - 1)
    return start, np.ceil(last).astype(int).clip(0, count - 1) + 1
