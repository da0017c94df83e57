"""A result as CSV, in SI units and with every digit."""

import csv
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pardist._case.formula import AXES
from pardist._errors import InputError
from pardist._output.format import link_name
from pardist._output.result import Result, file_of, settings_of


def export(result: Result, path: Path, table: str = "fields") -> None:
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: the name must end in .csv")
    if table == "probes" and not len(result.probes):
        raise InputError(f"{result.path} has no probes; name some in output.probes")
    if table == "interfaces" and not len(result.interfaces):
        raise InputError(f"{result.path} has no interfaces")
    if table in ("walls", "lattice_temperature") and table not in file_of(result):
        raise InputError(f"{result.path} is of format 1, which has no {table}; run it again")
    write_csv(path, _TABLES[table](result))


def write_csv(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(map(_as_text, row) for row in rows)


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from taking a user's name for a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@"))
    return "'" + cell if is_formula else cell


def _fields(result: Result, temperature: str = "temperature") -> Iterator[Sequence[Any]]:
    file, axes = file_of(result), AXES[: len(settings_of(result)["domain"]["cells"])]
    yield ["time", *axes, temperature, *(f"heat_flux_{axis}" for axis in axes)]
    grid = np.meshgrid(*(file[axis][:] for axis in axes[::-1]), indexing="ij")[::-1]
    for frame, time in enumerate(file["time"][:]):
        columns = [np.full(grid[0].size, time), *grid, file[temperature][frame]]
        flux = file["heat_flux"][frame].reshape(-1, 3)[:, : len(axes)]
        yield from map(np.ndarray.tolist, np.column_stack([*map(np.ravel, columns), flux]))


def _probes(result: Result) -> Iterator[Sequence[Any]]:
    names, probes = settings_of(result)["output"]["probes"], file_of(result)["probes"]
    yield ["time", *names]
    columns = [probes["time"], *(probes[link_name(name)] for name in names)]
    yield from map(np.ndarray.tolist, np.column_stack(columns))


def _boundaries(result: Result) -> Iterator[Sequence[Any]]:
    sides = file_of(result)["boundaries"]
    yield ["time", *(f"heat_flux_{side}" for side in sides)]
    columns = [file_of(result)["time"], *(sides[side]["heat_flux"] for side in sides)]
    yield from np.column_stack(columns).tolist()


def _walls(result: Result) -> Iterator[Sequence[Any]]:
    flows = result.walls.heat_flow
    yield ["time", *(f"heat_flow_{name}" for name in flows.wall.values)]
    yield from np.column_stack([flows.time, flows.T]).tolist()


def _interfaces(result: Result) -> Iterator[Sequence[Any]]:
    series = [
        (part, name) for name in result.interfaces.interface.values for part in result.interfaces
    ]
    yield ["time", *(f"{part}_{name}" for part, name in series)]
    columns = (result.interfaces[part].sel(interface=name) for part, name in series)
    yield from np.column_stack([result.interfaces.time, *columns]).tolist()


_TABLES: dict[str, Callable[[Result], Iterator[Sequence[Any]]]] = {
    "fields": _fields,
    "lattice_temperature": functools.partial(_fields, temperature="lattice_temperature"),
    "probes": _probes,
    "boundaries": _boundaries,
    "walls": _walls,
    "interfaces": _interfaces,
}
