"""The largest stable time step, by von Neumann analysis of the scheme on this grid.
A graded grid is judged by its narrowest cells, and several media by the bands of all.

Free flight is the least stable regime, so its limit is safe for any material and sets the
default. Scattering raises the limit, which is worked out only when a user asks for more.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from pardist._grid.geometry import Geometry
from pardist._operators.phonons.coefficients import face_weights
from pardist._physics.bands import Bands
from pardist._physics.quadrature import Directions, Quadrature, coarse_quadrature

_PAPER_CFL = 0.4
_MARGIN = 0.9  # of the limit, as the analysis does not see walls
_MOST_CFL = 8.0  # where the search for a limit ends
_CENTRAL_WALL_CFL = 1.0  # beyond it, undamped modes grow at corners, unseen by this analysis
_GROWTH = 1 + 1e-7  # per step; less is round-off in the eigenvalues
# By dimension, the nodes per angle and the wave numbers per axis: finer ones slow every start.
_FREE_FLIGHT_SAMPLES = {1: (64, 64), 2: (6, 16), 3: (4, 6)}
_SCATTERING_SAMPLES = {1: (12, 32), 2: (3, 8), 3: (2, 4)}
_SUSPECTS = 4  # bands of each kind
_CFL_RESOLUTION = 0.002  # limits are shown to 0.01


class Stability:
    """The limit of the time step, as a CFL number on the shortest time to cross a cell."""

    def __init__(self, geometry: Geometry, bands: Bands) -> None:
        self._geometry = geometry
        self._bands = bands
        self.top_speeds = bands.velocity[:, : geometry.dimensions].max(axis=0)
        self.unit_step = float((geometry.narrowest / self.top_speeds).min())
        self._most_cfl = _MOST_CFL
        has_corners = geometry.walls and geometry.dimensions > 1
        if geometry.case.scheme.reconstruction == "central" and has_corners:
            self._most_cfl = _CENTRAL_WALL_CFL
        first, second = self._free_flight()
        self.free_flight_limit = _largest(
            lambda cfl: np.abs(1 + cfl * first + cfl**2 * second).max() <= _GROWTH, 0.0
        )

    @property
    def default_cfl(self) -> float:
        return min(_PAPER_CFL, math.floor(100 * _MARGIN * self.free_flight_limit) / 100)

    def is_stable(self, cfl: float) -> bool:
        """Tell whether a step is stable. Each fast band is judged as a gray solid."""
        speed = (self._bands.velocity[:, : len(self.top_speeds)] / self.top_speeds).max(axis=1)
        at_risk = np.flatnonzero(cfl * speed > self.free_flight_limit)
        # The first to fail is among the least damped and the fastest.
        least_damped = np.argsort(self._bands.resistive_rate[at_risk])[:_SUSPECTS]
        fastest = np.argsort(-speed[at_risk])[:_SUSPECTS]
        suspects = at_risk[np.union1d(least_damped, fastest)]
        return cfl <= self._most_cfl and all(
            self._growth(self._bands[[band]], cfl) <= _GROWTH for band in suspects
        )

    def limit(self) -> float:
        return _largest(self.is_stable, self.free_flight_limit)

    def _symbols(self, velocity: np.ndarray, samples: int) -> tuple[np.ndarray, ...]:
        """Return by (mode, axis, ordinate): h div(c .), the face value, and h c.grad at the face.

        They are for a CFL of one; the first and the last grow in proportion to it.
        """
        geometry = self._geometry
        angle = np.array(list(itertools.product(*self._wave_numbers(samples))))[..., None]
        shift = np.exp(1j * angle)
        courant = 0.5 * self.unit_step * (velocity / geometry.narrowest).T
        far, upwind, downwind = face_weights(geometry.case.scheme.reconstruction, *np.ones(3))
        value = np.where(
            courant > 0,
            far / shift + upwind + downwind * shift,
            far * shift**2 + upwind * shift + downwind,
        )
        central = 1j * np.sin(angle) * courant
        across = central.sum(axis=1, keepdims=True) - central
        return courant * (1 - 1 / shift), value, courant * (shift - 1) + across * (1 + shift) / 2

    def _wave_numbers(self, samples: int) -> list[np.ndarray]:
        """Return each axis's modes, from 0 to pi by symmetry. A short periodic axis has few."""
        return [
            2 * np.pi * np.arange(cells // 2 + 1) / cells
            if periodic and cells <= 2 * samples
            else np.linspace(0, np.pi, samples + 1)
            for cells, periodic in zip(self._geometry.cells, self._geometry.periodic, strict=True)
        ]

    def _directions(self, nodes: int) -> tuple[Quadrature, np.ndarray]:
        geometry = self._geometry
        quadrature = coarse_quadrature(geometry.case.angles, geometry.dimensions, nodes)
        cosines = quadrature.signs[:, None] * quadrature.cosines
        return quadrature, cosines.reshape(-1, geometry.dimensions)

    def _free_flight(self) -> tuple[np.ndarray, np.ndarray]:
        """Return a and b, where in free flight a step multiplies a mode by 1 + a cfl + b cfl^2."""
        nodes, samples = _FREE_FLIGHT_SAMPLES[self._geometry.dimensions]
        _, cosines = self._directions(nodes)
        divergence, value, drift = self._symbols(self.top_speeds * cosines, samples)
        return -2 * (divergence * value).sum(axis=1), 2 * (divergence * drift).sum(axis=1)

    def _growth(self, band: Bands, cfl: float) -> float:
        """Return the spectral radius of a step, over all modes."""
        nodes, samples = _SCATTERING_SAMPLES[self._geometry.dimensions]
        if self._geometry.case.angles.space == "circle":
            nodes = 8
        quadrature, cosines = self._directions(nodes)
        tables = band.scattering.relaxation(Directions([quadrature]), cfl * self.unit_step / 2)
        parity = np.hstack([np.ones((quadrature.octants, tables.temperatures)), quadrature.signs])

        def in_all_octants(table: np.ndarray) -> np.ndarray:
            signed = parity[:, None, : table.shape[-1]] * table[: len(quadrature)]
            return signed.reshape(len(cosines), -1)

        identity = np.eye(len(cosines))
        gained = in_all_octants(tables.spread) @ in_all_octants(tables.gather).T
        relax = tables.keep[0] * identity + gained
        velocity = band.velocity[:, : quadrature.dimensions] * cosines
        divergence, value, drift = self._symbols(velocity, samples)
        transport = np.einsum("mai,maj->mij", cfl * divergence, value - cfl * drift) * relax
        step = 2 * relax @ (identity - transport) - identity
        return np.abs(np.linalg.eigvals(step)).max()


def _largest(is_stable: Callable[[float], bool], low: float) -> float:
    """Bisect for the limit, upwards from a stable CFL number."""
    high = _MOST_CFL
    while high - low > _CFL_RESOLUTION:
        middle = min((low + high) / 2, low + 0.5)
        if is_stable(middle):
            low = middle
        else:
            high = middle
    return low
