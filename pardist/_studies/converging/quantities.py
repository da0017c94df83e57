"""The numbers that a study follows, and the size that the error of each is relative to."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pardist._case.fillings import region_names
from pardist._case.schema import Case, heaters_of, media_of
from pardist._grid.wall_values import sink_temperatures
from pardist._output.figures import of_regions, of_tensor, of_tensors, of_whole
from pardist._output.format import link_name, whole
from pardist._output.result import Result, file_of, has_signal
from pardist._plan.plan import Plan
from pardist._run_kinds import CyclicRun
from pardist._unit_text import per_unused_axes, told_apart

_LEAST = 0.01  # of the largest of its kind: what is smaller is judged against that


class Measure(NamedTuple):
    """A quantity of one run, and the scale that its error is relative to."""

    value: float
    scale: float
    unit: str
    is_followed: bool = True  # unless the user names the quantities


def measures(result: Result, plan: Plan) -> dict[str, Measure]:
    """Return the quantities of the last frame; in a harmonic run, those of each frequency."""
    if has_signal(result):
        return _of_signal(result)
    if of_tensor(result):
        return _of_tensors(result)
    of_all = of_whole(result)
    of_all.pop("peak_temperature", None)  # it counts as a rise
    by_name = {name: Measure(value, abs(value), unit) for name, (value, unit) in of_all.items()}
    for frame, label in enumerate(told_apart(plan.kind.frequencies, "Hz")[:-1]):
        by_name |= {f"{name} at {label}": x for name, x in _of_frame(result, plan, frame).items()}
    return by_name | _of_frame(result, plan, -1)


def _of_tensors(result: Result) -> dict[str, Measure]:
    """Return the elements, each relative to the mean of the two on the diagonal in line with it."""
    figures, measures = of_tensors(result), {}
    for name, (value, unit) in figures.items():
        prefix, row, column = name[:-2], name[-2], name[-1]
        largest = max(abs(other.value) for key, other in figures.items() if key[:-2] == prefix)
        product = figures[prefix + 2 * row].value * figures[prefix + 2 * column].value
        scale = max(abs(product) ** 0.5, _LEAST * largest)
        measures[name] = Measure(value, scale, unit, is_followed=name in of_tensor(result))
    return measures


def _of_signal(result: Result) -> dict[str, Measure]:
    """Return the ratio at each delay, or the amplitude and the phase at each frequency."""
    signal, (axis,), by_name = result.signal, result.signal.coords, dict[str, Measure]()
    for n, place in enumerate(told_apart(signal[axis].values.tolist(), signal[axis].units)):
        for name in (name for name in ("ratio", "amplitude", "phase") if name in signal):
            value, unit = signal[name][n].item(), signal[name].units.replace("1", "")
            scale = (
                np.degrees(1)
                if name == "phase"
                else max(abs(value), _LEAST * abs(signal[name]).max().item())
            )
            by_name[f"{name} at {place}"] = Measure(value, scale, unit)
    return by_name


def _of_frame(result: Result, plan: Plan, frame: int) -> dict[str, Measure]:
    file, case, geometry = file_of(result), plan.case, plan.geometry
    is_harmonic = bool(plan.kind.frequencies)
    planes = file[plan.kind.quantity]
    lowest, highest = _extremes(planes, frame)
    base = 0.0 if is_harmonic else _base_temperature(plan, sum(_extremes(planes, 0)) / 2)
    least = _LEAST * (max(highest, base) - min(lowest, base))

    def temperature(value: float) -> Measure:
        rise = max(abs(value - base), (highest - lowest) * geometry.gradient.any())
        return Measure(value, max(min(rise, abs(value)), least), "K")

    by_name = {"highest_temperature": temperature(highest)}
    for name in case.output.probes:
        value = whole(file["probes"], link_name(name), frame)
        by_name |= _with_phase(
            name, value, temperature(float(abs(value) if is_harmonic else value))
        )
    if "peak_temperature" in result.attrs:
        peak = temperature(result.attrs["peak_temperature"])
        by_name["peak_temperature"] = peak._replace(is_followed=isinstance(plan.kind, CyclicRun))
    if frame == -1 and case.regions:
        by_name |= _of_regions(result, case, temperature)
    flows = {
        n: whole(file[f"walls/{link_name(n)}"], "heat_flow", frame) for n in geometry.walls.names
    }
    least_flow, unit = (
        _LEAST * max(map(abs, flows.values())),
        per_unused_axes("W", geometry.dimensions),
    )
    named = {condition.name for side in geometry.sides for condition in case.boundaries.of(side)}
    named |= {wall.name for wall in geometry.walls if wall.side is None and wall.law.passes_heat}
    for name in filter(named.__contains__, flows):
        power = float(abs(flows[name]) if is_harmonic else flows[name])
        flow = Measure(power, max(abs(power), float(least_flow)), unit)
        by_name |= _with_phase(f"walls/{name}" if name in by_name else name, flows[name], flow)
    return by_name


def _of_regions(
    result: Result, case: Case, temperature: Callable[[float], Measure]
) -> dict[str, Measure]:
    """Follow the regions that the user has singled out: by a name alone, or by heating them."""
    singled_out = set(region_names(case.regions)) - set(media_of(case))
    singled_out |= {heater.within for _, heater in heaters_of(case) if heater.within}
    figures, measures = of_regions(result), {}
    gross = sum(abs(value) for value, unit in figures.values() if unit != "K")
    for name, (value, unit) in figures.items():
        measure = Measure(value, max(abs(value), _LEAST * gross), unit)
        if unit == "K":
            measure = temperature(value)
        if np.isfinite(value):
            measures[name] = measure._replace(is_followed=name.rpartition("/")[0] in singled_out)
    return measures


def _with_phase(name: str, value: np.ndarray, measure: Measure) -> dict[str, Measure]:
    """Add a wave's phase, which an error of some share in the wave turns by as many radians."""
    if not np.iscomplexobj(value) or measure.value < 1e-6 * measure.scale or not measure.value:
        return {name: measure}
    radian = float(np.degrees(measure.scale / measure.value))
    return {name: measure, f"{name}_phase": Measure(float(np.angle(value, True)), radian, "degree")}


def _extremes(planes: np.ndarray, frame: int) -> tuple[float, float]:
    """Find a frame's extremes plane by plane, as no rank need have room for the whole grid."""
    by_name = [
        [extreme.reduce(planes[frame, z], axis=None) for extreme in (np.fmin, np.fmax)]
        for z in range(planes.shape[1])
    ]
    return float(np.nanmin(by_name)), float(np.nanmax(by_name))


def _base_temperature(plan: Plan, first_middle: float) -> float:
    """Return what rises count from: the coldest sink, or else the middle of the first frame."""
    return min(sink_temperatures(plan.geometry), default=first_middle)
