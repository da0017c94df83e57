"""Faces for the flat edges of shapes, so that few cells are cut and no film is lost."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pardist._case.formula import AXES, Node, evaluate
from pardist._grid.crossings import LOGIC, Lines, crossings
from pardist._grid.grading import Span
from pardist._grid.shapes import Placed
from pardist._grid.solids.solid import flat_edges
from pardist._grid.zones import Zones

_ON_A_FACE = 1e-8  # of a cell
_MOST_PLANES = 2000  # along an axis
_MOST_GROWTH, _ALWAYS_ALLOWED = 3, 200  # the cells along an axis that aligning may make, or add
_CROWDED = (0.0, 1 / 8, 1 / 2)  # of a cell: planes that lie nearer to others are left out, in turn
_LINKS_IN_A_CELL = 16  # on which the edges of formulas are sought
_MOST_SAMPLES = 1 << 14  # of a plane, at which a film is looked for

# It lays the faces of an axis with some more planes, or returns None if they are even.
Grading = Callable[[list[Span]], np.ndarray | None]


def aligned(
    faces: np.ndarray,
    grade: Grading,
    shapes: Sequence[Placed],
    axis: int,
    cell: np.ndarray,
    *,
    marches: bool,
) -> np.ndarray:
    """Return faces with the flat edges of solids among them, as far as that makes few more cells.

    Where the narrowest cell sets the time step, only a shape's own two edges may lie close.
    """
    size = faces[-1]
    by_shape = [np.unique(flat_edges(shape.inside, axis, cell)) for shape in shapes]
    by_shape = [planes[(planes > 0) & (planes < size)] for planes in by_shape]
    if _distance(np.concatenate([[], *by_shape]), faces).max(initial=0) <= _ON_A_FACE * cell[axis]:
        return faces
    most = max(_MOST_GROWTH * (len(faces) - 1), len(faces) - 1 + _ALWAYS_ALLOWED)
    for crowded in _CROWDED:
        planes = np.array([0, size])
        for of_shape in by_shape:
            from_others = max(crowded, _CROWDED[-1] if marches else 0) * cell[axis]
            apart = of_shape[_distance(of_shape, planes) > from_others]
            planes = np.union1d(planes, _thinned(apart, crowded * cell[axis]))
        if len(planes) <= min(most, _MOST_PLANES):
            graded = grade([Span(place, place, np.inf) for place in planes[1:-1].tolist()])
            if graded is not None and len(graded) - 1 <= most:
                return graded
    return faces


def onto_films(
    faces: list[np.ndarray], zones: Zones, is_fourier: np.ndarray, axis: int
) -> np.ndarray:
    """Move a face onto each flat film that obeys Fourier's law and lies within one cell.

    A cell can be cut by one of its surfaces, but not by both.
    """
    along, (regions, _) = faces[axis].copy(), zones.outlines()
    edges = np.unique(np.concatenate([[], *(_edges_of(shape, axis, faces) for shape in regions)]))
    margin = 1e-6 * np.diff(along).min()
    edges = edges[(edges > 0) & (edges < along[-1])]
    edges = edges[np.diff(edges, prepend=-np.inf) > margin]
    is_moved = np.zeros(len(along), bool)
    is_moved[[0, -1]] = True  # the sides stay
    for first, second in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
        below = np.searchsorted(along, first + margin) - 1
        if along[below] > first - margin or along[below + 1] < second + margin:
            continue
        if not _is_film(
            faces,
            zones,
            is_fourier,
            axis,
            (first - margin, (first + second) / 2, second + margin),
        ):
            continue
        moves = [
            (first - along[below], below, first),
            (along[below + 1] - second, below + 1, second),
        ]
        for _, face, place in sorted(move for move in moves if not is_moved[move[1]])[:1]:
            along[face] = place
            is_moved[face] = True
    return along


def _distance(places: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """Return how far each place lies from the nearest of some planes around it."""
    above = np.searchsorted(planes, places).clip(1, len(planes) - 1)
    return np.minimum(places - planes[above - 1], planes[above] - places)


def _thinned(planes: np.ndarray, least: float) -> np.ndarray:
    kept = planes[:1].tolist()
    for place in planes[1:].tolist():
        if place - kept[-1] > least:
            kept.append(place)
    return np.array(kept)


def _edges_of(shape: Placed, axis: int, faces: list[np.ndarray]) -> np.ndarray:
    """Return the places along an axis at which a shape has a flat edge across it."""
    if not shape.cuts_cells:
        return np.empty(0)
    count = len(faces[axis]) - 1
    start, way = np.zeros((2, len(faces), count))
    start[axis], way[axis] = faces[axis][:-1], np.diff(faces[axis])
    lines = Lines(start, way, _LINKS_IN_A_CELL, np.zeros(start.shape, int), ())
    edges = [flat_edges(shape.inside, axis, np.array([np.diff(along).max() for along in faces]))]
    for part in _flat_parts(shape.inside, AXES[axis]):
        line, place = crossings(part, lines)
        edges.append(start[axis, line] + way[axis, line] * place / _LINKS_IN_A_CELL)
    return np.concatenate(edges)


def _flat_parts(shape: Node, name: str) -> Iterator[Node]:
    if shape.variables == {name}:
        yield shape
    elif shape.kind in LOGIC:
        for part in shape.parts:
            yield from _flat_parts(part, name)


def _is_film(
    faces: list[np.ndarray],
    zones: Zones,
    is_fourier: np.ndarray,
    axis: int,
    planes: Sequence[float],
) -> bool:
    """Tell whether anywhere the middle one of three planes has a Fourier medium of its own."""
    most = round(_MOST_SAMPLES ** (1 / max(1, len(faces) - 1)))
    samples = [((along[1:] + along[:-1]) / 2)[:: 1 + len(along) // most] for along in faces]
    samples[axis] = np.array(planes)
    places = dict(zip(AXES, np.meshgrid(*samples, indexing="ij"), strict=False))
    medium = np.zeros(places["x"].shape, int)
    regions, media = zones.outlines()
    for number, shape in zip(media[1:], regions, strict=True):
        medium[np.broadcast_to(evaluate(shape.inside, places), medium.shape) != 0] = number
    before, middle, after = np.moveaxis(medium, axis, 0)
    return bool((is_fourier[middle] & (middle != before) & (middle != after)).any())
