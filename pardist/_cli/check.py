"""`pardist check` validates a case, and shows its plan and its warnings."""

from argparse import Namespace
from pathlib import Path

from pardist._case.formula import AXES
from pardist._case.reader import load_case
from pardist._case.stack import Stack
from pardist._case.text import printable
from pardist._cli.common import launched, overrides
from pardist._errors import InputError
from pardist._plan.memory import check_memory, memory_per_rank
from pardist._plan.methods import Explicit
from pardist._plan.plan import Plan, make_plan
from pardist._reflectance.line_heater import LineHeater
from pardist._run_kinds import TransientRun
from pardist._running.advice import advise, cheaper_method, dry_run
from pardist._running.descriptions import describe_plan, table
from pardist._running.regime import describe_regime
from pardist._running.report import warn
from pardist._running.speed_up import describe_sharing
from pardist._running.stack_job import describe_stack
from pardist._unit_text import with_unit


def execute(arguments: Namespace) -> int:
    with launched() as team:
        team.on_root(lambda: _check(arguments, arguments.ranks or team.size))
    return 0


def _check(arguments: Namespace, ranks: int) -> None:
    if not 1 <= ranks <= 10**6:
        raise InputError(f"--ranks must be from 1 to a million, not {ranks}")
    if arguments.slice and arguments.plot is None:
        raise InputError("--slice needs --plot")
    case, title = load_case(arguments.case, overrides(arguments)), f"{arguments.case} is valid"
    if isinstance(case, Stack):
        heater = LineHeater(case)
        title += f"\n{table(describe_stack(case, heater))}"
        if not heater.has_phonons and arguments.plot is None:
            print(printable(title), flush=True)
            return
        case = heater.case()
    plan = make_plan(case, ranks)
    if arguments.plot is not None:  # first, as it may show why the case is refused
        _draw(plan, Path(arguments.plot or f"{arguments.case.stem}-layout.png"), arguments.slice)
    if arguments.ranks is None:  # otherwise the run may be meant for another machine
        check_memory(plan, plan.precision, ranks)
    porosity, warnings = dry_run(plan)
    rows = describe_regime(plan) | describe_plan(plan)
    if plan.geometry.holes:
        rows["porosity"] = f"{porosity:.4f}"
    if plan.steps.stability and plan.method.marching_step(plan.steps.size):
        rows["time step"] += f"; the stability limit is cfl {plan.steps.stability.limit():.2f}"
    if isinstance(plan.method, Explicit):
        rows["steps"] = f"{plan.steps.count:.0f}"
    if isinstance(plan.kind, TransientRun):
        rows["cheaper method"] = cheaper_method(plan)
    rows["memory per rank"] = (
        f"{memory_per_rank(plan, plan.precision) / 2**20:,.1f} MiB, plus the interpreter"
    )
    rows |= describe_sharing(plan)
    print(f"{printable(title)}\n{table(rows)}", flush=True)
    for warning in (*plan.warnings, *advise(plan), *warnings):
        warn(warning)


def _draw(plan: Plan, path: Path, written: list[str] | None) -> None:
    from pardist._plots.layout import draw_layout, planes_of
    from pardist._plots.style import save

    planes = planes_of(plan.geometry, written)
    save(draw_layout(plan.geometry, planes), path)
    places = ", ".join(f"{AXES[axis]} = {with_unit(place, 'm')}" for axis, place in planes[::-1])
    print(printable(f"wrote {path}, cut at {places}" if planes else f"wrote {path}"))
