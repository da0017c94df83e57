"""The walls of a block's cut cells: the table of Cuts."""

import numpy as np

from pardist._physics.bands import inverse
from pardist._physics.media import Medium
from pardist._physics.mirrors import mirror_modes, mode_count
from pardist._scheme.mesh import Mesh
from pardist._scheme.rows import Ordinates, aligned
from pardist._scheme.tables import Cuts, Stencils

_WALLS_AT_ONCE = 256


def cut_table(mesh: Mesh, stencils: Stencils, media: list[Medium], ordinates: Ordinates) -> Cuts:
    geometry, quadrature = mesh.geometry, ordinates.quadrature
    cells = stencils.centres[stencils.updates]
    update = np.flatnonzero(np.isin(cells, mesh.cut_cells))
    cells = cells[update]
    openings = mesh.shares[cells] / mesh.volumes[cells, None, None]
    widths = [w[i] for w, i in zip(geometry.widths, mesh.indices[:, cells], strict=True)]
    normals = -np.diff(openings)[..., 0] / np.transpose(widths)
    holes, ghosts = (
        x[np.searchsorted(mesh.cut_cells, cells)] for x in (mesh.cut_holes, mesh.cut_ghosts)
    )
    specular = np.array([wall.specularity for wall in geometry.walls])[holes] * normals.any(axis=1)

    # To a band that is faster along some axis, a wall seems turned.
    count = mode_count(quadrature) * bool(specular.any())
    band_modes, first_mode = np.zeros((len(media), ordinates.bands), int), np.zeros(len(cells), int)
    seen = np.empty((0, geometry.dimensions))
    for n, medium in enumerate(media):
        velocity = medium.bands.velocity[:, : geometry.dimensions]
        stretches = np.maximum(velocity * inverse(velocity.max(axis=1, keepdims=True)), 1e-9)
        stretches, kind = np.unique(stretches, axis=0, return_inverse=True)
        own = np.flatnonzero((mesh.medium[cells] == n) & (specular > 0))
        band_modes[n, : len(kind)] = count * kind.ravel()
        first_mode[own] = count * (len(seen) + len(stretches) * np.arange(len(own)))
        seen = np.r_[seen, (normals[own, None] * stretches).reshape(-1, seen.shape[1])]
    one_band = Ordinates(1, quadrature, ordinates.own)
    modes = aligned(len(seen), count, one_band.width)
    for start in range(0, len(seen), _WALLS_AT_ONCE):
        some = slice(start, start + _WALLS_AT_ONCE)
        modes[some] = one_band.to_rows(
            mirror_modes(seen[some], quadrature)[..., None, ordinates.own]
        )
    modes = modes.reshape(-1, one_band.width)
    return Cuts(update, ghosts, openings, specular, modes, first_mode, band_modes, count)
