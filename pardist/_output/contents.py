"""All of a result but its fields: axes, regions, series and attributes."""

import json
from typing import Any

import h5py
import numpy as np

from pardist._case.formula import AXES
from pardist._case.text import printable
from pardist._case.yaml_io import dump_yaml
from pardist._output.conductivity import driving_gradient, effective_conductivity
from pardist._output.format import (
    FORMAT_VERSION,
    INTERFACE_SERIES,
    REGION_SERIES,
    WITHOUT_PHASE,
    fields_in,
    frames_of,
    in_parts,
    link_name,
    units_of,
)
from pardist._output.vtk import write_vtk_view
from pardist._physics.arithmetic import inverse
from pardist._physics.bands import flight_axes, root_mean_square
from pardist._plan.plan import Plan
from pardist._plan.stored_case import filled_in
from pardist._run_kinds import CyclicRun, TensorRun
from pardist._solvers.history import History
from pardist._solvers.tensor import conductivity_tensor
from pardist._status import Ending
from pardist._unit_text import per_unused_axes
from pardist._version import __version__


def complete_file(
    file: h5py.File, plan: Plan, history: History, ending: Ending, steps: int
) -> None:
    """Add the axes, series and attributes to a file that holds the fields."""
    space = plan.case.angles.space
    conductivities = plan.media[0].bulk_conductivities(space)
    file.attrs.update(
        format_version=FORMAT_VERSION,
        pardist_version=__version__,
        case=dump_yaml(filled_in(plan)),
        named_files=json.dumps(plan.named_files),
        time_step=plan.steps.size,
        ordinates=plan.ordinates,
        ranks=plan.layout.ranks,
        solve_seconds=history.solve_seconds,
        bulk_conductivity=conductivities[: flight_axes(space)].mean(),
        bulk_conductivities=conductivities,
        warnings=np.array([printable(w) for w in history.warnings], h5py.string_dtype()),
        status=ending.status.value,
        status_warning=printable(ending.warning),
        steps=steps,
    )
    if history.imbalance is not None:
        file.attrs["energy_imbalance"] = history.imbalance
    if history.thermal_resistance is not None:
        file.attrs["thermal_resistance"] = history.thermal_resistance
    if history.regions:
        file.attrs["source_power"] = history.source_power
    _write_axes(file, plan, history)
    _write_bands(file, plan)
    _write_boundaries(file, plan, history)
    _write_probes(file, plan, history)
    power = per_unused_axes("W", plan.geometry.dimensions)
    _write_named(file, "interfaces", history.interfaces, INTERFACE_SERIES, (power, "K", power))
    _write_named(file, "regions", history.regions, REGION_SERIES, ("K", "K", power))
    write_vtk_view(file, is_even=plan.geometry.is_even)
    if plan.kind.duration:
        _write_energies(file, plan, history)
        file.attrs.update(peak_temperature=history.peak.temperature, peak_time=history.peak.time)
    if history.band_flows is not None:
        _write_conductivity(file, plan, history)
    if isinstance(plan.kind, TensorRun):
        file.attrs["conductivity_tensor"] = conductivity_tensor(plan.geometry, history)
    if history.fourier_tensor is not None:
        file.attrs["fourier_tensor"] = history.fourier_tensor
    if isinstance(plan.kind, CyclicRun):
        file.attrs["periods"] = len(history.residuals)
    _write_convergence(file, history)


def write_axis(group: h5py.Group, name: str, values: Any, units: str) -> h5py.Dataset:
    dataset = group.create_dataset(name, data=values)
    dataset.make_scale(name.rpartition("/")[2])
    dataset.attrs["units"] = units
    return dataset


def _attach_axes(dataset: h5py.Dataset, units: str, *scales: h5py.Dataset) -> None:
    dataset.attrs["units"] = units
    for axis, scale in zip(range(dataset.ndim), scales, strict=True):
        h5py.h5ds.attach_scale(dataset.id, scale.id, axis)


def write_series(
    file: h5py.File, name: str, values: Any, units: str, *scales: h5py.Dataset
) -> None:
    for part, data in in_parts(name, np.asarray(values)).items():
        is_phase = part == f"{name}_phase"
        _attach_axes(file.create_dataset(part, data=data), "degree" if is_phase else units, *scales)


def _write_axes(file: h5py.File, plan: Plan, history: History) -> None:
    geometry, scales = plan.geometry, []
    for axis, name in enumerate(AXES):
        is_used, thickness = axis < geometry.dimensions, geometry.narrowest.min()
        faces = geometry.faces[axis] if is_used else np.array([0, thickness])
        write_axis(file, f"{name}_faces", faces, "m")
        scales.append(
            write_axis(file, name, geometry.centres(axis) if is_used else faces[1:] / 2, "m")
        )
    for name in {"region", "material", "grain", "open_share"} & set(file):
        _attach_axes(file[name], "1", *scales[::-1])
    scales.append(_write_frame_axis(file, "", history.times))
    component = write_axis(file, "component", np.arange(3), "1")
    for name, tail in fields_in(file).items():
        _attach_axes(file[name], units_of(name), *scales[::-1], *[component] * len(tail))


def _write_frame_axis(file: h5py.File, group: str, values: Any) -> h5py.Dataset:
    name = frames_of(file)
    return write_axis(
        file, group + name, np.real(values).astype(float), "s" if name == "time" else "Hz"
    )


