"""The look that all figures share. Figures are made without pyplot, so they need no display."""

import functools
import io
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.rcsetup import cycler

from pardist._errors import InputError
from pardist._unit_text import prefix

Panel = Callable[[Axes], None]
F = TypeVar("F", bound=Callable[..., Any])

_STYLE: Any = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-3, 4),
    "axes.prop_cycle": cycler(  # distinct to colour-blind readers too
        color=["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
    ),
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "savefig.dpi": 200,
}


class Units:
    """Labels and figures, which have no units if heat capacity and speed are both one."""

    def __init__(self, material: dict[str, Any]) -> None:
        self._are_shown = (material.get("heat_capacity"), material.get("group_velocity")) != (1, 1)

    def scale(self, symbol: str, unit: str, size: float) -> tuple[float, str]:
        factor, name = prefix(size) if self._are_shown else (1.0, "")
        return factor, self.label(symbol, name + unit)

    def label(self, symbol: str, unit: str) -> str:
        return f"{symbol} ({unit})" if self._are_shown else symbol

    def quantity(self, value: float, unit: str, size: float) -> str:
        factor, name = prefix(size)
        return f"{value / factor:.3g} {name}{unit}" if self._are_shown else f"{value:.3g}"


def styled(function: F) -> F:
    @functools.wraps(function)
    def in_style(*arguments: Any, **options: Any) -> Any:
        with matplotlib.rc_context(_STYLE):
            return function(*arguments, **options)

    return cast(F, in_style)


class Picture(Figure):
    """A figure that a notebook can show without pyplot."""

    @styled
    def _repr_png_(self) -> bytes:
        self.savefig(image := io.BytesIO(), format="png", dpi=120, bbox_inches="tight")
        return image.getvalue()


def blank_figure(width: float, height: float) -> Figure:
    return Picture((width, height), layout=ConstrainedLayoutEngine(wspace=0.07, compress=True))


def new_figure(rows: int, columns: int, height: float = 2.9) -> tuple[Figure, list[Axes]]:
    figure = blank_figure(4.4 if columns == 1 else 3.5 * columns, height * rows)
    return figure, list(figure.subplots(rows, columns, squeeze=False).ravel())


def in_row(panels: list[Panel]) -> Figure:
    """Draw panels side by side; four make a square."""
    columns = 2 if len(panels) == 4 else len(panels)
    figure, axes = new_figure(len(panels) // columns, columns)
    for panel, ax in zip(panels, axes, strict=True):
        panel(ax)
    return figure


def literal(text: str) -> str:
    """Turn a user's name into a label: no mathematics, and not hidden by a leading underscore."""
    shown = "".join(c if c.isprintable() else " " for c in text).replace("$", r"\$")
    return " " + shown if shown.startswith("_") else shown


@styled
def legend_above(ax: Axes) -> None:
    """Put the legend where no curve can cross it."""
    ax.legend(
        loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, columnspacing=0.8, handlelength=1
    )


@styled
def save(figure: Figure, path: Path) -> None:
    formats = figure.canvas.get_supported_filetypes()
    if path.suffix[1:].lower() not in formats:
        raise InputError(f"{path}: end the name in .png, .pdf or .svg; or .gif for an animation")
    figure.savefig(path, bbox_inches="tight")
