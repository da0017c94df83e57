"""One rank's phonons: the kernel's tables that no time step changes, and what is read by them."""

from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from pardist._compiler.arrays import aligned, as_lanes, borrowed, rounded
from pardist._compiler.loader import Kernel
from pardist._compiler.processor import WIDTH
from pardist._kernels.tables import (
    CUTS,
    MODES,
    PER_BAND,
    UPDATES,
    VISITS,
    AngleGroups,
    Coefficients,
    Cuts,
    Drive,
    Meters,
    Peaks,
    ProbeTerms,
    Projection,
    Work,
)
from pardist._materials.composite import Composite
from pardist._operators.phonons.borders import Borders
from pardist._operators.phonons.coefficients import Spacings
from pardist._operators.phonons.cut_walls import cut_table, facet_table
from pardist._operators.phonons.half_steps import widest_for_half_step
from pardist._operators.phonons.mesh import Mesh
from pardist._operators.phonons.rows import Ordinates, chunk_visits, row_bytes
from pardist._operators.phonons.schedule import schedule
from pardist._operators.phonons.wall_closures import WallClosures
from pardist._operators.phonons.warm_borders import WarmBorders, Warmth
from pardist._operators.records import Links, steps_of
from pardist._parallel.halo import Halo
from pardist._parallel.layout import Subdomain
from pardist._physics.quadrature import Directions

_ROWS_AT_ONCE = 256  # bounds the memory of temporaries


