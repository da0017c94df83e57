"""What any file of a heat map holds, before its units are applied."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pardist._case import sheets, units
from pardist._case.formula import AXES
from pardist._case.text import suggest
from pardist._grid.solids.files import ShapeFault


class Column(NamedTuple):
    """Numbers, and the unit that their file states for them, if any."""

    numbers: np.ndarray
    unit: str


class Contents(NamedTuple):
    """The places and the values of a file."""

    coordinates: dict[int, Column]  # by axis
    values: Column  # by point; with simplices, by (simplex, corner)
    simplices: np.ndarray | None = None
    doubts: tuple[str, ...] = ()


def name_and_unit(heading: str) -> tuple[str, str]:
    return sheets.name_and_unit(heading, AXES)


def axis_of(heading: str) -> int | None:
    """Return the axis whose coordinates stand under a heading, if any."""
    name, _ = name_and_unit(heading)
    return AXES.index(name) if name in AXES else None


def chosen(headings: Iterable[str], column: str | None, file: str) -> str:
    """Return the heading of the values: the one that `column` names, or else the only heating."""
    headings = list(headings)
    if not headings:
        raise ShapeFault(("file",), f"{file} holds no values beside its coordinates")
    if column is None and len(heatings := list(filter(_is_heating, headings))) == 1:
        return heatings[0]
    if column is None and len(headings) > 1:
        message = f"is needed, as {file} has several: {', '.join(headings)}"
        raise ShapeFault(("column",), message)
    if column is None or column in headings:
        return column or headings[0]
    alike = [each for each in headings if name_and_unit(each)[0] == name_and_unit(column)[0]]
    if len(alike) != 1:
        raise ShapeFault(("column",), f"{file} has no '{column}'; {suggest(column, headings)}")
    return alike[0]


def _is_heating(heading: str) -> bool:
    """Tell whether a heading states a unit of power for each volume or area."""
    _, unit = name_and_unit(heading)
    try:
        return units.name(units.measure(1, unit).powers) in ("W/m^3", "W/m^2") if unit else False
    except ValueError:
        return False
