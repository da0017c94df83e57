"""The semi-implicit Lax-Wendroff step, for any dimension, grid and material.

With h = dt / 2, S the source and relax = (I - h C)^-1:

    face:   F = relax( f_face - h c.grad f + h S )
    cell:   f <- 2 relax( f - h div(c F) + h S ) - f

One pass over f does it in place. A cell is updated as soon as its faces are complete, so only
a few planes of faces are ever held. _scheme/mesh.py explains visits and ghosts, lanes.py the
Stars that k counts, and tables.py the arguments.
"""

import numpy as np

from pardist._kernels.compiler import inline
from pardist._kernels.cut_cells import mend_cuts
from pardist._kernels.lanes import (
    Lanes,
    Row,
    call,
    entries,
    facing,
    for_each,
    lanes,
    local,
    mirrored,
    opened,
    over_lanes,
    over_octants,
    prefetch,
    row,
)
from pardist._kernels.moments import project
from pardist._kernels.relax import (
    SPEED,
    add_inflow,
    along,
    clear,
    gather,
    line,
    load,
    local_lanes,
    local_rows,
    regather,
    relaxed,
    stars_of,
    store,
    table_of,
    zero,
)
from pardist._kernels.sums import complete_both
from pardist._kernels.tables import (
    ACROSS,
    BIN,
    CELL,
    DIVERGENCE,
    DOWNWIND,
    FAR,
    GHOSTS,
    HALF_STEP,
    LOWER,
    NORMAL,
    PER_END,
    SHARED,
    UPDATES,
    UPPER,
    UPWIND,
    VISITS,
    WALLS,
    Coefficients,
    Cuts,
    Drive,
    Meters,
    Projection,
    Stencils,
    Walls,
    Work,
)
from pardist._kernels.walls import close_walls, measure_flux, open_walls
from pardist._physics.quadrature import WIDTH


