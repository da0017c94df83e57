"""The explicit time step of a run, from which the half steps of every kind of run follow."""

import math
from dataclasses import dataclass

from pardist._case.schema import refusal
from pardist._operators.phonons.stability import Stability
from pardist._physics.bands import Bands
from pardist._plan.discretisation import Discretisation

MAX_STEPS = 10**10
MAX_SAMPLES = 10**8  # of all probes together
_OBLONG = 16  # the ratio of a cell's sides from which one half step cannot suit them all
_STIFF = 0.4  # lifetimes in a step, from which a shorter step is less accurate


@dataclass(frozen=True)
class TimeSteps:
    """The steps of a run. Times are in seconds."""

    stability: Stability | None  # of the phonons, if there are any
    unit_step: float  # at a CFL number of 1
    size: float
    count: float  # of explicit steps in a transient; otherwise zero
    shortest: float  # a frame that would need a shorter step is reached by a detour
    frame_times: list[float]
    face_unit_step: float  # the `unit_step`, if each face has its own half step; otherwise zero
    slack: float | None  # the share by which a marching step could be longer, if there are any

    @property
    def cfl(self) -> float:
        return self.size / self.unit_step


def plan_steps(problem: Discretisation) -> TimeSteps:
    """Choose the step, and refuse one that is unstable or far too short."""
    geometry, kind, method = problem.geometry, problem.kind, problem.method
    frame_times = kind.frame_times(problem.case.output)
    if not problem.phonons:  # the step is then only the first that an implicit run tries
        size = min(medium.crossing_time(geometry.narrowest) for medium in problem.media)
        _check_length(problem, size)
        return TimeSteps(None, size, size, kind.duration / size, 0.0, frame_times, size, None)
    stability = Stability(geometry, Bands.joined([medium.bands for medium in problem.phonons]))
    given = method.explicit_step()
    size = _stable_step(problem, stability, given)
    _check_length(problem, size)

    shortest, slack = 0.0, None
    if marching_step := method.marching_step(size):
        slack = 1 - marching_step / stability.unit_step / stability.free_flight_limit
        if marching_step * problem.bands.rate.max() >= _STIFF:
            shortest = marching_step * geometry.conventions.shortest_stiff_step
    longest = (geometry.widest / stability.top_speeds).max()
    is_oblong = longest > _OBLONG * stability.unit_step * (1 + 1e-12)
    is_varied = not geometry.is_even or len(problem.media) > 1
    is_varied |= is_oblong and given is None and geometry.conventions.adapts_to_oblong_cells
    return TimeSteps(
        stability,
        stability.unit_step,
        size,
        count=kind.duration / size,
        shortest=shortest,
        frame_times=frame_times,
        face_unit_step=method.face_unit_step(stability.unit_step) if is_varied else 0.0,
        slack=slack,
    )


def _stable_step(problem: Discretisation, stability: Stability, given: float | None) -> float:
    scheme = problem.case.scheme
    step = given or (scheme.cfl or stability.default_cfl) * stability.unit_step
    if not stability.is_stable(step / stability.unit_step):
        limit = math.floor(stability.limit() * 100) / 100
        raise refusal(
            problem.case,
            ("scheme", "cfl" if scheme.cfl else "time_step"),
            f"is unstable: the limit for this grid, material and reconstruction is cfl "
            f"{limit:g} (time_step {limit * stability.unit_step:.4g}), and this is cfl "
            f"{step / stability.unit_step:.3g}. Lower it, or remove the key",
        )
    return step


def _check_length(problem: Discretisation, step: float) -> None:
    case, output = problem.case, problem.case.output
    step = problem.method.taken_step(step)
    steps = problem.kind.duration / step
    if steps * len(output.probes) / output.probe_every > MAX_SAMPLES:
        raise refusal(
            case,
            ("output", "probes"),
            f"would take more than the limit of {MAX_SAMPLES:.0e} samples in "
            f"{steps:.2g} steps; raise output.probe_every, or use 'method: implicit'",
        )
    if steps > MAX_STEPS:
        raise refusal(
            case,
            ("run", "end_time"),
            f"needs {steps:.2g} steps of {step:.3g} s, over the limit of {MAX_STEPS:.0e}; "
            "check its unit, or use 'method: implicit' or 'mode: steady'",
        )
