"""The order of one pass: chunks of visits, and the slots in which faces wait their turn.

    visits   |0 1 2 3|4 5 6 7|8 ...      a chunk makes its faces, closes its walls, and then
    updates  |0 1 2  |3 4 5 6|7 ...      updates the cells whose faces are all complete

A slot is a row of the work array. It holds a face from its first half to its last reader.
"""

import math

import numpy as np

from pardist._kernels.tables import BIN, Stencils
from pardist._operators.phonons.mesh import Mesh
from pardist._operators.phonons.visits import VISITS_PER_INTERFACE


def schedule(mesh: Mesh, records: np.ndarray, wall_visits: np.ndarray, size: int) -> Stencils:
    """Plan a pass that makes `size` visits at a time. All times below count chunks."""
    time = _visit_times(mesh, size)
    # A cell can be updated in place once its neighbours have read it, which completes its faces.
    last_reader = np.maximum(mesh.face_visits[..., 1].max(axis=1), mesh.cell_visits)
    update_time = time[last_reader]
    order = np.argsort(update_time, kind="stable")
    slots = _face_slots(mesh, time, update_time)
    ghost_time = _ghost_times(mesh, time, update_time)

    cell, side = mesh.side_faces()
    axis, end = np.divmod(side, 2)
    side_faces = np.full(slots.shape[:2], -1, np.int32)
    side_faces[mesh.face_visits[cell, axis, end], axis] = np.arange(len(cell))

    starts = np.arange(time.max(initial=-1) + 3)  # one more chunk finishes the last cells
    columns = time, time[wall_visits], update_time, update_time[mesh.cut_cells], ghost_time
    chunks = [np.searchsorted(np.sort(times), starts) for times in columns]
    axes = np.arange(mesh.geometry.dimensions)[:, None]
    return Stencils(
        ghosts=mesh.ghosts,
        ghost_slopes=mesh.ghost_slopes,
        ghost_order=np.argsort(ghost_time, kind="stable"),
        centres=mesh.centres,
        neighbours=mesh.neighbours,
        records=records,
        slots=slots,
        lower_slots=slots[..., 0].flatten(),
        side_faces=side_faces,
        updates=mesh.cell_visits[order].astype(np.uint32),
        update_slots=np.ascontiguousarray(slots[mesh.face_visits[order], axes, 0]),
        chunks=np.stack(chunks, axis=1, dtype=np.int64),
        marching_axis=mesh.axis_order[0],
    )


def _visit_times(mesh: Mesh, size: int) -> np.ndarray:
    """Return each visit's chunk.

    Those at interfaces come first, and no chunk splits such a face.
    """
    visits, early = np.arange(len(mesh.centres), dtype=np.int32), mesh.interface_visits
    early_size = max(1, size // VISITS_PER_INTERFACE) * VISITS_PER_INTERFACE
    early_chunks = math.ceil(early / early_size)
    return np.where(visits < early, visits // early_size, early_chunks + (visits - early) // size)


def _ghost_times(mesh: Mesh, time: np.ndarray, update_time: np.ndarray) -> np.ndarray:
    """Return when to fill each ghost: late, but before it is read or its sources change."""
    due = np.full(mesh.rows, time.max(initial=0))
    for rows in (mesh.centres, *mesh.neighbours.reshape(len(time), 2 * len(mesh.shape)).T):
        np.minimum.at(due, rows, time)
    due[mesh.facet_rows] = 0
    changes = np.full_like(due, time.max(initial=0))
    changes[: mesh.size] = update_time
    ghost, near, far, _ = mesh.ghosts.T
    due[ghost] = np.minimum(due[ghost], np.minimum(changes[near], changes[far]))
    while (np.maximum(due[near], due[far]) > due[ghost]).any():  # a source may be a ghost too
        for sources in (near, far):
            np.minimum.at(due, sources, due[ghost])
    return due[ghost]


def _face_slots(mesh: Mesh, time: np.ndarray, update_time: np.ndarray) -> np.ndarray:
    """Return (visit, axis, end) slots. A face is held until the cells on both sides are updated."""
    axes = np.arange(mesh.geometry.dimensions)
    last_used = time[:, None].repeat(len(axes), axis=1)  # of the face that each visit completes
    for end in (0, 1):
        faces = mesh.face_visits[..., end], axes
        last_used[faces] = np.maximum(last_used[faces], update_time[:, None])
    starter, axis = np.nonzero(mesh.completers >= 0)
    completer = mesh.completers[starter, axis]
    slots = np.full(mesh.neighbours.shape, BIN, np.uint32)
    taken = BIN + 1 + _ring_slots(time[starter], last_used[completer, axis])
    slots[starter, axis, 1] = slots[completer, axis, 0] = taken
    return slots


def _ring_slots(made: np.ndarray, last_used: np.ndarray) -> np.ndarray:
    """Give faces of like lifetimes a ring of slots, just so long that none is overwritten early."""
    slots = np.empty(len(made), np.uint32)
    _, lifetime_class = np.frexp((last_used - made).astype(np.float32))  # its binary digits
    start = 0
    for kind in np.flatnonzero(np.bincount(lifetime_class)):
        members = np.flatnonzero(lifetime_class == kind)
        order = np.arange(len(members))
        made_by_then = np.searchsorted(made[members], last_used[members], side="right")
        length = int((made_by_then - order).max())
        slots[members] = start + order % length
        start += length
    return slots
