"""From the file that a source or a flux names to its heat map, in SI units."""

import functools
import hashlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pardist._case import units
from pardist._case.formula import AXES
from pardist._case.heating import Heater
from pardist._errors import Key
from pardist._grid.maps.arrays import read_arrays
from pardist._grid.maps.columns import Column, Contents
from pardist._grid.maps.heat_map import HeatMap
from pardist._grid.maps.meshes import is_mesh, read_mesh
from pardist._grid.maps.samples import Margins, OnMesh, Samples, at_points
from pardist._grid.maps.tables import read_table
from pardist._grid.solids.files import ShapeFault, contents_of, reading

_TABLES = ".csv", ".tsv", ".txt", ".dat"
_FLAT = 1e-9  # of the widest extent: an axis along which the places differ by less is none
_FAR_TOO_LARGE = 20  # domains: a map in metres that spans more was not meant so
_IN_GAPS = 0.03  # of the heat


class Request(NamedTuple):
    """All that decides a map, but for the contents of its file."""

    path: Path
    column: str | None
    unit: float | None
    value_unit: str | None
    shift: tuple[float, ...]
    si_unit: str  # of its values
    size: tuple[float, ...]  # of the domain

    @classmethod
    def of(cls, heater: Heater, path: Path, si_unit: str, size: list[float]) -> "Request":
        shift = (*(heater.shift or []), 0.0, 0.0, 0.0)
        return cls(path, heater.column, heater.unit, heater.value_unit, shift, si_unit, (*size,))


class ReadMap(NamedTuple):
    """A map as its file gives it."""

    heat_map: HeatMap  # which ends at the outermost places
    margins: Margins
    doubts: list[str]
    has_gaps: bool  # that it fills
    states_value_unit: bool


def read_map(request: Request) -> ReadMap:
    """Read a map. A study plans many runs, so the last few are kept while their files stay."""
    digest = hashlib.sha256(contents_of(request.path))
    if request.path.suffix.lower() in (".xdmf", ".xmf"):  # whose numbers lie in other files
        for other in sorted(request.path.parent.glob(f"{request.path.stem}*.h5")):
            digest.update(contents_of(other))
    return _read(request, digest.digest())


@functools.lru_cache(4)
def _read(request: Request, digest: bytes) -> ReadMap:
    path = request.path
    with reading(path, "table, .npz file or mesh"):
        contents = _contents(path, request.column)
    if not all(np.isfinite(column.numbers).all() for column in contents.coordinates.values()):
        raise ShapeFault(("file",), f"{path} has coordinates that are missing or not finite")
    values, doubts = _in_si_units(contents.values, request), list(contents.doubts)
    if np.isinf(values).any():
        raise ShapeFault(("file",), f"{path} has values that are not finite")
    if (is_missing := np.isnan(values)).any():
        doubts.append(f"lacks {is_missing.mean():.1%} of its values, which are taken as zero")
    places = _places(contents, request)
    samples = _samples(np.array(list(places.values())), np.nan_to_num(values), contents, path)
    voxels = samples.voxels()
    if not voxels.any():
        raise ShapeFault(("file",), f"{path} holds no heat: its values are all zero")
    return ReadMap(
        HeatMap(list(places), samples.faces, voxels),
        samples.margins(),
        doubts,
        has_gaps=samples.share_in_gaps(voxels) > _IN_GAPS,
        states_value_unit=bool(contents.values.unit or request.value_unit),
    )


def _contents(path: Path, column: str | None) -> Contents:
    suffix = path.suffix.lower()
    if suffix == ".npz":
        return read_arrays(path, column)
    if suffix not in _TABLES and is_mesh(path):
        return read_mesh(path, column)
    return read_table(path, column)


def _samples(places: np.ndarray, values: np.ndarray, contents: Contents, path: Path) -> Samples:
    if contents.simplices is None:
        return at_points(places, values)
    if (dimensions := contents.simplices.shape[1] - 1) != len(places):
        message = f"{path} has {dimensions}D elements, but they span {len(places)} axes"
        raise ShapeFault(("file",), f"{message}; give a mesh that fills its space")
    return OnMesh(places, values, contents.simplices)


def _places(contents: Contents, request: Request) -> dict[int, np.ndarray]:
    """Return the coordinates in metres, by each axis along which they differ."""
    path, places = request.path, {}
    for axis, column in sorted(contents.coordinates.items()):
        stated = _factor(column.unit, "m", ("file",)) if column.unit else None
        if stated and request.unit and not np.isclose(stated, request.unit, atol=0):
            raise ShapeFault(("unit",), f"is not that which {path} states: {column.unit}")
        places[axis] = column.numbers * (stated or request.unit or 1.0)
    widest = max(np.ptp(along) for along in places.values())
    places = {axis: along for axis, along in places.items() if np.ptp(along) > _FLAT * widest}
    if not places:
        raise ShapeFault(("file",), f"{path} has all its values at one place")
    for axis, along in places.items():
        if axis >= len(request.size):
            message = f"{path} varies along {AXES[axis]}, but the domain is {len(request.size)}D"
            raise ShapeFault(("file",), message)
        is_stated = request.unit or contents.coordinates[axis].unit
        if not is_stated and np.ptp(along) > _FAR_TOO_LARGE * request.size[axis]:
            raise ShapeFault(
                ("file",),
                f"{path} states no unit for {AXES[axis]}, which runs from {along.min():.4g} to "
                f"{along.max():.4g}. In metres that is far beyond the domain's "
                f"{request.size[axis]:.4g}; give `unit`, such as nm",
            )
    return {axis: along + request.shift[axis] for axis, along in places.items()}


def _in_si_units(values: Column, request: Request) -> np.ndarray:
    given = request.value_unit and _factor(request.value_unit, request.si_unit, ("value_unit",))
    stated = values.unit and _factor(values.unit, request.si_unit, ("file",))
    if given and stated and not np.isclose(given, stated, atol=0):
        message = f"is not that which {request.path} states: {values.unit}"
        raise ShapeFault(("value_unit",), message)
    return values.numbers * (given or stated or 1.0)


def _factor(unit: str, si_unit: str, key: Key) -> float:
    try:
        return units.to_si(1.0, unit, si_unit)
    except ValueError as error:
        raise ShapeFault(key, str(error)) from None
