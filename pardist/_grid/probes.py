"""The cells that a probe reads, and their weights."""

import itertools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pardist._case.schema import refusal
from pardist._grid.cut_cells import cut_by_holes
from pardist._grid.geometry import Geometry
from pardist._grid.shared_cells import cut_by_regions
from pardist._grid.table import Table


@dataclass(frozen=True)
class Terms(Table):
    """The weights of cells in a probe. At a side, each is a part in what arrives at one face."""

    cells: np.ndarray  # (axis, term)
    zones: np.ndarray  # whose part of each cell is read
    weights: np.ndarray
    sides: np.ndarray  # or -1
    wall_cells: np.ndarray  # that have those faces

    @classmethod
    def inside(cls, cells: np.ndarray, zones: np.ndarray, weights: np.ndarray) -> Self:
        return cls(cells, zones, weights, np.full(len(weights), -1), cells)


class _Stencil:
    """The cells around a point, between whose centres it is interpolated.

    Attributes:
        low, fraction: By axis, the lower cell and the share of the way to the next.
        corners: (axis, cell): 1 where a cell is the upper one.
        cells, shifts: As `Grid.wrap` gives them.
    """

    def __init__(
        self, geometry: Geometry, point: np.ndarray, low: np.ndarray, fraction: np.ndarray
    ) -> None:
        self._geometry = geometry
        self._point = point
        self.low = low
        self.fraction = fraction
        self.corners = np.array(list(itertools.product((0, 1), repeat=len(low)))).T
        cells, self.shifts = geometry.wrap(low[:, None] + self.corners)
        self.cells = np.minimum(cells, np.array(geometry.cells)[:, None] - 1)
        self.zones = _zones(geometry, self.cells, point)

    def touching(self) -> np.ndarray:
        """Tell which of the cells hold the point, be it on a face."""
        geometry, touches = self._geometry, np.ones(len(self.zones), bool)
        for axis, position in enumerate(self._point):
            periods, index = np.divmod(self.low[axis] + self.corners[axis], geometry.cells[axis])
            centres = geometry.centres(axis, index) + periods * geometry.size[axis]
            touches &= np.abs(position - centres) <= geometry.widths[axis][index] * (0.5 + 1e-9)
        return touches

    def within(self, zone: int) -> "_Stencil":
        """Beside a flat interface, return the next one inwards, which extrapolates to the point."""
        geometry = self._geometry
        for axis, end in np.ndindex(geometry.dimensions, 2):
            low, fraction = self.low.copy(), self.fraction.copy()
            low[axis] += 1 if end else -1
            fills_that_end = ((self.zones == zone) == (self.corners[axis] == end)).all()
            if fills_that_end and 0 <= low[axis] < geometry.cells[axis] - 1:
                near, far = geometry.centres(axis, low[axis] + np.arange(2))
                fraction[axis] = (self._point[axis] - near) / (far - near)
                moved = _Stencil(geometry, self._point, low, fraction)
                if (moved.zones == zone).all():
                    return moved
        return self

    def weights(self, zone: int) -> np.ndarray:
        """Return those of the cells, of which only a zone's count."""
        fraction = self.fraction[:, None]
        weights = np.where(self.corners, fraction, 1 - fraction).prod(axis=0)
        weights[self.zones != zone] = 0
        return weights / weights.sum()


