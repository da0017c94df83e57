"""The small series that a run accumulates. Every rank holds the same."""

import math
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Peak:
    """The highest temperature of a transient over all its steps, in kelvin, and when it came."""

    temperature: float = -math.inf
    time: float = 0.0
    by_medium: np.ndarray = field(default_factory=lambda: np.full(1, -np.inf))  # of their cells

    def note(self, temperatures: np.ndarray, times: np.ndarray | float) -> None:
        """Keep the highest of some temperatures if it is a new peak; of equal ones, the first."""
        highest = float(temperatures.max(initial=-math.inf))
        first = np.broadcast_to(times, temperatures.shape)[temperatures == highest]
        time = float(first.min(initial=math.inf))
        if (highest, -time) > (self.temperature, -self.time):
            self.temperature, self.time = highest, time


@dataclass
class History:
    """The series of a run so far, which a checkpoint restores."""

    # One entry per frame.
    times: list[float] = field(default_factory=list)
    side_fluxes: list[np.ndarray] = field(default_factory=list)  # (side, band)
    wall_flows: list[np.ndarray] = field(default_factory=list)  # in, by name
    interfaces: dict[str, list[np.ndarray]] = field(default_factory=dict)  # of INTERFACE_SERIES
    regions: dict[str, list[np.ndarray]] = field(default_factory=dict)  # of REGION_SERIES
    energies: list[np.ndarray] = field(default_factory=list)  # in by each side, by sources, stored
    # Blocks of rows: (time, probes...) and (steps, criterion).
    probes: list[np.ndarray] = field(default_factory=list)
    residuals: list[tuple[int, float]] = field(default_factory=list)
    peak: Peak = field(default_factory=Peak)
    solve_seconds: float = 0.0
    imbalance: float | None = None  # of energy, at the last frame
    band_flows: np.ndarray | None = None  # of a steady state: (band, axis) integrals of the flux
    thermal_resistance: float | None = None  # of a steady state that has one
    fourier_tensor: np.ndarray | None = None  # of a periodic cell, when all its axes are solved
    stalls: int = 0  # frequencies whose solves stalled short of the tolerance
    warnings: list[str] = field(default_factory=list)

    @property
    def source_power(self) -> float:
        """What the sources deliver at the last frame."""
        _, _, powers = np.transpose([frames[-1] for frames in self.regions.values()])
        return float(powers.real.sum())
