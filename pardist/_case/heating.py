"""The sections on heating: a `source`, and the `flux` of a wall.

Each is a formula, a section with further keys, or a list of those, which adds up.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, model_validator

from pardist._case import values as v
from pardist._case.expressions import Expression
from pardist._case.section import Section, SectionError, given
from pardist._errors import Key

MAX_TERMS = 100
FORMULA, SECTION, LIST = "<formula>", "<section>", "<list>"  # tags, which messages leave out


class Heater(Section):
    """What a source and a flux share."""

    value: Any = None
    file: v.FileName | None = None
    """A heat map: a table, an `.npz` file or a mesh."""
    within: v.Name | None = None
    """The region to which the heat is confined, or `base`."""
    power: v.Power | None = None
    """The total, to which the heat is scaled; per unit of any unused axes. Alone, it is even."""
    factor: v.Factor | None = None
    """Multiplies the heat, after `power` has scaled it."""
    column: v.Name | None = None
    """The name of the file's values, if it has several."""
    unit: v.LengthUnit | None = None
    """Of the file's coordinates, if it states none. Default: m."""
    value_unit: v.Name | None = None
    """Of the file's values, if it states none. Default: that of `value`."""
    shift: Annotated[list[v.Position], Field(max_length=3), v.ONE_OR_MANY] | None = None
    """Added to the file's x, y and z."""

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        self._at_most_one("value", "file")
        if not given(self, "value", "file", "power"):
            raise SectionError(("power",), "is missing; give a power, a value or a file")
        if not self.file:
            for key in given(self, "column", "unit", "value_unit", "shift"):
                raise SectionError((key,), "applies only to a file")
        if self.value and "t" in self.value.variables:
            raise SectionError(("value",), "cannot depend on t; put that part into `factor`")
        return self


class Source(Heater):
    """One term of a source. Give a `value`, a `file`, or a `power` alone."""

    value: v.PowerDensity | None = None
    """The heating per volume."""


class Flux(Heater):
    """One term of a wall's flux. Give a `value`, a `file`, or a `power` alone."""

    value: v.HeatFlux | None = None
    """The heating per area."""


def _tag(written: Any) -> str:
    if isinstance(written, list | tuple):
        return LIST
    return SECTION if isinstance(written, Mapping | Section) else FORMULA


_Source = Annotated[v.PowerDensity, Tag(FORMULA)] | Annotated[Source, Tag(SECTION)]
_Flux = Annotated[v.HeatFlux, Tag(FORMULA)] | Annotated[Flux, Tag(SECTION)]
_SOME = Field(min_length=1, max_length=MAX_TERMS)
Sources = Annotated[
    _Source | Annotated[list[Annotated[_Source, Discriminator(_tag)]], _SOME, Tag(LIST)],
    Discriminator(_tag),
]
Fluxes = Annotated[
    _Flux | Annotated[list[Annotated[_Flux, Discriminator(_tag)]], _SOME, Tag(LIST)],
    Discriminator(_tag),
]


def written_terms(key: Key, heating: Any) -> dict[Key, Expression | Heater]:
    """Return the terms of the source or the flux at a key, each by its own key."""
    if isinstance(heating, list):
        return {(*key, index): term for index, term in enumerate(heating)}
    return {} if heating is None else {key: heating}
