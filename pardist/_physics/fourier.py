"""A material that obeys Fourier's law. It has one temperature, and no directions."""

from dataclasses import dataclass, field, replace

import numpy as np

from pardist._physics.bands import Bands
from pardist._physics.media import Medium

_SPREADING = 12  # heat spreads over about a cell's width w in the time w^2 / (12 D)


@dataclass(frozen=True)
class FourierMedium(Medium):
    """A material that obeys Fourier's law, with these conductivities along x, y and z."""

    conductivities: np.ndarray = field(kw_only=True)
    has_flights = False

    def bulk_conductivities(self, space: str) -> np.ndarray:
        return self.conductivities

    def band_conductivities(self, space: str) -> np.ndarray:
        return self.conductivities[None]

    def as_solved(self) -> Medium:
        capacity = self.bands.capacity.sum(keepdims=True)
        return replace(self, bands=Bands(capacity, *np.zeros((4, 1))), spectrum=None)

    def crossing_time(self, widths: np.ndarray) -> float:
        rates = self.conductivities[: len(widths)] / widths**2 / self.bands.capacity.sum()
        return float(1 / (_SPREADING * rates.max()))

    def diffuses_across(self, width: float) -> bool:
        return True
