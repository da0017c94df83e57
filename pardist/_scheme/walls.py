"""The closure of wall faces, and the heat flux through any face.

A wall face starts from the mean of the first cell and its extrapolated ghost. Its incoming
directions are replaced by the wall's emission before the half step, and again after it:

    incoming = emission + specular * mirror image + diffuse * mean of what arrives

The mean is taken band by band with the discrete flux weights, so reflection moves no energy.
At an interface it is a mixture of the means of all bands on both sides.
"""

import numpy as np

from pardist._scheme.compiler import inline
from pardist._scheme.lanes import (
    Lanes,
    Star,
    by_direction,
    entries,
    local_lanes,
    mirrored,
    over_lanes,
    over_octants,
    row,
    zero,
)
from pardist._scheme.relax import (
    KEEP,
    clear,
    complete,
    gather,
    line,
    load,
    relaxed,
    store,
    table_of,
)
from pardist._scheme.tables import LOWER, MEDIUM, STARS, Coefficients, Meters, Stencils, Walls, Work


@inline
def net_flow(g: Star, n: int, axis: int, meters: Meters) -> Lanes:
    """What Star n of a band adds to the flux along an axis, per unit of conductance."""
    return entries(meters.exposure, n)[axis] * over_octants(g, 1 << axis)


@inline
def merged(outgoing: Star, incoming: Star, axis: int, end: int) -> Star:
    """One Star in the directions that run into the wall at that end, another in the rest."""
    if end:
        return by_direction(outgoing, incoming, axis)
    return by_direction(incoming, outgoing, axis)


@inline
def arriving(g: Star, n: int, axis: int, end: int, meters: Meters) -> Lanes:
    """What Star n of a band adds to the mean of what falls on the wall."""
    return entries(meters.exposure, n)[axis] * over_octants(merged(g, zero(), axis, end), 0)


@inline
def emitted(g: Star, isotropic: float, specular: float, axis: int) -> Star:
    return isotropic + specular * mirrored(g, 1 << axis)


@inline
def bands_of(record: int, c: Coefficients, meters: Meters) -> int:
    return c.classes[record, STARS] // len(meters.exposure)


@inline
def return_arrivals(first: int, last: int, walls: Walls, work: Work) -> None:
    """Turn what arrives into what is sent back diffusely, by a wall or across an interface."""
    for wall in range(first, last):
        if walls.diffuse[wall]:  # walls that absorb all need no message
            complete(work.arriving, walls.slot, wall, last, work)
            break
    bands, found = work.arriving.shape[1], work.message
    for wall in range(first, last):
        if walls.contact[wall] >= 0 and walls.end[wall]:
            for side in range(2):
                returns = walls.returns[walls.contact[wall + side]]
                own, other = walls.slot[wall + side], walls.slot[wall + 1 - side]
                for band in range(bands):
                    total = 0.0
                    for source in range(bands):
                        total += returns[band, 0, source] * work.arriving[own, source]
                        total += returns[band, 1, source] * work.arriving[other, source]
                    found[side * bands + band] = total
            for side in range(2):
                for band in range(bands):
                    work.arriving[walls.slot[wall + side], band] = found[side * bands + band]


