"""Reflection at any angle, among directions that are not each other's mirror images.

A mirror sends a phonon straight back, which any set of directions can do, and turns over its
part along the wall. That is done on low polynomials of the direction. They are orthonormal under
the flux onto the wall, so the energy and a drift along the wall are kept and nothing can grow.

Along a thin film or wire, the drift peaks sharply in the directions that graze the walls. No low
polynomial holds that peak, so the drift times powers of a logarithm joins them.

Where the chance of being mirrored depends on the direction, it weighs that flux, and each mode is
that chance times such a function. One more mode then keeps what is mirrored apart from the rest.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from pardist._physics.arithmetic import inverse
from pardist._physics.quadrature import Quadrature
from pardist._physics.reflection import specularity_at

# By dimension: higher ones reflect more sharply, and each mode takes a row.
_DEGREE = {1: 6, 2: 4, 3: 3}
_LOG_POWERS = 1, 2
_LEAST_COSINE = 1e-4  # below which those logarithms level off
_DEPENDENT = 1e-6  # what the earlier functions leave of one that adds nothing

# Functions of the direction, each with its sign when the tangents are turned over.
Functions = Iterator[tuple[np.ndarray, int]]


def mirror_modes(
    normals: np.ndarray,
    quadrature: Quadrature,
    specularities: np.ndarray | None,
    channel: np.ndarray | None,
) -> np.ndarray:
    """Return (wall, mode, octant, direction), for (wall, axis) normals that point into the wall.

    What comes back is the mean of what arrives, plus each mode times the mean of its product with
    what arrives. Means are by the flux. Without a band's `specularities`, all is mirrored.
    If the walls are those of a film or a wire, `channel` is a vector along it.
    """
    frames = _frames(normals, channel)
    directions = (quadrature.signs[:, None] * quadrature.cosines).reshape(-1, quadrature.dimensions)
    parts = np.einsum("da,wap->pwd", directions, frames)  # the first is along the normal
    flux = np.maximum(parts[0], 0) * np.tile(quadrature.weights, quadrature.octants)
    flux /= flux.sum(axis=1, keepdims=True)
    shapes = _polynomials if channel is None else _polynomials_and_peaks
    if specularities is None:
        modes = _turned_functions(shapes, parts, flux)
    else:
        chance = specularity_at(specularities, np.abs(parts[0]))
        mirrored = (flux * chance).sum(axis=1, keepdims=True)
        diffuse = (flux * (1 - chance)).sum(axis=1, keepdims=True)
        functions = _turned_functions(shapes, parts, flux * chance * inverse(mirrored))
        modes = [chance * each * inverse(np.sqrt(mirrored)) for each in functions]
        contrast = chance * diffuse - (1 - chance) * mirrored
        modes.append(contrast * inverse(np.sqrt(mirrored * diffuse)))
    return np.stack(modes, axis=1).reshape(len(normals), len(modes), quadrature.octants, -1)


def _frames(normals: np.ndarray, channel: np.ndarray | None) -> np.ndarray:
    """Return by (wall, axis, vector) the normal, and then tangents: first that along a channel."""
    leading = [normals]
    if channel is not None:
        leading.append(np.broadcast_to(channel, normals.shape))
    frames = np.linalg.qr(np.stack(leading, axis=2), mode="complete")[0]
    frames[:, :, 0] = normals / np.linalg.norm(normals, axis=1, keepdims=True)
    return frames


def _turned_functions(
    shapes: Callable[[np.ndarray], Functions], parts: np.ndarray, weights: np.ndarray
) -> list[np.ndarray]:
    """Return all but the constant of the orthonormal functions, with their mirror images."""
    is_back = parts[0] < 0
    parts = np.where(is_back, -parts, parts)

    def mean(values: np.ndarray) -> np.ndarray:
        return (weights * values).sum(axis=1, keepdims=True)

    basis: list[np.ndarray] = []
    turned = []
    for mode, sign_when_turned in shapes(parts):
        for earlier in basis + basis:  # twice, against round-off
            mode -= earlier * mean(earlier * mode)
        size = np.sqrt(mean(mode**2))
        basis.append(np.where(size > _DEPENDENT, mode * inverse(size), 0))
        turned.append(basis[-1] * np.where(is_back, sign_when_turned, 1))
    return turned[1:]


def _polynomials(parts: np.ndarray) -> Functions:
    for power in _powers(len(parts)):
        factors = [part**n for part, n in zip(parts, power, strict=True)]
        yield np.prod(factors, axis=0), (-1) ** sum(power[1:])


def _polynomials_and_peaks(parts: np.ndarray) -> Functions:
    yield from _polynomials(parts)
    normal, *tangents = parts
    drifts = [(tangent, normal) for tangent in tangents]  # each with its part across the channel
    if len(tangents) == 2:
        drifts.append((tangents[0], np.hypot(normal, tangents[1])))
    for n, (drift, across) in itertools.product(_LOG_POWERS, drifts):
        yield drift * np.log(across + _LEAST_COSINE) ** n, -1


def _powers(axes: int) -> list[tuple[int, ...]]:
    """Return the powers of the parts along and across the normal. In 3D the first stays below 2."""
    every = itertools.product(range(_DEGREE[axes] + 1), repeat=axes)
    return sorted((p for p in every if sum(p) <= _DEGREE[axes] and (axes < 3 or p[0] < 2)), key=sum)
