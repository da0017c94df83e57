"""What the kernels are given. Tables over ordinates hold one octant, as (vector, entry, lane)."""

from typing import NamedTuple

import numpy as np

BIN = 0  # the slot for an outsider's faces that no cell needs
VISITS, WALLS, UPDATES = range(3)  # the columns of Stencils.chunks


class Coefficients(NamedTuple):
    """Everything that depends on the ordinate or on the time step dt = 2 h."""

    courant: np.ndarray  # h |c| / spacing, per axis
    keep: np.ndarray  # keep, gather and spread make up relax()
    gather: np.ndarray
    spread: np.ndarray
    axes: tuple[int, ...]  # the lengths of these three are constants to the compiler
    moments: tuple[int, ...]
    temperatures: tuple[int, ...]  # the first moments; those after are the drift along each axis
    face_weights: tuple[float, float, float]  # of the far upwind, upwind and downwind cells
    half_step: float


class Meters(NamedTuple):
    """Weights that turn a row into what is measured."""

    exposure: np.ndarray  # of one band's directions in its flux through a face, per axis
    conductance: np.ndarray  # (band, axis): the one-way flux per kelvin
    probe_readings: np.ndarray  # (term, 2): a row of f, and one of probe_weights
    probe_weights: np.ndarray


class Stencils(NamedTuple):
    """One pass over the block. A slot is a face's place in the work arrays."""

    ghosts: np.ndarray  # (row, near, far, flip)
    centres: np.ndarray  # the row of each visit
    neighbours: np.ndarray  # (visit, axis, end) rows
    slots: np.ndarray  # (visit, axis, end)
    lower_slots: np.ndarray  # the faces that the visits complete, flat: (visit, axis)
    lower_sides: np.ndarray  # the side of the box on which each of those lies, or -1
    is_emitter: np.ndarray  # per visit: it is the ghost of a face in Walls
    nears_wall: np.ndarray  # per visit, bit 2 * axis + end: a wall is one cell further that way
    updates: np.ndarray  # the visits to cells, in the order in which their faces are complete
    chunks: np.ndarray  # where each starts in: the visits, the walls, the updates
    marching_axis: int


class Walls(NamedTuple):
    """The faces that emit: all walls but perfect mirrors, whose ghosts do the work."""

    cell: np.ndarray
    ghost: np.ndarray
    slot: np.ndarray
    axis: np.ndarray
    end: np.ndarray
    side: np.ndarray
    kind: np.ndarray  # which of the geometry's walls
    visit: np.ndarray  # that completes it
    specular: np.ndarray  # the fractions of what arrives that are sent back each way
    diffuse: np.ndarray


class Drive(NamedTuple):
    """All that makes the problem inhomogeneous."""

    emission: np.ndarray  # per wall face, in kelvin
    heating: np.ndarray  # per row, in kelvin per second
    ghost_offsets: np.ndarray


class Work(NamedTuple):
    """Rings of the rows in flight, and what a pass measures."""

    faces: np.ndarray
    face_moments: np.ndarray
    cells: np.ndarray
    cell_moments: np.ndarray
    cell_slots: np.ndarray  # 0, 1, 2, ...: the cells of a chunk need no ring
    arriving: np.ndarray  # (slot, band): the mean of what falls on a wall face
    message: np.ndarray
    face_flux: np.ndarray  # (visit, axis): through the lower face
    side_flux: np.ndarray  # (side, band), summed over the side's faces
    exchange_halo: int  # addresses of callbacks; zero where there is no one to talk to
    sum_over_angles: int
