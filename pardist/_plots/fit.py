"""Data beside their fit, with the residuals below and the sensitivity to each parameter."""

from typing import Protocol

import numpy as np
from matplotlib.figure import Figure

from pardist._plots.style import Picture, literal, styled
from pardist._unit_text import prefix


class FittedData(Protocol):
    """What is drawn of a `Fit`, which explains each part."""

    @property
    def axis(self) -> tuple[str, str]: ...
    @property
    def quantity(self) -> tuple[str, str]: ...
    @property
    def places(self) -> np.ndarray: ...
    @property
    def measured(self) -> np.ndarray: ...
    @property
    def fitted(self) -> np.ndarray: ...
    @property
    def sensitivities(self) -> dict[str, np.ndarray]: ...


@styled
def draw_fit(fit: FittedData, varied: list[str]) -> Figure:
    """Draw a fit. The sensitivities to inputs that were not `varied` are dashed."""
    figure = Picture((7.4, 3.5), layout="constrained")
    axes = figure.subplot_mosaic("ac;bc", height_ratios=[3, 1], sharex=True)
    (name, unit), (quantity, own_unit), order = fit.axis, fit.quantity, np.argsort(fit.places)
    factor, times = prefix(np.abs(fit.places).max()) if unit else (1.0, "")
    x, measured, fitted = fit.places[order] / factor, fit.measured[order], fit.fitted[order]
    axes["a"].plot(x, measured, "o", markerfacecolor="none", markersize=3.5, label="data")
    axes["a"].plot(x, fitted, label="fit")
    axes["a"].set_ylabel(_label(quantity, own_unit))
    axes["a"].legend()
    axes["b"].axhline(0, color="0.7", linewidth=0.6)
    axes["b"].plot(x, measured - fitted, ".", markersize=3)
    axes["b"].set(xlabel=_label(name, times + unit), ylabel="Residual")
    is_relative = own_unit not in ("degree", "K") and (fitted * fitted[0] > 0).all()
    for parameter, slope in fit.sensitivities.items():
        style = "-" if parameter in varied else "--"
        axes["c"].plot(
            x, slope[order] / (fitted if is_relative else 1), style, label=literal(parameter)
        )
    axes["c"].axhline(0, color="0.7", linewidth=0.6)
    change = "relative change" if is_relative else f"change ({own_unit or 'as the data'})"
    axes["c"].set(xlabel=_label(name, times + unit), ylabel=f"Sensitivity: {change}")
    axes["c"].set_xscale("log" if x[-1] > 20 * x[0] > 0 else "linear")
    axes["c"].legend()
    return figure


def _label(name: str, unit: str) -> str:
    text = literal(name.replace("_", " "))
    return text[0].upper() + text[1:] + f" ({unit.replace('degree', 'degrees')})" * bool(unit)
