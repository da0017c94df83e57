"""Probes where Fourier's law holds. On a side they read the temperature of the face."""

from typing import NamedTuple

import numpy as np

from pardist._grid.probes import Terms
from pardist._operators.fourier.conductor import Conductor
from pardist._operators.fourier.equations import FourierEquations
from pardist._operators.records import BlockDrive


class _Readings(NamedTuple):
    """The terms of one probe that this rank has."""

    rows: np.ndarray
    faces: np.ndarray  # that each is read on, or -1
    weights: np.ndarray


class FourierProbes:
    """One block's part in some probes."""

    def __init__(self, solid: Conductor, probes: list[Terms]) -> None:
        self._solid = solid
        self._probes = [self._readings(terms) for terms in probes]

    def read(
        self, equations: FourierEquations, rows: np.ndarray, drive: BlockDrive | None
    ) -> np.ndarray:
        cells = equations.rises(rows)
        surfaces = cells[self._solid.faces.cell]
        if drive is not None:
            surfaces = equations.surfaces(rows, drive)
        parts = []
        for probe in self._probes:
            values = cells[probe.rows]
            on_face = probe.faces >= 0
            values[on_face] = surfaces[probe.faces[on_face]]
            parts.append(probe.weights @ values)
        return self._solid.once(np.array(parts))

    def _readings(self, every: Terms) -> _Readings:
        solid, walls = self._solid, self._solid.circuit.walls
        media = solid.mesh.geometry.zones.medium[every.zones]
        is_held = np.isin(media, solid.numbers) & solid.subdomain.holds(every.wall_cells)
        terms = every[is_held]
        rows = solid.mesh.row_of(terms.wall_cells, terms.zones)
        faces = np.full(len(rows), -1)
        for side in np.unique(terms.sides[terms.sides >= 0]):
            face_of = np.full(solid.mesh.size, -1)
            on_side = np.flatnonzero(solid.mesh.geometry.walls.side[walls.kind] == side)
            face_of[walls.row[on_side]] = on_side
            faces[terms.sides == side] = face_of[rows[terms.sides == side]]
        return _Readings(rows, faces, terms.weights)
