"""The profile of a term as heating on one rank's cells or faces. All ranks make every call."""

import functools
from typing import NamedTuple

import numpy as np

from pardist._case.formula import AXES, apply, number
from pardist._case.schema import origin_of, refusal
from pardist._grid.drives import DriveField
from pardist._grid.part_means import Places
from pardist._grid.portions import heat_within
from pardist._grid.terms import FromFormula, FromMap, Profile
from pardist._parallel.layout import Subdomain
from pardist._physics.arithmetic import inverse

_MISSED = 1e-3  # of a map: with less of its heat, and of its mean, it has missed its place
_CANCELLED = 1e-3  # of the gross heat: a net that is less cannot be scaled
_IN_SOLID = 0.99  # of a map's heat: less in the solid is warned of
_OVERLAP = 0.9  # a map and a region that each have less of the other seem shifted


class Spread(NamedTuple):
    """The heating of each place, per volume or area."""

    densities: np.ndarray
    warnings: list[str]


def spread(profile: Profile, places: Places, subdomain: Subdomain) -> Spread:
    """Return a profile's heating within its territory, scaled to its power."""
    geometry, everyone = places.geometry, subdomain.everyone
    with everyone.together():
        shares = np.ones(len(places.sizes))
        if profile.territory:
            shares = profile.territory.shares(places)
    if profile.territory and not subdomain.space.any(shares * places.sizes > 0):
        what = "cell" if places.side is None else f"face of {geometry.sides[places.side]}"
        message = f"'{profile.territory.name}' holds no {what}, and so cannot be heated"
        raise everyone.shared(refusal(geometry.case, (*places.key, "within"), message))
    densities, warnings = _unscaled(profile, places, shares, subdomain)
    if profile.power is None:
        return Spread(densities, warnings)
    net, gross = subdomain.space.sum([densities, np.abs(densities)] @ places.sizes)
    if abs(net) <= _CANCELLED * gross:
        message = f"cannot scale a heating that adds up to {net:.3g}"
        raise everyone.shared(refusal(geometry.case, (*places.key, "power"), message))
    return Spread(densities * (profile.power / net), warnings)


@functools.singledispatch
def _unscaled(profile: Profile, places: Places, shares: np.ndarray, subdomain: Subdomain) -> Spread:
    """Return the heating, given the share of each place that the territory holds."""
    raise NotImplementedError(type(profile))


@_unscaled.register
def _(profile: FromFormula, places: Places, shares: np.ndarray, subdomain: Subdomain) -> Spread:
    formula, territory = profile.value, profile.territory
    if profile.patch:
        formula = apply("where", profile.patch, formula, number(0))
    if territory and formula.variables and territory.cuts_cells and not territory.is_whole_medium:
        formula = apply("where", territory.inside, formula, number(0))
        shares = np.sign(shares)  # as the means now count them
    with subdomain.everyone.together():
        field = DriveField(places, formula, profile=shares)
    field.settle(subdomain.space)
    warning = field.warning(subdomain.space)
    return Spread(field.values * shares, [warning] if warning else [])


@_unscaled.register
def _(profile: FromMap, places: Places, shares: np.ndarray, subdomain: Subdomain) -> Spread:
    """What falls on a sliver that the grid gives to another region is shared by all the rest."""
    may_be_heated = (shares > 0) & (places.sizes > 0)
    with subdomain.everyone.together():
        heat, room = _heat_and_room(profile, places, may_be_heated)
    densities = np.where(may_be_heated, heat * inverse(room), 0)
    # The parts of one medium in a cell, as of grains, have all its heat together.
    due = np.abs(heat) @ np.where(room > 0, places.sizes * inverse(room), 0)
    due, delivered = subdomain.space.sum(np.array([due, np.abs(densities) @ places.sizes]))
    doubts = profile.doubts + _on_fit(profile, places, shares, delivered, subdomain)
    origin = origin_of(places.geometry.case)
    warnings = [origin.remark((*places.key, "file"), doubt) for doubt in doubts]
    return Spread(densities * (due / delivered), warnings)


def _heat_and_room(
    profile: FromMap, places: Places, may_be_heated: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return for each place the heat that its medium has in its cell, and the size of that."""
    geometry, (low, high) = places.geometry, places.corners()
    everything = np.arange(len(may_be_heated))
    cut = list(places.solids(everything))
    whole = np.setdiff1d(everything, np.concatenate([[], *(chosen for _, chosen in cut)]))
    heat = np.zeros(len(everything))
    for solid, chosen in [(number(1), whole), *cut]:
        chosen = chosen[may_be_heated[chosen] | ~places.parts.is_shared[chosen]]
        shape, corners = apply("and", solid, profile.place), (low[:, chosen], high[:, chosen])
        heat[chosen] = heat_within(
            geometry, shape, corners, places.cells[:, chosen], profile.heat_map
        )
    if places.side is not None:
        heat /= (high - low)[places.side // 2]
    _, group = np.unique(geometry.keys(places.cells, places.parts.medium), return_inverse=True)
    return heat, np.bincount(group, places.sizes)[group]


def _on_fit(
    profile: FromMap, places: Places, shares: np.ndarray, delivered: float, subdomain: Subdomain
) -> list[str]:
    """Refuse a map that misses its place, and warn of one that seems to lie askew."""
    geometry, heat_map = places.geometry, profile.heat_map.magnitude
    low, high = places.corners()
    in_extent = ((heat_map.clipped(high) - heat_map.clipped(low)) / (high - low)).prod(axis=0)
    size, covered = subdomain.space.sum([shares, shares * in_extent] @ places.sizes)
    across = [] if places.side is None else [places.side // 2]
    lacking = np.delete(geometry.size, heat_map.axes + across)
    share = delivered / (heat_map.integral * lacking.prod())
    mean = heat_map.integral / np.ptp(heat_map.extent, axis=0).prod()
    where = f"'{profile.territory.name}'" if profile.territory else "the solid"
    spans = ", and ".join(
        f"{AXES[axis]} from {first:.4g} to {last:.4g} m"
        for axis, (first, last) in zip(heat_map.axes, heat_map.extent.T, strict=True)
    )
    remedy = f"It spans {spans}; check its `unit` and its `shift`"
    if share < _MISSED and delivered < _MISSED * mean * size:
        error = refusal(geometry.case, (*places.key, "file"), f"misses {where}. {remedy}")
        raise subdomain.everyone.shared(error)
    if profile.patch:
        return []
    if profile.territory:
        is_askew = share < _OVERLAP and covered < _OVERLAP * size and not len(lacking)
    else:
        is_askew = share < _IN_SOLID and not (len(lacking) and geometry.holes)
    return [f"has only {share:.1%} of its heat in {where}. {remedy}"] if is_askew else []
