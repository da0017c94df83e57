"""The solids of which boxes, cylinders and spheres are made."""

from collections.abc import Sequence

import numpy as np

from pardist._grid.crossings import Crossings
from pardist._grid.solids.solid import Primitive


class Slab(Primitive):
    """All that lies between two planes across an axis."""

    is_blocky = True

    def __init__(self, axis: int, ends: Sequence[float]) -> None:
        self.axes = [axis]
        self.extent = np.array(ends)[:, None]
        self._first, self._last = ends

    def holds(self, points: np.ndarray) -> np.ndarray:
        return (self._first <= points[0]) & (points[0] <= self._last)

    def covers(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        surely = self.holds(low) & self.holds(high)
        return surely, surely | ((high[0] > self._first) & (low[0] < self._last))

    def meetings(self, start: np.ndarray, along: int, length: np.ndarray) -> Crossings:
        distances = self.extent - start
        return Crossings(np.tile(np.arange(len(length)), 2), distances.ravel())

    def flat_edges(self, along: int, cell: np.ndarray) -> np.ndarray:
        return self.extent.ravel()


class Ellipsoid(Primitive):
    """An ellipse or an ellipsoid, whose own axes are some of the domain's."""

    def __init__(self, axes: list[int], centre: Sequence[float], radii: Sequence[float]) -> None:
        self.axes = axes
        self._centre = np.array(centre)[:, None]
        self._radii = np.resize(radii, (len(axes), 1))
        self.extent = np.hstack([self._centre - self._radii, self._centre + self._radii]).T

    def holds(self, points: np.ndarray) -> np.ndarray:
        return (self._on_unit_sphere(points) ** 2).sum(axis=0) < 1

    def covers(self, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        is_high_farther = high - self._centre > self._centre - low
        farthest = np.where(is_high_farther, high, low)
        return self.holds(farthest), self.holds(np.clip(self._centre, low, high))

    def meetings(self, start: np.ndarray, along: int, length: np.ndarray) -> Crossings:
        across = np.delete(self._on_unit_sphere(start), along, axis=0)
        squared_half_chord = 1 - (across**2).sum(axis=0)
        line = np.flatnonzero(squared_half_chord > 0)
        half_chord = self._radii[along] * np.sqrt(squared_half_chord[line])
        to_middle = self._centre[along] - start[along, line]
        distances = np.concatenate([to_middle - half_chord, to_middle + half_chord])
        return Crossings(np.tile(line, 2), distances)

    def _on_unit_sphere(self, points: np.ndarray) -> np.ndarray:
        return (points - self._centre) / self._radii
