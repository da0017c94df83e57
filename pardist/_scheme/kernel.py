"""The semi-implicit Lax-Wendroff step, for any dimension and any number of bands.

With h = dt / 2, S the source and relax = (I - h C)^-1:

    face:   F = relax( f_face - h c.grad f + h S )
    cell:   f <- 2 relax( f - h div(c F) + h S ) - f

One pass over f does it in place. A cell is updated as soon as its faces are complete, so only
a few planes of faces are ever held. mesh.py explains visits and ghosts, lanes.py the Stars
that k counts, and tables.py the arguments.
"""

import numpy as np

from pardist._scheme.compiler import Kernel, inline
from pardist._scheme.lanes import (
    Row,
    Star,
    by_direction,
    call,
    entries,
    local_lanes,
    local_rows,
    mirrored,
    over_lanes,
    over_octants,
    prefetch,
    row,
    signed,
    zero,
)
from pardist._scheme.relax import clear, complete, gather, load, relaxed, store
from pardist._scheme.tables import (
    BIN,
    UPDATES,
    VISITS,
    WALLS,
    Coefficients,
    Drive,
    Meters,
    Stencils,
    Walls,
    Work,
)
from pardist._scheme.walls import close_walls, measure_flux, open_walls, straighten


@inline
def fill_ghosts(f: np.ndarray, c: Coefficients, ghosts: np.ndarray, offsets: np.ndarray) -> None:
    """ghost = 2 near - far + offset, reflected along the axis whose bit is `flip`."""
    for n in range(len(ghosts)):
        ghost, flip, offset = row(f, ghosts[n, 0], c.axes), ghosts[n, 3], offsets[n]
        near, far = row(f, ghosts[n, 1], c.axes), row(f, ghosts[n, 2], c.axes)
        for k in range(len(c.keep)):
            value = 2.0 * near[k] - far[k] + offset
            ghost[k] = mirrored(value, flip) if flip else value


@inline
def courant(k: int, axis: int, c: Coefficients) -> Star:
    return signed(entries(c.courant, k)[axis], 1 << axis, c.axes)


@inline
def add_halves(
    cell: tuple[Row, Row, Row],
    faces: tuple[Row, Row],
    k: int,
    axis: int,
    heat: float,
    weights: tuple[float, float, float],
    c: Coefficients,
) -> Star:
    """Give two faces a cell's parts of g = f_face - h c.grad f + h S; return the finished lower.

        below   |   centre   |   above
              lower        upper

    The face value and its normal gradient come from the upwind cell and its two neighbours.
    The gradient across, and the source, are the mean of the cells on both sides.
    """
    (below, centre, above), (lower, upper) = cell, faces
    shared = signed(zero() + heat, 0, c.axes)
    for across in range(len(c.axes)):
        if across != axis:
            shared -= 0.25 * courant(k, across, c) * (above[across][k] - below[across][k])
    normal = entries(c.courant, k)[axis]
    leaving = shared + weights[0] * by_direction(below[axis][k], above[axis][k], axis)
    leaving += (weights[1] + normal) * centre[k]
    leaving += (weights[2] - normal) * by_direction(above[axis][k], below[axis][k], axis)
    g = lower[axis][k] + by_direction(shared, leaving, axis)
    upper[axis][k] = by_direction(leaving, shared, axis)
    lower[axis][k] = g
    return g


@inline
def reconstruct(
    f: np.ndarray, visit: int, c: Coefficients, stencils: Stencils, heating: np.ndarray, work: Work
) -> None:
    """Start a cell's upper faces, and complete its lower ones with their moments."""
    axes, slots = c.axes, stencils.slots
    below, above = local_rows(axes), local_rows(axes)
    lower, upper = local_rows(axes), local_rows(axes)
    sums = local_lanes(), local_lanes(), local_lanes()
    for axis in range(len(axes)):
        below[axis] = row(f, stencils.neighbours[visit, axis, 0], axes)
        above[axis] = row(f, stencils.neighbours[visit, axis, 1], axes)
        lower[axis] = row(work.faces, slots[visit, axis, 0], axes)
        upper[axis] = row(work.faces, slots[visit, axis, 1], axes)
        clear(sums[axis], c)
    cell, faces = (below, row(f, stencils.centres[visit], axes), above), (lower, upper)
    following = min(visit + 1, len(slots) - 1)  # it will read one row that is not yet in cache
    coming = row(f, stencils.neighbours[following, stencils.marching_axis, 1], axes)
    heat = 0.5 * c.half_step * heating[stencils.centres[visit]]
    # A wall's ghost gives only gradients: open_walls supplies the value that comes in.
    weights = (0.0, 0.0, 0.0) if stencils.is_emitter[visit] else c.face_weights
    for k in range(len(c.keep)):
        # Spelt out so that each axis is a constant, and upwinding is settled when compiling.
        gather(sums[0], add_halves(cell, faces, k, 0, heat, weights, c), k, c)
        if len(axes) > 1:
            gather(sums[1], add_halves(cell, faces, k, 1, heat, weights, c), k, c)
        if len(axes) > 2:
            gather(sums[2], add_halves(cell, faces, k, 2, heat, weights, c), k, c)
        prefetch(coming, k)
    for axis in range(len(axes)):
        store(work.face_moments, slots[visit, axis, 0], sums[axis], c)


