"""Sources, wall values and the initial state, as means over cells or faces and over steps."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial, reduce
from typing import Any

import numpy as np

from pardist._case.formula import AXES, Node, apply, evaluate, number
from pardist._case.interval_bounds import interval_bounds
from pardist._case.schema import origin_of
from pardist._errors import Key
from pardist._grid.cell_means import Boxes, Scale, gauss_means, means, survey
from pardist._grid.cut_cells import CutCells, inside
from pardist._grid.geometry import Geometry
from pardist._grid.jumps import courses_in
from pardist._grid.separation import Product, separated
from pardist._parallel.team import Team

PROMISED = 5e-3  # of the integral; beyond it, the run warns
_CLOSE = 2e-3  # centres that deliver this nearly are kept: they are cheap, and what users expect
_SIMILAR = 2e-2  # if they are also this near the means, cell by cell
_WINDOW_STEPS = 64  # between choices of rule: more cost less, but send more cells to halving
_BOXES_AT_ONCE = 1 << 16  # bounds the memory of temporaries
_UNBOUNDED = 1e100  # a bound beyond it tells nothing
_GAUSS_GAIN = 50  # by which the 2-point rule beats the centre's value, on a smooth formula


class DriveField:
    """One value of a case, on some cells or on their faces towards one side.

    Making one is local work, which may fail. Then all blocks call `settle`, before its first use.
    """

    def __init__(
        self,
        geometry: Geometry,
        key: Key,
        tree: Node,
        cells_at: tuple[np.ndarray, CutCells],
        side: int | None = None,
        *,
        own: int | None = None,
        step: float = 0.0,
    ) -> None:
        """The first `own` cells count in totals. `step` is the longest that will be asked for."""
        self._geometry, self._key, self._step = geometry, key, step
        self._tree = geometry.on_side(tree, side)
        cells, left = cells_at
        self._points, self._boxes = (
            geometry.points(cells, side, left.site.T),
            geometry.boxes(cells, side),
        )
        shares = left.volume if side is None else left.faces[:, side // 2, side % 2]
        self._cut = np.flatnonzero((shares > 0) & (shares < 1))
        holes = inside(geometry, [n for n in np.unique(left.hole[self._cut]).tolist() if n >= 0])
        self._sharer = np.where(left.is_shared[self._cut], left.medium[self._cut], -1)
        self._outside = {
            n: geometry.on_side(
                holes if n < 0 else apply("or", holes, apply("not", geometry.filled_by(n))), side
            )
            for n in np.unique(self._sharer).tolist()
        }
        self._whole = geometry.whole()
        self._end_time = geometry.case.run.end_time or step
        self.is_temperature = key[-1] == "temperature"
        self._at_centres = not geometry.conventions.averages_drives
        self.sizes = geometry.sizes(cells, side) * shares
        self.sizes[len(self.sizes) if own is None else own :] = 0
        self.varies = "t" in self._tree.variables
        # Over the run: what may be missing, what is known to be, and the size of the whole.
        self._account = np.zeros(3)

        products = self._products()
        self._courses = [course for _, course in products or []]
        self._candidates = [self._shape(shape) for shape, _ in products or []]
        self.is_moving = products is None
        self._window: tuple[int, np.ndarray] = (-1, np.empty(0))
        if self.is_moving:
            whole = self._whole.during(np.c_[[0, self._end_time]])
            scale = survey(self._tree, whole, has_background=self.is_temperature)
            self._scale = replace(scale, volume=10 * scale.volume * step / self._end_time)

    def settle(self, space: Team) -> None:
        """Choose between centres and means, alike on all blocks."""
        self._shapes = np.empty((len(self._courses), len(self.sizes)))
        self._shape_accounts = np.empty((len(self._courses), 3))
        for n, (centres, mean, doubt, background) in enumerate(self._candidates):
            gap, size = centres - mean, np.abs(mean - background)
            own = [gap, np.abs(centres - background) - size, np.abs(gap), size, doubt] @ self.sizes
            net, gross, apart, whole, _ = space.sum(own)
            is_close = max(abs(net), abs(gross)) <= _CLOSE * whole and apart <= _SIMILAR * whole
            keeps_centres = self._at_centres or (is_close and self._geometry.is_even)
            self._shapes[n] = centres if keeps_centres else mean
            self._shape_accounts[n] = own[4], own[0] * keeps_centres, own[3]
        self._candidates.clear()
        if not self.varies:
            self._account = self._shape_accounts[0]

    @property
    def values(self) -> np.ndarray:
        """The value on each cell, if it does not vary in time."""
        return self._shapes[0]

    @cached_property
    def slope(self) -> np.ndarray:
        """Weights that rise across the box."""
        return 1 + np.mean(self._points.coordinates / self._geometry.size[:, None], axis=0)

    @property
    def uncertainty(self) -> float:
        """A bound on the error of this block's integral."""
        return float(self._account[0] + abs(self._account[1]))

    def extremes(self) -> np.ndarray:
        """Return bounds on this block's values during the run; none if it has no cells."""
        if not self.varies:
            return np.array([self.values.min(), self.values.max()] if self.values.size else [])
        if {"array", "function"} & self._tree.kinds:
            return np.array([-np.inf, np.inf])
        whole = self._whole.during(np.c_[[0, self._end_time]])
        bounds = interval_bounds(self._tree, *whole.corners(self._tree), {})
        return np.concatenate([bounds.low, bounds.high])

    def over(self, times: np.ndarray, *, counts: bool = True) -> Iterator[np.ndarray]:
        """Yield the means over each (end, step) span. A fault is raised at its own step."""
        steps = self._moving(times) if self.is_moving else self._separate(times)
        if self.is_moving and "array" in self._tree.kinds:  # a table has values at instants alone
            steps = ((self._at(time), np.zeros(3)) for time in times.mean(axis=0))
        for (start, end), (values, account) in zip(times.T.tolist(), steps, strict=True):
            self._account = self._account + counts * (end - start) * account
            yield values

    def swings(self, times: np.ndarray) -> np.ndarray:
        """Bound the strength with which it swings both up and down within each (end, step) span.

        A mean cannot show that, as the two cancel. Jumps, pulses and resolved waves have none.
        """
        if not self.varies or (self.is_moving and "array" in self._tree.kinds):
            return np.zeros(times.shape[1])
        tree, spans, weights = self._tree, Boxes.of_times(times), np.ones(1)
        if self.is_moving:
            places = zip(AXES, self._points.coordinates, strict=False)
            centres = replace(self._boxes, bounds={name: np.array([x, x]) for name, x in places})
            spans, weights = centres.during(times), self.sizes
        else:
            tree = self._total_course
        try:
            bounds = interval_bounds(tree, *spans.corners(tree), {})
        except ValueError:
            return np.zeros(times.shape[1])
        at_ends = [evaluate(tree, {n: x[end] for n, x in spans.bounds.items()}) for end in (0, 1)]
        up, down = bounds.high - np.maximum(*at_ends), np.minimum(*at_ends) - bounds.low
        swings = np.min([up, down, bounds.by_axis[1].sum(axis=0)], axis=0).clip(0)
        return np.where(swings < _UNBOUNDED, swings, 0).reshape(times.shape[1], -1) @ weights

    def jumping_courses(self) -> list[Node]:
        """Return the formulas of the time alone at whose jumps it jumps."""
        trees = [self._tree] if self.is_moving else self._courses
        return [course for tree in trees for course in courses_in(tree)]

    @cached_property
    def _total_course(self) -> Node:
        """The sum of its courses, each weighted by the strength of its shape."""
        signs = np.where(self._shapes @ (self.sizes * self.slope) < 0, -1, 1)
        weights = signs * (np.abs(self._shapes) @ self.sizes)
        terms = (apply("*", number(w), c) for w, c in zip(weights, self._courses, strict=True))
        return reduce(partial(apply, "+"), terms)

    def warning(self, space: Team) -> str | None:
        doubt, miss, whole = space.sum(self._account)
        if doubt + abs(miss) <= PROMISED * whole:
            return None
        if self._at_centres and abs(miss) > doubt:
            message = (
                f"is off by {miss / whole:+.1%} of its integral, as scheme.revision 1 takes it at "
                "the centres of cells and steps; start afresh without that key"
            )
        else:
            message = (
                f"may be off by {min(doubt / max(whole, 1e-300), 1):.1%} of its integral: it has "
                "a pole, is not finite throughout a cell, or has too many features to follow"
            )
        return origin_of(self._geometry.case).remark(self._key, message)

    def _products(self) -> list[Product] | None:
        """Split it into shapes times courses, unless a factor alone would overflow."""
        products = separated(self._tree)
        whole = self._whole.during(np.c_[[0, self._end_time]])
        for factor in sum(products or [], ()) if self.varies else ():
            if factor.variables and not {"array", "function"} & factor.kinds:
                bounds = interval_bounds(factor, *whole.corners(factor), {})
                if "exp" in factor.kinds and not bounds.size[0] < _UNBOUNDED:
                    return None
        return products

    def _shape(self, shape: Node) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        centres = self._geometry.evaluate(self._key, shape, self._points)
        scale = survey(shape, self._whole, has_background=self.is_temperature)
        mean, doubt = self._means(shape, self._boxes, scale, np.arange(len(self._boxes)))
        return centres, *_or_else(centres, mean, doubt, scale), scale.background

    def _means(
        self, tree: Node, boxes: Boxes, scale: Scale, cells: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Average over some cells' boxes. If a formula is smooth, that serves a cut one too."""
        mean, doubt = means(tree, boxes, scale)
        for sharer, outside in self._outside.items() if tree.variables else ():
            cut = np.flatnonzero(np.isin(cells, self._cut[self._sharer == sharer]))
            some, size = boxes[cut], np.abs(mean[cut] - scale.background) + scale.typical
            known = {"cells": some.cells, "shape": some.shape}
            with contextlib.suppress(ValueError):  # as from a function of the centres alone
                rough = interval_bounds(tree, *some.corners(tree), known).by_axis[1].sum(axis=0)
                cut = cut[~(rough <= _CLOSE * size)]
                rise = apply(
                    "where", outside, number(0), apply("-", tree, number(scale.background))
                )
                left, _ = means(apply("not", outside), boxes[cut], Scale())
                found = np.array(means(rise, boxes[cut], replace(scale, background=0)))
                mean[cut], doubt[cut] = found / np.where(left > 0, left, np.nan)
                mean[cut] += scale.background
        return mean, doubt

    def _separate(self, times: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        spans, (doubts, misses, wholes) = Boxes.of_times(times), self._shape_accounts.T
        found = []
        for course in self._courses:
            start = gauss_means(course, Boxes.of_times(np.zeros((2, 1))), 1)[0]
            scale = Scale(start if self.is_temperature and math.isfinite(start) else 0.0)
            centres = gauss_means(course, spans, 1)
            mean, doubt = _or_else(centres, *means(course, spans, scale), scale)
            found.append((centres if self._at_centres else mean, mean, doubt, scale.background))
        used, mean, doubt = (np.transpose([part[n] for part in found]) for n in range(3))
        size = np.abs(mean - [part[3] for part in found])
        weights = np.where(
            wholes > 0, wholes, self.is_temperature * np.abs(self._shapes) @ self.sizes
        )
        totals = self._shapes @ self.sizes
        accounts = (
            size @ doubts + doubt @ weights,
            used @ misses + (used - mean) @ totals,
            size @ weights,
        )
        for time, amounts, account in zip(
            times.mean(axis=0), used, np.transpose(accounts), strict=True
        ):
            if math.isfinite(amounts.sum()):
                yield (amounts[:, None] * self._shapes).sum(axis=0), account
            else:
                yield self._at(time), np.zeros(3)

    def _moving(self, times: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Average a moving drive. Each cell gets the cheapest rule that will do for some steps."""
        windows = (times.mean(axis=0) // (_WINDOW_STEPS * self._step)).astype(int)
        start = 0
        while start < len(windows):
            order = self._orders(int(windows[start]))
            curved, rough = np.flatnonzero(order == 2), np.flatnonzero(order > 2)
            stop = start + max(1, _BOXES_AT_ONCE // (1 + len(curved) + len(rough)))
            spans = times[:, start:stop][:, windows[start:stop] == windows[start]]
            shape = spans.shape[1], -1
            by_gauss = gauss_means(self._tree, self._boxes[curved].during(spans), 2).reshape(shape)
            cells = np.tile(rough, spans.shape[1])
            found = self._means(self._tree, self._boxes[rough].during(spans), self._scale, cells)
            for n, time in enumerate(spans.mean(axis=0).tolist()):
                centres = self._at(time)
                mean, doubt = centres.copy(), np.zeros_like(centres)
                mean[curved] = by_gauss[n]
                mean[rough], doubt[rough] = (part.reshape(shape)[n] for part in found)
                if len(curved) + len(rough):
                    mean, doubt = _or_else(centres, mean, doubt, self._scale)
                used = centres if self._at_centres else mean
                parts = doubt, used - mean, np.abs(mean - self._scale.background)
                yield used, np.array([part @ self.sizes for part in parts])
            start += spans.shape[1]

    def _orders(self, window: int) -> np.ndarray:
        """Return per cell 1 if its centre will do, 2 if Gauss's rule will, and 3 if neither."""
        if self._window[0] != window:
            tree, boxes, step = self._tree, self._boxes, self._step
            first = window * _WINDOW_STEPS * step
            last = first + _WINDOW_STEPS * step
            last = min(last, self._end_time) if first < self._end_time else last
            size, error = np.zeros((2, len(boxes)))
            for start in np.linspace(first, max(first, last - step), 3):
                sample = boxes.during(np.c_[[start, min(start + step, last)]])
                mean, centre = (gauss_means(tree, sample, order) for order in (2, 1))
                size = np.maximum(size, np.abs(mean - self._scale.background))
                error = np.maximum(error, np.abs(mean - centre))
            allowed = _CLOSE * (size + 0.1 * self._scale.typical)
            is_smooth = (self._roughness(first, last) <= allowed) & (error <= _GAUSS_GAIN * allowed)
            self._window = window, np.where(is_smooth, 1 + (error > allowed), 3)
        return self._window[1]

    def _roughness(self, first: float, last: float) -> np.ndarray:
        """Bound what a cell's samples could miss, in any step between two times."""
        tree, boxes, step = self._tree, self._boxes, self._step
        known = {"cells": boxes.cells, "shape": boxes.shape}
        if "function" not in tree.kinds:
            names, low, high = boxes.during(np.c_[[max(0, first - step), last + step]]).corners(
                tree
            )
            widths = np.vstack([(high - low)[:-1], np.full(len(boxes), step)])
            return interval_bounds(tree, names, low, high, known, widths).by_axis[1].sum(axis=0)
        try:
            middle = boxes.during(np.full((2, 1), (first + last) / 2))
            rough = interval_bounds(tree, *middle.corners(tree), known).by_axis[1].sum(axis=0)
            recent: list[np.ndarray] = []
            for time in np.linspace(first, last, 2 * math.ceil((last - first) / step) + 1):
                recent = [*recent[-3:], self._points.values(tree, time)]
                if len(recent) == 4:  # a third difference is small for all but a jump or a spike
                    a, b, c, d = recent
                    rough = np.maximum(rough, np.abs(a - d + 3 * (c - b)) / 8)
        except ValueError:
            return np.full(len(boxes), np.inf)
        return rough

    def _at(self, time: float) -> np.ndarray:
        return self._geometry.evaluate(self._key, self._tree, self._points, time)


def _or_else(
    centres: np.ndarray, mean: np.ndarray, doubt: np.ndarray, scale: Scale
) -> tuple[np.ndarray, Any]:
    """Return means and errors, with the centre's value where a formula is not finite throughout."""
    is_known = np.isfinite(mean)
    size = np.abs(centres - scale.background)
    return np.where(is_known, mean, centres), np.where(is_known, doubt, size / 2)
