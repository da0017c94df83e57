"""Probes where Fourier's law holds. On a side they read the temperature of the face."""

import numpy as np

from pardist._grid.probes import Terms
from pardist._operators.fourier.block import FourierBlock


class FourierProbes:
    """One block's part in some probes."""

    def __init__(self, block: FourierBlock, probes: list[Terms]) -> None:
        self._block, mesh, self._terms = block, block.mesh, []
        face_of = np.full((mesh.size, len(mesh.geometry.sides) + 1), -1, np.int32)
        face_of[block.faces.cell, block.circuit.walls.side] = np.arange(len(block.faces.cell))
        for terms in probes:
            own = terms[
                mesh.geometry.is_fourier[terms.media] & block.subdomain.holds(terms.wall_cells)
            ]
            rows = mesh.row_of(own.wall_cells, own.media)
            self._terms.append((rows, face_of[rows, own.sides], own.weights))

    def read(self, f: np.ndarray, emission: np.ndarray | None) -> np.ndarray:
        """Return this rank's part in the probes. With no emission, no wall has acted yet."""
        block, found = self._block, []
        cells = block.network.temperatures(block.temperature(f), is_driven=True)
        steps = np.zeros(len(block.faces.cell) + 1)  # from a cell to its face; the last has no face
        if emission is not None:
            steps[:-1] = block.surfaces(f, emission) - cells[block.faces.cell]
        for rows, face, weights in self._terms:
            found.append(weights @ (cells[rows] + steps[face]))
        return np.array([found]) * self._block.subdomain.angles.is_root
