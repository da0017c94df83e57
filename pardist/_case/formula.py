"""A formula as a tree of data, and its value. Nothing that a user writes is ever executed."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

AXES = ("x", "y", "z")
VARIABLES = (*AXES, "t")
CONSTANTS = {"pi": math.pi, "e": math.e}


def _folding(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *values: functools.reduce(function, values)


def _special(name: str) -> Callable[..., Any]:
    def function(values: Any) -> Any:
        from scipy import special

        return getattr(special, name)(values)

    return function


_UNARY = "sin cos tan sinh cosh tanh exp log log10 log2 sqrt abs sign floor ceil"
# name: (function, number of arguments; None for two or more)
FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in _UNARY.split()},
    **{"a" + name: (getattr(np, "arc" + name), 1) for name in ("sin", "cos", "tan")},
    "atan2": (np.arctan2, 2),
    "erf": (_special("erf"), 1),
    "erfc": (_special("erfc"), 1),
    "round": (np.rint, 1),
    "hypot": (_folding(np.hypot), None),
    "min": (_folding(np.minimum), None),
    "max": (_folding(np.maximum), None),
    "mod": (np.mod, 2),
    "pow": (np.power, 2),
    "where": (np.where, 3),
}
COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
JUMPS = {*COMPARISONS, "sign", "floor", "ceil", "round", "//", "mod"}  # which no grid resolves
OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: function for name, (function, _) in FUNCTIONS.items()},
    **COMPARISONS,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "//": np.floor_divide,
    "negative": np.negative,
    "not": np.logical_not,
    "and": _folding(np.logical_and),
    "or": _folding(np.logical_or),
}


Span = tuple[Any, Any]  # the least and the greatest values


class Leaf(ABC):
    """A part of a formula that is data: a table, a Python function, a picture or a shape.

    Its arguments are the values of its node's parts. `known` is as in `evaluate`.
    """

    is_tabulated: ClassVar[bool] = False  # it has values only for the cells of one grid
    is_sampled: bool = False  # it has no bounds, so only samples can find its features
    is_ragged: ClassVar[bool] = False  # its edges are known only to a pixel

    @abstractmethod
    def values(self, arguments: list[Any], known: Mapping[str, Any]) -> np.ndarray:
        """Return its values."""

    def bounds(self, arguments: list[Span]) -> Span:
        """Bound its values, over boxes of its arguments."""
        raise ValueError("a table has no bounds")

    def stored(self) -> dict[str, Any]:
        """Return the keys of its section from which a stored case can make it, without files."""
        return {}


@dataclass(frozen=True, eq=False)
class Node:
    """One of OPERATIONS on its parts, or else one of these, which have a value:

    number     a float
    variable   its name
    leaf       a Leaf, whose arguments are the parts
    """

    kind: str
    parts: tuple["Node", ...] = ()
    value: Any = None

    @functools.cached_property
    def variables(self) -> frozenset[str]:
        here = [self.value] if self.kind == "variable" else []
        return frozenset(here).union(*(part.variables for part in self.parts))

    @functools.cached_property
    def kinds(self) -> frozenset[str]:
        return frozenset([self.kind]).union(*(part.kinds for part in self.parts))

    @functools.cached_property
    def leaves(self) -> frozenset[Leaf]:
        here = [self.value] if self.kind == "leaf" else []
        return frozenset(here).union(*(part.leaves for part in self.parts))

    @property
    def is_tabulated(self) -> bool:
        return any(leaf.is_tabulated for leaf in self.leaves)

    @property
    def is_sampled(self) -> bool:
        return any(leaf.is_sampled for leaf in self.leaves)

    @property
    def has_bounds(self) -> bool:
        """Whether interval arithmetic can bound it for certain, over any box."""
        return not (self.is_tabulated or self.is_sampled)

    @property
    def is_constant(self) -> bool:
        return not self.variables and not self.is_tabulated

    def constant(self) -> float:
        return float(evaluate(self, {}))

    def fixing(self, name: str, value: float) -> "Node":
        """Return the same formula with a number in place of a variable."""
        return self.replacing(name, number(value))

    def replacing(self, name: str, new: "Node") -> "Node":
        if self.kind == "variable" and self.value == name:
            return new
        return Node(self.kind, tuple(part.replacing(name, new) for part in self.parts), self.value)


def number(value: float) -> Node:
    return Node("number", value=np.float64(value))


def variable(name: str) -> Node:
    return Node("variable", value=name)


def leaf(data: Leaf, *arguments: Node) -> Node:
    return Node("leaf", arguments, data)


def apply(operation: str, *parts: Node) -> Node:
    return Node(operation, parts)


def evaluate(tree: Node, known: Mapping[str, Any]) -> np.ndarray:
    """Evaluate a formula. `known` has its variables, and for a table the `cells` and `shape`."""
    with np.errstate(all="ignore"):
        return _value(tree, known)


def _value(node: Node, known: Mapping[str, Any]) -> Any:
    match node.kind:
        case "number":
            return node.value
        case "variable":
            return known[node.value]
    parts = [_value(part, known) for part in node.parts]
    if node.kind == "leaf":
        return node.value.values(parts, known)
    # All values are floats: truth counts as 1, and 9**9**9 overflows at once.
    return np.asarray(OPERATIONS[node.kind](*parts), float)
