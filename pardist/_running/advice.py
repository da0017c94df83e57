"""What can be told about a case without running it."""

import math
from collections.abc import Iterator

import numpy as np

from pardist._case.expressions import Expression
from pardist._case.formula import AXES, JUMPS
from pardist._case.schema import origin_of
from pardist._case.settings import Angles, Parallel
from pardist._errors import InputError, Key
from pardist._grid.seams import on_seams
from pardist._parallel.team import Team
from pardist._plan.methods import Explicit
from pardist._plan.plan import Plan, make_plan
from pardist._run_kinds import CyclicRun
from pardist._running.direction_advice import on_directions
from pardist._running.material_advice import on_materials
from pardist._running.regime import knudsen_numbers, regime
from pardist._solvers.connected_parts import ConnectedParts
from pardist._solvers.driving import on_joins
from pardist._solvers.mean_drives import require_cycle
from pardist._solvers.state import State
from pardist._solvers.steady_conditions import balanced_drive

_MOST_DRY_RUN_CELLS = 1_000_000  # times bands: a larger case would not be checked in seconds
_FEWEST_CELLS_PER_PERIOD = 16  # below it, the grid shows in a grating's decay
_PATCH_MISFIT = 0.05  # of a patch's area
_MOST_GRADING = 20  # the ratio of widths from which one step errs by percents
_IMPLICIT_COST = 100  # of a step, in explicit ones
_DEFAULT_STEP = {"cfl": None, "time_step": None}  # which is stable with any directions
_MANY_STEPS = 1e6  # fewer are not worth a warning
_STEPS_PER_DOUBLING, _STEPS_PER_CROSSING = 6, 30  # implicit ones, as heat diffuses or a wave runs
_WAVE_LIFETIMES = 5  # after which it has died away
_SAMPLES_PER_CELL = 3.7  # no whole number, so that they see through aliasing


def implicit_gain(plan: Plan) -> float:
    """Estimate the cost of explicit steps over that of implicit ones."""
    bands, end = plan.bands, plan.kind.duration
    conductances = bands.capacity * bands.speed
    # Steps double as heat diffuses. But they must follow waves, for as long as those last.
    drag = conductances @ bands.resistive_rate / conductances.sum()
    speed, size = conductances.sum() / bands.capacity.sum(), plan.geometry.size.max()
    crossings = min(
        end * speed / size, _WAVE_LIFETIMES * speed / (size * drag) if drag else math.inf
    )
    steps = _STEPS_PER_DOUBLING * math.log2(1 + plan.steps.count) + _STEPS_PER_CROSSING * crossings
    steps += len(plan.steps.frame_times)
    return plan.steps.count / (_IMPLICIT_COST * steps)


def cheaper_method(plan: Plan) -> str:
    if plan.has_fourier:
        return "implicit, as Fourier's law has no other"
    gain = implicit_gain(plan)
    return f"{'implicit' if gain > 1 else 'explicit'}, by roughly {max(gain, 1 / gain):.1g} times"


def dry_run(plan: Plan) -> tuple[float, list[str]]:
    """Set the case up with the fewest directions. Return its porosity and the grid's warnings."""
    if math.prod(plan.geometry.cells) * plan.composite.most_bands > _MOST_DRY_RUN_CELLS:
        return plan.workload.porosity, []
    case = plan.case
    angles = Angles(polar=2, azimuthal=4, space=case.angles.space)
    defaults = {"scheme": case.scheme.model_copy(update=_DEFAULT_STEP), "parallel": Parallel()}
    state = State(make_plan(case.model_copy(update={"angles": angles, **defaults}), 1), Team())
    if not plan.kind.stores_heat:
        balanced_drive(ConnectedParts(state.body), state.driver)  # which may refuse it
    if isinstance(plan.kind, CyclicRun):
        require_cycle(ConnectedParts(state.body), state.driver)
    return state.porosity, state.warnings() + on_joins(state.body, state.drive, state.reference)


def advise(plan: Plan) -> Iterator[str]:
    yield from on_materials(plan)
    yield from on_seams(plan.geometry)
    yield from on_directions(plan)
    yield from _on_resolution(plan)
    yield from _on_walls(plan)
    yield from _on_patches(plan)
    yield from _on_grading(plan)
    yield from _on_method(plan)


def _on_resolution(plan: Plan) -> Iterator[str]:
    sources = {key: field for key, field in plan.case.expressions() if key[0] == "source"}
    for key, field in (sources | plan.kind.patterns(plan.case)).items():
        for axis, name in enumerate(AXES[: plan.geometry.dimensions]):
            if name in field.variables and not field.tree.kinds & JUMPS:
                cells = _cells_per_period(plan, key, field, axis)
                if cells < _FEWEST_CELLS_PER_PERIOD:
                    yield (
                        f"{'.'.join(map(str, key))} is not resolved along {name}: it changes like "
                        f"a grating of {cells:.2g} cells a period. Use {_FEWEST_CELLS_PER_PERIOD} "
                        "or more"
                    )


