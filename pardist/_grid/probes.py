"""Temperatures at named points, interpolated linearly between cell centres."""

import itertools

import numpy as np

from pardist._case.schema import refusal
from pardist._grid.geometry import Geometry
from pardist._scheme.mesh import Mesh


class Probes:
    """temperature = sum over ranks of (cell temperatures @ weights) + offsets"""

    def __init__(self, mesh: Mesh) -> None:
        probes = mesh.geometry.case.output.probes
        self.names = list(probes)
        self.offsets = np.zeros(len(probes))
        rows, columns, values = [], [], []
        for column, name in enumerate(probes):
            cells, weights, self.offsets[column] = surroundings(mesh.geometry, name)
            for cell, weight in zip(cells.T, weights, strict=True):
                if all(part.start <= i < part.stop for i, part in zip(cell, mesh.box, strict=True)):
                    rows.append(mesh.row_of(cell[:, None])[0])
                    columns.append(column)
                    values.append(weight)
        self.cells = np.array(rows, np.int32)
        self._terms = list(zip(columns, values, strict=True))

    def combine(self, temperatures: np.ndarray) -> np.ndarray:
        """This rank's part, from (sample, cell) to (sample, probe)."""
        result = np.zeros((len(temperatures), len(self.names)))
        for term, (column, weight) in enumerate(self._terms):
            result[:, column] += weight * temperatures[:, term]
        return result


def surroundings(geometry: Geometry, name: str) -> tuple[np.ndarray, np.ndarray, float]:
    """The cells around a probe, their weights, and what the imposed gradient adds."""
    position = np.array(geometry.case.output.probes[name]) / geometry.spacing - 0.5
    last = np.array(geometry.cells) - 1
    low = np.floor(position).astype(int)
    low = np.where(geometry.periodic, low, np.clip(low, 0, np.maximum(last - 1, 0)))
    corners = np.array(list(itertools.product((0, 1), repeat=geometry.dimensions))).T
    cells, warmer = geometry.wrap(low[:, None] + corners)
    cells = np.minimum(cells, last[:, None])
    is_material = geometry.is_material(cells)
    fraction = (position - low)[:, None]
    if not is_material.all():  # beside a hole, do not extrapolate
        fraction = np.clip(fraction, 0, 1)
    weights = np.where(corners, fraction, 1 - fraction).prod(axis=0) * is_material
    touches = (np.abs(corners - fraction) <= 0.5 + 1e-9).all(axis=0)
    if not is_material.all() and not (touches & is_material).any():
        raise refusal(geometry.case, ("output", "probes", name), "lies inside a hole; move it")
    weights /= weights.sum()
    return cells[:, is_material], weights[is_material], float(weights @ warmer)
