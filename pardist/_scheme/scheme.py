"""The scheme on one rank's share: builds the kernel's tables and calls it."""

import ctypes
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pardist._parallel.halo import Halo
from pardist._parallel.layout import Share
from pardist._physics.bands import Bands
from pardist._physics.quadrature import Quadrature
from pardist._physics.scattering import relaxation
from pardist._scheme import kernel
from pardist._scheme.mesh import Mesh
from pardist._scheme.rows import Ordinates, aligned, chunk_visits, row_bytes
from pardist._scheme.schedule import schedule
from pardist._scheme.stability import FACE_WEIGHTS
from pardist._scheme.tables import UPDATES, VISITS, Coefficients, Drive, Meters, Work


class Scheme:
    """Works on distributions `f[row, ordinate]`, held in kelvin above a reference."""

    def __init__(
        self, mesh: Mesh, share: Share, bands: Bands, quadrature: Quadrature, time_step: float
    ) -> None:
        self.mesh, self.share = mesh, share
        self.ordinates = Ordinates(bands, quadrature, share.directions_of(len(quadrature)))
        groups = share.angles.size
        chunk = chunk_visits(row_bytes(len(bands), quadrature, groups), groups)
        self.stencils, self.walls = schedule(mesh, chunk)
        self.meters = self._meters()
        self.undriven = Drive(
            np.zeros(len(self.walls.cell)), np.zeros(mesh.rows), np.zeros(len(mesh.ghosts))
        )
        self._coefficients: dict[float, Coefficients] = {}
        self.time_step = time_step

        remote = mesh.halo_indices[:, : len(mesh.halo_owners)]
        self._halo = Halo(share.space, mesh.size, mesh.halo_owners, remote, mesh.row_of)
        self._in_flight: list[np.ndarray] = []  # the distribution that the kernel is working on
        self._callbacks: list[Any] = []  # kept alive for the kernel
        self.work = self._work()
        self._nothing = aligned(0, self.ordinates.width)

    def distribution(self) -> np.ndarray:
        return aligned(self.mesh.rows, self.ordinates.width)

    def advance(
        self, f: np.ndarray, drive: Drive, steps: int, *, measure: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """Step f in place. For each step: the power in through each side, and the probes' terms."""
        samples, geometry = self._call(f, f, 1.0, drive, steps, measure), self.mesh.geometry
        sides = len(geometry.sides)
        return samples[:, :sides] * (self.inward_mean() * geometry.side_areas), samples[:, sides:]

    def change(self, f: np.ndarray, drive: Drive, out: np.ndarray) -> None:
        """What one step would add to f. It is zero at a steady state."""
        self._call(f, out, 0.0, drive, 1, False)

    def look_ahead(self, f: np.ndarray, drive: Drive) -> None:
        """Measure the fluxes of the next step, without taking it."""
        self._call(f, self._nothing, 1.0, drive, 1, True)

    def temperature(self, f: np.ndarray, *, of_lattice: bool = False) -> np.ndarray:
        """Bands count by heat capacity; in the lattice's, by their rates of scattering too."""
        ordinates, bands = self.ordinates, self.ordinates.bands
        shares = bands.capacity * (bands.rate if of_lattice and bands.rate.any() else 1)
        weights = np.outer(shares / shares.sum(), ordinates.quadrature.weights)
        return self.share.angles.sum_in_place(
            f[: self.mesh.size] @ ordinates.whole_row(weights, summed=True)
        )

    def wall_flux(self) -> np.ndarray:
        """Into the domain through each emitting face, as last measured."""
        walls = self.walls
        flux = self.work.face_flux[walls.visit, walls.axis] * (1 - 2 * walls.end)
        return self.share.angles.sum_in_place(flux)

    def cell_flux(self) -> np.ndarray:
        """(cell, axis), as last measured. Unlike the cell's own moment, it does not ring."""
        flux, mesh = self.work.face_flux, self.mesh
        upper = np.take_along_axis(flux, mesh.visits_beyond[..., 1], axis=0)
        return self.share.angles.sum_in_place((flux[mesh.cell_visits] + upper) / 2)

    def side_flux(self) -> np.ndarray:
        """(side, band): the mean flux into the domain, as last measured."""
        return self.share.everyone.sum(self.work.side_flux) * self.inward_mean()[:, None]

    def inward_mean(self) -> np.ndarray:
        """For each side, the factor from a sum of fluxes along the axis to their inward mean."""
        cells = np.array(self.mesh.geometry.cells)
        return np.outer(cells / cells.prod(), [1, -1]).ravel()

    def _call(
        self, f: np.ndarray, out: np.ndarray, base: float, drive: Drive, steps: int, measure: bool
    ) -> np.ndarray:
        samples = np.zeros((steps, len(self.work.side_flux) + len(self.meters.probe_readings)))
        if measure:
            self.work.side_flux[:] = 0
        self._in_flight[:] = [f]
        self._kernel(f, out, base, samples, measure, *self._tables(drive))
        self._in_flight.clear()
        return samples

    @cached_property
    def _kernel(self) -> Any:
        f = self._nothing
        return kernel.time_step.specialise(f, f, 1.0, f, False, *self._tables(self.undriven))

    def _tables(self, drive: Drive) -> tuple[Any, ...]:
        return self.coefficients, self.meters, self.stencils, self.walls, drive, self.work

    @property
    def coefficients(self) -> Coefficients:
        if self.time_step not in self._coefficients:
            if len(self._coefficients) > 8:
                self._coefficients.clear()
            self._coefficients[self.time_step] = self._make_coefficients(self.time_step / 2)
        return self._coefficients[self.time_step]

    def _make_coefficients(self, half_step: float) -> Coefficients:
        ordinates, geometry = self.ordinates, self.mesh.geometry
        relax = relaxation(ordinates.bands, ordinates.quadrature, half_step)
        velocity = ordinates.bands.speed[:, None, None] * ordinates.quadrature.cosines
        return Coefficients(
            courant=ordinates.values(half_step * velocity / geometry.spacing),
            keep=ordinates.values(relax.keep),
            gather=ordinates.weights(relax.gather),
            spread=ordinates.values(relax.spread),
            axes=tuple(range(geometry.dimensions)),
            moments=tuple(range(relax.gather.shape[-1])),
            temperatures=tuple(range(relax.temperatures)),
            face_weights=FACE_WEIGHTS[geometry.case.scheme.reconstruction],
            half_step=half_step,
        )

    def _meters(self) -> Meters:
        ordinates = self.ordinates
        bands, quadrature = ordinates.bands, ordinates.quadrature
        exposure = quadrature.weights[:, None] * quadrature.cosines
        one_way = exposure.sum(axis=0) * quadrature.octants / 2
        return Meters(
            exposure=ordinates.weights((exposure / one_way)[None]),
            conductance=np.outer(bands.capacity * bands.speed, one_way),
            probe_readings=np.empty((0, 2), np.int32),
            probe_weights=aligned(0, ordinates.width),
        )

    def _work(self) -> Work:
        stencils, share, width = self.stencils, self.share, self.ordinates.width
        face_slots = int(stencils.slots.max(initial=0)) + 1
        cell_slots = int(np.diff(stencils.chunks[:, UPDATES]).max(initial=0))
        moments, bands = len(self.coefficients.moments), len(self.ordinates.bands)
        chunk_faces = int(stencils.chunks[:2, VISITS].max()) * self.mesh.geometry.dimensions
        message = np.zeros(max(cell_slots, 2 * chunk_faces) * max(moments, bands))
        halo, in_flight = self._halo, self._in_flight
        return Work(
            faces=aligned(face_slots, width),
            face_moments=np.zeros((face_slots, moments)),
            cells=aligned(cell_slots, width),
            cell_moments=np.zeros((cell_slots, moments)),
            cell_slots=np.arange(cell_slots, dtype=np.uint32),
            arriving=np.zeros((face_slots, bands)),
            message=message,
            face_flux=np.zeros(stencils.lower_sides.shape),
            side_flux=np.zeros((len(self.mesh.geometry.sides), bands)),
            exchange_halo=self._address(lambda _: halo.exchange(in_flight[0]), share.space.size),
            sum_over_angles=self._address(
                lambda count: share.angles.sum_in_place(message[:count]), share.angles.size
            ),
        )

    def _address(self, communicate: Callable[[int], Any], ranks: int) -> int:
        """Make a function callable from the kernel, so that one loop serves every layout."""
        if ranks == 1:
            return 0
        everyone = self.share.everyone

        @ctypes.CFUNCTYPE(None, ctypes.c_ssize_t)
        def callback(argument: int) -> None:
            try:
                communicate(argument)
            except BaseException as error:  # it cannot be raised through the kernel
                everyone.abort(error)

        self._callbacks.append(callback)
        return ctypes.cast(callback, ctypes.c_void_p).value or 0
