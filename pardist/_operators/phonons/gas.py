"""The phonons of one rank, whatever their properties: their rows, their walls, and their sums."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from pardist._compiler.arrays import aligned, as_lanes
from pardist._compiler.processor import WIDTH
from pardist._kernels.tables import Meters
from pardist._materials.composite import Composite
from pardist._operators.phonons.borders import Borders
from pardist._operators.phonons.channels import channels_of
from pardist._operators.phonons.coefficients import Spacings
from pardist._operators.phonons.cut_walls import cut_table, facet_table
from pardist._operators.phonons.half_steps import widest_for_half_step
from pardist._operators.phonons.mesh import Mesh
from pardist._operators.phonons.rows import Ordinates, chunk_visits, row_bytes
from pardist._operators.phonons.schedule import schedule
from pardist._operators.phonons.wall_closures import WallClosures
from pardist._parallel.halo import Halo
from pardist._parallel.layout import Subdomain
from pardist._physics.flights import Surroundings
from pardist._physics.media import equilibria_of, rises_of

_ROWS_AT_ONCE = 256  # bounds the memory of temporaries


class PhononGas:
    """The cells and ordinates of one rank. All ranks make every call.

    Attributes:
        media: Those that have phonons. In this folder, a medium's number is its place here.
        numbers: Their numbers in the case.
        around: The lengths around a medium, by its number in the case.
        widest: See half_steps.py.
        spacings, stencils, walls, facets, cuts, meters: The kernel's tables, at the reference.
    """

    def __init__(
        self,
        mesh: Mesh,
        subdomain: Subdomain,
        composite: Composite,
        ordinates: Ordinates,
        around: Callable[[int], Surroundings],
    ) -> None:
        self.mesh = mesh
        self.subdomain = subdomain
        self.composite = composite
        self.around = around
        self.numbers = composite.phonons
        self.media = [composite.media[n] for n in self.numbers]
        groups = subdomain.angles.size
        self.ordinates = ordinates
        directions = ordinates.directions
        self.closures = closures = WallClosures(mesh, composite, directions)
        self.widest = widest_for_half_step(mesh, self.media, closures.is_rough, subdomain.space)
        self.spacings = Spacings(mesh, self.media, closures.faces.ghost_visit, self.widest)
        chunk = chunk_visits(row_bytes(directions, groups), groups)
        self.stencils = schedule(mesh, self.spacings.of_visit, closures.faces.visit, chunk)
        self.walls = closures.table(self.stencils.slots, self.spacings.of_visit)
        self.facets = facet_table(mesh, composite, closures, counts=subdomain.angles.is_root)
        self.borders = Borders(mesh, closures, self.walls, self.facets)
        self.faces = self.borders.faces
        channels = channels_of(mesh, self.media, lambda n: around(self.numbers[n]), subdomain.space)
        self.cuts = cut_table(mesh, self.stencils, self.media, self.ordinates, channels)
        self.meters = self._meters()
        self.halo = Halo(subdomain.space, mesh.size, mesh.halo_owners, mesh.halo_keys, mesh.row_of)

    def distribution(self, precision: DTypeLike = float) -> np.ndarray:
        return aligned(self.mesh.rows, self.ordinates.width, dtype=precision)

    def shares(self, by_band: list[np.ndarray]) -> list[np.ndarray]:
        """Return for each medium the ordinates' weights in a mean, from those of its bands."""
        pairs = zip(by_band, self.ordinates.directions, strict=True)
        return [(band / band.sum())[each.band] * each.weights for band, each in pairs]

    @cached_property
    def capacity_shares(self) -> list[np.ndarray]:
        return self.shares([medium.bands.capacity for medium in self.media])

    @cached_property
    def _capacity_rows(self) -> np.ndarray:
        return self.ordinates.whole_rows(self.capacity_shares)

    @cached_property
    def _rows_of_ones(self) -> np.ndarray:
        return self.ordinates.whole_rows([np.ones(len(each)) for each in self.ordinates.directions])

    def weigh(self, rows: np.ndarray, weights: list[np.ndarray]) -> np.ndarray:
        """Sum each cell's row over the ordinates, by its medium's weights."""
        return self._weighed(rows, self.ordinates.whole_rows(weights))

    def _weighed(self, rows: np.ndarray, table: np.ndarray) -> np.ndarray:
        size = self.mesh.size
        by_medium = np.empty((size, len(table)))
        for some in in_pieces(size):  # as values in single precision are first made double
            by_medium[some] = rows[some] @ table.T
        sums = by_medium[np.arange(size), self.mesh.medium[:size]]
        return self.subdomain.angles.sum_in_place(sums)

    def energies(self, rows: np.ndarray) -> np.ndarray:
        return self._weighed(rows, self._capacity_rows)

    def add(
        self, rows: np.ndarray, amounts: np.ndarray, shapes: list[np.ndarray] | None = None
    ) -> None:
        """Add to each cell an amount of its medium's shape over ordinates; by default, of one."""
        table = self.ordinates.whole_rows(shapes) if shapes else self._rows_of_ones
        for some in in_pieces(len(amounts)):
            rows[some] += amounts[some, None] * table[self.mesh.medium[some]]

    def add_equilibria(self, rows: np.ndarray, rises: np.ndarray, sign: int = 1) -> None:
        """Add to each cell, or subtract, its equilibrium at a temperature above the reference."""
        if not any(medium.warming for medium in self.media):
            self.add(rows, sign * rises)
            return
        ordinates, medium = self.ordinates, self.mesh.medium[: self.mesh.size]
        band = ordinates.whole_rows([each.band for each in ordinates.directions])
        by_band, _ = equilibria_of(self.media, medium, rises)
        for some in in_pieces(len(rises)):
            by_ordinate = np.take_along_axis(by_band[some], band[medium[some]], axis=1)
            rows[some] += sign * self._rows_of_ones[medium[some]] * by_ordinate

    def in_kelvin(self, rows: np.ndarray) -> np.ndarray:
        """Return rows whose means over the ordinates are temperatures above the reference.

        What is out of equilibrium stays, over the heat capacity.
        """
        if not any(medium.warming for medium in self.media):
            return rows
        medium = self.mesh.medium[: self.mesh.size]
        rises = rises_of(self.media, medium, self.energies(rows))
        cells = rows[: self.mesh.size].copy()
        self.add_equilibria(cells, rises, -1)
        for number, each in enumerate(self.media):
            if warming := each.warming:
                tangents = warming.tangents(warming.reference + rises[medium == number])
                cells[medium == number] /= warming.mean(tangents)[:, None]
        cells += rises[:, None]
        return cells

    def rises_of_all_rows(self, rows: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """Return the temperatures above the reference of the cells, the halo and the ghosts."""
        energies = np.zeros((self.mesh.rows, 1))
        energies[: self.mesh.size, 0] = self.energies(rows)
        self.halo.exchange(energies)
        self.mesh.fill_ghosts(energies[:, 0], gradient)
        return rises_of(self.media, self.mesh.medium, energies[:, 0])

    @cached_property
    def layers(self) -> tuple[np.ndarray, int]:
        """The layer of each cell, and their count. Zones that share any cell differ in theirs."""
        mesh, count = self.mesh, len(self.mesh.geometry.zones)
        shared = np.flatnonzero(mesh.open_parts.is_shared[: mesh.size])
        whole_cells, whole_cell = np.unique(mesh.indices[:, shared], axis=1, return_inverse=True)
        holds = np.zeros((whole_cells.shape[1], count))
        holds[whole_cell.ravel(), mesh.zones[shared]] = 1
        meet = self.subdomain.space.sum(holds.T @ holds) > 0
        of_zone = np.zeros(count, int)
        for n in range(count):
            taken = of_zone[:n][meet[n, :n]]
            of_zone[n] = np.setdiff1d(np.arange(n + 1), taken)[0]
        return of_zone[mesh.zones], 1 + int(of_zone.max())

    def packed_layers(self, places: np.ndarray, most: int | None = None) -> tuple[np.ndarray, int]:
        """Return the same, but among grains without the layers that each cell's place lacks.

        There zones are many, and few of them meet in any one place. Any beyond the `most` share
        one.
        """
        layer, count = self.layers
        if not self.mesh.geometry.zones.grains:
            return layer, count
        keys = places.astype(np.int64) * count + layer
        every = np.unique(np.concatenate(self.subdomain.space.allgather(np.unique(keys))))
        packed = np.searchsorted(every, keys) - np.searchsorted(every, keys - layer)
        packed = np.minimum(packed, (most or count) - 1)
        return packed, 1 + int(self.subdomain.space.largest(packed))

    def _meters(self) -> Meters:
        ordinates, axes = self.ordinates, self.mesh.geometry.dimensions
        exposure = np.zeros((len(self.media), ordinates.bundles, axes + 1, WIDTH))
        conductance = np.zeros((len(self.media), ordinates.bands, axes))
        for n, (medium, directions) in enumerate(
            zip(self.media, ordinates.directions, strict=True)
        ):
            flows = directions.weights[:, None] * directions.cosines
            in_flux = flows / directions.one_way[directions.band]
            vectors = ordinates.values(np.column_stack([in_flux, directions.weights]))
            exposure[n, : len(vectors)] = vectors
            conductance[n, : len(medium.bands)] = medium.conductances(directions)
        starts = np.array([ordinates.band_starts(n) for n in range(len(self.media))])
        held_bands = np.flatnonzero(np.diff(starts).any(axis=0))
        return Meters(
            exposure=as_lanes(exposure, float),
            reflections=as_lanes(self.closures.reflections(ordinates), float),
            band_starts=starts,
            first_band=int(held_bands.min(initial=ordinates.bands)),
            last_band=int(held_bands.max(initial=0)) + 1,
            conductance=conductance,
        )


def in_pieces(count: int) -> Iterator[slice]:
    """Split some rows into pieces, so that no temporary is as large as a distribution."""
    for start in range(0, count, _ROWS_AT_ONCE):
        yield slice(start, min(start + _ROWS_AT_ONCE, count))