@inline
def open_walls(
    f: np.ndarray,
    first: int,
    last: int,
    emission: np.ndarray,
    c: Coefficients,
    meters: Meters,
    walls: Walls,
    work: Work,
) -> None:
    """Supply the face value of the incoming directions, which the ghosts left out."""
    stars = len(meters.exposure)
    for wall in range(first, last):
        slot, axis, end = walls.slot[wall], walls.axis[wall], walls.end[wall]
        cell, ghost = row(f, walls.cell[wall], c.axes), row(f, walls.ghost[wall], c.axes)
        for band in range(bands_of(walls.record[wall], c, meters)):
            mean = zero()
            for n in range(stars):
                k = band * stars + n
                mean += arriving(0.5 * (cell[k] + ghost[k]), n, axis, end, meters)
            work.arriving[slot, band] = over_lanes(mean)
    return_arrivals(first, last, walls, work)
    for wall in range(first, last):
        slot, axis, end = walls.slot[wall], walls.axis[wall], walls.end[wall]
        cell, ghost = row(f, walls.cell[wall], c.axes), row(f, walls.ghost[wall], c.axes)
        g, specular, sums = row(work.faces, slot, c.axes), walls.specular[wall], local_lanes()
        table = table_of(walls.record[wall], LOWER, c)
        clear(sums, c)
        for band in range(bands_of(walls.record[wall], c, meters)):
            isotropic = emission[wall] + walls.diffuse[wall] * work.arriving[slot, band]
            for k in range(band * stars, (band + 1) * stars):
                sent = emitted(0.5 * (cell[k] + ghost[k]), isotropic, specular, axis)
                g[k] += merged(zero(), sent, axis, end)
                gather(sums, g[k], line(table, k, c), c)
        store(work.face_moments, slot, sums, c)


@inline
def close_walls(
    side_totals: np.ndarray,
    first: int,
    last: int,
    emission: np.ndarray,
    c: Coefficients,
    meters: Meters,
    walls: Walls,
    work: Work,
) -> None:
    """Relax, emit again, and add the power in through each side to its total."""
    stars = len(meters.exposure)
    for wall in range(first, last):
        slot, axis, end = walls.slot[wall], walls.axis[wall], walls.end[wall]
        g, moments = row(work.faces, slot, c.axes), local_lanes()
        table = table_of(walls.record[wall], LOWER, c)
        load(moments, work.face_moments, slot, c)
        for band in range(bands_of(walls.record[wall], c, meters)):
            mean = zero()
            for n in range(stars):
                k = band * stars + n
                g[k] = relaxed(g[k], moments, line(table, k, c), c)
                mean += arriving(g[k], n, axis, end, meters)
            work.arriving[slot, band] = over_lanes(mean)
    return_arrivals(first, last, walls, work)
    for wall in range(first, last):
        slot, axis, end = walls.slot[wall], walls.axis[wall], walls.end[wall]
        g, specular, flux = row(work.faces, slot, c.axes), walls.specular[wall], zero()
        table, medium = (
            table_of(walls.record[wall], LOWER, c),
            c.classes[walls.record[wall], MEDIUM],
        )
        for band in range(bands_of(walls.record[wall], c, meters)):
            isotropic = emission[wall] + walls.diffuse[wall] * work.arriving[slot, band]
            for n in range(stars):
                k = band * stars + n
                closed = merged(g[k], emitted(g[k], isotropic, specular, axis), axis, end)
                flux += meters.conductance[medium, band, axis] * net_flow(closed, n, axis, meters)
                # The cells relax every face, so leave them one that relaxes to this.
                g[k] = closed * (1.0 / line(table, k, c)[KEEP])
        for m in range(len(c.moments)):
            work.face_moments[slot, m] = 0.0
        if walls.side[wall] >= 0:
            side_totals[walls.side[wall]] += (1 - 2 * end) * walls.area[wall] * over_lanes(flux)


@inline
def measure_flux(
    visit: int, axis: int, c: Coefficients, meters: Meters, stencils: Stencils, work: Work
) -> None:
    slot, side = stencils.slots[visit, axis, 0], stencils.side_faces[visit, axis]
    record = stencils.records[visit, axis]
    table, medium = table_of(record, LOWER, c), c.classes[record, MEDIUM]
    g, stars, moments = row(work.faces, slot, c.axes), len(meters.exposure), local_lanes()
    load(moments, work.face_moments, slot, c)
    work.face_flux[visit, axis] = 0.0
    for band in range(bands_of(record, c, meters)):
        flow = zero()
        for n in range(stars):
            k = band * stars + n
            flow += net_flow(relaxed(g[k], moments, line(table, k, c), c), n, axis, meters)
        flux = meters.conductance[medium, band, axis] * over_lanes(flow)
        work.face_flux[visit, axis] += flux
        if side >= 0:
            work.side_flux[side, band] = flux
