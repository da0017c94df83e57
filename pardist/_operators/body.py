"""All of the solid that one rank holds: a block for each law of transport that the case has.

Cells, wall faces and the rows of a distribution are those of the blocks in turn:

    f = | Fourier's temperatures, packed | phonons' cells | their halo | their ghosts |
         <-------------- the unknowns ------------------->
"""

from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike

from pardist._compiler.arrays import aligned
from pardist._grid.cut_cells import CutCells
from pardist._grid.geometry import Geometry
from pardist._kernels.tables import Drive
from pardist._materials.composite import Composite
from pardist._operators.fourier.block import Contacts, FourierBlock
from pardist._operators.fourier.mesh import FourierMesh
from pardist._operators.phonons.block import PhononBlock
from pardist._operators.phonons.mesh import Mesh
from pardist._operators.phonons.rows import row_bytes, tile_cells
from pardist._operators.records import Crossings, Faces, Links
from pardist._parallel.exchange import Exchange
from pardist._parallel.layout import Subdomain
from pardist._physics.quadrature import Directions


class Body:
    """The cells of one rank, under either law. All ranks make every call.

    Attributes:
        size: The number of own cells. Each part of a shared cell counts as one.
        indices, open_parts: Of those, and then of the phonons' halo.
        medium, paces, is_shown: Of each own cell. A result has a cell's shown part.
        homes: For each row of a Drive's heating, the cell that it stands for.
        unknowns: The rows of a distribution that hold own cells.
    """

    def __init__(
        self,
        geometry: Geometry,
        subdomain: Subdomain,
        composite: Composite,
        directions: list[Directions],
        slack: float | None,
    ) -> None:
        """`slack` is the share by which an explicit step could be longer, if there are any."""
        self.geometry, self.subdomain, self.media = geometry, subdomain, composite.media
        tile = tile_cells(row_bytes(directions, subdomain.angles.size))
        flying = [composite.media[n] for n in composite.phonons]
        with subdomain.everyone.together():
            mesh = Mesh(geometry, subdomain, tile, flying, slack) if flying else None
            solid = FourierMesh(geometry, subdomain) if geometry.is_fourier.any() else None
        self.phonons = PhononBlock(mesh, subdomain, composite, directions) if mesh else None
        self.fourier = None
        if solid:
            self.fourier = FourierBlock(solid, subdomain, composite, self._contacts(solid))
        self._blocks = [block for block in (self.fourier, self.phonons) if block]
        self.in_holes = self._blocks[0].mesh.in_holes

        self.first_phonon = first = solid.size if solid else 0
        self._width = self.phonons.ordinates.width if self.phonons else 1
        self._packed_rows = -(-first // self._width)
        self.size = first + (mesh.size if mesh else 0)
        self.unknowns = slice(self._packed_rows + self.size - first)
        found = [(solid.indices[:, :first], solid.open_parts[:first])] if solid else []
        found += [mesh.cells_at(slice(len(mesh.open_parts.volume)))] if mesh else []
        self.indices = np.hstack([indices for indices, _ in found])
        self.open_parts = CutCells.joined([x for _, x in found]) if found[1:] else found[0][1]
        self.medium = self.open_parts.medium[: self.size]
        self.paces, self.is_shown = np.ones(self.size), np.ones(self.size, bool)
        self.homes, self._offsets = np.arange(first), np.empty(0)
        if solid:
            self.is_shown[:first], self._offsets = solid.is_shown, solid.warmer[first:]
        self._first_offset = len(self._offsets)
        if mesh:
            self.paces[first:], self.is_shown[first:] = mesh.paces, mesh.is_shown
            self.homes = np.r_[self.homes, first + mesh.homes]
            self._offsets = np.r_[self._offsets, mesh.ghost_offsets]
        self.faces = Faces.joined([block.faces for block in self._blocks])
        self.first_phonon_face = len(self.fourier.faces.cell) if self.fourier else 0
        self.faces.cell[self.first_phonon_face :] += first
        self.crossings = Crossings.joined([block.crossings for block in self._blocks])
        self.undriven = self.drive()._replace(ghost_offsets=0 * self._offsets, is_on=False)

    def distribution(self, precision: DTypeLike = float) -> np.ndarray:
        rows = self._packed_rows + (self.phonons.mesh.rows if self.phonons else 0)
        return aligned(rows, self._width, dtype=precision)

    def drive(self) -> Drive:
        """Return a Drive that holds only the imposed gradient."""
        emission, heating = np.zeros(len(self.faces.cell)), np.zeros(len(self.homes))
        return Drive(emission, heating, self._offsets, np.empty((0, 0)), is_on=True)

    def phonon_rows(self, f: np.ndarray) -> np.ndarray:
        return f[self._packed_rows :] if self._packed_rows else f

    def fourier_rows(self, f: np.ndarray) -> np.ndarray:
        return f[: self._packed_rows]

    def split(self, drive: Drive) -> tuple[Drive, Drive]:
        """Return the parts of a Drive: that of Fourier's law, and that of the phonons."""
        starts = self.first_phonon_face, self.first_phonon, self._first_offset, 0
        pairs = list(zip(drive[:-1], starts, strict=True))
        first, second = [x[:n] for x, n in pairs], [x[n:] for x, n in pairs]
        return Drive._make([*first, drive.is_on]), Drive._make([*second, drive.is_on])

    def cells_at(self, rows: np.ndarray | slice) -> tuple[np.ndarray, CutCells]:
        return self.indices[:, rows], self.open_parts[rows]

    def temperature(self, f: np.ndarray, *, of_lattice: bool = False) -> np.ndarray:
        found = [self.fourier.temperature(f)] if self.fourier else []
        if self.phonons:
            found.append(self.phonons.temperature(self.phonon_rows(f), of_lattice=of_lattice))
        return np.concatenate(found)

    def add(self, f: np.ndarray, amounts: np.ndarray) -> None:
        """Warm each cell by some kelvin."""
        if self.fourier:
            self.fourier.add(f, amounts[: self.first_phonon])
        if self.phonons:
            self.phonons.add(self.phonon_rows(f), amounts[self.first_phonon :])

    def wall_flux(self) -> np.ndarray:
        """Return the flux in through each of `faces`. All fluxes are as last measured."""
        return np.concatenate([block.wall_flux() for block in self._blocks])

    def gains(self) -> np.ndarray:
        """Return powers by cell, whose sum over a piece of one medium is what flows into that."""
        found = [self.fourier.gains(self.fourier.measured)] if self.fourier else []
        if self.phonons:
            faces, size = self.phonons.faces, self.phonons.mesh.size
            found.append(
                np.bincount(faces.cell, self.phonons.wall_flux() * faces.area, size)[:size]
            )
        return np.concatenate(found)

    def cell_flux(self) -> np.ndarray:
        """Return the mean (cell, axis) flux through each cell's faces, by all of its parts."""
        found = np.concatenate([block.cell_flux() for block in self._blocks])
        shared = np.flatnonzero(self.open_parts.is_shared[: self.size])
        cell = np.unique(self.indices[:, shared], axis=1, return_inverse=True)[1].ravel()
        sums = np.zeros((len(shared), found.shape[1]))
        np.add.at(sums, cell, found[shared])
        found[shared] = sums[cell]
        return found

    def crossing_fluxes(self) -> np.ndarray:
        return np.concatenate([block.crossing_fluxes() for block in self._blocks])

    def side_flux(self) -> np.ndarray:
        """Return the mean flux in, by (side, band of all media in turn)."""
        phonons = iter(self.phonons.side_fluxes() if self.phonons else [])
        flows = self.fourier.side_flows() * self.subdomain.angles.is_root if self.fourier else None
        parts = [
            next(phonons)
            if flows is None or m.has_flights
            else np.c_[flows[n] / self.geometry.side_areas]
            for n, m in enumerate(self.media)
        ]
        return self.subdomain.everyone.sum(np.hstack(parts))

    def band_flows(self, f: np.ndarray) -> np.ndarray:
        """Return the integral of the flux over the solid, by (band of all media in turn, axis)."""
        parts, flying = [], iter(range(len(self.media)))
        for n, medium in enumerate(self.media):
            if self.phonons and medium.has_flights:
                parts.append(self.phonons.band_flows(self.phonon_rows(f), next(flying)))
            elif self.fourier:
                volumes = self.geometry.sizes(self.indices[:, : self.first_phonon])
                volumes *= (self.medium[: self.first_phonon] == n) * self.subdomain.angles.is_root
                parts.append(volumes[None] @ self.fourier.cell_flux())
        return self.subdomain.everyone.sum(np.vstack(parts))

    def jumps(self, f: np.ndarray, drive: Drive) -> np.ndarray:
        """Return the jump in temperature at each of `crossings`, after a look ahead."""
        found, beyond = [], np.empty(0)
        if self.fourier:
            found.append(self.fourier.jumps())
            beyond = self.fourier.contacts.read(self.fourier.with_ghosts(f, self.split(drive)[0]))
        if self.phonons:
            found.append(self.phonons.jumps(self.phonon_rows(f), beyond))
        return np.concatenate(found)

    def links(self) -> Links:
        found = [block.links() for block in self._blocks]
        if self.phonons:
            found[-1].cell[:] += self.first_phonon
        return Links.joined(found)

    @cached_property
    def keys(self) -> np.ndarray:
        """Of the own cells, and then of the phonons' halo."""
        return self.geometry.keys(self.indices, self.open_parts.medium)

    def exchange(self, keys: np.ndarray) -> Exchange:
        """Return the means to fetch values, which go by own cell, at any cells."""
        owners = self.subdomain.owners(self.geometry.indices_of(keys))
        return Exchange(self.subdomain.space, keys, owners, self.keys[: self.size])

    def as_box(self, values: np.ndarray, in_holes: float) -> np.ndarray:
        """Return values per cell, as an array over the block with x first."""
        shape = [part.stop - part.start for part in self.subdomain.cells]
        box = np.full((*shape, *values.shape[1:]), in_holes, values.dtype)
        box[self._places(self.is_shown)] = values[self.is_shown]
        return box

    def open_shares(self) -> np.ndarray:
        """Return the same for what the holes leave of each cell."""
        box = self.as_box(np.zeros(self.size), 0)
        np.add.at(box, self._places(slice(None)), self.open_parts.volume[: self.size])
        return box

    def _places(self, chosen: np.ndarray | slice) -> tuple[np.ndarray, ...]:
        pairs = zip(self.indices[:, : self.size], self.subdomain.cells, strict=True)
        return tuple(index[chosen] - part.start for index, part in pairs)

    def _contacts(self, solid: FourierMesh) -> Contacts:
        if not self.phonons:
            return Contacts(np.empty((1, 0), int), np.empty((1, 0)), *np.empty((2, 0), int))
        borders = self.phonons.borders
        (cells, weights), own = borders.beyond_contacts(), borders.contacts
        return Contacts(
            solid.row_of(cells, borders.beyond[own]), weights, *np.divmod(borders.way[own], 2)
        )
