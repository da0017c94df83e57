"""The section on the box and its grid."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from pardist._case import values as v
from pardist._case.section import Misfit, Section


class Hole(Section):
    """A region cut out of the box. Its walls are adiabatic."""

    where: v.Place
    """True at the centre of every cell that is cut out."""
    specularity: v.Fraction = 0.0
    """From 0 (diffuse) to 1 (mirror)."""


class Domain(Section):
    """The box, which starts at the origin, and its uniform grid."""

    size: Annotated[list[v.Length], Field(min_length=1, max_length=3), v.ONE_OR_MANY]
    """One to three lengths, x first."""
    cells: Annotated[list[v.Count], v.ONE_OR_MANY]
    """The number of cells along each axis."""
    reference_length: v.Length | None = None
    """The length in the Knudsen numbers. Default: the first size."""
    holes: Annotated[list[Hole], v.ONE_OR_MANY] = Field(default_factory=list)
    """Regions to cut out. Where two overlap, the later one wins."""

    @model_validator(mode="after")
    def _one_count_per_length(self) -> Self:
        if len(self.cells) != len(self.size):
            raise Misfit(
                ("cells",),
                f"has {len(self.cells)} value(s) but size has {len(self.size)}; "
                "give one of each per axis, and write decimals with a point",
            )
        return self

    @property
    def length(self) -> float:
        return self.reference_length or self.size[0]
