"""A material as bands of phonons. A gray material has one.

A band is an ellipsoid: in the direction s, its velocity is (V_x s_x, V_y s_y, V_z s_z), and its
slowness likewise.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from pardist._case.material import Band
from pardist._physics.arithmetic import inverse
from pardist._physics.scattering import Scattering


@dataclass(frozen=True)
class Bands:
    """The bands of a material. Rates and slowness are inverses, so that 'absent' is a zero."""

    capacity: np.ndarray  # J/m^3/K
    velocity: np.ndarray  # (band, axis), m/s; one value for a band holds along all three
    resistive_rate: np.ndarray  # 1/s
    normal_rate: np.ndarray
    slowness: np.ndarray  # (band, axis): wave number over frequency, or momentum per energy
    # (band, axis): on Callaway's drift, by merged modes that do not run along their wave vector.
    drag: np.ndarray = field(default_factory=lambda: np.empty(0))
    # How fast a source warms each band, over how fast it warms them all.
    heating: np.ndarray = field(default_factory=lambda: np.empty(0))
    # (band, roughness): at each of the case's rough walls.
    specularity: np.ndarray = field(default_factory=lambda: np.empty(0))

    def __post_init__(self) -> None:
        if not self.heating.size:
            object.__setattr__(self, "heating", np.ones(len(self)))
        if not self.specularity.size:
            object.__setattr__(self, "specularity", np.zeros((len(self), 0)))
        if not self.drag.size:
            object.__setattr__(self, "drag", np.zeros(len(self)))
        for name in ("velocity", "slowness", "drag"):
            if (values := getattr(self, name)).ndim == 1:
                object.__setattr__(self, name, np.repeat(values[:, None], 3, axis=1))

    @classmethod
    def from_case(cls, bands: Sequence[Band]) -> Self:
        return cls(
            np.array([band.heat_capacity for band in bands]),
            np.array([np.resize(band.group_velocity, 3) for band in bands]),
            inverse([band.tau_resistive or 0 for band in bands]),
            inverse([band.tau_normal or 0 for band in bands]),
            inverse([np.resize(band.phase_velocity or band.group_velocity, 3) for band in bands]),
            np.array([np.resize(band.drift_drag or 0.0, 3) for band in bands]),
        )

    @classmethod
    def joined(cls, parts: Sequence["Bands"]) -> Self:
        """Put the bands of several materials in one list, without their specularities."""
        names = [f.name for f in fields(cls) if f.name != "specularity"]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def to_case(self) -> list[dict[str, Any]]:
        """Return the bands as the `bands` of a case file would list them."""
        phase_velocity = np.where(self.slowness != 0, inverse(self.slowness), np.inf)
        columns = {
            "tau_resistive": inverse(self.resistive_rate),
            "tau_normal": inverse(self.normal_rate),
            "phase_velocity": np.where(self.normal_rate[:, None] > 0, phase_velocity, 0),
            "drift_drag": self.drag,
        }
        return [
            {"heat_capacity": float(self.capacity[b]), "group_velocity": _brief(self.velocity[b])}
            | {key: _brief(column[b]) for key, column in columns.items() if column[b].any()}
            for b in range(len(self))
        ]

    def __len__(self) -> int:
        return len(self.capacity)

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(*(getattr(self, f.name)[chosen] for f in fields(self)))

    def turned(self, axes: Sequence[int]) -> Self:
        """Return the bands with these of their own axes along x, y and z."""
        velocity, slowness, drag = (x[:, axes] for x in (self.velocity, self.slowness, self.drag))
        return replace(self, velocity=velocity, slowness=slowness, drag=drag)

    @property
    def is_isotropic(self) -> bool:
        return not np.ptp([self.velocity, self.slowness, self.drag], axis=2).any()

    @property
    def speed(self) -> np.ndarray:
        return root_mean_square(self.velocity)

    @property
    def rate(self) -> np.ndarray:
        return self.resistive_rate + self.normal_rate

    @property
    def free_path(self) -> np.ndarray:
        return np.where(self.rate > 0, self.speed * inverse(self.rate), np.inf)

    def free_paths(self) -> np.ndarray:
        """Return the mean free paths by (band, axis), in metres."""
        rate = self.rate[:, None]
        return np.where(rate > 0, self.velocity * inverse(rate), np.inf)

    def conduction_terms(self) -> np.ndarray:
        """Return C V^2 tau by (band, axis)."""
        return (self.capacity * inverse(self.rate))[:, None] * self.velocity**2

    def accumulation(self, axis: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the rising free paths along an axis, and the share of C V^2 tau up to each."""
        paths, parts = self.free_paths()[:, axis], self.conduction_terms()[:, axis]
        order = np.argsort(paths)
        return paths[order], np.cumsum(parts[order]) * inverse(parts.sum())

    @property
    def scattering(self) -> Scattering:
        return Scattering(
            self.capacity, self.resistive_rate, self.normal_rate, self.slowness, self.drag
        )

    def drift_terms(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each (band, axis)'s part in the heat that a drift carries, and in its drag."""
        return self.scattering.drift_terms(self.velocity)

    def gradient_response(self) -> np.ndarray:
        """Return the (band, axis) lengths l in the bulk solution theta = T - sum of l s dT/dx."""
        return self.scattering.gradient_response(self.velocity)

    def conductivities(self, space: str) -> np.ndarray:
        """Return Callaway's conductivity along each axis; infinite if heat meets no resistance."""
        carried, drag = self.drift_terms()
        never_scattered = self.velocity[self.rate == 0].any(axis=0)
        is_free = never_scattered | (carried.any(axis=0) & ~drag.any(axis=0))
        conduction = self.capacity @ (self.velocity * self.gradient_response())
        conduction[is_free] = np.inf
        return np.where(np.arange(3) < flight_axes(space), conduction / flight_axes(space), 0)

    def conductivity(self, space: str) -> float:
        return float(self.conductivities(space)[: flight_axes(space)].mean())


def flight_axes(space: str) -> int:
    """Return the number of axes along which phonons fly."""
    return 2 if space == "circle" else 3


def one_way(space: str) -> float:
    """Return the flux one way through a face, over C v T."""
    return 1 / np.pi if space == "circle" else 1 / 4


def root_mean_square(values: np.ndarray) -> np.ndarray:
    """Return the root mean square over the axes. Equal values stay exactly as they are."""
    is_even = (values == values[:, :1]).all(axis=1)
    return np.where(is_even, values[:, 0], np.sqrt((values**2).mean(axis=1)))


def _brief(values: np.ndarray) -> float | list[float]:
    return float(values.flat[0]) if (values == values.flat[0]).all() else values.tolist()
