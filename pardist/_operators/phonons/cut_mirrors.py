"""What the walls of cut cells mirror, as the modes of _physics/mirrors.py."""

from typing import NamedTuple

import numpy as np

from pardist._compiler.arrays import aligned
from pardist._compiler.processor import WIDTH
from pardist._grid.boundary import Boundary
from pardist._operators.phonons.rows import Ordinates
from pardist._physics.arithmetic import inverse
from pardist._physics.media import Medium
from pardist._physics.mirrors import mirror_modes

_WALLS_AT_ONCE = 256  # bounds the memory of temporaries


class Mirrors(NamedTuple):
    """The fields of these names in Cuts."""

    strength: np.ndarray
    modes: np.ndarray
    first_mode: np.ndarray
    mode_count: np.ndarray


def cut_mirrors(
    normals: np.ndarray,
    holes: np.ndarray,
    medium_of_wall: np.ndarray,
    boundary: Boundary,
    media: list[Medium],
    ordinates: Ordinates,
    channels: list[np.ndarray | None],
) -> Mirrors:
    """Return the mirrors of some walls. One whose hole is negative mirrors nothing."""
    length = ordinates.octants * WIDTH
    strength = np.zeros((len(normals), ordinates.bands))
    first_mode = np.zeros(strength.shape, int)
    mode_count = np.zeros(len(normals), int)
    parts = [np.empty((0, length))]
    for law in dict.fromkeys(boundary[hole].law for hole in np.unique(holes[holes >= 0])):
        has_law = np.isin(holes, [n for n, wall in enumerate(boundary) if wall.law == law])
        for n, medium in enumerate(media):
            walls = np.flatnonzero(has_law & (medium_of_wall == n))
            specularities, bands = medium.specularities(law), len(medium.bands)
            if not (len(walls) and specularities.any()):
                continue
            # Bands that a wall mirrors alike in all directions can share their modes.
            weighing = specularities if law.is_oblique else None
            modes, offsets, mode_count[walls] = _modes(
                normals[walls], n, medium, weighing, ordinates, channels[n]
            )
            strength[walls, :bands] = 1 if law.is_oblique else specularities[:, 0]
            starts = sum(map(len, parts)) + modes.shape[1] * np.arange(len(walls))
            first_mode[walls, :bands] = starts[:, None] + offsets
            parts.append(modes.reshape(-1, length))
    table = np.concatenate(parts, out=aligned(sum(map(len, parts)), length))
    return Mirrors(strength, table, first_mode, mode_count)


def _modes(
    normals: np.ndarray,
    number: int,
    medium: Medium,
    specularities: np.ndarray | None,
    ordinates: Ordinates,
    channel: np.ndarray | None,
) -> tuple[np.ndarray, list[int], int]:
    """Return modes as (wall, Bundle and mode, value), each band's offset, and their count."""
    directions, starts = ordinates.directions[number], ordinates.band_starts(number)
    walls, axes = normals.shape
    length = ordinates.octants * WIDTH
    # To a band that is faster along some axis, a wall seems turned.
    velocity = medium.bands.velocity[:, :axes]
    stretches = np.maximum(velocity * inverse(velocity.max(axis=1, keepdims=True)), 1e-9)
    start_of: dict[tuple[float, ...], int] = {}  # bands that are alike share their modes
    parts = [np.empty((walls, 0, length))]
    offsets = []
    for band, (rule, stretch) in enumerate(zip(directions.rules, stretches, strict=True)):
        lanes = np.arange(starts[band] * WIDTH, starts[band + 1] * WIDTH) + ordinates.held.start
        in_rule = np.minimum(lanes - directions.starts[band], len(rule) - 1)
        of_band = None if specularities is None else specularities[band]
        key = id(rule), *stretch, *in_rule, *(() if of_band is None else of_band)
        if key not in start_of:
            start_of[key] = sum(part.shape[1] for part in parts)
            batches = np.split(normals * stretch, range(_WALLS_AT_ONCE, walls, _WALLS_AT_ONCE))
            way = None if channel is None else channel / stretch
            modes = np.concatenate(
                [mirror_modes(some, rule, of_band, way)[..., in_rule] for some in batches]
            )
            count = modes.shape[1]
            by_bundle = modes.reshape(*modes.shape[:3], len(lanes) // WIDTH, WIDTH)
            parts.append(np.moveaxis(by_bundle, 3, 1).reshape(walls, -1, length))
        offsets.append(start_of[key] - count * starts[band])
    return np.concatenate(parts, axis=1), offsets, count
