"""The kinds of experiment: what the first column of the data is, and what a case predicts there."""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from pardist._case.reader import load_case
from pardist._case.schema import Case
from pardist._case.stack import Stack
from pardist._errors import InputError
from pardist._output.result import Result
from pardist._reflectance.line_heater import LineHeater
from pardist._running.stack_job import closed_signal

Solve = Callable[[Case | Stack], AbstractContextManager[Result]]


class Experiment:
    """What varies from one row of the data to the next, and the quantities that may be compared.

    Attributes:
        quantities: By name, the SI unit of each; the first is the default.
    """

    names: tuple[str, ...]  # of the first column
    unit: str | None
    quantities: dict[str, str]

    def predict(self, case: Any, places: np.ndarray, quantity: str, solve: Solve) -> np.ndarray:
        """Return a quantity at rising places along the first column."""
        raise NotImplementedError


class Reflectance(Experiment):
    """A stack's signal, against the delay or the frequency."""

    def __init__(self, stack: Stack) -> None:
        self.names, self.unit, self._key = ("frequency", "freq", "f"), "Hz", "run.frequency"
        self.quantities = {"phase": "degree", "amplitude": "K/W"}
        if stack.run.mode == "tdtr":
            self.names, self.unit, self._key = (
                ("delay", "time", "t", "delay_time"),
                "s",
                "run.delays",
            )
            self.quantities = {"ratio": "", "in_phase": "K/W", "out_of_phase": "K/W"}

    def predict(self, case: Stack, places: np.ndarray, quantity: str, solve: Solve) -> np.ndarray:
        stack = load_case(case, {self._key: places.tolist()})
        if not (heater := LineHeater(stack)).has_phonons:
            return closed_signal(stack, heater)[quantity]
        with solve(stack) as result:
            return result.signal[quantity].values


class History(Experiment):
    """A probe's temperature against time."""

    names, unit = ("time", "t"), "s"

    def __init__(self, case: Case) -> None:
        self.quantities = dict.fromkeys(case.output.probes, "K")

    def predict(self, case: Case, places: np.ndarray, quantity: str, solve: Solve) -> np.ndarray:
        from scipy.interpolate import PchipInterpolator

        changes = {"run.end_time": places[-1], "output.times": None, "output.interval": None}
        if case.run.mode == "cyclic":
            places = places % case.run.duration
        with solve(load_case(case, changes | {"output.probe_every": 1})) as result:
            history = result.probes[quantity]
            return PchipInterpolator(history[history.dims[0]], history)(places)


class Spectrum(Experiment):
    """A probe's wave of temperature against frequency."""

    names, unit = ("frequency", "freq", "f"), "Hz"

    def __init__(self, case: Case) -> None:
        parts = {"phase": "degree", "amplitude": "K"}
        self.quantities = {f"{p}_{part}": parts[part] for p in case.output.probes for part in parts}

    def predict(self, case: Case, places: np.ndarray, quantity: str, solve: Solve) -> np.ndarray:
        with solve(load_case(case, {"run.frequency": places.tolist()})) as result:
            return result.probes[quantity].values


class Series(Experiment):
    """A conductivity, or a probe's last temperature, against one number of the case."""

    unit = None

    def __init__(self, case: Case, name: str, key: str) -> None:
        self.names, self._key = (name,), key
        conductivities = "effective_conductivity", "solid_conductivity", "bulk_conductivity"
        self.quantities = dict.fromkeys(conductivities, "W/m/K") | dict.fromkeys(
            case.output.probes, "K"
        )

    def predict(self, case: Case, places: np.ndarray, quantity: str, solve: Solve) -> np.ndarray:
        found = []
        for place in places.tolist():
            with solve(load_case(case, {self._key: place})) as result:
                is_probe = self.quantities[quantity] == "K"
                found.append(
                    result.probes[quantity][-1] if is_probe else result.attrs.get(quantity)
                )
        if None in found:
            raise InputError(f"the case has no {quantity}; name a probe as the column to compare")
        return np.array(found, float)


def experiments(case: Case | Stack, heading: str) -> Iterator[Experiment]:
    """Yield what a case may be measured against, given the heading of the first column."""
    if isinstance(case, Stack):
        yield Reflectance(case)
        return
    if not case.run.is_steady:
        yield (History if case.run.duration else Spectrum)(case)
    if case.run.mode != "harmonic":
        keys = {name: f"parameters.{name}" for name in case.parameters}
        keys |= {path: path for path in re.findall(r"^\w+(?:\.\w+)+", heading)}
        for name, key in ({"temperature": "material.temperature"} | keys).items():
            yield Series(case, name, key)
