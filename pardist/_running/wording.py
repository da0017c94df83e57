"""Plans in words, for the terminal."""

import math
from dataclasses import replace

from pardist._output.scales import with_unit
from pardist._plan import Plan


def table(rows: dict[str, str]) -> str:
    width = max([22, *map(len, rows)])
    return "\n".join(f"  {name:<{width}}  {value}" for name, value in rows.items())


def describe_plan(plan: Plan) -> dict[str, str]:
    geometry, bands = plan.geometry, plan.bands
    size = " x ".join(with_unit(length, "m") for length in geometry.size)
    return {
        "grid": f"{' x '.join(map(str, geometry.cells))} cells on {size}",
        "ordinates": f"{plan.ordinates // len(bands)} directions x {len(bands)} band(s)",
        "bulk conductivity": _conductivity(plan),
        "time step": f"{with_unit(plan.time_step, 's')} (cfl {plan.cfl:.3g})",
        "layout": str(plan.layout),
    }


def _conductivity(plan: Plan) -> str:
    bands, space = plan.bands, plan.case.angles.space
    value = bands.conductivity(space)
    text = f"{value:.5g} W/m/K" if value < math.inf else "unbounded (no resistance)"
    if plan.stated_conductivity is not None:
        text += f"; the file states {plan.stated_conductivity:.5g}"
        if bands.normal_rate.any():
            drift = value - replace(bands, slowness=0 * bands.slowness).conductivity(space)
            text += f", and Callaway's drift adds {drift:.3g}"
    return text
