"""What crosses an interface, as conductances between the bands of its two sides.

With g the one-way conductance of a band and a the mean of what arrives in it, band i emits

    sum over the bands j of both sides of  G_ij a_j / g_i

G is symmetric and its rows add up to g. So energy is conserved, and an equilibrium stays one.
Diffuse mismatch is that of Swartz and Pohl, Rev. Mod. Phys. 61, 605 (1989).
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from pardist._case.expressions import Expression
from pardist._case.formula import evaluate
from pardist._case.regions import Interface
from pardist._physics.arithmetic import inverse
from pardist._physics.media import Medium, Spectrum

MAX_BANDS = 1000  # on one side
_BINS = 16  # of frequency, up to the highest that both sides have
_CALIBRATED = 1e-11  # the width that is left for the logarithm of a share
_LEAST_HINDRANCE = 1e-6  # of the mean, which no crystal's longest free path comes near


class Unreachable(ValueError):
    """An interface that its materials cannot have."""


class Contact:
    """Two media that meet, with the first one's bands first.

    A side that obeys Fourier's law counts as one band, which can take all that the other sends.
    """

    def __init__(
        self,
        first: Medium,
        second: Medium,
        g: np.ndarray,
        axis: int,
        space: str,
        frequency: float = 0.0,
    ) -> None:
        """`frequency` is that at which its resistance is measured."""
        self._axis = axis
        self._space = space
        self._frequency = frequency
        self._media = first, second
        self._count = len(first.bands)
        self._g = g
        self._are_like = first.crystal == second.crystal and len(g) == 2 * self._count
        self._by_frequency = self._g[:, None] * _bin_shares(first, second)
        self._totals = np.array(
            [side.sum(axis=0) for side in np.split(self._by_frequency, [self._count])]
        )

    @cached_property
    def _halves(self) -> list[Any]:
        from pardist._physics import half_space

        def solved(medium: Medium) -> Any:
            bands = medium.bands.turned([self._axis] * 3)
            if not bands.velocity.any():
                return half_space.WAVED_FOURIER if self._frequency else half_space.FOURIER
            if self._frequency:
                return half_space.waved_half_space(bands, self._space, self._frequency)
            return half_space.half_space(bands, self._space)

        return [solved(medium) for medium in self._media]

    @cached_property
    def _arriving(self) -> np.ndarray:
        """What falls on the interface in each band, per kelvin that it emits in each."""
        from scipy.linalg import block_diag

        return block_diag(*(half.arriving[:, : len(half.arriving)] for half in self._halves))

    def conductances(self, law: Interface | None) -> np.ndarray:
        """Return those of a law, without any resistance that it puts in series."""
        if law is not None and law.conductance is not None:
            opened = self._opened_by_free_path if self._frequency else self._opened_evenly
            return self._calibrated(law.conductance, opened)
        if law is not None and isinstance(law.transmission, Expression):
            return self._reflecting(self._by_formula(law.transmission))
        if law is not None and law.transmission is not None:
            return self._reflecting(self._transmitted(np.array(law.transmission)))
        if not all(medium.has_flights for medium in self._media):
            return self._opened_evenly(1)  # Fourier's law is then a black wall
        return self._by_frequency * inverse(self._totals.sum(axis=0)) @ self._by_frequency.T

    def resistance(self, conductances: np.ndarray) -> float:
        """Return the resistance that a measurement reads."""
        if self._frequency:
            return self._waved_resistance(conductances)
        return self._steady_resistance(conductances)

    def _waved_resistance(self, conductances: np.ndarray) -> float:
        """Return the real part of both sides' impedance in series, less that of Fourier's law.

        The drive is a step of one kelvin in the temperature, right at the interface.
        """
        passed = conductances * inverse(self._g)[:, None]
        step = np.where(np.arange(len(self._g)) < self._count, 1.0, 0.0)
        arriving = self._arriving
        emitted = np.linalg.solve(np.eye(len(passed)) - passed @ arriving, passed @ step - step)
        flux = (self._g * step) @ (arriving @ emitted - emitted)
        return float((1 / flux - sum(half.fourier_impedance for half in self._halves)).real)

    def _steady_resistance(self, conductances: np.ndarray) -> float:
        """Return the resistance between the bulks' temperatures, extrapolated to the interface."""
        first, second = self._halves
        # A unit of flux leaves the first, and enters the second.
        flux = np.array([-1, 1]) / self._totals.sum(axis=1)
        passed = conductances * inverse(self._g)[:, None]
        returned = passed @ self._arriving
        driven = passed @ np.r_[first.arriving[:, -1] * flux[0], second.arriving[:, -1] * flux[1]]
        # Any constant could be added; the term in g picks one.
        emitted = np.linalg.solve(np.eye(len(passed)) - returned + self._g / self._g.sum(), driven)
        ends = zip(self._halves, np.split(emitted, [self._count]), flux, strict=True)
        warm, cool = (half.bulk @ np.append(emission, q) for half, emission, q in ends)
        return float(warm - cool)

    def slanted(self, conductances: np.ndarray, slant: float) -> np.ndarray:
        """Return the conductances of a face that stands for only this share of its area."""
        crossing = conductances[: self._count, self._count :]
        if slant == 1 or not crossing.any():
            return conductances
        of_flat = self.resistance(conductances)
        if of_flat <= 0:
            return conductances
        from scipy.optimize import newton

        def excess(narrowing: float) -> float:
            return self.resistance(self._reflecting(crossing / narrowing)) * slant / of_flat - 1

        guess = 1 + of_flat * crossing.sum() * (1 / slant - 1)  # exact for gray sides
        return self._reflecting(crossing / max(1, newton(excess, 1.0, x1=guess, rtol=1e-6)))

    def _transmitted(self, chances: np.ndarray) -> np.ndarray:
        first, second = np.split(self._g, [self._count])
        names = " to ".join(medium.name for medium in self._media)
        if len(chances) == 1 and self._are_like:
            return np.diag(chances * np.minimum(first, second))
        if len(chances) == 1:
            if chances[0] * first.sum() > second.sum() * (1 + 1e-9):
                raise Unreachable(
                    f"from {names} it can be at most {second.sum() / first.sum():.4g}, or the "
                    "chance on the way back would be over 1"
                )
            return np.outer(chances * first, second / second.sum())
        if not len(chances) == len(first) == len(second):
            raise Unreachable(
                f"has {len(chances)} values, but the two sides have {len(first)} and "
                f"{len(second)} bands; give one value, or as many bands on each side"
            )
        for band in np.flatnonzero(chances * first > second * (1 + 1e-6))[:1]:
            raise Unreachable(
                f"for band {band}, from {names} it can be at most "
                f"{second[band] / first[band]:.4g}, or the chance on the way back would be over 1"
            )
        return np.diag(np.minimum(chances * first, second))

    def _by_formula(self, formula: Expression) -> np.ndarray:
        """Let each frequency cross with its chance, as far as the other side has states for it."""
        first, second = self._media
        for medium in self._media:
            if medium.spectrum is None and (medium.has_phonons and medium.bands.velocity.any()):
                raise Unreachable(f"uses omega, but {medium.name} has no frequencies")
        lines = first.spectrum
        assert lines is not None
        omega = 2 * np.pi * lines.frequency
        chances = np.broadcast_to(evaluate(formula.tree, {"omega": omega}), len(omega))
        if not (is_fit := (chances >= 0) & (chances <= 1)).all():
            raise Unreachable(f"is not between 0 and 1 at omega = {omega[is_fit.argmin()]:.4g}")
        sending, taking = np.split(self._g, [self._count])
        crossing = sending * np.bincount(lines.band, lines.normalised() * chances)
        if not crossing.any():
            raise Unreachable("lets nothing across; make a gap with a hole instead")
        if self._are_like:
            return np.diag(np.minimum(crossing, taking))
        if second.spectrum is None:  # Fourier's law takes any frequency
            return crossing[:, None]
        sent = sending[:, None] * lines.binned(
            _bin_width(lines, second.spectrum), _BINS + 2, chances
        )
        most = np.maximum(sent.sum(axis=0), self._totals[1])
        return sent * inverse(most) @ self._by_frequency[self._count :].T

    def _calibrated(self, conductance: float, opened: Callable[[float], np.ndarray]) -> np.ndarray:
        """Find the share to which an interface must be `opened` to have a conductance."""

        def excess(logarithm: float) -> float:
            return self.resistance(opened(np.exp(logarithm))) * conductance - 1

        if (shortfall := excess(0)) > 0:
            most = conductance / (1 + shortfall)
            raise Unreachable(
                f"these materials can reach at most {most:.4g} W/m^2/K. Any value can be given as "
                f"a `resistance`, here of {1 / conductance:.4g} m^2 K/W, which acts in series with "
                "their contact"
            )
        closed = -3.0
        while excess(closed) < 0:
            closed -= 3
        return opened(np.exp(_bisected(excess, closed, 0)))

    def _opened_evenly(self, share: float) -> np.ndarray:
        """Scale diffuse mismatch, which passes at least half of what the poorer side has."""
        mismatch = self._totals.prod(axis=0) * inverse(self._totals.sum(axis=0))
        return self._reflecting(self._spread(np.minimum(2 * share * mismatch, self._totals.min(0))))

    def _opened_by_free_path(self, share: float) -> np.ndarray:
        """Let a band cross with the chance 1 / (1 + L / free path); `share` sets the length L.

        That long waves cross most easily was measured by Hua, Chen, Ravichandran and Minnich,
        arXiv:1612.08401. Between two crystals, the inverse free paths of both bands add.
        """
        first, second = (
            medium.bands.rate * inverse(medium.bands.velocity[:, self._axis])
            for medium in self._media
        )
        widest, collisions = self._spread(self._totals.min(axis=0)), first[:, None] + second
        # What never scatters must be held back too, or no low conductance could be reached.
        relative = collisions * inverse(np.average(collisions, weights=widest)) + _LEAST_HINDRANCE
        return self._reflecting(widest / (1 + relative * (1 / share - 1)))

    def _spread(self, crossing: np.ndarray) -> np.ndarray:
        """Share what crosses in each bin of frequency among the (band, band) pairs."""
        first, second = np.split(self._by_frequency, [self._count])
        return first * crossing * inverse(self._totals.prod(axis=0)) @ second.T

    def _reflecting(self, crossing: np.ndarray) -> np.ndarray:
        """Complete the conductances across, by sending back the rest in its own band."""
        whole = np.zeros((len(self._g),) * 2)
        whole[: self._count, self._count :] = crossing
        return _filled(whole + whole.T, self._g)


