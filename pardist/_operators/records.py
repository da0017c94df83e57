"""What a block of any law of transport tells of itself. Media have their numbers in the case."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from pardist._grid.table import Table

BEYOND_ANY_GRID = "which no grid resolves"  # a study knows such a warning by these words


@dataclass(frozen=True)
class Faces(Table):
    """The wall faces that emit."""

    cell: np.ndarray  # a row; one of the halo, on the far side of an interface
    kind: np.ndarray  # which of the geometry's walls, or INTERFACE, CONTACT or CUT_OFF
    area: np.ndarray
    absorbed: np.ndarray  # the share of what arrives that the wall takes
    conductance: np.ndarray  # the flux that it sends in, per kelvin that it emits
    offset: np.ndarray  # (axis, face): from the centre of its cell, along its normal


@dataclass(frozen=True)
class Crossings(Table):
    """The faces of interfaces. Over all blocks, each is listed once."""

    media: np.ndarray  # (2, face): a flux or a jump counts from the first to the second
    area: np.ndarray
    slant: np.ndarray  # the share of that area which it stands for


@dataclass(frozen=True)
class Links(Table):
    """The ways that heat can take from a block's cells. One end or both may list each."""

    cell: np.ndarray
    other: np.ndarray  # the key of the cell that it leads to
    way: np.ndarray  # 2 * axis, plus one if it leads up; -1 within a shared cell


@dataclass(frozen=True)
class Contacts(Table):
    """Where two laws meet. One gives the temperature there, and the other the flow that it drives.

    They are listed by the rank that has the second side. The first may lie in the next block.
    """

    cells: np.ndarray  # (axis, term, contact): whose temperatures act; the first takes the flow
    weights: np.ndarray  # (term, contact)
    zone: np.ndarray  # of those cells
    way: np.ndarray  # towards them, as in Links
    area: np.ndarray
    resistance: np.ndarray  # between the contact and that temperature

    @classmethod
    def none(cls, dimensions: int) -> Self:
        cells = np.empty((dimensions, 1 + dimensions, 0), int)
        no_numbers, no_values = np.empty(0, int), np.empty(0)
        return cls(cells, np.empty(cells.shape[1:]), no_numbers, no_numbers, no_values, no_values)


class AtContacts(NamedTuple):
    """What the laws tell each other. Each is a sum over the blocks, of which most add zero."""

    temperatures: np.ndarray
    flows: np.ndarray  # the power into the side that gives the temperature


class HalfCells(NamedTuple):
    """The solid between the contacts and their temperatures, where that follows the temperature."""

    surfaces: np.ndarray  # in kelvin
    resistances: np.ndarray


class BlockDrive(NamedTuple):
    """What drives the heat in one block."""

    emission: np.ndarray  # per wall face, in kelvin
    injected: np.ndarray  # the part of that which is a given power
    heating: np.ndarray  # per row, in kelvin per second
    gradient: np.ndarray  # that is imposed across periodic sides, by axis
    is_on: bool  # if not, the offsets of a linearised law are left out too


@dataclass(frozen=True)
class Stepping:
    """The numbers that set the half steps of an operator, in seconds and their inverse."""

    time_step: float
    unit_step: float = 0.0  # the step at a CFL number of 1, if each face is to have its own
    shift: float = 0.0  # the s in R(f) + s f
    is_straight: bool = False  # leaves out the gradients across faces, as a preconditioner may


def steps_of(ways: np.ndarray, dimensions: int) -> np.ndarray:
    """Return by (axis, way) the step in the indices of a cell that each way makes."""
    axis, end = np.divmod(ways, 2)
    return np.where(np.arange(dimensions)[:, None] == axis, outwards(end), 0)


def outwards(end: Any) -> Any:
    """Return the sign of the outward normal at a cell's lower end, 0, or at its upper end, 1."""
    return 2 * end - 1
