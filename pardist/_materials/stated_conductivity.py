"""Compare a material with the conductivity that its file states, and explain a gap."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

_TOLERATED = 0.01  # of the stated value; files round less than that


@dataclass(frozen=True)
class StatedConductivity:
    """The conductivity that a file states. All are tensors, in W/m/K."""

    total: np.ndarray
    # What the total holds beyond the relaxation times of independent phonons, by cause.
    extras: dict[str, np.ndarray] = field(default_factory=dict)
    boundary_path: float = np.inf  # the free path of any boundary scattering in it

    def gaps(self, conductivity: Callable[[float], np.ndarray]) -> list[str]:
        """Explain a gap on the worst axis, in steps from the file's figure towards the modes'."""
        along, computed = self.total.diagonal(), conductivity(np.inf).diagonal()
        misfits = np.abs(computed - along) / np.maximum(along, 1e-4 * along.max())
        axis = int(misfits.round(6).argmax())
        if misfits[axis] <= _TOLERATED:
            return []
        stated, ours = along[axis], computed[axis]
        steps = {cause: -extra[axis, axis] for cause, extra in self.extras.items()}
        cause = (
            f"boundary scattering at {self.boundary_path * 1e6:g} um, which is left out, as the "
            "case has walls of its own"
        )
        steps[cause] = ours - conductivity(self.boundary_path)[axis, axis]
        steps["a cause that is unknown"] = ours - stated - sum(steps.values())
        causes = "; ".join(
            f"{step:+.4g} from {cause}"
            for cause, step in steps.items()
            if abs(step) > _TOLERATED / len(steps) * stated
        )
        where = f" along its {'xyz'[axis]}" if np.ptp(misfits) > _TOLERATED / 10 else ""
        return [f"it states {stated:.4g} W/m/K{where}, but its modes give {ours:.4g}: {causes}"]


def stated_or_none(tensor: np.ndarray) -> StatedConductivity | None:
    is_usable = (np.abs(tensor) < 1e30).all() and tensor.trace() > 0
    return StatedConductivity(tensor) if is_usable else None
