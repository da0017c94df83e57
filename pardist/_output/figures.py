"""The single numbers of a result, by the names that `export`, `sweep` and `converge` give them."""

from typing import NamedTuple

import numpy as np

from pardist._case.formula import AXES
from pardist._output.format import REGION_SERIES, given_name, whole
from pardist._output.result import Result, file_of, settings_of
from pardist._unit_text import per_unused_axes, resistance_unit


class Figure(NamedTuple):
    """A number of a result, in SI units."""

    value: float
    unit: str


def of_whole(result: Result) -> dict[str, Figure]:
    """Return those that a result has of its whole domain."""
    dimensions = len(settings_of(result)["domain"]["cells"])
    units = {
        "effective_conductivity": "W/m/K",
        "peak_temperature": "K",
        "thermal_resistance": resistance_unit(dimensions),
    }
    if "source" in settings_of(result):
        units["source_power"] = per_unused_axes("W", dimensions)
    attrs = result.attrs
    return {name: Figure(attrs[name], unit) for name, unit in units.items() if name in attrs}


def of_tensor(result: Result, name: str = "conductivity_tensor") -> dict[str, Figure]:
    """Return the known elements of a tensor as `k_xy`, or those of Fourier's as `fourier_k_xy`."""
    prefix = "fourier_" if name == "fourier_tensor" else ""
    tensor = result.attrs.get(name, np.empty((0, 0)))
    return {
        f"{prefix}k_{AXES[i]}{AXES[j]}": Figure(float(tensor[i, j]), "W/m/K")
        for i, j in np.argwhere(np.isfinite(tensor)).tolist()
    }


def of_tensors(result: Result) -> dict[str, Figure]:
    return of_tensor(result) | of_tensor(result, "fourier_tensor")


def of_regions(result: Result) -> dict[str, Figure]:
    """Return those of each region in the last frame, as `channel/power`; of a wave, amplitudes."""
    figures = {}
    power = per_unused_axes("W", len(settings_of(result)["domain"]["cells"]))
    for link, group in file_of(result).get("regions", {}).items():
        for part, unit in zip(REGION_SERIES, ("K", "K", power), strict=True):
            value = whole(group, part, -1).item()
            if part != "power" or "source" in settings_of(result):
                size = abs(value) if isinstance(value, complex) else value
                figures[f"{given_name(link)}/{part}"] = Figure(size, unit)
    return figures
