"""A result as CSV, in SI units and with every digit."""

import csv
import functools
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pardist._case.formula import AXES
from pardist._errors import InputError
from pardist._output.figures import of_regions, of_tensors, of_whole
from pardist._output.format import fields_in, frames_of, given_name
from pardist._output.result import Result, file_of, has_signal, kind_of, require_grid, settings_of
from pardist._releases import require


def export(result: Result, path: Path, table: str | None = None) -> None:
    table = table or ("signal" if has_signal(result) else "fields")
    if table != "signal":
        require_grid(result)
    elif not has_signal(result):
        raise InputError(f"{result.path} has no signal; that needs the mode fdtr or tdtr")
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path}: the name must end in .csv")
    if table == "probes" and not len(result.probes):
        raise InputError(f"{result.path} has no probes; name some in output.probes")
    if table == "interfaces" and not len(result.interfaces):
        raise InputError(f"{result.path} has no interfaces")
    if table in ("walls", "lattice_temperature") and kind_of(result).quantity == "temperature":
        require(file_of(result), table, result.path)
    if table == "regions":
        require(file_of(result), table, result.path)
    write_csv(path, _TABLES[table](result))


def write_csv(path: Path, rows: Iterable[Sequence[Any]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(map(_as_text, row) for row in rows)


def write_json(report: dict[str, Any], path: Path) -> None:
    """Write strict JSON, in which what is not finite is null."""
    strict = json.loads(json.dumps(report), parse_constant=lambda _: None)
    path.write_text(json.dumps(strict, indent=2) + "\n")


def _as_text(cell: Any) -> Any:
    """Keep a spreadsheet from taking a user's name for a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@"))
    return "'" + cell if is_formula else cell


def _fields(result: Result, prefix: str = "") -> Iterator[Sequence[Any]]:
    file, axes = file_of(result), AXES[: len(settings_of(result)["domain"]["cells"])]
    present = fields_in(file)
    scalars = [prefix + n for n in ("temperature", "amplitude", "phase") if prefix + n in present]
    vectors = [name for name, tail in present.items() if tail]
    yield [frames_of(file), *axes, *scalars, *(f"{n}_{axis}" for n in vectors for axis in axes)]
    grid = np.meshgrid(*(file[axis][:] for axis in axes[::-1]), indexing="ij")[::-1]
    for frame, place in enumerate(file[frames_of(file)][:]):
        columns = [np.full(grid[0].size, place), *grid, *(file[name][frame] for name in scalars)]
        fluxes = (file[name][frame].reshape(-1, 3)[:, : len(axes)] for name in vectors)
        yield from map(np.ndarray.tolist, np.column_stack([*map(np.ravel, columns), *fluxes]))


def _probes(result: Result) -> Iterator[Sequence[Any]]:
    probes, axis = file_of(result)["probes"], frames_of(file_of(result))
    links = [link for link in probes if link != axis]
    yield [axis, *map(given_name, links)]
    yield from map(np.ndarray.tolist, np.column_stack([probes[link] for link in (axis, *links)]))


def _signal(result: Result) -> Iterator[Sequence[Any]]:
    """Yield a table whose header has the units, as `pardist fit` reads it."""
    columns = [*result.signal.coords.values(), *result.signal.values()]
    yield [f"{c.name}{f' ({c.units})' * (c.units != '1')}" for c in columns]
    yield from np.column_stack(columns).tolist()


def _summary(result: Result) -> Iterator[Sequence[Any]]:
    yield "quantity", "value", "unit"
    for name, figure in (of_tensors(result) | of_whole(result) | of_regions(result)).items():
        yield name, *figure


def _series(result: Result, group: str) -> Iterator[Sequence[Any]]:
    """Yield the rows of a table with columns for each side, wall, interface or region in turn."""
    dataset, axis = getattr(result, group), frames_of(file_of(result))
    parts = [part for part in dataset if dataset[part].ndim == 2]
    owner = dataset[parts[0]].dims[0]
    series = [(part, name) for name in dataset[owner].values for part in parts]
    series.sort(
        key=lambda column: column[0] == "gross_heat_flow"
    )  # released columns keep their place
    yield [axis, *(f"{part}_{name}" for part, name in series)]
    columns = (dataset[part].sel({owner: name}) for part, name in series)
    yield from np.column_stack([dataset[axis], *columns]).tolist()


_TABLES: dict[str, Callable[[Result], Iterator[Sequence[Any]]]] = {
    "fields": _fields,
    "lattice_temperature": functools.partial(_fields, prefix="lattice_"),
    "probes": _probes,
    "signal": _signal,
    "summary": _summary,
    **{
        name: functools.partial(_series, group=name)
        for name in ("boundaries", "walls", "interfaces", "regions")
    },
}
