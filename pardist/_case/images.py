"""Image files as shades of gray, and the shade that parts dark from light."""

import base64
import io
import warnings
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

INLINE = "data:image/png;base64,"  # how a result's case holds a picture
_MOST_PIXELS = 1 << 25
_PHOTOMETRIC = 262  # the tag of a TIFF that is 0 if white is zero
_BLANK = 0.1  # the contrast below which a picture on white shows nothing
_LEVELS = 4096  # of a 16-bit picture's histogram
_EDGE = 3  # times the usual spread among neighbouring pixels
_VALLEY = 0.4  # of a peak's height: how far the histogram falls between two shades that differ
_PURE, _OVERLAY_WEIGHT = 0.02, 0.1  # pure black or white is more likely a label than the sample


@dataclass(frozen=True)
class Image:
    """A picture's shades by (row, column), from 0 for black up to `white`."""

    shades: np.ndarray
    white: float
    png: bytes  # which gives the same shades again

    @classmethod
    def read(cls, contents: bytes, *, is_stored: bool = False, by_shade: bool = False) -> Self:
        """Decode a file. White shapes on a clear ground count as dark, unless taken `by_shade`."""
        from PIL import ExifTags, ImageOps
        from PIL import Image as Pillow

        with warnings.catch_warnings(action="ignore"):
            _admit_big_endian_inverted_tiffs()
            file = Pillow.open(io.BytesIO(contents), formats=["PNG", "TIFF", "JPEG"])
            if file.width * file.height > _MOST_PIXELS:
                raise ValueError(f"it has over the limit of {_MOST_PIXELS} pixels")
            is_inverted = file.format == "TIFF" and file.getexif().get(_PHOTOMETRIC) == 0
            is_turned = not is_stored and file.getexif().get(ExifTags.Base.Orientation, 1) != 1
            is_plain = file.format == "PNG" and not is_turned
            image = ImageOps.exif_transpose(file) if is_turned else file
            is_deep = image.mode.startswith(("I", "F"))
            shades = np.asarray(
                image if is_deep else image.convert("RGBA").convert("LA"), np.float32
            )
        white = 65535 if is_deep else 255
        if not np.isfinite(shades).all():
            raise ValueError("it has pixels that are not numbers")
        if not is_deep:
            gray, opacity = shades[..., 0], shades[..., 1]
            shades = 255 - (255 - gray) * opacity / 255  # as on white paper
            if not is_stored and np.ptp(shades) < _BLANK * np.ptp(opacity):
                shades, is_plain = opacity if by_shade else 255 - opacity, False
        elif image.mode == "F" or shades.min() < 0 or shades.max() > white:
            low, high = min(float(shades.min()), 0), max(float(shades.max()), 1)
            shades = ((shades.astype(float) - low) / (high - low) * white).astype(np.float32)
        if is_deep and is_inverted:  # Pillow turns over only those of up to 8 bits
            shades = white - shades
        if not is_plain:
            shades, stream = shades.round(), io.BytesIO()
            Pillow.fromarray(shades.astype(np.uint16 if is_deep else np.uint8)).save(stream, "PNG")
            contents = stream.getvalue()
        if not np.ptp(shades):
            raise ValueError("it is all of one shade")
        return cls(shades, white, contents)

    @classmethod
    def from_text(cls, text: str) -> Self:
        return cls.read(base64.b64decode(text.removeprefix(INLINE)), is_stored=True)

    def as_text(self) -> str:
        return INLINE + base64.b64encode(self.png).decode()

    def midrange(self) -> float:
        """Return the threshold halfway between the darkest pixel and the lightest."""
        return (float(self.shades.min()) + float(self.shades.max())) / 2 / self.white

    def threshold(self) -> float:
        """Return the threshold halfway between the two shades that cover most of the picture."""
        from scipy import ndimage

        spread = ndimage.morphological_gradient(self.shades, 3)
        noise, calm = float(np.median(spread)), ndimage.median_filter(self.shades, 3)
        # Edges, thin lines and letters are left out, unless the picture has nothing else.
        for shades in (calm[spread <= _EDGE * noise], self.shades.ravel()):
            if len(main := self._main_shades(shades, noise)) == 2:
                return sum(main) / 2 / self.white
        return self.midrange()

    def _main_shades(self, shades: np.ndarray, noise: float) -> list[float]:
        """Return the medians under the two peaks of the histogram that hold most pixels."""
        from scipy import ndimage, signal

        step = max(1, (self.white + 1) / _LEVELS)
        levels = (shades / step).astype(int) + 1
        counts = np.bincount(levels, minlength=int(self.white / step) + 3).astype(float)
        counts = ndimage.gaussian_filter1d(counts, max(1, noise / step / 4), mode="constant")
        peaks, found = signal.find_peaks(np.pad(counts, 1), prominence=0)
        peaks = peaks[found["prominences"] >= _VALLEY * counts[peaks - 1]] - 1
        valleys = [a + counts[a:b].argmin() for a, b in pairwise(peaks)]
        peak_of = np.searchsorted(valleys, levels)
        is_pure = np.abs((peaks - 1) * step / self.white - 0.5) > 0.5 - _PURE
        weights = np.bincount(peak_of, minlength=len(peaks)) * np.where(is_pure, _OVERLAY_WEIGHT, 1)
        return [
            float(np.median(shades[peak_of == n])) for n in np.argsort(-weights)[:2] if weights[n]
        ]


def _admit_big_endian_inverted_tiffs() -> None:
    """Let Pillow open a TIFF of 16 bits in which white is zero, in the byte order that it lacks."""
    from PIL.TiffImagePlugin import MM, OPEN_INFO

    OPEN_INFO.setdefault((MM, 0, (1,), 1, (16,), ()), ("I;16B", "I;16B"))
