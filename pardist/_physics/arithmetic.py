"""Arithmetic in which a zero stands for something absent."""

from typing import Any

import numpy as np


def inverse(values: Any) -> np.ndarray:
    """Return 1 / values, and zero where a value is zero."""
    values = np.asarray(values, float)
    return np.divide(1, values, out=np.zeros_like(values), where=values != 0)