@inline
def fill_ghosts(
    f: np.ndarray, chunk: int, c: Coefficients, stencils: Stencils, offsets: np.ndarray
) -> None:
    """ghost = near + slope (near - far) + offset, reflected along the axis whose bit is `flip`."""
    ghosts = stencils.ghosts
    for turn in range(stencils.chunks[chunk, GHOSTS], stencils.chunks[chunk + 1, GHOSTS]):
        n = stencils.ghost_order[turn]
        ghost, flip, offset = row(f, ghosts[n, 0], c.axes), ghosts[n, 3], offsets[n]
        near, far = row(f, ghosts[n, 1], c.axes), row(f, ghosts[n, 2], c.axes)
        slope = stencils.ghost_slopes[n]
        for k in range(f.shape[1] // (WIDTH << len(c.axes))):
            value = near[k] + slope * (near[k] - far[k]) + offset
            ghost[k] = mirrored(value, flip) if flip else value


@inline
def add_vector(
    n: int,
    k: int,
    axis: int,
    cell: tuple[Row, Row, Row],
    faces: tuple[Row, Row],
    weights: tuple[Lanes, ...],
    drift: Lanes,
    finished: Row,
    c: Coefficients,
) -> None:
    """Vector n of Star k. The weights of each of the three cells are forwards, then backwards."""
    (below, centre, above), (lower, upper), shared = cell, faces, drift[axis]
    for across in range(len(c.axes)):
        if across != axis:
            rise = opened(above[across], k)[n] - opened(below[across], k)[n]
            shared += facing(0 - drift[across], drift[across], across, n) * rise
    value = shared + facing(weights[0], weights[1], axis, n) * opened(below[axis], k)[n]
    value += facing(weights[2], weights[3], axis, n) * opened(centre, k)[n]
    value += facing(weights[4], weights[5], axis, n) * opened(above[axis], k)[n]
    g = opened(lower[axis], k)[n] + facing(shared, value, axis, n)
    opened(upper[axis], k)[n] = facing(value, shared, axis, n)
    opened(lower[axis], k)[n] = opened(finished, 0)[n] = g


@inline
def add_halves(
    axis: int,
    k: int,
    cell: tuple[Row, Row, Row],
    faces: tuple[Row, Row],
    tables: Row,
    spans: tuple[Lanes, ...],
    shares: tuple[Lanes, ...],
    sums: tuple[Lanes, ...],
    wanted: Row,
    c: Coefficients,
) -> None:
    """Give two faces a cell's parts of g = f_face - h c.grad f + h S, and gather from the lower.

        below   |   centre   |   above
              lower        upper

    The face value and its normal gradient come from the upwind cell and its two neighbours.
    The gradient across, and the source, are the mean of the cells on both sides: `shares` has
    this cell's weight in the difference along each other axis, and for `axis` its part of h S.
    """
    if not wanted[axis]:
        return
    t, span, drift = line(tables[axis], k, c), spans[axis], local_lanes(c)
    for across in range(len(c.axes)):
        drift[across] = t[SPEED + across] * shares[axis][across]
    drift[axis] = shares[axis][axis]
    up = t[SPEED + axis] * span[PER_END + NORMAL]
    down = t[SPEED + axis] * span[NORMAL] if len(c.varies) else up
    weights = (
        span[PER_END + FAR],
        span[DOWNWIND] - down,
        span[PER_END + UPWIND] + up,
        span[UPWIND] + down,
        span[PER_END + DOWNWIND] - up,
        span[FAR],
    )
    # A whole Star at once would spill the registers.
    finished = local(cell[1][k])
    for_each(cell[1], add_vector, (k, axis, cell, faces, weights, drift, finished, c))
    gather(sums[axis], finished[0], t, c)


@inline
def reconstruct(
    f: np.ndarray, visit: int, c: Coefficients, stencils: Stencils, heating: np.ndarray, work: Work
) -> None:
    """Start a cell's upper faces, and complete its lower ones with their moments."""
    axes, slots, records = c.axes, stencils.slots, stencils.records
    below, above = local_rows(c), local_rows(c)
    lower, upper = local_rows(c), local_rows(c)
    spans, tables, wanted = local(entries(c.spans, 0)), local(entries(c.table, 0)), local(visit + 0)
    sums = local_lanes(c), local_lanes(c), local_lanes(c)
    shares = local_lanes(c), local_lanes(c), local_lanes(c)
    for axis in range(len(axes)):
        below[axis] = row(f, stencils.neighbours[visit, axis, 0], axes)
        above[axis] = row(f, stencils.neighbours[visit, axis, 1], axes)
        lower[axis] = row(work.faces, slots[visit, axis, 0], axes)
        upper[axis] = row(work.faces, slots[visit, axis, 1], axes)
        spans[axis] = entries(c.spans, records[visit, axis])
        tables[axis] = table_of(records[visit, axis], LOWER, c)
        clear(sums[axis], c)
        wanted[axis] = len(axes) < 3 or slots[visit, axis, 0] != BIN or slots[visit, axis, 1] != BIN
    for axis in range(len(axes)):
        for across in range(len(axes)):
            shares[axis][across] = spans[axis][SHARED] * spans[across][ACROSS]
        shares[axis][axis] = spans[axis][SHARED] * heating[stencils.centres[visit]]
    cell, faces = (below, row(f, stencils.centres[visit], axes), above), (lower, upper)
    following = min(visit + 1, len(slots) - 1)  # it will read one row that is not yet in cache
    coming = row(f, stencils.neighbours[following, stencils.marching_axis, 1], axes)
    for k in range(stars_of(records[visit, 0], c)):
        for_each(axes, add_halves, (k, cell, faces, tables, spans, shares, sums, wanted, c))
        prefetch(coming, k)
    for axis in range(len(axes)):
        store(work.face_moments, slots[visit, axis, 0], sums[axis], c)


@inline
def transport(
    f: np.ndarray,
    update: int,
    slot: int,
    c: Coefficients,
    stencils: Stencils,
    heating: np.ndarray,
    work: Work,
) -> None:
    """w = f - h div(c F) + h S, and its moments. F is linear in g, so relax only its jump."""
    axes, visit, records = c.axes, stencils.updates[update], stencils.records
    lower, upper, tables = local_rows(c), local_rows(c), local(entries(c.table, 0))
    jumps, weights = (local_lanes(c), local_lanes(c), local_lanes(c)), local_lanes(c)
    for axis in range(len(axes)):
        low, high = stencils.update_slots[update, axis, 0], stencils.update_slots[update, axis, 1]
        lower[axis], upper[axis] = row(work.faces, low, axes), row(work.faces, high, axes)
        tables[axis] = table_of(records[visit, axis], UPPER, c)
        weights[axis] = entries(c.spans, records[visit, axis])[DIVERGENCE]
        for m in range(len(c.moments)):
            jumps[axis][m] = lanes(
                (work.face_moments[high, m] - work.face_moments[low, m]), c.table
            )
    cell, own = stencils.centres[visit], table_of(records[visit, 0], CELL, c)
    old, w = row(f, cell, axes), row(work.cells, slot, axes)
    heat, sums = entries(c.spans, records[visit, 0])[HALF_STEP] * heating[cell], local_lanes(c)
    clear(sums, c)
    for k in range(stars_of(records[visit, 0], c)):
        value = old[k] + heat
        for axis in range(len(axes)):
            t = line(tables[axis], k, c)
            jump = relaxed(upper[axis][k] - lower[axis][k], jumps[axis], t, c)
            value -= along(t, axis, weights[axis], c) * jump
        w[k] = value
        gather(sums, value, line(own, k, c), c)
    store(work.cell_moments, slot, sums, c)
    for axis in range(len(axes)):
        record = records[visit, axis]
        if len(c.varies) and c.classes[record, LOWER] != c.classes[record, UPPER]:
            # Where the half step changes, the lower face is not relaxed as the upper one is.
            for which in (LOWER, UPPER):
                face, sign = stencils.update_slots[update, axis, 0], 1.0 - 2.0 * which
                add_inflow(slot, face, record, which, axis, sign, c, work)
            regather(slot, record, c, work)


@inline
def scatter(
    f: np.ndarray,
    out: np.ndarray,
    base: float,
    visit: int,
    slot: int,
    c: Coefficients,
    stencils: Stencils,
    onto: Projection,
    work: Work,
) -> None:
    """out = base * f + 2 (relax(w) - f), where relax(w) is the state at the half step."""
    cell, record = stencils.centres[visit], stencils.records[visit, 0]
    old, w = row(f, cell, c.axes), row(work.cells, slot, c.axes)
    new = row(out, cell, c.axes) if len(out) else w
    moments, table = local_lanes(c), table_of(record, CELL, c)
    load(moments, work.cell_moments, slot, c)
    of_old = lanes(base - 2, c.table)
    for k in range(stars_of(record, c)):
        new[k] = of_old * old[k] + relaxed(w[k], moments, line(table, k, c), c, 2)
    if len(onto.nodes):
        project(new, stars_of(record, c), cell, onto, c.axes)


@inline
def read_probe(f: np.ndarray, term: int, c: Coefficients, meters: Meters) -> float:
    values = row(f, meters.probe_readings[term, 0], c.axes)
    weights, total = row(meters.probe_weights, meters.probe_readings[term, 1], c.axes), zero(c)
    for k in range(f.shape[1] // (WIDTH << len(c.axes))):
        total += over_octants(weights[k] * values[k], 0)
    return over_lanes(total)


@inline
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
    cuts: Cuts | None,
    drive: Drive,
    onto: Projection,
    work: Work,
) -> None:
    """Take one step for each row of `samples`, which gets the sides' powers and the probes' terms.

    With base 1, `out` is the new f; with base 0, the change in f. That is also projected `onto`
    moments. If both are empty, a step stops at the faces. With `measure`, the last step leaves
    the flux through every face in `work`.
    """
    chunks, axes, heating, emission = stencils.chunks, len(c.axes), drive.heating, drive.emission
    for step in range(len(samples)):
        if work.exchange_halo:
            call(work.exchange_halo, (0,))
        waiting = 0  # cells of the chunk before, whose moments travel with these faces'
        for n in range(len(chunks) - 1):
            first, last = chunks[n, VISITS], chunks[n + 1, VISITS]
            first_wall, last_wall = chunks[n, WALLS], chunks[n + 1, WALLS]
            fill_ghosts(f, n, c, stencils, drive.ghost_offsets)
            for visit in range(first, last):
                reconstruct(f, visit, c, stencils, heating, work)
            if last_wall > first_wall:
                open_walls(f, first_wall, last_wall, emission, c, meters, walls, work)
            faces = work.face_moments, stencils.lower_slots, first * axes, last * axes
            complete_both(faces, (work.cell_moments, work.cell_slots, 0, waiting), work)
            for slot in range(waiting):
                visit = stencils.updates[chunks[n - 1, UPDATES] + slot]
                scatter(f, out, base, visit, slot, c, stencils, onto, work)
            if last_wall > first_wall:
                close_walls(samples, step, first_wall, last_wall, emission, c, meters, walls, work)
            if measure and step == len(samples) - 1:
                for visit in range(first, last):
                    for axis in range(axes):
                        if stencils.slots[visit, axis, 0] != BIN:
                            measure_flux(visit, axis, c, meters, stencils, work)
            if len(out) + len(onto.nodes):
                waiting = chunks[n + 1, UPDATES] - chunks[n, UPDATES]
                for slot in range(waiting):
                    transport(f, chunks[n, UPDATES] + slot, slot, c, stencils, heating, work)
                if cuts is not None:
                    mend_cuts(f, n, c, meters, cuts, stencils, heating, work)
        for n in range(len(meters.probe_readings)):
            samples[step, 2 * axes + n] = read_probe(f, n, c, meters)
