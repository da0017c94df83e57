"""Restarted GMRES, preconditioned on the left, for steady, implicit and harmonic runs alike.

On the left, the residual that GMRES minimises is an estimate of the error itself. A checkpoint
between cycles needs only the solution. A solve that starts in mixed precision may move on:

    LOW_MEMORY --it is slow, and there is room--> MIXED
         |                                          |
         +-- rounding holds it back, or overflows --+--> DOUBLE
"""

import functools
import math
from typing import NamedTuple, TypeVar

import numpy as np

from pardist._operators.operator import Operator
from pardist._plan.memory import check_memory, fits_in_memory
from pardist._plan.plan import Plan
from pardist._plan.precision import DOUBLE, MIXED, Precision
from pardist._solvers.connected_parts import ConnectedParts
from pardist._solvers.linear.gmres import gmres, has_stalled
from pardist._solvers.linear.log import SolverLog
from pardist._solvers.linear.preconditioner.corrections import correction_for
from pardist._solvers.linear.preconditioner.mixed_precision import MixedPreconditioner
from pardist._solvers.linear.preconditioner.stages import Preconditioner
from pardist._solvers.linear.system import System
from pardist._solvers.linear.vectors import PackedBasis, PlainBasis, finite_norm

AT_A_STALL = (
    "If that is accurate enough, raise run.tolerance above it. Otherwise make the cells less "
    "oblong or the grading gentler, or make a near insulator a hole"
)
_FEW_CALLS = 42  # a longer solve repays a second set-up

P = TypeVar("P", bound=Preconditioner)


class Estimate(NamedTuple):
    """How far a system is from its solution."""

    remaining: np.ndarray  # about the exact solution less the present one, in the solver's unit
    length: float  # of that, in kelvin
    size: float  # of the solution
    has_stalled: bool
    is_trusted: bool  # if not, the solver has moved to double precision; estimate again

    @property
    def error(self) -> float:
        return self.length / self.size


class LinearSolver:
    """The preconditioner, the Krylov vectors and the precision. All ranks make every call."""

    def __init__(
        self,
        plan: Plan,
        parts: ConnectedParts,
        operator: Operator,
        log: SolverLog,
        effort: float = 1.0,
    ) -> None:
        """One that is to be remade often should take a smaller share of the usual `effort`."""
        self._plan = plan
        self._parts = parts
        self._operator = operator
        self._log = log
        self._effort = effort
        self._team = operator.body.subdomain.everyone
        self._drift_marks = operator.drift_marks()  # when the preconditioner was last given up
        self._preconditioner: Preconditioner | None = None
        self._basis: PlainBasis | PackedBasis | None = None
        self._calls = 0  # on the present system
        self._promised = math.inf  # the length of the next estimate, unless rounding interferes
        for block in operator.body.blocks:
            block.expect_mixed_precision()

    def precondition_for(self, operator: Operator) -> None:
        """Expect systems whose operators are close to this one."""
        marks = operator.drift_marks()
        is_stale = operator.shift != self._operator.shift or marks.shape != self._drift_marks.shape
        if not is_stale:
            is_stale = bool((np.abs(marks - self._drift_marks) > 1).any())
        self._operator = operator
        if self._team.any(is_stale):
            self._drift_marks = marks
            self._preconditioner = None
            if self._log.precision.is_mixed:
                self._basis = None  # which that one holds

    def scratch(self) -> np.ndarray:
        """Lend a distribution in the present precision, until the next call."""
        return self._prepared().work

    def estimate(self, system: System) -> Estimate:
        """Estimate a system's error, which costs one call of its operator."""
        preconditioner = self._prepared()
        if not system.errors:
            self._calls = 0
            self._promised = math.inf
        remaining = system.remaining(preconditioner)
        length = preconditioner.unit * finite_norm(self._team, remaining)
        size = max(system.size(finite_norm(self._team, system.solution), length), 1e-300)
        system.errors.append(length / size)
        self._calls += 1
        is_stalled = has_stalled(system.errors)
        if self._log.precision.is_mixed and (is_stalled or length > self._promised):
            self._move_to(DOUBLE)
            system.errors.clear()
            return Estimate(np.empty(0), length, size, has_stalled=False, is_trusted=False)
        return Estimate(remaining, length, size, is_stalled, is_trusted=True)

    def improve(
        self, system: System, estimate: Estimate, goal: float, most_calls: int = 1000
    ) -> list[float]:
        """Run one cycle towards a relative error, and return the error left after each call."""
        preconditioner = self._prepared()
        precision, unit = self._log.precision, preconditioner.unit
        if self._basis is None:
            shape = system.solution.shape
            self._basis = PlainBasis(self._team, shape, precision.calls, precision.vectors)
        apply = functools.partial(system.apply, preconditioner)
        size = estimate.size / unit
        remaining, solution = estimate.remaining, system.solution
        lengths = gmres(
            self._basis, apply, remaining, solution, goal * size, most_calls, precision.fillings
        )
        self._calls += len(lengths)
        has_overflowed = bool(lengths) and math.isnan(lengths[-1])
        if has_overflowed and precision.is_mixed:
            self._move_to(DOUBLE)
            system.errors.clear()
            return [estimate.error] * len(lengths)
        if has_overflowed:
            system.solution[:] = np.nan  # which its owner will report
        elif lengths and precision.is_mixed:
            left = unit * lengths[-1]
            self._promised = max(estimate.length / 2, 2 * left)
            if self._would_be_slow(left / estimate.length, len(lengths), 2 * goal / estimate.error):
                self._move_to(MIXED)
                system.errors.clear()
        return [length / size for length in lengths]

    def accept(self, system: System, estimate: Estimate) -> None:
        """Add a trusted estimate to the solution, which gains a little and costs no call."""
        system.solution[:] += np.float64(self._prepared().unit) * estimate.remaining

    def _would_be_slow(self, gain: float, calls: int, wanted_gain: float) -> bool:
        """Tell whether, at the last cycle's gain, more memory would pay and is there."""
        calls_left = max(2 * calls, _FEW_CALLS - self._calls)
        gain_by_then = gain ** (1 + calls_left / calls)
        if not self._log.precision.saves_memory or gain_by_then <= wanted_gain:
            return False
        fits = fits_in_memory(self._plan, MIXED, self._team.ranks_on_node())
        return all(self._team.allgather(fits))

    def _move_to(self, precision: Precision) -> None:
        self._log.precision = precision
        self._promised = math.inf
        self._preconditioner = self._basis = None  # which frees their memory before more is taken

    def _prepared(self) -> Preconditioner:
        if self._preconditioner is None and self._log.precision.is_mixed:
            self._try_mixed()
        if self._preconditioner is None:
            if self._log.precision != self._plan.precision:
                ranks = self._team.ranks_on_node()
                with self._team.together():
                    check_memory(self._plan, self._log.precision, ranks)
            self._preconditioner = self._made(Preconditioner)
        return self._preconditioner

    def _try_mixed(self) -> None:
        mixed = self._made(MixedPreconditioner)
        if mixed.is_sound():
            self._preconditioner = mixed
            self._basis = mixed.basis
        else:
            self._move_to(DOUBLE)

    def _made(self, kind: type[P]) -> P:
        operator, log = self._operator, self._log
        correction = correction_for(self._plan, self._parts, operator, log, self._effort)
        return kind(operator, correction, log.precision, self._plan.method.vector_parts)
