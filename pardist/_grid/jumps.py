"""The times at which the formula of a drive jumps, found by interval arithmetic."""

from collections.abc import Iterator

import numpy as np

from pardist._case.formula import JUMPS, Node, apply, evaluate
from pardist._case.interval_bounds import limits

_PIECES = 32  # into which a span that may hold a jump is cut
_NARROW = 1e-12  # of a time: from here on a span is searched by its values
_OVERLAP = 1e-13  # of a time, as bounds do not see a jump right at the end of a span
_LEAST_JUMP = 1e-6  # of the value
_MOST_CUTS = 200  # after which jumps that cancel each other are given up


def courses_in(tree: Node) -> Iterator[Node]:
    """Yield the largest parts of a formula that depend on the time alone, and may jump."""
    if tree.variables != {"t"} or not tree.has_bounds:
        for part in tree.parts:
            yield from courses_in(part)
    elif tree.kinds & JUMPS:
        yield tree


def jump_times(course: Node, start: float, end: float, most: int) -> np.ndarray:
    """Return the first jumps of a formula of the time, between two times that are above zero."""
    spans = np.array([[start], [end]])
    for _ in range(_MOST_CUTS):
        wide = np.flatnonzero(_is_wide(spans[:, :most]))
        if not len(wide):
            break
        edges = np.linspace(spans[0, wide], spans[1, wide], _PIECES + 1)
        pieces = np.array([edges[:-1].ravel(), edges[1:].ravel()])
        is_kept = np.where(_is_wide(pieces), _may_jump(course, pieces), _jumps(course, pieces))
        spans = np.hstack([np.delete(spans, wide, axis=1), pieces[:, is_kept]])
        spans = spans[:, np.argsort(spans[0])]
    spans = spans[:, :most]
    return _to_the_last_digit(course, *spans[:, ~_is_wide(spans)])


def _is_wide(spans: np.ndarray) -> np.ndarray:
    return spans[1] - spans[0] > _NARROW * spans[1]


def _may_jump(course: Node, spans: np.ndarray) -> np.ndarray:
    starts, ends = spans[:, None] * np.array([1 - _OVERLAP, 1 + _OVERLAP])[:, None, None]

    def may_change(tree: Node) -> np.ndarray:
        low, high = limits(tree, ("t",), starts, ends, {})
        return low != high

    return may_change(course) & np.any([may_change(s) for s in _switches(course)], axis=0)


def _jumps(course: Node, spans: np.ndarray) -> np.ndarray:
    values = evaluate(course, {"t": spans})
    with np.errstate(invalid="ignore"):
        return np.abs(values[1] - values[0]) > _LEAST_JUMP * np.abs(values).max(axis=0)


def _switches(tree: Node) -> Iterator[Node]:
    """Yield formulas that are level, but for where some operation of this one jumps."""
    if tree.kind in JUMPS and tree.variables:
        yield apply("//", *tree.parts) if tree.kind == "mod" else tree
    for part in tree.parts:
        yield from _switches(part)


def _to_the_last_digit(course: Node, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Bisect, so that a jump is found at the same time from wherever the search began."""
    while (np.nextafter(before, np.inf) < after).any():
        middle = (before + after) / 2
        early, between, late = evaluate(course, {"t": np.array([before, middle, after])})
        is_early = np.abs(between - early) > np.abs(late - between)
        before, after = np.where(is_early, before, middle), np.where(is_early, middle, after)
    return after
