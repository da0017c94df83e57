"""From a scheme's rows to the moments of a block's nodes, and back."""

import numpy as np
from numpy.typing import DTypeLike

from pardist._compiler.arrays import as_lanes
from pardist._compiler.loader import Kernel
from pardist._kernels.tables import Projection
from pardist._operators.phonons.gas import PhononGas
from pardist._operators.phonons.preconditioner.basis import MomentBasis


class Projector:
    """The projection of a block's rows on the moments of its nodes.

    Attributes:
        sums: (node, moment): all that was projected since it was last cleared.
    """

    def __init__(
        self,
        gas: PhononGas,
        bases: list[MomentBasis],
        node_of_cell: np.ndarray,
        precision: DTypeLike,
    ) -> None:
        mesh = gas.mesh
        self.node_of_cell = node_of_cell.astype(np.int32)
        self.precision = precision
        self._axes = (0,) * mesh.geometry.dimensions
        self._all_cells = np.arange(mesh.size)
        by_medium = [basis.tables(gas.ordinates, n) for n, basis in enumerate(bases)]
        functions, tests = np.stack(by_medium, axis=1)
        _, groups, _, moments_of_group, _ = tests.shape
        self.sums = np.zeros((node_of_cell.max(initial=-1) + 1, groups * moments_of_group))
        self._functions = as_lanes(functions, precision)

        largest = np.abs(tests).max() or 1.0  # which may be beyond single precision
        media = mesh.medium[: mesh.size].astype(np.int32)
        weights = largest * mesh.open_volumes()
        self._projections = {
            np.dtype(kind): Projection(
                self.node_of_cell, media, weights, as_lanes(tests / largest, kind), self.sums
            )
            for kind in (float, precision)
        }
        self._project = Kernel("pardist._kernels.moments", "project_rows")
        self._add = Kernel("pardist._kernels.moments", "add_functions")

    def projection(self, rows: np.ndarray) -> Projection:
        """Return the Projection for a pass over these rows."""
        return self._projections[rows.dtype]

    def project(self, residual: np.ndarray) -> None:
        self._project(residual, self.projection(residual), self._axes)

    def add(self, rows: np.ndarray, amounts: np.ndarray, cells: np.ndarray | None = None) -> None:
        """Add (node, moment) amounts of the functions to some cells; by default, to all."""
        cells = self._all_cells if cells is None else cells
        self._add(rows, cells, amounts, self._functions, self.projection(rows), self._axes)
