"""What crosses the facets. All are closed at the start of a pass, before any cell has changed.

With a the mean of what arrives in a band and g its flow onto the facet per kelvin, band i gains

    q_i = sum over the bands j of both sides of  G_ij (a_j - a_i),    and so emits  a_i + q_i / g_i.

G is symmetric, so energy is conserved. Where properties follow the temperature, each a is first
turned into one; see _operators/phonons/linearised_borders.py. The wall of a hole that passes heat
is a facet with one side, which answers as in walls.py.

What arrives is the cell's own value, raised in all directions alike by the rise of the band's
temperature up to the facet. A slope for each direction would leave a sliver with no hold on its own
outflow.
"""

import numpy as np

from pardist._compiler.lanes import Bundle, Lanes, greater, over_lanes, over_octants, signed
from pardist._compiler.machine_code import inline
from pardist._compiler.pointers import entries, row
from pardist._kernels.angle_sums import complete
from pardist._kernels.relax import zero
from pardist._kernels.tables import (
    FLOW,
    MEAN,
    PER_BAND,
    RISE,
    Coefficients,
    Facets,
    Forcing,
    Meters,
    Work,
)
from pardist._kernels.walls import exposed, more_emission, solid_angles


@inline
def onto_facet(
    exposure: Lanes, k: int, side: int, band: int, c: Coefficients, meters: Meters, facets: Facets
) -> Bundle:
    """Return the flux per kelvin with which each ordinate falls on a side, or zero."""
    flow = signed(zero(c), 1, 0, c.axes)
    for axis in range(len(c.axes)):
        scale = facets.normals[side, axis] * meters.conductance[facets.medium[side], band, axis]
        flow += signed(exposed(exposure, k, axis, c), scale, 1 << axis, c.axes)
    return greater(flow, zero(c))


@inline
def measure_side(
    f: np.ndarray, side: int, c: Coefficients, meters: Meters, facets: Facets, work: Work
) -> None:
    """Sum by band the flow onto a side, what falls on it, and the rise from its cell's centre."""
    medium = facets.medium[side]
    cell = row(f, facets.rows[side, 0], c.axes)
    exposure = entries(meters.exposure, medium)
    for band in range(work.arriving.shape[1]):
        flow = falling = rise = zero(c)
        for k in range(meters.band_starts[medium, band], meters.band_starts[medium, band + 1]):
            onto = onto_facet(exposure, k, side, band, c, meters, facets)
            flow += over_octants(onto, 0)
            falling += over_octants(onto * cell[k], 0)
            for axis in range(len(c.axes)):
                step = cell[k] - row(f, facets.rows[side, 1 + axis], c.axes)[k]
                weight = solid_angles(exposure, k, c) * facets.slopes[side, axis]
                rise += weight * over_octants(step, 0)
        work.on_facets[side, band * PER_BAND + FLOW] = over_lanes(flow)
        work.on_facets[side, band * PER_BAND + MEAN] = over_lanes(falling)
        work.on_facets[side, band * PER_BAND + RISE] = over_lanes(rise)


@inline
def link(facet: int, first: int, second: int, facets: Facets) -> float:
    """Return G between two bands. Those of a facet's first side come first."""
    total = 0.0
    for axis in range(facets.normals.shape[1]):
        along = facets.normals[facet, axis]
        total += along * along * facets.links[facets.law[facet], axis, first, second]
    return total


@inline
def growth(facet: int, n: int, bands: int, facets: Facets) -> float:
    """Return that of the heat capacity, in band n of both sides. Fourier's law sets no limit."""
    if not len(facets.growth):
        return 1.0
    side, band = side_of(facet, n, bands, facets), n % bands
    return facets.growth[side, band] if side < len(facets.growth) else np.inf


@inline
def side_of(facet: int, n: int, bands: int, facets: Facets) -> int:
    """Return the side that band n of both belongs to."""
    return facet + n // bands * len(facets.law)


