"""The response of layers that obey Fourier's law, to two Gaussian beams.

It is that of Cahill, Rev. Sci. Instrum. 75, 5119 (2004), with the anisotropy of Schmidt, Chen and
Chen, ibid. 79, 114902 (2008), and the offset of Feser and Cahill, ibid. 83, 104901 (2012).
"""

import math
from dataclasses import dataclass

import numpy as np

from pardist._case.stack import Beams

_FADED = 30  # e-folds of the beams' overlap, beyond which a wave number adds nothing
_TERMS_AT_ONCE = 1 << 20  # bounds the memory of temporaries
_PANELS, _NODES = 12, 8  # of the integral over wave numbers, each by Gauss and Legendre


@dataclass(frozen=True)
class Slabs:
    """Layers from the lit side down, as Fourier's law sees them. Each array is by layer."""

    thickness: np.ndarray
    across: np.ndarray  # the conductivity along x
    along: np.ndarray  # and in the plane
    capacity: np.ndarray
    resistance: np.ndarray  # of the interface below

    def depths(self, frequency: float) -> np.ndarray:
        """Return how far a wave of heat reaches into each material."""
        return np.sqrt(self.across / (np.pi * frequency * self.capacity))

    def impedance(self, wave_number: np.ndarray, frequency: np.ndarray) -> np.ndarray:
        """Return the surface's temperature over its flux, for a wave along the plane."""
        found: np.ndarray = np.zeros(1)  # at the far side
        for n in reversed(range(len(self.thickness))):
            stored = 2j * np.pi * frequency * self.capacity[n]
            decay = np.sqrt((self.along[n] * wave_number**2 + stored) / self.across[n])
            own, below = self.across[n] * decay, found + self.resistance[n]
            through = np.tanh(decay * self.thickness[n])
            found = (below + through / own) / (1 + below * own * through)
        return found

    def response(self, beams: Beams, frequency: np.ndarray, resolution: float) -> np.ndarray:
        """Return what the probe reads in kelvin, for a pump of one absorbed watt."""
        from scipy.special import j0

        spread = (beams.pump**2 + beams.probe**2) / 8
        highest, panels = math.sqrt(_FADED / spread), math.ceil(_PANELS * resolution)
        even = np.linspace(0, highest, panels + math.ceil(highest * beams.offset / np.pi))
        edges = np.r_[0, np.geomspace(1e-5 * even[1], even[1], panels), even[2:]]
        nodes, weights = np.polynomial.legendre.leggauss(_NODES)
        halves = np.diff(edges)[:, None] / 2
        k = (edges[:-1, None] + halves * (1 + nodes)).ravel()
        overlap = (halves * weights).ravel() * k * np.exp(-spread * k**2) * j0(k * beams.offset)
        batches = np.array_split(frequency, math.ceil(len(frequency) * len(k) / _TERMS_AT_ONCE))
        sums = [self.impedance(k, batch[:, None]) @ overlap for batch in batches]
        return np.concatenate(sums) / (2 * np.pi)
