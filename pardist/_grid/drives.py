"""Sources, wall values and the initial state, as means over cells or faces and over steps."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial, reduce
from typing import NamedTuple

import numpy as np

from pardist._case.formula import AXES, Node, apply, evaluate, number
from pardist._case.interval_bounds import interval_bounds
from pardist._case.schema import origin_of
from pardist._grid.cell_means import Boxes, Scale, gauss_means, means, survey
from pardist._grid.jumps import courses_in
from pardist._grid.moving_drives import MovingMeans
from pardist._grid.part_means import CLOSE, Means, Places
from pardist._grid.separation import Product, separated
from pardist._parallel.team import Team

PROMISED = 5e-3  # of the integral; beyond it, the run warns
_SIMILAR = 2e-2  # centres that are kept must also be this near the means, cell by cell
_UNBOUNDED = 1e100  # a bound beyond it tells nothing
# An account has three integrals: of what may be missing, of what is known to be, and of the size.
_DOUBT, _MISS, _WHOLE = range(3)


class _Sampled(NamedTuple):
    """A shape on its cells, or a course in its steps."""

    centres: np.ndarray
    means: Means
    background: float


class DriveField:
    """One value of a case, on some cells or on some of their walls.

    Making one is local work, which may fail. Then all blocks call `settle`, before its first use.
    """

    def __init__(
        self, places: Places, tree: Node, *, step: float = 0.0, profile: np.ndarray | float = 1.0
    ) -> None:
        """`step` is the longest to be asked for. Its values are to multiply any `profile`."""
        self._geometry = geometry = places.geometry
        self.key = places.key
        self._tree = tree = geometry.on_side(tree, places.side)
        self._places = places
        self._at_centres = not geometry.conventions.averages_drives
        self._account = np.zeros(3)  # over the run
        self.profile = profile
        self.sizes = places.sizes * np.abs(profile)  # by which its values count
        self.is_temperature = places.key[-1] == "temperature"
        self.varies = "t" in tree.variables

        end = geometry.kind.duration or step
        self._whole_run = geometry.whole().between(0, end)
        products = self._products()
        self._courses = [course for _, course in products or []]
        self._unsettled = [self._sampled_shape(shape) for shape, _ in products or []]
        self.is_moving = products is None
        if self.is_moving:
            scale = survey(tree, self._whole_run, has_background=self.is_temperature)
            self._moving = MovingMeans(self._places, tree, scale, step, end)

    def settle(self, space: Team) -> None:
        """Choose between centres and means, alike on all blocks."""
        self._shapes = np.empty((len(self._courses), len(self.sizes)))
        self._shape_accounts = np.zeros((len(self._courses), 3))
        for n, (centres, (mean, doubt), background) in enumerate(self._unsettled):
            gap, size = centres - mean, np.abs(mean - background)
            gap_in_size = np.abs(centres - background) - size
            net, gross, apart, whole = space.sum([gap, gap_in_size, np.abs(gap), size] @ self.sizes)
            is_close = max(abs(net), abs(gross)) <= CLOSE * whole and apart <= _SIMILAR * whole
            keeps_centres = self._at_centres or (is_close and self._geometry.is_even)
            self._shapes[n] = centres if keeps_centres else mean
            self._shape_accounts[n] = [doubt, self._shapes[n] - mean, size] @ self.sizes
        self._unsettled.clear()
        if not self.varies:
            self._account = self._shape_accounts[0]

    @property
    def values(self) -> np.ndarray:
        """The value on each cell, if it does not vary in time."""
        return self._shapes[0]

    @cached_property
    def slope(self) -> np.ndarray:
        """Weights that rise across the box."""
        return 1 + np.mean(self._places.points.coordinates / self._geometry.size[:, None], axis=0)

    @property
    def uncertainty(self) -> float:
        """A bound on the error of this block's integral."""
        return float(self._account[_DOUBT] + abs(self._account[_MISS]))

    def extremes(self) -> np.ndarray:
        """Return bounds on this block's values during the run; none if it has no cells."""
        if not self.varies:
            values = self.values * self.profile
            return np.array([values.min(), values.max()] if values.size else [])
        if not self._tree.has_bounds:
            return np.array([-np.inf, np.inf])
        bounds = interval_bounds(self._tree, *self._whole_run.corners(self._tree), {})
        signs = np.setdiff1d(np.sign(self.profile), [0])
        return np.outer(signs, [bounds.low, bounds.high]).ravel()

    def over(self, times: np.ndarray, *, counts: bool = True) -> Iterator[np.ndarray]:
        """Yield the means over each (end, step) span. A fault is raised at its own step."""
        steps = self._in_motion(times) if self.is_moving else self._by_products(times)
        for (start, end), (values, account) in zip(times.T.tolist(), steps, strict=True):
            if counts:
                self._account = self._account + (end - start) * account
            yield values

    def swings(self, times: np.ndarray) -> np.ndarray:
        """Bound the strength with which it swings both up and down within each (end, step) span.

        A mean cannot show that, as the two cancel. Jumps, pulses and resolved waves have none.
        """
        none = np.zeros(times.shape[1])
        if not self.varies or (self.is_moving and self._tree.is_tabulated):
            return none
        if self.is_moving:
            places = zip(AXES, self._places.points.coordinates, strict=False)
            centres = replace(
                self._places.boxes, bounds={name: np.array([x, x]) for name, x in places}
            )
            tree, weights = self._tree, self.sizes
            spans = centres.during(times)
        else:
            tree, weights = self._total_course, np.ones(1)
            spans = Boxes.of_times(times)
        try:
            bounds = interval_bounds(tree, *spans.corners(tree), {})
        except ValueError:
            return none
        at_ends = [evaluate(tree, {n: x[end] for n, x in spans.bounds.items()}) for end in (0, 1)]
        up = bounds.high - np.maximum(*at_ends)
        down = np.minimum(*at_ends) - bounds.low
        _, rough = bounds.by_axis
        swings = np.min([up, down, rough.sum(axis=0)], axis=0).clip(0)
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
        return origin_of(self._geometry.case).remark(self.key, message)

    def _products(self) -> list[Product] | None:
        """Split it into shapes times courses, unless a factor alone would overflow."""
        products = separated(self._tree)
        for factor in sum(products or [], ()) if self.varies else ():
            if "exp" in factor.kinds and factor.variables and factor.has_bounds:
                bounds = interval_bounds(factor, *self._whole_run.corners(factor), {})
                if not bounds.size[0] < _UNBOUNDED:
                    return None
        return products

    def _sampled_shape(self, shape: Node) -> _Sampled:
        places = self._places
        centres = places.at_sites(shape)
        scale = survey(shape, self._geometry.whole(), has_background=self.is_temperature)
        over_cells = places.means(shape, places.boxes, scale, np.arange(len(centres)))
        return _Sampled(centres, over_cells.or_else(centres, scale), scale.background)

    def _sampled_course(self, course: Node, times: np.ndarray) -> _Sampled:
        (at_start,) = gauss_means(course, Boxes.of_times(np.zeros((2, 1))), 1)
        scale = Scale(at_start if self.is_temperature and math.isfinite(at_start) else 0.0)
        centres = gauss_means(course, Boxes.of_times(times), 1)
        over_steps = Means(*means(course, Boxes.of_times(times), scale))
        return _Sampled(centres, over_steps.or_else(centres, scale), scale.background)

    def _by_products(self, times: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the values and the account of each step."""
        courses = [self._sampled_course(course, times) for course in self._courses]
        # These go by (step, product).
        mean = np.transpose([course.means.values for course in courses])
        doubt = np.transpose([course.means.doubts for course in courses])
        used = np.transpose([course.centres for course in courses]) if self._at_centres else mean
        size = np.abs(mean - [course.background for course in courses])

        shape_doubts, shape_misses, shape_sizes = self._shape_accounts.T
        if self.is_temperature:  # an even shape is all background, but its course may have a size
            shape_sizes = np.where(shape_sizes > 0, shape_sizes, np.abs(self._shapes) @ self.sizes)
        accounts = np.empty((len(mean), 3))
        accounts[:, _DOUBT] = size @ shape_doubts + doubt @ shape_sizes
        accounts[:, _MISS] = used @ shape_misses + (used - mean) @ (self._shapes @ self.sizes)
        accounts[:, _WHOLE] = size @ shape_sizes
        for time, amounts, account in zip(times.mean(axis=0), used, accounts, strict=True):
            if math.isfinite(amounts.sum()):
                yield (amounts[:, None] * self._shapes).sum(axis=0), account
            else:
                yield self._places.at_sites(self._tree, time), np.zeros(3)

    def _in_motion(self, times: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the same for a drive that moves."""
        if self._tree.is_tabulated:  # a table has values at instants alone
            for time in times.mean(axis=0):
                yield self._places.at_sites(self._tree, time), np.zeros(3)
            return
        for centres, (mean, doubt) in self._moving.over(times):
            used = centres if self._at_centres else mean
            size = np.abs(mean - self._moving.scale.background)
            yield used, np.array([part @ self.sizes for part in (doubt, used - mean, size)])
