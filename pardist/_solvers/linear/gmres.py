"""GMRES, on vectors that the ranks share.

The method is that of Saad and Schultz, SIAM J. Sci. Stat. Comput. 7, 856 (1986).
"""

from collections.abc import Callable

import numpy as np

from pardist._solvers.linear.vectors import PackedBasis, PlainBasis

_STALLED_CYCLES, _PROGRESS = 5, 0.9  # a solve has stalled if so many cycles do not gain this factor


def gmres(
    basis: PlainBasis | PackedBasis,
    apply: Callable[[np.ndarray], np.ndarray],
    remaining: np.ndarray,
    solution: np.ndarray,
    goal: float,
    most_calls: int = 1000,
    fillings: int = 1,
) -> list[float]:
    """Run one cycle: add to the solution, and return the length that was left after each call.

    `apply` gives what remains of a vector with no drive, which is minus the operator. A cycle may
    fill the basis several times, as what remains can be told from a full one without a call.
    After an overflow the last length is NaN, and the solution is as it was at the last filling.
    """
    first_length = basis.extend(0, remaining)[0]
    goal = max(goal, basis.best_reduction * first_length)
    lengths: list[float] = []
    for fillings_left in reversed(range(fillings)):
        calls = min(basis.calls, most_calls - len(lengths))
        left = _fill(basis, apply, first_length, solution, goal, calls, lengths)
        if not (fillings_left and len(lengths) < most_calls and lengths[-1] > goal):
            break
        first_length = lengths[-1] * basis.extend(0, basis.combination(left / lengths[-1]))[0]
    return lengths


def _fill(
    basis: PlainBasis | PackedBasis,
    apply: Callable[[np.ndarray], np.ndarray],
    first_length: float,
    solution: np.ndarray,
    goal: float,
    calls: int,
    lengths: list[float],
) -> np.ndarray:
    """Add to the solution and to the `lengths`, and return the coordinates of what remains."""
    hessenberg = np.zeros((basis.calls + 1, basis.calls))
    left = target = first_length * np.eye(basis.calls + 1)[0]
    amounts: np.ndarray = np.zeros(0)
    for n in range(1, 1 + calls):
        hessenberg[: n + 1, n - 1] = -basis.extend(n, apply(basis.vector(n - 1)))
        if not np.isfinite(hessenberg).all():
            lengths.append(np.nan)
            return left
        amounts = np.linalg.lstsq(hessenberg[:, :n], target)[0]
        left = target - hessenberg[:, :n] @ amounts
        lengths.append(float(np.linalg.norm(left)))
        if lengths[-1] <= goal:
            break
    basis.add_to(solution, amounts)
    return left


def has_stalled(errors: list[float]) -> bool:
    """Tell whether the errors at the start of each cycle, after the first, have ceased to fall."""
    earlier, recent = errors[1:-_STALLED_CYCLES], errors[-_STALLED_CYCLES:]
    return bool(earlier) and min(recent) > _PROGRESS * min(earlier)
