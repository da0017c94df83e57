"""The case that a result stores, which runs again whatever the defaults have become."""

import copy
import functools
import operator
from typing import Any

from pardist._case.fillings import region_names
from pardist._case.material import Material, is_crystal
from pardist._case.regions import BASE
from pardist._case.schema import Case, materials_of, media_of, origin_of
from pardist._case.section import given
from pardist._errors import Key
from pardist._grid.grid import DEFAULT_GROWTH
from pardist._grid.maps.heat_map import HeatMap
from pardist._grid.terms import FromMap
from pardist._grid.wall_values import sink_temperatures
from pardist._materials.composite import measured_at
from pardist._physics.media import Medium
from pardist._plan.plan import Plan


def filled_in(plan: Plan) -> dict[str, Any]:
    """Return the case with its defaults written out, and with bands and images inline."""
    case, geometry = plan.case, plan.geometry
    data = case.model_dump(exclude_none=True, exclude={"parallel"})
    data["angles"] = plan.choice.recorded()
    data["domain"]["reference_length"] = case.domain.length
    if case.domain.refine:
        data["domain"]["growth"] = case.domain.growth or DEFAULT_GROWTH
    materials = [
        _material(case, material, medium)
        for (*_, material), medium in zip(materials_of(case), plan.composite.written, strict=True)
    ]
    media, names = media_of(case), [BASE, *region_names(case.regions)]
    for name, section in zip(names, [data, *data["regions"]], strict=True):
        if name in media:
            section["material"] = copy.deepcopy(materials[media[name]])
        if "grains" in section:
            section["grains"] |= geometry.zones.grains[media[name]].stored()
    for section, law in zip(data["interfaces"], case.interfaces, strict=True):
        if law.conductance:
            section["measured_at"] = measured_at(case, law)
    shapes = [*geometry.holes, *(region.inside for region in geometry.zones.regions)]
    for section, shape in zip([*data["domain"]["holes"], *data["regions"]], shapes, strict=True):
        for leaf in shape.leaves:
            for key, value in leaf.stored().items():
                section[key] = section[key] | value if isinstance(value, dict) else value
    for term in plan.terms:
        if isinstance(term.profile, FromMap):
            _store_map(data, term.key, term.profile.heat_map)
    if case.initial.temperature is None:
        data["initial"]["temperature"] = plan.kind.default_temperature(
            lambda: sink_temperatures(geometry)
        )
    if case.scheme.time_step is None and plan.steps.stability:
        data["scheme"]["cfl"] = case.scheme.cfl or plan.steps.stability.default_cfl
    data["run"] |= plan.kind.defaults()
    return data


def _store_map(data: Any, key: Key, heat_map: HeatMap) -> None:
    """Write a map into `data`, in place of its file and the keys that tell how to read that."""
    section = functools.reduce(operator.getitem, key, data)
    section["file"] = heat_map.text
    for name in ("column", "unit", "value_unit", "shift"):
        section.pop(name, None)


def _material(case: Case, material: Material, medium: Medium) -> dict[str, Any]:
    """Return the section that gives a medium again."""
    section = material.model_dump(exclude_none=True)
    if medium.warming:  # bands at one temperature would not do
        section = {key: x for key, x in section.items() if key in material.model_fields_set}
        for key in given(material, "file", "phono3py_yaml"):
            section[key] = str(origin_of(case).locate(getattr(material, key)).resolve())
        return section
    if is_crystal(material) or material.bands:
        return medium.to_case()
    gray = {"heat_capacity": 1.0, "group_velocity": 1.0}
    return gray | section if medium.has_phonons else section
