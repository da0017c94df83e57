"""What marks a file as pardist's, and the names inside it."""

from pathlib import Path
from typing import Any
from urllib.parse import unquote

import h5py
import numpy as np

from pardist._errors import InputError
from pardist._releases import upgraded_case

FORMAT_VERSION = 5  # of results, and of checkpoints, which are results with a /checkpoint group
DIMENSIONS = ("time", "z", "y", "x", "component")
Fields = dict[str, tuple[int, ...]]  # with their last axes
FIELDS: Fields = {"temperature": (), "heat_flux": (3,), "lattice_temperature": ()}
HARMONIC_FIELDS: Fields = {
    prefix + part: tail
    for prefix, tail in (("", ()), ("heat_flux_", (3,)), ("lattice_", ()))
    for part in ("amplitude", "phase")
}
FIELDS_OF = {"temperature": FIELDS, "amplitude": HARMONIC_FIELDS}  # by a run's quantity
INTERFACE_SERIES = ("heat_flow", "temperature_jump", "gross_heat_flow")
REGION_SERIES = ("highest_temperature", "mean_temperature", "power")
WITHOUT_PHASE = ("gross_heat_flow", "highest_temperature", "power")  # even in a harmonic run


def check_format(file: h5py.File, path: Path) -> None:
    if not is_ours(file):
        raise InputError(f"{path} is not a pardist result")
    if file.attrs["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {file.attrs['format_version']}, from pardist "
            f"{file.attrs['pardist_version']}; this one reads up to {FORMAT_VERSION}. Upgrade it"
        )


def stored_case(file: h5py.File) -> dict[str, Any]:
    """Return a file's case as plain data, with what an older format took for granted."""
    from pardist._case.yaml_io import load_own_yaml

    return upgraded_case(load_own_yaml(file.attrs["case"]), file)


def grid_case(file: h5py.File) -> dict[str, Any]:
    """Return the case that a file's fields are of. A stack's are those of its line heater."""
    from pardist._case.yaml_io import load_own_yaml

    has_own = "grid_case" in file.attrs
    return load_own_yaml(file.attrs["grid_case"]) if has_own else stored_case(file)


def fields_in(file: h5py.File) -> dict[str, tuple[int, ...]]:
    return {name: tail for name, tail in (FIELDS | HARMONIC_FIELDS).items() if name in file}


def frames_of(file: h5py.File) -> str:
    """Return the name of a file's first axis: time or frequency."""
    return "frequency" if "amplitude" in file else "time"


def units_of(field: str) -> str:
    return "degree" if field.endswith("phase") else "W/m^2" if "flux" in field else "K"


def in_parts(name: str, values: np.ndarray) -> dict[str, np.ndarray]:
    """Split complex values into amplitude and phase, which is negative for a lag."""
    if not np.iscomplexobj(values):
        return {name: values}
    return {f"{name}_amplitude": np.abs(values), f"{name}_phase": np.angle(values, deg=True)}


def whole(group: h5py.Group, name: str, part: Any = ()) -> np.ndarray:
    """Read a series, joining any amplitude and phase that `in_parts` wrote."""
    if f"{name}_phase" not in group or "amplitude" not in group.file:
        return group[name][part]
    return group[f"{name}_amplitude"][part] * np.exp(1j * np.radians(group[f"{name}_phase"][part]))


def is_ours(file: h5py.File) -> bool:
    return "format_version" in file.attrs and "pardist_version" in file.attrs


def link_name(name: str) -> str:
    """Turn a user's name into one HDF5 link, percent-encoded only where it must be."""
    if name in ("time", "."):
        return f"%{ord(name[0]):02X}{name[1:]}"
    return name.replace("%", "%25").replace("/", "%2F")


def given_name(dataset: str) -> str:
    return unquote(dataset)
