"""The three ways in which a file may give a heat map, and the voxels of each."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

_FEWEST_VOXELS = {1: 8192, 2: 768, 3: 96}  # along an axis, by the number of axes
_SAME_PLACE = 1e-6  # of the extent: coordinates that differ by less differ by their rounding
_SIMPLICES_AT_ONCE, _VOXELS_AT_ONCE = 1 << 17, 1 << 20  # bound the memory of temporaries
_GRADING = 1.2  # by which an outermost cell may be wider or narrower than its spacing tells
_NEIGHBOURS, _GAP_SAMPLES = 12, 2000
_GAP = 1.5  # of the distance from a point to the last of its neighbours


class Margins(NamedTuple):
    """By (end, axis), how far a map would go on if its places were the centres of cells."""

    least: np.ndarray
    most: np.ndarray


@dataclass(frozen=True)
class Samples(ABC):
    """Values at some places.

    Attributes:
        places: (axis, point).
        faces: Of the voxels, along each axis. They end at the outermost places.
    """

    places: np.ndarray
    values: np.ndarray

    @functools.cached_property
    def faces(self) -> list[np.ndarray]:
        fewest = _FEWEST_VOXELS[len(self.places)]
        return [_subdivided(_thinned(planes, fewest), fewest) for planes in self._planes]

    @abstractmethod
    def voxels(self) -> np.ndarray:
        """Return the value of each voxel, with x first."""

    @abstractmethod
    def margins(self) -> Margins:
        """Return how far beyond the outermost places the map may reach."""

    def share_in_gaps(self, voxels: np.ndarray) -> float:
        """Estimate the share of the heat that lies far from any place."""
        return 0.0

    @functools.cached_property
    def _planes(self) -> list[np.ndarray]:
        return [_distinct(along) for along in self.places]

    @property
    def _centres(self) -> list[np.ndarray]:
        return [(faces[:-1] + faces[1:]) / 2 for faces in self.faces]

    @property
    def _volumes(self) -> np.ndarray:
        return functools.reduce(np.multiply.outer, map(np.diff, self.faces))


def at_points(places: np.ndarray, values: np.ndarray) -> Samples:
    """Return the samples of some points, which may fill a grid."""
    grid = OnGrid(places, values)
    return grid if grid.is_complete() else Scattered(places, values)


class OnGrid(Samples):
    """Values at all the nodes of a grid, between which the map is linear along each axis."""

    def is_complete(self) -> bool:
        count = np.prod([len(planes) for planes in self._planes], dtype=float)
        return count <= len(self.values) and bool(self._counts.all())

    @functools.cached_property
    def faces(self) -> list[np.ndarray]:
        fewest = _FEWEST_VOXELS[len(self.places)]
        return [_subdivided(planes, fewest) for planes in self._planes]

    def voxels(self) -> np.ndarray:
        voxels = np.bincount(self._node, self.values) / self._counts  # a node may be listed twice
        voxels = voxels.reshape([len(planes) for planes in self._planes])
        for axis, (planes, centres) in enumerate(zip(self._planes, self._centres, strict=True)):
            below = np.searchsorted(planes, centres) - 1
            share = (centres - planes[below]) / np.diff(planes)[below]
            along = np.moveaxis(voxels, axis, -1)
            voxels = np.moveaxis(
                along[..., below] * (1 - share) + along[..., below + 1] * share, -1, axis
            )
        return voxels

    def margins(self) -> Margins:
        halves = np.transpose([np.diff(planes)[[0, -1]] / 2 for planes in self._planes])
        return Margins(halves / _GRADING, halves * _GRADING)

    @functools.cached_property
    def _node(self) -> np.ndarray:
        """The number of each point's node."""
        pairs = zip(self._planes, self.places, strict=True)
        indices = [np.searchsorted((planes[:-1] + planes[1:]) / 2, x) for planes, x in pairs]
        return np.ravel_multi_index(indices, [len(planes) for planes in self._planes])

    @functools.cached_property
    def _counts(self) -> np.ndarray:
        return np.bincount(self._node, minlength=np.prod([len(each) for each in self._planes]))


class Scattered(Samples):
    """Values at any points, each of which holds where it is the nearest.

    Distances count in shares of the extent, as a thin layer has its points closer across it.
    """

    def voxels(self) -> np.ndarray:
        centres = np.meshgrid(*self._centres, indexing="ij")
        _, nearest = self._tree.query(self._scaled(np.reshape(centres, (len(centres), -1))))
        return self.values[nearest].reshape(centres[0].shape)

    def margins(self) -> Margins:
        spacing = np.ptp(self.places, axis=1) / len(self.values) ** (1 / len(self.places))
        halves = np.array([spacing, spacing]) / 2
        return Margins(_SAME_PLACE * halves, _GRADING * halves)

    def share_in_gaps(self, voxels: np.ndarray) -> float:
        heat = np.cumsum(np.abs(voxels) * self._volumes)
        chosen = np.searchsorted(heat, heat[-1] * (np.arange(_GAP_SAMPLES) + 0.5) / _GAP_SAMPLES)
        indices = np.unravel_index(chosen, voxels.shape)
        centres = np.array([x[i] for x, i in zip(self._centres, indices, strict=True)])
        distances, nearest = self._tree.query(self._scaled(centres))
        to_neighbours, _ = self._tree.query(self._tree.data[nearest], [_NEIGHBOURS])
        return float(np.mean(distances > _GAP * to_neighbours[:, 0]))

    @functools.cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self._scaled(self.places), balanced_tree=False)

    def _scaled(self, places: np.ndarray) -> np.ndarray:
        return places.T / np.ptp(self.places, axis=1)


