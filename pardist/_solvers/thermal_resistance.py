"""The thermal resistance of a steady state: its highest rise over the power that is put in."""

import numpy as np

from pardist._grid.geometry import Geometry
from pardist._solvers.state import State


def thermal_resistance(state: State) -> float | None:
    """Return it if heat is put in, and all sinks have one temperature. All ranks call it."""
    sink, drive = _one_sink_temperature(state.plan.geometry), state.drive
    put_in = drive.power.clip(min=0).sum() + drive.injected.clip(min=0).sum()
    power = state.subdomain.space.sum(float(put_in))
    if sink is None or power == 0:
        return None
    cells = state.temperature()[state.body.cells.is_shown]
    surfaces = state.reference + state.operator.heated_surfaces(state.f, drive)
    _, highest = state.team.extremes(np.concatenate([cells, surfaces]))
    return (highest - sink) / power


def _one_sink_temperature(geometry: Geometry) -> float | None:
    values = [wall.value for wall in geometry.walls if wall.value is not None]
    if geometry.gradient.any() or not all(value.is_constant for value in values):
        return None
    temperatures = {value.constant() for value in values}
    return temperatures.pop() if len(temperatures) == 1 else None
