"""The lengths that directions must resolve, from a sample of the cells."""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pardist._case.formula import Node
from pardist._grid.geometry import Geometry
from pardist._grid.separation import separated
from pardist._grid.terms import terms_of
from pardist._parallel.layout import cuts
from pardist._physics.flights import Detail, Surroundings

_SAMPLES = {1: 4096, 2: 256, 3: 40}  # along an axis
_SIDE_SAMPLES = {1: 1, 2: 1 << 16, 3: 512}
_THIN_PART = 0.1  # of a medium's volume: what lies in channels narrower than the one that counts
_MOMENTS = 9  # at which a drive that moves is looked at
_FILLS = 0.3  # a mean over the peak, from which a pattern fills the box; a sine has 0.64
_LONG = 8  # of its thickness: a feature that runs so far is a channel, and no mere corner
_MUCH_THINNER = 4  # than the medium's own narrow way, from which a channel is counted by itself


class _Runs(NamedTuple):
    """The straight ways from wall to wall along one axis, within one medium."""

    of_samples: np.ndarray
    short: float
    usual: float
    longest: float


class LengthScales:
    """The widths of a case's channels, and the sizes of its drives."""

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        self._cells, self._widths = self._sample([_SAMPLES[geometry.dimensions]] * 3)
        cells = self._cells.reshape(geometry.dimensions, -1)
        self._zone = geometry.zone_at(cells).reshape(self._cells.shape[1:])
        self._medium = geometry.zones.medium[self._zone]
        self._volumes = functools.reduce(np.multiply.outer, self._widths)
        # (axis, end): whether phonons go on beyond it.
        rough = [w.side for w in geometry.walls if w.side is not None and w.law.specularity < 1]
        self._is_open = ~np.isin(range(len(geometry.sides)), rough).reshape(-1, 2)
        sinks = {wall.side for wall in geometry.walls if wall.law.is_sink}
        self._sinks = len(sinks) / len(set(rough)) if rough else 1.0

    def around(self, *media: int) -> Surroundings:
        """Return the lengths around a medium, or around some between which phonons fly on."""
        first, *others = map(self._around_one, media)
        if not others:
            return first
        together = np.isin(self._medium, media).astype(int)
        long = [self._runs_within(together, axis).longest for axis in range(together.ndim)]
        narrow = np.min([each.narrow for each in (first, *others)], axis=0)
        return replace(first, narrow=narrow, long=np.array(long))

    def _around_one(self, medium: int) -> Surroundings:
        geometry = self._geometry
        medium = geometry.zones.in_place_of(medium)
        axes = range(geometry.dimensions)
        runs = [self._runs(medium, axis) for axis in axes]
        thinnest = [self._thin_channels(runs[axis], axis).min() for axis in axes]
        narrow = np.minimum([run.short for run in runs], thinnest)
        long = np.array([run.longest for run in runs])
        if medium in geometry.zones.grains:  # they are round, though many lines only graze them
            narrow = long = np.array([run.usual for run in runs]).clip(max=geometry.size)
        details = list(self._details)
        span = geometry.size * (1 + self._is_open.sum(axis=1))
        if geometry.holes and (is_endless := self._is_open.all(axis=1)).any():
            details.append(Detail(narrow, is_drive=False))
            if is_endless.sum() > 1:
                span[is_endless] = np.inf  # a slanted way between the holes may have no end
        is_fed = geometry.case.source is not None or bool(geometry.gradient.any())
        cells = geometry.narrowest, geometry.widest
        driving = [w.side // 2 for w in geometry.walls if w.side is not None and w.law.passes_heat]
        is_driven = np.isin(axes, driving) | geometry.gradients.any(axis=0)
        is_driven |= geometry.walls.is_active_hole.any()
        is_oblique = any(wall.law.is_oblique for wall in geometry.walls)
        return Surroundings(
            narrow, long, span, *cells, details, self._sinks, is_driven, is_fed, is_oblique
        )

    def walls(self, medium: int, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the places along an axis at which a medium ends, and the cells' widths there.

        Mirrors and periodic sides do not count.
        """
        geometry = self._geometry
        layers = np.moveaxis(self._medium == medium, axis, 0)
        layers = layers.reshape(len(layers), -1)
        first, last = layers[0], layers[-1]
        before, after = (last, first) if geometry.periodic[axis] else (first, last)
        goes_down, goes_up = self._is_open[axis]
        steps = np.diff(
            np.vstack([before & goes_down, layers, after & goes_up]).astype(int), axis=0
        )
        edges = cuts(geometry.cells[axis], len(layers))
        starts, stops = edges[(steps == 1).any(axis=1)], edges[(steps == -1).any(axis=1)]
        widths = geometry.widths[axis].take(np.concatenate([starts, stops - 1]), mode="wrap")
        return geometry.faces[axis][np.concatenate([starts, stops])], widths

    def thin_channels(self, cells: np.ndarray) -> np.ndarray:
        """Return by (axis, cell) the thickness of a channel that is much thinner than most of its
        medium, and infinity outside such channels."""
        geometry, media = self._geometry, np.unique(self._medium[self._medium >= 0]).tolist()
        sample = tuple(
            np.searchsorted(cuts(count, self._medium.shape[axis]), cells[axis], "right") - 1
            for axis, count in enumerate(geometry.cells)
        )
        thickness = np.full((geometry.dimensions, *self._medium.shape), np.inf)
        for medium, axis in itertools.product(media, range(geometry.dimensions)):
            of_medium = self._thin_channels(self._runs(medium, axis), axis)
            thickness[axis] = np.minimum(thickness[axis], of_medium)
        return thickness[:, *sample]

    @functools.cached_property
    def _details(self) -> list[Detail]:
        return list(self._find_details())

    def _thin_channels(self, runs: _Runs, axis: int) -> np.ndarray:
        """Return the sample's thickness along an axis where its runs cross a thin channel."""
        ways, thinner = runs.of_samples, runs.short / _MUCH_THINNER
        thickness = np.full(ways.shape, np.inf)
        # Channels are sought among the ways below this, and then below twice the next.
        bound = 2 * ways.min()
        while ways.ndim > 1 and bound < 2 * thinner:
            from scipy import ndimage

            labels, _ = ndimage.label((ways < bound) & (ways < thinner))
            lengths = [0.0]
            for box in ndimage.find_objects(labels):
                extents = [
                    widths[part].sum() for widths, part in zip(self._widths, box, strict=True)
                ]
                lengths.append(np.delete(extents, axis).max())
            is_channel = np.array(lengths)[labels] >= _LONG * np.maximum(ways, bound / 2)
            thickness[is_channel] = ways[is_channel]
            bound = 2 * ways[ways >= bound].min(initial=np.inf)
        return thickness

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

    def _runs(self, medium: int, axis: int) -> _Runs:
        return self._runs_within(np.where(self._medium == medium, 1 + self._zone, 0), axis)

    def _runs_within(self, labels: np.ndarray, axis: int) -> _Runs:
        """Return the ways along which the samples keep a label that is not zero."""
        geometry, is_inside = self._geometry, labels > 0
        if not is_inside.any():  # too thin for the sample
            thin = geometry.narrowest[axis]
            return _Runs(np.full(is_inside.shape, np.inf), thin, thin, geometry.size[axis])
        lines = np.moveaxis(is_inside, axis, -1)
        starts = lines & (np.diff(np.moveaxis(labels, axis, -1), prepend=0) != 0)
        run = np.where(lines, np.cumsum(starts).reshape(lines.shape), 0)  # numbered from 1

        def by_run(values: np.ndarray) -> np.ndarray:
            return np.bincount(run.ravel(), np.broadcast_to(values, run.shape).ravel())[1:]

        lengths = by_run(self._widths[axis])
        open_ends = np.zeros(len(lengths), int)
        for end in np.flatnonzero(self._is_open[axis]):
            open_ends += np.isin(1 + np.arange(len(lengths)), run[..., -1 if end else 0])
        lengths *= np.array([1, 2, np.inf])[open_ends]
        order = np.argsort(lengths)
        volume_below = np.cumsum(by_run(np.moveaxis(self._volumes, axis, -1))[order])
        shares = np.array([_THIN_PART, 0.5])
        short, usual = lengths[order[np.searchsorted(volume_below, shares * volume_below[-1])]]
        return _Runs(
            np.moveaxis(np.append(np.inf, lengths)[run], -1, axis), short, usual, lengths.max()
        )

    def _find_details(self) -> Iterator[Detail]:
        geometry, case = self._geometry, self._geometry.case
        patterns = geometry.kind.patterns(case).values()
        trees: list[tuple[Node, int | None]] = [(pattern.tree, None) for pattern in patterns]
        for term in terms_of(geometry):
            side = None if term.wall is None else geometry.walls[term.wall].side
            if term.wall is None or side is not None:
                trees.append((geometry.on_side(term.pattern, side), side))
        for kind, wall in enumerate(geometry.walls):
            if geometry.walls.is_active_hole[kind]:
                trees.append((geometry.holes[kind], None))
            if wall.side is not None and wall.where is not None:
                trees.append((geometry.walls.cover(kind), wall.side))
            if wall.side is not None and wall.value is not None:
                trees.append((geometry.on_side(wall.value.tree, wall.side), wall.side))
        for tree, side in trees:
            for shape, _ in separated(tree) or [(tree, tree)]:
                if shape.variables - {"t"} or shape.is_tabulated:
                    yield from self._detail_of(shape, side)

    def _detail_of(self, shape: Node, side: int | None) -> Iterator[Detail]:
        """Yield the sizes of a shape: twice its integral over that of its slope, as for a step."""
        geometry, cells, widths = self._geometry, self._cells, self._widths
        if side is not None:
            most = _SIDE_SAMPLES[geometry.dimensions]
            cells, widths = self._sample([1 if axis == side // 2 else most for axis in range(3)])
        points = geometry.points(cells.reshape(len(cells), -1), side)
        volumes = functools.reduce(np.multiply.outer, widths)
        moments = _MOMENTS if "t" in shape.variables else 1
        times = np.linspace(0, geometry.kind.duration, moments)
        try:
            frames = [points.values(shape, t) for t in times]
        except ValueError:  # it need not hold in holes; elsewhere its DriveField will say so
            return
        values = max(frames, key=np.ptp).astype(float).reshape(volumes.shape)
        order = np.argsort(values, axis=None)
        middle = np.searchsorted(np.cumsum(volumes.flat[order]), volumes.sum() / 2)
        excess = np.abs(values - values.flat[order[middle]])
        if excess.max() <= 1e-12 * np.abs(values).max():
            return
        whole, sizes = (excess * volumes).sum(), np.full(geometry.dimensions, np.inf)
        for axis, along in enumerate(widths):
            areas = np.moveaxis(volumes, axis, -1)[..., :1] / along[0]
            slope = (np.abs(np.diff(np.moveaxis(values, axis, -1))) * areas).sum()
            sizes[axis] = 2 * whole / slope if slope > 1e-9 * whole / along.sum() else math.inf
        core = np.array(points.coordinates)[:, (excess > excess.max() / 2).ravel()]
        media = self._media_around(core, sizes.min())
        if side is None:
            yield Detail(sizes, repeats=whole > _FILLS * excess.max() * volumes.sum(), media=media)
            return
        peak = np.unravel_index(excess.argmax(), excess.shape)
        across = min(size / along[n] for size, along, n in zip(sizes, widths, peak, strict=True))
        sizes[side // 2] = sizes.min()
        yield Detail(sizes, cells=across, media=media)

    def _media_around(self, places: np.ndarray, reach: float) -> frozenset[int]:
        """Return the media within some distance of the box that holds some places."""
        spans = []
        for widths, along in zip(self._widths, places, strict=True):
            ends = np.cumsum(widths)
            spans.append((ends >= along.min() - reach) & (ends - widths <= along.max() + reach))
        return frozenset(self._medium[np.ix_(*spans)].ravel().tolist())
