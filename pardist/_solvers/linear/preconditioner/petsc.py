"""The algebra of the moment system across all ranks, by PETSc."""

from typing import Any

import numpy as np
from scipy import sparse

from pardist._operators.moments.sparse_entries import Inverse
from pardist._parallel.petsc import started_petsc
from pardist._parallel.team import Team
from pardist._solvers.linear.preconditioner.algebra import Algebra, indices_as

# Like the embedded cycle. Options under the same prefix in $PETSC_OPTIONS come first.
_PREFIX = "pardist_"
_HYPRE_OPTIONS = {
    "pc_hypre_boomeramg_coarsen_type": "HMIS",
    "pc_hypre_boomeramg_interp_type": "ext+i",
    "pc_hypre_boomeramg_P_max": 4,
    "pc_hypre_boomeramg_relax_type_down": "l1-Gauss-Seidel",
    "pc_hypre_boomeramg_relax_type_up": "backward-l1-Gauss-Seidel",
    "pc_hypre_boomeramg_no_CF": True,
}


class PetscAlgebra(Algebra):
    """The same products and inverses as in Algebra, of matrices that all ranks share."""

    def __init__(self, team: Team, first: int) -> None:
        super().__init__(team, first)
        self._petsc = started_petsc()
        if hasattr(self._petsc, "garbage_cleanup"):  # what earlier solvers left
            self._petsc.garbage_cleanup(team.comm)

    def operator(self, matrix: sparse.csr_array) -> Inverse:
        held = self._held(matrix)
        return _on_arrays(held, held.mult)

    def product(self, left: sparse.csr_array, right: sparse.csr_array) -> sparse.csr_array:
        factors = self._held(left), self._held(right)
        held = factors[0].matMult(factors[1])
        result = sparse.csr_array(held.getValuesCSR()[::-1], shape=left.shape)
        for matrix in (held, *factors):
            matrix.destroy()
        return result

    def smoother(self, matrix: sparse.csr_array) -> Inverse:
        return self._preconditioner(matrix, "sor")

    def v_cycle(self, matrix: sparse.csr_array) -> Inverse:
        has_hypre = getattr(self._petsc.Sys, "hasExternalPackage", lambda _: False)("hypre")
        options = self._petsc.Options(_PREFIX)
        kind = "hypre" if has_hypre else "gamg"
        if options.getString("pc_type", kind) == "hypre":  # GAMG would warn of unused options
            for name, value in _HYPRE_OPTIONS.items():
                if not options.hasName(name):
                    options[name] = value
        return self._preconditioner(matrix, kind)

    def _preconditioner(self, matrix: sparse.csr_array, kind: str) -> Inverse:
        held = self._held(matrix)
        preconditioner = self._petsc.PC().create(self.team.comm)
        preconditioner.setOperators(held)
        preconditioner.setType(kind)
        if kind != "sor":
            preconditioner.setOptionsPrefix(_PREFIX)
            preconditioner.setFromOptions()
        preconditioner.setUp()
        return _on_arrays(held, preconditioner.apply)

    def _held(self, matrix: sparse.csr_array) -> Any:
        matrix.sum_duplicates()
        columns, starts = indices_as(matrix, self._petsc.IntType)
        return self._petsc.Mat().createAIJ(
            (matrix.shape,) * 2, csr=(starts, columns, matrix.data), comm=self.team.comm
        )


def _on_arrays(matrix: Any, apply: Any) -> Inverse:
    given, answer = matrix.createVecs()

    def applied(values: np.ndarray) -> np.ndarray:
        given.setArray(values)
        apply(given, answer)
        return answer.getArray(readonly=True).copy()

    return applied
