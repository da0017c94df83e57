"""Plans in words, for the terminal."""

import math
from dataclasses import replace

from pardist._output.scales import with_unit
from pardist._physics.media import Medium
from pardist._plan import Plan


def table(rows: dict[str, str]) -> str:
    width = max([22, *map(len, rows)])
    return "\n".join(f"  {name:<{width}}  {value}" for name, value in rows.items())


def describe_plan(plan: Plan) -> dict[str, str]:
    geometry, space = plan.geometry, plan.case.angles.space
    size = " x ".join(with_unit(length, "m") for length in geometry.size)
    widths = (with_unit(width, "m") for width in (geometry.narrowest.min(), geometry.widest.max()))
    counts = " + ".join(str(len(medium.bands)) for medium in plan.media)
    rows = {
        "grid": f"{' x '.join(map(str, geometry.cells))} cells on {size}"
        + ", from {} to {} wide".format(*widths) * (not geometry.is_even),
        "ordinates": f"{plan.ordinates // plan.composite.most_bands} directions x {counts} band(s)",
        "bulk conductivity": _conductivity(plan.media[0], space),
    }
    rows |= {f"  of {medium.name}": _conductivity(medium, space) for medium in plan.media[1:]}
    step = "one for each face" if plan.has_own_steps else with_unit(plan.time_step, "s")
    return rows | {"time step": f"{step} (cfl {plan.cfl:.3g})", "layout": str(plan.layout)}


def _conductivity(medium: Medium, space: str) -> str:
    if medium.conductivities is not None:
        values = medium.conductivities[: 2 if space == "circle" else 3]
        shown = values[:1] if values.min() == values.max() else values
        return f"{', '.join(f'{value:.5g}' for value in shown)} W/m/K, by Fourier's law"
    bands, value = medium.bands, medium.bands.conductivity(space)
    text = f"{value:.5g} W/m/K" if value < math.inf else "unbounded (no resistance)"
    if medium.stated_conductivity is not None:
        text += f"; the file states {medium.stated_conductivity:.5g}"
        if bands.normal_rate.any():
            drift = value - replace(bands, slowness=0 * bands.slowness).conductivity(space)
            text += f", and Callaway's drift adds {drift:.3g}"
    return text
