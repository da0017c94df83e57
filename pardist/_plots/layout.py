"""A case before it is solved: its grid, regions, holes and walls."""

import functools

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from pardist._case.fillings import region_names
from pardist._case.formula import AXES
from pardist._case.regions import BASE
from pardist._case.section import given
from pardist._grid.geometry import Geometry
from pardist._plots.outlines import HOLE_COLOUR, steps
from pardist._plots.style import Units, in_row, literal, styled
from pardist._plots.zoom import refined_windows, windows

_SAMPLES = 500  # along each side, at which shapes are drawn
_MOST_LINES = 150  # of the grid along an axis; more would hide the rest
_FILLS = ["#fdf3d7", "#cfe6f5", "#d5efdc", "#f6d9e8", "#e5ddf5", "#fbe0c8"]
Spans = list[tuple[float, float]]


@styled
def draw_layout(geometry: Geometry) -> Figure:
    """Draw the box; in 2D also its refined part, and in 3D three planes through its fine cells."""
    whole, keys = windows(geometry.faces, None), dict[str, Patch | Line2D]()
    views = [([0, 1][: geometry.dimensions], whole)]
    if geometry.dimensions == 3:
        views = [(axes, whole) for axes in ([0, 1], [0, 2], [1, 2])]
    elif (fine := refined_windows(geometry.faces)) and np.prod(
        np.ptp(fine, axis=1) / geometry.size
    ) < 0.25:
        views.append((views[0][0], fine))
    figure = in_row([functools.partial(_draw, geometry, keys, *view) for view in views])
    figure.legend(
        keys.values(), keys, loc="outside lower center", ncols=min(len(keys), 2 + len(views))
    )
    return figure


def _draw(
    geometry: Geometry, keys: dict[str, Patch | Line2D], axes: list[int], spans: Spans, ax: Axes
) -> None:
    material = geometry.case.material
    is_gray = not given(material, "name", "file", "bands", "conductivity")
    units = Units(
        {key: getattr(material, key) or is_gray for key in ("heat_capacity", "group_velocity")}
    )
    factor, labels = zip(
        *(units.scale(f"${AXES[a]}$", "m", max(spans[b][1] for b in axes)) for a in axes),
        strict=True,
    )
    edges = [np.linspace(*spans[axis], _SAMPLES + 1) for axis in axes]
    sites = np.tile(np.c_[_finest(geometry)], _SAMPLES ** len(axes))
    sites[axes] = np.reshape(
        np.meshgrid(*((e[1:] + e[:-1]) / 2 for e in edges), indexing="ij"), (len(axes), -1)
    )
    cells = _cells_at(geometry, sites)
    zone = geometry.zone_beneath(cells, sites)
    region = geometry.region_at(cells, sites, zone)
    hole = geometry.walls.at(cells, None, sites)
    region[hole >= 0] = -1
    names = ["hole", BASE, *map(literal, region_names(geometry.case.regions))]
    fills = [HOLE_COLOUR, *np.resize(_FILLS, len(names) - 1)]
    keys |= {names[n + 1]: Patch(color=fills[n + 1]) for n in np.unique(region)[:8]}
    x, y = edges[0] / factor[0], edges[1] / factor[0] if axes[1:] else np.array([0, 1])
    ax.pcolormesh(
        x,
        y,
        region.reshape(_SAMPLES, -1).T,
        cmap=ListedColormap(fills),
        vmin=-1.5,
        vmax=len(names) - 1.5,
        rasterized=True,
    )
    for axis, lines in zip(axes, (ax.axvline, ax.axhline), strict=False):
        faces = geometry.faces[axis]
        faces = faces[(faces >= spans[axis][0]) & (faces <= spans[axis][1])]
        for face in faces if len(faces) <= _MOST_LINES else ():
            lines(face / factor[0], color="0.45", linewidth=0.25)
    if geometry.zones.grains:
        grain = geometry.grain_at(sites, geometry.zones.medium[np.where(hole < 0, zone, -1)])
        edges_of_grains = steps(grain.reshape(_SAMPLES, -1), x, y)
        ax.add_collection(LineCollection(edges_of_grains, colors="0.2", linewidths=0.6))
    _draw_hole_walls(geometry, keys, hole.reshape(_SAMPLES, -1).T, x, y, ax)
    _draw_walls(geometry, keys, axes, spans, ax, factor[0])
    ax.set(xlabel=labels[0], xlim=x[[0, -1]], ylim=y[[0, -1]])
    if axes[1:]:
        ax.set(ylabel=labels[1], aspect="equal" if 1 / 6 < np.ptp(x) / np.ptp(y) < 6 else "auto")
    else:
        ax.set(yticks=[], box_aspect=0.25)


def _draw_hole_walls(
    geometry: Geometry,
    keys: dict[str, Patch | Line2D],
    hole: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    ax: Axes,
) -> None:
    """Outline the holes that pass heat, given the hole in each (y, x) pixel between some edges."""
    looks = {
        n: geometry.walls[n].law.look for n in np.unique(hole[geometry.walls.is_active_hole[hole]])
    }
    for label, colour in set(looks.values()):
        inside = np.isin(hole, [n for n, look in looks.items() if look == (label, colour)])
        pixels = np.broadcast_to(inside, (_SAMPLES, _SAMPLES))  # a 1D domain has one row
        ax.contour(pixels, [0.5], colors=colour, extent=(x[0], x[-1], y[0], y[-1]))
        keys[label] = Line2D([], [], color=colour, linewidth=3)


def _draw_walls(
    geometry: Geometry,
    keys: dict[str, Patch | Line2D],
    axes: list[int],
    spans: Spans,
    ax: Axes,
    factor: float,
) -> None:
    for n, end in np.ndindex(len(axes), 2):
        axis, side = axes[n], 2 * axes[n] + end
        if spans[axis][end] != end * geometry.size[axis]:
            continue
        sites = np.tile(np.c_[_finest(geometry)], _SAMPLES)
        for other in set(axes) - {axis}:
            sites[other] = np.linspace(*spans[other], _SAMPLES)
        sites[axis] = spans[axis][end]
        points = geometry.points(_cells_at(geometry, sites), side, sites)
        labels, colours = np.empty(_SAMPLES, object), {}
        for condition in geometry.case.boundaries.of(geometry.sides[side]):
            holds = points.values(condition.where.tree) != 0 if condition.where else slice(None)
            label, colour = condition.law.look
            colours[label] = colour
            labels[holds] = label
        x, y = (
            sites[axes] / factor if axes[1:] else (sites[0] / factor, np.linspace(0, 1, _SAMPLES))
        )
        for label in dict.fromkeys(labels):
            shown = np.where(labels == label, x, np.nan)
            (keys[label],) = ax.plot(
                shown, y, color=colours[label], linewidth=3, clip_on=False, zorder=4
            )


def _finest(geometry: Geometry) -> np.ndarray:
    """Return the centre of the narrowest cells, or of the box along an even axis."""
    places = [np.flatnonzero(widths <= 1.001 * widths.min()) for widths in geometry.widths]
    return np.array([geometry.centres(a)[own[len(own) // 2]] for a, own in enumerate(places)])


def _cells_at(geometry: Geometry, sites: np.ndarray) -> np.ndarray:
    pairs = zip(geometry.faces, sites, strict=True)
    return np.array([np.searchsorted(faces[1:-1], along, "right") for faces, along in pairs])