@dataclass(frozen=True)
class OnMesh(Samples):
    """Values at the corners of simplices, linear within each, and zero outside them all.

    Attributes:
        values: (simplex, corner).
        simplices: (simplex, corner): the numbers of their places.
    """

    simplices: np.ndarray

    def voxels(self) -> np.ndarray:
        """Paint each voxel by its centre, and then give the whole the mesh's exact integral."""
        voxels = np.zeros([len(centres) for centres in self._centres])
        gains = losses = 0.0
        for start in range(0, len(self.simplices), _SIMPLICES_AT_ONCE):
            some = slice(start, start + _SIMPLICES_AT_ONCE)
            corners, values = self.places.T[self.simplices[some]], self.values[some]
            edges = corners[:, 1:] - corners[:, :1]
            volumes = np.abs(np.linalg.det(edges)) / np.prod(range(1, len(self.places) + 1))
            heat = volumes * values.mean(axis=1)
            gains += heat.clip(min=0).sum()
            losses += heat.clip(max=0).sum()
            self._paint(voxels, corners[volumes > 0], values[volumes > 0])
        for is_of_sign, exact in ((voxels > 0, gains), (voxels < 0, losses)):
            if is_of_sign.any():
                voxels[is_of_sign] *= exact / (voxels * self._volumes)[is_of_sign].sum()
        return voxels

    def margins(self) -> Margins:
        return Margins(*np.zeros((2, 2, len(self.places))))

    def _paint(self, voxels: np.ndarray, corners: np.ndarray, values: np.ndarray) -> None:
        """Write into `voxels` the values of simplices with these (simplex, corner, axis) places."""
        centres = self._centres
        first = self._first_centres(corners.min(axis=1), "left")
        last = self._first_centres(corners.max(axis=1), "right")
        may_show = (last > first).all(axis=0)
        corners, values = corners[may_show], values[may_show]
        to_shares = np.linalg.inv(corners[:, 1:] - corners[:, :1])
        for simplex, indices in _within_boxes(first[:, may_show], last[:, may_show]):
            places = np.transpose([x[i] for x, i in zip(centres, indices, strict=True)])
            shares = np.einsum("na,nac->nc", places - corners[simplex, 0], to_shares[simplex])
            shares = np.column_stack([1 - shares.sum(axis=1), shares])
            is_inside = shares.min(axis=1) > -_SAME_PLACE
            painted = (shares[is_inside].clip(0) * values[simplex[is_inside]]).sum(axis=1)
            voxels[tuple(indices[:, is_inside])] = painted

    def _first_centres(self, places: np.ndarray, side: Literal["left", "right"]) -> np.ndarray:
        """Return the (axis, place) indices of the first centres at or beyond some places."""
        pairs = zip(self._centres, places.T, strict=True)
        return np.array([np.searchsorted(centres, along, side) for centres, along in pairs])


def _within_boxes(first: np.ndarray, last: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield in batches the (axis, voxel) indices within some boxes, and the box of each."""
    spans = last - first
    ends = np.cumsum(spans.prod(axis=0))
    for start in range(0, int(ends[-1]) if len(ends) else 0, _VOXELS_AT_ONCE):
        numbers = np.arange(start, min(start + _VOXELS_AT_ONCE, ends[-1]))
        box = np.searchsorted(ends, numbers, "right")
        left, indices = ends[box] - 1 - numbers, first[:, box]
        for axis in range(len(first)):
            left, step = np.divmod(left, spans[axis, box])
            indices[axis] += step
        yield box, indices


def _distinct(coordinates: np.ndarray) -> np.ndarray:
    """Return the distinct coordinates in order, with one for those that differ by rounding."""
    ordered = np.unique(coordinates)
    _, first = np.unique(
        np.round((ordered - ordered[0]) / (_SAME_PLACE * np.ptp(ordered))), return_index=True
    )
    return ordered[first]


def _thinned(planes: np.ndarray, intervals: int) -> np.ndarray:
    """Keep no more planes than part so many intervals, and most where they are dense."""
    if len(planes) <= intervals + 1:
        return planes
    return planes[np.linspace(0, len(planes) - 1, intervals // 2 + 1).round().astype(int)]


def _subdivided(planes: np.ndarray, fewest: int) -> np.ndarray:
    """Divide the intervals between planes evenly, until about so many would span the extent."""
    counts = np.round(np.diff(planes) * fewest / np.ptp(planes)).clip(min=1).astype(int)
    ends = np.append(0, np.cumsum(counts))
    return np.interp(np.arange(ends[-1] + 1), ends, planes)
