"""Collect frames as a run makes them, and turn them into results and checkpoints."""

import shutil
from pathlib import Path

import numpy as np

from pardist._output import checkpoint
from pardist._output.contents import complete_file
from pardist._output.files import RunFiles, put_in_place
from pardist._output.format import FIELDS_OF, in_parts
from pardist._output.parallel_io import (
    create_shared,
    in_file_order,
    in_file_shape,
    open_alone,
    reserve,
    write_pieces,
    writing,
)
from pardist._solvers.history import History
from pardist._solvers.instruments import Reading
from pardist._solvers.state import State
from pardist._solvers.stepper import Stepper
from pardist._status import Ending

_CHUNK_CELLS = 1 << 22  # keeps a chunk far below HDF5's limit of 4 GiB


def block_fields(state: State, reading: Reading) -> dict[str, np.ndarray]:
    """Return this block's temperatures (z, y, x) and heat flux (z, y, x, 3)."""
    cells, dimensions = state.body.cells, state.plan.geometry.dimensions
    flux = np.pad(reading.fluxes.cells, ((0, 0), (0, 3 - dimensions)))
    boxes = in_parts("temperature", cells.as_box(reading.temperature, np.nan))
    boxes |= in_parts("heat_flux", cells.as_box(flux, 0.0))
    boxes |= in_parts("lattice_temperature", cells.as_box(reading.lattice_temperature, np.nan))
    return {
        n.replace("temperature_", ""): in_file_shape(box, dimensions) for n, box in boxes.items()
    }


class Recorder:
    """The writer of a run's frames, results and checkpoints. All ranks make every call."""

    def __init__(self, files: RunFiles, stepper: Stepper, history: History, resumed: bool) -> None:
        self._files, self._stepper, self._history = files, stepper, history
        self._state, self._team = stepper.state, stepper.state.team
        self._fields = FIELDS_OF[self._state.plan.kind.quantity]
        state, body = self._state, self._state.body
        (indices, parts), geometry = body.cells.own, body.geometry
        with self._team.together():
            regions = geometry.region_at(indices, parts.site.T, parts.zone)
        self._grids = {"region": body.cells.as_box(regions, -1)}
        if geometry.zones.only_names:
            self._grids["material"] = body.cells.as_box(
                geometry.zones.of_material[parts.medium], -1
            )
        if geometry.zones.grains:
            grains = geometry.grain_at(parts.site.T, parts.medium)
            self._grids["grain"] = body.cells.as_box(grains, -1)
        if body.geometry.has_smooth_holes:
            self._grids["open_share"] = body.cells.open_shares()
        self._team.on_root(lambda: self._start(resumed))
        own = slice(None if state.subdomain.angles.is_root else 0)
        pieces = [
            (name, in_file_order(state.subdomain.cells), in_file_shape(box, box.ndim)[own])
            for name, box in self._grids.items()
        ]
        write_pieces(self._team, files.frames, pieces, files.shown_result)

    def write_frame(self, frame: int, reading: Reading) -> None:
        """Write the fields of a frame, which becomes the last."""
        state, fields = self._state, block_fields(self._state, reading)
        self._team.on_root(lambda: self._resize(frame + 1))
        where = (slice(frame, frame + 1), *in_file_order(state.subdomain.cells), slice(0, 3))
        own = slice(None if state.subdomain.angles.is_root else 0)  # one rank speaks for each block
        pieces = [(name, where[: 1 + box.ndim], box[None][own]) for name, box in fields.items()]
        write_pieces(self._team, self._files.frames, pieces, self._files.shown_result)

    def publish(self, ending: Ending, *, last: bool = False) -> None:
        """Put a result in place. The last one needs no copy of the frames."""
        files = self._files
        draft = files.frames if last else files.draft
        self._complete(draft, ending, files.shown_result)
        self._put_in_place(draft, files.result)

    def save_checkpoint(self, ending: Ending) -> None:
        files = self._files
        self._stepper.leave_detour()
        self._complete(files.draft, ending, files.checkpoint)
        checkpoint.write(files.draft, self._stepper, self._history, shown_as=files.checkpoint)
        self._put_in_place(files.draft, files.checkpoint)

    def _complete(self, draft: Path, ending: Ending, shown_as: Path) -> None:
        def complete() -> None:
            with writing(shown_as):
                if draft != self._files.frames:
                    shutil.copyfile(self._files.frames, draft)
                with open_alone(draft, "r+") as file:
                    file.attrs["porosity"] = self._state.porosity
                    complete_file(
                        file, self._state.plan, self._history, ending, self._stepper.steps
                    )

        self._team.on_root(complete)

    def _put_in_place(self, draft: Path, target: Path) -> None:
        def move() -> None:
            with writing(target):
                put_in_place(draft, target)

        self._team.on_root(move)

    def _start(self, resumed: bool) -> None:
        files = self._files
        nz, ny, nx = grid = self._state.plan.geometry.file_shape
        lines = max(1, _CHUNK_CELLS // nx)  # a chunk is a whole frame, unless that is huge
        chunk = (1, min(nz, max(1, lines // ny)), min(ny, lines), nx)
        with writing(files.shown_result):
            files.frames.unlink(missing_ok=True)  # a killed run's ranks may still hold the old one
            with open_alone(files.frames, "w") as file:
                for name, tail in self._fields.items():
                    shape = (len(self._history.times), *grid, *tail)
                    growing = {"maxshape": (None, *shape[1:]), "chunks": chunk + tail}
                    create_shared(file, name, shape, **growing)
                for name, box in self._grids.items():
                    create_shared(file, name, grid, box.dtype)
                if resumed:
                    checkpoint.copy_frames(files.checkpoint, file)
            reserve(files.frames)

    def _resize(self, frames: int) -> None:
        path = self._files.frames
        with writing(self._files.shown_result):
            size = path.stat().st_size
            with open_alone(path, "r+") as file:
                for name in self._fields:
                    file[name].resize(frames, axis=0)
            reserve(path, size)
