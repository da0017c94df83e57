"""Bounds on a formula over whole boxes, by interval arithmetic: Moore, Interval Analysis (1966).

Samples can miss a pulse that lies between them; these bounds cannot. They also say how much of
the formula is *rough*: it jumps, or changes too fast for a Gauss rule on that box.
"""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pardist._case.formula import COMPARISONS, OPERATIONS, Node, evaluate

HUGE = 1e150  # stands for an unbounded change, and survives a product
_RESOLVED = 2.0  # the most that an exponent or a phase may change across a box
_CHANGE, _ROUGH = 0, 1
_JUMP = 0.2  # a fourth difference over the second: a jump has more, and a resolved curve less


@dataclass(frozen=True)
class Bounds:
    """The least and greatest value of a formula on each box, and how much it changes there."""

    low: Any
    high: Any
    by_axis: Any = (
        0.0  # (2, axis, box): bounds on its change along each axis, and on the rough part
    )

    @property
    def size(self) -> np.ndarray:
        return np.minimum(np.maximum(np.abs(self.low), np.abs(self.high)), HUGE)


def interval_bounds(
    tree: Node,
    names: tuple[str, ...],
    low: np.ndarray,
    high: np.ndarray,
    known: Mapping[str, Any],
    widths: np.ndarray | None = None,
) -> Bounds:
    """Bound a formula over (axis, box) limits of its variables; judge roughness across `widths`."""
    by_axis = np.zeros((len(names), 2, *low.shape))
    for axis in range(len(names)):
        by_axis[axis, _CHANGE, axis] = (high - low if widths is None else widths)[axis]
    return _interval_bounds(tree, names, low, high, known, by_axis)


