"""Curves beside a picture: probes against time or frequency, and a solve's convergence."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator

from pardist._output.result import Result, kind_of, settings_of
from pardist._plots.style import Panel, Units, legend_above, literal


def histories(result: Result, units: Units) -> dict[str, list[Panel]]:
    """Return the panels of the histories that a result has, the most telling first."""
    kind, found = kind_of(result), dict[str, list[Panel]]()
    if len(result.probes) and kind.duration:
        found["probes"] = [partial(_against_time, result, units)]
    if len(result.probes) and kind.frequencies:
        found["probes"] = [
            partial(_against_frequency, result, units, p) for p in ("amplitude", "phase")
        ]
    if len(result.convergence):
        found["convergence"] = [partial(_convergence, result)]
    return found


def _against_time(result: Result, units: Units, ax: Axes) -> None:
    times = result.probes.time.values
    # Implicit steps that double as they go have most of their samples at the start.
    is_wide = len(times) > 2 and times[-1] > 30 * np.median(times)
    factor, label = units.scale("$t$", "s", 1 if is_wide else times[-1])
    for name, history in result.probes.items():
        ax.plot(times[1 * is_wide :] / factor, history[1 * is_wide :], label=literal(str(name)))
    ax.set(xlabel=label, ylabel=units.label("$T$", "K"), xscale="log" if is_wide else "linear")
    if is_wide:
        ax.xaxis.set_major_locator(LogLocator(numticks=5))
    legend_above(ax)


def _against_frequency(result: Result, units: Units, part: str, ax: Axes) -> None:
    probes = result.probes.sortby("frequency")
    frequency = probes.frequency.values
    is_wide = frequency[-1] > 10 * frequency[0]
    factor, label = units.scale("$f$", "Hz", 1 if is_wide else frequency[-1])
    for name in settings_of(result)["output"]["probes"]:
        values = probes[f"{name}_{part}"].values
        values = np.unwrap(values, period=360) if part == "phase" else values
        ax.plot(frequency / factor, values, marker="o", label=literal(name))
    y_label = "Phase (degrees)" if part == "phase" else units.label("$|T|$", "K")
    ax.set(xlabel=label, ylabel=y_label, xscale="log" if is_wide else "linear")
    ax.legend()


def _convergence(result: Result, ax: Axes) -> None:
    history, run = result.convergence, settings_of(result)["run"]
    marker = "o" if len(history.steps) < 30 else ""
    ax.semilogy(history.steps, np.maximum(history.residual, 1e-17), marker=marker)
    ax.axhline(run["tolerance"], color="0.4", linestyle="--", linewidth=0.8, label="tolerance")
    is_marched = kind_of(result).run.solver == "march"
    ax.set_xlabel("Time steps" if is_marched or kind_of(result).duration else "Operator calls")
    is_change = is_marched and run["criterion"] != "residual"
    ax.set_ylabel("Relative change per step" if is_change else "Estimated relative error")
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.legend()
