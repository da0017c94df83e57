"""What a run has found, as the rows of its summary."""

import functools

import numpy as np

from pardist._case.formula import AXES
from pardist._output.result import Result
from pardist._solvers.harmonic import Harmonic
from pardist._solvers.solver import Solver
from pardist._solvers.tensor import Tensor
from pardist._unit_text import per_unused_axes, resistance_unit, told_apart, with_unit

_MOST_ROWS = 20  # of probes, or of frequencies
_UNKNOWN = np.full((3, 3), np.nan)  # a tensor
_ONE_WAY = 1e-6  # of the gross flow: less than this is not said to come back


def findings(result: Result, solver: Solver) -> dict[str, str]:
    """Describe the last frame, or the response at each frequency. All ranks call it."""
    rows = _rows(solver, result) if solver.history.times else {}
    if solver.state.plan.geometry.holes:
        rows["porosity"] = f"{solver.state.porosity:.4f}"
    return rows


@functools.singledispatch
def _rows(solver: Solver, result: Result) -> dict[str, str]:
    """Describe the last frame."""
    history = solver.history
    rows = {"time reached": with_unit(max(solver.stepper.time, history.times[-1]), "s")}
    if history.residuals:
        rows = {solver.settings.criterion: f"{history.residuals[-1][1]:.2g}"}
    if "periods" in result.attrs:
        rows = {"periods": f"{result.attrs['periods']}, and one for the frames"}
    rows |= _walls(solver) | _interfaces(solver) | _temperatures(solver) | _regions(solver)
    rows |= _heating(solver)
    if (imbalance := result.attrs.get("energy_imbalance")) is not None:
        rows["energy balance"] = f"off by {abs(imbalance):.1e} of the total"
    if result.effective_conductivity is not None:
        rows["effective conductivity"] = f"{result.effective_conductivity:.6g} W/m/K"
        if solver.state.porosity:
            rows["  of the solid alone"] = f"{result.attrs['solid_conductivity']:.6g} W/m/K"
    return rows


def _walls(solver: Solver) -> dict[str, str]:
    history, geometry, rows = solver.history, solver.state.plan.geometry, {}
    passing = [wall for wall in geometry.walls if wall.law.passes_heat]
    for side, flux in enumerate(history.side_fluxes[-1].sum(axis=1)):
        if any(wall.side == side for wall in passing):
            rows[f"heat flux in at {geometry.sides[side]}"] = f"{flux:.6g} W/m^2"
    unit = per_unused_axes("W", geometry.dimensions)
    for name, flow in zip(geometry.walls.names, history.wall_flows[-1], strict=True):
        if any(wall.name == name for wall in passing) and name not in geometry.sides:
            rows[f"heat flow in at {name}"] = f"{flow:.6g} {unit}"
    return rows


def _interfaces(solver: Solver) -> dict[str, str]:
    rows, unit = {}, per_unused_axes("W", solver.state.plan.geometry.dimensions)
    for name in solver.state.instruments.interfaces.names:
        net, jump, gross = solver.history.interfaces[name][-1]
        conductance = solver.conductances.get(name, np.nan)
        text = f"flow {net:.6g} {unit}, jump {jump:.4g} K"
        if gross - abs(net) > _ONE_WAY * gross:
            text = f"flow {(gross + net) / 2:.6g} {unit} across and {(gross - net) / 2:.6g} back"
        known = f"{conductance:.4g} W/m^2/K" if conductance > 0 else "none to tell"
        rows[f"interface {name}"] = f"{text}, conductance {known}"
    return rows


def _regions(solver: Solver) -> dict[str, str]:
    rows, unit = {}, per_unused_axes("W", solver.state.plan.geometry.dimensions)
    for name, frames in solver.history.regions.items() if solver.state.plan.case.regions else ():
        highest, mean, power = frames[-1]
        if np.isfinite(mean):
            given = f", power {power:.6g} {unit}" if power else ""
            rows[f"region {name}"] = f"highest {highest:.7g} K, mean {mean:.7g} K{given}"
    return rows


def _heating(solver: Solver) -> dict[str, str]:
    history, plan, rows = solver.history, solver.state.plan, {}
    if plan.case.source is not None:
        unit = per_unused_axes("W", plan.geometry.dimensions)
        rows["source power"] = f"{history.source_power:.6g} {unit}"
    if history.thermal_resistance is not None:
        unit = resistance_unit(plan.geometry.dimensions)
        rows["thermal resistance"] = f"{history.thermal_resistance:.6g} {unit}"
    return rows


def _temperatures(solver: Solver) -> dict[str, str]:
    state, history = solver.state, solver.history
    cells = np.where(state.body.cells.is_shown, state.temperature(), -np.inf)
    own = (
        [(cells.max(), state.body.cells.indices[:, cells.argmax()].tolist())] if len(cells) else []
    )
    highest, cell = max(hottest for some in state.team.allgather(own) for hottest in some)
    place = state.plan.geometry.place(np.array(cell))
    rows = {"highest temperature": f"{highest:.8g} K, at {place}"}
    if state.plan.kind.duration:
        when = with_unit(history.peak.time, "s")
        rows["peak temperature"] = f"{history.peak.temperature:.8g} K, at t = {when}"
    readings = history.probes[-1][-1, 1:] if history.probes else np.empty(0)
    for name, value in zip(state.instruments.probes.names[:_MOST_ROWS], readings, strict=False):
        rows[f"probe {name}"] = f"{value:.8g} K"
    return rows


@_rows.register
def _tensors(solver: Tensor, result: Result) -> dict[str, str]:
    """Give each row of the tensor, with that under Fourier's law beside it."""
    axes, rows = np.flatnonzero(solver.state.plan.geometry.periodic), {}
    for axis in axes:
        elements, fourier = (
            " ".join(f"{k:12.6g}" for k in result.attrs.get(name, _UNKNOWN)[axis, axes])
            for name in ("conductivity_tensor", "fourier_tensor")
        )
        names = ", ".join(f"k_{AXES[axis]}{AXES[other]}" for other in axes)
        rows[f"{names} (W/m/K)"] = f"{elements}   | by Fourier's law: {fourier}"
    return rows


@_rows.register
def _responses(solver: Harmonic, result: Result) -> dict[str, str]:
    """Describe a harmonic run's response at its first probe."""
    history, labels = solver.history, told_apart(solver.state.plan.kind.frequencies, "Hz")
    rows = {"frequencies": str(len(history.times))}
    for label, ((_, response, *_), *_) in zip(labels, history.probes[:_MOST_ROWS], strict=False):
        rows[f"{solver.state.instruments.probes.names[0]} at {label}"] = (
            f"{abs(response):.5g} K, phase {np.angle(response, deg=True):.2f} degrees"
        )
    if history.imbalance is not None:
        rows["energy balance"] = f"off by at most {history.imbalance:.1e} of the total"
    return rows
