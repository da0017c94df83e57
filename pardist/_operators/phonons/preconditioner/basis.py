"""The angular moments that the slow part of an error lives in.

An error that scattering cannot remove is nearly a temperature plus a flux, in each group of bands.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from pardist._compiler.processor import WIDTH
from pardist._operators.phonons.rows import Ordinates
from pardist._physics.arithmetic import inverse
from pardist._physics.bands import Bands


@dataclass(frozen=True)
class MomentBasis:
    """A medium's moments: for each group of bands, 1 and the response to each axis's gradient."""

    bands: Bands
    members: np.ndarray  # (group, band): one or zero. A group may have no bands.
    size: np.ndarray  # along each axis, of the room in which walls cut free paths short
    half_step: float  # of the cells
    shift: float
    units: np.ndarray | None = None  # (group, axis): of the responses; by default, their largest

    @classmethod
    def of(
        cls, bands: Bands, size: np.ndarray, groups: int, half_step: float, shift: float
    ) -> Self:
        members = by_free_path(bands, groups) == np.arange(groups)[:, None]
        return cls(bands, members.astype(float), size, half_step, shift)

    def merged(self, bands: Bands, into: np.ndarray) -> Self:
        """Return the same moments for fewer `bands`. Each of its own went `into` one of those."""
        members = np.zeros((len(self.members), len(bands)))
        members[:, into] = self.members
        return replace(self, bands=bands, members=members, units=self._units)

    @cached_property
    def _bounded(self) -> Bands:
        """The bands, with the walls and the shift as further resistive scattering."""
        bands = self.bands
        crossings = (bands.velocity[:, : len(self.size)] / self.size).min(axis=1)
        return replace(bands, resistive_rate=bands.resistive_rate + crossings + self.shift)

    @cached_property
    def _responses(self) -> np.ndarray:
        """The responses to a gradient by (group, axis, band), or ones where nothing moves."""
        members = self.members[:, None]
        responses = members * self._bounded.gradient_response().T[: len(self.size)]
        return np.where(responses.any(axis=2, keepdims=True), responses, members)

    @property
    def _units(self) -> np.ndarray:
        return np.abs(self._responses).max(axis=2) if self.units is None else self.units

    @cached_property
    def _shapes(self) -> np.ndarray:
        return self._responses * inverse(self._units)[..., None]

    def tables(self, ordinates: Ordinates, medium: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the functions and their test weights, each as (group, Bundle, moment, lane).

        A step changes f by -dt relax(R). The weights hold (I - h C) / dt, so they project R.
        """
        directions, scattering = ordinates.directions[medium], self.bands.scattering
        band, h = directions.band, self.half_step
        groups, axes, _ = self._shapes.shape
        angular = np.column_stack([np.ones(len(band)), directions.cosines])
        weights = self.bands.capacity[band] * directions.weights / (2 * h)
        functions, tests = np.zeros((2, groups, ordinates.bundles, 1 + axes, WIDTH))
        for group, (even, odd) in enumerate(zip(self.members, self._shapes, strict=True)):
            by_band = np.array([even, *odd])
            losses = [scattering.loss(scattering.on_even(), even)]
            losses += [scattering.loss(scattering.on_odd(a), odd[a]) for a in range(axes)]
            unrelaxed = by_band + h * np.array(losses)
            vectors = ordinates.values(by_band[:, band].T * angular)
            used = slice(len(vectors))
            functions[group, used] = vectors
            tests[group, used] = ordinates.values((unrelaxed[:, band] * weights).T * angular)
        return functions, tests

    def viscosities(self, space: str, axis: int, half_steps: np.ndarray) -> np.ndarray:
        """Return by (face, moment) the shear of normal scattering, less what such faces supply."""
        bands, lifetime = self.bands, inverse(self._bounded.rate)
        missing_share = bands.normal_rate * lifetime / (1 + np.outer(half_steps, bands.rate))
        stiffness = bands.capacity * bands.velocity[:, axis] ** 2 * lifetime * missing_share
        none_for_temperature = (0, 0), (1, 0), (0, 0)
        shapes = np.pad(self._shapes, none_for_temperature).reshape(-1, len(bands))
        return stiffness @ shapes.T**2 / (8 if space == "circle" else 15)  # <s_x^2 s_y^2>


def by_free_path(bands: Bands, groups: int) -> np.ndarray:
    """Return each band's group. Those of like free paths err alike, however little they carry."""
    rank = np.argsort(np.argsort(bands.free_path, kind="stable"))
    return rank * groups // max(len(bands), groups)
