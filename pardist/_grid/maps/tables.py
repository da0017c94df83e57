"""A heat map from a table of text, with a column for each axis and one of values."""

import contextlib
import re
from pathlib import Path

import numpy as np

from pardist._case import sheets
from pardist._case.text import read_text
from pardist._errors import InputError
from pardist._grid.maps.columns import Column, Contents, axis_of, chosen, name_and_unit
from pardist._grid.solids.files import MAX_BYTES, ShapeFault

_MOST_TITLE_LINES = 200  # above the header
_FIRST_ROWS = 1000  # which tell the decimal mark
_MISSING = re.compile(r"[+-]?nan|", re.IGNORECASE)


def read_table(path: Path, column: str | None) -> Contents:
    try:
        lines = read_text(path, MAX_BYTES).split("\n")
    except InputError as error:
        raise ShapeFault(("file",), str(error)) from None
    first, delimiter, headings = _find_header(lines, path)
    units = [name_and_unit(heading)[1] for heading in headings]
    if stated := _row_of_units(lines[first:], delimiter, len(headings)):
        units = [unit or other for unit, other in zip(units, stated, strict=True)]
        first += 1
    axes = {axis: n for n, heading in enumerate(headings) if (axis := axis_of(heading)) is not None}
    others = [heading for heading in headings if heading and axis_of(heading) is None]
    if len(axes) + len(others) < sum(map(bool, headings)):
        raise ShapeFault(("file",), f"{path} has two columns for one axis; keep one")
    used = [*axes.values(), headings.index(chosen(others, column, str(path)))]
    try:
        numbers = _Rows(lines, first, delimiter, headings, used).numbers()
    except sheets.CellError as error:
        place = f"{path}:{error.line}: column {error.column + 1} ({headings[error.column]})"
        raise ShapeFault(("file",), f"{place}: {error}") from None
    if not numbers.size:
        raise ShapeFault(("file",), f"{path} has no rows of numbers")
    *coordinates, values = (Column(x, units[n]) for x, n in zip(numbers.T, used, strict=True))
    return Contents(dict(zip(axes, coordinates, strict=True)), values)


def _find_header(lines: list[str], path: Path) -> tuple[int, str, list[str]]:
    """Return the index of the line after the header, the delimiter and the headings."""
    header = None
    for index, line in enumerate(lines[:_MOST_TITLE_LINES]):
        for delimiter in sheets.DELIMITERS:
            headings = sheets.headings(line, delimiter)
            if len(headings) > 1 and any(axis_of(heading) is not None for heading in headings):
                header = index + 1, delimiter, headings  # a title above it may name an axis too
                break
        else:
            if re.match(r'\s*"?[+-]?[.,]?\d', line) and header:
                break
    if header is None:
        raise ShapeFault(
            ("file",),
            f"{path} has no header that names x, y or z. Add one, such as "
            "'x (nm), y (nm), z (nm), heat (W/cm^3)'",
        )
    return header


def _row_of_units(lines: list[str], delimiter: str, width: int) -> list[str]:
    """Return the units that the first of some lines holds, if it holds nothing else."""
    cells = sheets.split(lines[0].lstrip(" " + sheets.COMMENT_MARKS), delimiter) if lines else []
    are_words = all(
        re.match(r"[(\[]?[^\W\d]", cell) and not _MISSING.fullmatch(cell) for cell in cells
    )
    return list(map(sheets.without_brackets, cells)) if are_words and len(cells) == width else []


class _Rows:
    """The rows of a table, of which some columns are used."""

    def __init__(
        self, lines: list[str], first: int, delimiter: str, headings: list[str], used: list[int]
    ) -> None:
        self._lines = lines
        self._first = first
        self._delimiter = delimiter
        self._width = max(n for n, heading in enumerate(headings) if heading) + 1
        self._used = used

    def numbers(self) -> np.ndarray:
        """Return them by (row, used column), with NaN for what is missing."""
        first_cells = self._cells(self._first + _FIRST_ROWS)
        mark = sheets.decimal_mark(first_cells, self._delimiter)
        if len(self._lines) > self._first + _FIRST_ROWS:
            with contextlib.suppress(ValueError):  # the slow way then names any fault
                return self._all_at_once(mark)
        cells = self._cells(len(self._lines))
        mark = sheets.decimal_mark(cells, self._delimiter)
        return np.reshape([_number(cell, mark) for cell in cells], (-1, len(self._used)))

    def _all_at_once(self, mark: str) -> np.ndarray:
        """Read a table that holds nothing but plain numbers."""
        lines = self._lines[self._first :]
        if mark == ",":
            lines = [line.replace(".", "?").replace(",", ".") for line in lines]
        delimiter = None if self._delimiter == sheets.SPACES else self._delimiter
        numbers = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
        if numbers.shape[1] != self._width:
            raise ValueError("the rows do not fit the header")
        return numbers[:, self._used]

    def _cells(self, end: int) -> list[sheets.Cell]:
        cells = []
        for number, line in enumerate(self._lines[self._first : end], self._first + 1):
            if not (line.strip(' \t;,|"') and sheets.is_row(line)):
                continue
            row = sheets.split(line, self._delimiter)
            if len(row) < self._width or any(row[self._width :]):
                message = f"has {len(row)} values where {self._width} are expected"
                raise sheets.CellError((number, min(len(row), self._width - 1), ""), message)
            cells += [(number, n, row[n]) for n in self._used]
        return cells


def _number(cell: sheets.Cell, mark: str) -> float:
    _, _, text = cell
    number = np.nan if _MISSING.fullmatch(text) else sheets.number(text, mark)
    if number is None:
        raise sheets.CellError(cell, f"'{text[:40]}' is not a number")
    return number
