"""Temperatures that the problem cannot have, or that its materials cannot vouch for."""

import math

import numpy as np

from pardist._running.range_advice import on_range
from pardist._solvers.history import History
from pardist._solvers.state import State

_TOLERATED = 0.01  # of the range of temperatures
LEAST_ABSOLUTE = 1.5  # below it, temperatures are taken to be differences, as in 0 and 1

Extreme = tuple[float, str]  # a temperature, and where and when it was met


class Plausibility:
    """The extremes of a run's frames, and what is implausible in them. All ranks call it."""

    def __init__(self, state: State, history: History) -> None:
        self._state, self._history = state, history
        self._lowest: Extreme = math.inf, ""
        self._highest: Extreme = -math.inf, ""
        self._reached = np.full((len(state.plan.media), 2), np.nan)  # by medium: lowest, highest

    def inspect(self, time: float | None) -> None:
        state, temperature = self._state, self._state.temperature()
        shown = np.flatnonzero(state.body.cells.is_shown)
        cells = (
            shown[[temperature[shown].argmin(), temperature[shown].argmax()]]
            if shown.size
            else shown
        )
        own = [(float(temperature[cell]), self._place(cell, time)) for cell in cells]
        found = [extreme for part in state.subdomain.space.allgather(own) for extreme in part]
        self._lowest = min(self._lowest, *found, key=lambda extreme: extreme[0])
        self._highest = max(self._highest, *found, key=lambda extreme: extreme[0])
        np.fmin.at(self._reached[:, 0], state.body.cells.medium[shown], temperature[shown])
        np.fmax.at(self._reached[:, 1], state.body.cells.medium[shown], temperature[shown])

    def warnings(self) -> list[str]:
        (coldest, hottest), (cools, heats) = self._imposed()
        (lowest, low_place), (highest, high_place) = self._lowest, self._highest
        if lowest > highest:
            return []
        span = max(highest, hottest) - min(lowest, coldest)
        slack = _TOLERATED * span + 1e-9 * abs(hottest)
        remedy = (
            "The grid does not resolve the front or layer there; refine it, or smooth the jump "
            "that starts it"
        )
        found = []
        if self._is_bounded() and not cools and lowest < coldest - slack:
            found.append(
                f"the temperature falls to {lowest:.6g} K {low_place}, but the walls, sources and "
                f"initial state allow no less than {coldest:.6g} K. {remedy}"
            )
        elif lowest < 0 and coldest >= LEAST_ABSOLUTE:
            found.append(
                f"the temperature falls below absolute zero, to {lowest:.4g} K {low_place}"
            )
        if self._is_bounded() and not heats and highest > hottest + slack:
            found.append(
                f"the temperature rises to {highest:.6g} K {high_place}, but the walls, sources "
                f"and initial state allow no more than {hottest:.6g} K. {remedy}"
            )
        if coldest >= LEAST_ABSOLUTE:
            parts = np.array(self._state.subdomain.space.allgather(self._reached))
            reached = np.c_[np.fmin.reduce(parts[..., 0]), np.fmax.reduce(parts[..., 1])]
            peak = self._history.peak  # which frames may have missed
            reached[:, 1] = np.maximum(reached[:, 1], peak.by_medium)
            span = max(span, peak.temperature - min(lowest, coldest))
            found += on_range(self._state.plan, coldest, span, reached)
        return found

    def _imposed(self) -> tuple[tuple[float, float], tuple[bool, bool]]:
        """Return the range of walls and initial state; and whether anything cools, and heats."""
        state = self._state
        temperatures, powers = [*state.initial_range], [0.0]
        for field in state.driver.fields:
            known = np.concatenate(state.subdomain.space.allgather(field.extremes()))
            if field.is_temperature:
                temperatures += [*known[np.isfinite(known)]]
            powers += [*known[np.isinf(known) | (not field.is_temperature)]]
        return (min(temperatures), max(temperatures)), (min(powers) < 0, max(powers) > 0)

    def _is_bounded(self) -> bool:
        """Tell whether that range must hold. Second sound that lasts some steps may overshoot."""
        plan = self._state.plan
        resistive, normal = plan.bands.resistive_rate, plan.bands.normal_rate
        is_damped = (resistive >= 2 * normal) | (resistive * plan.steps.size >= 1)
        return bool(is_damped.all()) and not plan.geometry.gradient.any()

    def _place(self, cell: np.intp, time: float | None) -> str:
        place = self._state.body.cells.place(cell)
        return f"at {place}" + ("" if time is None else f", t = {time:.4g} s")
