"""The effective conductivity of a steady state."""

import numpy as np

from pardist._case.expressions import Expression
from pardist._grid.geometry import Geometry
from pardist._solvers.instruments import flux_along_axes


def driving_gradient(geometry: Geometry) -> np.ndarray | None:
    """Return the gradient along each axis, if only one drives the heat.

    That is an imposed gradient, or two opposite walls each at one temperature.
    """
    driving = [wall for wall in geometry.walls if wall.law.passes_heat]
    source = geometry.case.source
    is_zero = isinstance(source, Expression) and source.is_constant and source.constant() == 0
    if source is not None and not is_zero:
        return None
    if geometry.gradient.any():
        return None if driving else geometry.gradient
    for axis, along in enumerate(np.eye(geometry.dimensions)):
        ends = [wall for wall in geometry.walls if wall.side in (2 * axis, 2 * axis + 1)]
        values = [w.value for w in ends if w.law.is_black and w.value and w.value.is_constant]
        if len(values) == len(ends) == len(driving) == 2:
            rise = values[1].constant() - values[0].constant()
            return along * rise / geometry.size[axis] if rise else None
    return None


def effective_conductivity(gradient: np.ndarray, sides: np.ndarray) -> float:
    """Return flux over gradient, with holes counted in the area."""
    flux = flux_along_axes(sides)
    return float(-flux @ gradient / (gradient @ gradient))
