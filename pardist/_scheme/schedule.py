"""The order of one pass: chunks of visits, and the slots in which faces wait their turn."""

import numpy as np

from pardist._scheme.mesh import Mesh
from pardist._scheme.tables import BIN, Stencils, Walls


def schedule(mesh: Mesh, chunk: int) -> tuple[Stencils, Walls]:
    """Plan a pass that makes `chunk` visits at a time. All times below count chunks."""
    outer, visits = mesh.outer, len(mesh.centres)
    # A cell can be updated in place once its neighbours have read it, which completes its faces.
    update_time = mesh.visits_beyond[..., 1].max(axis=1) // chunk
    update_order = np.argsort(update_time, kind="stable")
    slots = _face_slots(mesh, chunk, update_time)

    completing = np.maximum(outer.outsider, mesh.cell_visits[outer.cell])
    sides = np.full(slots.shape[:2], -1, np.int8)
    sides[completing, outer.axis] = mesh.outer_sides()

    kinds = mesh.geometry.walls
    # The last entry is for faces on no wall, which like mirrors emit nothing.
    specular = np.array([wall.specularity for wall in kinds] + [1.0])[outer.wall]
    diffuse = np.array([wall.diffusion for wall in kinds] + [0.0])[outer.wall]
    emits = specular < 1
    is_emitter = np.zeros(visits, bool)
    is_emitter[outer.outsider[emits]] = True
    walls = Walls(
        cell=outer.cell[emits],
        ghost=mesh.centres[outer.outsider[emits]],
        slot=slots[completing, outer.axis, 0][emits],
        axis=outer.axis[emits],
        end=outer.end[emits],
        side=sides[completing, outer.axis][emits],
        kind=outer.wall[emits],
        visit=completing[emits],
        specular=specular[emits],
        diffuse=diffuse[emits],
    )

    starts = np.arange(-(-visits // chunk) + 1, dtype=np.int32)
    chunks = [
        np.minimum(starts * chunk, visits),
        np.searchsorted(completing[emits] // chunk, starts),
        np.searchsorted(update_time[update_order], starts),
    ]
    stencils = Stencils(
        ghosts=mesh.ghosts,
        centres=mesh.centres.view(np.uint32),  # unsigned indices spare Numba's checks for wrapping
        neighbours=mesh.neighbours,
        slots=slots,
        lower_slots=slots[..., 0].flatten(),
        lower_sides=sides,
        is_emitter=is_emitter,
        nears_wall=mesh.nears_wall,
        updates=mesh.cell_visits[update_order].astype(np.uint32),
        chunks=np.stack(chunks, axis=1, dtype=np.uint32, casting="unsafe"),
        marching_axis=mesh.axis_order[0],
    )
    return stencils, walls


def _face_slots(mesh: Mesh, chunk: int, update_time: np.ndarray) -> np.ndarray:
    """A face is held from the visit below it until the cells on both sides are updated."""
    below, above = mesh.visits_beyond[..., 0], mesh.visits_beyond[..., 1]
    last_used = np.full(mesh.neighbours.shape[:2], -1, np.int32)  # of each visit's upper faces
    last_used[mesh.cell_visits] = update_time[:, None]
    axes = np.arange(mesh.geometry.dimensions)
    last_used[below, axes] = np.maximum(last_used[below, axes], update_time[:, None])

    slots = np.full(mesh.neighbours.shape, BIN, np.uint32)
    is_face = last_used >= 0
    made = np.arange(len(slots), dtype=np.int32).repeat(is_face.sum(axis=1)) // chunk
    slots[..., 1][is_face] = BIN + 1 + _ring_slots(made, last_used[is_face])
    slots[mesh.cell_visits, :, 0] = slots[below, axes, 1]
    slots[above, axes, 0] = slots[mesh.cell_visits, :, 1]
    return slots


def _ring_slots(made: np.ndarray, last_used: np.ndarray) -> np.ndarray:
    """Faces with like lifetimes share a ring, just long enough that none is overwritten early."""
    slots = np.empty(len(made), np.uint32)
    lifetime_class = np.frexp((last_used - made).astype(np.float32))[1]
    start = 0
    for kind in np.flatnonzero(np.bincount(lifetime_class)):
        members = np.flatnonzero(lifetime_class == kind)
        order = np.arange(len(members))
        made_by_then = np.searchsorted(made[members], last_used[members], side="right")
        length = int((made_by_then - order).max())
        slots[members] = start + order % length
        start += length
    return slots
