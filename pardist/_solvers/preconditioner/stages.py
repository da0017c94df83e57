"""From what one step changes, estimate the whole way to the steady state.

f --step--> change --transport pass--> z --step--> what z changes
              |                        |                |
              +------- project --------|----------------+
                          |            v
                    moment solve ----> + ----> about (solution - f)
"""

import numpy as np

from pardist._kernels.tables import Drive
from pardist._solvers.pieces import Pieces
from pardist._solvers.preconditioner.closed_transport import make_transport
from pardist._solvers.preconditioner.moments import MomentCorrection
from pardist._solvers.state import State


class Preconditioner:
    """A transport pass for what flies, then a moment solve for the residual that it leaves."""

    def __init__(self, state: State, pieces: Pieces, effort: float = 1.0) -> None:
        """One that is to be remade often should take a smaller share of the usual `effort`."""
        self._scheme = scheme = state.scheme
        self._transport = make_transport(scheme)
        self._moments = MomentCorrection(state, pieces, effort)
        self._result = scheme.distribution()
        self.spare = scheme.distribution()

    def apply(self, cells: np.ndarray) -> np.ndarray:
        """What remains of a vector with no drive. That is about minus the vector."""
        self.spare[: len(cells)] = cells
        return self.remaining(self.spare, self._scheme.undriven)

    def remaining(self, f: np.ndarray, drive: Drive, more: np.ndarray | None = None) -> np.ndarray:
        """About (solution - f), where `more` adds to the change that a step makes.

        It overwrites its last answer, and `spare`, which may be f.
        """
        scheme, z = self._scheme, self._result
        scheme.change(f, drive, z, shifted=True)
        if more is not None:
            z[: scheme.mesh.size] += more[: scheme.mesh.size]
        projected = self._moments.project(z)
        self._transport.solve(z)
        scheme.change(z, scheme.undriven, self.spare, shifted=True)
        self._moments.correct(z, projected + self._moments.project(self.spare))
        return z[: scheme.mesh.size]
