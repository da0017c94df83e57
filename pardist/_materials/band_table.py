"""Read bands from a table with named columns, or from GiftBTE's table without a header."""

import difflib
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pardist._case import sheets, units
from pardist._errors import InputError
from pardist._materials.modes import Modes
from pardist._physics.arithmetic import inverse
from pardist._physics.bands import Bands
from pardist._physics.media import Spectrum

# quantity: (SI unit, its other names)
COLUMNS = {
    "heat_capacity": ("J/m^3/K", ("c", "cv", "c_v", "capacity", "volumetric_heat_capacity")),
    "group_velocity": ("m/s", ("v", "vg", "v_g", "velocity", "speed")),
    "tau_resistive": ("s", ("tau_r", "tau", "relaxation_time", "lifetime")),
    "mfp_resistive": ("m", ("mfp_r", "mfp", "mean_free_path")),
    "tau_normal": ("s", ("tau_n",)),
    "mfp_normal": ("m", ("mfp_n",)),
    "phase_velocity": ("m/s", ("vp", "v_p")),
    "heating": ("", ("source_share",)),
    "frequency": ("Hz", ("freq", "omega", "ω", "angular_frequency")),
}
_QUANTITY = {name: key for key, (_, names) in COLUMNS.items() for name in (key, *names)}
_OF_ALL_SCATTERING = ("tau", "relaxation_time", "lifetime", "mfp", "mean_free_path")
_GIFTBTE = ("group_velocity", "tau_resistive", "heat_capacity", None, "heating")

_SUMMARY = re.compile(
    r"\W*((grand|sub|weighted) ?)?(totale?s?|summ?e?|somme|suma|gesamt|means?|average|avg|median"
    r"|overall|[Σ∑]|合计|总计|合計)(?![^\W_]).{0,30}|all( bands| modes)?|bulk|min|max",
    re.IGNORECASE,
)
_ROUNDING = 2e-3  # of a summary that was saved with three digits
_MOST_TITLE_LINES = 200  # above the header


@dataclass(frozen=True)
class _Column:
    """A column of a table, and the quantity that it holds."""

    heading: str
    quantity: str | None  # None if it is not used
    unit: str = ""
    name: str = ""


def sources(path: Path) -> list[Path]:
    return [path]


def read_band_table(path: Path, warnings: list[str], *, with_heating: bool = False) -> Modes:
    return _Table(path, warnings, with_heating).modes()


