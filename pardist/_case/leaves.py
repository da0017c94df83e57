"""The values that only a Python program can give: arrays and functions."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pardist._case.formula import Leaf
from pardist._errors import RunError


class CellArray(Leaf):
    """One value for each cell, in the order of results."""

    is_tabulated = True

    def __init__(self, array_at: Callable[..., np.ndarray]) -> None:
        """`array_at` makes the array from the leaf's arguments."""
        self._array_at = array_at

    def values(self, arguments: list[Any], known: Mapping[str, Any]) -> np.ndarray:
        array, shape = self._array_at(*arguments), known["shape"][::-1]
        if array.squeeze().shape != tuple(n for n in shape if n != 1):
            raise ValueError(f"has shape {array.shape}, but the grid needs {shape} (x last)")
        return array.reshape(shape)[tuple(known["cells"])[::-1]]


class Function(Leaf):
    """A Python function that acts point by point, and the names of its arguments."""

    is_sampled = True

    def __init__(self, function: Callable[..., Any], names: list[str]) -> None:
        self.function = function
        self.names = names

    def values(self, arguments: list[Any], known: Mapping[str, Any]) -> np.ndarray:
        """It is called with flat arrays of positions, and with one time at a call."""
        by_name = dict(zip(self.names, arguments, strict=True))
        shape = np.broadcast_shapes(*map(np.shape, arguments))
        flat = {name: np.broadcast_to(values, shape).ravel() for name, values in by_name.items()}
        times = flat.pop("t", None)
        batches: list[Any] = [slice(None)]
        if times is not None and np.ndim(by_name["t"]):
            order = np.argsort(times, kind="stable")
            batches = np.split(order, np.flatnonzero(np.diff(times[order])) + 1)
        result = np.empty(math.prod(shape))
        for batch in batches if result.size else []:
            places = {name: values[batch] for name, values in flat.items()}
            time = {} if times is None else {"t": times[batch][0]}
            result[batch] = self._at_one_time(places, time, len(result[batch]))
        return result.reshape(shape)

    def _at_one_time(self, places: dict[str, Any], time: dict[str, Any], count: int) -> np.ndarray:
        values = call_function(self.function, places | time, count)
        # Trials cannot see what a function does only for a moment, or in one small place.
        extremes = [np.nan_to_num(values).argmin(), np.nan_to_num(values).argmax()]
        again = {name: along[extremes] for name, along in places.items()}
        if places and not same_values(
            call_function(self.function, again | time, 2), values[extremes]
        ):
            name = getattr(self.function, "__name__", "a function")
            raise RunError(
                f"{name} uses all its points at once only at times; give an array instead"
            )
        return values


def call_function(
    function: Callable[..., Any], arguments: dict[str, Any], count: int
) -> np.ndarray:
    """Return a user's function's values at that many points."""
    with np.errstate(all="ignore"):
        values = np.array(function(**arguments), float)
    if values.size != 1 and values.shape != (count,):
        raise ValueError(f"gives values of shape {values.shape} for {count} points")
    return np.broadcast_to(values.reshape(-1), count)


def same_values(first: np.ndarray, second: np.ndarray) -> bool:
    """Tell whether two sets of values differ by no more than round-off."""
    size = np.abs(second[np.isfinite(second)]).max(initial=0)
    return bool(np.allclose(first, second, rtol=0, atol=1e-11 * size, equal_nan=True))
