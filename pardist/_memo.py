"""Remember what a function returned for large arguments, without keeping those alive."""

import functools
import hashlib
from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass
from typing import Any, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
T = TypeVar("T")

_MOST_KEPT = 32  # results; the oldest go first
_results: dict[tuple[object, bytes], Any] = {}  # by function and digest


def remembered(function: Callable[P, T]) -> Callable[P, T]:
    """Cache a function by the values of its arguments. Callers must not change what it returns."""

    @functools.wraps(function)
    def cached(*arguments: P.args, **named: P.kwargs) -> T:
        digest = hashlib.sha256()
        for part in _parts([arguments, sorted(named.items())]):
            digest.update(part)
        key = function, digest.digest()
        if key not in _results:
            _results[key] = function(*arguments, **named)
            if len(_results) > _MOST_KEPT:
                del _results[next(iter(_results))]
        return _results[key]

    return cached


def forget_all() -> None:
    _results.clear()


def _parts(value: object) -> Iterator[bytes]:
    """Yield all that a value holds, through its lists, its tuples and its fields."""
    if isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode() + value.tobytes()
    elif isinstance(value, list | tuple):
        yield f"[{len(value)}".encode()
        for each in value:
            yield from _parts(each)
    elif is_dataclass(value):
        yield from _parts([getattr(value, field.name) for field in fields(value)])
    else:
        yield f"{value!r},".encode()
