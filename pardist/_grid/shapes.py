"""The place of a hole or a region, as a formula."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pardist._case import solids as sections
from pardist._case.domain import Hole, Shape
from pardist._case.formula import AXES, Node, apply, number
from pardist._case.regions import Region
from pardist._case.schema import Case, origin_of, refusal
from pardist._errors import Key
from pardist._grid.pictures import Picture
from pardist._grid.solids.copies import MOST_OVERLAPS, Copies
from pardist._grid.solids.files import INLINE, ShapeFault
from pardist._grid.solids.layouts import read_layer
from pardist._grid.solids.meshes import read_mesh
from pardist._grid.solids.polygons import Polygons
from pardist._grid.solids.simple import Ellipsoid, Slab
from pardist._grid.solids.solid import Solid, extent_of

Locator = Callable[[str], str | Path]  # finds a file, and lets the text of a stored one pass


class Placed(NamedTuple):
    """A hole or a region."""

    key: Key  # that tells where it lies
    inside: Node  # true or false
    extent: np.ndarray  # (end, axis): a box that holds it
    cuts_cells: bool  # or else takes whole ones
    gets_faces: bool = True  # on its flat edges
    is_of_grains: bool = False  # it only parts the grains of the region before it


def placed(case: Case, key: Key, section: Hole | Region, periodic: np.ndarray) -> Placed:
    """Make the formula of a shape, and refuse one that lies outside the domain."""
    size, place_key = np.array(case.domain.size), (*key, section.place_key)
    try:
        inside = _formula(case, section, size, periodic)
    except ShapeFault as fault:
        raise refusal(case, (*key, *fault.key), str(fault)) from None
    if section.image:
        is_dark = Picture.of(case, key, section).darker_than_half(size)
        is_shaded = apply("not", is_dark) if section.inside == "light" else is_dark
        inside = apply("and", is_shaded, inside)
    extent = extent_of(inside, len(size))
    if (extent[0] >= size).any() or (extent[1] <= 0).any():
        raise refusal(case, place_key, _on_lying_outside(section, extent, size))
    return Placed(place_key, inside, extent, section.surface == "smooth")


def _formula(case: Case, section: Shape, size: np.ndarray, periodic: np.ndarray) -> Node:
    def locate(file: str) -> str | Path:
        return file if file.startswith(INLINE) else origin_of(case).locate(file)

    parts = [section.where.tree] if section.where else []
    name = section.place_key
    if isinstance(solid := getattr(section, name), sections.SolidSection):
        try:
            parts += [each.as_formula() for each in _solids(solid, locate)]
        except ShapeFault as fault:
            raise ShapeFault((name, *fault.key), str(fault)) from None
    inside = apply("and", number(1), *parts) if parts else number(1)
    if section.copies and inside.variables:
        pitch, last = np.array(section.copies.pitch), np.array(section.copies.count) - 1
        steps = np.where(pitch < 0, -last, 0), np.where(pitch < 0, 0, last)
        copies = Copies(inside, np.where(pitch == 0, size, np.abs(pitch)), *steps, size)
        if copies.overlaps > MOST_OVERLAPS:
            message = f"up to {copies.overlaps:.0f} may overlap, over the limit of {MOST_OVERLAPS}"
            raise ShapeFault(("copies",), f"{message}; check the pitch and its unit")
        inside = copies.as_formula()
    if section.repeat and periodic.any() and inside.variables:
        periods = periodic.astype(int)
        inside = Copies(inside, size, -periods, periods, size).as_formula()
    return inside


@functools.singledispatch
def _solids(section: Any, locate: Locator) -> list[Solid]:
    """Return the solids that must all hold within a section's shape."""
    raise NotImplementedError(type(section))


@_solids.register
def _(box: sections.Box, locate: Locator) -> list[Solid]:
    return [slab for axis, name in enumerate(AXES) for slab in _between(axis, getattr(box, name))]


@_solids.register
def _(cylinder: sections.Cylinder, locate: Locator) -> list[Solid]:
    along = AXES.index(cylinder.axis)
    across = [axis for axis in range(3) if axis != along]
    return [Ellipsoid(across, cylinder.centre, cylinder.radius), *_between(along, cylinder.span)]


@_solids.register
def _(sphere: sections.Sphere, locate: Locator) -> list[Solid]:
    return [Ellipsoid([0, 1, 2], sphere.centre, [sphere.radius])]


@_solids.register
def _(polygon: sections.Polygon, locate: Locator) -> list[Solid]:
    import shapely

    area = shapely.Polygon(polygon.points)
    if not (area.is_valid and area.area):
        message = "do not enclose one area: the sides cross, or lie on one line. List them in order"
        raise ShapeFault(("points",), message)
    return [Polygons(area), *_between(2, polygon.z)]


@_solids.register
def _(gds: sections.Gds, locate: Locator) -> list[Solid]:
    return [
        read_layer(locate(gds.file), gds.layer, gds.cell, gds.shift or [0, 0]),
        *_between(2, gds.z),
    ]


@_solids.register
def _(stl: sections.Stl, locate: Locator) -> list[Solid]:
    return [read_mesh(locate(stl.file), stl.unit, stl.shift or [0, 0, 0])]


def _between(axis: int, ends: list[float] | None) -> list[Solid]:
    return [Slab(axis, ends)] if ends else []


def _on_lying_outside(section: Shape, extent: np.ndarray, size: np.ndarray) -> str:
    spans = [
        f"{name} from {low:.4g} to {high:.4g} m"
        for name, low, high in zip(AXES, *extent, strict=False)
        if np.isfinite(low)
    ]
    ends = ", ".join(f"{length:.4g}" for length in size)
    remedy = "Check its `shift` and its units" if section.gds or section.stl else "Check its units"
    extents = ", and ".join(spans)
    return f"lies outside the domain, which ends at ({ends}) m: it spans {extents}. {remedy}"
