"""Wall values and sources, in the form that the operator takes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pardist._grid.drives import DriveField
from pardist._grid.part_means import Places, Spots
from pardist._grid.terms import Term
from pardist._operators.body import Body, Drive
from pardist._operators.profiles import spread
from pardist._physics.arithmetic import inverse

Values = list[np.ndarray]  # of each field, on its cells or faces
SourcePowers = list[tuple[int | None, np.ndarray]]  # by term: any region of its own, and by cell
_INSTANT = 1e-9  # of the time so far


class _Acting(NamedTuple):
    """A sink's temperature or a term of heating, and the faces or the cells that it acts on."""

    wall: int | None  # None for the source
    faces: np.ndarray
    sizes: np.ndarray
    field: DriveField
    region: int | None = None  # to which it is confined, if that shares its cells with others


class Driver:
    """The maker of a body's drives. All ranks make one, and what is constant is evaluated once.

    Attributes:
        fields: The values of the walls, and then the terms of any source.
        constant: The drive without the fields that vary in time.
        warnings: On the profiles of the terms.
    """

    def __init__(
        self, body: Body, terms: list[Term], reference: float, longest_step: float
    ) -> None:
        self._body = body
        self._reference = reference
        self._longest_step = longest_step
        self._capacities = body.capacities_per_volume()
        self.warnings: list[str] = []
        self._acting = []
        for kind, wall in enumerate(body.geometry.walls):
            if wall.value is not None:
                self._acting.append(self._of(Term(wall.value_key, kind, wall.value.tree)))
            self._acting += [self._of(term) for term in terms if term.wall == kind]
        self._acting += [self._of(term) for term in terms if term.wall is None]
        self.fields = [each.field for each in self._acting]
        self.varies = any(field.varies for field in self.fields)
        self._constants = [np.zeros(len(f.sizes)) if f.varies else f.values for f in self.fields]
        self.constant = self.drive(self._constants)

    def _of(self, term: Term) -> _Acting:
        body, cells = self._body, self._body.cells
        with body.subdomain.everyone.together():
            faces, places = self._places_of(term)
        densities: np.ndarray | float = 1.0
        region = None
        if term.profile:
            is_source = term.wall is None
            without_halo = Places(body.geometry, term.key, *cells.own) if is_source else places
            densities, warnings = spread(term.profile, without_halo, body.subdomain)
            densities = cells.with_halo(densities) if is_source else densities
            territory = term.profile.territory
            region = territory.number if territory and not territory.is_whole_medium else None
            self.warnings += warnings
        with body.subdomain.everyone.together():
            field = DriveField(places, term.formula, step=self._longest_step, profile=densities)
        field.settle(body.subdomain.space)
        return _Acting(term.wall, faces, places.sizes, field, region)

    def _places_of(self, term: Term) -> tuple[np.ndarray, Places]:
        """Return any faces that a term acts on, and where it is read."""
        body, geometry = self._body, self._body.geometry
        if term.wall is None:
            with_halo = body.cells.at(slice(None))
            return np.empty(0, int), Places(geometry, term.key, *with_halo, counted=body.cells.size)
        wall = geometry.walls[term.wall]
        if wall.side is not None and wall.law.covers_parts_of_faces:
            chosen = np.flatnonzero(geometry.walls.side[body.faces.kind] == wall.side)
        else:
            chosen = np.flatnonzero(body.faces.kind == term.wall)
        faces = body.faces[chosen]
        cells, parts = body.cells.at(faces.cell)
        if wall.side is None:
            return chosen, Spots(geometry, term.key, cells, faces.offset, faces.area)
        return chosen, Places(geometry, term.key, cells, parts, wall.side)

    def over(self, spans: np.ndarray, *, counts: bool = True) -> Iterator[Values]:
        """Yield the means over each (end, step) span. Those that count enter the fields' errors."""
        courses = {n: f.over(spans, counts=counts) for n, f in enumerate(self.fields) if f.varies}
        for _ in range(spans.shape[1]):
            values = list(self._constants)
            for n, course in courses.items():
                values[n] = next(course)
            yield values

    def within(self, start: float, end: float, share: float) -> Values:
        """Return the values at a share of the way through a step, on lines that have its means."""
        if not self.varies:
            return self._constants
        middle = (start + end) / 2
        halves = np.array([[start, middle], [middle, end]])
        early, late = self.over(halves, counts=False)
        from_early = 2 * share - 0.5  # the halves' means lie at a quarter and at three quarters
        return [a + (b - a) * from_early for a, b in zip(early, late, strict=True)]

    def count(self, start: float, end: float) -> None:
        """Enter a step whose values came from `within` in the accounts of the fields' errors."""
        next(self.over(np.array([[start], [end]])))

    def integrals(self, values: Values) -> np.ndarray:
        """Return (2, field): this block's integrals of each value, and of its size.

        The first leans across the box, so that heating and cooling do not cancel.
        """
        integrals = np.zeros((2, len(self.fields)))
        for n, (field, value) in enumerate(zip(self.fields, values, strict=True)):
            excess = value - self._reference if field.is_temperature else value
            parts = excess * field.sizes
            integrals[:, n] = parts @ field.slope, np.abs(parts).sum()
        return integrals

    def drive(self, values: Values) -> Drive:
        """Return the drive that these values of the fields make."""
        body = self._body
        emission, injected = np.zeros((2, len(body.faces.cell)))
        wall_powers = np.zeros(len(body.geometry.walls))
        source = None
        for (kind, faces, sizes, field, _), value in zip(self._acting, values, strict=True):
            value = value * field.profile
            if kind is None:
                source = value if source is None else source + value
                continue
            law = body.geometry.walls[kind].law
            if law.is_sink:
                emission[faces] += body.faces.absorbed[faces] * (value - self._reference)
            flux = law.given_flux(value)
            emission[faces] += flux * inverse(body.faces.conductance[faces])
            injected[faces] += flux * sizes
            wall_powers[kind] += flux @ sizes
        heating, power = body.undriven.heating, body.undriven.power
        if source is not None:
            heating = (source / self._capacities)[body.cells.homes]
            power = (source * self._acting[-1].sizes)[: body.cells.size]
        return Drive(emission, injected, heating, power, wall_powers, body.geometry.gradient)

    def sources_at(self, time: float) -> SourcePowers:
        """Return the powers that the source puts into the own cells; at a jump, just before it."""
        instant = _INSTANT * (time or self._longest_step)
        span = np.array([[time - instant], [time]] if time else [[0], [instant]])
        sources = []
        for wall, _, sizes, field, region in self._acting:
            if wall is None:
                values = next(field.over(span, counts=False)) if field.varies else field.values
                sources.append((region, (values * field.profile * sizes)[: self._body.cells.size]))
        return sources


def with_heating(body: Body, drive: Drive, rates: np.ndarray, capacities: np.ndarray) -> Drive:
    """Add heating in kelvin a second to own cells of these heat capacities. All ranks call it."""
    cells = body.cells
    heating = drive.heating + cells.with_halo(rates)[cells.homes]
    return replace(drive, heating=heating, power=drive.power + rates * capacities)
