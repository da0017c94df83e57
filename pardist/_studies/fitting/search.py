"""The search for the least squares, and the errors of what it finds."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from pardist._errors import InputError
from pardist._physics.arithmetic import inverse

Model = Callable[[np.ndarray], np.ndarray]  # the weighted residuals, from a step of each unknown
FARTHEST = math.log(1e4)  # a value that goes so far from its start has run away
_MOST_TRIES = 60
_MANY_ROWS = 20  # for each unknown, from which the residuals can tell their own spread row by row
_TANGLED = 0.98  # a correlation from which two values cannot be told apart


class Found(NamedTuple):
    """The end of a search: the best steps, and those near them at which the slopes are known."""

    steps: np.ndarray
    sloped: np.ndarray
    is_at_rest: bool


def least_squares(model: Model, start: np.ndarray, noise: float) -> Found:
    """Search for the steps with the least squares. `noise` is the model's own."""
    from scipy import optimize

    rows, sloped = len(model(start)), start

    def nearby_slopes(steps: np.ndarray) -> np.ndarray:
        """Slopes cost runs, so they serve for as far as their own differences reach."""
        nonlocal sloped
        if np.abs(steps - sloped).max() > math.sqrt(noise):
            sloped = steps
        return slopes(model, sloped, noise)

    def bounded(steps: np.ndarray) -> np.ndarray:
        try:
            return model(steps)
        except InputError:  # such as a conductance out of reach; the search then steps back
            return np.full(rows, np.inf)

    # The solver takes its first reach from the start's distance from zero, which should be one.
    shift = 1 - start
    found = optimize.least_squares(
        lambda x: bounded(x - shift),
        start + shift,
        lambda x: nearby_slopes(x - shift),
        bounds=(shift - FARTHEST, shift + FARTHEST),
        xtol=math.sqrt(noise),
        ftol=noise,
        gtol=None,
        max_nfev=_MOST_TRIES,
    )
    return Found(found.x - shift, sloped, bool(found.success))


def slopes(model: Model, steps: np.ndarray, noise: float) -> np.ndarray:
    """Return by (row, unknown) the derivatives, by a step that the noise does not spoil."""
    found = []
    for along in math.sqrt(noise) * np.eye(len(steps)):
        try:
            found.append((model(steps + along) - model(steps)) / along.sum())
        except InputError:  # at the end of what the case allows
            found.append((model(steps) - model(steps - along)) / along.sum())
    return np.transpose(found)


def covariances(
    residuals: np.ndarray, varied: np.ndarray, fixed: np.ndarray, lost: int, *, are_weighted: bool
) -> list[np.ndarray]:
    """Return the covariance of the steps from the data's scatter, and from each uncertain input.

    `varied` and `fixed` are slopes; the second for one standard error. `lost` counts the unknowns.
    With many rows each residual stands for its own variance, as noise is seldom even: MacKinnon
    and White, J. Econometrics 29, 305 (1985).
    """
    gain = np.linalg.pinv(varied, rcond=0)
    spread = residuals @ residuals / (len(residuals) - lost)
    variances = np.full(len(residuals), max(spread, 1.0) if are_weighted else spread)
    if not are_weighted and len(residuals) >= _MANY_ROWS * lost:
        variances = residuals**2 / (1 - np.einsum("rn,nr->r", varied, gain)).clip(0.1)
    return [gain * variances @ gain.T, *(np.outer(own, own) for own in (gain @ fixed).T)]


def doubts(
    names: list[str], steps: np.ndarray, errors: np.ndarray, varied: np.ndarray
) -> Iterator[str]:
    """Warn of values that run away, that the data do not fix, or that they cannot tell apart."""
    sizes = np.linalg.norm(varied, axis=0)
    for name, step, error, size in zip(names, steps, errors, sizes, strict=True):
        if has_run_away(step):
            yield f"{name} runs away, to {math.exp(step):.2g} times its start; nothing bounds it"
        elif not size:
            yield f"{name} does not change what is compared, so it keeps its start"
        elif error > 1:
            yield f"the data do not fix {name}, which may run away: its error is over its value"
    scaled = varied * inverse(sizes)
    alone = np.linalg.pinv(scaled.T @ scaled + 1e-12 * np.eye(len(names)), rcond=0)
    for a, b in itertools.combinations(range(len(names)), 2):
        if abs(tie := alone[a, b] / math.sqrt(alone[a, a] * alone[b, b])) > _TANGLED:
            yield (
                f"the data cannot tell {names[a]} and {names[b]} apart, as their correlation is "
                f"{tie:.3f}; fix one of them, or add other data"
            )


def has_run_away(step: float) -> bool:
    return abs(step) > 0.9 * FARTHEST
