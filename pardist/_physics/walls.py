"""The kinds of wall. Each answers the phonons that fall on it, band by band, with

    emission + specularity * mirror image + (1 - specularity - absorbed) * mean of what arrives

Under Fourier's law what arrives is the temperature of the cell, across the half cell's conductance.
`wall_law` is the one place that looks up a condition's type.
"""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from pardist._case.boundaries import Condition
from pardist._case.expressions import Expression
from pardist._physics.media import Medium


@dataclass(frozen=True)
class WallLaw:
    """What a wall does to phonons. Arrays are by face."""

    specularity: float = 0.0
    value: Expression | None = None  # what drives it
    value_name: str = ""  # the key of that value
    passes_heat: ClassVar[bool] = True
    is_sink: ClassVar[bool] = False  # it ties the solid to a temperature, which is its value
    is_black: ClassVar[bool] = False  # that is the temperature of the surface itself
    covers_parts_of_faces: ClassVar[bool] = False  # if not, a patch takes whole faces

    def absorbed(self, one_way: np.ndarray) -> np.ndarray:
        """Return the share of what arrives that it takes. A kelvin carries the flux `one_way`."""
        return 0 * one_way

    def specularities(self, medium: Medium) -> np.ndarray:
        """Return the share that it mirrors in each band; `specularity` is the least that may be."""
        return np.full(len(medium.bands), self.specularity)

    def emission(self, values: np.ndarray, reference: float, one_way: np.ndarray) -> np.ndarray:
        """Return the kelvin above `reference` that it emits."""
        return self.given_flux(values) / one_way

    def given_flux(self, values: np.ndarray) -> np.ndarray:
        """Return the flux that it puts in whatever arrives."""
        return 0 * values


class Adiabatic(WallLaw):
    """A wall that sends back all that falls on it."""

    passes_heat = False


@dataclass(frozen=True)
class Rough(Adiabatic):
    """A wall that mirrors long waves, and scatters short ones."""

    roughness: float = field(kw_only=True)

    def specularities(self, medium: Medium) -> np.ndarray:
        return medium.bands.specularity[:, medium.roughnesses.index(self.roughness)]


class Isothermal(WallLaw):
    """A black wall, which absorbs all and emits at its own temperature."""

    is_sink = is_black = True

    def absorbed(self, one_way: np.ndarray) -> np.ndarray:
        return np.ones_like(one_way)

    def emission(self, values: np.ndarray, reference: float, one_way: np.ndarray) -> np.ndarray:
        return self.absorbed(one_way) * (values - reference)


@dataclass(frozen=True)
class Convective(Isothermal):
    """A black wall, with a conductance in series between it and a fluid or a sink."""

    coefficient: float = field(kw_only=True)
    is_black = False

    def absorbed(self, one_way: np.ndarray) -> np.ndarray:
        return self.coefficient / (self.coefficient + one_way)


class HeatFlux(WallLaw):
    """A diffuse wall that also puts in a given flux."""

    covers_parts_of_faces = True

    def given_flux(self, values: np.ndarray) -> np.ndarray:
        return values


def reflecting(specularity: float | None, roughness: float | None) -> Adiabatic:
    """Return the law of a wall that passes no heat."""
    if roughness is None or roughness in (0, np.inf):
        return Adiabatic(specularity or float(roughness == 0))
    return Rough(roughness=roughness)


def wall_law(condition: Condition, name: str) -> WallLaw | None:
    """Return the law of a condition, or None for a periodic side, which is no wall."""
    temperature = getattr(condition, name) or Expression(0.0)
    match condition.type:
        case "isothermal":
            return Isothermal(value=temperature, value_name=name)
        case "convection":
            coefficient = condition.coefficient or 0.0
            return Convective(value=temperature, value_name=name, coefficient=coefficient)
        case "heat_flux":
            return HeatFlux(value=condition.flux, value_name="flux")
        case "adiabatic":
            return reflecting(condition.specularity, condition.roughness)
        case "periodic":
            return None
