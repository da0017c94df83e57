"""Where a flat wall lies in a box, from its normal and the volume that it leaves."""

import itertools
import math

import numpy as np

_HALVINGS = 45
_LEAST_REACH = 1e-4  # along an axis, of the most along any: less would lose digits in the volume


def plane_depths(normals: np.ndarray, widths: np.ndarray, volumes: np.ndarray) -> np.ndarray:
    """Return how far walls lie from their boxes' centres, along their (axis, box) normals.

    Each leaves that share of its box's volume behind it. So the depth is negative below one half.
    """
    reaches = np.abs(normals) * widths
    reaches = np.maximum(reaches, _LEAST_REACH * reaches.max(axis=0))
    span = reaches.sum(axis=0)
    low, high = np.zeros_like(span), span
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        leaves_more = _volumes_behind(middle, reaches) > volumes
        low, high = np.where(leaves_more, low, middle), np.where(leaves_more, middle, high)
    return (low + high - span) / 2


def _volumes_behind(distance: np.ndarray, reaches: np.ndarray) -> np.ndarray:
    """Return the share of each box up to a distance from its first corner, along the normal.

    That is a simplex, less the like ones that stick out beyond the other corners.
    """
    axes, total = len(reaches), np.zeros_like(distance)
    for corner in itertools.product((0, 1), repeat=axes):
        beyond = np.maximum(distance - np.dot(corner, reaches), 0)
        total += (-1) ** sum(corner) * beyond**axes
    return total / (math.factorial(axes) * reaches.prod(axis=0))
