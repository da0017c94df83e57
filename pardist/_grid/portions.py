"""The share of each of some boxes that lies in a shape: by volume, or by the heat of a map."""

import numpy as np

from pardist._case.formula import AXES, Node, apply, number
from pardist._case.interval_bounds import limits
from pardist._grid.grid import Grid
from pardist._grid.lattice import Lattice
from pardist._grid.maps.heat_map import HeatMap
from pardist._grid.open_fractions import INSET
from pardist._physics.arithmetic import inverse
from pardist._progress import tracked

_BOXES_AT_ONCE = 2048  # bounds the memory of temporaries
_PIECES = {1: 2048, 2: 256, 3: 40}  # across a map: those in which an edge cuts it, by its axes


def portions(
    grid: Grid,
    shape: Node,
    corners: tuple[np.ndarray, np.ndarray],
    cells: np.ndarray,
    weight: HeatMap | None = None,
) -> np.ndarray:
    """Return a share for each of some boxes, which lie in some cells. Any `weight` has no sign."""
    low, high = corners
    shares, is_cut = _verdicts(grid, shape, corners, cells)
    cut = np.flatnonzero(is_cut)
    for start in tracked(range(0, len(cut), _BOXES_AT_ONCE), "sharing out the heat"):
        batch = cut[start : start + _BOXES_AT_ONCE]
        boxes = np.arange(len(batch))
        lattice = Lattice(
            low[:, batch], high[:, batch], cells[:, batch], grid.cells, [(shape, boxes)]
        )
        is_inside = np.zeros(len(lattice.box), bool)
        is_inside[lattice.held_by(shape, boxes)] = True
        shares[batch] = lattice.shares(is_inside)
        if weight:
            shares[batch] = _weighted(shares[batch], lattice, is_inside, weight)
    return shares


def heat_within(
    grid: Grid,
    shape: Node,
    corners: tuple[np.ndarray, np.ndarray],
    cells: np.ndarray,
    heat_map: HeatMap,
) -> np.ndarray:
    """Return the integral of a map over what a shape has of each of some boxes."""
    low, high = map(heat_map.clipped, corners)
    heat = heat_map.integrals(low, high)
    heated = np.flatnonzero(heat_map.magnitude.integrals(low, high))
    low, high = low[:, heated], high[:, heated]
    is_whole, is_cut = _verdicts(grid, shape, (low, high), cells[:, heated])
    heat[heated[is_whole == 0]] = 0
    box, pieces = _pieces(low[:, is_cut], high[:, is_cut], heat_map)
    box = heated[is_cut][box]
    shares = portions(grid, shape, pieces, cells[:, box], heat_map.magnitude)
    return heat + np.bincount(box, shares * heat_map.integrals(*pieces), len(heat))


def _verdicts(
    grid: Grid, shape: Node, corners: tuple[np.ndarray, np.ndarray], cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return 1 for each box that a shape surely fills, and whether it may cut each."""
    low, high = corners
    if not low.size:
        return np.empty(0), np.empty(0, bool)
    inset, known = INSET * (high - low), {"cells": cells, "shape": grid.cells}
    bounds = limits(
        apply("and", number(1), shape), AXES[: len(low)], low + inset, high - inset, known
    )
    surely, possibly = (np.broadcast_to(bound, low.shape[1]) for bound in bounds)
    return surely.astype(float), surely != possibly


def _weighted(
    shares: np.ndarray, lattice: Lattice, is_inside: np.ndarray, weight: HeatMap
) -> np.ndarray:
    """Turn shares of the volume into those of a map, by its means on both sides of the edge.

    That is exact for a map that is even, and for one that ends at the edge.
    """
    values = weight.values(list(lattice.places[weight.axes]), {})

    def mean(is_counted: np.ndarray) -> np.ndarray:
        box = lattice.box[is_counted]
        sums = np.bincount(box, values[is_counted], len(shares))
        return sums * inverse(np.bincount(box, minlength=len(shares)))

    inside, outside = shares * mean(is_inside), (1 - shares) * mean(~is_inside)
    return np.where(inside + outside > 0, inside * inverse(inside + outside), shares)


def _pieces(
    low: np.ndarray, high: np.ndarray, heat_map: HeatMap
) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """Split boxes until a map varies little within each. Return the box and corners of each."""
    box = np.arange(low.shape[1])
    widest = np.ptp(heat_map.extent, axis=0) / _PIECES[len(low)]
    for axis, width in zip(heat_map.axes, widest, strict=True):
        counts = np.ceil((high[axis] - low[axis]) / width).astype(int)
        whole = np.arange(len(box)).repeat(counts)
        step = ((high[axis] - low[axis]) / counts)[whole]
        before = np.arange(len(whole)) - (np.cumsum(counts) - counts)[whole]
        box, low, high = box[whole], low[:, whole], high[:, whole]
        low[axis] += before * step
        high[axis] = low[axis] + step
    return box, (low, high)
