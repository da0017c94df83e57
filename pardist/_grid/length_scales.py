"""The lengths that directions must resolve, from a sample of the cells."""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

from pardist._case.formula import Node
from pardist._grid.geometry import Geometry
from pardist._grid.separation import separated
from pardist._parallel.layout import cuts
from pardist._physics.flights import Detail, Surroundings

_SAMPLES = {1: 4096, 2: 256, 3: 40}  # along an axis
_SIDE_SAMPLES = {1: 1, 2: 1 << 16, 3: 512}
_THIN_PART = 0.1  # of a medium's volume: what lies in channels narrower than the one that counts
_MOMENTS = 9  # at which a drive that moves is looked at
_FILLS = 0.3  # a mean over the peak, from which a pattern fills the box; a sine has 0.64
_LONG = 8  # of its thickness: a feature that runs so far is a channel, and no mere corner
_MUCH_THINNER = 4  # than the medium's own narrow way, from which a channel is counted by itself


class LengthScales:
    """The widths of a case's channels, and the sizes of its drives."""

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        self._cells, self._widths = self._sample([_SAMPLES[geometry.dimensions]] * 3)
        cells = self._cells.reshape(geometry.dimensions, -1)
        medium = np.where(geometry.wall_at(cells, None) < 0, geometry.region_at(cells), -1)
        self._medium = medium.reshape(self._cells.shape[1:])
        self._volumes = functools.reduce(np.multiply.outer, self._widths)
        # (axis, end): whether phonons go on beyond it.
        rough = [w.side for w in geometry.walls if w.side is not None and w.law.specularity < 1]
        self._is_open = ~np.isin(range(len(geometry.sides)), rough).reshape(-1, 2)
        sinks = {wall.side for wall in geometry.walls if wall.law.is_sink}
        self._sinks = len(sinks) / len(set(rough)) if rough else 1.0

    def around(self, medium: int) -> Surroundings:
        geometry = self._geometry
        axes = range(geometry.dimensions)
        narrow, long = np.transpose([self._runs(medium, axis)[1:] for axis in axes])
        narrow = np.minimum(narrow, [self._thin_channels(medium, axis).min() for axis in axes])
        details, span = list(self._details), geometry.size * (1 + self._is_open.sum(axis=1))
        if geometry.holes and (is_endless := self._is_open.all(axis=1)).any():
            details.append(Detail(narrow, is_drive=False))
            if is_endless.sum() > 1:
                span[is_endless] = np.inf  # a slanted way between the holes may have no end
        is_fed = geometry.case.source is not None or bool(geometry.gradient.any())
        cells = geometry.narrowest, geometry.widest
        driving = [w.side // 2 for w in geometry.walls if w.side is not None and w.law.passes_heat]
        is_driven = np.isin(axes, driving) | (geometry.gradient != 0)
        return Surroundings(narrow, long, span, *cells, details, self._sinks, is_driven, is_fed)

    def walls(self, medium: int, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the places along an axis at which a medium ends, and the cells' widths there.

        Mirrors and periodic sides do not count.
        """
        geometry, is_own = self._geometry, np.moveaxis(self._medium == medium, axis, 0)
        is_own, count = is_own.reshape(len(is_own), -1), geometry.cells[axis]
        wraps, goes_on = geometry.periodic[axis], self._is_open[axis]
        beyond = [is_own[end - 1 if wraps else -end] & goes_on[end] for end in (0, 1)]
        steps = np.diff(np.vstack([beyond[0], is_own, beyond[1]]).astype(int), axis=0)
        edges = cuts(count, len(is_own))
        starts, stops = (edges[(steps == sign).any(axis=1)] for sign in (1, -1))
        widths = geometry.widths[axis].take(np.r_[starts, stops - 1], mode="wrap")
        return geometry.faces[axis][np.r_[starts, stops]], widths

    def thin_channels(self, cells: np.ndarray) -> np.ndarray:
        """Return by (axis, cell) the thickness of a channel that is much thinner than most of its
        medium, and infinity outside such channels."""
        geometry, media = self._geometry, np.unique(self._medium[self._medium >= 0]).tolist()
        sample = tuple(
            np.searchsorted(cuts(count, self._medium.shape[axis]), cells[axis], "right") - 1
            for axis, count in enumerate(geometry.cells)
        )
        found = np.full((geometry.dimensions, *self._medium.shape), np.inf)
        for medium, axis in itertools.product(media, range(geometry.dimensions)):
            found[axis] = np.minimum(found[axis], self._thin_channels(medium, axis))
        return found[:, *sample]

    @functools.cached_property
    def _details(self) -> list[Detail]:
        return list(self._find_details())

    def _thin_channels(self, medium: int, axis: int) -> np.ndarray:
        """Return the sample's thickness along an axis where it is a thin channel of a medium."""
        ways, usual, _ = self._runs(medium, axis)
        found, bound = np.full(ways.shape, np.inf), 2 * ways.min()
        while ways.ndim > 1 and bound < 2 * usual / _MUCH_THINNER:
            from scipy import ndimage

            labels, _ = ndimage.label((ways < bound) & (ways < usual / _MUCH_THINNER))
            lengths = [
                max(
                    w[s].sum()
                    for a, (w, s) in enumerate(zip(self._widths, box, strict=True))
                    if a != axis
                )
                for box in ndimage.find_objects(labels)
            ]
            is_channel = np.r_[0, lengths][labels] >= _LONG * np.maximum(ways, bound / 2)
            found[is_channel] = ways[is_channel]
            bound = 2 * ways[ways >= bound].min(initial=np.inf)
        return found

    def _sample(self, most: list[int]) -> tuple[np.ndarray, list[np.ndarray]]:
        """Return a box of (axis, ...) indices, and the widths that they stand for."""
        geometry, middles, widths = self._geometry, [], []
        for axis, count in enumerate(geometry.cells):
            edges = cuts(count, min(count, most[axis]))
            middles.append((edges[:-1] + edges[1:]) // 2)
            is_even = geometry.narrowest[axis] == geometry.widest[axis]
            faces = edges * geometry.widest[axis] if is_even else geometry.faces[axis][edges]
            widths.append(np.diff(faces))
        return np.array(np.meshgrid(*middles, indexing="ij")), widths

    def _runs(self, medium: int, axis: int) -> tuple[np.ndarray, float, float]:
        """Return each sample's straight way from wall to wall, a short one, and the longest."""
        is_inside, geometry = self._medium == medium, self._geometry
        lines, volumes = (np.moveaxis(x, axis, -1) for x in (is_inside, self._volumes))
        if not lines.any():  # too thin for the sample
            return np.full(is_inside.shape, np.inf), geometry.narrowest[axis], geometry.size[axis]
        starts = lines & ~np.pad(lines, [(0, 0)] * (lines.ndim - 1) + [(1, 0)])[..., :-1]
        run = np.cumsum(starts).reshape(lines.shape) * lines
        lengths = np.bincount(run.ravel(), (lines * self._widths[axis]).ravel())
        reaches = [np.isin(np.arange(1, len(lengths)), run[..., -end]) for end in (0, 1)]
        lengths = lengths[1:] * np.array([1, 2, np.inf])[self._is_open[axis] * 1 @ reaches]
        order = np.argsort(lengths)
        below = np.cumsum(np.bincount(run.ravel(), volumes.ravel())[1:][order])
        short = lengths[order[np.searchsorted(below, _THIN_PART * below[-1])]]
        return np.moveaxis(np.r_[np.inf, lengths][run], -1, axis), short, lengths.max()

    def _find_details(self) -> Iterator[Detail]:
        geometry, case = self._geometry, self._geometry.case
        patterns = geometry.kind.patterns(case).values()
        trees: list[tuple[Node, int | None]] = [(pattern.tree, None) for pattern in patterns]
        for kind, wall in enumerate(geometry.walls):
            if wall.side is not None and wall.where is not None:
                trees.append((geometry.cover(kind), wall.side))
            if wall.side is not None and wall.law.value is not None:
                trees.append((geometry.on_side(wall.law.value.tree, wall.side), wall.side))
        for tree, side in trees:
            for shape, _ in separated(tree) or [(tree, tree)]:
                if shape.variables - {"t"} or "array" in shape.kinds:
                    yield from self._detail_of(shape, side)

    def _detail_of(self, shape: Node, side: int | None) -> Iterator[Detail]:
        """Yield the sizes of a shape: twice its integral over that of its slope, as for a step."""
        geometry, cells, widths = self._geometry, self._cells, self._widths
        if side is not None:
            most = _SIDE_SAMPLES[geometry.dimensions]
            cells, widths = self._sample([1 if axis == side // 2 else most for axis in range(3)])
        points = geometry.points(cells.reshape(len(cells), -1), side)
        volumes = functools.reduce(np.multiply.outer, widths)
        moments = np.linspace(0, geometry.case.run.end_time or 0, _MOMENTS)
        try:
            frames = [points.values(shape, t) for t in moments[: _MOMENTS * _moves(shape) or 1]]
        except ValueError:  # it need not hold in holes; elsewhere its DriveField will say so
            return
        values = max(frames, key=np.ptp).astype(float).reshape(volumes.shape)
        order = np.argsort(values, axis=None)
        middle = np.searchsorted(np.cumsum(volumes.flat[order]), volumes.sum() / 2)
        excess = np.abs(values - values.flat[order[middle]])
        if excess.max() <= 1e-12 * np.abs(values).max():
            return
        whole, sizes = (excess * volumes).sum(), np.full(geometry.dimensions, np.inf)
        for axis, own in enumerate(widths):
            areas = np.moveaxis(volumes, axis, -1)[..., :1] / own[0]
            slope = (np.abs(np.diff(np.moveaxis(values, axis, -1))) * areas).sum()
            sizes[axis] = 2 * whole / slope if slope > 1e-9 * whole / own.sum() else math.inf
        if side is None:
            yield Detail(sizes, repeats=whole > _FILLS * excess.max() * volumes.sum())
            return
        peak = np.unravel_index(excess.argmax(), excess.shape)
        across = min(size / own[n] for size, own, n in zip(sizes, widths, peak, strict=True))
        sizes[side // 2] = sizes.min()
        yield Detail(sizes, cells=across)


def _moves(shape: Node) -> bool:
    return "t" in shape.variables
