"""A medium: a material of the case, as the solver takes it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pardist._case.material import Band
from pardist._physics.bands import Bands, inverse
from pardist._physics.quadrature import Directions

_LINES = 64  # the most frequencies that a merged band remembers


@dataclass(frozen=True)
class Spectrum:
    """Lines, each a frequency that has some share in one band's conductance."""

    band: np.ndarray
    frequency: np.ndarray
    share: np.ndarray

    @classmethod
    def of(cls, frequencies: np.ndarray) -> Self:
        return cls(np.arange(len(frequencies)), frequencies, np.ones(len(frequencies)))

    @classmethod
    def from_case(cls, bands: Sequence[Band]) -> Self | None:
        if any(band.frequency is None and band.spectrum is None for band in bands):
            return None
        lines = [
            (n, *line)
            for n, b in enumerate(bands)
            for line in b.spectrum or [(b.frequency or 0, 1)]
        ]
        band, frequency, share = np.array(lines, float).T
        return cls(band.astype(int), frequency, share)

    def merged(self, group: np.ndarray, conductance: np.ndarray) -> Self:
        """Of the bands that modes of these groups and conductances are merged into."""
        weight = self.normalised() * (conductance[self.band] + 1e-30 * conductance.max())
        slot = (self.frequency * inverse(self.frequency.max()) * (_LINES - 1)).round().astype(int)
        lines, line = np.unique(group[self.band] * _LINES + slot, return_inverse=True)
        total, band = np.bincount(line, weight), lines // _LINES
        frequency = np.bincount(line, weight * self.frequency) * inverse(total)
        return type(self)(band, frequency, total / np.bincount(band, total)[band])

    def normalised(self) -> np.ndarray:
        return self.share / np.bincount(self.band, self.share)[self.band]

    def binned(self, width: float, bins: int) -> np.ndarray:
        """(band, bin). A line is shared between its two nearest bins, so that a coarse mesh of
        wave vectors leaves no gaps. The last bin takes all that lies beyond it."""
        place = np.minimum(self.frequency / width, bins - 1)
        low, shares = place.astype(int), np.zeros((self.band.max() + 1, bins + 1))
        np.add.at(shares, (self.band, low), self.normalised() * (1 + low - place))
        np.add.at(shares, (self.band, low + 1), self.normalised() * (place - low))
        return shares[:, :-1]


@dataclass(frozen=True)
class Medium:
    name: str
    bands: Bands
    spectrum: Spectrum | None = None
    stated_conductivities: np.ndarray | None = None  # by its file
    conductivities: np.ndarray | None = None  # along x, y and z, if it obeys Fourier's law

    @property
    def is_fourier(self) -> bool:
        return self.conductivities is not None

    def bulk_conductivities(self, space: str) -> np.ndarray:
        own = self.conductivities
        return self.bands.conductivities(space) if own is None else own

    def top_speeds(self, axes: int) -> np.ndarray:
        return self.bands.velocity[:, :axes].max(axis=0)

    def conductances(self, directions: Directions) -> np.ndarray:
        """(band, axis): the flux that crosses a face one way, per kelvin."""
        velocity = self.bands.velocity[:, : directions.one_way.shape[1]]
        return self.bands.capacity[:, None] * velocity * directions.one_way

    def as_fourier(self, space: str, directions: Directions, free_paths: np.ndarray) -> Self:
        """One band of the same bulk conductivity, with no longer a free path along any axis."""
        conductivities, axes = self.bulk_conductivities(space), len(free_paths)
        capacity, none = self.bands.capacity.sum(keepdims=True), np.zeros(1)
        diffusivities = conductivities[:axes] / (capacity * directions.mean_squares[0])  # v^2 tau
        rate = (diffusivities / free_paths**2).max(keepdims=True)
        bands = Bands(capacity, np.resize(np.sqrt(diffusivities * rate), (1, 3)), rate, none, none)
        return replace(self, bands=bands, spectrum=None, conductivities=conductivities)

    def to_case(self) -> list[dict[str, Any]]:
        listed: list[dict[str, Any]] = list(self.bands.to_case())
        if self.spectrum is not None:
            lines = zip(
                self.spectrum.band, self.spectrum.frequency, self.spectrum.share, strict=True
            )
            for band, frequency, share in lines:
                listed[band].setdefault("spectrum", []).append([float(frequency), float(share)])
        return listed
