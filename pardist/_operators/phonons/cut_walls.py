"""The walls of a block's cut cells: the tables of Cuts and Facets."""

import numpy as np

from pardist._compiler.arrays import aligned
from pardist._compiler.processor import WIDTH
from pardist._kernels.tables import Cuts, Facets, Stencils
from pardist._materials.composite import Composite
from pardist._operators.phonons.mesh import Mesh
from pardist._operators.phonons.rows import Ordinates
from pardist._physics.arithmetic import inverse
from pardist._physics.media import Medium
from pardist._physics.mirrors import mirror_modes, mode_count

_WALLS_AT_ONCE = 256  # bounds the memory of temporaries


def cut_table(mesh: Mesh, stencils: Stencils, media: list[Medium], ordinates: Ordinates) -> Cuts:
    geometry = mesh.geometry
    cells = stencils.centres[stencils.updates]
    update = np.flatnonzero(np.isin(cells, mesh.cut_cells))
    cells = cells[update]
    openings = mesh.shares[cells] / mesh.volumes[cells, None, None]
    widths = [w[i] for w, i in zip(geometry.widths, mesh.indices[:, cells], strict=True)]
    normals = -np.diff(openings)[..., 0] / np.transpose(widths)
    sides = np.flatnonzero(mesh.facet_rows[0] < mesh.size)
    by_row = np.argsort(cells)
    cut = by_row[np.searchsorted(cells, mesh.facet_rows[0, sides], sorter=by_row)]
    sides, cut = sides[np.argsort(cut, kind="stable")], np.sort(cut)
    side_openings = mesh.facets.area[sides] / (np.prod(widths, axis=0) * mesh.volumes[cells])[cut]
    np.subtract.at(normals, cut, (mesh.facets.normal[:, sides] * side_openings).T)
    holes, ghosts = (
        x[np.searchsorted(mesh.cut_cells, cells)] for x in (mesh.cut_holes, mesh.cut_ghosts)
    )
    specular = geometry.specularities(holes, mesh.medium[cells], media)
    specular *= normals.any(axis=1, keepdims=True)

    count = mode_count(geometry.dimensions) * bool(specular.any())
    band_modes, first_mode = np.zeros((len(media), ordinates.bands), int), np.full(len(cells), -1)
    parts = [np.empty((0, ordinates.octants * WIDTH))]
    for n, medium in enumerate(media):
        own = np.flatnonzero((mesh.medium[cells] == n) & specular.any(axis=1))
        if len(own):
            modes, band_modes[n, : len(medium.bands)] = _modes(normals[own], n, medium, ordinates)
            first_mode[own] = sum(map(len, parts)) + modes.shape[1] * np.arange(len(own))
            parts.append(modes.reshape(-1, modes.shape[2]))
    table = np.concatenate(parts, out=aligned(sum(map(len, parts)), parts[0].shape[1]))
    return Cuts(
        update=update,
        ghost=ghosts,
        openings=openings,
        normals=np.ascontiguousarray(normals),
        specular=specular,
        modes=table,
        first_mode=first_mode,
        band_modes=band_modes,
        mode_count=count,
        first_side=np.searchsorted(cut, np.arange(len(cells) + 1)),
        sides=sides,
        side_openings=side_openings,
    )


def facet_table(mesh: Mesh, composite: Composite, first_emission: int) -> Facets:
    geometry, count = mesh.geometry, len(mesh.facets.area) // 2
    flying, first, second = (
        mesh.facets[: mesh.facet_rows.shape[1]],
        mesh.facets[:count],
        mesh.facets[count:],
    )
    pairs, law = np.unique([first.medium, second.medium], axis=1, return_inverse=True)
    links = np.empty((pairs.shape[1], geometry.dimensions, *[2 * composite.most_bands] * 2))
    for n, axis in np.ndindex(links.shape[:2]):
        links[n, axis] = composite.links(int(pairs[0, n]), int(pairs[1, n]), axis)
    resistance, space = np.zeros(count), geometry.case.angles.space
    for n in np.unique(second.medium[second.depth > 0]):
        own, along = second.medium == n, composite.media[n].bulk_conductivities(space)
        resistance[own] = second.depth[own] / (
            along[: geometry.dimensions] @ second.normal[:, own] ** 2
        )
    rows, slopes, normals = (
        np.ascontiguousarray(x.T) for x in (mesh.facet_rows, flying.slopes, flying.normal)
    )
    medium = mesh.medium[mesh.facet_rows[0]].astype(int)
    laws = law.ravel(), links, resistance, np.empty((0, 0))
    return Facets(rows, slopes, normals, medium, *laws, first_emission)


def _modes(
    normals: np.ndarray, number: int, medium: Medium, ordinates: Ordinates
) -> tuple[np.ndarray, list[int]]:
    """Return mirrors' modes as (wall, Bundle and mode, value), and each band's offset in them."""
    directions, starts = ordinates.directions[number], ordinates.band_starts(number)
    velocity, count = medium.bands.velocity[:, : normals.shape[1]], mode_count(normals.shape[1])
    # To a band that is faster along some axis, a wall seems turned.
    stretches = np.maximum(velocity * inverse(velocity.max(axis=1, keepdims=True)), 1e-9)
    made: dict[tuple[float, ...], int] = {}
    parts, offsets = [np.empty((len(normals), 0, ordinates.octants * WIDTH))], []
    for band, (rule, stretch) in enumerate(zip(directions.rules, stretches, strict=True)):
        lanes = np.arange(starts[band] * WIDTH, starts[band + 1] * WIDTH) + ordinates.own.start
        own = np.minimum(lanes - directions.starts[band], len(rule) - 1)
        if (key := (id(rule), *stretch, *own)) not in made:
            made[key] = sum(part.shape[1] for part in parts)
            batches = np.split(
                normals * stretch, range(_WALLS_AT_ONCE, len(normals), _WALLS_AT_ONCE)
            )
            modes = np.concatenate([mirror_modes(some, rule)[..., own] for some in batches])
            bundles = modes.reshape(*modes.shape[:3], len(own) // WIDTH, WIDTH)
            parts.append(
                bundles.transpose(0, 3, 1, 2, 4).reshape(len(modes), -1, parts[0].shape[2])
            )
        offsets.append(made[key] - count * starts[band])
    return np.concatenate(parts, axis=1), offsets
