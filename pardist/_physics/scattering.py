"""Scattering by the model of Callaway, Phys. Rev. 113, 1046 (1959). It is written only here.

With theta the distribution as a temperature, r the rates and p the phase speed of a band,

    C theta = r_R (T_R - theta) + r_N (T_N + sum of s D / p over the axes - theta)

where T_R, T_N and D make each process conserve energy, and the normal one momentum, but for any
drag that merged bands have on D. So each process takes away at its rate, and gives back the
function that it conserves. The kernel's tables, the preconditioner's moments, the bulk conductivity
and the half space all derive from that.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pardist._physics.arithmetic import inverse
from pardist._physics.quadrature import Directions


class Process(NamedTuple):
    """What one process does to the part of a distribution that is even, or odd along one axis."""

    rate: np.ndarray  # by band, in 1/s
    conserved: np.ndarray  # by band: the function that it gives back; an odd one is times s
    drag: np.ndarray  # by band: what lessens the amount that it gives back


class Moment(NamedTuple):
    """One term of a gain: a weighted sum over the ordinates, and the shape that it is spread in."""

    gather: np.ndarray
    spread: np.ndarray


@dataclass(frozen=True)
class Relaxation:
    """relax = (I - h C)^-1, as tables over the ordinates of the first octant:

    relax(g) = keep * g + sum over moments m of spread_m * (gather_m . g)
    """

    keep: np.ndarray
    gather: np.ndarray  # (ordinate, moment)
    spread: np.ndarray  # (ordinate, moment)
    temperatures: int  # the first moments; any after them are the drift along each axis

    @property
    def has_drift(self) -> bool:
        return self.gather.shape[-1] > self.temperatures


@dataclass(frozen=True)
class Scattering:
    """The collision operator C of some bands. bands.py gives the units.

    Away from the reference temperature of warming.py, an equilibrium is in proportion to the
    bands' secant heat capacities, and a drift to their tangent ones.
    """

    capacity: np.ndarray
    resistive_rate: np.ndarray
    normal_rate: np.ndarray
    slowness: np.ndarray  # (band, axis)
    drag: np.ndarray  # (band, axis)
    secants: np.ndarray | float = 1.0
    tangents: np.ndarray | float = 1.0

    @property
    def rate(self) -> np.ndarray:
        return self.resistive_rate + self.normal_rate

    def on_even(self) -> list[Process]:
        """Return the processes as they act on temperatures: both conserve energy."""
        energy, nothing = np.ones(len(self.capacity)), np.zeros(len(self.capacity))
        return [Process(rate, energy, nothing) for rate in (self.resistive_rate, self.normal_rate)]

    def on_odd(self, axis: int) -> list[Process]:
        """Return them as they act on a flow along an axis: the last conserves its momentum."""
        nothing = np.zeros(len(self.capacity))
        resistive = Process(self.resistive_rate, nothing, nothing)
        return [resistive, Process(self.normal_rate, self.slowness[:, axis], self.drag[:, axis])]

    def loss(self, processes: list[Process], values: np.ndarray) -> np.ndarray:
        """Return -C of a function of the band, which is even or odd as the processes are."""
        lost = np.zeros(len(self.capacity))
        for rate, conserved, drag in processes:
            weights = self.capacity * rate * conserved
            amount = (weights @ values) * inverse(weights @ conserved + drag.sum())
            lost += rate * (values - conserved * amount)
        return lost

    def drift_terms(self, velocity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return each (band, axis)'s part in the heat that a drift carries, and in its drag."""
        carried, held_back = np.empty((2, *velocity.shape))
        for axis in range(velocity.shape[1]):
            resistive, normal = self.on_odd(axis)
            drifting = self.capacity * normal.rate * inverse(self.rate) * normal.conserved
            carried[:, axis] = drifting * velocity[:, axis]
            held_back[:, axis] = drifting * normal.conserved * resistive.rate + normal.drag
        return carried, held_back

    def gradient_response(self, velocity: np.ndarray) -> np.ndarray:
        """Return the (band, axis) lengths l in the bulk solution theta = T - sum of l s dT/dx."""
        carried, held_back = (terms.sum(axis=0) for terms in self.drift_terms(velocity))
        drifting = self.normal_rate[:, None] * self.slowness * carried * inverse(held_back)
        return (velocity + drifting) * inverse(self.rate)[:, None]

    def relaxation(self, directions: Directions, half_step: float) -> Relaxation:
        """Tabulate relax. Its sums are the directions' own, so it conserves with any number."""
        resistive, normal = (half_step * process.rate for process in self.on_even())
        keep = 1 / (1 + resistive + normal)
        band = directions.band
        moments = [
            Moment(
                (moment.gather / self.secants)[band] * directions.weights,
                (keep * moment.spread * self.secants)[band],
            )
            for moment in _temperatures(self.capacity * self.secants, resistive, normal, keep)
        ]
        temperatures = len(moments)
        axes = range(directions.cosines.shape[1])
        drifts = [self._drift(directions, axis, half_step, keep) for axis in axes]
        if any(drift.gather.any() for drift in drifts):
            moments += drifts
        gather = np.stack([moment.gather for moment in moments], axis=-1)
        spread = np.stack([moment.spread for moment in moments], axis=-1)
        return Relaxation(keep[band], gather, spread, temperatures)

    def _drift(
        self, directions: Directions, axis: int, half_step: float, keep: np.ndarray
    ) -> Moment:
        """Return the moment D along an axis."""
        resistive, normal = self.on_odd(axis)
        drawn = half_step * normal.rate * keep * normal.conserved
        momentum = self.capacity * drawn
        inertia = momentum * self.tangents * normal.conserved * (1 + half_step * resistive.rate)
        total = (inertia + half_step * normal.drag) @ directions.mean_squares[:, axis]
        band, cosine = directions.band, directions.cosines[:, axis]
        gather = (momentum / (total or 1.0))[band] * directions.weights * cosine
        return Moment(gather, (drawn * self.tangents)[band] * cosine)


def _temperatures(
    capacity: np.ndarray, resistive: np.ndarray, normal: np.ndarray, keep: np.ndarray
) -> list[Moment]:
    """Return for T_R and T_N the bands' weights in it, and the rate that draws them to it."""
    total = resistive + normal
    if not total.any():
        return [Moment(capacity / capacity.sum(), total)]
    if np.allclose(resistive * normal.sum(), normal * resistive.sum(), rtol=1e-14, atol=0):
        weights = capacity * total * keep  # the processes are in proportion, so T_R = T_N
        return [Moment(weights / weights.sum(), total)]
    # Cramer's rule on the two balances, in positive terms that cannot cancel.
    by_resistive = capacity * resistive * keep
    by_normal = capacity * normal * keep
    exchange = by_resistive @ normal
    for_resistive = (by_normal.sum() + exchange) * by_resistive + exchange * by_normal
    for_normal = (by_resistive.sum() + exchange) * by_normal + exchange * by_resistive
    return [
        Moment(for_resistive / for_resistive.sum(), resistive),
        Moment(for_normal / for_normal.sum(), normal),
    ]
