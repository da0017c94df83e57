"""Look ahead at the drives, so that an implicit step ends at a jump and passes over no pulse.

A formula tells its jumps. For all else, the forecast sees each drive's integral over parts of a
step. Those are exact, however short a pulse is. Where heating and cooling cancel within a part,
bounds on the formula show it.
"""

import contextlib
import math

import numpy as np

from pardist._errors import InputError
from pardist._grid.drives import DriveField
from pardist._grid.jumps import jump_times
from pardist._operators.drive import Driver, Values
from pardist._parallel.team import Team

_TRAIN, _AT_ONCE = 64, 256  # jumps: the longest burst that is followed, and those of one search
_SAME_TIME = 1e-11  # the relative gap between times that count as one
_PARTS = 8  # of a step: enough for a few fourth differences
_ROUGH, _ROUGH_IF_MOVING = 2e-4, 1e-2  # of a drive's strength; its means are no more exact
_FAINT = 1e-2  # of a drive's peak
_SHARPNESS = 1e-5  # of a step: how closely a jump is located
_MOST_ZOOMS, _STILL_RISING = 10, 1.5  # the search for a peak ends when a zoom gains less
_SWING = 2e-3  # of a drive's strength; bounds are loose, so it is above _ROUGH


class Jumps:
    """The times at which the drives jump."""

    def __init__(self, fields: list[DriveField], duration: float, shortest: float) -> None:
        self._courses = [course for field in fields for course in field.jumping_courses()]
        self._shortest = shortest
        self._horizon = duration + _TRAIN * shortest
        self._times = np.empty(0)
        self._known_until = 0.0 if self._courses else math.inf

    def next_stop(self, start: float, target: float) -> float:
        """Return the first jump between two times, or else the second of them.

        A long train of jumps that the grid cannot follow is left to be averaged.
        """
        coming = self._after(max(start * (1 + _SAME_TIME), _SAME_TIME**2 * self._shortest))
        is_train = len(coming) > _TRAIN and coming[_TRAIN] - start < _TRAIN * self._shortest
        if is_train or not len(coming) or coming[0] * (1 + _SAME_TIME) >= target:
            return target
        return float(coming[0])

    def _after(self, time: float) -> np.ndarray:
        coming = self._times[self._times > time]
        if len(coming) > _TRAIN or max(time, self._known_until) >= self._horizon:
            return coming
        every = [jump_times(course, time, self._horizon, _AT_ONCE) for course in self._courses]
        cut_short = [times[-1] for times in every if len(times) == _AT_ONCE]
        self._known_until = min(cut_short, default=math.inf)
        times = np.unique(np.concatenate(every))
        self._times = times[times <= self._known_until]
        return self._times


class DriveForecast:
    """A look ahead at the drives' strengths: the integrals of their sizes. All ranks call it."""

    def __init__(
        self, driver: Driver, space: Team, duration: float, *, starts_at_rest: bool
    ) -> None:
        self._driver = driver
        self._space = space
        self._starts_at_rest = starts_at_rest
        self._rough = np.array([_ROUGH_IF_MOVING if f.is_moving else _ROUGH for f in driver.fields])
        self.has_averaged = False  # a swing that is faster than the shortest step
        self._peaks = np.zeros(len(driver.fields))
        if driver.varies:
            self._peaks = np.array([self._peak(n, duration) for n in range(len(driver.fields))])

    def strengths(self, values: Values) -> np.ndarray:
        _, sizes = self._driver.integrals(values)
        return self._space.sum(sizes)

    def leeway(self, strengths: np.ndarray) -> float:
        """Return by how much errors may grow while the drives, and so the rise, are faint."""
        if not (self._starts_at_rest and self._peaks.any()):
            return 1.0
        reached = (strengths[self._peaks > 0] / self._peaks[self._peaks > 0]).max()
        return max(1.0, _FAINT / max(reached, 1e-100))

    def smooth_until(self, start: float, end: float, shortest: float, seen: np.ndarray) -> float:
        """Return the time up to which the drives are smooth. `seen` has their peaks so far."""
        if not self._driver.varies or self._is_smooth(start, end, seen):
            return end
        good = min(start + shortest, end)
        is_followed = not self._swings(np.array([start, good]), self._scale(seen)).any()
        self.has_averaged |= not is_followed
        if not is_followed and self._is_smooth(start, end, seen, sees_swings=False):
            return end
        while end - good > max(shortest, _SHARPNESS * (good - start)):
            middle = start + math.sqrt((good - start) * (end - start))
            if self._is_smooth(start, middle, seen, sees_swings=is_followed):
                good = middle
            else:
                end = middle
        return good

    def _is_smooth(
        self, start: float, end: float, seen: np.ndarray, *, sees_swings: bool = True
    ) -> bool:
        edges = np.linspace(start, end, _PARTS + 1)
        totals, sizes = self._survey(edges)
        scale = self._scale(np.maximum(seen, sizes.max(axis=0)))
        is_smooth = (np.abs(np.diff(totals, 4, axis=0)) <= self._rough * scale).all()
        return bool(is_smooth and not (sees_swings and self._swings(edges, scale).any()))

    def _scale(self, seen: np.ndarray) -> np.ndarray:
        return np.maximum(seen, _FAINT * self._peaks)

    def _swings(self, edges: np.ndarray, scale: np.ndarray | float) -> np.ndarray:
        """Return by (part, drive) the strength of the swings that count beside a scale."""
        spans = np.array([edges[:-1], edges[1:]])
        swings = self._space.sum(np.transpose([each.swings(spans) for each in self._driver.fields]))
        return np.where(swings > _SWING * scale, swings, 0)

    def _peak(self, field: int, duration: float) -> float:
        """Find a drive's peak strength, by closing in on the strongest part of the run."""
        start, end, peak = 0.0, duration, 0.0
        for _ in range(_MOST_ZOOMS if self._driver.fields[field].varies else 1):
            edges = np.linspace(start, end, _PARTS + 1)
            _, all_sizes = self._survey(edges)
            sizes = all_sizes[:, field]
            swings = self._swings(edges, sizes.max())[:, field]
            is_rising = sizes.max() > _STILL_RISING * peak
            peak = max(peak, sizes.max())
            if not (is_rising or swings.any()):
                break
            strongest = (sizes + swings).argmax()
            start, end = edges[strongest : strongest + 2]
        return float(peak)

    def _survey(self, edges: np.ndarray) -> np.ndarray:
        """Return (signed or not, part, drive) integrals. A failing formula is left to its step."""
        driver, spans = self._driver, np.array([edges[:-1], edges[1:]])
        integrals = np.full((2, _PARTS, len(driver.fields)), np.nan)
        with contextlib.suppress(InputError):
            for part, values in enumerate(driver.over(spans, counts=False)):
                integrals[:, part] = driver.integrals(values)
        return np.nan_to_num(self._space.sum(integrals))
