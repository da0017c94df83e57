"""How many directions each band gets.

Each need of flights.py asks for a number of nodes, and the greatest wins. The factors trade cost
against an error of about half a percent, which `scripts/benchmark.py directions` checks.
"""

import math

import numpy as np

from pardist._case.settings import BandAngles
from pardist._compiler.processor import WIDTH
from pardist._physics.flights import Flights
from pardist._physics.rings import VISCOUS_RINGS, pole_of

MOST_DIRECTIONS = 256  # in an octant
FEWEST = BandAngles(directions=WIDTH)
_NEGLIGIBLE = 1e-3  # the share of a band that needs no more than the fewest
_GRAZING_BASE, _GRAZING_PER_E_FOLD = 4, 0.8  # nodes along an angle that phonons graze
_PHASE_BASE, _PHASE_PER_RADIAN = 3, 0.3  # the Gauss nodes that follow exp(i phase s)
_RAYS_IN_PLANE, _RAYS_IN_SPACE = 8, 2  # per width that a ray flies, or per square of it
_LINE_BASE, _LINE_BALLISTIC = 3, 20  # with one angle alone, for a band that diffuses or flies
_SPHERE_BALLISTIC, _AMONG_HOLES = 30, 10  # the same with two angles, and what shadows add
_MARGIN, _RING_MARGIN = 1.5, 1.2  # where the nodes must serve a second purpose too
_PER_RING_SQUARED = {2: 2.4, 3: 1.3}  # directions; a 2D grid needs more azimuths than rings
_ROUNDING_UP = 0.7  # to a multiple of WIDTH


def choose(flights: Flights, space: str, is_viscous: np.ndarray) -> list[BandAngles]:
    """Choose each band's rule. `is_viscous` marks the bands in which normal scattering rules."""
    dimensions, share = flights.aspects.shape[1], flights.share_with_longer
    sharpness, ray_share = flights.rays
    weight, matters = share * flights.freedom, share * flights.grazing_gain > _NEGLIGIBLE
    grazing = np.where(matters[:, None], flights.grazing, 1)
    for_phase = (_PHASE_PER_RADIAN * flights.phase + _PHASE_BASE) * matters
    for_grazing = _GRAZING_BASE + _GRAZING_PER_E_FOLD * np.log(1 / grazing)  # by (band, axis)
    for_grazing = for_grazing * share[:, None] ** 0.1 * (grazing < 1)
    for_rays = _RAYS_IN_SPACE * sharpness**2 if dimensions == 3 else _RAYS_IN_PLANE * sharpness
    for_rays = for_rays * ray_share ** (0.5 * max(1, dimensions - 1))
    if space == "circle" or dimensions == 1:
        counts = np.maximum(_LINE_BASE + _LINE_BALLISTIC * weight ** (1 / 3), for_rays)
        counts = np.maximum(counts, for_phase * (np.pi / 2 if space == "circle" else 1))
        counts = np.maximum(counts, _MARGIN * for_grazing.sum(axis=1))
        return [_rule(n, 2, own) for n, own in zip(counts, grazing, strict=True)]

    counts = (_SPHERE_BALLISTIC + _AMONG_HOLES * flights.meets_holes) * np.sqrt(weight)
    counts += _SPHERE_BALLISTIC * np.sqrt(flights.freedom) * flights.share**2
    is_flat = dimensions == 2 and flights.is_endless  # then rays need only azimuths
    for_rings = np.maximum(counts, for_rays * (not is_flat))
    counts = np.max([counts, for_rays, _MARGIN * for_phase**2 * (flights.phase > 1)], axis=0)
    counts = np.minimum(np.maximum(counts, 3 * VISCOUS_RINGS * is_viscous), MOST_DIRECTIONS)
    rings = np.sqrt(np.minimum(for_rings, MOST_DIRECTIONS) / _PER_RING_SQUARED[dimensions])
    rings = np.where(flights.phase > 1, np.sqrt(counts / _PER_RING_SQUARED[3]), rings)
    rings = np.maximum(np.maximum(rings, np.minimum(counts / 4, 3)), VISCOUS_RINGS * is_viscous)
    rules = []  # where phonons graze a plane, the rings and each ring need nodes of their own
    for count, ring_count, own, nodes in zip(counts, rings, grazing, for_grazing, strict=True):
        pole = pole_of((*own, 1.0)[:3], dimensions)
        across, around = np.append(nodes, 0)[pole], np.delete(np.append(nodes, 0), pole).sum()
        ring_count = round(max(ring_count, _RING_MARGIN * across, min(around, VISCOUS_RINGS)))
        rules.append(_rule(max(count, ring_count * max(around, 3 * (across > 0))), ring_count, own))
    return rules


def _rule(count: float, rings: int, grazing: np.ndarray) -> BandAngles:
    return BandAngles(
        directions=WIDTH * max(1, math.floor(min(count, MOST_DIRECTIONS) / WIDTH + _ROUNDING_UP)),
        rings=max(rings, 2),
        grazing=grazing.tolist() if grazing.min() < 1 else None,
    )
