"""Properties that follow the temperature: from a distribution to the linear problem around it.

_physics/warming.py explains the unknowns, which are energies.
"""

import numpy as np

from pardist._operators.body import Body
from pardist._operators.drive import Driver
from pardist._operators.fourier.kirchhoff import Conduction
from pardist._operators.fourier.newton import Newton, Step
from pardist._operators.phonons.bins import Bins, binned
from pardist._operators.phonons.block import PhononBlock
from pardist._operators.phonons.warm_borders import Warmth
from pardist._physics.arithmetic import inverse
from pardist._physics.media import Medium
from pardist._physics.warming import curves_of

# The ratios over which one preconditioner serves: of phonons' temperatures, and of conductances.
_FAR, _FAR_IN_NETWORK = 1.4, 2.5
_ROWS_AT_ONCE = 256  # bounds the memory of temporaries


class Thermometer:
    """The reader of temperatures from a distribution, while properties are fixed."""

    def __init__(self, body: Body, reference: float) -> None:
        self._body, self._reference = body, reference

    def fill(self, f: np.ndarray, kelvin: np.ndarray) -> np.ndarray:
        """Add to each cell the equilibrium at its temperature, and return the energies."""
        self._body.add(f, kelvin - self._reference)
        return kelvin - self._reference

    def in_kelvin(self, f: np.ndarray) -> np.ndarray:
        """Return a distribution whose means over the ordinates are rises in temperature."""
        return f

    def emission_in_kelvin(self, emission: np.ndarray) -> np.ndarray:
        """Return what the walls emit into such a distribution."""
        return emission

    def rises(self, f: np.ndarray, *, of_lattice: bool = False) -> np.ndarray:
        """Return the temperatures of the cells, above the reference."""
        return self._body.temperature(f, of_lattice=of_lattice)


