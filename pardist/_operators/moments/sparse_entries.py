"""A sparse matrix in the making. It needs no SciPy, whose import would outlast a small solve."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Inverse = Callable[[np.ndarray], np.ndarray]


class Entries(NamedTuple):
    """The entries of a sparse matrix. Those in the same place add up."""

    values: np.ndarray
    rows: np.ndarray
    columns: np.ndarray


def joined(parts: list[Entries]) -> Entries:
    nothing = Entries(np.empty(0), np.empty(0, np.int32), np.empty(0, np.int32))
    return Entries(*map(np.concatenate, zip(nothing, *parts, strict=True)))


def index_type(count: int) -> type[np.signedinteger]:
    """Return the narrowest integer that numbers so many rows or columns."""
    return np.int32 if count < 2**31 else np.int64


def summed(targets: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Add each row of values to its target row."""
    sums = [np.bincount(targets, column, count) for column in values.T]
    return np.column_stack(sums).astype(float, copy=False)
