"""All of the solid that one rank holds: a block for each law of transport that the case has.

Cells, wall faces and the rows of a distribution are those of the blocks in turn. With both laws:

    f = | Fourier's temperatures, packed | phonons' cells | their halo | their ghosts |
         <-------------- the unknowns ------------------->
"""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from pardist._compiler.arrays import aligned
from pardist._operators.cells import Cells
from pardist._operators.law import Block, BlockProbes, Marcher, Setting
from pardist._operators.laws import make_blocks
from pardist._operators.records import BlockDrive, Contacts, Crossings, Faces, Links
from pardist._physics.media import rises_of


@dataclass(frozen=True)
class Drive:
    """All that drives the heat in a body, at one time."""

    emission: np.ndarray  # per wall face, in kelvin above the reference
    injected: np.ndarray  # the power that conditions of flux put through each wall face
    heating: np.ndarray  # per row, in kelvin per second
    power: np.ndarray  # the source's, per own cell
    wall_powers: np.ndarray  # what is injected, by condition
    gradient: np.ndarray  # that is imposed across periodic sides, by axis
    is_on: bool = True  # as in BlockDrive


class Member(NamedTuple):
    """A block, and its place in the lists of a body."""

    block: Block[Any]
    rows: slice
    cells: slice
    faces: slice
    heated_rows: slice

    def drive_of(self, drive: Drive) -> BlockDrive:
        """Return the block's part of a drive."""
        emission, injected = drive.emission[self.faces], drive.injected[self.faces]
        heating = drive.heating[self.heated_rows]
        return BlockDrive(emission, injected, heating, drive.gradient, drive.is_on)


class Body:
    """The cells of one rank, under any law. All ranks make every call.

    Attributes:
        unknowns: The rows of a distribution that hold own cells.
        undriven: The drive under which a residual is linear.
    """

    def __init__(self, setting: Setting) -> None:
        self.geometry = setting.geometry
        self.subdomain = setting.subdomain
        self.media = setting.composite.media
        self.blocks = blocks = make_blocks(setting)
        self._width = max(block.row_width for block in blocks)
        unknown_rows, all_rows = np.transpose([block.row_counts(self._width) for block in blocks])
        self.unknowns = slice(int(unknown_rows.sum()))
        self.members = [
            Member(*place)
            for place in zip(
                blocks,
                _in_turn(all_rows),
                _in_turn(block.cells.size for block in blocks),
                _in_turn(len(block.faces.cell) for block in blocks),
                _in_turn(len(block.cells.homes) for block in blocks),
                strict=True,
            )
        ]
        self.cells = Cells.joined([block.cells for block in blocks])
        self.faces = Faces.joined([_renumbered(m.block.faces, m) for m in self.members])
        self.crossings = Crossings.joined([block.crossings for block in blocks])
        self.contacts = Contacts.joined([block.contacts for block in blocks])
        on_faces = np.zeros(len(self.faces.cell))
        self.undriven = Drive(
            emission=on_faces,
            injected=on_faces,
            heating=np.zeros(len(self.cells.homes)),
            power=np.zeros(self.cells.size),
            wall_powers=np.zeros(len(self.geometry.walls)),
            gradient=np.zeros(self.geometry.dimensions),
            is_on=False,
        )

    def distribution(self, precision: DTypeLike = float) -> np.ndarray:
        return aligned(self.members[-1].rows.stop, self._width, dtype=precision)

    def energies(self, f: np.ndarray) -> np.ndarray:
        """Return each cell's energy over its heat capacity at the reference, in kelvin."""
        return np.concatenate([m.block.energies(f[m.rows]) for m in self.members])

    def rises(self, f: np.ndarray) -> np.ndarray:
        """Return each cell's temperature above the reference."""
        return rises_of(self.media, self.cells.medium, self.energies(f))

    def lattice_rises(self, f: np.ndarray) -> np.ndarray:
        return np.concatenate([m.block.lattice_rises(f[m.rows]) for m in self.members])

    def add(self, f: np.ndarray, energies: np.ndarray) -> None:
        """Add some energy to each cell."""
        for member in self.members:
            member.block.add(f[member.rows], energies[member.cells])

    def add_equilibrium(self, f: np.ndarray, rises: np.ndarray) -> None:
        """Add to each cell the equilibrium at a temperature above the reference."""
        for member in self.members:
            member.block.add_equilibrium(f[member.rows], rises[member.cells])

    def links(self) -> Links:
        return Links.joined([_renumbered(m.block.links(), m) for m in self.members])

    def marcher(self, probes: list[BlockProbes], precision: type, *, keeps_peaks: bool) -> Marcher:
        """Return the means to take explicit steps. Those cross no contact, so one block is all."""
        marcher = self.blocks[0].marcher(probes[0], precision, keeps_peaks=keeps_peaks)
        assert len(self.blocks) == 1
        return marcher

    def capacities(self) -> np.ndarray:
        """Return the heat capacity of each own cell, as it counts in a time derivative."""
        cells = self.cells
        return self.capacities_per_volume()[: cells.size] * cells.volumes() / cells.paces

    def capacities_per_volume(self) -> np.ndarray:
        """Return the heat capacity at the reference of each cell, with the halo."""
        by_medium = np.array([medium.bands.capacity.sum() for medium in self.media])
        return by_medium[self.cells.open_parts.medium]


def _in_turn(counts: Iterable[int]) -> Iterator[slice]:
    ends = [0, *itertools.accumulate(map(int, counts))]
    return itertools.starmap(slice, itertools.pairwise(ends))


def _renumbered(table: Any, member: Member) -> Any:
    """Return a block's table with its cells numbered as the body's."""
    return replace(table, cell=table.cell + member.cells.start)
