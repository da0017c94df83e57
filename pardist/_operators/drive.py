"""Wall values and sources, in the form that the operator takes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pardist._grid.drives import DriveField
from pardist._grid.part_means import Places, Spots
from pardist._operators.body import Body, Drive
from pardist._physics.arithmetic import inverse

Values = list[np.ndarray]  # of each field, on its cells or faces


class _DrivenWall(NamedTuple):
    """A condition that has a value, and the faces that it acts on."""

    kind: int
    faces: np.ndarray
    field: DriveField


class Driver:
    """The maker of a body's drives. All ranks make one, and what is constant is evaluated once.

    Attributes:
        fields: The values of the walls, and then any source.
        constant: The drive without the fields that vary in time.
    """

    def __init__(self, body: Body, reference: float, longest_step: float) -> None:
        self._body = body
        self._reference = reference
        self._capacities = body.capacities_per_volume()
        geometry, cells = body.geometry, body.cells
        self._source = None
        with body.subdomain.everyone.together():
            self._walls = list(self._driven_walls(longest_step))
            if (source := geometry.case.source) is not None:
                places = Places(geometry, ("source",), *cells.at(slice(None)), counted=cells.size)
                self._source = DriveField(places, source.tree, step=longest_step)
        self.fields = [wall.field for wall in self._walls]
        if self._source:
            self.fields.append(self._source)
        for field in self.fields:
            field.settle(body.subdomain.space)
        self.varies = any(field.varies for field in self.fields)
        self._constants = [np.zeros(len(f.sizes)) if f.varies else f.values for f in self.fields]
        self.constant = self.drive(self._constants)

    def _driven_walls(self, step: float) -> Iterator[_DrivenWall]:
        walls = self._body.geometry.walls
        for kind, wall in enumerate(walls):
            if wall.value is not None:
                faces, places = self._places_of(kind)
                yield _DrivenWall(kind, faces, DriveField(places, walls.drive_of(kind), step=step))

    def _places_of(self, kind: int) -> tuple[np.ndarray, Places]:
        """Return the faces that a wall's value acts on, and where it is read."""
        body, geometry = self._body, self._body.geometry
        wall = geometry.walls[kind]
        if wall.side is not None and wall.law.covers_parts_of_faces:
            chosen = np.flatnonzero(geometry.walls.side[body.faces.kind] == wall.side)
        else:
            chosen = np.flatnonzero(body.faces.kind == kind)
        faces = body.faces[chosen]
        cells, parts = body.cells.at(faces.cell)
        if wall.side is None:
            return chosen, Spots(geometry, wall.value_key, cells, faces.offset, faces.area)
        return chosen, Places(geometry, wall.value_key, cells, parts, wall.side)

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
        for (kind, faces, field), value in zip(self._walls, values, strict=False):
            law = body.geometry.walls[kind].law
            if law.is_sink:
                emission[faces] += body.faces.absorbed[faces] * (value - self._reference)
            flux = law.given_flux(value)
            emission[faces] += flux * inverse(body.faces.conductance[faces])
            injected[faces] += flux * field.sizes
            wall_powers[kind] = flux @ field.sizes
        heating, power = body.undriven.heating, body.undriven.power
        if self._source:
            density = values[-1]
            heating = (density / self._capacities)[body.cells.homes]
            power = (density * self._source.sizes)[: body.cells.size]
        return Drive(emission, injected, heating, power, wall_powers)


def with_heating(body: Body, drive: Drive, rates: np.ndarray, capacities: np.ndarray) -> Drive:
    """Add heating in kelvin a second to own cells of these heat capacities. All ranks call it."""
    cells = body.cells
    in_halo = cells.exchange(cells.keys[cells.size :]).fetch(rates)
    heating = drive.heating + np.r_[rates, in_halo][cells.homes]
    return replace(drive, heating=heating, power=drive.power + rates * capacities)
