"""From what one step changes, estimate the whole way to the steady state."""

import numpy as np

from pardist._scheme.tables import Drive
from pardist._solvers.pieces import Pieces
from pardist._solvers.preconditioner.closed_transport import make_transport
from pardist._solvers.preconditioner.moments import MomentCorrection
from pardist._solvers.state import State


class Preconditioner:
    """A transport pass for what flies, then a moment solve for the residual that it leaves."""

    def __init__(self, state: State, pieces: Pieces) -> None:
        self._scheme = scheme = state.scheme
        self._transport = make_transport(scheme)
        self._moments = MomentCorrection(state, pieces)
        self._result = scheme.distribution()
        self.spare = scheme.distribution()
        ones = np.ones((scheme.ordinates.bands, 1))
        self._padding = np.flatnonzero(scheme.ordinates.whole_row(ones, summed=True) == 0)

    def remaining(self, f: np.ndarray, drive: Drive) -> np.ndarray:
        """About (steady state - f). It overwrites its last answer, and `spare`, which may be f."""
        scheme, z = self._scheme, self._result
        scheme.change(f, drive, z)
        projected = self._moments.project(z)
        self._transport.solve(z)
        scheme.change(z, scheme.undriven, self.spare)
        self._moments.correct(z, projected + self._moments.project(self.spare))
        cells = z[: scheme.mesh.size]
        cells[:, self._padding] = 0
        return cells
