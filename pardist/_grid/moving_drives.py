"""The means of a drive that is no sum of shapes times courses, such as a spot that moves."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pardist._case.formula import Node
from pardist._grid.cell_means import Scale, gauss_means
from pardist._grid.part_means import CLOSE, Means, Places, roughness

_WINDOW_STEPS = 64  # between choices of rule: more cost less, but send more cells to halving
_BOXES_AT_ONCE = 1 << 16  # bounds the memory of temporaries
_GAUSS_GAIN = 50  # by which the 2-point rule beats the centre's value, on a smooth formula
_CENTRE, _GAUSS, _HALVING = range(3)  # the rules, from the cheapest


class MovingMeans:
    """Means over cells and steps. Each cell gets the cheapest rule that will do for some steps."""

    def __init__(self, places: Places, tree: Node, scale: Scale, step: float, end: float) -> None:
        """`scale` is that of the whole run, up to its `end`. `step` is the longest."""
        self._places = places
        self._tree = tree
        self._step = step
        self._end = end
        self.scale = replace(scale, volume=10 * scale.volume * step / end)
        self._window = -1  # for which the rules were chosen
        self._rules = np.empty(0)

    def over(self, times: np.ndarray) -> Iterator[tuple[np.ndarray, Means]]:
        """Yield for each (end, step) span the values at the centres, and the means."""
        tree, boxes = self._tree, self._places.boxes
        windows = (times.mean(axis=0) // (_WINDOW_STEPS * self._step)).astype(int)
        start = 0
        while start < len(windows):
            rules = self._rules_for(int(windows[start]))
            curved, rough = np.flatnonzero(rules == _GAUSS), np.flatnonzero(rules == _HALVING)
            stop = start + max(1, _BOXES_AT_ONCE // (1 + len(curved) + len(rough)))
            spans = times[:, start:stop][:, windows[start:stop] == windows[start]]
            steps = spans.shape[1]
            by_gauss = gauss_means(tree, boxes[curved].during(spans), 2).reshape(steps, -1)
            halved = self._places.means(
                tree, boxes[rough].during(spans), self.scale, np.tile(rough, steps)
            )
            for n, time in enumerate(spans.mean(axis=0).tolist()):
                centres = self._places.at_sites(tree, time)
                means = Means(centres.copy(), np.zeros_like(centres))
                means.values[curved] = by_gauss[n]
                means.values[rough] = halved.values.reshape(steps, -1)[n]
                means.doubts[rough] = halved.doubts.reshape(steps, -1)[n]
                yield (
                    centres,
                    means.or_else(centres, self.scale) if len(curved) + len(rough) else means,
                )
            start += steps

    def _rules_for(self, window: int) -> np.ndarray:
        if window == self._window:
            return self._rules
        boxes, step = self._places.boxes, self._step
        first = window * _WINDOW_STEPS * step
        last = first + _WINDOW_STEPS * step
        if first < self._end:
            last = min(last, self._end)
        size, error = np.zeros((2, len(boxes)))
        for start in np.linspace(first, max(first, last - step), 3):
            sample = boxes.between(start, min(start + step, last))
            mean = gauss_means(self._tree, sample, 2)
            size = np.maximum(size, np.abs(mean - self.scale.background))
            error = np.maximum(error, np.abs(mean - gauss_means(self._tree, sample, 1)))
        allowed = CLOSE * (size + 0.1 * self.scale.typical)
        is_smooth = (self._roughness(first, last) <= allowed) & (error <= _GAUSS_GAIN * allowed)
        self._rules = np.select([~is_smooth, error > allowed], [_HALVING, _GAUSS], _CENTRE)
        self._window = window
        return self._rules

    def _roughness(self, first: float, last: float) -> np.ndarray:
        """Bound what a cell's samples could miss, in any step between two times."""
        tree, boxes, step = self._tree, self._places.boxes, self._step
        if not tree.is_sampled:
            during = boxes.between(max(0, first - step), last + step)
            _, low, high = during.corners(tree)
            widths = high - low
            widths[-1] = step
            return roughness(tree, during, widths)
        try:
            middle = (first + last) / 2
            rough = roughness(tree, boxes.between(middle, middle))
            recent: list[np.ndarray] = []
            for time in np.linspace(first, last, 2 * math.ceil((last - first) / step) + 1):
                recent = [*recent[-3:], self._places.points.values(tree, time)]
                if len(recent) == 4:  # a third difference is small for all but a jump or a spike
                    rough = np.maximum(rough, np.abs(np.diff(recent, 3, axis=0)[0]) / 8)
        except ValueError:
            return np.full(len(boxes), np.inf)
        return rough
