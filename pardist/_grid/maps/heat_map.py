"""A heat map as voxels, each of one value. Its integral over any box is exact."""

import functools
import io
import itertools
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from pardist._case.formula import AXES, Leaf, Node, leaf, variable
from pardist._grid.solids.files import packed, unpacked

_ROUND_OFF = 1e-14  # of the whole integral: the differences of running sums know no less


class HeatMap(Leaf):
    """Values on a lattice of voxels, and zero beyond it. It is even along the axes that it lacks.

    Attributes:
        axes: Those of the domain that it has.
        faces: Of the voxels, along each of those.
        voxels: Their values, with x first.
    """

    def __init__(self, axes: list[int], faces: list[np.ndarray], voxels: np.ndarray) -> None:
        self.axes = axes
        self.faces = faces
        self.voxels = voxels

    @classmethod
    def from_text(cls, text: str) -> Self:
        """Return the map that a stored case holds."""
        stream = io.BytesIO(unpacked(text))
        axes = np.load(stream).tolist()
        heat_map = cls(axes, [np.load(stream) for _ in axes], np.load(stream))
        heat_map.text = text
        return heat_map

    @functools.cached_property
    def text(self) -> str:
        """What stands for it in a stored case."""
        stream = io.BytesIO()
        for array in (np.array(self.axes), *self.faces, np.ascontiguousarray(self.voxels)):
            np.save(stream, array)
        return packed(stream.getvalue())

    @property
    def extent(self) -> np.ndarray:
        """(end, its axis): the box that it fills."""
        return np.transpose([faces[[0, -1]] for faces in self.faces])

    @functools.cached_property
    def magnitude(self) -> "HeatMap":
        """The same map without its signs."""
        if self.voxels.min() >= 0:
            return self
        return HeatMap(self.axes, self.faces, np.abs(self.voxels))

    @property
    def integral(self) -> float:
        """Over its own axes."""
        return float(self._running_sums.flat[-1])

    def as_formula(self) -> Node:
        return leaf(self, *(variable(AXES[axis]) for axis in self.axes))

    def values(self, arguments: list[Any], known: Mapping[str, Any]) -> np.ndarray:
        indices, is_inside = [], np.True_
        for faces, places in zip(self.faces, arguments, strict=True):
            indices.append(np.searchsorted(faces[1:-1], places))
            is_inside = is_inside & (places >= faces[0]) & (places <= faces[-1])
        return np.where(is_inside, self.voxels[tuple(indices)], 0.0)

    def clipped(self, corners: np.ndarray) -> np.ndarray:
        """Return (axis, box) corners, moved into its extent."""
        clipped = corners.copy()
        clipped[self.axes] = corners[self.axes].clip(*self.extent[..., None])
        return clipped

    def integrals(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return its integral over boxes that have these (axis, box) corners."""
        terms = [self._terms_along(n, low[axis], high[axis]) for n, axis in enumerate(self.axes)]
        integrals = np.zeros(low.shape[1])
        for corner in itertools.product(*terms):
            indices, weights = zip(*corner, strict=True)
            integrals += self._running_sums[indices] * np.prod(weights, axis=0)
        integrals[np.abs(integrals) < _ROUND_OFF * self.magnitude.integral] = 0
        return integrals * np.delete(high - low, self.axes, axis=0).prod(axis=0)

    def _terms_along(
        self, n: int, low: np.ndarray, high: np.ndarray
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return the faces and weights that give a running sum at `high`, less that at `low`."""
        faces, terms = self.faces[n], []
        for places, sign in ((high, 1), (low, -1)):
            below = np.searchsorted(faces[1:-1], places)
            share = ((places - faces[below]) / (faces[below + 1] - faces[below])).clip(0, 1)
            terms += [(below, sign * (1 - share)), (below + 1, sign * share)]
        return terms

    @functools.cached_property
    def _running_sums(self) -> np.ndarray:
        """The integral from its lowest corner up to each corner of a voxel."""
        volumes = functools.reduce(np.multiply.outer, map(np.diff, self.faces))
        sums = np.pad(self.voxels * volumes, (1, 0))
        for axis in range(sums.ndim):
            np.cumsum(sums, axis, out=sums)
        return sums
