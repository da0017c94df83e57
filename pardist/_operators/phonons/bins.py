"""Narrow bins of temperature, in each of which a medium's scattering is one class of the kernel."""

import numpy as np

from pardist._parallel.team import Team
from pardist._physics.bands import Bands
from pardist._physics.media import Medium
from pardist._physics.warming import BIN_WIDTH

State = tuple[Bands, np.ndarray | float, np.ndarray | float]  # the bands, their chords and slopes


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
        self.of_row, self._media = of_row, media
        ends = space.allgather((of_row.min(initial=0), of_row.max(initial=0)))
        self._first, count = int(np.min(ends)), int(np.ptp(ends)) + 1
        place = medium.astype(int) * count + of_row[: len(kelvin)] - self._first
        sums, cells = (
            space.sum(np.bincount(place, own, len(media) * count).astype(float)).reshape(-1, count)
            for own in (kelvin, None)
        )
        middles = reference * np.exp(BIN_WIDTH * (self._first + np.arange(count)))
        self._kelvin = np.where(cells > 0, sums / np.maximum(cells, 1), middles)
        self._states: dict[tuple[int, int], State] = {}

    def state(self, number: int, half_bin: int) -> State:
        """Return a medium as it scatters in a half bin."""
        medium = self._media[number]
        if (warming := medium.warming) is None:
            return medium.bands, 1.0, 1.0
        if (number, half_bin) not in self._states:
            around = np.array([half_bin // 2, -(-half_bin // 2)]) - self._first
            kelvin = self._kelvin[number, around].mean()
            found = warming.bands(kelvin), warming.chords(kelvin), warming.slopes(kelvin)
            self._states[number, half_bin] = found
        return self._states[number, half_bin]
