"""The unknowns in a checkpoint: arrays over the grid, which fit any layout of ranks."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from pardist import _releases
from pardist._operators.body import Member
from pardist._operators.law import Dataset
from pardist._output import parallel_io
from pardist._output.parallel_io import Piece, Selection, in_file_order, in_file_shape
from pardist._parallel.layout import cuts
from pardist._parallel.team import Team
from pardist._solvers.state import State

STATE = "checkpoint/"
# The groups that each hold all datasets: of the state, and then of each of its `guesses`.
_GROUPS = STATE, "checkpoint/guess/", "checkpoint/start/"
_DISTRIBUTION = "distribution"  # the only dataset of the first formats
_SLAB_BYTES = 1 << 22  # bounds the memory of temporaries
_MOST_SLABS = 256


class Unknowns:
    """A state's distributions, as the datasets of its blocks. All ranks make every call.

    Attributes:
        arrays: The distributions, by their groups.
        shapes: Of each dataset's values in one cell.
    """

    def __init__(self, state: State) -> None:
        self._state = state
        self.arrays = dict(zip(_GROUPS, (state.f, *state.guesses), strict=False))
        self._datasets: list[tuple[Member, Dataset]] = [
            (member, dataset)
            for member in state.body.members
            for dataset in member.block.datasets()
        ]
        self.shapes = {dataset.name: dataset.shape for _, dataset in self._datasets}

    def pieces(self, group: str) -> Iterator[Piece]:
        for member, dataset in self._datasets:
            rows = self.arrays[group][member.rows]
            for selection, places in self._slabs(dataset):
                values = dataset.values(rows, places)
                yield group + dataset.name, selection, values if dataset.is_written else values[:0]

    def read(self, path: Path, group: str) -> None:
        """Fill one of the arrays from a checkpoint of any format, if it holds that."""
        team, axes = self._state.team, self._state.body.geometry.dimensions
        with parallel_io.open_alone(path, "r") as file:
            if group not in file:
                return
            names = set(file[group])
            read_ordinates = parallel_io.read_pieces if _releases.is_padded(file) else _read_by_band
            only_ordinates = _releases.holds_only_phonons(file)
        for member, dataset in self._datasets:
            selections, places = zip(*self._slabs(dataset), strict=True)
            if not only_ordinates:
                slabs = parallel_io.read_pieces(team, path, group + dataset.name, list(selections))
            elif dataset.name in names:
                slabs = read_ordinates(team, path, group + dataset.name, list(selections))
            else:  # it was a stiff band, whose flux cancels in the mean of its mirror images
                firsts = [(*place[:3], slice(0, 2**axes), slice(0, 1)) for place in selections]
                images = read_ordinates(team, path, group + _DISTRIBUTION, firsts)
                slabs = (values.mean(axis=-2) for values in images)
            for values, some in zip(slabs, places, strict=True):
                dataset.restore(self.arrays[group][member.rows], some, values)

    def checksum(self) -> np.uint64:
        """Add the bits of the state's values modulo 2^64, which gives the same in any order."""
        total = sum(_bit_sum(values) for _, _, values in self.pieces(STATE))
        return np.uint64(self._state.team.sum(total) % 2**64)

    def _slabs(self, dataset: Dataset) -> Iterator[tuple[Selection, np.ndarray]]:
        """Yield the box in thin slabs, as many on every rank: where each goes, and its places."""
        plan, box = self._state.plan, in_file_order(self._state.subdomain.cells)
        places = in_file_shape(dataset.places, plan.geometry.dimensions)
        load = plan.load(plan.layout)
        count = min(math.ceil(load.cells * load.row_bytes / _SLAB_BYTES), _MOST_SLABS)
        axis = int(np.argmax(places.shape[:3]))
        for low, high in itertools.pairwise(cuts(places.shape[axis], count).tolist()):
            slab = list(box)
            slab[axis] = slice(box[axis].start + low, box[axis].start + high)
            yield (*slab, *dataset.held), places.take(np.arange(low, high), axis)


def stored_sum(file: h5py.File) -> np.uint64:
    """Return the checksum of the distribution in a file."""
    stored = file[STATE + _DISTRIBUTION]
    return np.uint64(sum(_bit_sum(stored[line]) for line in np.ndindex(stored.shape[:2])) % 2**64)


def _bit_sum(values: np.ndarray) -> int:
    """Add up the bits of values as a file holds them, which is in double precision."""
    return int(np.ascontiguousarray(values, float).view(np.uint64).sum())


def _read_by_band(
    team: Team, path: Path, name: str, places: list[Selection]
) -> Iterator[np.ndarray]:
    """Read a distribution that has (band, direction) in place of the ordinate."""
    with parallel_io.open_alone(path, "r") as file:
        last, index = _releases.place_of_ordinates(file[name].shape, places[0][-1])
    for values in parallel_io.read_pieces(team, path, name, [(*p[:-1], *last) for p in places]):
        yield values[index]