class _Table:
    """A table of bands, read as a spreadsheet or a program may have written it."""

    def __init__(self, path: Path, warnings: list[str], with_heating: bool) -> None:
        self._path, self._warnings, self._with_heating = path, warnings, with_heating
        self._lines = sheets.lines_of(path)
        self._header_line, self._delimiter, self._columns = self._find_header()
        self._rows = [
            (n, sheets.split(line, self._delimiter))
            for n, line in self._lines
            if n > self._header_line and sheets.is_row(line)
        ]
        self._take_units_row()
        self._drop_unclear_frequency()
        if not self._rows:
            raise self._error(self._header_line, None, "the table has no rows of numbers")
        self._check_labels()
        self._check_widths()
        self._decimal_mark = self._find_decimal_mark()

    def modes(self) -> Modes:
        values: dict[str, np.ndarray] = {
            c.quantity: self._values(n) for n, c in enumerate(self._columns) if c.quantity
        }
        self._check_for_summaries(values)
        speed = values["group_velocity"]

        def rate(process: str) -> np.ndarray:
            if f"mfp_{process}" in values and f"tau_{process}" not in values:
                return speed / values[f"mfp_{process}"]
            return 1 / values.get(f"tau_{process}", np.full(len(speed), np.inf))

        slowness = inverse(values.get("phase_velocity", speed))
        bands = Bands(values["heat_capacity"], speed, rate("resistive"), rate("normal"), slowness)
        if not bands.capacity.any():
            raise self._error(self._rows[0][0], None, "every heat capacity is zero")
        kept = bands.capacity > 0
        spectrum = Spectrum.of(values["frequency"][kept]) if "frequency" in values else None
        heating = values["heating"][kept] if "heating" in values else None
        return Modes(bands[kept], spectrum=spectrum, heating=heating)

    def _error(self, line: int, column: int | None, message: str) -> InputError:
        place = "" if column is None else f" column {column + 1} ({self._columns[column].heading}):"
        return InputError(f"{self._path}:{line}:{place} {message}")

    def _find_header(self) -> tuple[int, str, list[_Column]]:
        for number, line in self._lines[:_MOST_TITLE_LINES]:
            for delimiter in sheets.DELIMITERS:
                headings = sheets.headings(line, delimiter, _QUANTITY)
                columns = self._wanted([_column(heading) for heading in headings])
                is_complete = {"heat_capacity", "group_velocity"} <= {c.quantity for c in columns}
                if is_complete and not self._is_title(number, columns, delimiter):
                    self._columns = columns
                    self._check_columns(number)
                    return number, delimiter, columns
        return self._find_giftbte_rows()

    def _wanted(self, columns: list[_Column]) -> list[_Column]:
        unwanted = None if self._with_heating else "heating"
        return [replace(c, quantity=None) if c.quantity == unwanted else c for c in columns]

    def _is_title(self, number: int, columns: list[_Column], delimiter: str) -> bool:
        """Tell whether a line of quantities is a title, which another line of words follows."""
        following = next((line for n, line in self._lines if n > number), "")
        cells = sheets.split(following.lstrip(" " + sheets.COMMENT_MARKS), delimiter)
        names_them_too = re.search("capacity|velocity|speed", following, re.I) is not None
        return names_them_too and len(cells) != len(columns)

    def _find_giftbte_rows(self) -> tuple[int, str, list[_Column]]:
        for index, (number, line) in enumerate(self._lines[:_MOST_TITLE_LINES]):
            for delimiter in sheets.DELIMITERS:
                cells = [cell for cell in sheets.split(line, delimiter) if cell]
                if len(cells) != len(_GIFTBTE) or any(sheets.number(c, ",") is None for c in cells):
                    continue
                above = [text for _, text in self._lines[:index] if not sheets.is_comment(text)]
                if not any(_has_data(text, delimiter) for text in above):
                    columns = [_Column(name or "unused", name) for name in _GIFTBTE]
                    return number - 1, delimiter, self._wanted(columns)
        raise self._error(
            self._lines[0][0] if self._lines else 1,
            None,
            "found no header that names heat_capacity and group_velocity. Add one, such as "
            "'heat_capacity, group_velocity, tau_resistive'; only GiftBTE's five columns need none",
        )

    def _check_columns(self, line: int) -> None:
        quantities = [column.quantity for column in self._columns]
        for n, column in enumerate(self._columns):
            if column.quantity == "frequency" and "frequency" in quantities[:n]:
                self._columns[n] = _Column(column.heading, None)  # a table may have f and omega
            elif column.quantity and column.quantity in quantities[:n]:
                raise self._error(line, n, f"is a second column for {column.quantity}; keep one")
            if column.name in _OF_ALL_SCATTERING and {"tau_normal", "mfp_normal"} & {*quantities}:
                message = f"may or may not include normal scattering; name it {column.quantity}"
                raise self._error(line, n, message)
            if column.quantity is None and column.heading:
                nearest = difflib.get_close_matches(
                    column.name, set(COLUMNS) - {"frequency", "heating"}, 1, 0.75
                )
                if nearest or column.name.startswith(("tau", "mfp", "gamma", "rate")):
                    remedy = f"did you mean '{nearest[0]}'?" if nearest else "rename or remove it"
                    raise self._error(line, n, f"is not a known column; {remedy}")
                self._warnings.append(f"{self._path}: the column '{column.heading}' is not used")
        for process in ("resistive", "normal"):
            if {f"tau_{process}", f"mfp_{process}"} <= {*quantities}:
                self._warnings.append(f"{self._path}: tau_{process} is used, and not mfp_{process}")
        if not any(quantity and quantity[:3] in ("tau", "mfp") for quantity in quantities):
            message = "no column gives the scattering; add tau_resistive, with inf for none"
            raise self._error(line, None, message)

    def _take_units_row(self) -> None:
        cells = self._rows[0][1] if self._rows else []
        pairs = list(zip(self._columns, cells, strict=False))
        used = [(c, cell) for c, cell in pairs if c.quantity not in (None, "frequency", "heating")]
        if used and all(
            not c.unit and sheets.number(cell, ",") is None and cell for c, cell in used
        ):
            self._columns[: len(pairs)] = [
                _Column(c.heading, c.quantity, c.unit or sheets.without_brackets(cell), c.name)
                for c, cell in pairs
            ]
            self._header_line = self._rows.pop(0)[0]

    def _drop_unclear_frequency(self) -> None:
        """Leave out a frequency whose unit does not say whether it is angular."""
        for n, column in enumerate(self._columns):
            is_cyclic = column.unit.endswith("Hz") and column.name.startswith("freq")
            if column.quantity == "frequency" and not (is_cyclic or "rad" in column.unit):
                self._columns[n] = _Column(column.heading, None)
                self._warnings.append(
                    f"{self._path}: the column '{column.heading}' is not used, as it may or may "
                    "not be angular; write 'frequency (THz)' or 'omega (rad/s)'"
                )

    def _check_labels(self) -> None:
        labels = [(n, next(filter(_SUMMARY.fullmatch, cells), None)) for n, cells in self._rows]
        for line, label in labels:
            if label and not all(other for _, other in labels):
                message = f"the row '{label}' is a summary and not a band; remove it"
                raise self._error(line, None, message)

    def _check_for_summaries(self, values: dict[str, np.ndarray]) -> None:
        """Catch a row of totals without a label, which stands first or last, by its numbers."""
        table = np.column_stack([column for column in values.values() if np.isfinite(column).all()])
        capacity = values["heat_capacity"]
        for at in (-1, 0) if len(table) > 2 else ():
            line, others = self._rows[at][0], np.delete(table, at, axis=0)
            is_sum, is_mean = (
                np.isclose(table[at], summary, rtol=_ROUNDING, atol=0)
                for summary in (others.sum(axis=0), others.mean(axis=0))
            )
            if is_sum.all():
                message = "this row is the sum of the others, and not a band; remove it"
                raise self._error(line, None, message)
            rest = np.delete(capacity, at)
            holds_all = (
                np.isclose(capacity[at], rest.sum(), rtol=_ROUNDING)
                and rest.max() < 0.99 * rest.sum()
            )
            if holds_all or (is_mean.all() and np.ptp(others, axis=0).any()):
                self._warnings.append(
                    f"{self._path}:{line}: this row looks like a total or a mean of the others, "
                    "but is read as a band; remove it if it is a summary"
                )

    def _check_widths(self) -> None:
        named = max(n for n, column in enumerate(self._columns) if column.heading) + 1
        needed = max(n for n, column in enumerate(self._columns) if column.quantity) + 1
        fewest = named if self._delimiter == sheets.SPACES else needed
        for line, cells in self._rows:
            if len(cells) < fewest or any(cells[named:]):
                hint = (
                    "; a decimal comma needs semicolons or tabs" if self._delimiter == "," else ""
                )
                message = f"has {len(cells)} values where {named} are expected{hint}"
                raise self._error(line, None, message)

    def _cells(self) -> Iterator[tuple[int, int, str]]:
        used = [n for n, column in enumerate(self._columns) if column.quantity]
        return ((line, n, cells[n]) for line, cells in self._rows for n in used)

    def _find_decimal_mark(self) -> str:
        try:
            return sheets.decimal_mark(list(self._cells()), self._delimiter)
        except sheets.CellError as error:
            raise self._error(error.line, error.column, str(error)) from None

    def _values(self, n: int) -> np.ndarray:
        column = self._columns[n]
        quantity = str(column.quantity)
        try:
            factor = units.to_si(1.0, column.unit, COLUMNS[quantity][0]) if column.unit else 1.0
        except ValueError as error:
            raise self._error(self._header_line, n, str(error)) from None
        values = []
        for line, cells in self._rows:
            value = sheets.number(cells[n], self._decimal_mark)
            if fault := _fault(quantity, cells[n], value if value is None else value * factor):
                raise self._error(line, n, fault)
            values.append(value)
        return np.array(values) * factor


def _column(heading: str) -> _Column:
    name, unit = sheets.name_and_unit(heading, _QUANTITY)
    return _Column(heading, _QUANTITY.get(name), unit, name)


def _has_data(line: str, delimiter: str) -> bool:
    """Tell whether a line above the numbers is more than a title: a header, or a damaged row."""
    words = line.split(None if delimiter == sheets.SPACES else delimiter)
    numbers = sum(sheets.number(word.strip(), ",") is not None for word in words)
    return len(list(filter(str.strip, words))) == len(_GIFTBTE) or numbers > 2


def _fault(quantity: str, text: str, value: float | None) -> str | None:
    may_be_zero = quantity in ("heat_capacity", "group_velocity", "frequency", "heating")
    if value is None:
        if text:
            return f"'{text[:40]}' is not a number"
        return "is empty" + ("" if may_be_zero else "; write inf if there is no such scattering")
    if value < 0 or (value < 1e-100 and not may_be_zero):
        return f"must be {'zero or more' if may_be_zero else 'greater than 0'}, not {text}"
    if may_be_zero and value > 1e100:
        return f"must be finite, not {text}"
    return None
