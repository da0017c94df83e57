"""Planes through a box in three dimensions: where they lie, and the figure that holds them."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pardist._case.formula import AXES
from pardist._case.values import to_number
from pardist._errors import InputError
from pardist._plots.style import Panel, Units, blank_figure

_HEIGHT = 2.3  # of a row, in inches
_ASPECTS = 0.3, 1.6  # the least and the greatest width of a panel, over its height
_LABELS, _KEY, _TICK_ROOM = 0.7, 1.2, 0.45  # inches: beside a panel, for a legend, for a tick
_MOST = 6


class Slice(NamedTuple):
    """A plane across an axis."""

    axis: int
    place: float

    @property
    def others(self) -> list[int]:
        return [axis for axis in range(3) if axis != self.axis]

    def title(self, units: Units, size: float) -> str:
        return f"${AXES[self.axis]}$ = {units.quantity(self.place, 'm', size)}"


def slices(
    written: list[str] | None, defaults: np.ndarray, spans: list[tuple[float, float]]
) -> list[Slice]:
    """Return the planes of entries like 'z=50nm', and one by default across each other axis."""
    given = [_read(entry, spans) for entry in written or []]
    others = [Slice(axis, defaults[axis]) for axis in {0, 1, 2} - {each.axis for each in given}]
    if len(given + others) > _MOST:
        raise InputError(f"--slice: a picture holds at most {_MOST}")
    return sorted(given + others, key=lambda each: (-each.axis, each.place))


def refuse_if_flat(written: list[str] | None) -> None:
    if written:
        raise InputError("--slice: only a picture of three dimensions has slices")


def figure_of(
    planes: list[Slice],
    spans: list[tuple[float, float]],
    rows: int,
    beneath: list[Panel],
    depth: float,
) -> tuple[Figure, list[list[Axes]]]:
    """Return a figure with rows of a panel for each plane, all of one height.

    Any other panels lie `beneath` them, with a `depth` in rows.
    """
    lengths = np.ptp(spans, axis=1)
    aspects = np.clip([np.divide(*lengths[plane.others]) for plane in planes], *_ASPECTS)
    width = _HEIGHT * aspects.sum() + _LABELS * len(planes) + _KEY
    height = (_HEIGHT + _LABELS) * (rows + depth if beneath else rows)
    figure = blank_figure(width, height)
    upper = figure
    if beneath:
        upper, lower = figure.subfigures(2, height_ratios=[rows, depth])  # type: ignore[misc]
        for panel, ax in zip(
            beneath, lower.subplots(1, len(beneath), squeeze=False)[0], strict=True
        ):
            panel(ax)
    grid = upper.subplots(rows, len(planes), squeeze=False, width_ratios=aspects)
    for row in grid:
        for ax, aspect in zip(row, aspects, strict=True):
            ax.set_box_aspect(1 / aspect)
            intervals = np.clip(int(aspect * _HEIGHT / _TICK_ROOM), 2, 4)
            ax.xaxis.set_major_locator(MaxNLocator(intervals, steps=[1, 2, 5, 10], min_n_ticks=2))
    return figure, grid.tolist()


def _read(entry: str, spans: list[tuple[float, float]]) -> Slice:
    name, _, text = entry.partition("=")
    try:
        axis, place = AXES.index(name.strip().lower()), to_number(text, "m")
    except ValueError:
        raise InputError(f"--slice: '{entry}' is not of the form z=50nm") from None
    low, high = spans[axis]
    if not low <= place <= high * (1 + 1e-12):
        raise InputError(f"--slice: '{entry}' lies outside the picture, from {low:g} to {high:g} m")
    return Slice(axis, place)
