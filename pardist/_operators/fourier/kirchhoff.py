"""Conductivities that follow the temperature, by Kirchhoff's potential U = integral of k dT.

The flux through a length of one medium is the drop of U over that length, however sharply k
changes on the way.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pardist._physics.curves import Curve, solve_rising
from pardist._physics.media import Medium, warming_places


class Conduction:
    """How some places conduct, each in one medium and along one direction."""

    def __init__(
        self, media: Sequence[Medium], fixed: np.ndarray, medium: np.ndarray, weights: np.ndarray
    ) -> None:
        """`fixed` has the (medium, axis) conductivities at the reference. The axes count by their
        (place, axis) `weights`."""
        self.at_reference = (fixed[medium] * weights).sum(axis=1)
        self._weights = weights
        self._curves = [
            (warming.conductivity, np.flatnonzero(places))
            for warming, places in warming_places(media, medium)
            if places.any()
        ]

    def conductivity(self, kelvin: np.ndarray) -> np.ndarray:
        return self._read(self.at_reference.copy(), Curve.__call__, kelvin)

    def potential(self, kelvin: np.ndarray) -> np.ndarray:
        return self._read(self.at_reference * kelvin, Curve.integral, kelvin)

    def mean(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Return the mean conductivity between two temperatures."""
        return self._read(self.at_reference.copy(), Curve.mean, start, end)

    def moved(self, kelvin: np.ndarray, gain: np.ndarray) -> np.ndarray:
        """Return the temperatures whose potentials are higher by a gain."""
        goal = self.potential(kelvin) + gain
        return solve_rising(lambda at: (self.potential(at) - goal, self.conductivity(at)), kelvin)

    def _read(
        self, values: np.ndarray, reading: Callable[..., np.ndarray], *kelvin: np.ndarray
    ) -> np.ndarray:
        """Overwrite values where the medium has a curve."""
        for curve, places in self._curves:
            weights = self._weights[places]
            by_axis = reading(curve, *(each[places] for each in kelvin))
            values[places] = (by_axis[:, : weights.shape[1]] * weights).sum(axis=1)
        return values
