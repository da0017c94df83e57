"""Whether the grid shows the holes and regions that the case describes."""

import itertools
from collections.abc import Iterator

import numpy as np

from pardist._case.expressions import Expression
from pardist._case.formula import Node
from pardist._case.heating import written_terms
from pardist._case.schema import Case, origin_of, refusal
from pardist._errors import Key
from pardist._grid.films import narrow_gaps
from pardist._grid.misfits import Misfits, skews
from pardist._grid.open_fractions import LINKS
from pardist._operators.body import Body
from pardist._operators.records import BEYOND_ANY_GRID

_MISFIT = 0.02  # of a region's volume
_PARTLY_UNSEEN, _MOSTLY_UNSEEN = 0.1, 0.3  # of a hole's surface
_NECK = 1.5  # faces: the surface that is lost where two walls run through one cell
_CONTRAST = 3  # of conductivities, from which corners and spilt sources are warned of
_ASKEW = 0.4  # of the flux at an interface: conductivities that differ twofold stay below it
_LEAST_GRAIN = 4  # cells across

Cell = tuple[int, ...]


def check_shapes(body: Body) -> list[str]:
    """Refuse what holds no cell, and return warnings of the rest. All ranks call it."""
    case, subdomain = body.geometry.case, body.subdomain
    remarks = [remark for n in range(len(body.geometry.holes)) for remark in _on_hole(body, n)]
    if subdomain.space.sum(body.cells.size) == 0:
        raise subdomain.everyone.shared(refusal(case, ("domain", "holes"), "leave no material"))
    for block in body.blocks:
        remarks += block.shape_warnings()
    if body.geometry.regions:
        remarks += _on_regions(body)
    return [origin_of(case).remark(key, text) for key, text in remarks]


def _on_regions(body: Body) -> Iterator[tuple[Key, str]]:
    geometry, case, space = body.geometry, body.geometry.case, body.subdomain.space
    bulk = np.array([medium.bulk_conductivities(case.angles.space) for medium in body.media])
    conductivities = bulk[:, : geometry.dimensions].mean(axis=1)
    with body.subdomain.everyone.together():
        cells, parts = body.cells.own
        misfits = Misfits(geometry, cells, parts)
        is_poorer = _CONTRAST * conductivities[:, None] < conductivities
        spilt = [
            cell for source in _free_sources(case) for cell in misfits.spilt(source, is_poorer)
        ]
        lost = misfits.lost()
        gaps = misfits.gaps(conductivities, _CONTRAST)
        shared = np.flatnonzero(parts.is_shared)
        gaps += narrow_gaps(
            geometry, cells[:, shared], parts.medium[shared], parts[shared], is_poorer
        )
        askew = cells[:, skews(geometry, cells, parts, bulk[:, : geometry.dimensions]) > _ASKEW]
        corners = _corners(body, conductivities)
    for medium, (taken, true) in enumerate(space.sum(misfits.volumes)):
        lost_place = _near_first(body, [lost[medium]] if medium in lost else [])
        yield from _on_medium(body, medium, taken, true, lost_place)
    for medium, grains in geometry.zones.grains.items():
        yield from _on_grains(body, medium, grains.count)
    if place := _near_first(body, gaps):
        yield (
            ("regions",),
            f"leave a gap or a shell {place} that is narrower than a cell, and so has the wrong "
            "resistance. Refine the grid there, until its cells are narrower than that",
        )
    if place := _near_first(body, [tuple(cell) for cell in askew.T.tolist()]):
        yield (
            ("regions",),
            f"have a slanted edge {place} in a material that conducts unevenly along the axes. The "
            "error there falls only as the cells' width, and may be tens of percent. Check it with "
            "`pardist converge`",
        )
    if place := _near_first(body, spilt):
        yield (
            ("source",),
            f"spills into a whole cell of a much poorer conductor {place}, which may then be far "
            "too hot. Put faces on the edge there with domain.refine",
        )
    if place := _near_first(body, corners):
        yield (
            ("regions",),
            f"meet in a corner {place}. Heat crowds through that point, {BEYOND_ANY_GRID}, so the "
            "result may be off by tens of percent. Give the contact its true width, or a gap",
        )


def _free_sources(case: Case) -> Iterator[Node]:
    """Yield the formulas of the source's terms that no region confines."""
    for term in written_terms(("source",), case.source).values():
        if isinstance(term, Expression):
            yield term.tree
        elif term.value and not term.within:
            yield term.value.tree


def _on_medium(
    body: Body, medium: int, volume: float, true_volume: float, lost_place: str
) -> Iterator[tuple[Key, str]]:
    """Check how the grid shows one region, or the material around the regions."""
    is_region = medium > 0
    key: Key = body.geometry.zones.first_shape(medium).key if is_region else ("material",)
    if is_region and not body.subdomain.space.any(body.cells.medium == medium):
        cause = "is empty, or covered by later ones or holes"
        if lost_place:
            cause = f"is thinner than the cells {lost_place}"
        message = f"holds no cell: it {cause}. Use domain.refine"
        raise body.subdomain.everyone.shared(refusal(body.geometry.case, key, message))
    if lost_place:
        text = f"has a part {lost_place} that is thinner than the cells, and so is left out"
    elif is_region and abs(volume - true_volume) > _MISFIT * true_volume:
        text = f"takes whole cells, and so has {volume / true_volume:.1%} of its true volume"
    elif medium in body.geometry.zones.grains:  # whose own check is on their width
        return
    elif thin := [cell for block in body.blocks if (cell := block.single_layer(medium))]:
        place = body.geometry.place(np.array(thin[0]))
        text = f"is one cell thick near {place}, but needs two to resist heat"
    else:
        return
    yield key, f"{text}. Put faces on its edges with domain.refine"


