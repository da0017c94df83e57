"""Checkpoints: a result, plus the unknowns and the clock. They fit any layout of ranks."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from pardist import _releases
from pardist._case.fillings import region_names
from pardist._case.regions import BASE
from pardist._errors import InputError
from pardist._grid.geometry import Geometry
from pardist._output import parallel_io
from pardist._output.format import (
    INTERFACE_SERIES,
    REGION_SERIES,
    check_format,
    fields_in,
    frames_of,
    given_name,
    link_name,
    stored_case,
    whole,
)
from pardist._output.unknowns import Unknowns, stored_sum
from pardist._plan.plan import Plan
from pardist._plan.precision import PRECISIONS
from pardist._solvers.history import History, Peak
from pardist._solvers.stepper import Stepper

_SLAB_BYTES = 1 << 22  # bounds the memory of temporaries
_CLOCK = ("steps", "anchor", "taken", "step")


def write(path: Path, stepper: Stepper, history: History, shown_as: Path) -> None:
    """Add the state to a complete result."""
    state = stepper.state
    unknowns = Unknowns(state)
    checksum = unknowns.checksum()

    def lay_out() -> None:
        with parallel_io.writing(shown_as):
            with parallel_io.open_alone(path, "r+") as file:
                group = file.create_group("checkpoint")
                group.attrs.update({name: getattr(stepper, name) for name in _CLOCK})
                group.attrs.update(
                    energy_in=stepper.energy_in,
                    reference=state.reference,
                    checksum=checksum,
                    memory=stepper.memory,
                    stalls=history.stalls,
                    highest=history.peak.by_medium,
                    precision=PRECISIONS.index(state.solver_log.precision),
                )
                if len(stepper.stops):
                    group["stops"] = stepper.stops
                for held, name in itertools.product(unknowns.arrays, unknowns.shapes):
                    parallel_io.create_shared(
                        file, held + name, file["region"].shape + unknowns.shapes[name]
                    )
            parallel_io.reserve(path)

    state.team.on_root(lay_out)
    for held in unknowns.arrays:
        parallel_io.write_pieces(state.team, path, unknowns.pieces(held), shown_as)


class StoredProblem(NamedTuple):
    """What a checkpoint was solving, and how far it has come."""

    case: dict[str, Any]
    named_files: dict[str, str] | None
    reached: list[float]  # times or frequencies


def read_problem(path: Path) -> StoredProblem:
    with _opened(path) as file:
        clock, reached = file["checkpoint"].attrs, file[frames_of(file)][:].tolist()
        if frames_of(file) == "time":
            reached.append(clock["anchor"] + clock["taken"] * clock["step"])
        return StoredProblem(stored_case(file), _releases.named_files(file), reached)


def restore(path: Path, stepper: Stepper, history: History) -> None:
    state = stepper.state
    saved, series = state.team.on_root(lambda: _read_small_parts(path, state.plan))
    series.warnings = list(dict.fromkeys(series.warnings + history.warnings))
    vars(history).update(vars(series))
    for name in _CLOCK:
        setattr(stepper, name, saved[name].item())
    stepper.stops = saved.get("stops", stepper.stops)
    stepper.energy_in, stepper.memory = saved["energy_in"], saved.get("memory", stepper.memory)

    if state.solver_log.precision.is_mixed and "precision" in saved:
        state.solver_log.precision = PRECISIONS[saved["precision"]]

    unknowns = Unknowns(state)
    with state.team.together(), _reading(path):
        for held in unknowns.arrays:
            unknowns.read(path, held)
    if saved.get("stored_sum", unknowns.checksum()) != saved["checksum"]:
        raise state.team.shared(_damaged(path, "its checksum is wrong"))
    if shift := saved["reference"] - state.reference:  # another processor may round differently
        state.body.add(state.f, np.full(state.body.cells.size, shift))


def copy_frames(path: Path, target: h5py.File) -> None:
    """Copy a checkpoint's frames to another file, in slabs, as one rank does it."""
    for name in fields_in(target):
        frames, nz, ny, *line = target[name].shape
        lines = max(1, _SLAB_BYTES // (8 * math.prod(line)))
        planes = max(1, lines // ny)
        corners = itertools.product(range(frames), range(0, nz, planes), range(0, ny, lines))
        slabs = [np.s_[frame, z : z + planes, y : y + lines] for frame, z, y in corners]
        for slab, values in zip(slabs, _read_slabs(path, name, slabs), strict=True):
            target[name][slab] = values


def _read_slabs(path: Path, name: str, slabs: list[tuple[Any, ...]]) -> Iterator[np.ndarray]:
    with _opened(path) as file:
        yield from (_releases.field(file, name, slab) for slab in slabs)


def _read_small_parts(path: Path, plan: Plan) -> tuple[dict[str, Any], History]:
    with _opened(path) as file:
        sides = plan.geometry.sides
        history = History(
            file[frames_of(file)][:].tolist(), solve_seconds=file.attrs["solve_seconds"]
        )
        fluxes = [whole(file, f"boundaries/{side}/band_heat_flux") for side in sides]
        history.side_fluxes = list(np.stack(fluxes, axis=1))
        history.wall_flows = list(np.column_stack([*_wall_flows(file, plan.geometry)]))
        for link in file.get("interfaces", []):
            frames = _frames_of(file, f"interfaces/{link}", INTERFACE_SERIES)
            history.interfaces[given_name(link)] = frames
        for name in (BASE, *region_names(plan.case.regions)) if history.times else ():
            history.regions[name] = _frames_of(file, f"regions/{link_name(name)}", REGION_SERIES)
        history.imbalance = file.attrs.get("energy_imbalance")
        history.stalls, outdated = _releases.stalls(file), _releases.status_warning(file)
        history.warnings = [text for text in file.attrs.get("warnings", []) if text != outdated]
        if "energy" in file:
            history.peak = Peak(*_releases.peak(file))
            names = *plan.geometry.walls.accounts, "sources", "stored"
            columns = [file["energy"][name][:] for name in names]
            history.energies = list(np.column_stack(columns))
        if probes := [link_name(name) for name in plan.case.output.probes]:
            columns = [whole(file["probes"], name) for name in probes]
            samples = np.column_stack([file["probes"][frames_of(file)][:], *columns])
            history.probes = [samples] if frames_of(file) == "time" else list(samples[:, None])
        if "convergence" in file:
            steps, residuals = (file["convergence"][n][:].tolist() for n in ("steps", "residual"))
            history.residuals = list(zip(steps, residuals, strict=True))
        saved = dict(file["checkpoint"].attrs)
        if "stops" in file["checkpoint"]:
            saved["stops"] = file["checkpoint/stops"][:]
        if _releases.holds_only_phonons(file):  # then it is not read back bit for bit
            saved["stored_sum"] = stored_sum(file)
        return saved, history


def _frames_of(file: h5py.File, group: str, parts: tuple[str, ...]) -> list[np.ndarray]:
    """Return the series of a group frame by frame, with NaN for those that its format lacks."""
    held, unknown = file.get(group, ()), np.full(len(file[frames_of(file)]), np.nan)
    columns = [
        whole(held, part) if {part, f"{part}_phase"} & {*held} else unknown for part in parts
    ]
    return list(np.column_stack(columns))


def _wall_flows(file: h5py.File, geometry: Geometry) -> Iterator[np.ndarray]:
    areas = dict(zip(geometry.sides, geometry.side_areas, strict=True))
    for name in geometry.walls.names:
        if (link := f"walls/{link_name(name)}") in file:
            yield whole(file[link], "heat_flow")
        else:
            yield _releases.missing_wall_flow(file, name, areas)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[h5py.File]:
    with _reading(path), parallel_io.open_alone(path, "r") as file:
        check_format(file, path)
        yield file


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, KeyError, RuntimeError) as error:
        raise _damaged(
            path, "it is truncated" if "truncated" in str(error) else str(error)
        ) from None


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"the checkpoint {path} is damaged ({cause}); restore a copy, or start afresh with "
        "--overwrite"
    )