@inline
def transport(
    f: np.ndarray,
    visit: int,
    slot: int,
    c: Coefficients,
    stencils: Stencils,
    heating: np.ndarray,
    work: Work,
) -> None:
    """w = f - h div(c F) + h S, and its moments. F is linear in g, so relax only its jump."""
    axes, cell = c.axes, stencils.centres[visit]
    lower, upper = local_rows(axes), local_rows(axes)
    jumps = local_lanes(), local_lanes(), local_lanes()
    for axis in range(len(axes)):
        low, high = stencils.slots[visit, axis, 0], stencils.slots[visit, axis, 1]
        lower[axis], upper[axis] = row(work.faces, low, axes), row(work.faces, high, axes)
        for m in range(len(c.moments)):
            jumps[axis][m] = zero() + (work.face_moments[high, m] - work.face_moments[low, m])
    old, w, heat = row(f, cell, axes), row(work.cells, slot, axes), c.half_step * heating[cell]
    sums = local_lanes()
    clear(sums, c)
    for k in range(len(c.keep)):
        value = old[k] + heat
        for axis in range(len(axes)):
            jump = relaxed(upper[axis][k] - lower[axis][k], jumps[axis], k, c)
            value -= courant(k, axis, c) * jump
        w[k] = value
        gather(sums, value, k, c)
    store(work.cell_moments, slot, sums, c)


@inline
def scatter(
    f: np.ndarray, out: np.ndarray, base: float, cell: int, slot: int, c: Coefficients, work: Work
) -> None:
    """out = base * f + 2 (relax(w) - f), where relax(w) is the state at the half step."""
    old, new, w = row(f, cell, c.axes), row(out, cell, c.axes), row(work.cells, slot, c.axes)
    moments = local_lanes()
    load(moments, work.cell_moments, slot, c)
    for k in range(len(c.keep)):
        new[k] = base * old[k] + 2.0 * (relaxed(w[k], moments, k, c) - old[k])


@inline
def read_probe(f: np.ndarray, term: int, c: Coefficients, meters: Meters) -> float:
    values = row(f, meters.probe_readings[term, 0], c.axes)
    weights, total = row(meters.probe_weights, meters.probe_readings[term, 1], c.axes), zero()
    for k in range(len(c.keep)):
        total += over_octants(weights[k] * values[k], 0)
    return over_lanes(total)


@Kernel
def time_step(
    f: np.ndarray,
    out: np.ndarray,
    base: float,
    samples: np.ndarray,
    measure: bool,
    c: Coefficients,
    meters: Meters,
    stencils: Stencils,
    walls: Walls,
    drive: Drive,
    work: Work,
) -> None:
    """Take one step for each row of `samples`, which gets the sides' fluxes and the probes' terms.

    With base 1, `out` is the new f; with base 0, the change in f. An empty `out` stops at the
    faces. With `measure`, the last step leaves the flux through every face in `work`.
    """
    chunks, axes = stencils.chunks, len(c.axes)
    for step in range(len(samples)):
        if work.exchange_halo:
            call(work.exchange_halo, 0)
        fill_ghosts(f, c, stencils.ghosts, drive.ghost_offsets)
        for n in range(len(chunks) - 1):
            first, last = chunks[n, VISITS], chunks[n + 1, VISITS]
            first_wall, last_wall = chunks[n, WALLS], chunks[n + 1, WALLS]
            for visit in range(first, last):
                if stencils.nears_wall[visit]:
                    straighten(f, visit, 0, c, stencils, work)
                reconstruct(f, visit, c, stencils, drive.heating, work)
                if stencils.nears_wall[visit]:
                    straighten(f, visit, 1, c, stencils, work)
            if last_wall > first_wall:
                open_walls(f, first_wall, last_wall, drive.emission, c, meters, walls, work)
            complete(work.face_moments, stencils.lower_slots, first * axes, last * axes, work)
            if last_wall > first_wall:
                totals = samples[step]
                close_walls(totals, first_wall, last_wall, drive.emission, c, meters, walls, work)
            if measure and step == len(samples) - 1:
                for visit in range(first, last):
                    for axis in range(axes):
                        if stencils.slots[visit, axis, 0] != BIN:
                            measure_flux(visit, axis, c, meters, stencils, work)
            ready = stencils.updates[chunks[n, UPDATES] : chunks[n + 1, UPDATES]]
            if len(out) and len(ready):
                for slot in range(len(ready)):
                    transport(f, ready[slot], slot, c, stencils, drive.heating, work)
                complete(work.cell_moments, work.cell_slots, 0, len(ready), work)
                for slot in range(len(ready)):
                    scatter(f, out, base, stencils.centres[ready[slot]], slot, c, work)
        for n in range(len(meters.probe_readings)):
            samples[step, 2 * axes + n] = read_probe(f, n, c, meters)