def _on_grains(body: Body, medium: int, count: int) -> Iterator[tuple[Key, str]]:
    """Check that the grains which a medium's cells show are wide enough for their boundaries."""
    geometry, cells = body.geometry, body.cells
    _, parts = cells.at(np.flatnonzero(cells.is_shown & (cells.medium == medium)))
    shown = geometry.zones.grains[medium].at(parts.site.T)
    sizes = body.subdomain.space.sum(np.bincount(shown, minlength=count))
    across = np.average(sizes, weights=sizes) ** (1 / geometry.dimensions)
    if across < _LEAST_GRAIN:
        yield (
            (*geometry.zones.first_shape(medium).key[:2], "grains"),
            f"are only {across:.1f} cells across, so some of their boundaries are lost. Refine "
            f"the grid to {_LEAST_GRAIN} or more, or use the material's `grain_size`",
        )


def _near_first(body: Body, cells: list[Cell]) -> str:
    """Say where the first of all ranks' cells lies, or nothing if they have none."""
    first = min(itertools.chain(*body.subdomain.space.allgather(cells)), default=None)
    return f"near {body.geometry.place(np.array(first))}" if first else ""


def _on_hole(body: Body, hole: int) -> Iterator[tuple[Key, str]]:
    """Check for a surface that turns back within a cell, which one flat wall cannot follow."""
    geometry, space = body.geometry, body.subdomain.space
    section = geometry.case.domain.holes[hole]
    key = geometry.placed_holes[hole].key
    cells, left = body.blocks[0].in_holes
    cells, left = cells[:, left.hole == hole], left[left.hole == hole]
    seen = np.abs(np.diff(left.faces)[..., 0])
    missed = np.maximum(left.outline - seen - 1 / LINKS[geometry.dimensions], 0).sum(axis=1)
    unseen = space.sum(float(missed.sum()))
    surface = space.sum(float(left.outline.sum()))
    dropped = space.sum(float(left.dropped.sum()))
    taken = space.sum(float((1 - left.volume).sum()))

    def worst(values: np.ndarray) -> tuple[float, str]:
        by_cell = zip(values.round(6).tolist(), cells.T.tolist(), strict=True)
        value, cell = max(space.allgather(max(by_cell, default=(0, []))))
        return value, f"near {geometry.place(np.array(cell))}"

    def refused(message: str) -> Exception:
        return body.subdomain.everyone.shared(refusal(geometry.case, key, message))

    if not space.sum(len(missed)):
        cause = "at no cell centre" if section.surface == "staircase" else "nowhere on the grid"
        raise refused(f"holds {cause}, or later holes cover it; widen it or refine the grid")
    most_missed, place = worst(missed)
    refine = "Refine the grid there"
    if unseen > _MOSTLY_UNSEEN * surface:
        raise refused(
            f"is finer than the cells {place}, or leaves strips that are: {unseen / surface:.0%} "
            f"of its surface would be lost. {refine}, or use 'surface: staircase'"
        )
    if most_missed > _NECK or unseen > _PARTLY_UNSEEN * surface:
        yield key, f"has a part that is finer than the cells {place}, and is smoothed. {refine}"
    if dropped > _PARTLY_UNSEEN * taken:
        _, place = worst(left.dropped)
        yield key, f"is thinner than the cells {place}, and is widened. {refine}"


def _corners(body: Body, conductivities: np.ndarray) -> list[Cell]:
    """Find a point where two good conductors touch between two poor ones, as on a chessboard.

    Phonons whose free paths span a cell do not feel such a point.
    """
    geometry, axes = body.geometry, body.geometry.dimensions
    diffuses = [medium.diffuses_across(geometry.narrowest.min()) for medium in body.media]
    by_medium = np.where(diffuses, conductivities, np.nan)
    # The rank's box, with one more layer at each upper end.
    ranges = [np.arange(part.start, part.stop + 1) for part in body.subdomain.cells]
    cells, _ = geometry.wrap(np.reshape(np.meshgrid(*ranges, indexing="ij"), (axes, -1)))
    cells = np.minimum(cells, np.array(geometry.cells)[:, None] - 1)
    box = np.append(by_medium, np.nan)[geometry.medium_at(cells)]
    box = box.reshape([len(indices) for indices in ranges])
    first_cell = [indices[0] for indices in ranges]

    def moved(plane: Cell, steps: Cell) -> np.ndarray:
        return np.roll(box, np.negative(steps), plane)[(slice(-1),) * axes]

    corners = []
    for plane in itertools.combinations(range(axes), 2):
        rising = np.array([moved(plane, (0, 0)), moved(plane, (1, 1))])
        falling = np.array([moved(plane, (0, 1)), moved(plane, (1, 0))])
        is_corner = rising.min(axis=0) > _CONTRAST * falling.max(axis=0)
        is_corner |= falling.min(axis=0) > _CONTRAST * rising.max(axis=0)
        corners += (np.argwhere(is_corner)[:1] + first_cell).tolist()
    return [tuple(cell) for cell in corners]
