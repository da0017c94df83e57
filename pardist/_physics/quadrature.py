"""Discrete directions. Only one octant is stored; the others are its mirror images."""

from dataclasses import dataclass

import numpy as np

from pardist._case.settings import Angles


@dataclass(frozen=True)
class Quadrature:
    cosines: np.ndarray  # (direction, axis), all positive
    weights: np.ndarray  # they sum to one over all octants

    @property
    def dimensions(self) -> int:
        return self.cosines.shape[1]

    @property
    def octants(self) -> int:
        return 2**self.dimensions

    @property
    def signs(self) -> np.ndarray:
        """(octant, axis): bit `axis` of an octant's number is set where it runs backwards."""
        bits = np.arange(self.octants)[:, None] >> np.arange(self.dimensions) & 1
        return 1.0 - 2.0 * bits

    @property
    def one_way(self) -> np.ndarray:
        """Per axis, the flux one way through a face over C v T: a quarter, on a sphere."""
        return self.weights @ self.cosines * self.octants / 2

    def __len__(self) -> int:
        return len(self.weights)


def quadrature(angles: Angles, dimensions: int) -> Quadrature:
    """Directions (cos theta, sin theta cos phi, sin theta sin phi), on the axes in use."""
    if angles.space == "circle":
        phi, weights = _azimuths(angles)
        cosines = np.stack([np.cos(phi), np.sin(phi)], axis=-1)
    elif dimensions == 1:
        mu, weights = _half_range(angles.polar // 2, angles.rule)
        cosines = mu[:, None]
    else:
        mu, polar_weights = _half_range(angles.polar // 2, angles.rule)
        phi, azimuthal_weights = _azimuths(angles)
        sine = np.sqrt(1 - mu**2)
        parts = np.outer(mu, phi**0), np.outer(sine, np.cos(phi)), np.outer(sine, np.sin(phi))
        cosines = np.stack(parts, axis=-1).reshape(-1, 3)
        weights = np.outer(polar_weights, azimuthal_weights).ravel()
    return Quadrature(cosines[:, :dimensions], weights / (weights.sum() * 2**dimensions))


def coarse_quadrature(angles: Angles, dimensions: int, nodes: int) -> Quadrature:
    """A stand-in for `angles` with at most `nodes` nodes per angle in an octant."""
    fewer = {"polar": min(angles.polar, 2 * nodes), "azimuthal": min(angles.azimuthal, 4 * nodes)}
    return quadrature(angles.model_copy(update=fewer), dimensions)


def _azimuths(angles: Angles) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = _half_range(angles.azimuthal // 4, angles.rule)
    return (1 - nodes) * np.pi / 2, weights


def _half_range(count: int, rule: str) -> tuple[np.ndarray, np.ndarray]:
    """Nodes in (0, 1): a Gauss rule of their own, or the upper half of one on (-1, 1)."""
    if rule == "half-range":
        nodes, weights = np.polynomial.legendre.leggauss(count)
        return (nodes + 1) / 2, weights
    nodes, weights = np.polynomial.legendre.leggauss(2 * count)
    return nodes[count:], weights[count:]