class LocalProperties(Thermometer):
    """The keeper of a body's present properties. All ranks make every call.

    Fourier's law is linear around the temperatures of its cells. The phonons are linear around
    their *conditions*: the temperatures of their rows and of their faces, in kelvin.

    Attributes:
        is_own: Which of the conditions belong to this block's own cells.
    """

    def __init__(self, body: Body, driver: Driver, reference: float, *, stores_heat: bool) -> None:
        super().__init__(body, reference)
        self._driver, block, self._stores_heat = driver, body.phonons, stores_heat
        self.newton = Newton(body.fourier, body.media, reference) if body.fourier else None
        count = block.mesh.rows + len(block.faces.cell) if block else 0
        self.is_own = np.arange(count) < body.size - body.first_phonon
        self._of_row = np.empty(0, int)
        self._present = np.full(count, reference)
        self._noted: np.ndarray | None = None
        self._emission = np.empty(0)
        self._faces = np.full(len(block.faces.cell) if block else 0, reference)
        if block:
            by_band = np.zeros((len(block.faces.cell), block.ordinates.bands))
            driver.drive = driver.drive._replace(by_band=by_band)

    def fill(self, f: np.ndarray, kelvin: np.ndarray) -> np.ndarray:
        body, first = self._body, self._body.first_phonon
        energies = self._energies(kelvin)
        body.add(f, energies)
        if block := body.phonons:
            self._add_by_band(block, body.phonon_rows(f), kelvin[first:], -energies[first:], 1)
        return energies

    def in_kelvin(self, f: np.ndarray) -> np.ndarray:
        """What is out of equilibrium stays, over the heat capacity. Fourier's rows stay too."""
        if not (block := self._body.phonons):
            return f
        found = f.copy()
        rows = self._body.phonon_rows(found)
        kelvin = self._kelvin(
            block.temperature(rows, np.arange(len(rows))), block.mesh.medium, block.media
        )
        self._add_by_band(block, rows, kelvin, 0 * kelvin, -1)
        for n, medium in enumerate(block.media):
            if medium.warming:
                own = block.mesh.medium == n
                rows[own] /= medium.warming.mean(medium.warming.slopes(kelvin[own]))[:, None]
        rows += (kelvin - self._reference)[:, None]
        return found

    def emission_in_kelvin(self, emission: np.ndarray) -> np.ndarray:
        first = self._body.first_phonon_face
        return np.r_[emission[:first], self._emission] if len(self._emission) else emission

    def rises(self, f: np.ndarray, *, of_lattice: bool = False) -> np.ndarray:
        body = self._body
        found = self._kelvin(body.temperature(f), body.medium, body.media) - self._reference
        if of_lattice and body.phonons:
            rows = body.phonon_rows(self.in_kelvin(f))
            found[body.first_phonon :] = body.phonons.temperature(rows, of_lattice=True)
        return found

    def newton_step(self, f: np.ndarray) -> Step:
        """Return the temperatures around which Fourier's law should be linear next."""
        body = self._body
        if not (self.newton and body.fourier):
            return Step(np.empty(0), np.empty(0))
        medium = body.medium[: body.first_phonon]
        of_energy = self._kelvin(body.fourier.temperature(f), medium, body.media)
        return self.newton.step(f, of_energy, stores_heat=self._stores_heat)

    def conditions(self, f: np.ndarray, solid: np.ndarray) -> np.ndarray:
        """Return the conditions of f after a look ahead, beside Fourier's cells at `solid`."""
        body = self._body
        if not (block := body.phonons):
            return np.empty(0)
        rows, borders, medium = body.phonon_rows(f), block.borders, block.mesh.medium
        kelvin = self._kelvin(block.temperature(rows, np.arange(len(rows))), medium, block.media)
        at_faces = (kelvin[borders.readings[0]] * borders.readings[1]).sum(axis=0)
        across = at_faces[borders.partner]
        across[borders.contacts] = self._half_cells(block, solid)[0]
        return np.concatenate([kelvin, (at_faces + across) / 2])

    def tempered(self, conditions: np.ndarray) -> np.ndarray:
        """Shorten the way to new conditions, where the phonons will conduct better on the way.

        A steady solve gives about the right Kirchhoff potential for each unit of its energy.
        """
        block, tempered = self._body.phonons, conditions.copy()
        if self._stores_heat or not block:
            return conditions
        medium = np.r_[block.mesh.medium, block.mesh.medium[block.faces.cell]]
        for n, warming in enumerate(m.warming for m in block.media):
            if warming:
                last, free = self._present[medium == n], conditions[medium == n]
                by_potential = warming.by_potential(warming.energy(free), last)
                is_shorter = np.abs(by_potential - last) < np.abs(free - last)
                tempered[medium == n] = np.where(is_shorter, by_potential, free)
        return tempered

    def adopt(
        self, f: np.ndarray, solid: np.ndarray, conditions: np.ndarray, *, sorts_anew: bool
    ) -> None:
        """Let the body and its drive be linear around new temperatures.

        Unless it `sorts_anew`, rows stay in their bins, so that the change is smooth.
        """
        body, driver, first = self._body, self._driver, self._body.first_phonon_face
        self._present = conditions
        if self.newton and body.fourier:
            self.newton.adopt(solid, driver.drive.emission[:first])
            body.faces.absorbed[:first] = body.fourier.faces.absorbed
            body.faces.conductance[:first] = body.fourier.faces.conductance
            driver.update_walls()
            if not self._stores_heat:  # then the energies are only a guess, and this is a better
                body.fourier.add(f, self._energies(solid) - body.fourier.temperature(f))
        if block := body.phonons:
            of_row, size = block.mesh.medium, block.mesh.size
            rows, faces = np.split(conditions, [block.mesh.rows])
            rows = self._within_range(rows, of_row, block.media)
            if sorts_anew:
                self._of_row = binned(rows, self._reference)
            own_cells = of_row[:size], rows[:size], self._reference
            bins = Bins(self._of_row, block.media, *own_cells, body.subdomain.space)
            given = driver.injected[first:] * inverse(block.faces.area)
            emission = driver.drive.emission[first:]
            # A sink draws the surface towards its own temperature; a black one, all the way.
            absorbed = block.faces.absorbed
            rises = faces - self._reference
            faces = faces + (absorbed > 0) * (emission - absorbed * (faces - self._reference))
            self._faces = faces
            warmth = Warmth(bins, faces, self._half_cells(block, solid)[1], self._reference)
            borders = block.warm_to(warmth)
            driver.drive.by_band[:] = borders.by_band(emission, given)
            self._emission = borders.in_kelvin(emission, given, rises)

    def _half_cells(self, block: PhononBlock, solid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the surface's temperature and the resistance of the solid beyond each contact."""
        body, borders = self._body, block.borders
        if not body.fourier:
            return np.empty(0), np.empty(0)
        centres = body.fourier.contacts.read(body.fourier.of_all_rows(solid))
        weights = np.eye(body.geometry.dimensions)[borders.way[borders.contacts].clip(0) // 2]
        beyond = Conduction(
            body.media, body.fourier.conductivities, borders.beyond[borders.contacts], weights
        )
        lengths = borders.resistances * beyond.at_reference
        surfaces = beyond.moved(centres, -lengths * block.wall_flux()[borders.contacts])
        return surfaces, lengths / beyond.mean(centres, surfaces)

    def extremes(self, f: np.ndarray) -> np.ndarray:
        """Return by medium the lowest and the highest temperature of its cells and its walls."""
        body = self._body
        kelvin, medium = self._reference + self.rises(f), body.medium
        if body.phonons:
            is_wall = (body.phonons.faces.kind >= 0) & (body.phonons.faces.area > 0)
            kelvin = np.r_[kelvin, self._faces[is_wall]]
            cells = body.faces.cell[body.first_phonon_face :][is_wall]
            medium = np.r_[medium, body.medium[cells]]
        lowest, highest = np.full(len(body.media), np.inf), np.full(len(body.media), -np.inf)
        np.minimum.at(lowest, medium, kelvin)
        np.maximum.at(highest, medium, kelvin)
        every = np.array(body.subdomain.space.allgather([lowest, highest]))
        return np.c_[every[:, 0].min(axis=0), every[:, 1].max(axis=0)]

    def has_drifted(self) -> bool:
        """Tell whether the properties have gone far since it last said so."""
        network = (
            self.newton.coefficients(stores_heat=self._stores_heat) if self.newton else np.empty(0)
        )
        of_phonons = np.log(self._present[self.is_own]) / np.log(_FAR)
        present = np.r_[of_phonons, np.log(network) / np.log(_FAR_IN_NETWORK)]
        is_far = self._noted is None or bool((np.abs(present - self._noted) > 1).any())
        if is_far := any(self._body.subdomain.space.allgather(is_far)):
            self._noted = present
        return is_far

    def _energies(self, kelvin: np.ndarray) -> np.ndarray:
        """Return the energies of the first cells at these temperatures."""
        energies = kelvin - self._reference
        for n, medium in enumerate(self._body.media):
            if medium.warming:
                cells = self._body.medium[: len(kelvin)] == n
                energies[cells] = medium.warming.energy(kelvin[cells])
        return energies

    def _kelvin(self, energies: np.ndarray, medium: np.ndarray, media: list[Medium]) -> np.ndarray:
        found = self._reference + energies
        for n, own in enumerate(media):
            if own.warming:
                found[medium == n] = own.warming.temperature(energies[medium == n])
        return found

    def _within_range(
        self, kelvin: np.ndarray, medium: np.ndarray, media: list[Medium]
    ) -> np.ndarray:
        ranges = np.array([m.warming.known if m.warming else [self._reference] * 2 for m in media])
        return kelvin.clip(*ranges[medium].T)

    def _add_by_band(
        self, block: PhononBlock, f: np.ndarray, kelvin: np.ndarray, more: np.ndarray, sign: int
    ) -> None:
        """Add or subtract each row's equilibrium, and add `more` to all its bands."""
        ordinates, medium = block.ordinates, block.mesh.medium[: len(kelvin)]
        band = np.array([ordinates.whole_row(own.band) for own in ordinates.directions])
        is_used = np.array([ordinates.whole_row(1 + 0 * own.band) for own in ordinates.directions])
        values = sign * curves_of(block.media, medium, kelvin, self._reference)[0] + more[:, None]
        for start in range(0, len(kelvin), _ROWS_AT_ONCE):
            some = slice(start, min(start + _ROWS_AT_ONCE, len(kelvin)))
            f[some] += (
                np.take_along_axis(values[some], band[medium[some]], 1) * is_used[medium[some]]
            )