def limits(
    tree: Node, names: tuple[str, ...], low: np.ndarray, high: np.ndarray, known: Mapping[str, Any]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the bounds alone, which is several times faster."""
    followed = len(names) if tree.is_sampled else 0
    by_axis = np.zeros((len(names), 2, followed, low.shape[1]))
    found = _interval_bounds(tree, names, low, high, known, by_axis)
    return found.low, found.high


def _interval_bounds(
    tree: Node,
    names: tuple[str, ...],
    low: np.ndarray,
    high: np.ndarray,
    known: Mapping[str, Any],
    by_axis: np.ndarray,
) -> Bounds:
    # An edge that lies on a box's boundary, to round-off, is no jump within it.
    margin = np.maximum(1e-14 * np.maximum(np.abs(low), np.abs(high)), 1e-15 * (high - low))
    variables = dict(zip(names, map(Bounds, low + margin, high - margin, by_axis), strict=True))

    def walk(node: Node) -> Bounds:
        if not node.variables:
            value = evaluate(node, known)
            return Bounds(value, value, np.zeros((2, 1, 1)))
        if node.kind == "variable":
            return variables[node.value]
        if node.kind == "leaf" and node.value.is_sampled:
            return _sampled(node, variables)
        if node.kind == "leaf":
            arguments = [walk(part) for part in node.parts]
            least, most = node.value.bounds([(each.low, each.high) for each in arguments])
            return Bounds(least, most, _along(_folding(_add)(*arguments), most - least))
        return _tidy(_RULES[node.kind](*map(walk, node.parts)))

    with np.errstate(all="ignore"):
        found = walk(tree)
    ends = (np.broadcast_to(end, low.shape[1:]) for end in (found.low, found.high))
    return Bounds(*ends, np.broadcast_to(found.by_axis, by_axis.shape[1:]))  # type: ignore[call-arg]


def _tidy(a: Bounds) -> Bounds:
    """Tighten bounds: nothing changes by more than its range, and the undefined may be anything."""
    low, high = np.fmax(a.low, -np.inf), np.fmin(a.high, np.inf)
    by_axis = np.fmin(a.by_axis, HUGE)
    return Bounds(low, high, by_axis * np.fmin(1, (high - low) / by_axis.sum(1, keepdims=True)))


def _along(a: Bounds, amount: Any) -> np.ndarray:
    """Return a rough change of some amount, shared among the axes as the change of `a` is."""
    change = a.by_axis[_CHANGE]
    shared = change / np.maximum(change.sum(axis=0), 1e-300) * np.fmin(amount, HUGE)
    return np.stack([shared, shared])


def _negative(a: Bounds) -> Bounds:
    return Bounds(-a.high, -a.low, a.by_axis)


def _add(a: Bounds, b: Bounds) -> Bounds:
    return Bounds(a.low + b.low, a.high + b.high, a.by_axis + b.by_axis)


def _subtract(a: Bounds, b: Bounds) -> Bounds:
    return _add(a, _negative(b))


def _multiply(a: Bounds, b: Bounds) -> Bounds:
    corners = [x * y for x in (a.low, a.high) for y in (b.low, b.high)]
    low, high = (functools.reduce(extreme, corners) for extreme in (np.fmin, np.fmax))
    return Bounds(low, high, a.by_axis * b.size + b.by_axis * a.size)


def _through(a: Bounds, values: list[Any], slope: Any, scale: Any) -> Bounds:
    """Bound a function of `a`, from its extremes, its greatest slope and the scale it varies on."""
    change, rough = a.by_axis * np.fmin(slope, HUGE)
    is_resolved = a.by_axis[_CHANGE].sum(axis=0) <= _RESOLVED * scale
    low, high = (functools.reduce(extreme, values) for extreme in (np.minimum, np.maximum))
    return _tidy(Bounds(low, high, np.stack([change, np.where(is_resolved, rough, change)])))


def _smooth(
    function: Callable[..., Any],
    slope: Callable[..., Any],
    scale: Callable[..., Any] = lambda _: 1.0,
    domain: tuple[float, float] = (-np.inf, np.inf),
) -> Callable[[Bounds], Bounds]:
    """Make the rule for a function whose value, slope and scale peak at the ends or at zero."""

    def rule(a: Bounds) -> Bounds:
        low, high = np.maximum(a.low, domain[0]), np.minimum(a.high, domain[1])
        places = np.array([low, high, np.minimum(np.maximum(0, low), high)])
        slopes, scales = (
            np.abs(slope(places)).max(axis=0),
            np.broadcast_to(scale(places), places.shape),
        )
        return _through(a, list(function(places)), slopes, scales.min(axis=0))

    return rule


def _power(a: Bounds, b: Bounds) -> Bounds:
    if np.ndim(b.low):
        found = _RULES["exp"](_tidy(_multiply(b, _RULES["log"](a))))
        # Where the exponent is a whole number, there are powers that the logarithm does not give.
        doubt = np.where((a.low < 0) | ((a.low == 0) & (b.low <= 0)), np.nan, 0)
        return Bounds(found.low + doubt, found.high + doubt, found.by_axis + doubt)
    n = float(b.low)
    if n < 0:
        return _reciprocal(_power(a, Bounds(-n, -n)))
    return _smooth(
        lambda x: x**n,
        lambda x: n * x ** (n - 1),
        lambda x: np.inf if n in (0, 1, 2, 3, 4) else np.abs(x) / max(n, 4),
        (-np.inf if n.is_integer() else 0, np.inf),
    )(a)


def _reciprocal(a: Bounds) -> Bounds:
    nearest = np.maximum(np.maximum(a.low, -a.high), 0)
    ends = [
        np.where(nearest > 0, 1 / end, pole) for end, pole in ((a.low, np.inf), (a.high, -np.inf))
    ]
    return _through(a, ends, nearest**-2.0, nearest / 4)


def _divide(a: Bounds, b: Bounds) -> Bounds:
    return _tidy(_multiply(a, _reciprocal(b)))


def _wave(a: Bounds, function: Callable[..., Any], shift: float) -> Bounds:
    """Bound a cosine or a sine, whose crest lies at `shift`."""
    low, high = (a.low - shift) / (2 * np.pi), (a.high - shift) / (2 * np.pi)
    ends = function(a.low), function(a.high)
    crest = np.where(np.floor(high) >= low, 1, ends[0])
    trough = np.where(np.floor(high - 0.5) >= low - 0.5, -1, ends[1])
    return _through(a, [np.fmin(ends[0], crest), np.fmax(ends[1], trough), crest, trough], 1, 1)


def _angle(y: Bounds, x: Bounds) -> Bounds:
    both = _add(x, y)
    corners = [np.arctan2(b, a) for a in (x.low, x.high) for b in (y.low, y.high)]
    meets_cut = (x.low <= 0) & (y.low <= 0) & (y.high >= 0)
    ends = [np.where(meets_cut, side * np.pi, corners[0]) for side in (-1, 1)]
    radius = np.hypot(*(np.maximum(np.maximum(c.low, -c.high), 0) for c in (x, y))) * ~meets_cut
    return _through(both, corners + ends, 1 / radius, radius / 4)


def _steps(function: Callable[..., Any]) -> Callable[[Bounds], Bounds]:
    def rule(a: Bounds) -> Bounds:
        low, high = function(a.low), function(a.high)
        return Bounds(low, high, _along(a, high - low))

    return rule


def _modulo(a: Bounds, b: Bounds) -> Bounds:
    rest = _subtract(a, _multiply(b, _RULES["//"](a, b)))
    low, high = np.fmax(rest.low, np.minimum(b.low, 0)), np.fmin(rest.high, np.maximum(b.high, 0))
    return Bounds(low, high, rest.by_axis)


def _comparison(kind: str) -> Callable[[Bounds, Bounds], Bounds]:
    def rule(a: Bounds, b: Bounds) -> Bounds:
        gap = _tidy(_subtract(a, b))
        places = gap.low, gap.high, np.minimum(np.maximum(0, gap.low), gap.high)
        holds = np.array([COMPARISONS[kind](place, 0) for place in places], float)
        low, high = holds.min(axis=0), holds.max(axis=0)
        return Bounds(low, high, _along(gap, high - low))

    return rule


def _truth(a: Bounds, kind: str = "!=") -> Bounds:
    return _RULES[kind](a, Bounds(0.0, 0.0))


def _choose(test: Bounds, a: Bounds, b: Bounds) -> Bounds:
    test = _truth(test)
    may_a, may_b = test.high > 0, test.low < 1
    low = np.minimum(np.where(may_a, a.low, np.inf), np.where(may_b, b.low, np.inf))
    high = np.maximum(np.where(may_a, a.high, -np.inf), np.where(may_b, b.high, -np.inf))
    jump = test.by_axis * np.fmin(high - low, HUGE)
    return Bounds(low, high, a.by_axis * may_a + b.by_axis * may_b + jump)


def _greater(a: Bounds, b: Bounds) -> Bounds:
    overlap = np.maximum(np.minimum(a.high - b.low, b.high - a.low), 0)
    by_axis = np.maximum(a.by_axis * (a.high >= b.low), b.by_axis * (b.high >= a.low))
    change, rough = by_axis
    kink = np.where(overlap > 0, change / 8, 0)  # Gauss's rule errs far less there than at a jump
    ends = np.maximum(a.low, b.low), np.maximum(a.high, b.high)
    return Bounds(*ends, np.stack([change, np.maximum(rough, kink)]))


def _absolute(a: Bounds) -> Bounds:
    both = _greater(a, _negative(a))
    return Bounds(np.maximum(both.low, 0), both.high, both.by_axis)


def _sampled(node: Node, variables: Mapping[str, Bounds]) -> Bounds:
    """Bound a Python function by five samples along each axis, as it has no true bounds."""
    count = len(variables)
    lattice = np.indices((5,) * count)[..., None] / 4
    known = {
        name: box.low + (box.high - box.low) * steps
        for (name, box), steps in zip(variables.items(), lattice, strict=True)
    }
    values = np.broadcast_to(evaluate(node, known), next(iter(known.values())).shape)
    axes = tuple(range(count))
    change, bend, rough = (
        np.array([np.abs(np.diff(values, order, axis)).max(axis=axes) for axis in axes])
        for order in (1, 2, 4)
    )
    rough = np.where(rough > _JUMP * bend, rough, 0)
    return _tidy(Bounds(values.min(axes), values.max(axes), np.stack([4 * change, rough])))


def _folding(rule: Callable[..., Bounds]) -> Callable[..., Bounds]:
    return lambda *parts: functools.reduce(rule, parts)


def _constant(value: float) -> Bounds:
    return Bounds(value, value)


_RULES: dict[str, Callable[..., Bounds]] = {
    "+": _add,
    "-": _subtract,
    "*": _multiply,
    "/": _divide,
    "//": lambda a, b: _RULES["floor"](_divide(a, b)),
    "negative": _negative,
    "mod": _modulo,
    "pow": _power,
    "sqrt": lambda a: _power(a, _constant(0.5)),
    "hypot": lambda *parts: _RULES["sqrt"](
        _folding(_add)(*(_power(a, _constant(2)) for a in parts))
    ),
    "abs": _absolute,
    "max": _folding(_greater),
    "min": lambda *parts: _negative(_folding(_greater)(*map(_negative, parts))),
    "cos": lambda a: _wave(a, np.cos, 0),
    "sin": lambda a: _wave(a, np.sin, np.pi / 2),
    "tan": lambda a: _divide(_RULES["sin"](a), _RULES["cos"](a)),
    "atan2": _angle,
    "where": _choose,
    "not": lambda a: _truth(a, "=="),
    "and": lambda *parts: _folding(_multiply)(*map(_truth, parts)),
    "or": lambda *parts: _truth(_folding(_multiply)(*(_truth(a, "==") for a in parts)), "=="),
    **{kind: _comparison(kind) for kind in COMPARISONS},
    **{kind: _steps(OPERATIONS[kind]) for kind in ("floor", "ceil", "round", "sign")},
    **{kind: _smooth(OPERATIONS[kind], np.cosh) for kind in ("sinh", "cosh")},
    **{
        kind: _smooth(OPERATIONS[kind], lambda x: 1.2 * np.exp(-(x**2))) for kind in ("erf", "erfc")
    },
    **{
        kind: _smooth(OPERATIONS[kind], lambda x: 1.5 / x, lambda x: x / 4, (0, np.inf))
        for kind in ("log", "log2", "log10")
    },
    **{
        kind: _smooth(
            OPERATIONS[kind], lambda x: (1 - x**2) ** -0.5, lambda x: (1 - abs(x)) / 4, (-1, 1)
        )
        for kind in ("asin", "acos")
    },
    "exp": _smooth(np.exp, np.exp),
    "tanh": _smooth(np.tanh, lambda x: np.cosh(x) ** -2.0),
    "atan": _smooth(np.arctan, lambda x: 1 / (1 + x**2), lambda x: np.maximum(1, abs(x)) / 4),
}
