"""Read a result file."""

import os
import weakref
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import h5py
import numpy as np

from pardist import _releases
from pardist._errors import InputError
from pardist._notebooks import as_html
from pardist._output.format import (
    DIMENSIONS,
    REGION_SERIES,
    WITHOUT_PHASE,
    check_format,
    fields_in,
    frames_of,
    given_name,
    grid_case,
    stored_case,
)
from pardist._run_kinds import RunKind, run_kind
from pardist._status import Status

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure


class Result:
    """The outcome of a run. Data is read on first use, and outlasts a rerun that replaces the file.

    Attributes:
        path: The result file.
        attrs: Its root attributes, such as `time_step`, `ranks` and `solve_seconds`.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        try:
            raw = self.path.open("rb")
        except OSError as error:
            raise InputError(f"{path}: cannot be read: {error.strerror}") from None
        try:
            self._file = h5py.File(raw, "r")
        except OSError:
            raw.close()
            raise InputError(f"{path} is not a pardist result, or is damaged") from None
        self._close = weakref.finalize(self, _close, self._file, raw)
        check_format(self._file, self.path)
        self.attrs: dict[str, Any] = {
            name: value.item() if isinstance(value, np.generic) else value
            for name, value in self._file.attrs.items()
        }
        if "bulk_conductivities" in self.attrs:
            self.attrs["bulk_conductivities"] = self.attrs["bulk_conductivities"].tolist()
        self.attrs["warnings"] = list(self.attrs.get("warnings", []))

    @property
    def status(self) -> str:
        """One of `finished`, `converged`, `not converged`, `interrupted` and `failed`."""
        return self.attrs["status"]

    @property
    def effective_conductivity(self) -> float | None:
        """The flux over the gradient in W/m/K, if one gradient drives a steady state; else None."""
        return self.attrs.get("effective_conductivity")

    @cached_property
    def case(self) -> Any:
        """The case with its defaults filled in, ready to run again."""
        from pardist._case.reader import load_case

        return load_case(stored_case(self._file))

    @cached_property
    def fields(self) -> "xarray.Dataset":
        """`temperature` and `lattice_temperature` (time, z, y, x); `heat_flux` by component too.

        In a harmonic run, `amplitude` and `phase` (frequency, z, y, x). There the series of the
        other datasets also come in pairs, whose names end in `_amplitude` and `_phase`.
        """
        require_grid(self)
        axes = frames_of(self._file), *DIMENSIONS[1:]
        variables = {name: (axes[: self._file[name].ndim], name) for name in fields_in(self._file)}
        return self._dataset(variables, {name: name for name in axes}).assign_attrs(self.attrs)

    @cached_property
    def boundaries(self) -> "xarray.Dataset":
        """The mean `heat_flux` (side, time) into the domain, and `band_heat_flux` by band."""
        shapes = {"heat_flux": (), "band_heat_flux": ("band",)}
        return self._stacked("boundaries", "side", shapes)

    @cached_property
    def walls(self) -> "xarray.Dataset":
        """The `heat_flow` (wall, time) into the domain through each condition, by its name."""
        return self._stacked("walls", "wall", {"heat_flow": ()})

    @cached_property
    def interfaces(self) -> "xarray.Dataset":
        """The `heat_flow` and `temperature_jump` (interface, time), from first name to second.

        `gross_heat_flow` adds up what crosses either way.
        """
        series = _releases.interface_series(self._file)
        return self._stacked("interfaces", "interface", dict.fromkeys(series, ()))

    @cached_property
    def regions(self) -> "xarray.Dataset":
        """The `highest_temperature`, `mean_temperature` and `power` (region, time) of each."""
        return self._stacked("regions", "region", dict.fromkeys(REGION_SERIES, ()))

    @cached_property
    def grid(self) -> "xarray.Dataset":
        """The faces along each axis; `region`, `open_share`, and any `material` and `grain`."""
        import xarray

        require_grid(self)
        regions = _releases.regions(self._file)
        faces = {
            f"{axis}_faces": (f"{axis}_faces", faces_of(self, axis), {"units": "m"})
            for axis in "xyz"
        }
        centres = self._dataset({}, {axis: axis for axis in "xyz"}).coords
        shares = self._file["open_share"][:] if "open_share" in self._file else 1.0 * (regions >= 0)
        cells = {"region": (DIMENSIONS[1:4], regions), "open_share": (DIMENSIONS[1:4], shares)}
        for name in (name for name in ("material", "grain") if name in self._file):
            cells[name] = DIMENSIONS[1:4], self._file[name][:]
        return xarray.Dataset(cells, {**centres, **faces})

    @cached_property
    def probes(self) -> "xarray.Dataset":
        """The temperature at each probe over time. One named `time` appears as `%74ime`."""
        axis = frames_of(self._file)
        names = {link: given_name(link) for link in self._file.get("probes", []) if link != axis}
        variables = {
            link if name == axis else name: ((axis,), f"probes/{link}")
            for link, name in names.items()
        }
        return self._dataset(variables, {axis: f"probes/{axis}"} if names else {})

    @cached_property
    def energy(self) -> "xarray.Dataset":
        """The energy that came in by each side, `holes` and `sources`, and that is `stored`."""
        return self._group("energy", "time", "time")

    @cached_property
    def bands(self) -> "xarray.Dataset":
        """The material, as the solver used it."""
        return self._group("bands", "band", "band")

    @cached_property
    def convergence(self) -> "xarray.Dataset":
        """The `residual` of a steady or harmonic run, against its `steps`."""
        return self._group("convergence", "steps", "convergence/steps")

    @cached_property
    def signal(self) -> "xarray.Dataset":
        """Of `fdtr`, `amplitude` and `phase`; of `tdtr`, `in_phase`, `out_of_phase` and `ratio`."""
        axis = "delay" if "signal/delay" in self._file else "frequency"
        return self._group("signal", axis, f"signal/{axis}")

    def plot(
        self,
        kind: str = "auto",
        *,
        at: float | None = None,
        lattice: bool = False,
        zoom: list[str] | None = None,
        slices: list[str] | None = None,
    ) -> "Figure":
        """Draw it as `pardist plot` does, and return Matplotlib's figure.

        Args:
            kind: `auto`, `fields`, `probes`, `convergence`, `spectrum` or `signal`.
            at: The time or the frequency of the frame. Default: the last.
            lattice: Draw the lattice's temperature.
            zoom: Spans such as `["x=0:200nm"]`. Default: around a small hot spot, or else all.
            slices: In 3D, planes such as `["z=50nm"]`. Default: through the hottest cell.
        """
        from pardist._plots.result import draw

        return draw(self, kind, at, "lattice_" * lattice + "temperature", zoom, slices)

    def close(self) -> None:
        """Let go of the file. Data that was already read stays."""
        self._close()

    def __enter__(self) -> "Result":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<pardist.Result {str(self.path)!r}: {self.status}, {self.attrs['steps']} steps>"

    def _repr_html_(self) -> str:
        rows = {"status": self.status}
        for name in ("bulk_conductivity", "effective_conductivity", "solid_conductivity"):
            if name in self.attrs and (name != "solid_conductivity" or self.attrs["porosity"]):
                rows[name.replace("_", " ")] = f"{self.attrs[name]:.5g} W/m/K"
        if len(self._file.get("temperature", [])):
            last = self._file["temperature"][-1]
            rows["last temperatures"] = f"from {np.nanmin(last):.6g} to {np.nanmax(last):.6g} K"
            if "peak_temperature" in self.attrs:
                peak, time = self.attrs["peak_temperature"], self.attrs["peak_time"]
                rows["peak temperature"] = f"{peak:.6g} K, at {time:.4g} s"
            rows |= {
                f"probe {name}": f"{own[-1].item():.6g} K" for name, own in self.probes.items()
            }
        groups = (
            "signal",
            "probes",
            "walls",
            "interfaces",
            "regions",
            "energy",
            "bands",
            "convergence",
        )
        held = ["fields"] * bool(fields_in(self._file)) + [
            n for n in groups if len(self._file.get(n, []))
        ]
        return as_html(str(self.path), rows | {"holds": ", ".join(held)}, self.attrs["warnings"])

    @cached_property
    def _settings(self) -> dict[str, Any]:
        require_grid(self)
        return grid_case(self._file)

    def _stacked(
        self, group: str, dimension: str, shapes: Mapping[str, tuple[str, ...]]
    ) -> "xarray.Dataset":
        """Read like groups side by side, along a new dimension."""
        import xarray

        axis = frames_of(self._file)
        parts_of = ("",) if axis == "time" else ("_amplitude", "_phase")
        shapes = {
            name + part: (axis, *tail)
            for name, tail in shapes.items()
            for part in (("",) if name in WITHOUT_PHASE else parts_of)
        }
        scales = {name: name for shape in shapes.values() for name in shape}
        links = list(self._file.get(group, []))
        parts = [
            self._dataset(
                {n: (shape, f"{group}/{link}/{n}") for n, shape in shapes.items()}, scales
            )
            for link in links
        ]
        if not parts:
            return xarray.Dataset()
        return xarray.concat(parts, dimension).assign_coords({dimension: [*map(given_name, links)]})

    def _group(self, group: str, dimension: str, scale: str) -> "xarray.Dataset":
        names = [name for name in self._file.get(group, []) if name != dimension]
        variables = {
            name: ((dimension, "component")[: self._file[group][name].ndim], f"{group}/{name}")
            for name in names
        }
        return self._dataset(variables, {dimension: scale} if names else {})

    def _dataset(
        self, variables: Mapping[str, tuple[tuple[str, ...], str]], scales: Mapping[str, str]
    ) -> "xarray.Dataset":
        import xarray

        def read(dimensions: tuple[str, ...], link: str) -> tuple[Any, ...]:
            return dimensions, self._file[link][:], {"units": self._file[link].attrs["units"]}

        return xarray.Dataset(
            {name: read(*variable) for name, variable in variables.items()},
            {name: read((name,), link) for name, link in scales.items()},
        )


def open_result(path: str | os.PathLike[str]) -> Result:
    """Open a result or a checkpoint, written by this version of pardist or any earlier one."""
    return Result(path)


def has_signal(result: Result) -> bool:
    return "signal" in result._file


def require_grid(result: Result) -> None:
    """Refuse to show the fields of a stack that the closed form has solved."""
    if "region" not in result._file and has_signal(result):
        raise InputError(f"{result.path} holds only a signal, as the closed form has no grid")


def file_of(result: Result) -> h5py.File:
    """Return a result's open file. A method would be part of the public API."""
    return result._file


def faces_of(result: Result, axis: str) -> np.ndarray:
    """Return the faces of the grid along an axis."""
    return _releases.faces(result._file, axis)


def status_of(result: Result) -> Status:
    return Status(result.status)


def kind_of(result: Result) -> RunKind:
    return run_kind(settings_of(result)["run"])


def settings_of(result: Result) -> dict[str, Any]:
    """Return the stored case as plain data, which needs none of its files or functions."""
    return result._settings


def _close(file: h5py.File, raw: Any) -> None:
    file.close()
    raw.close()
