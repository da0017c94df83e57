"""Functions of the temperature: their integrals, their means, and their inverses."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

_TOO_CLOSE = 1e-9  # of a temperature: over a shorter span, a mean is the value
_SOLVED = 1e-13  # of a temperature
_MOST_ITERATIONS = 200
# It returns how far some equations miss at some temperatures, and the slopes of that.
Excess = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class Curve:
    """Columns of values against the temperature. They are level beyond the last ones known."""

    def __init__(self, cubics: Any, origin: float) -> None:
        """`cubics` is a SciPy PPoly, and integrals count from its breakpoint `origin`."""
        self._cubics = cubics
        self._origin = origin
        self._integral = _integral_from(cubics, origin)

    @classmethod
    def through(cls, kelvin: np.ndarray, values: Any, origin: float) -> Self:
        """Join (temperature, column) values by cubics that do not overshoot."""
        from scipy.interpolate import PchipInterpolator

        return cls(PchipInterpolator(kelvin, values), origin)

    def __call__(self, kelvin: np.ndarray) -> np.ndarray:
        return self._cubics(self._within(kelvin))

    def integral(self, kelvin: np.ndarray) -> np.ndarray:
        within = self._within(kelvin)
        beyond = (kelvin - within)[..., None] * self._cubics(within)
        return self._integral(within) + beyond

    def mean(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """Return the means between pairs of temperatures."""
        span = (end - start)[..., None]
        is_close = np.abs(span) <= _TOO_CLOSE * np.abs(end)[..., None]
        secant = (self.integral(end) - self.integral(start)) / np.where(is_close, 1, span)
        # Where a curve is far lower than elsewhere, its integral has no digits left.
        return np.where(is_close | (secant <= 0), self((start + end) / 2), secant)

    def mixed(self, weights: np.ndarray) -> Self:
        """Return the curve whose one column is a weighted sum of these."""
        from scipy.interpolate import PPoly

        return type(self)(PPoly(self._cubics.c @ weights[:, None], self._cubics.x), self._origin)

    def _within(self, kelvin: np.ndarray) -> np.ndarray:
        return np.clip(kelvin, self._cubics.x[0], self._cubics.x[-1])


def _integral_from(cubics: Any, origin: float) -> Any:
    """Integrate outwards from the origin, so that huge values far from it cost no digits."""
    integral = cubics.antiderivative()
    widths = np.diff(cubics.x)[:, None]
    gains = sum(integral.c[-1 - power] * widths**power for power in range(1, len(integral.c)))
    below, above = np.split(gains, [np.searchsorted(cubics.x, origin)])
    downwards = -np.cumsum(below[::-1], axis=0)[::-1]
    upwards = np.cumsum(above, axis=0)
    integral.c[-1] = np.vstack([downwards, np.zeros(above.shape[1]), upwards])[:-1]
    return integral


def solve_rising(excess: Excess, guess: np.ndarray) -> np.ndarray:
    """Find where rising functions are zero, by Newton's method, or by bisection where it strays."""
    kelvin = np.array(guess, float)
    low, high = np.full_like(kelvin, -np.inf), np.full_like(kelvin, np.inf)
    last_step = np.full_like(kelvin, np.inf)
    for _ in range(_MOST_ITERATIONS):
        is_open = np.abs(last_step) > _SOLVED * np.abs(kelvin)
        if not is_open.any():
            break
        value, slope = excess(kelvin)
        low = np.where(value < 0, kelvin, low)
        high = np.where(value > 0, kelvin, high)
        step = -value / slope
        is_inside = (kelvin + step >= low) & (kelvin + step <= high)
        strays = ~is_inside | (np.abs(step) > np.abs(last_step) / 2)
        bisects = strays & np.isfinite(high - low)
        step[bisects] = (low[bisects] + high[bisects]) / 2 - kelvin[bisects]
        last_step = np.where(is_open, step, 0)
        kelvin += last_step
    return kelvin
