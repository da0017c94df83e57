"""Whether the grid shows the holes and regions that the case describes."""

import itertools

import numpy as np

from pardist._case.formula import Node, apply, number
from pardist._case.schema import origin_of, refusal
from pardist._errors import Key
from pardist._grid.geometry import Geometry
from pardist._grid.means import means, survey
from pardist._parallel.layout import Share
from pardist._physics.media import Medium
from pardist._scheme.mesh import Mesh

_MISFIT = 0.02  # of a region's volume
_TRACE = 1e-6  # of a cell
_MANY = 0.05  # of a medium's faces on interfaces


def check_fit(mesh: Mesh, share: Share, media: list[Medium]) -> list[str]:
    """Refuse what holds no cell, and return warnings of the rest. All ranks call it."""
    geometry, case, space, team = mesh.geometry, mesh.geometry.case, share.space, share.everyone
    for hole in np.flatnonzero(space.sum(mesh.cells_in_holes) == 0).tolist():
        message = "holds at no cell centre, or later holes cover it; widen it or refine the grid"
        raise team.shared(refusal(case, ("domain", "holes", hole, "where"), message))
    if space.sum(mesh.size) == 0:
        raise team.shared(refusal(case, ("domain", "holes"), "leave no material"))
    warnings = []
    for n, medium in enumerate(media if case.regions else []):
        key: Key = ("regions", n - 1, "where") if n else ("material",)
        is_own = mesh.medium[: mesh.size] == n
        with team.together():
            own = _survey_block(mesh, n)
        taken, true = space.sum(own[0])
        lost = min((cell for cell in space.allgather(own[1]) if cell), default=None)
        place = f"near {geometry.place(np.array(lost))}" if lost else ""
        if n and not space.sum(int(is_own.sum())):
            cause = (
                f"is thinner than the cells {place}"
                if lost
                else "is empty, or covered by later ones or holes"
            )
            raise team.shared(refusal(case, key, f"holds no cell: it {cause}. Use domain.refine"))
        if lost:
            text = f"has a part {place} that is thinner than the cells, and so is left out"
        elif abs(taken - true) > _MISFIT * true and n:
            text = f"takes whole cells, and so has {taken / true:.1%} of its true volume"
        elif not medium.is_fourier and (cell := _single_layer(mesh, share, is_own)):
            text = f"is one cell thick near {geometry.place(np.array(cell))}"
            text += ", but needs two to resist heat"
        else:
            continue
        warnings.append(
            origin_of(case).remark(key, f"{text}. Put faces on its edges with domain.refine")
        )
    return warnings


def _survey_block(mesh: Mesh, medium: int) -> tuple[np.ndarray, tuple[int, ...] | None]:
    """The volume that a medium takes and should have, and a cell in which it has been lost."""
    geometry, cells = mesh.geometry, mesh.indices
    cover, is_own = _cover(geometry, medium), mesh.medium[: mesh.size] == medium
    shares, _ = means(cover, geometry.boxes(cells), survey(cover, geometry.whole()))
    shares = np.where(np.isnan(shares), is_own, shares)
    touched = cells[:, (shares > _TRACE) & ~is_own]
    last = np.array(geometry.cells)[:, None] - 1
    for offset in itertools.product((-1, 0, 1), repeat=geometry.dimensions):
        beside = np.clip(geometry.wrap(touched + np.c_[[*offset]])[0], 0, last)
        touched = touched[:, geometry.region_at(beside) != medium]
    volumes = np.array([is_own, shares]) @ geometry.sizes(cells)
    return volumes, min(map(tuple, touched.T.tolist()), default=None)


def _cover(geometry: Geometry, medium: int) -> Node:
    places = [number(1), *(region.where.tree for region in geometry.case.regions)]
    return apply("and", number(1), places[medium], *(apply("not", p) for p in places[medium + 1 :]))


def _single_layer(mesh: Mesh, share: Share, is_own: np.ndarray) -> tuple[int, ...] | None:
    """A cell between an interface and another wall, if there are many: it can hold no gradient."""
    is_walled = np.zeros_like(mesh.at_interface)
    walls, inside = mesh.walls, mesh.walls.cell < mesh.size
    is_walled[walls.cell[inside], walls.axis[inside], walls.end[inside]] = True
    is_single = (is_walled.all(axis=2) & mesh.at_interface.any(axis=2)).any(axis=1) & is_own
    count, faces = share.space.sum(np.array([is_single.sum(), mesh.at_interface[is_own].sum()]))
    first = min(map(tuple, mesh.indices[:, is_single].T.tolist()), default=None)
    return min(filter(None, share.space.allgather(first))) if count > _MANY * faces else None
