"""The sections on shapes that need no formula."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pardist._case import values as v
from pardist._case.formula import AXES
from pardist._case.section import Section, SectionError, given
from pardist._errors import Key

MAX_COPIES = 1_000_000
MAX_CORNERS = 100_000  # of a polygon that is written out

Fault = tuple[Key, str]
_Ends = Annotated[list[v.Position], Field(min_length=2, max_length=2)]
_Point = Annotated[list[v.Position], Field(min_length=1, max_length=3), v.ONE_OR_MANY]


class SolidSection(Section):
    """A shape that needs no formula."""

    def faults(self, dimensions: int) -> Iterator[Fault]:
        """Tell why it does not fit a domain of so many dimensions."""
        yield from ()

    def _on_ends(self, key: str, axis: int, dimensions: int) -> Iterator[Fault]:
        if (ends := getattr(self, key)) is None:
            return
        if axis >= dimensions:
            yield (
                (key,),
                f"the domain is {dimensions}D and has no {AXES[axis]} axis; remove this key",
            )
        if ends[0] >= ends[1]:
            yield (key,), "needs its lower end first, and then a higher one"

    def _on_count(self, key: str, count: int) -> Iterator[Fault]:
        if (values := getattr(self, key)) is not None and len(values) != count:
            yield (key,), f"needs {count} value(s), not {len(values)}"


class Box(SolidSection):
    """A box with its edges along the axes. An axis that is left out is spanned whole."""

    x: _Ends | None = None
    """Its two ends along x."""
    y: _Ends | None = None
    """The same along y."""
    z: _Ends | None = None
    """The same along z."""

    def faults(self, dimensions: int) -> Iterator[Fault]:
        if not given(self, *AXES):
            yield (), "needs the two ends along x, y or z"
        for axis, name in enumerate(AXES):
            yield from self._on_ends(name, axis, dimensions)


class Cylinder(SolidSection):
    """A cylinder along an axis. In a 2D domain it is a disc."""

    centre: _Point
    """Its place along the two other axes, in the order x, y, z."""
    radius: Annotated[list[v.Length], Field(min_length=1, max_length=2), v.ONE_OR_MANY]
    """One value, or one along each of those axes."""
    axis: Annotated[Literal["x", "y", "z"], v.ANY_CASE] = "z"
    """The axis that it lies along."""
    span: _Ends | None = None
    """Its two ends along that axis. Default: the whole domain."""

    def faults(self, dimensions: int) -> Iterator[Fault]:
        if dimensions == 1:
            yield (), "needs a 2D or 3D domain; use a box"
        if dimensions == 2 and self.axis != "z":
            yield ("axis",), "must be z in a 2D domain; use a box for a strip"
        yield from self._on_count("centre", 2)
        yield from self._on_ends("span", AXES.index(self.axis), dimensions)


class Sphere(SolidSection):
    """A sphere, in a 3D domain."""

    centre: _Point
    """Its place along x, y and z."""
    radius: v.Length
    """Its radius."""

    def faults(self, dimensions: int) -> Iterator[Fault]:
        if dimensions < 3:
            yield (), "needs a 3D domain; a disc is a cylinder"
        yield from self._on_count("centre", 3)


class _Prism(SolidSection):
    """An outline in x and y."""

    z: _Ends | None = None
    """Its two ends along z. Default: the whole domain."""

    def faults(self, dimensions: int) -> Iterator[Fault]:
        if dimensions == 1:
            yield (), "needs a 2D or 3D domain; use a box"
        yield from self._on_ends("z", 2, dimensions)


class Polygon(_Prism):
    """A polygon in x and y, whose sides do not cross."""

    points: Annotated[list[_Ends], Field(min_length=3, max_length=MAX_CORNERS)]
    """Its corners in order, each as x and y."""


class Gds(_Prism):
    """One layer of a GDSII or OASIS file, with all that its cell refers to."""

    file: v.FileName
    """The layout."""
    layer: Annotated[
        list[Annotated[int, Field(ge=0, lt=2**32)]],
        Field(min_length=1, max_length=2),
        v.ONE_OR_MANY,
    ]
    """The layer and the datatype. With one number, all of that layer's datatypes count."""
    cell: v.Name | None = None
    """The cell to take. Default: the only top cell."""
    shift: _Point | None = None
    """What is added to the file's x and y."""

    def faults(self, dimensions: int) -> Iterator[Fault]:
        yield from super().faults(dimensions)
        yield from self._on_count("shift", 2)


class Stl(SolidSection):
    """The inside of a closed surface of triangles, in a 3D domain."""

    file: v.FileName
    """A binary or text STL file."""
    unit: v.LengthUnit
    """What 1 in the file stands for: a unit such as `nm`, or a length."""
    shift: _Point | None = None
    """What is added to the file's x, y and z."""

    def faults(self, dimensions: int) -> Iterator[Fault]:
        if dimensions < 3:
            yield (), "needs a 3D domain"
        yield from self._on_count("shift", 3)


class Copies(SolidSection):
    """A regular array of a shape, of which the shape itself is the first."""

    count: Annotated[list[v.Count], Field(min_length=1, max_length=3), v.ONE_OR_MANY]
    """How many there are along each axis."""
    pitch: _Point
    """How far each lies from the one before, along each axis."""

    @model_validator(mode="after")
    def _not_too_many(self) -> Self:
        if math.prod(self.count) > MAX_COPIES:
            message = f"makes {math.prod(self.count):.3g} copies, over the limit of {MAX_COPIES}"
            raise SectionError(("count",), message)
        return self

    def faults(self, dimensions: int) -> Iterator[Fault]:
        yield from self._on_count("count", dimensions)
        yield from self._on_count("pitch", dimensions)
        for name, count, pitch in zip(AXES, self.count, self.pitch, strict=False):
            if count > 1 and not pitch:
                yield ("pitch",), f"is 0 along {name}, so its {count} copies would coincide"