def _stacked(file: h5py.File, frames: list[np.ndarray], *shape: int) -> np.ndarray:
    """Stack frames in one array, which is complex in a harmonic run even while it is empty."""
    return np.array(frames, float if frames_of(file) == "time" else complex).reshape(-1, *shape)


def _write_bands(file: h5py.File, plan: Plan) -> None:
    bands = plan.bands
    scale = write_axis(file, "band", np.arange(len(bands)), "1")
    if len(plan.media) > 1:
        counts = [len(medium.bands) for medium in plan.media]
        regions = np.repeat(plan.geometry.zones.of_material.astype(int), counts)
        write_series(file, "bands/region", regions, "1", scale)
    write_series(file, "bands/heat_capacity", bands.capacity, "J/m^3/K", scale)
    write_series(file, "bands/group_velocity", bands.speed, "m/s", scale)
    if bands.drag.any():
        write_series(file, "bands/drift_drag", bands.drag, "J*s/m^5/K", scale, file["component"])
    if not bands.is_isotropic:
        phase = np.where(bands.slowness != 0, inverse(bands.slowness), np.inf)
        for name, values in (("group", bands.velocity), ("phase", phase)):
            write_series(file, f"bands/{name}_velocities", values, "m/s", scale, file["component"])
    for name, reciprocal, units in (
        ("tau_resistive", bands.resistive_rate, "s"),
        ("tau_normal", bands.normal_rate, "s"),
        ("phase_velocity", root_mean_square(bands.slowness), "m/s"),
    ):
        values = np.where(reciprocal != 0, inverse(reciprocal), np.inf)
        write_series(file, f"bands/{name}", values, units, scale)


def _write_boundaries(file: h5py.File, plan: Plan, history: History) -> None:
    sides, time = plan.geometry.sides, file[frames_of(file)]
    fluxes = _stacked(file, history.side_fluxes, len(sides), len(plan.bands))
    for side, flux in zip(sides, fluxes.swapaxes(0, 1), strict=True):
        write_series(file, f"boundaries/{side}/heat_flux", flux.sum(axis=1), "W/m^2", time)
        write_series(file, f"boundaries/{side}/band_heat_flux", flux, "W/m^2", time, file["band"])
    names, walls = plan.geometry.walls.names, file.create_group("walls", track_order=True)
    for name, flow in zip(names, _stacked(file, history.wall_flows, len(names)).T, strict=True):
        write_series(
            walls,
            f"{link_name(name)}/heat_flow",
            flow,
            per_unused_axes("W", plan.geometry.dimensions),
            time,
        )


def _write_probes(file: h5py.File, plan: Plan, history: History) -> None:
    names = list(plan.case.output.probes)
    times, *columns = np.vstack([_stacked(file, [], 1 + len(names)), *history.probes]).T
    file.create_group("probes", track_order=True)
    if names:
        time = _write_frame_axis(file, "probes/", times)
        for name, column in zip(names, columns, strict=True):
            write_series(file, f"probes/{link_name(name)}", column, "K", time)


def _write_energies(file: h5py.File, plan: Plan, history: History) -> None:
    units = per_unused_axes("J", plan.geometry.dimensions)
    names = (*plan.geometry.walls.accounts, "sources", "stored")
    energies = np.reshape(history.energies, (-1, len(names)))
    for name, energy in zip(names, energies.T, strict=True):
        write_series(file, f"energy/{name}", energy, units, file["time"])


def _write_convergence(file: h5py.File, history: History) -> None:
    if history.residuals:
        steps, residuals = zip(*history.residuals, strict=True)
        scale = write_axis(file, "convergence/steps", steps, "1")
        write_series(file, "convergence/residual", residuals, "1", scale)


def _write_conductivity(file: h5py.File, plan: Plan, history: History) -> None:
    gradient = driving_gradient(plan.geometry)
    if gradient is None or history.band_flows is None:
        return
    conductivity = effective_conductivity(gradient, history.side_fluxes[-1])
    file.attrs["effective_conductivity"] = conductivity
    file.attrs["solid_conductivity"] = conductivity / (1 - file.attrs["porosity"])
    # A wall emits by heat capacity, whoever carries the heat on; so shares are by volume.
    flows, squares = history.band_flows @ gradient, gradient**2 / (gradient @ gradient)
    bulk = np.vstack([medium.band_conductivities(plan.case.angles.space) for medium in plan.media])
    for name, values in (
        ("effective_conductivity", conductivity * flows * inverse(flows.sum())),
        ("bulk_conductivity", bulk[:, squares.nonzero()[0]] @ squares[squares > 0]),
    ):
        write_series(file, f"bands/{name}", values, "W/m/K", file["band"])


def _write_named(
    file: h5py.File,
    kind: str,
    by_name: dict[str, list[np.ndarray]],
    parts: tuple[str, ...],
    units: tuple[str, ...],
) -> None:
    """Write the series of each interface, or of each region."""
    group = file.create_group(kind, track_order=True)
    for name, frames in by_name.items():
        for part, values, unit in zip(parts, np.transpose(frames), units, strict=True):
            series = values.real if part in WITHOUT_PHASE else values
            write_series(group, f"{link_name(name)}/{part}", series, unit, file[frames_of(file)])