def _cells_per_period(plan: Plan, key: Key, field: Expression, axis: int) -> float:
    """Estimate a field's period from its curvature, sampled between the cells against aliasing."""
    geometry, per_cell = plan.geometry, _SAMPLES_PER_CELL
    count = min(int((geometry.cells[axis] - 1) * per_cell), 100_000)
    sharpest = 0.0
    for fraction in (0, 0.5, 1) if count > 2 else ():
        indices = np.outer(np.array(geometry.cells) - 1, np.full(count, fraction, float))
        indices[axis] = np.arange(count) / per_cell
        try:
            values = geometry.evaluate(key, field.tree, geometry.points(indices))
        except InputError:  # it need hold only at the centres
            continue
        if np.ptp(values) > 1e-12 * np.abs(values).max():
            sharpest = max(sharpest, np.abs(np.diff(values, 2)).max() / (np.ptp(values) / 2))
    return 2 * np.pi / (per_cell * math.sqrt(sharpest)) if sharpest else math.inf


def _on_walls(plan: Plan) -> Iterator[str]:
    geometry = plan.geometry
    resistive, normal = knudsen_numbers(plan, plan.media[0])
    isothermal = [wall.side or 0 for wall in geometry.walls if wall.law.is_sink]
    widths = [geometry.widths[side // 2][-(side % 2)] for side in isothermal]
    is_coarse = max(widths, default=0) > normal * plan.case.domain.length / 2
    imposed = [wall.value for wall in geometry.walls if wall.law.is_sink]
    imposed += [plan.case.initial.temperature] * bool(plan.case.initial.temperature)
    are_sinks = plan.kind.duration and all(
        value and value.is_constant and value == imposed[0] for value in imposed
    )
    if is_coarse and not are_sinks and regime(resistive, normal) == "hydrodynamic":
        yield (
            "the cells are wider than half the normal mean free path, so the temperature jump at "
            "the isothermal walls is not resolved. Refine the grid if that layer matters"
        )
    if isothermal and geometry.gradient.any():
        yield (
            "an imposed gradient is not added to isothermal walls; write it into their "
            "temperature, or they will jump across the periodic sides"
        )


def _on_patches(plan: Plan) -> Iterator[str]:
    """Warn of an isothermal patch whose whole faces are far from its true area."""
    geometry = plan.geometry
    for kind, wall in enumerate(geometry.walls):
        if wall.law.is_sink and wall.where is not None and wall.side is not None:
            cells = geometry.side_cells(wall.side)
            areas = geometry.sizes(cells, wall.side)
            taken, true = (
                areas @ (geometry.walls.at(cells, wall.side) == kind),
                areas @ geometry.walls.shares(kind),
            )
            if abs(taken - true) > _PATCH_MISFIT * true > 0:
                yield origin_of(plan.case).remark(
                    (*wall.key, "where"),
                    f"takes whole faces, and so has {taken / true:.0%} of its true area; put its "
                    "edges on faces, or refine the grid",
                )


def _on_grading(plan: Plan) -> Iterator[str]:
    """Warn of marching on a graded grid, whose one step is too short for the wide cells."""
    geometry, domain = plan.geometry, plan.case.domain
    for axis, name in enumerate(AXES[: geometry.dimensions]):
        if getattr(domain.faces, name, None) and domain.cells[axis] != geometry.cells[axis]:
            yield f"domain.cells is not used along {name}, as domain.faces lists other cells"
    if domain.growth and not domain.refine:
        yield "domain.growth is not used without domain.refine"
    if geometry.is_even or plan.steps.face_unit_step:
        return
    for medium in plan.media:
        bands, conductivity = medium.bands, medium.bands.conductivity("sphere")
        free_path = 3 * conductivity / (bands.capacity @ bands.speed)
        graded = max(widths.max() * (np.ptp(widths) > 0) for widths in geometry.widths)
        end = plan.kind.duration
        reached = min(
            graded, math.sqrt(conductivity / bands.capacity.sum() * (end or math.inf)) / 2
        )
        if reached > _MOST_GRADING * max(free_path, geometry.narrowest.min()):
            yield (
                f"heat reaches cells that are {reached / geometry.narrowest.min():.0f} times the "
                f"narrowest and {reached / free_path:.0f} free paths wide. With one time step for "
                "all, those conduct too well, by several percent; use narrower cells, or "
                f"'method: {'implicit' if end else 'krylov'}'"
            )
            return


def _on_method(plan: Plan) -> Iterator[str]:
    case = plan.case
    if (
        isinstance(plan.method, Explicit)
        and plan.steps.count > _MANY_STEPS
        and implicit_gain(plan) > 30
    ):
        yield (
            f"it takes {plan.steps.count:.2g} explicit steps; 'method: implicit' would be roughly "
            f"{implicit_gain(plan):.1g} times faster"
        )
    for key, value in case.expressions():
        is_zero = value.is_constant and value.constant() == 0
        if key[-1] == "amplitude" and plan.kind.quantity != "amplitude" and not is_zero:
            yield origin_of(case).remark(key, "is not used, as the run is not harmonic")
