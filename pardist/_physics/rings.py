"""The rule for chosen directions: rings around a pole, with fewer directions on the small ones.

On a 2D grid the pole is z, the axis that is not resolved. Both angles take Gauss nodes, which
crowd towards any plane that phonons graze. Where sharp rays need many azimuths, the rings take
turns at one set of them, so that no two rays fall together.
"""

import functools
import itertools
import math

import numpy as np

from pardist._case.settings import BandAngles
from pardist._compiler.processor import WIDTH
from pardist._physics.quadrature import Quadrature, gauss

_CROWDING = 0.4  # the nodes for each e-fold towards grazing, over those for a radian
VISCOUS_RINGS = 4  # from which the viscosity is exact; on fewer, that would bend the rule
_TURNS = 12  # directions on a ring, beyond which the rings take turns
_QUARTER = np.pi / 2
_AT_POLE = 0.3  # a ring's share of directions beside its radius, so that small ones get some
_LONGEST_MOVE = 0.2  # of an angle or a log weight, in one of Newton's steps


def ring_rule(rule: BandAngles, resolution: float, space: str, dimensions: int) -> Quadrature:
    """Make the directions of a chosen rule. `resolution` multiplies the nodes along each angle."""
    has_rings = space == "sphere" and dimensions > 1
    angles = 2 if has_rings else 1
    count = WIDTH * math.ceil(rule.directions * resolution**angles / WIDTH - 1e-9)
    rings = min(max(2, math.ceil(rule.rings * resolution - 1e-9)), count // 2)
    grazing = (*(rule.grazing or []), 1.0, 1.0, 1.0)[:3]
    take_turns = dimensions == 2 and min(grazing) == 1 and rule.directions > _TURNS * rule.rings
    return _made(rings if has_rings else 0, count, grazing, space, dimensions, take_turns)


def pole_of(grazing: tuple[float, ...], dimensions: int) -> int:
    """Return the axis that rings lie around: in 3D the normal of a film, or the axis of a wire."""
    if dimensions < 3:
        return 2 * (dimensions - 1)
    is_film = sum(cosine < 1 for cosine in grazing) == 1
    return int(np.argmin(grazing) if is_film else 2 - np.argmax(grazing[::-1]))


@functools.lru_cache(256)
def _made(
    rings: int,
    count: int,
    grazing: tuple[float, ...],
    space: str,
    dimensions: int,
    take_turns: bool,
) -> Quadrature:
    pole = 2 if space == "circle" else pole_of(grazing, dimensions)
    first, second = (axis for axis in range(3) if axis != pole)
    if space == "circle":
        azimuths, weights = _nodes(count, grazing[second], grazing[first])
        heights = np.zeros(count)
    elif dimensions == 1:  # Gauss nodes in the cosine itself
        nodes, weights = _nodes(count, grazing[pole], 1.0)
        heights, azimuths = np.arcsin(nodes / _QUARTER), np.full(count, _QUARTER / 2)
    else:
        heights, shares = _nodes(rings, grazing[pole], 1.0)
        shares *= np.cos(heights)
        if take_turns:
            ring, azimuths, weights = _in_turns(count, shares)
        else:
            counts = _dealt(count, _AT_POLE + np.cos(heights))
            azimuths, weights = np.hstack(
                [_nodes(n, grazing[second], grazing[first]) for n in counts]
            )
            ring = np.repeat(np.arange(rings), counts)
            weights *= shares[ring]
        heights = heights[ring]
    start = np.array([heights, azimuths, np.log(weights / weights.sum())])
    axes = np.argsort([first, second, pole])[:dimensions]
    is_ample = min(grazing) == 1 and (rings >= VISCOUS_RINGS or not rings)
    powers = _powers(dimensions, 4 if is_ample else 2)
    unknowns = _polished(start, axes, powers, 2 if space == "circle" else 3)
    if unknowns is None:  # too few for the moments, when they crowd so
        rings = rings and max(rings, math.isqrt(count) + 1)
        return _made(rings, count + WIDTH, grazing, space, dimensions, take_turns)
    return Quadrature(_cosines(unknowns, axes), np.exp(unknowns[2]) / 2**dimensions)


def _in_turns(count: int, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each direction's ring, azimuth and weight, for rings that have these shares."""
    counts = _dealt(count, shares)
    places = np.concatenate([(np.arange(n) + 0.5) / n for n in counts])
    ring = np.repeat(np.arange(len(counts)), counts)[np.argsort(places, kind="stable")]
    azimuths, weights = _nodes(count, 1, 1)
    return ring, azimuths, weights * (shares / np.bincount(ring, weights))[ring]


def _dealt(count: int, shares: np.ndarray) -> np.ndarray:
    """Deal out a count in proportion to shares, but at least one each."""
    edges = np.cumsum(np.r_[0, shares]) / shares.sum()
    return 1 + np.diff(np.round(edges * (count - len(shares)))).astype(int)


def _nodes(count: int, at_start: float, at_end: float) -> np.ndarray:
    """Return angles in a quadrant, and weights. Each end is resolved down to the angle given."""
    nodes, weights = gauss(count)
    if at_start == at_end == 1:
        return np.array([nodes * _QUARTER, weights])

    def pull(angles: np.ndarray, least: float) -> np.ndarray:
        """Return the density that one end adds, and its integral."""
        near = np.array([1 / (angles + least), np.log1p(angles / least)])
        return _CROWDING * (near - [1 / (angles + 1), np.log1p(angles)])

    half = np.r_[0, np.geomspace(1e-3 * min(at_start, at_end), _QUARTER / 2, 2000)]
    fine = np.r_[half, _QUARTER - half[-2::-1]]
    before = fine + pull(fine, at_start)[1] - pull(_QUARTER - fine, at_end)[1]
    angles = np.interp(before[0] + nodes * np.ptp(before), before, fine)
    density = 1 + pull(angles, at_start)[0] + pull(_QUARTER - angles, at_end)[0]
    return np.array([angles, weights * np.ptp(before) / _QUARTER / density])


def _powers(dimensions: int, degree: int) -> np.ndarray:
    """Return the powers of cosines in a wall's conductance, the conductivity and the viscosity."""
    every = np.array(list(itertools.product(range(degree + 1), repeat=dimensions)))
    totals = every.sum(axis=1)
    return every[(totals <= 1) | (totals <= degree) & ~(every % 2).any(axis=1)]


def _cosines(unknowns: np.ndarray, axes: np.ndarray) -> np.ndarray:
    (rise, turn), (level, along) = np.sin(unknowns[:2]), np.cos(unknowns[:2])
    return np.array([level * along, level * turn, rise])[axes].T


def _polished(
    unknowns: np.ndarray, axes: np.ndarray, powers: np.ndarray, span: int
) -> np.ndarray | None:
    """Move angles and weights the least that makes those moments exact, however few they are."""

    def terms(trial: np.ndarray) -> np.ndarray:
        return np.exp(trial[2]) * (_cosines(trial, axes) ** powers[:, None]).prod(axis=2)

    gamma = np.vectorize(math.gamma)
    exact = (gamma((powers + 1) / 2) / gamma(0.5)).prod(axis=1)
    exact *= gamma(span / 2) / gamma((span + powers.sum(axis=1)) / 2)
    for _ in range(20):
        if np.abs(misfit := terms(unknowns).sum(axis=1) - exact).max() < 1e-14:
            return unknowns if _cosines(unknowns, axes).min() > 0 else None
        steps = 1e-30j * np.eye(3)[:, :, None]  # complex steps give the slopes to round-off
        slopes = np.hstack([terms(unknowns + step).imag * 1e30 for step in steps])
        move = np.linalg.lstsq(slopes, misfit, rcond=1e-10)[0].reshape(3, -1)
        unknowns = unknowns - move / max(1, np.abs(move).max() / _LONGEST_MOVE)
    return None