def with_resistance(conductances: np.ndarray, band: int, resistance: float) -> np.ndarray:
    """Put a resistance in series with one band: Fourier's law has half a cell before a face."""
    links = conductances[band].copy()
    links[band] = 0
    # The face is a node between the cell and the other bands. Eliminate it.
    share = 1 / (1 + resistance * links.sum())
    reduced = conductances + resistance * share * np.outer(links, links)
    reduced[band] = reduced[:, band] = share * links
    return _filled(reduced, conductances.sum(axis=1))


def narrowed(conductances: np.ndarray, count: int, resistance: float) -> np.ndarray:
    """Put a resistance in series with what crosses from the first `count` bands to the rest."""
    links = conductances.copy()
    share = 1 / (1 + resistance * links[:count, count:].sum())
    links[:count, count:] *= share
    links[count:, :count] *= share
    return _filled(links, conductances.sum(axis=1))


def rescaled(conductances: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Rescale to bands whose one-way conductances differ by these factors."""
    links = conductances * np.minimum.outer(factors, factors)
    return _filled(links, conductances.sum(axis=1) * factors)


def _bisected(falling: Callable[[float], float], low: float, high: float) -> float:
    """Return the zero of a falling function. Importing SciPy's search takes ten times as long."""
    while high - low > _CALIBRATED:
        middle = (low + high) / 2
        if falling(middle) > 0:
            low = middle
        else:
            high = middle
    return (low + high) / 2


def _filled(conductances: np.ndarray, g: np.ndarray) -> np.ndarray:
    """Set the diagonal of conductances so that their rows add up to g."""
    links = conductances * (1 - np.eye(len(g)))
    return links + np.diag(g - links.sum(axis=1))


def _bin_shares(first: Medium, second: Medium) -> np.ndarray:
    """Return each band's share in each bin of frequency, for both sides in turn."""
    if first.spectrum is None or second.spectrum is None:
        return np.ones((len(first.bands) + len(second.bands), 1))
    width = _bin_width(first.spectrum, second.spectrum)
    return np.vstack(
        [spectrum.binned(width, _BINS + 2) for spectrum in (first.spectrum, second.spectrum)]
    )


def _bin_width(first: Spectrum, second: Spectrum) -> float:
    return float(min(first.frequency.max(), second.frequency.max())) / _BINS or 1.0
