"""The walls of a block's cut cells: the tables of Cuts and Facets."""

import numpy as np

from pardist._grid.boundary import OPEN
from pardist._grid.interface_areas import slants
from pardist._kernels.tables import Cuts, Facets, Stencils
from pardist._materials.composite import Composite
from pardist._operators.phonons.cut_mirrors import cut_mirrors
from pardist._operators.phonons.facets import FacetSides
from pardist._operators.phonons.mesh import Mesh
from pardist._operators.phonons.rows import Ordinates
from pardist._operators.phonons.wall_closures import WallClosures
from pardist._physics.media import Medium


def cut_table(
    mesh: Mesh,
    stencils: Stencils,
    media: list[Medium],
    ordinates: Ordinates,
    channels: list[np.ndarray | None],
) -> Cuts:
    updated = stencils.centres[stencils.updates]
    update = np.flatnonzero(np.isin(updated, mesh.cut_cells))
    cells = updated[update]
    widths = mesh.cell_widths(cells)
    openings = mesh.shares[cells] / mesh.volumes[cells, None, None]

    sides, cut_of_side = _facet_sides(mesh, cells)
    open_volumes = widths.prod(axis=0) * mesh.volumes[cells]
    side_openings = mesh.facets.area[sides] / open_volumes[cut_of_side]
    # The wall closes what the open faces and the facets leave of the cell's surface.
    normals = -np.diff(openings)[..., 0] / widths.T
    np.subtract.at(normals, cut_of_side, (mesh.facets.normal[:, sides] * side_openings).T)

    number = np.searchsorted(mesh.cut_cells, cells)
    holes = np.where(normals.any(axis=1), mesh.cut_holes[number], OPEN)
    mirrors = cut_mirrors(
        normals, holes, mesh.medium[cells], mesh.geometry.walls, media, ordinates, channels
    )
    return Cuts(
        update=update,
        ghost=mesh.cut_ghosts[number],
        openings=openings,
        normals=np.ascontiguousarray(normals),
        **mirrors._asdict(),
        most_modes=int(mirrors.mode_count.max(initial=0)),
        first_side=np.searchsorted(cut_of_side, np.arange(len(cells) + 1)),
        sides=sides,
        side_openings=side_openings,
    )


def facet_table(
    mesh: Mesh, composite: Composite, closures: WallClosures, *, counts: bool
) -> Facets:
    """Return the table of an angle group. Only the one that `counts` adds up the holes' power."""
    of_interfaces = mesh.facets[mesh.facets.hole < 0]
    axes, count = mesh.geometry.dimensions, len(of_interfaces.area) // 2
    first, second = of_interfaces[:count], of_interfaces[count:]
    pairs, law = np.unique([first.medium, second.medium], axis=1, return_inverse=True)
    bands_of_both = 2 * composite.most_bands
    links = np.empty((pairs.shape[1], axes, bands_of_both, bands_of_both))
    for n, axis in np.ndindex(links.shape[:2]):
        links[n, axis] = composite.links(int(pairs[0, n]), int(pairs[1, n]), axis)

    resistance = np.zeros(count)
    for medium in np.unique(second.medium[second.depth > 0]):
        bulk = composite.media[medium].bulk_conductivities(mesh.geometry.case.angles.space)
        sides = second[second.medium == medium]
        resistance[second.medium == medium] = sides.depth / (bulk[:axes] @ sides.normal**2)

    is_clear = composite.is_clear[first.medium, second.medium]
    of_clear = np.where(is_clear, np.cumsum(is_clear) - 1, -1)
    clear = np.concatenate([of_clear, of_clear[~mesh.geometry.is_fourier[second.medium]]])
    with_phonons = mesh.facets[: mesh.facet_rows.shape[1]]
    return Facets(
        rows=np.ascontiguousarray(mesh.facet_rows.T),
        slopes=np.ascontiguousarray(with_phonons.slopes.T),
        normals=np.ascontiguousarray(with_phonons.normal.T),
        medium=mesh.medium[mesh.facet_rows[0]].astype(int),
        law=law.ravel(),
        links=links,
        link_sums=links.sum(axis=3),
        resistance=resistance,
        series=composite.series[first.medium, second.medium] / _slants(mesh, first, second),
        clear=np.append(clear, np.full(len(closures.cut_walls.area), -1)),
        growth=np.empty((0, 0)),
        first_emission=len(closures.faces.cell),
        absorbed=closures.absorbed[len(closures.faces.cell) :],
        wall_areas=closures.cut_walls.area * counts,
    )


def _slants(mesh: Mesh, first: FacetSides, second: FacetSides) -> np.ndarray:
    """Return the share of its area that each facet stands for, which is less on a staircase."""
    shares, steps = np.ones(len(first.area)), first.is_step
    axis, end = np.divmod(first.way[steps], 2)
    lower, _ = mesh.geometry.wrap(
        np.where(end, first.indices[:, 0, steps], second.indices[:, 0, steps])
    )
    shares[steps] = slants(
        mesh.geometry, lower, axis, np.maximum(first.beyond, second.beyond)[steps]
    )
    return shares


def _facet_sides(mesh: Mesh, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the sides of facets that own cells have, and each one's place among `cells`."""
    sides = np.flatnonzero(mesh.facet_rows[0] < mesh.size)
    by_row = np.argsort(cells)
    places = by_row[np.searchsorted(cells, mesh.facet_rows[0, sides], sorter=by_row)]
    order = np.argsort(places, kind="stable")
    return sides[order], places[order]
