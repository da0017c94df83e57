"""What phonons ask of the cells at holes and interfaces."""

from collections.abc import Iterator

import numpy as np

from pardist._operators.phonons.mesh import Mesh
from pardist._parallel.layout import Subdomain
from pardist._physics.arithmetic import inverse
from pardist._physics.media import Medium

_DRAG = 0.02  # of the flow: less is let pass
_TRACE = 1e-6  # of a face
_HEAVIER = 0.01  # the excess of heat capacity that is let pass
_SLANT_DRAG = 0.27  # times width^2 / (viscous free path * channel): measured on tilted films
_MANY = 0.05  # of a medium's faces on interfaces


def cut_cell_warnings(mesh: Mesh, subdomain: Subdomain, media: list[Medium]) -> Iterator[str]:
    geometry, cells, total = mesh.geometry, mesh.cut_cells, subdomain.space.sum
    sizes = geometry.sizes(mesh.indices)
    volumes = sizes * mesh.volumes
    excess = total(float(volumes @ (1 / mesh.paces))) / total(float(volumes.sum())) - 1
    if geometry.kind.is_transient and excess > _HEAVIER:
        yield f"cut so many cells that the heat capacity is {excess:.1%} too high. Refine the grid"
    widths = np.array([w[i] for w, i in zip(geometry.widths, mesh.indices[:, cells], strict=True)])
    closing = np.abs(np.diff(mesh.shares[cells])[..., 0].T)
    areas = np.linalg.norm(closing / widths, axis=0) * sizes[cells]
    areas *= (closing > _TRACE).sum(axis=0) > 1  # only slanted walls count
    spans = (widths * (closing > _TRACE)).max(axis=0, initial=0)
    for n, medium in enumerate(media):
        bands, is_own = medium.bands, mesh.medium[: mesh.size] == n
        area, squares = total(np.array([areas, areas * spans**2]) @ is_own[cells])
        volume = total(float(volumes @ is_own))
        if not area or not bands.normal_rate.any():
            continue
        flows, lifetime = bands.capacity * bands.speed, inverse(bands.rate)
        viscous_path = np.average(bands.speed * bands.normal_rate * lifetime**2, weights=flows)
        conductivity = bands.conductivity("sphere")
        drifting = 1 - flows @ (bands.speed * lifetime) / 3 / conductivity
        layer_squared = viscous_path * 3 * conductivity / flows.sum() / 5  # Gurzhi's length
        drag = _SLANT_DRAG * drifting * squares / (2 * volume * viscous_path)
        if drag > _DRAG and 4 * layer_squared > squares / area:
            yield (
                f"have slanted walls in cells of {(squares / area) ** 0.5 / viscous_path:.2g} "
                f"normal free paths, which slow the flow by roughly {drag / (1 + drag):.0%}. "
                "Refine the grid: the error falls as the square of the cells' width"
            )


def single_layer(mesh: Mesh, subdomain: Subdomain, is_own: np.ndarray) -> tuple[int, ...] | None:
    """Find a cell between an interface and another wall, if many are: it can hold no gradient."""
    is_walled = np.zeros_like(mesh.meets_other)
    walls, inside = mesh.walls, mesh.walls.cell < mesh.size
    is_walled[walls.cell[inside], walls.axis[inside], walls.end[inside]] = True
    is_single = np.any(is_walled.all(axis=2) & mesh.meets_other.any(axis=2), axis=1) & is_own
    count, faces = subdomain.space.sum(np.array([is_single.sum(), mesh.meets_other[is_own].sum()]))
    first = min(map(tuple, mesh.indices[:, is_single].T.tolist()), default=None)
    return min(filter(None, subdomain.space.allgather(first))) if count > _MANY * faces else None
