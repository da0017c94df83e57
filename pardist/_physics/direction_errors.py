"""By how much some directions miss the flights that they have to follow, on model integrals."""

import numpy as np

from pardist._case.settings import LEAST_GRAZING, BandAngles
from pardist._physics.flights import Flights
from pardist._physics.quadrature import Directions, Quadrature
from pardist._physics.rings import ring_rule

_LOOKS = 64  # the directions from which a source is seen, and the times at which a phase is
_BEAM_WIDTH = 1.5  # over that of its source, as the grid blurs it


def film_error(flights: Flights, directions: Directions, space: str) -> float:
    """Return the relative error of the flow along a channel, by the Fuchs-Sondheimer integral."""
    aspects, worst = flights.channel_aspects, 0.0
    for across, along in np.argwhere(1 - np.eye(aspects.shape[1])):
        is_flat = aspects[:, across] < 1
        if not is_flat.any() or not flights.runs_along(along, across):
            continue
        fine = BandAngles(directions=128, grazing=[max(aspects[:, across].min(), LEAST_GRAZING)])
        exact = ring_rule(fine, 1, space, 1)
        sideways = (1 - exact.cosines[:, 0] ** 2) / (1 if space == "circle" else 2)
        true = _kept(exact.cosines[:, 0] / aspects[:, [across]]) @ (2 * exact.weights * sideways)
        kept = (
            _kept(directions.cosines[:, across] / aspects[directions.band, across])
            * directions.cosines[:, along] ** 2
        )
        weights = flights.carried_along(along)
        error = weights @ directions.means(kept[:, None])[:, 0] / (weights @ true) - 1
        worst = max(worst, error, key=abs)
    return worst


def ray_error(flights: Flights, directions: Directions) -> float:
    """Return how uneven the field of the smallest detail is, where its rays end."""
    sharpness, parts = flights.rays
    bands = np.flatnonzero(sharpness > 1).tolist()
    return sum(parts[b] * _unevenness(directions.rules[b], sharpness[b]) for b in bands)


def phase_error(flights: Flights, directions: Directions, space: str) -> float:
    """Return the largest false echo of a pattern, over its first amplitude."""
    total, parts = 0.0, np.linspace(0, 1, _LOOKS)
    for band in np.flatnonzero(flights.phase > 1).tolist():
        rule, phases = directions.rules[band], min(flights.phase[band], 1e4) * parts
        true = np.sinc(phases / np.pi)
        if space == "circle":
            azimuths = (np.arange(count := int(phases[-1]) + 8) + 0.5) * np.pi / 2 / count
            true = np.cos(np.outer(phases, np.cos(azimuths))).mean(axis=1)
        summed = np.cos(rule.cosines.T[:, None] * phases[:, None]) @ rule.weights * rule.octants
        total += flights.share[band] * (np.abs(summed - true) * flights.fading[band] ** parts).max()
    return total


def _kept(paths: np.ndarray) -> np.ndarray:
    """Return the share of the bulk's flow in a film, for free paths of so many thicknesses."""
    paths = np.maximum(paths, 1e-30)
    return np.where(paths > 1e4, 0.5 / paths, 1 + paths * np.expm1(-1 / paths))


def _unevenness(rule: Quadrature, sharpness: float) -> float:
    """Return the ripple of beams, one to a direction, each half as wide again as the source."""
    beams = (rule.signs[:, None] * rule.cosines).reshape(-1, rule.dimensions)
    looks = np.abs(np.random.default_rng(0).standard_normal((_LOOKS, rule.dimensions)))
    beams, looks = (x / np.linalg.norm(x, axis=1, keepdims=True) for x in (beams, looks))
    beams = np.exp(2 * np.pi * (sharpness / _BEAM_WIDTH) ** 2 * (looks @ beams.T - 1))
    seen = beams @ np.tile(rule.weights, rule.octants)
    return min(1.0, float(seen.std() / seen.mean())) if seen.any() else 1.0
