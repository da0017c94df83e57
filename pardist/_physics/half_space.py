"""Milne's problem for many bands: a half space behind a wall that emits diffusely.

It is solved exactly in space, by the analytic discrete ordinates of Barichello and Siewert,
J. Quant. Spectrosc. Radiat. Transfer 62, 665 (1999).

With u and o the even and odd parts of the
distribution, scaled so that scattering is symmetric, and K one over the free path along x:

    u' = -K Q_odd o,     o' = -K Q_even u,     Q = 1 - what scattering gives back

So the layers at the wall decay at the singular values of Q_odd^1/2 K Q_even^1/2. Those stay
accurate over many more decades of free path than eigenvalues would.
"""

from dataclasses import dataclass

import numpy as np

from pardist._case.settings import Angles
from pardist._memo import remembered
from pardist._physics.arithmetic import inverse
from pardist._physics.bands import Bands
from pardist._physics.quadrature import quadrature
from pardist._physics.scattering import Process

_MOST_ORDINATES, _MOST_WAVED_ORDINATES = 512, 192  # the cost grows as their cube
_PATHS = 1e-5, 1e6  # beside the typical one; the others are brought within them


@dataclass(frozen=True)
class HalfSpace:
    """A half space's linear response to what each band emits, and then to the flux into it."""

    arriving: np.ndarray  # (band, band + 1): the mean that falls on the wall
    bulk: np.ndarray  # (band + 1): the bulk's temperature, extrapolated to the wall


@dataclass(frozen=True)
class WavedHalfSpace:
    """A half space's complex response at one frequency."""

    arriving: np.ndarray  # (band, band): the mean that falls on the wall, per kelvin emitted
    fourier_impedance: complex  # the wall's temperature per flux, were Fourier's law to hold


# What arrives from a solid that obeys Fourier's law is the temperature of its face. Its impedance
# stands in series, and would only be taken off again.
FOURIER = HalfSpace(np.array([[1.0, -1.0]]), np.array([1.0, -1.0]))
WAVED_FOURIER = WavedHalfSpace(np.zeros((1, 1)), 0)


class _Ordinates:
    """The directions of isotropic bands that run into a half space, and their scattering."""

    def __init__(self, bands: Bands, space: str, most: int) -> None:
        nodes = int(np.clip(most // len(bands), 2, 12))
        rule = quadrature(Angles(polar=2 * nodes, azimuthal=4 * nodes, space=space), 1)  # type: ignore[arg-type]
        self.each = each = _tamed(bands)[np.repeat(np.arange(len(bands)), nodes)]
        self.cosine, share = (np.tile(x, len(bands)) for x in (rule.cosines[:, 0], rule.weights))
        self._weight = each.capacity * share
        self.scale = np.sqrt(self._weight * each.rate)[:, None]
        self.loss = (each.rate / (each.speed * self.cosine))[:, None]
        self.exposure = self._weight * each.speed * self.cosine
        self.member = np.repeat(np.eye(len(bands)), nodes, axis=0)
        self._share = share
        self.even = self._returned(each.scattering.on_even(), np.ones_like(self.cosine))
        self.odd = self._returned(each.scattering.on_odd(0), self.cosine)

    def means(self, values: np.ndarray) -> np.ndarray:
        """Average (ordinate, ...) values over each band, by the heat that they carry."""
        weights = self.member.T * self.exposure
        return weights @ values / weights.sum(axis=1, keepdims=True)

    def _returned(self, processes: list[Process], angular: np.ndarray) -> np.ndarray:
        """Return P with Q = 1 - P P^T, for processes that act on this function of the angle."""
        columns = []
        for rate, conserved, drag in processes:
            function = conserved * angular
            inertia = self._weight @ (rate * function**2) + drag @ (self._share * angular**2)
            columns.append(self._weight * rate * function * inverse(np.sqrt(inertia)))
        return np.column_stack(columns) / self.scale


@remembered
def half_space(bands: Bands, space: str) -> HalfSpace:
    """Solve Milne's problem for isotropic bands."""
    ordinates = _Ordinates(bands, space, _MOST_ORDINATES)

    def root(parts: np.ndarray) -> np.ndarray:
        vectors, sizes, _ = np.linalg.svd(parts, full_matrices=False)
        left = np.sqrt(np.where(sizes < 1 - 1e-13, 1 - sizes**2, 0))
        return np.eye(len(parts)) + vectors * (left - 1) @ vectors.T

    even, odd = root(ordinates.even), root(ordinates.odd)
    left, decay, right = np.linalg.svd(odd @ (ordinates.loss * even))
    # The last one is the constant, which does not decay.
    u = ordinates.loss * (odd @ left[:, :-1]) / decay[:-1] / ordinates.scale
    o = ordinates.loss * (even @ right.T[:, :-1]) / decay[:-1] / ordinates.scale
    flow = ordinates.each.gradient_response()[:, 0] * ordinates.cosine
    flow *= ordinates.exposure.sum() / (2 * ordinates.exposure @ flow)

    leaving = np.column_stack([u + o, np.ones(len(u))])
    sizes = np.abs(leaving).max(axis=0)
    amounts = np.linalg.solve(leaving / sizes, np.c_[ordinates.member, -flow]) / sizes[:, None]
    arrives = np.column_stack([u - o, np.ones(len(u))]) @ amounts
    arrives[:, -1] -= flow
    return HalfSpace(ordinates.means(arrives), amounts[-1])


@remembered
def waved_half_space(bands: Bands, space: str, frequency: float) -> WavedHalfSpace:
    """Solve the same problem for a wall whose emission oscillates, so that every mode decays."""
    ordinates = _Ordinates(bands, space, _MOST_WAVED_ORDINATES)
    omega = 2 * np.pi * frequency
    stored = np.diag(1 + 1j * omega / ordinates.each.rate)
    even, odd = (
        ordinates.loss * (stored - parts @ parts.T) for parts in (ordinates.even, ordinates.odd)
    )
    decay, modes = np.linalg.eig(np.block([[0 * odd, odd], [even, 0 * even]]))
    inward = np.argsort(decay.real + decay.imag)[len(even) :]
    u, o = np.split(modes[:, inward], 2)
    arrives = (u - o) @ np.linalg.solve(u + o, ordinates.member * ordinates.scale) / ordinates.scale
    effusivity = np.sqrt(bands.capacity.sum() * _tamed(bands).conductivities(space)[0])
    return WavedHalfSpace(ordinates.means(arrives), 1 / (effusivity * np.sqrt(1j * omega)))


def _tamed(bands: Bands) -> Bands:
    """Return the bands, changed just so far that each moves and meets some resistance."""
    is_usual = (bands.rate > 0) & (bands.speed > 0)
    weights, paths = (bands.capacity * bands.speed)[is_usual], bands.free_path[is_usual]
    typical = np.exp(np.average(np.log(paths), weights=weights)) if is_usual.any() else 1.0
    shortest, longest = typical * np.array(_PATHS)
    speed = np.maximum(bands.speed, np.maximum(shortest * bands.rate, 1e-9 * bands.speed.max()))
    resistive = np.maximum(bands.resistive_rate, speed / longest)
    return Bands(bands.capacity, speed, resistive, bands.normal_rate, bands.slowness, bands.drag)