@inline
def read_arrivals(
    facet: int, flying: int, linked: int, forcing: Forcing, facets: Facets, work: Work
) -> None:
    """Set the `levels` to each band's a, and the `fits` to the share of its links that it bears.

    Along a slanted normal, few directions may have a little less flow than the law counts on.
    """
    bands = work.arriving.shape[1]
    for n in range(flying):
        side, band = side_of(facet, n, bands, facets), n % bands
        flow = work.on_facets[side, band * PER_BAND + FLOW]
        mean = work.on_facets[side, band * PER_BAND + MEAN] / flow if flow > 0 else 0.0
        arrived = work.on_facets[side, band * PER_BAND + RISE] + mean
        offset = more_emission(facets.first_emission + side, band, forcing)
        work.levels[n] = arrived / growth(facet, n, bands, facets) - offset
        all_links = 0.0
        for other in range(linked):
            all_links += link(facet, n, other, facets)
        work.fits[n] = flow / all_links if flow < all_links else 1.0


@inline
def settle_contact(facet: int, forcing: Forcing, facets: Facets, work: Work) -> None:
    """Find the temperature of a facet between phonons and a cell that obeys Fourier's law."""
    bands = work.arriving.shape[1]
    beyond = forcing.emission[facets.first_emission + facet]
    pull, total = 0.0, 1.0
    for n in range(bands):
        weight = facets.resistance[facet] * work.fits[n] * link(facet, n, bands, facets)
        weight *= growth(facet, n, bands, facets)
        pull += weight * (work.levels[n] - beyond)
        total += weight
    work.levels[bands] = beyond + pull / total
    work.fits[bands] = 1.0


@inline
def cross_facet(facet: int, forcing: Forcing, facets: Facets, work: Work) -> None:
    """Turn what falls on a facet into the flux of each band, and into what that emits."""
    bands = work.arriving.shape[1]
    is_paired = facet + len(facets.law) < len(facets.medium) - len(facets.absorbed)
    flying = 2 * bands if is_paired else bands
    linked = 2 * bands if is_paired else bands + 1  # Fourier's law counts as one band
    read_arrivals(facet, flying, linked, forcing, facets, work)
    if not is_paired:
        settle_contact(facet, forcing, facets, work)
    for n in range(flying):
        side, band = side_of(facet, n, bands, facets), n % bands
        flux = 0.0
        for other in range(linked):
            fit = min(work.fits[n], work.fits[other])
            fit *= min(growth(facet, n, bands, facets), growth(facet, other, bands, facets))
            flux += fit * link(facet, n, other, facets) * (work.levels[other] - work.levels[n])
        flow = work.on_facets[side, band * PER_BAND + FLOW]
        arrived = work.levels[n] + more_emission(facets.first_emission + side, band, forcing)
        arrived *= growth(facet, n, bands, facets)
        work.on_facets[side, band * PER_BAND + MEAN] = arrived + (flux / flow if flow > 0 else 0.0)
        work.facet_flux[side, band] = flux


@inline
def answer_at_hole(wall: int, forcing: Forcing, facets: Facets, work: Work) -> float:
    """Do the same for a piece of a hole's wall, and return the flux of all its bands."""
    side = len(facets.medium) - len(facets.absorbed) + wall
    face, total = facets.first_emission + side, 0.0
    for band in range(work.arriving.shape[1]):
        flow = work.on_facets[side, band * PER_BAND + FLOW]
        mean = work.on_facets[side, band * PER_BAND + MEAN] / flow if flow > 0 else 0.0
        arrived = work.on_facets[side, band * PER_BAND + RISE] + mean
        emission = forcing.emission[face] + more_emission(face, band, forcing)
        gain = emission - facets.absorbed[wall] * arrived
        work.on_facets[side, band * PER_BAND + MEAN] = arrived + gain
        work.facet_flux[side, band] = flow * gain
        total += flow * gain
    return total


@inline
def close_facets(
    f: np.ndarray,
    samples: np.ndarray,
    step: int,
    forcing: Forcing,
    c: Coefficients,
    meters: Meters,
    facets: Facets,
    work: Work,
) -> None:
    """Leave what each side emits as its MEAN in `work`, and add up the power from holes."""
    sides = len(facets.medium)
    if sides:
        for side in range(sides):
            measure_side(f, side, c, meters, facets, work)
        complete((work.on_facets, work.cell_slots, 0, sides), work.groups)
        for facet in range(len(facets.law)):
            cross_facet(facet, forcing, facets, work)
        for wall in range(len(facets.absorbed)):
            flux = answer_at_hole(wall, forcing, facets, work)
            samples[step, 2 * len(c.axes)] += facets.wall_areas[wall] * flux
