r"""The faces along one axis, from the positions and widths that `refine` asks for.

The wanted width grows linearly away from each refinement, which makes cells grow by a fixed
ratio. Between two named positions, faces divide the integral of 1 / width evenly.

    width  \        ________        /
            \______/        \______/
"""

import math
from typing import NamedTuple

import numpy as np

MOST_CELLS = 10**7
_SAME = 1e-10  # of the size: positions that differ by less are one
_NARROWING = 0.98  # of a knot's width at each retry: nearer to 1 wastes fewer cells, more slowly
# Positions differ only by their rounding if the gap is far below the cells asked for there, and
# is less than an atom, or in a box of a centimetre or more (or of no units) a tiny part of it.
_FAR_BELOW, _ATOM, _LARGE_BOX, _TINY_PART = 1e-3, 5e-11, 1e-2, 1e-5


class Span(NamedTuple):
    """A stretch of an axis and the widest that its cells may be. A plane has start = end."""

    start: float
    end: float
    width: float


def merged(spans: list[Span], size: float, widest: float, growth: float) -> list[Span]:
    """Move positions that differ only by their rounding onto the first of them, or onto a side."""
    starts, ends, widths = np.reshape(spans, (-1, 3)).T
    most = _ATOM if size < _LARGE_BOX else _TINY_PART * size
    known = [0.0, size]

    def snapped(position: float) -> float:
        away = np.maximum(np.maximum(starts - position, position - ends), 0)
        wanted = min(widest, (widths + (growth - 1) * away).min())
        nearest = known[np.abs(np.subtract(known, position)).argmin()]
        is_same = abs(nearest - position) < min(most, _FAR_BELOW * wanted)
        known.append(nearest if is_same else position)
        return known[-1]

    moved = []
    for start, end, width in spans:
        new = Span(snapped(start), snapped(end), width)
        has_collapsed = new.start >= new.end and start != end  # it is meant to have two ends
        moved.append(Span(start, end, width) if has_collapsed else new)
    return moved


def graded_faces(
    size: float, widest: float, spans: list[Span], growth: float, periodic: bool
) -> np.ndarray:
    """Return the faces of an axis. Each position that a span names is a knot, and gets one."""
    named = np.sort([position for start, end, _ in spans for position in (start, end)])
    named = named[np.diff(named, prepend=0) > _SAME * size]
    knots = np.concatenate([[0], named[named < size * (1 - _SAME)], [size]])
    slope = math.log(growth)
    at_knots = np.full(len(knots), widest, float)  # the wanted width
    caps = np.full(len(knots) - 1, widest, float)  # the most that it may be between them
    for start, end, width in spans:
        first, last = (int(np.abs(knots - position).argmin()) for position in (start, end))
        caps[first:last] = np.minimum(caps[first:last], width)
        if first == last:  # the first cell is to have the width, and not the plane itself
            width *= slope / (growth - 1)
        at_knots[first : last + 1] = np.minimum(at_knots[first : last + 1], width)
    apart = np.abs(knots[:, None] - knots)
    rise = slope * (np.minimum(apart, size - apart) if periodic else apart)
    while True:
        at_knots = (at_knots + rise).min(axis=1)
        intervals = zip(np.diff(knots), at_knots[:-1], at_knots[1:], caps, strict=True)
        pieces = [_divide(*interval, slope) for interval in intervals]
        # Whole numbers of cells may leave too great a step at a knot. Then ask for less there.
        before = np.array([np.nan, *(widths[-1] for widths in pieces)])
        after = np.array([*(widths[0] for widths in pieces), np.nan])
        if periodic:
            before[0], after[-1] = before[-1], after[0]
        allowed = growth * np.minimum(before, after)
        is_steep = np.maximum(before, after) > allowed * (1 + 1e-9)
        if not is_steep.any():
            break
        at_knots[is_steep] = np.minimum(_NARROWING * at_knots, allowed)[is_steep]
    from_knots = [np.cumsum([0, *widths[:-1]]) for widths in pieces]
    return np.concatenate(
        [*(knot + way for knot, way in zip(knots, from_knots, strict=False)), [size]]
    )


def _divide(length: float, left: float, right: float, cap: float, slope: float) -> np.ndarray:
    """Return the widths in an interval whose wanted width rises from both ends, up to a cap."""
    top = max(min(cap, (left + right + slope * length) / 2), left, right)
    rising, falling = math.log(top / left) / slope, math.log(top / right) / slope
    level = max(length - (2 * top - left - right) / slope, 0) / top
    total = rising + level + falling
    if total > MOST_CELLS:
        raise ValueError(
            f"would make {total:.2g} cells along one axis; check the units of its widths"
        )
    counted = np.linspace(0, total, max(1, math.ceil(total - 1e-6)) + 1)
    places = left * np.expm1(slope * np.minimum(counted, rising)) / slope
    places += top * np.clip(counted - rising, 0, level)
    places -= top * np.expm1(-slope * np.maximum(counted - rising - level, 0)) / slope
    return np.diff(places) * length / places[-1]
