"""The precision in which a linear solve starts. `LinearSolver` may move on to another.

In all of them the solution, and the residual from which each cycle of GMRES starts, are in double
precision. Those two alone set the digits of the answer.
"""

from dataclasses import dataclass

import numpy as np

from pardist._case.schema import origin_of, refusal
from pardist._compiler.processor import WIDTH
from pardist._grid.geometry import Geometry
from pardist._plan.discretisation import Discretisation
from pardist._plan.time_steps import TimeSteps

_SMALL = 135_000  # unknowns, for which 31 Krylov vectors in double precision take 32 MiB
_MODEST = 4_000_000  # unknowns, for which the 16-bit vectors of MIXED take 230 MiB
# Rounding heats by a few parts in 1e8 at each step, which must not add up before the heat leaves.
_ROUNDING_PER_STEP, MOST_STEPS_IN_SINGLE = 5e-8, 2e5
_WORTH_A_WARNING = 1e-3  # of the range of temperatures
_SLOWEST_MODE = 10  # about pi^2: it decays at this times the diffusivity over the size squared
_WORTH_A_STAND_IN = 1_000_000  # unknowns, from which it repays its set-up
_MOST_IN_STAND_IN = 0.5  # of the ordinates; with more, it spares too little
_MOST_DECADES = 12  # that a speed or a length may lie from 1, so that products cannot overflow


@dataclass(frozen=True)
class Precision:
    """How a linear solve holds its numbers."""

    working: type  # of the operator and the preconditioner within a cycle
    vectors: type  # of the Krylov vectors
    calls: int  # that fill the basis: more converge faster, and each takes a vector
    more_arrays: float = 0.0  # the distributions that it holds, beyond those in double precision
    saves_memory: bool = False  # it also takes the smallest moment system
    fillings: int = 1  # of the basis in a cycle; each further one spares a call

    @property
    def is_mixed(self) -> bool:
        return self.working is np.float32


# `scripts/benchmark.py large` times them.
LOW_MEMORY = Precision(np.float32, np.int16, 7, -3.5, saves_memory=True, fillings=2)
MIXED = Precision(np.float32, np.int16, 30, 2.5)
DOUBLE = Precision(np.float64, np.float32, 9, fillings=2)
ALL_DOUBLE = Precision(np.float64, np.float64, 30)
PRECISIONS = LOW_MEMORY, MIXED, DOUBLE, ALL_DOUBLE  # a checkpoint holds a place in this list


def first_precision(problem: Discretisation, steps: TimeSteps) -> Precision:
    """Return the precision that suits the size of a problem, and the steps that diffusion takes."""
    geometry, axes = problem.geometry, problem.geometry.dimensions
    if problem.unknowns <= _SMALL or steps.stability is None:
        return ALL_DOUBLE
    if "mixed" not in problem.method.precisions or axes == 1 or problem.has_fourier:
        return DOUBLE
    speeds = steps.stability.top_speeds
    step = steps.cfl * (geometry.widest / speeds).max() if steps.face_unit_step else steps.size
    for bands in (medium.bands for medium in problem.media):
        diffusivity = bands.conductivities("sphere")[:axes] / bands.capacity.sum()
        diffusing = _SLOWEST_MODE * (diffusivity / geometry.size**2).sum()
        leaving = _most_conductance(geometry) / (bands.capacity.sum() * geometry.size.prod())
        if min(diffusing, leaving) * step * MOST_STEPS_IN_SINGLE < 1:
            return DOUBLE
    if not _fits_single(geometry, speeds):
        return DOUBLE
    # Between holes and sinks each band diffuses by itself, which one group of moments misses.
    is_channelled = geometry.holes and len(problem.bands) > 1 and not geometry.periodic.any()
    is_slow = is_channelled or geometry.zones.grains  # among those, a short cycle never suffices
    return MIXED if is_slow and problem.unknowns <= _MODEST else LOW_MEMORY


def stand_in_share(problem: Discretisation) -> float:
    """Return the part of the ordinates that a stand-in on few directions has; zero if none pays."""
    is_large = problem.unknowns >= _WORTH_A_STAND_IN and problem.geometry.dimensions > 1
    if not (is_large and problem.phonons and problem.method.precisions):
        return 0.0
    bands = max(len(each.rules) for each in problem.directions)
    share = bands * WIDTH / max(map(len, problem.directions))
    return share if share <= _MOST_IN_STAND_IN else 0.0


def on_single_precision(problem: Discretisation, steps: TimeSteps) -> list[str]:
    """Refuse `scheme.precision: single` where it cannot serve, and warn where rounding adds up."""
    case, key = problem.case, ("scheme", "precision")
    if case.scheme.precision != "single":
        return []
    if problem.method.precisions or steps.stability is None:
        message = "single is for explicit transients; other runs mix precisions by themselves"
        raise refusal(case, key, message)
    if not _fits_single(problem.geometry, steps.stability.top_speeds):
        raise refusal(case, key, "single cannot hold lengths or speeds so far from 1; use double")
    error = _ROUNDING_PER_STEP * steps.count
    if error < _WORTH_A_WARNING or problem.geometry.dimensions == 1:
        return []
    message = (
        f"over {steps.count:.2g} steps, rounding may add up to {min(error, 1):.1%} of the range of "
        "temperatures; use double"
    )
    return [origin_of(case).remark(key, message)]


def _most_conductance(geometry: Geometry) -> float:
    """Return the most that the sinks can take per kelvin. Only convection sets a limit."""
    sinks = [wall for wall in geometry.walls if wall.law.is_sink]
    conductances = [
        wall.law.conductance * geometry.side_areas[wall.side] if wall.side is not None else np.inf
        for wall in sinks
    ]
    return sum(conductances) or np.inf


def _fits_single(geometry: Geometry, speeds: np.ndarray) -> bool:
    scales = np.concatenate([speeds, geometry.narrowest, geometry.size])
    return bool((np.abs(np.log10(scales)) < _MOST_DECADES).all())
