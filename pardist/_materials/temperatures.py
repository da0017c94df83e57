"""A material at every temperature at which it is known, for properties that follow it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pardist._case.expressions import Expression
from pardist._case.formula import apply, number
from pardist._case.material import following_keys, following_numbers, material_at
from pardist._case.material_values import ROOM_TEMPERATURE, FormulaOfT
from pardist._case.schema import refusal
from pardist._errors import InputError
from pardist._materials.library import rate_curve
from pardist._materials.mode_table import capacities
from pardist._materials.modes import Modes, Request
from pardist._materials.sample import as_sample, rate_factor
from pardist._materials.sampling import Dependence, nodes_for

# A formula of T is followed this many times beyond the case's temperatures, and up to any melt.
_REACH, _HOTTEST = 100, 1e4
# A crystal is cold if its heat capacity grows by the second, when the first times as hot.
_HEADROOM, _STILL_COLD = 2, 1.5
_TRIED_MODES = 5  # at which a formula of omega, v and T is searched for features
_FAR = 1.05  # the ratio to the reference, from which a temperature has a say in the bands
Reader = Callable[[Request], Modes]


@dataclass(frozen=True)
class Climate:
    """The temperatures that a case names."""

    reference: float  # one that the solid is near, from which its energies count
    lowest: float
    highest: float
    is_heated: bool = False  # by a source or a flux, and so beyond the highest by an unknown rise

    def others(self) -> list[float]:
        """Return the extremes that are far from the reference."""
        ends = self.lowest, self.highest
        return [end for end in ends if not 1 / _FAR < end / self.reference < _FAR]


@dataclass(frozen=True)
class Family:
    """The same modes at any temperature within a range."""

    nodes: np.ndarray  # temperatures that span the range closely, with the reference among them
    at: Callable[[float], Modes]

    @property
    def known(self) -> tuple[float, float]:
        return float(self.nodes[0]), float(self.nodes[-1])

    def telling_temperatures(self, climate: Climate) -> list[float]:
        """Return the temperatures at which the bands must hold, with the reference first.

        A warm crystal has all its modes excited, so its groups serve when it is hotter too.
        """
        kelvin = [climate.reference, *np.clip(climate.others(), *self.known).tolist()]
        top, hot = np.clip([climate.highest, _HEADROOM * climate.highest], *self.known).tolist()
        if climate.is_heated and hot > _FAR * top:
            capacity, when_hot = (self.at(each).bands.capacity.sum() for each in (top, hot))
            if when_hot > _STILL_COLD * capacity:
                kelvin.append(hot)
        return kelvin


def family_of(request: Request, read: Reader, climate: Climate) -> Family | None:
    """Return a sample's modes by temperature, or None if it is known at only one."""
    reference = climate.reference
    if following_keys(request.material):
        return _of_formulas(request, read, climate)
    first = read(replace(request.at(reference), takes_nearest=True))
    by_kelvin = {
        float(kelvin): read(request.at(kelvin)) for kelvin in first.temperatures if kelvin > 0
    }
    # When cold, a file may have rounded the heat capacity of its highest modes to zero.
    by_kelvin = {
        k: by_kelvin[k] for k in sorted(by_kelvin) if len(by_kelvin[k].bands) == len(first.bands)
    }
    if len(by_kelvin) < 2:
        return None
    kelvin, isotopes = np.array([*by_kelvin]), first.isotope_rate
    assert first.omega is not None and first.temperature and isotopes is not None
    resistive = rate_curve(
        kelvin, np.array([m.bands.resistive_rate - isotopes for m in by_kelvin.values()])
    )
    normal = rate_curve(kelvin, np.array([m.bands.normal_rate for m in by_kelvin.values()]))
    frequency = first.omega / (2 * np.pi)
    counts = first.bands.capacity / capacities(frequency.clip(1), first.temperature)

    def perfect(at: float) -> Modes:
        bands = replace(
            first.bands,
            capacity=counts * capacities(frequency.clip(1), at),
            resistive_rate=resistive(at) + isotopes,
            normal_rate=normal(at),
        )
        return replace(first, bands=bands, temperature=at, stated_conductivities=None)

    measured_at = request.material.temperature or ROOM_TEMPERATURE
    if request.material.measured_conductivity and not kelvin[0] <= measured_at <= kelvin[-1]:
        raise request.refusal("temperature", "must say where measured_conductivity holds")
    factor = rate_factor(perfect(float(np.clip(measured_at, kelvin[0], kelvin[-1]))), request)
    if not kelvin[0] <= reference <= kelvin[-1]:
        raise _unknown(request, reference, f", only from {kelvin[0]:g} to {kelvin[-1]:g} K")
    nodes = nodes_for(_of_each_mode(request, first), kelvin[0], reference, kelvin[-1])
    return Family(nodes, lambda at: as_sample(perfect(at), request, factor))


def _of_formulas(request: Request, read: Reader, climate: Climate) -> Family:
    """Follow formulas or the handbook as far from the reference as they give positive numbers."""
    material, reference = request.material, climate.reference
    modes = read(request)
    factor = rate_factor(modes, request)
    dependences = [
        Dependence(value.curve, value.formula.tree if value.formula else None)
        for value in following_numbers(material)
    ]
    if not np.isfinite([each.values(np.array(reference)) for each in dependences]).all():
        raise _unknown(request, reference)

    def at(kelvin: float) -> Modes:
        warm = replace(request, material=material_at(material, kelvin))
        return as_sample(replace(read(warm), temperature=kelvin), warm, factor)

    lowest, highest = climate.lowest / _REACH, max(climate.highest * _REACH, _HOTTEST)
    nodes = nodes_for(dependences + _of_each_mode(request, modes), lowest, reference, highest)
    if len(nodes) < 2:
        raise _unknown(request, reference)
    return Family(nodes, at)


def _of_each_mode(request: Request, modes: Modes) -> list[Dependence]:
    """Return how `extra_rate` and `heating` depend on the temperature, in a few of the modes."""
    bands, dependences = modes.bands, []
    omega = np.zeros(len(bands)) if modes.omega is None else modes.omega
    tried = np.argsort(omega)[np.linspace(0, len(bands) - 1, _TRIED_MODES).astype(int)]
    for formula in (request.material.extra_rate, request.material.heating):
        if isinstance(formula, Expression) and "T" in formula.variables:
            for mode in set(tried.tolist()):
                tree = formula.tree.fixing("omega", omega[mode]).fixing("v", bands.speed[mode])
                # These may be zero, and only matter beside what is there without them.
                floor = bands.rate[mode] if formula is request.material.extra_rate else 0
                tree = apply("+", tree, number(max(floor, 1e-6)))
                dependences.append(Dependence(FormulaOfT(tree), tree))
    return dependences


def _unknown(request: Request, kelvin: float, remark: str = "") -> InputError:
    return refusal(request.case, request.key, f"is not known at the case's {kelvin:.5g} K{remark}")
