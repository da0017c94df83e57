"""A medium whose properties follow the temperature.

The flight term stays as it is at a reference temperature T0. The unknown of a band is the energy
that it has gained since T0, over its heat capacity there. Its equilibrium is then a curve phi(T),
with phi(T0) = 0 and the slope 1 at T0. Scattering takes the secant of that curve, which is linear.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pardist._physics.arithmetic import inverse
from pardist._physics.bands import Bands
from pardist._physics.curves import Curve, solve_rising

BIN_WIDTH = 0.015  # in log T, of the bins in which phonons scatter alike; errors go as its square
_AT_REFERENCE = 1e-7  # of T0: nearer than this, a secant is the tangent
_SHARP = 0.01  # the error in a rate from which a bin cannot stand for its temperatures
_FAINT_HEATING = 0.01  # of the mean; a band that gets less counts as getting none


class Warming:
    """The curves of one medium. Beyond the known temperatures, its properties stop changing.

    Attributes:
        reference: T0, in kelvin.
        known: The lowest and the highest temperature at which it is known, in kelvin.
        capacity: The heat capacity over that at the reference. Its integral is the mean of phi.
        conductivity: By axis. Its integral is Kirchhoff's potential.
    """

    def __init__(
        self,
        reference: float,
        kelvin: np.ndarray,
        bands: list[Bands],
        conductivities: np.ndarray,
        *,
        keeps_energy: bool,
    ) -> None:
        """`bands` and `conductivities` are those at each of `kelvin`, which holds the reference."""
        from scipy.interpolate import PchipInterpolator

        self.reference = reference
        self._kelvin = kelvin
        self.known = (kelvin[0], kelvin[-1])
        self._bands = at_reference = bands[int(np.abs(kelvin - reference).argmin())]
        self._shares = at_reference.capacity / at_reference.capacity.sum()
        moved = [_on_same_flights(warm, at_reference, keeps_energy) for warm in bands]
        growths = [warm.capacity / at_reference.capacity for warm in moved]
        self._tangents = Curve.through(kelvin, growths, reference)
        self.capacity = self._tangents.mixed(self._shares)
        self.conductivity = Curve.through(kelvin, conductivities.clip(max=1e100), reference)
        self._columns = {
            name: PchipInterpolator(kelvin, [getattr(warm, name) for warm in moved])
            for name in ("resistive_rate", "normal_rate", "heating", "slowness", "drag")
        }

    def tangents(self, kelvin: np.ndarray) -> np.ndarray:
        """Return by (temperature, band) the heat capacity, over that at the reference."""
        return self._tangents(kelvin)

    def equilibrium(self, kelvin: np.ndarray) -> np.ndarray:
        """Return phi by (temperature, band)."""
        return self._tangents.integral(kelvin)

    def secants(self, kelvin: np.ndarray) -> np.ndarray:
        """Return by (temperature, band) the secant heat capacity: phi over the rise."""
        rise = (kelvin - self.reference)[..., None]
        is_near = np.abs(rise) < _AT_REFERENCE * self.reference
        return np.where(is_near, 1.0, self.equilibrium(kelvin) * inverse(rise))

    def mean(self, by_band: np.ndarray) -> np.ndarray:
        """Average over the bands, by their heat capacities at the reference."""
        return by_band @ self._shares

    def energy(self, kelvin: np.ndarray) -> np.ndarray:
        """Return the mean of phi."""
        return self.capacity.integral(kelvin)[..., 0]

    def temperature(self, energy: np.ndarray) -> np.ndarray:
        """Return the temperatures at which the mean of phi has these values."""

        def excess(kelvin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return self.energy(kelvin) - energy, self.capacity(kelvin)[..., 0]

        return solve_rising(excess, np.interp(energy, self._known_energies, self._kelvin))

    def by_potential(self, energy: np.ndarray, last: np.ndarray) -> np.ndarray:
        """Return the temperatures that have as much potential per energy as the `last` ones."""
        reference, conductivity = np.full_like(last, self.reference), self._mean_conductivity
        ratio = conductivity.mean(reference, last) / self.capacity.mean(reference, last)
        potential = energy * ratio[:, 0]

        def excess(kelvin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return conductivity.integral(kelvin)[:, 0] - potential, conductivity(kelvin)[:, 0]

        return solve_rising(excess, last)

    def bands(self, kelvin: float) -> Bands:
        """Return the bands at a temperature, with the reference's capacities and velocities."""
        within = np.clip(kelvin, *self.known)
        columns = {name: curve(within) for name, curve in self._columns.items()}
        heated = columns["heating"] * self.tangents(np.array(kelvin))
        return replace(self._bands, **columns | {"heating": heated / self.mean(heated)})

    @cached_property
    def sharp_places(self) -> np.ndarray:
        """The temperatures at which scattering or heating changes too sharply for a bin."""
        kelvin = self._kelvin
        floors = {"resistive_rate": 1e-300, "normal_rate": 1e-300, "heating": _FAINT_HEATING}
        rates_and_heating = np.dstack([self._columns[k](kelvin) + x for k, x in floors.items()])
        logarithms = np.log(rates_and_heating).reshape(len(kelvin), -1)
        curve = Curve.through(kelvin, logarithms - logarithms.min(axis=0) + 1, self.reference)
        reach = np.minimum(
            BIN_WIDTH / 2 * kelvin, np.abs(kelvin - np.c_[[*self.known]]).min(axis=0)
        )
        errors = np.abs(curve.mean(kelvin - reach, kelvin + reach) - curve(kelvin))
        flows = self._bands.capacity * self._bands.speed
        by_band = errors.reshape(rates_and_heating.shape).max(axis=2)
        return kelvin[by_band @ flows > _SHARP * flows.sum()]

    @cached_property
    def _mean_conductivity(self) -> Curve:
        return self.conductivity.mixed(np.full(3, 1 / 3))

    @cached_property
    def _known_energies(self) -> np.ndarray:
        return self.energy(self._kelvin)


def _on_same_flights(bands: Bands, reference: Bands, keeps_energy: bool) -> Bands:
    """Return bands that have the reference's velocities, and conduct as the given ones do.

    Each keeps its C v, and so its flux. If the total of C is to be kept too, the slowest make up
    for it, as they carry the least.
    """
    moves = reference.speed * bands.speed > 0
    faster = np.where(moves, bands.speed * inverse(reference.speed), 1)
    growth = faster
    if keeps_energy:
        slowness = 1 / np.maximum(reference.speed, 1e-3 * reference.speed.max() or 1) ** 2
        deficit = bands.capacity @ (1 - faster)
        growth = faster * np.exp(deficit * slowness / (bands.capacity @ (faster * slowness)))
        growth *= bands.capacity.sum() / (bands.capacity @ growth)
    return replace(
        bands,
        capacity=bands.capacity * growth,
        velocity=reference.velocity,
        resistive_rate=bands.resistive_rate * growth / faster**2,
        normal_rate=bands.normal_rate * growth / faster**2,
        slowness=bands.slowness * (faster / growth)[:, None],
    )
