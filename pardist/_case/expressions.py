"""Values that may vary in space and time."""

import hashlib
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pardist._case.dimensions import Dimension
from pardist._case.formula import AXES, VARIABLES, Node, evaluate, leaf, number, variable
from pardist._case.leaves import CellArray, Function
from pardist._case.parser import Parser, Term


@dataclass(frozen=True)
class Points:
    """Centres of cells, or of the faces of one side. Every tuple has x first."""

    coordinates: tuple[np.ndarray, ...]
    indices: tuple[np.ndarray, ...]  # where each point lies in an array of `shape`
    shape: tuple[int, ...]

    def values(self, tree: Node, time: float = 0.0) -> np.ndarray:
        """Return a formula's value at each point, and refuse one that is not finite."""
        known = dict(zip(AXES, self.coordinates, strict=False))
        grid = {"cells": self.indices, "shape": self.shape, "t": np.float64(time)}
        values = np.broadcast_to(evaluate(tree, known | grid), self.coordinates[0].shape)
        if not np.isfinite(values).all():
            first = np.argmin(np.isfinite(values))
            place = [f"{name} = {along[first]:g}" for name, along in known.items()]
            place += [f"t = {time:g}"] * ("t" in tree.variables)
            raise ValueError(f"is not finite at {', '.join(place)}")
        return values


class Expression:
    """A number, a formula, a NumPy array or a Python function of x, y, z and t."""

    def __init__(
        self,
        value: Any,
        parameters: Mapping[str, Term] | None = None,
        variables: Sequence[str] = VARIABLES,
    ) -> None:
        self.value = value
        parser = Parser(parameters or {}, variables)
        self.dimension = Dimension(None)
        if isinstance(value, str):
            self.tree, self.dimension = parser.read(value)
        elif isinstance(value, np.ndarray):
            self.tree = leaf(CellArray(lambda: value))
        elif callable(value):
            names = _arguments(value)
            self.tree = leaf(Function(value, names), *map(variable, names))
        else:
            self.tree, self.dimension = number(value), Dimension.of_bare_number(value)
        self.parameters, self.doubts = parser.used, parser.doubts

    @property
    def variables(self) -> frozenset[str]:
        return self.tree.variables

    @property
    def is_constant(self) -> bool:
        return self.tree.is_constant

    def constant(self) -> float:
        return self.tree.constant()

    def as_data(self) -> float | str:
        """Return what a case file holds for it. Arrays and functions leave only a fingerprint."""
        if isinstance(self.value, np.ndarray):
            return f"<array {hashlib.sha256(self.value.tobytes()).hexdigest()[:12]}>"
        if callable(self.value):
            return f"<function {getattr(self.value, '__name__', type(self.value).__name__)}>"
        return self.value

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expression) and self.as_data() == other.as_data()

    def __repr__(self) -> str:
        return repr(self.as_data())


def _arguments(function: Callable[..., Any]) -> list[str]:
    arguments = inspect.signature(function).parameters
    for name, argument in arguments.items():
        if name not in VARIABLES and argument.default is argument.empty:
            raise ValueError(f"a function's arguments must be named x, y, z or t, not '{name}'")
    return [name for name in VARIABLES if name in arguments]
