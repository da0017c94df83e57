"""The acceleration of an iteration u -> g(u), by Anderson, J. ACM 12, 547 (1965)."""

from collections import deque

import numpy as np

from pardist._parallel.team import Team

_DEPTH = 6  # of the rounds that are remembered
_DEPENDENT = 1e-6  # what single precision cannot tell from a mixture of the others


class Anderson:
    """The last rounds of an iteration on arrays that ranks share. All ranks make every call."""

    def __init__(self, team: Team) -> None:
        self._team = team
        self._last: tuple[np.ndarray, np.ndarray] | None = None
        # From round to round, in single precision and scaled so that a gap's step has length 1.
        self._gap_steps: deque[np.ndarray] = deque(maxlen=_DEPTH)
        self._answer_steps: deque[np.ndarray] = deque(maxlen=_DEPTH)

    def mix(self, tried: np.ndarray, answer: np.ndarray) -> None:
        """Turn `answer`, in place, into the mixture of the last ones whose gap g - u is least."""
        gap = answer - tried
        if self._last:
            last_gap, last_answer = self._last
            if length := self._team.norm(gap - last_gap):
                self._gap_steps.append(((gap - last_gap) / length).astype(np.float32))
                self._answer_steps.append(((answer - last_answer) / length).astype(np.float32))
        self._last = gap, answer.copy()
        if not self._gap_steps:
            return
        others = *self._gap_steps, gap
        products = [
            [np.einsum("ij,ij", a, b, dtype=float) for b in others] for a in self._gap_steps
        ]
        sums = self._team.sum(np.array(products))
        amounts, *_ = np.linalg.lstsq(sums[:, :-1], sums[:, -1], rcond=_DEPENDENT)
        for amount, step in zip(amounts, self._answer_steps, strict=True):
            answer -= amount * step
