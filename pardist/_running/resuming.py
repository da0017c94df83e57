"""The plan with which a checkpoint goes on: its own discretisation, of the same problem."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pardist._case.domain import Hole
from pardist._case.material import Material
from pardist._case.schema import Case, refusal
from pardist._case.section import Section
from pardist._case.settings import Angles, Scheme
from pardist._errors import Key
from pardist._physics.bands import Bands
from pardist._plan import Plan

_FIXED_SECTIONS = (
    "domain",
    "material",
    "regions",
    "interfaces",
    "angles",
    "boundaries",
    "initial",
    "source",
    "scheme",
)


def resumed_plan(plan: Plan, old: dict[str, Any], reached: list[float], path: Path) -> Plan:
    """`old` is the checkpoint's case. Another problem is refused, by the first key that differs."""
    case = plan.case
    warnings: list[str] = []
    steps = {"cfl", "time_step"}
    scheme = {
        k: x
        for k, x in old["scheme"].items()
        if not (k in steps and steps & case.scheme.model_fields_set)
    }
    update = {
        "angles": _filled(case.angles, Angles.model_validate(old["angles"])),
        "scheme": _filled(case.scheme, Scheme.model_validate(scheme)),
    }
    if len(case.domain.holes) == len(old["domain"]["holes"]):
        holes = [
            _filled(hole, Hole.model_construct(surface=was["surface"]))
            for hole, was in zip(case.domain.holes, old["domain"]["holes"], strict=True)
        ]
        update["domain"] = case.domain.model_copy(update={"holes": holes})
    if old["scheme"]["revision"] < case.scheme.revision and case.material.file:
        update["material"] = _old_material(plan, Material.model_validate(old["material"]), warnings)
    plan = Plan(case.model_copy(update=update), plan.layout.ranks)
    plan.warnings += warnings
    _check_fits(plan.case, old, plan.filled_in(), path)
    if case.run.mode == "transient" and max(reached) > (case.run.end_time or 0) * (1 + 1e-12):
        raise refusal(
            case, ("run", "end_time"), f"lies before t = {max(reached):g}, where {path} stands"
        )
    if case.run.mode == "harmonic" and reached != (case.run.frequency or [])[: len(reached)]:
        message = f"must begin with the {len(reached)} that {path} holds; add others after them"
        raise refusal(case, ("run", "frequency"), message)
    if (case.run.solver == "implicit") != (
        case.run.mode == "transient" and old["run"].get("method") == "implicit"
    ):
        raise refusal(
            case, ("run", "method"), f"is not that of {path}; restore it, or use --overwrite"
        )
    return plan


def _filled(section: Section, old: Section) -> Section:
    """What is left to the defaults stays as it was, whatever those have become."""
    unset = old.model_fields_set - section.model_fields_set
    return section.model_copy(update={key: getattr(old, key) for key in unset})


def _old_material(plan: Plan, old: Material, warnings: list[str]) -> Material:
    """An earlier version may have made other bands of the same modes. Two sums tell if it did."""
    if not old.bands:
        return plan.case.material
    was, now = Bands.from_case(old.bands), plan.bands
    # On a circle, format 1 turned the flight along z into the plane.
    is_sphere = plan.case.angles.space == "sphere"
    sums = [(b.capacity.sum(), b.capacity @ b.speed * is_sphere) for b in (was, now)]
    if len(was) != len(now) or not np.allclose(sums[0], sums[1], rtol=(1e-9, 1e-5), atol=0):
        return plan.case.material
    old_value, new_value = (b.conductivity(plan.case.angles.space) for b in (was, now))
    if not math.isclose(old_value, new_value, rel_tol=1e-6):
        warnings.append(
            f"the run goes on with the checkpoint's bands, which give {old_value:.5g} W/m/K. "
            f"{plan.case.material.file} now gives {new_value:.5g}; to use that, start afresh"
        )
    return old


def _check_fits(case: Case, old: dict[str, Any], new: dict[str, Any], path: Path) -> None:
    in_use = sorted({name for _, value in case.expressions() for name in value.parameters})
    keys: list[Key] = [("parameters", name) for name in in_use]
    keys += [(section,) for section in _FIXED_SECTIONS]
    keys += [("run", "mode"), ("run", "model"), ("output", "probes")]
    for key in keys:
        for place, was, now in _differences(key, _at(old, key), _at(new, key)):
            raise refusal(
                case,
                place,
                f"is {_brief(now)}, but was {_brief(was)} in {path}; restore it to resume, or "
                "start afresh with --overwrite",
            )


def _at(data: Any, key: Key) -> Any:
    for part in key:
        data = data.get(part) if data is not None else None
    return data


def _differences(key: Key, old: Any, new: Any) -> Iterator[tuple[Key, Any, Any]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in new | old:
            yield from _differences((*key, name), old.get(name), new.get(name))
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for index, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences((*key, index), *pair)
    elif isinstance(old, float) and isinstance(new, float):
        if not math.isclose(old, new, rel_tol=1e-13):
            yield key, old, new
    elif old != new:
        yield key, old, new


def _brief(value: Any) -> str:
    return "not given" if value is None else str(value)[:60]
