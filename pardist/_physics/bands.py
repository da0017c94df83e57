"""A material as bands of phonons. A gray material has one."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from pardist._case.material import Band


@dataclass(frozen=True)
class Bands:
    """One entry per band. Rates and slowness are inverses, so that 'absent' is a zero."""

    capacity: np.ndarray
    speed: np.ndarray
    resistive_rate: np.ndarray
    normal_rate: np.ndarray
    slowness: np.ndarray  # wave number over frequency: momentum per energy, along the velocity

    @classmethod
    def from_case(cls, bands: Sequence[Band]) -> Self:
        return cls(
            np.array([band.heat_capacity for band in bands]),
            np.array([band.group_velocity for band in bands]),
            inverse([band.tau_resistive or 0 for band in bands]),
            inverse([band.tau_normal or 0 for band in bands]),
            inverse([band.phase_velocity or band.group_velocity for band in bands]),
        )

    @classmethod
    def joined(cls, parts: Sequence["Bands"]) -> Self:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def to_case(self) -> list[dict[str, float]]:
        phase_speed = np.where(self.slowness != 0, inverse(self.slowness), np.inf)
        columns = {
            "tau_resistive": inverse(self.resistive_rate),
            "tau_normal": inverse(self.normal_rate),
            "phase_velocity": np.where(self.normal_rate > 0, phase_speed, 0),
        }
        return [
            {"heat_capacity": float(self.capacity[b]), "group_velocity": float(self.speed[b])}
            | {key: float(column[b]) for key, column in columns.items() if column[b]}
            for b in range(len(self))
        ]

    def __len__(self) -> int:
        return len(self.capacity)

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[chosen] for field in fields(self)))

    @property
    def rate(self) -> np.ndarray:
        return self.resistive_rate + self.normal_rate

    @property
    def free_path(self) -> np.ndarray:
        return np.where(self.rate > 0, self.speed * inverse(self.rate), np.inf)

    def drift_terms(self) -> tuple[np.ndarray, np.ndarray]:
        """Each band's part in the heat that a common drift carries, and in the drag on it."""
        drifting = self.capacity * self.slowness * self.normal_rate * inverse(self.rate)
        return drifting * self.speed, drifting * self.slowness * self.resistive_rate

    def response(self) -> np.ndarray:
        """The length l of each band in the bulk solution theta = T - l s.grad T."""
        carried, drag = self.drift_terms()
        drift = carried.sum() / drag.sum() if carried.any() else 0.0
        return (self.speed + self.normal_rate * self.slowness * drift) * inverse(self.rate)

    def conductivity(self, space: str) -> float:
        """Callaway's bulk conductivity; infinite if some heat flows without resistance."""
        carried, drag = self.drift_terms()
        if (self.speed[self.rate == 0] > 0).any() or (carried.any() and not drag.any()):
            return np.inf
        return float(self.capacity * self.speed @ self.response()) / (2 if space == "circle" else 3)


def inverse(values: Any) -> np.ndarray:
    """1 / values, and zero where a value is zero."""
    values = np.asarray(values, float)
    return np.divide(1, values, out=np.zeros_like(values), where=values != 0)