class PhononBlock:
    """The cells and ordinates of one rank, on which every PhononOperator of a run works.

    A distribution is `f[row, ordinate]`, in kelvin above a reference temperature.
    """

    def __init__(
        self, mesh: Mesh, subdomain: Subdomain, composite: Composite, directions: list[Directions]
    ) -> None:
        self.mesh, self.subdomain = mesh, subdomain
        self.media = [composite.media[n] for n in composite.phonons]
        self.ordinates = Ordinates(directions, subdomain.angles.rank, subdomain.angles.size)
        self.has_slow_cells = bool((mesh.paces != 1).any())
        groups = subdomain.angles.size
        chunk = chunk_visits(row_bytes(directions, groups), groups)
        self.closures = WallClosures(mesh, composite, directions)
        longest = widest_for_half_step(mesh, self.media, self.closures.is_rough, subdomain.space)
        self._spacings = partial(
            Spacings, mesh, self.media, self.closures.faces.ghost_visit, longest
        )
        self.spacings = self._spacings()
        self.warmth: Warmth | None = None  # while properties are fixed
        self.stencils = schedule(mesh, self.spacings.of_visit, self.closures.faces.visit, chunk)
        self.walls = self.closures.table(self.stencils.slots, self.spacings.of_visit)
        self.facets = facet_table(mesh, composite, len(self.walls.cell))
        self.borders = Borders(mesh, self.closures, self.walls, self.facets)
        self.faces, self.crossings = self.borders.faces, self.borders.crossings
        self.cuts = cut_table(mesh, self.stencils, self.media, self.ordinates)
        self.meters = self._meters()
        self.undriven = Drive(
            np.zeros(len(self.faces.cell)),
            np.zeros(mesh.rows),
            np.zeros(len(mesh.ghosts)),
            np.empty((0, 0)),
        )

        self._halo = Halo(subdomain.space, mesh.size, mesh.halo_owners, mesh.halo_keys, mesh.row_of)
        self._in_flight: list[np.ndarray] = []  # the distribution that the kernel is working on
        self.work = self._work()
        self.kernel = Kernel("pardist._kernels.step", "time_step")

    def run_kernel(
        self,
        f: np.ndarray,
        out: np.ndarray,
        base: float,
        c: Coefficients,
        drive: Drive,
        *,
        steps: int = 1,
        measure: bool = False,
        probes: ProbeTerms | None = None,
        onto: Projection | None = None,
        peaks: Peaks | None = None,
    ) -> np.ndarray:
        """Call `_kernels.step.time_step`, which explains the arguments, and return its samples."""
        tables = self.meters, self.cuts, self.work
        meters, cuts, work = self._in_single if f.dtype == np.float32 else tables
        probes, onto = probes or _no_probes(f.dtype), onto or _unprojected(f.dtype)
        peaks = peaks or _no_peaks(f.dtype)
        samples = np.zeros((steps, len(self.mesh.geometry.sides) + len(probes.readings)))
        places = self.stencils, self.walls, cuts if c.varies else None, self.facets
        self._in_flight[:] = [f]
        self.kernel(
            f, out, base, samples, measure, c, meters, *places, drive, probes, onto, peaks, work
        )
        self._in_flight.clear()
        return samples

    def warm_to(self, warmth: Warmth) -> WarmBorders:
        """Let each place scatter and each border answer as at its temperature, from now on."""
        self.warmth, self.spacings = warmth, self._spacings(warmth.bins)
        records, borders = self.spacings.of_visit, WarmBorders(self, warmth)
        self.stencils = self.stencils._replace(records=records)
        walls = self.walls._replace(record=records[self.walls.visit, self.walls.axis])
        self.walls, self.facets = borders.walls(walls), borders.facets(self.facets)
        return borders

    def distribution(self, precision: DTypeLike = float) -> np.ndarray:
        return aligned(self.mesh.rows, self.ordinates.width, dtype=precision)

    def weigh(
        self, f: np.ndarray, weights: list[np.ndarray], rows: np.ndarray | None = None
    ) -> np.ndarray:
        """Sum f over ordinates by each medium's weights, in the block's cells or in some rows."""
        values = f[: self.mesh.size] if rows is None else f[rows]
        medium = self.mesh.medium[: self.mesh.size] if rows is None else self.mesh.medium[rows]
        table = np.transpose([self.ordinates.whole_row(w) for w in weights])
        # In pieces, as values in single precision are first made double.
        pieces = np.split(values, range(_ROWS_AT_ONCE, len(values), _ROWS_AT_ONCE))
        sums = np.concatenate([piece @ table for piece in pieces])
        return self.subdomain.angles.sum_in_place(sums[np.arange(len(sums)), medium])

    def add(
        self, f: np.ndarray, amounts: np.ndarray, shapes: list[np.ndarray] | None = None
    ) -> None:
        """Add to each cell an amount of its medium's shape over ordinates; by default, of one."""
        shapes = shapes or [np.ones(len(own)) for own in self.ordinates.directions]
        rows = np.array([self.ordinates.whole_row(shape) for shape in shapes])
        for start in range(0, len(amounts), _ROWS_AT_ONCE):  # in pieces, to need no second array
            some = slice(start, min(start + _ROWS_AT_ONCE, len(amounts)))
            f[some] += amounts[some, None] * rows[self.mesh.medium[some]]

    def temperature(
        self, f: np.ndarray, rows: np.ndarray | None = None, *, of_lattice: bool = False
    ) -> np.ndarray:
        """Return cells' temperatures. Bands count by C; in the lattice's, by their rates too."""
        every = [medium.bands for medium in self.media]
        shares = [b.capacity * (b.rate if of_lattice and b.rate.any() else 1) for b in every]
        pairs = zip(shares, self.ordinates.directions, strict=True)
        return self.weigh(f, [(s / s.sum())[d.band] * d.weights for s, d in pairs], rows)

    def peaks(self, precision: DTypeLike) -> Peaks:
        """Return a table in which the kernel can keep the cells' highest temperatures."""
        shares = np.zeros((len(self.media), self.ordinates.bundles, WIDTH))
        for n, directions in enumerate(self.ordinates.directions):
            capacity = self.media[n].bands.capacity
            weights = (capacity / capacity.sum())[directions.band] * directions.weights
            vectors = self.ordinates.values(weights[:, None])[:, 0]
            shares[n, : len(vectors)] = vectors
        return _peaks(as_lanes(shares, precision), self.mesh.size)

    def band_flows(self, f: np.ndarray, number: int) -> np.ndarray:
        """Return this rank's part in the integral over a medium of the flux, by (band, axis)."""
        mesh, bands, own = self.mesh, self.media[number].bands, self.ordinates.directions[number]
        volumes = mesh.geometry.sizes(mesh.indices) * mesh.volumes
        total = self.ordinates.from_rows(
            (volumes * (mesh.medium[: mesh.size] == number)) @ f[: mesh.size]
        )
        held = self.ordinates.own
        band, signed = own.band[held], (own.signs.T @ total).T[: len(own.band[held])]
        parts = signed * own.cosines[held] * own.weights[held, None]
        sums = np.array([np.bincount(band, part, len(bands)) for part in parts.T]).T
        return bands.capacity[:, None] * bands.velocity[:, : sums.shape[1]] * sums

    def wall_flux(self) -> np.ndarray:
        """Return the flux into the domain through each emitting face, as last measured."""
        walls = self.walls
        flux = self.work.face_flux[walls.visit, walls.axis] * (1 - 2 * walls.end)
        return np.r_[self.subdomain.angles.sum_in_place(flux), self.work.facet_flux[1].sum(axis=1)]

    def cell_flux(self) -> np.ndarray:
        """Return the last measured (cell, axis) flux, which unlike a cell's own does not ring."""
        mesh, axes = self.mesh, np.arange(self.mesh.geometry.dimensions)[:, None]
        found = (self.work.face_flux[mesh.face_visits, axes] * mesh.shares).mean(axis=2)
        cell, way, powers = self._through_facets()
        along = powers.sum(axis=1) * (1 - 2 * (way % 2)) / mesh.areas(cell, way // 2)
        np.add.at(found, (cell, way // 2), along / 2)
        return self.subdomain.angles.sum_in_place(found)

    def side_fluxes(self) -> list[np.ndarray]:
        """Return this rank's part in each medium's mean flux in, by (side, band)."""
        mesh, (cell, side) = self.mesh, self.mesh.side_faces()
        inward = (1 - 2 * (side % 2)) * mesh.areas(cell, side // 2) / mesh.geometry.side_areas[side]
        inward *= mesh.shares[cell, side // 2, side % 2]
        means = np.zeros((len(self.media), len(mesh.geometry.sides), self.ordinates.bands))
        np.add.at(means, (mesh.medium[cell], side), inward[:, None] * self.work.side_flux)
        cell, way, powers = self._through_facets()
        last = way % 2 * (np.array(mesh.geometry.cells)[way // 2] - 1)
        on_side = (mesh.indices[way // 2, cell] == last) / mesh.geometry.side_areas[way]
        np.add.at(means, (mesh.medium[cell], way), on_side[:, None] * powers)
        return [part[:, : len(m.bands)] for part, m in zip(means, self.media, strict=True)]

    def contact_flows(self) -> np.ndarray:
        """Return the power out through each contact, in the last pass."""
        on_facets = self.work.facet_flux[0].sum(axis=1) * self.subdomain.angles.is_root
        own = -(np.r_[self.work.wall_flux, on_facets] * self.faces.area)[self.borders.contacts]
        return self.subdomain.angles.sum_in_place(own)

    def crossing_fluxes(self) -> np.ndarray:
        return -self.wall_flux()[self.borders.crossing]

    def jumps(self, f: np.ndarray, beyond: np.ndarray) -> np.ndarray:
        """Return the jumps between the two sides' temperatures, extrapolated to the crossings.

        It needs the ghosts that a look ahead leaves, and the temperatures `beyond` the contacts.
        """
        borders = self.borders
        at_faces, paired = self.at_faces(f), borders.crossing[: -len(borders.contacts) or None]
        surfaces = self.far_surfaces(beyond)
        return at_faces[borders.crossing] - np.r_[at_faces[borders.partner[paired]], surfaces]

    def far_surfaces(self, beyond: np.ndarray) -> np.ndarray:
        """Return the temperatures just across the contacts, from those of the cells beyond."""
        resistances = self.warmth.resistances if self.warmth else self.borders.resistances
        return beyond - resistances * self.wall_flux()[self.borders.contacts]

    def at_faces(self, f: np.ndarray) -> np.ndarray:
        """Return the temperature at each of `faces`, from the ghosts that a look ahead leaves."""
        pairs = zip(*self.borders.readings, strict=True)
        return np.sum([weights * self.temperature(f, rows) for rows, weights in pairs], axis=0)

    def links(self) -> Links:
        mesh, geometry, across = self.mesh, self.mesh.geometry, self.borders
        cell, axis, end = np.nonzero(~mesh.is_shut)
        own = np.flatnonzero(across.is_between & (self.faces.cell < mesh.size))
        media = np.r_[mesh.open_parts.medium[cell], across.beyond[own]]
        cell, way = np.r_[cell, self.faces.cell[own]], np.r_[2 * axis + end, across.way[own]]
        beyond = geometry.wrap(mesh.indices[:, cell] + steps_of(way, geometry.dimensions))[0]
        return Links(cell, geometry.keys(beyond, media), way)

    @cached_property
    def layers(self) -> np.ndarray:
        """By medium, a number that two differ in if they share a cell. All ranks ask at once."""
        mesh = self.mesh
        shared = np.flatnonzero(mesh.open_parts.is_shared[: mesh.size])
        cells, cell = np.unique(mesh.indices[:, shared], axis=1, return_inverse=True)
        holds = np.zeros((cells.shape[1], len(self.media)))
        holds[cell.ravel(), mesh.medium[shared]] = 1
        meets, found = self.subdomain.space.sum(holds.T @ holds) > 0, np.zeros(len(self.media), int)
        for n in range(len(found)):
            found[n] = np.setdiff1d(np.arange(n + 1), found[:n][meets[n, :n]])[0]
        return found

    def _through_facets(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return for facets on faces the cell, the way, and this rank's part in bands' powers."""
        cell, facets = self.mesh.facet_rows[0], self.mesh.facets
        own = np.flatnonzero((cell < self.mesh.size) & (facets.way[: len(cell)] >= 0))
        powers = self.work.facet_flux[1, own] * facets.area[own, None]
        return cell[own], facets.way[own], powers * self.subdomain.angles.is_root

    @cached_property
    def _in_single(self) -> tuple[Meters, Cuts, Work]:
        meters, work, single = self.meters, self.work, np.float32
        names = "faces", "face_moments", "cells", "cell_moments"  # a pass leaves nothing in them
        rings: Any = {n: borrowed(getattr(work, n), getattr(work, n).shape, single) for n in names}
        return (
            meters._replace(exposure=as_lanes(meters.exposure, single)),
            self.cuts._replace(modes=rounded(self.cuts.modes, single)),
            work._replace(**rings),
        )

    def _meters(self) -> Meters:
        ordinates, axes = self.ordinates, self.mesh.geometry.dimensions
        exposure = np.zeros((len(self.media), ordinates.bundles, axes + 1, WIDTH))
        conductance = np.zeros((len(self.media), ordinates.bands, axes))
        for n, (medium, own) in enumerate(zip(self.media, ordinates.directions, strict=True)):
            flows = own.weights[:, None] * own.cosines / own.one_way[own.band]
            vectors = ordinates.values(np.c_[flows, own.weights])
            exposure[n, : len(vectors)] = vectors
            conductance[n, : len(medium.bands)] = medium.conductances(own)
        starts = np.array([ordinates.band_starts(n) for n in range(len(self.media))])
        held = np.flatnonzero(np.diff(starts).any(axis=0))
        return Meters(
            exposure=as_lanes(exposure, float),
            band_starts=starts,
            first_band=int(held.min(initial=ordinates.bands)),
            last_band=int(held.max(initial=0)) + 1,
            conductance=conductance,
        )

    def _work(self) -> Work:
        stencils, subdomain, width = self.stencils, self.subdomain, self.ordinates.width
        face_slots = int(stencils.slots.max(initial=0)) + 1
        cell_slots = int(np.diff(stencils.chunks[:, UPDATES]).max(initial=0))
        moments, bands = self.spacings.moment_count(self.ordinates), self.ordinates.bands
        chunk_faces = (
            int(np.diff(stencils.chunks[:, VISITS]).max(initial=0)) * self.mesh.geometry.dimensions
        )
        cut_slots = int(np.diff(stencils.chunks[:, CUTS]).max(initial=0))
        falling = np.zeros((cut_slots, bands * (MODES + self.cuts.mode_count)))
        on_facets = np.zeros((len(self.facets.medium), bands * PER_BAND))
        longest = (cell_slots + 2 * chunk_faces) * max(moments, bands) + falling.size
        longest = max(longest, on_facets.size, 1)
        return Work(
            faces=aligned(face_slots, width),
            face_moments=np.zeros((face_slots, moments)),
            cells=aligned(cell_slots, width),
            cell_moments=np.zeros((cell_slots, moments)),
            cell_slots=np.arange(max(cell_slots, len(on_facets)), dtype=np.uint32),
            arriving=np.zeros((face_slots, bands)),
            falling=falling,
            on_facets=on_facets,
            facet_flux=np.zeros((2, len(on_facets), bands)),
            scratch=np.zeros(4 * bands + 1),
            face_flux=np.zeros(stencils.side_faces.shape),
            wall_flux=np.zeros(len(self.walls.cell)),
            side_flux=np.zeros((stencils.side_faces.max(initial=-1) + 1, bands)),
            exchange_halo=self._halo_callback() if subdomain.space.size > 1 else 0,
            groups=self._angle_groups(longest) if subdomain.angles.size > 1 else None,
        )

    def _angle_groups(self, longest: int) -> AngleGroups:
        team, memory = self.subdomain.angles, self.subdomain.shared_memory
        message = aligned(longest + WIDTH)  # it is added in whole vectors
        words = team.allreduce_words(message)
        return AngleGroups(team.rank, message, words, memory.rows, memory.give_way.address)

    def _halo_callback(self) -> int:
        """Return the address of the function by which the kernel fetches the halo."""
        halo, in_flight = self._halo, self._in_flight
        self._callback = self.subdomain.everyone.callback(lambda: halo.exchange(in_flight[0]))
        return self._callback.address


def _peaks(shares: np.ndarray, cells: int) -> Peaks:
    highest = np.full(cells, -np.inf)
    return Peaks(shares, np.zeros(cells), highest, np.zeros(cells, int), np.zeros(1, int))


@cache
def _no_peaks(precision: np.dtype) -> Peaks:
    return _peaks(aligned(0, 0, 0, dtype=precision), 0)


@cache
def _no_probes(precision: np.dtype) -> ProbeTerms:
    return ProbeTerms(np.empty((0, 2), np.int32), aligned(0, 0, dtype=precision))


@cache
def _unprojected(precision: np.dtype) -> Projection:
    no_cells, tests = np.empty(0, np.int32), aligned(0, 0, 0, 0, 0, dtype=precision)
    return Projection(no_cells, no_cells, np.empty(0), tests, aligned(0, 0))