def probe_terms(geometry: Geometry, name: str) -> tuple[Terms, np.ndarray]:
    """Return the terms of a probe at a point, and the way over which an imposed gradient adds."""
    point = np.array(geometry.case.output.probes[name])
    located = [geometry.locate(axis, position) for axis, position in enumerate(point)]
    low, fraction = (np.array(column) for column in zip(*located, strict=True))
    side, nearness = _wall_beside(geometry, point)
    if side is not None:
        _level_at_mirrors(geometry, point, low, fraction)
        axis, end = divmod(side, 2)
        # The first cell stands for the way between it and the wall.
        fraction[axis] = end if geometry.cells[axis] > 1 else 0
    stencil = _Stencil(geometry, point, low, fraction)
    zone = stencil.zones[stencil.touching()].max(initial=-1)  # on an interface, the later wins
    if zone < 0:
        raise refusal(geometry.case, ("output", "probes", name), "lies inside a hole; move it")
    if (stencil.zones != zone).any():
        stencil.fraction = fraction.clip(0, 1)
        if side is None and (stencil.zones >= 0).all():
            stencil = stencil.within(zone)
    weights = stencil.weights(zone)
    whole = Terms.inside(stencil.cells, np.full(len(weights), zone), weights)[weights != 0]
    terms = [replace(whole, weights=whole.weights * (1 - nearness))]
    if side is not None:
        terms.append(towards_wall(geometry, replace(whole, weights=whole.weights * nearness), side))
    return Terms.joined(terms), stencil.shifts @ weights


def _level_at_mirrors(
    geometry: Geometry, point: np.ndarray, low: np.ndarray, fraction: np.ndarray
) -> None:
    """Extrapolate to a mirror by the squared distance, as the temperature has no slope there."""
    for axis in np.flatnonzero((fraction < 0) | (fraction > 1)).tolist():
        end = int(fraction[axis] > 1)
        if geometry.walls.least_specularity(2 * axis + end) == 1:
            places = np.append(geometry.centres(axis, low[axis] + np.arange(2)), point[axis])
            first, second, at_point = (places - end * geometry.size[axis]) ** 2
            fraction[axis] = (at_point - first) / (second - first)


def _wall_beside(geometry: Geometry, point: np.ndarray) -> tuple[int | None, float]:
    """Return the side that is nearer than the first centre, if any, and how near: 1 on the side."""
    if not geometry.conventions.probes_read_walls:
        return None, 0.0
    candidates = []
    for side in np.flatnonzero(~geometry.periodic.repeat(2)).tolist():
        axis, end = divmod(side, 2)
        centre = geometry.centres(axis)[geometry.outermost(side)]
        nearness = min((point[axis] - centre) / (end * geometry.size[axis] - centre), 1.0)
        if nearness > 1e-9:
            passes_heat = any(wall.side == side and wall.law.passes_heat for wall in geometry.walls)
            candidates.append((passes_heat, nearness, side))
    if not candidates:
        return None, 0.0
    _, nearness, side = max(candidates)
    return side, nearness


def towards_wall(geometry: Geometry, beside: Terms, side: int) -> Terms:
    """Return the terms that extrapolate to a side, by a parabola through up to three cells."""
    axis, end = divmod(side, 2)
    layers = min(3, geometry.cells[axis])
    inwards = -np.arange(layers) if end else np.arange(layers)
    cells = np.tile(beside.cells, layers)  # layer by layer
    cells[axis] += inwards.repeat(len(beside.weights))
    zones = _zones(geometry, cells).reshape(layers, -1)
    usable = np.logical_and.accumulate(zones == zones[0]).sum(axis=0)

    depths = geometry.centres(axis)[geometry.outermost(side) + inwards] - end * geometry.size[axis]
    factors = np.zeros((layers, layers))  # by (layer, number of usable layers less one)
    for n in range(1, layers + 1):
        factors[:n, n - 1] = np.linalg.inv(np.vander(depths[:n] / depths[0], increasing=True))[0]
    weights = (factors[:, usable - 1] * beside.weights).ravel()
    sides = np.full(len(weights), side)
    terms = Terms(
        cells, np.tile(beside.zones, layers), weights, sides, np.tile(beside.cells, layers)
    )
    return terms[weights != 0]


def _zones(geometry: Geometry, cells: np.ndarray, point: np.ndarray | None = None) -> np.ndarray:
    """Return the zone of each cell. In one that is shared, that at a point comes first."""
    shared = cut_by_regions(geometry, cells, cut_by_holes(geometry, cells))
    zones = shared.parts.zone[: cells.shape[1]].copy()
    if point is not None and shared.parts.is_shared.any():
        at_point = geometry.zone_beneath(cells[:, :1], point[:, None])
        zones[shared.cell[shared.parts.zone == at_point]] = at_point
    return zones
