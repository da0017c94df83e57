"""Krylov vectors in 16 bits: `packed[vector * cells + cell]` times `scales[vector, cell]`."""

import math

import numpy as np

from pardist._compiler.lanes import (
    Bundle,
    converted,
    greater,
    lanes,
    over_lanes,
    over_octants,
    signed,
)
from pardist._compiler.pointers import prefetch, row
from pardist._compiler.processor import WIDTH
from pardist._compiler.translation import inline

_LARGEST = 32000  # with room for rounding


@inline
def total(bundle: Bundle) -> float:
    return over_lanes(over_octants(bundle, 0))


@inline
def overlap(
    w: np.ndarray, packed: np.ndarray, scales: np.ndarray, sums: np.ndarray, axes: tuple[int, ...]
) -> None:
    """Add to sums[n] the dot product of w with vector n."""
    for cell in range(len(w)):
        values = row(w, cell, axes)
        for n in range(len(sums)):
            stored = row(packed, n * len(w) + cell, axes)
            coming = row(packed, n * len(w) + cell + 1, axes)
            dot = signed(lanes(0, w), 1, 0, axes)
            for k in range(w.shape[1] // (WIDTH << len(axes))):
                dot += converted(stored[k], values) * values[k]
                prefetch(coming, k)
            sums[n] += scales[n, cell] * total(dot)


@inline
def combine(
    w: np.ndarray,
    first: int,
    packed: np.ndarray,
    scales: np.ndarray,
    amounts: np.ndarray,
    square: np.ndarray,
    axes: tuple[int, ...],
) -> None:
    """Add amounts of the first vectors to w, and its square to `square`. Where there is room, it
    becomes the next vector. Its rows are those of the cells from `first` on."""
    bundles = w.shape[1] // (WIDTH << len(axes))
    new, cells = len(amounts), scales.shape[1]
    for cell in range(first, first + len(w)):
        values = row(w, cell - first, axes)
        for n in range(new):
            stored = row(packed, n * cells + cell, axes)
            amount = amounts[n] * scales[n, cell]
            for k in range(bundles):
                values[k] += amount * converted(stored[k], values)
        squares = peaks = signed(lanes(0, w), 1, 0, axes)
        for k in range(bundles):
            squares += values[k] * values[k]
            peaks = greater(peaks, values[k] * values[k])
        square[0] += total(squares)
        if new < len(scales):
            target = row(packed, new * cells + cell, axes)
            scales[new, cell] = scale = math.sqrt(total(peaks) + 1e-36) / _LARGEST
            for k in range(bundles):
                target[k] = converted(values[k] * (1 / scale), target)
