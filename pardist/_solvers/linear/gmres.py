"""One cycle of GMRES, on vectors that the ranks share.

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
) -> list[float]:
    """Add to the solution, and return the length that was left after each call.

    `apply` gives what remains of a vector with no drive, which is minus the operator. After an
    overflow the last length is NaN, and the solution is as it was.
    """
    hessenberg = np.zeros((basis.calls + 1, basis.calls))
    target = np.zeros(basis.calls + 1)
    target[:1] = basis.extend(0, remaining)
    amounts: np.ndarray = np.zeros(0)
    lengths: list[float] = []
    for n in range(1, 1 + min(basis.calls, most_calls)):
        hessenberg[: n + 1, n - 1] = -basis.extend(n, apply(basis.vector(n - 1)))
        if not np.isfinite(hessenberg).all():
            return [*lengths, np.nan]
        amounts = np.linalg.lstsq(hessenberg[:, :n], target)[0]
        lengths.append(float(np.linalg.norm(hessenberg[:, :n] @ amounts - target)))
        if lengths[-1] <= max(goal, basis.best_reduction * target[0]):
            break
    basis.add_to(solution, amounts)
    return lengths


def has_stalled(errors: list[float]) -> bool:
    """Tell whether the errors at the start of each cycle, after the first, have ceased to fall."""
    earlier, recent = errors[1:-_STALLED_CYCLES], errors[-_STALLED_CYCLES:]
    return bool(earlier) and min(recent) > _PROGRESS * min(earlier)
