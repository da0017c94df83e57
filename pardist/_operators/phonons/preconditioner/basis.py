"""The angular moments that the slow part of an error lives in.

An error that scattering cannot remove is nearly a temperature plus a flux, in each group of bands.
"""

from dataclasses import replace

import numpy as np

from pardist._compiler.processor import WIDTH
from pardist._operators.phonons.rows import Ordinates
from pardist._physics.arithmetic import inverse
from pardist._physics.bands import Bands


class MomentBasis:
    """A medium's moments: for each group of bands, 1 and the response to each axis's gradient."""

    def __init__(
        self, bands: Bands, size: np.ndarray, groups: int, half_step: float, shift: float
    ) -> None:
        """`half_step` is the cells'. Where there are fewer bands than groups, the rest is zero."""
        self._bands = bands
        self._half_step = half_step
        # Walls cut free paths short at about the size of the box.
        crossings = (bands.velocity[:, : len(size)] / size).min(axis=1)
        self._bounded = replace(bands, resistive_rate=bands.resistive_rate + crossings + shift)
        # Bands of like free paths err alike, however little heat each of them carries.
        rank = np.argsort(np.argsort(bands.free_path, kind="stable"))
        group = rank * groups // max(len(bands), groups)
        self._members = (group == np.arange(groups)[:, None]).astype(float)  # (group, band)
        members = self._members[:, None]
        shapes = members * self._bounded.gradient_response().T[: len(size)]  # (group, axis, band)
        shapes = np.where(shapes.any(axis=2, keepdims=True), shapes, members)
        self._shapes = shapes * inverse(np.abs(shapes).max(axis=2, keepdims=True))

    def tables(self, ordinates: Ordinates, medium: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the functions and their test weights, each as (group, Bundle, moment, lane).

        A step changes f by -dt relax(R). The weights hold (I - h C) / dt, so they project R.
        """
        directions, scattering = ordinates.directions[medium], self._bands.scattering
        band, h = directions.band, self._half_step
        groups, axes, _ = self._shapes.shape
        angular = np.column_stack([np.ones(len(band)), directions.cosines])
        weights = self._bands.capacity[band] * directions.weights / (2 * h)
        functions, tests = np.zeros((2, groups, ordinates.bundles, 1 + axes, WIDTH))
        for group, (even, odd) in enumerate(zip(self._members, self._shapes, strict=True)):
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
        bands, lifetime = self._bands, inverse(self._bounded.rate)
        missing_share = bands.normal_rate * lifetime / (1 + np.outer(half_steps, bands.rate))
        stiffness = bands.capacity * bands.velocity[:, axis] ** 2 * lifetime * missing_share
        none_for_temperature = (0, 0), (1, 0), (0, 0)
        shapes = np.pad(self._shapes, none_for_temperature).reshape(-1, len(bands))
        return stiffness @ shapes.T**2 / (8 if space == "circle" else 15)  # <s_x^2 s_y^2>
