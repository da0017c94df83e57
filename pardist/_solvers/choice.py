"""The solver of each method, with fixed properties or with local ones."""

from pardist._case.settings import Run
from pardist._solvers.cyclic import Cyclic, LocalCyclic
from pardist._solvers.harmonic import Harmonic
from pardist._solvers.local import LocalImplicitTransient, LocalKrylov
from pardist._solvers.solver import Solver
from pardist._solvers.steady import Krylov, March
from pardist._solvers.tensor import Tensor
from pardist._solvers.transient import ImplicitTransient, Transient

_SOLVERS: dict[tuple[str, str], type[Solver]] = {
    ("krylov", "fixed"): Krylov,
    ("march", "fixed"): March,
    ("explicit", "fixed"): Transient,
    ("implicit", "fixed"): ImplicitTransient,
    ("harmonic", "fixed"): Harmonic,
    ("cyclic", "fixed"): Cyclic,
    ("tensor", "fixed"): Tensor,
    ("cyclic", "local"): LocalCyclic,
    ("krylov", "local"): LocalKrylov,
    ("implicit", "local"): LocalImplicitTransient,
}


def solver_class(run: Run) -> type[Solver]:
    return _SOLVERS[run.solver, run.properties]
