"""Materials that are left to a default which does not suit the rest of their case."""

from collections.abc import Iterator

import numpy as np

from pardist._case.material import Band, Material
from pardist._case.schema import Case, materials_of, origin_of
from pardist._case.section import given
from pardist._grid.wall_values import named_temperatures
from pardist._plan.plan import Plan
from pardist._running.plausibility import LEAST_ABSOLUTE

_UNITS = {"heat_capacity": "J/m^3/K", "group_velocity": "m/s"}
_FAR = 0.05  # of the temperature; a conductivity changes by at least about as much
_ORDER_ONE = 1e-3, 1e3  # the sizes, speeds and heat capacities of a case without units


def on_materials(plan: Plan) -> Iterator[str]:
    """Warn of a crystal at another temperature than its case, and of a 1 among SI units."""
    remark = origin_of(plan.case).remark
    named = list(plan.kind.decisive(named_temperatures(plan.geometry)).values())
    for (_, key, material), medium in zip(materials_of(plan.case), plan.media, strict=True):
        if (
            (own := not medium.warming and medium.temperature)
            and named
            and min(named) >= LEAST_ABSOLUTE
        ):
            nearest = float(np.clip(own, min(named), max(named)))
            if abs(own - nearest) > _FAR * nearest:
                yield remark(
                    (*key, "temperature"),
                    f"is {own:g} K{' by default' * (not material.temperature)}, but the case is "
                    f"at {nearest:.4g} K. The material does not follow the case; set this key",
                )
        if not given(material, "name", "file", "bands") and _is_in_si_units(plan.case):
            matters = medium.has_phonons or plan.kind.stores_heat, medium.has_phonons
            for (name, unit), is_needed in zip(_UNITS.items(), matters, strict=True):
                if is_needed and not given(material, name):
                    yield remark(
                        (*key, name),
                        f"is not given, and so is 1 {unit}, though the case seems to be in SI "
                        "units. Give it",
                    )


def _is_in_si_units(case: Case) -> bool:
    materials = [material for *_, material in materials_of(case)]
    numbers = [max(case.domain.size)]
    sources: list[Material | Band] = [*materials, *(b for m in materials for b in m.bands or [])]
    for source in sources:
        numbers += [source.heat_capacity or 1, np.max(source.group_velocity or 1)]
    is_scaled = all(_ORDER_ONE[0] < number < _ORDER_ONE[1] for number in numbers)
    has_crystal = any(given(material, "name", "file") for material in materials)
    return has_crystal or not is_scaled or origin_of(case).has_units()
