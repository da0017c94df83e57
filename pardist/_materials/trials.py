"""Simple samples that stand in for a case, while its bands are chosen.

A trial is a box through which heat flows along one axis. Its walls add a rate to each mode's own,
so its conductivity is a sum over modes, and what merging does to it can be told group by group.
"""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pardist._case.material import Trial
from pardist._physics.arithmetic import inverse
from pardist._physics.bands import Bands
from pardist._physics.flights import Surroundings
from pardist._run_kinds import RunKind

_LEAST_RANGE, _MOST_RATIO = 2.5, 8  # of lengths: covered in all, and from one trial to the next
_HALF_SPACES = 3  # slabs, from the sample's size up to beyond the longest free path
_INVISCID = 0.1  # the walls' share of the rate, from which they drag on the drift directly


@dataclass(frozen=True)
class Trials:
    """Some trials. Each array has one row for each."""

    axis: tuple[int, ...]  # of the flow
    lengths: tuple[tuple[float, ...], ...]  # from wall to wall, along x, y and z

    @classmethod
    def of(cls, around: Surroundings, kind: RunKind) -> Self:
        """Return boxes from the finest feature of a medium up to its longest way."""
        details = [each for each in around.details if not each.repeats]  # a grating has no walls
        finest = np.min([around.narrow, *(detail.sizes for detail in details)], axis=0)
        is_bounded = np.isfinite(finest)
        is_straight = (around.long == finest)[around.is_driven]
        is_channel = (
            is_straight.size and is_straight.all() and not (kind.stores_heat or around.details)
        )
        axes = np.flatnonzero(around.is_driven).tolist() if is_channel else list(range(len(finest)))
        if not is_bounded.any():
            axes = []
        longest = np.minimum(around.long, around.span)[is_bounded] / finest[is_bounded]
        reach = max(_LEAST_RANGE, longest[np.isfinite(longest)].max(initial=1))
        scales = np.geomspace(1, reach, 1 + math.ceil(math.log(reach, _MOST_RATIO)))
        sizes = np.r_[finest, math.inf, math.inf][:3]
        boxes = [tuple(float(f"{size:.2g}") for size in scale * sizes) for scale in scales]
        return cls(tuple(axis for axis in axes for _ in boxes), tuple(boxes * len(axes)))

    @classmethod
    def from_case(cls, trials: list[Trial]) -> Self:
        return cls(tuple("xyz".index(t.along) for t in trials), tuple((*t.size,) for t in trials))

    def to_case(self) -> list[dict[str, Any]]:
        pairs = zip(self.axis, self.lengths, strict=True)
        return [{"along": "xyz"[axis], "size": list(lengths)} for axis, lengths in pairs]

    def with_slabs(self, axis: int, thicknesses: list[float]) -> Self:
        """Add slabs through which heat flows along an axis."""
        slabs = [tuple(x if n == axis else math.inf for n in range(3)) for x in thicknesses]
        return type(self)((*self.axis, *[axis] * len(slabs)), (*self.lengths, *slabs))

    def conductivities(self, bands: Bands) -> np.ndarray:
        """Return the conductivity of each trial, with diffuse walls, in W/m/K."""
        direct, carried, drag = self._terms(bands, np.ones((len(bands), 1))).sum(axis=2)
        return (direct + carried**2 * inverse(drag)) / 3

    def terms(self, bands: Bands) -> np.ndarray:
        """Return by (term, trial, band) the direct conduction, and the drift's heat and drag.

        Each box is tried with diffuse walls, and then with each of the case's roughnesses.
        """
        mirrored = np.c_[np.zeros(len(bands)), bands.specularity].T[..., None]
        return np.hstack([self._terms(bands, (1 - p) / (1 + p)) for p in mirrored])

    def _terms(self, bands: Bands, opacity: np.ndarray) -> np.ndarray:
        axis, rate = np.array(self.axis, int), bands.rate
        is_along = (np.arange(3) == axis[:, None])[:, None]
        crossings = bands.velocity / np.reshape(self.lengths, (-1, 1, 3))  # (trial, band, axis)
        crossings = crossings * np.where(is_along, 1, opacity)
        # Fuchs and Sondheimer's film has 3 Kn / 8 when thick, and 4 Kn / 3 ln Kn when thin.
        grazing = np.log(35 + 1.5 * crossings * inverse(rate)[:, None])
        walls = (4 / 3 * crossings / np.where(is_along, 1, grazing)).sum(axis=2)
        lasting = bands.capacity * inverse(rate + walls)
        velocity, slowness = bands.velocity.T[axis], bands.slowness.T[axis]
        drifting = lasting * bands.normal_rate * slowness
        friction = bands.resistive_rate + walls**2 * inverse(walls + _INVISCID * rate)
        drag = drifting * slowness * friction + bands.drag.T[axis]
        return np.array([lasting * velocity**2, drifting * velocity, drag])


def sensitivities(terms: np.ndarray) -> np.ndarray:
    """Return by (term, trial, 1) the relative change of a conductivity with each term's sum."""
    direct, carried, drag = terms.sum(axis=2, keepdims=True)
    drift = carried * inverse(drag)
    return np.array([np.ones_like(drift), 2 * drift, -(drift**2)]) * inverse(
        direct + drift * carried
    )


def with_half_spaces(trials: Trials, modes: Bands, conductance: float) -> tuple[Trials, np.ndarray]:
    """Add trials for an interface whose steady conductance is given, and weigh all trials.

    That conductance lies between two half spaces, so it includes their layers of the longest free
    paths, which a small sample lacks. An error in those is one in the resistance that is left.
    """
    weights = [1.0] * len(trials.axis)
    for axis in sorted(set(trials.axis)):
        paths = modes.free_paths()[:, axis]
        sample = min(lengths[axis] for lengths in trials.lengths)
        thickest = _MOST_RATIO * paths[np.isfinite(paths)].max(initial=0)
        if sample < thickest:
            thicknesses = np.geomspace(sample, thickest, 1 + _HALF_SPACES)
            slabs = Trials((), ()).with_slabs(axis, [*thicknesses, math.inf])
            *conductivities, bulk = slabs.conductivities(modes)
            resistances = thicknesses / conductivities
            layer = (resistances[-1] - thickest / bulk) / 2
            left = resistances[0] + max(1 / conductance - layer, 0)
            trials = trials.with_slabs(axis, thicknesses[1:].tolist())
            weights += (resistances[1:] / left).tolist()
    return trials, np.array(weights)
