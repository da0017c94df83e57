"""Narrow bins of temperature, in each of which a medium's scattering is one class of the kernel."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pardist._parallel.team import Team
from pardist._physics.arithmetic import inverse
from pardist._physics.bands import Bands
from pardist._physics.media import Medium
from pardist._physics.scattering import Scattering
from pardist._physics.warming import BIN_WIDTH


class Scatterer(NamedTuple):
    """A medium at one temperature."""

    bands: Bands
    scattering: Scattering


def binned(kelvin: np.ndarray, reference: float) -> np.ndarray:
    """Return the bin of each temperature. The reference lies in the middle of bin 0."""
    return np.rint(np.log(kelvin / reference) / BIN_WIDTH).astype(int)


class Bins:
    """The bins of a block's rows, and the temperatures that they stand for. All ranks make one.

    A bin stands for the mean of its cells, so an even temperature is met exactly. A face lies
    between the bins on its two sides, so it is counted in half bins.

    Attributes:
        of_row: The bin of each row of a distribution.
    """

    def __init__(
        self,
        of_row: np.ndarray,
        media: list[Medium],
        medium: np.ndarray,
        kelvin: np.ndarray,
        reference: float,
        space: Team,
    ) -> None:
        """`medium` and `kelvin` are those of the block's own cells, which are the first rows."""
        self.of_row = of_row
        self._media = media
        ends = space.allgather((of_row.min(initial=0), of_row.max(initial=0)))
        self._first = int(np.min(ends))
        count = int(np.ptp(ends)) + 1
        place = medium.astype(int) * count + of_row[: len(kelvin)] - self._first

        def total(values: np.ndarray) -> np.ndarray:
            sums = np.bincount(place, values, len(media) * count).astype(float)
            return space.sum(sums).reshape(len(media), count)

        cells = total(np.ones(len(kelvin)))
        middles = reference * np.exp(BIN_WIDTH * (self._first + np.arange(count)))
        self._kelvin = np.where(cells > 0, total(kelvin) * inverse(cells), middles)
        self._scatterers: dict[tuple[int, int], Scatterer] = {}

    def scatterer(self, number: int, half_bin: int) -> Scatterer:
        """Return a medium as it scatters in a half bin."""
        medium = self._media[number]
        if (warming := medium.warming) is None:
            return Scatterer(medium.bands, medium.bands.scattering)
        if (number, half_bin) not in self._scatterers:
            below_and_above = np.array([half_bin // 2, (half_bin + 1) // 2])
            kelvin = self._kelvin[number, below_and_above - self._first].mean()
            bands = warming.bands(kelvin)
            scattering = replace(
                bands.scattering, secants=warming.secants(kelvin), tangents=warming.tangents(kelvin)
            )
            self._scatterers[number, half_bin] = Scatterer(bands, scattering)
        return self._scatterers[number, half_bin]
