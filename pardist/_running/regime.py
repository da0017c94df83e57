"""Where a material stands between ballistic, hydrodynamic and diffusive."""

import math

import numpy as np

from pardist._grid.length_scales import LengthScales
from pardist._physics.arithmetic import inverse
from pardist._physics.bands import Bands
from pardist._physics.media import Medium
from pardist._plan.plan import Plan
from pardist._unit_text import with_unit

_JUMPS = 4 / 3  # free paths that the jumps at two walls add to a film's thickness
_SMALL_LOSS = 0.12  # as a gray film has at Kn = 0.1


def knudsen_numbers(plan: Plan, medium: Medium) -> tuple[float, float]:
    """Return Kn_R and Kn_N. Bands count by the heat that they would carry in free flight."""
    bands = medium.bands
    weights = bands.capacity * bands.speed

    def mean(rate: np.ndarray) -> float:
        scatters = (rate > 0) & (weights > 0)
        if not scatters.any():
            return math.inf
        paths = (bands.speed * inverse(rate))[scatters]
        return (
            math.exp(np.average(np.log(paths), weights=weights[scatters])) / plan.case.domain.length
        )

    return mean(bands.resistive_rate), mean(bands.normal_rate)


def regime(resistive: float, normal: float) -> str:
    if min(resistive, normal) >= 3:
        return "ballistic"
    if min(resistive, normal) > 0.1:
        return "transitional, between ballistic and collision-dominated"
    # Momentum reaches the walls before it is lost if the Gurzhi length is not small.
    return "hydrodynamic" if normal < resistive and normal * resistive >= 0.01 else "diffusive"


def describe_regime(plan: Plan) -> dict[str, str]:
    rows, scales = {}, LengthScales(plan.geometry)
    for number, medium in enumerate(plan.media):
        if not medium.has_flights:
            continue
        resistive, normal = knudsen_numbers(plan, medium)
        mean = " (geometric means over the bands)" * (len(medium.bands) > 1)
        whose = f" of {medium.name}" * (len(plan.media) > 1)
        rows[f"Knudsen numbers{whose}"] = f"Kn_R = {resistive:.3g}, Kn_N = {normal:.3g}{mean}"
        narrowest = scales.around(number).narrow.min()
        length = narrowest if math.isfinite(narrowest) else plan.case.domain.length
        name = regime(resistive, normal)
        if name == "diffusive" and (loss := size_effect(medium.bands, length)) > _SMALL_LOSS:
            name = (
                f"transitional: across {with_unit(length, 'm')}, long free paths would take "
                f"{loss:.0%} off the conductivity"
            )
        rows[f"regime{whose}"] = name
    return rows


def size_effect(bands: Bands, length: float) -> float:
    """Estimate the share of the bulk's conductivity that is lost across a film this thick."""
    flights = bands.capacity * bands.speed
    collisions = length * bands.rate * inverse(bands.speed)  # 1 / Kn
    if (flights[collisions == 0] > 0).any():
        return 1.0
    return float(1 - (flights / (collisions + _JUMPS)).sum() / (flights @ inverse(collisions)))
