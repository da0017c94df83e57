"""Four directions in each octant, which stand in for any number where only moments matter."""

import itertools

import numpy as np

from pardist._case.settings import Angles
from pardist._compiler.processor import WIDTH
from pardist._physics.quadrature import Quadrature, quadrature

_EXACT = 1e6  # the emphasis on the energy and the fluxes, over that on the stresses


def few_directions(space: str, dimensions: int) -> Quadrature:
    """Return the rule. On a sphere, one direction is the diagonal and three lie near the axes."""
    if space == "circle":
        return quadrature(
            Angles(azimuthal=4 * WIDTH, space="circle", rule="half-range"), dimensions
        )
    # With these two, a cosine has its exact mean of 1/2, and its fourth power that of 1/5.
    small = 0.096709129810
    on_diagonal = 0.576572302204
    near_axes = np.where(np.eye(3), np.sqrt(1 - 2 * small**2), small)
    cosines = np.vstack([near_axes, np.full(3, 3**-0.5)])
    weights = np.array([*[(1 - on_diagonal) / 3] * 3, on_diagonal])
    return Quadrature(cosines[:, :dimensions], weights / 2**dimensions)


def restriction(many: Quadrature, few: Quadrature) -> np.ndarray:
    """Return the (few, many) matrix that carries an octant's values from one rule to the other.

    It keeps their energy and their flux along each axis, and their stresses as far as it can.
    """
    return np.linalg.lstsq(_moment_weights(few), _moment_weights(many))[0]


def _moment_weights(rule: Quadrature) -> np.ndarray:
    """Return by (moment, direction) the weights in the means of 1, the cosines and their pairs."""
    cosines = rule.cosines.T
    pairs = [a * b for a, b in itertools.combinations_with_replacement(cosines, 2)]
    return np.vstack([_EXACT * np.ones(len(rule)), _EXACT * cosines, *pairs]) * rule.weights
