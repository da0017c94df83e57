"""The case that a result stores, which runs again whatever the defaults have become."""

from typing import Any

from pardist._case.material import is_crystal
from pardist._case.schema import materials_of, origin_of
from pardist._case.section import given
from pardist._grid.grid import DEFAULT_GROWTH
from pardist._grid.wall_values import sink_temperatures
from pardist._materials.composite import measured_at
from pardist._plan.plan import Plan


def filled_in(plan: Plan) -> dict[str, Any]:
    """Return the case with its defaults written out, and with bands and images inline."""
    case, geometry = plan.case, plan.geometry
    data = case.model_dump(exclude_none=True, exclude={"parallel"})
    data["angles"] = plan.choice.recorded()
    data["domain"]["reference_length"] = case.domain.length
    if case.domain.refine:
        data["domain"]["growth"] = case.domain.growth or DEFAULT_GROWTH
    sections = [data, *data["regions"]]
    for section, (*_, material), medium in zip(
        sections, materials_of(case), plan.composite.written, strict=True
    ):
        if medium.warming:  # bands at one temperature would not do
            written = material.model_fields_set
            section["material"] = {k: x for k, x in section["material"].items() if k in written}
            for key in given(material, "file", "phono3py_yaml"):
                path = origin_of(case).locate(getattr(material, key))
                section["material"][key] = str(path.resolve())
        elif is_crystal(material) or material.bands:
            section["material"] = medium.to_case()
        elif medium.has_phonons:
            gray = {"heat_capacity": 1.0, "group_velocity": 1.0}
            section["material"] = gray | section["material"]
    for section, law in zip(data["interfaces"], case.interfaces, strict=True):
        if law.conductance:
            section["measured_at"] = measured_at(case, law)
    shapes = [*geometry.holes, *geometry.regions]
    for section, shape in zip([*data["domain"]["holes"], *data["regions"]], shapes, strict=True):
        for leaf in shape.leaves:
            for key, value in leaf.stored().items():
                section[key] = section[key] | value if isinstance(value, dict) else value
    if case.initial.temperature is None:
        data["initial"]["temperature"] = plan.kind.default_temperature(
            lambda: sink_temperatures(geometry)
        )
    if case.scheme.time_step is None and plan.steps.stability:
        data["scheme"]["cfl"] = case.scheme.cfl or plan.steps.stability.default_cfl
    data["run"] |= plan.kind.defaults()
    return data
