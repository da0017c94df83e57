"""A range of temperatures that is too wide for the materials as they were taken."""

from collections.abc import Iterator

import numpy as np

from pardist._case.material import following_numbers
from pardist._case.schema import materials_of
from pardist._errors import InputError
from pardist._materials.band_choice import WORTH_A_WARNING, Counted
from pardist._materials.loading import following_medium
from pardist._materials.modes import Request
from pardist._materials.temperatures import Climate
from pardist._plan.plan import Plan

_NOTABLE_RISE, _LARGE_RISE = 0.05, 0.25  # of the lowest temperature
_NOTABLE_ERROR = 0.05


def on_range(plan: Plan, coldest: float, span: float, reached: np.ndarray) -> list[str]:
    """Warn if the temperatures of a run lie far from those that its materials were taken at.

    `coldest` is the lowest that the case names, and `span` counts those and the reached ones.
    `reached` has the lowest and the highest temperature in each medium, or NaN if it has no cell.
    """
    if plan.climate:
        return list(_on_merging(plan, reached))
    # Over a small span only a formula can change much, and the others are slow to ask.
    error, what = max(_errors(plan, reached, span > _NOTABLE_RISE * coldest), default=(0.0, ""))
    if error < _NOTABLE_ERROR and span <= _LARGE_RISE * coldest:
        return []
    effect = f", which puts the {what} off by up to about {error:.0%}" if what else ""
    extent = f", which is large against {coldest:.4g} K" if span > _NOTABLE_RISE * coldest else ""
    return [
        f"the temperature spans {span:.3g} K{extent}. The model is linear, and keeps each "
        f"material as it is at one temperature{effect}. Set 'run.properties: local' to let them "
        "follow it"
    ]


def _on_merging(plan: Plan, reached: np.ndarray) -> Iterator[str]:
    """Warn of chosen bands that do not hold at the temperatures which the run has reached."""
    for medium, extremes in zip(plan.media, reached, strict=True):
        if medium.warming and medium.merging_error and medium.has_flights and extremes[0] > 0:
            kelvin = np.clip(extremes, *medium.warming.known).tolist()
            error, at = max((medium.merging_error(each), each) for each in kelvin)
            if error > WORTH_A_WARNING:
                yield (
                    f"{medium.name} reaches {at:.4g} K, where its bands may change its "
                    f"conductivity by {error:.1%}; a lower band_tolerance allows more of them"
                )


def _errors(plan: Plan, reached: np.ndarray, is_wide: bool) -> Iterator[tuple[float, str]]:
    """Yield the relative error of each property, beside its mean over the temperatures reached."""
    every = zip(materials_of(plan.case), plan.media, reached, strict=True)
    for (name, key, material), medium, (lowest, highest) in every:
        has_formula = any(number.formula for number in following_numbers(material))
        taken_at = medium.temperature
        if not (taken_at and np.isfinite(lowest) and (is_wide or has_formula)):
            continue
        request, climate = Request(plan.case, key, material), Climate(taken_at, taken_at, taken_at)
        try:
            following = following_medium(name, request, Counted(1), climate, [])
        except InputError:
            continue
        if following and following.warming:
            curves = {"conductivity": following.warming.conductivity}
            if plan.kind.stores_heat:
                curves["heat capacity"] = following.warming.capacity
            for what, curve in curves.items():
                ratio = curve(np.array(taken_at))[0] / curve.mean(lowest, highest)[0]
                yield abs(ratio - 1), f"{what} of {name}"
