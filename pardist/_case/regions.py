"""The sections on regions, their grains and their interfaces."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pardist._case import values as v
from pardist._case.domain import Shape
from pardist._case.material import Material
from pardist._case.material_values import Chances
from pardist._case.section import Section, SectionError, given

MAX_REGIONS = 100
MAX_GRAINS = 100_000
BASE = "base"  # the name of the material that fills what no region takes

_Point = Annotated[list[v.Position], Field(min_length=2, max_length=3)]


class Grains(Section):
    """The grains of a region, which all have one orientation. Give `count`, `points` or `image`."""

    count: Annotated[v.Count, Field(le=MAX_GRAINS)] | None = None
    """That many Voronoi grains, around points that are drawn evenly within the region."""
    seed: Annotated[int, Field(ge=0)] | None = None
    """Of those random points. Default: 0."""
    points: Annotated[list[_Point], Field(min_length=1, max_length=MAX_GRAINS)] | None = None
    """The points of Voronoi grains. In 3D, those with only x and y make columns."""
    image: v.FileName | None = None
    """A PNG or TIFF map, stretched over x and y. Each connected patch of one colour is a grain."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self._at_most_one("count", "points", "image")
        if not given(self, "count", "points", "image"):
            raise SectionError(("count",), "is missing; give a count, points or an image")
        if self.seed is not None and not self.count:
            raise SectionError(("seed",), "applies only to a count")
        return self


class Region(Shape):
    """The place of another material, or of grains. With neither, it only names a part."""

    name: v.Name | None = None
    """By which interfaces know it. Default: `region1`, `region2` and so on."""
    material: Material | None = None
    """With the keys of the base's. Grains are by default of the base's material."""
    grains: Grains | None = None
    surface: Annotated[Literal["smooth", "staircase"], v.ANY_CASE] = "smooth"
    """`smooth` cuts through cells. `staircase` takes the whole cells whose centres it holds."""

    def _whole_box_keys(self) -> list[str]:
        return given(self, "grains")


class Interface(Section):
    """How heat crosses between two materials or grains. With no law, by diffuse mismatch."""

    between: Annotated[list[v.Name], Field(min_length=2, max_length=2)]
    """The names of two regions, or of one and `base`. One name twice is its grain boundaries."""
    seamless: bool | None = None
    """One crystal goes on, with every phonon's band and direction."""
    resistance: v.Resistance | None = None
    """In series with the contact that they would have: seamless, if they are like crystals."""
    conductance: v.Conductance | None = None
    """The thermal boundary (Kapitza) conductance, as a measurement reads it."""
    measured_at: v.Frequency | None = None
    """The frequency of that measurement; at 0, it is the steady jump between the two bulks.
    Default: 100 MHz if a side is from `name` or `file`, or else 0."""
    transmission: Chances | None = None
    """The chance to cross from the first to the second: a number, a formula of omega (rad/s), or
    one value for each band. The way back follows from detailed balance."""

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        laws = "resistance", "conductance", "transmission"
        self._at_most_one(*laws, *(["seamless"] if self.seamless else []))
        if self.measured_at is not None and self.conductance is None:
            raise SectionError(("measured_at",), "applies only to a conductance")
        if isinstance(self.transmission, list) and not any(self.transmission):
            raise SectionError(
                ("transmission",), "lets nothing across; make a gap with a hole instead"
            )
        return self

    @property
    def key(self) -> str:
        """The key of its law; for diffuse mismatch, `between`."""
        if self.seamless:
            return "seamless"
        return given(self, "resistance", "conductance", "transmission", "between")[0]

    @property
    def pairs_bands(self) -> bool:
        """Whether it has a transmission for each band."""
        return isinstance(self.transmission, list) and len(self.transmission) > 1
