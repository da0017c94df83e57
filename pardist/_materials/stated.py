"""Compare a material with the conductivity that its file states, and explain a gap."""

from dataclasses import dataclass, field

import numpy as np

from pardist._physics.bands import Bands, inverse

_TOLERATED = 0.01


@dataclass(frozen=True)
class Stated:
    """Conductivities are tensors, in W/m/K."""

    total: np.ndarray
    # What the total holds beyond the relaxation times of independent phonons, by cause.
    extras: dict[str, np.ndarray] = field(default_factory=dict)
    boundary_path: float = np.inf  # the free path of any boundary scattering in it

    def mean(self, space: str) -> float:
        return _mean(self.total, space)

    def warnings(self, modes: Bands, space: str) -> list[str]:
        return [text for text in (self._anisotropy(space), self._gap(modes, space)) if text]

    def _anisotropy(self, space: str) -> str | None:
        axes = 2 if space == "circle" else 3
        principal = np.linalg.eigvalsh(self.total[:axes, :axes])
        if principal.max() <= 1.05 * principal.min():
            return None
        diagonal = ", ".join(f"{value:.4g}" for value in self.total.diagonal())
        return (
            f"the crystal is anisotropic (kappa = {diagonal} W/m/K), but the model is isotropic "
            "and takes the mean over directions"
        )

    def _gap(self, modes: Bands, space: str) -> str | None:
        """Each cause is a step from the file's figure towards ours; the rest is unknown."""
        stated, trace = self.mean(space), relaxation_trace(modes)
        ours = trace / (2 if space == "circle" else 3)
        if abs(ours - stated) <= _TOLERATED * stated:
            return None
        steps = {cause: -_mean(extra, space) for cause, extra in self.extras.items()}
        if space == "circle":
            cause = "'space: circle' on a 3D crystal, which turns flight along z into the plane"
            steps[cause] = (self.total - sum(self.extras.values()))[2, 2] / 2
        cause = (
            f"boundary scattering at {self.boundary_path * 1e6:g} um, which is left out, as the "
            "case has walls of its own"
        )
        steps[cause] = ours * (1 - relaxation_trace(modes, self.boundary_path) / trace)
        steps["a cause that is unknown"] = ours - stated - sum(steps.values())
        causes = [
            f"{step:+.4g} from {cause}"
            for cause, step in steps.items()
            if abs(step) > _TOLERATED / len(steps) * stated
        ]
        return f"it states {stated:.4g} W/m/K, but its modes give {ours:.4g}: {'; '.join(causes)}"


def relaxation_trace(modes: Bands, boundary_path: float = np.inf) -> float:
    """The sum of C v^2 tau, with all scattering counted as resistive."""
    return float(
        modes.capacity * modes.speed**2 @ inverse(modes.rate + modes.speed / boundary_path)
    )


def _mean(tensor: np.ndarray, space: str) -> float:
    return float(tensor.diagonal()[: 2 if space == "circle" else 3].mean())
