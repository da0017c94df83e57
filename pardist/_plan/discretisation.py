"""A case as cells, bands and directions: the part of a plan that does not depend on the ranks."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from pardist._case.material_values import ROOM_TEMPERATURE
from pardist._case.schema import Case, refusal
from pardist._grid.geometry import Geometry
from pardist._grid.length_scales import LengthScales
from pardist._grid.terms import Term, terms_of
from pardist._grid.wall_values import named_temperatures
from pardist._materials.composite import Composite
from pardist._materials.loading import load_media
from pardist._materials.temperatures import Climate
from pardist._physics.bands import Bands
from pardist._physics.media import Medium
from pardist._physics.quadrature import Directions
from pardist._plan.directions import DirectionChoice
from pardist._plan.methods import Method, method_of
from pardist._run_kinds import RunKind


@dataclass(frozen=True)
class Discretisation:
    """The grid, the media and their directions."""

    case: Case
    kind: RunKind
    method: Method
    geometry: Geometry
    terms: list[Term]  # of the source and the fluxes
    choice: DirectionChoice
    composite: Composite
    bands: Bands  # of all media in turn
    climate: Climate | None  # if properties follow the temperature

    @property
    def media(self) -> list[Medium]:
        return self.composite.media

    @property
    def phonons(self) -> list[Medium]:
        """The media that have directions."""
        return [self.media[n] for n in self.composite.phonons]

    @property
    def directions(self) -> list[Directions]:
        """Those of each of the `phonons`."""
        return list(self.choice.directions.values())

    @property
    def has_fourier(self) -> bool:
        return len(self.phonons) < len(self.media)

    @property
    def ordinates(self) -> int:
        """The directions of all bands, in the medium that has most."""
        return max((each.total for each in self.directions), default=0)

    @property
    def unknowns(self) -> int:
        return max(1, self.ordinates) * math.prod(self.geometry.cells)


def climate_of(geometry: Geometry) -> Climate:
    """Return the temperatures that a case names, and refuse any that is not absolute."""
    named = named_temperatures(geometry) or {(): ROOM_TEMPERATURE}
    every = list(named.values())
    decisive = list(geometry.kind.decisive(named).values())
    if min(every) <= 0:
        message = f"local needs absolute temperatures, but the case names {min(every):g} K"
        raise refusal(geometry.case, ("run", "properties"), message)
    reference = float(np.mean(decisive))
    if not geometry.conventions.bands_see_all:
        return Climate(reference, min(every), max(every))
    has_flux = any(wall.flux for wall in geometry.walls)
    is_heated = has_flux or geometry.case.source is not None
    return Climate(reference, min(decisive), max(decisive), is_heated)


def discretise(case: Case, warnings: list[str]) -> Discretisation:
    """Lay the grid, load the materials and choose their directions."""
    geometry = Geometry(case)
    terms = terms_of(geometry)
    scales = functools.cache(lambda: LengthScales(geometry))  # which few given choices need
    around = functools.cache(lambda *media: scales().around(*media))
    climate = None if case.run.properties == "fixed" else climate_of(geometry)
    written = load_media(case, around, climate, warnings)
    choice = DirectionChoice(geometry, written, around, warnings)
    composite = Composite(case, written, choice.directions)
    bands = Bands.joined([medium.bands for medium in composite.media])
    method = method_of(case.run, case.scheme)
    return Discretisation(
        case, geometry.kind, method, geometry, terms, choice, composite, bands, climate
    )
