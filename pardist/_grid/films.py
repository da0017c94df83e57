"""Parts of cells that lie flat along one face, as a thin film or the rim of a gap does."""

import numpy as np

from pardist._grid.geometry import Geometry
from pardist._grid.open_fractions import OpenFractions
from pardist._physics.arithmetic import inverse

_MOST_OF_A_FACE = 0.9
_JUST_BEYOND = 2e-5  # of a cell: more than a part that is left out
_NARROW = 0.6  # of a cell: a curved gap that is narrower conducts some 2 % too well
_CURVED = 1e-3  # of a face


class FlatParts:
    """The parts that cover most of one face of their cell, and fill less than half of the cell.

    Attributes:
        chosen: Their places among all the parts.
        axis, end: Of that face.
        thickness: In widths of the cell.
    """

    def __init__(self, geometry: Geometry, cells: np.ndarray, parts: OpenFractions) -> None:
        closing = np.diff(parts.faces)[..., 0]
        covered = np.abs(closing).max(axis=1)
        thickness = parts.volume * inverse(covered)
        self.chosen = chosen = np.flatnonzero((covered > _MOST_OF_A_FACE) & (thickness < 0.5))
        self.thickness = thickness[chosen]
        self.axis = np.abs(closing[chosen]).argmax(axis=1)
        self._along = self.axis, np.arange(len(chosen))  # picks from (axis, part) values
        self.end = np.where(closing[chosen].T[self._along] > 0, 1, 0)
        self.is_curved = np.count_nonzero(np.abs(closing[chosen]) > _CURVED, axis=1) > 1
        self._geometry, self._cells, self._sites = geometry, cells[:, chosen], parts.site[chosen].T

    def to_middles(self) -> np.ndarray:
        """Return the way along its axis from each cell's centre to the middle of the part."""
        low, high = self._geometry.corners(self._cells)
        return (2 * self.end - 1) * (1 - self.thickness) / 2 * (high - low)[self._along]

    def zones_beyond(self, depth: np.ndarray | float) -> np.ndarray:
        """Return the zone at a depth, in cells, behind each face; -1 where there is none."""
        geometry = self._geometry
        beyond = self._cells.copy()
        beyond[self._along] += 2 * self.end - 1
        beyond, _ = geometry.wrap(beyond)
        inside = beyond.clip(0, np.array(geometry.cells)[:, None] - 1)
        low, high = (corner[self._along] for corner in geometry.corners(inside))
        sites = self._sites.copy()
        sites[self._along] = low + np.where(self.end, depth, 1 - depth) * (high - low)
        return np.where((beyond == inside).all(axis=0), geometry.zone_at(inside, sites), -1)


def film_offsets(
    geometry: Geometry, cells: np.ndarray, zone: np.ndarray, parts: OpenFractions
) -> np.ndarray:
    """Move the unknown of a film that obeys Fourier's law from the cell's centre into the film.

    Its medium does not go on beyond the face. So no next cell can tell its slope, by which it would
    be carried to the centre.
    """
    flat = FlatParts(geometry, cells, parts)
    of_flat = zone[flat.chosen]
    is_film = geometry.is_fourier[geometry.zones.medium[of_flat]]
    if is_film.any():
        is_film &= flat.zones_beyond(_JUST_BEYOND) != of_flat
    offsets = np.zeros(cells.shape[::-1])
    offsets[flat.chosen, flat.axis] = np.where(is_film, flat.to_middles(), 0)
    return offsets


def narrow_gaps(
    geometry: Geometry,
    cells: np.ndarray,
    medium: np.ndarray,
    parts: OpenFractions,
    is_poorer: np.ndarray,
) -> list[tuple[int, ...]]:
    """Return cells in which a curved gap, of a much poorer conductor, lies across a face.

    `is_poorer` tells of each (medium, other medium) whether it conducts much less.
    """
    flat = FlatParts(geometry, cells, parts)
    far_side = geometry.zones.medium[flat.zones_beyond(_NARROW - flat.thickness)]
    is_gap = flat.is_curved & (far_side >= 0) & is_poorer[medium[flat.chosen], far_side]
    return [tuple(cell) for cell in cells[:, flat.chosen[is_gap]].T.tolist()]
