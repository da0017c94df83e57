"""The directions of a case: given alike for all bands, recorded, or chosen band by band."""

import itertools
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pardist._case.schema import origin_of
from pardist._case.settings import BandAngles, are_chosen
from pardist._grid.geometry import Geometry
from pardist._materials.like_crystals import families
from pardist._physics.direction_counts import FEWEST, choose
from pardist._physics.flights import Flights, Surroundings
from pardist._physics.media import Medium
from pardist._physics.quadrature import Directions, quadrature
from pardist._physics.rings import ring_rule

_VISCOUS_RATES, _VISCOUS_SHARE = 3, 0.01  # normal over resistive, and the part in the viscosity


class DirectionChoice:
    """The directions of each medium, and the rules that they were made by.

    Attributes:
        directions: Of each medium that has any, by its number.
        rules: What a result records of them, for all bands in turn; none if they are given.
    """

    def __init__(
        self,
        geometry: Geometry,
        written: list[Medium],
        around: Callable[..., Surroundings],
        warnings: list[str],
    ) -> None:
        case, dimensions = geometry.case, geometry.dimensions
        angles = case.angles
        self._geometry = geometry
        self._written = written
        self._around = around
        self._families = families(case, written)
        counts = [len(medium.bands) if medium.has_flights else 1 for medium in written]
        flying = [n for n, medium in enumerate(written) if medium.has_flights]
        self.rules: list[BandAngles] | None = None
        if not are_chosen(angles):
            given = quadrature(angles, dimensions)
            self.directions = {n: Directions([given] * counts[n]) for n in flying}
            return
        self.rules = angles.bands
        if self.rules is not None and len(self.rules) != sum(counts):
            message = (
                f"is not used, as the case has {sum(counts)} band(s) and not {len(self.rules)}"
            )
            warnings.append(origin_of(case).remark(("angles", "bands"), message))
            self.rules = None
        self.rules = self.rules or [r for n in range(len(written)) for r in self.for_medium(n)]
        rules = [self.rules[a:b] for a, b in itertools.pairwise([0, *np.cumsum(counts)])]
        for family in self._families:
            by_band = zip(*(rules[n] for n in family), strict=True)
            most = [max(each, key=lambda rule: rule.directions) for each in by_band]
            rules = [most if n in family else before for n, before in enumerate(rules)]
        self.rules = [rule for of_medium in rules for rule in of_medium]
        self.directions = {
            n: Directions(
                [ring_rule(rule, angles.resolution, angles.space, dimensions) for rule in rules[n]]
            )
            for n in flying
        }

    def around(self, number: int) -> Surroundings:
        """Return the surroundings of a medium, with those of the like crystals that it joins."""
        return self._around(*next((each for each in self._families if number in each), [number]))

    def around_alone(self, number: int) -> Surroundings:
        """Return those of its rays, which count only as far as the medium itself goes."""
        return self._around(number).among_others(number)

    @cached_property
    def flights(self) -> list[Flights | None]:
        """The flights of each medium that has phonons."""
        kind = self._geometry.kind
        return [
            Flights(medium.bands, self.around(n), kind) if medium.has_flights else None
            for n, medium in enumerate(self._written)
        ]

    def recorded(self) -> dict[str, Any]:
        """Return the section of a case that gives these directions again."""
        angles = self._geometry.case.angles
        if self.rules is None:
            return angles.model_dump(exclude={"resolution", "bands"})
        rules = [rule.model_dump(exclude_none=True) for rule in self.rules]
        return angles.model_dump(include={"resolution", "space"}) | {"bands": rules}

    def for_medium(self, number: int) -> list[BandAngles]:
        """Return the rules that a medium would be given afresh."""
        if (flights := self.flights[number]) is None:
            return [FEWEST]  # which only keeps its place in `angles.bands`
        return choose(flights, self._geometry.case.angles.space, _is_viscous(self._written[number]))


def _is_viscous(medium: Medium) -> np.ndarray:
    """Tell in which bands momentum outlasts the flights, and makes a fair part of the viscosity."""
    bands = medium.bands
    shear = bands.conduction_terms().mean(axis=1)
    return (bands.normal_rate > _VISCOUS_RATES * bands.resistive_rate) & (
        shear > _VISCOUS_SHARE * shear.sum()
    )
