"""Which medium fills each region. The base is medium 0, and the others follow in their order.

A region with no material has none. Nor has one that goes on seamlessly from an equal material.
"""

from collections.abc import Iterable
from typing import Any, TypeVar

from pardist._case.material import Material
from pardist._case.regions import BASE, Interface, Region

T = TypeVar("T")


def region_names(regions: list[Region]) -> list[str]:
    return [region.name or f"region{n + 1}" for n, region in enumerate(regions)]


def media_by_name(
    base: Material, regions: list[Region], interfaces: list[Interface]
) -> dict[str, int]:
    """Return the number of the medium that each name stands for, if any."""
    by_name = dict(zip(region_names(regions), regions, strict=True))
    filled = [BASE, *(name for name, r in by_name.items() if r.material or r.grains)]
    plain = {name: r.material for name, r in by_name.items() if r.material and not r.grains}
    first_name = {name: name for name in filled}  # of its medium
    for group in _seamless_groups({BASE: base} | plain, interfaces):
        if _meets_all_alike(group, interfaces):
            first_name |= dict.fromkeys(group, min(group, key=filled.index))
    media = list(dict.fromkeys(first_name.values()))
    return {name: media.index(first) for name, first in first_name.items()}


def _seamless_groups(materials: dict[str, Material], laws: list[Interface]) -> list[set[str]]:
    """Return the sets of names that seamless interfaces between equal materials join."""
    pairs = (set(law.between) for law in laws if law.seamless)
    return joined_groups(
        pair
        for pair in pairs
        if pair <= materials.keys() and len({str(materials[n].model_dump()) for n in pair}) == 1
    )


def joined_groups(pairs: Iterable[set[T]]) -> list[set[T]]:
    """Return the groups that some pairs link, directly or through others."""
    groups: list[set[T]] = []
    for pair in pairs:
        joined = pair.union(*(group for group in groups if group & pair))
        groups = [*(group for group in groups if not group & pair), joined]
    return groups


def _meets_all_alike(group: set[str], laws: list[Interface]) -> bool:
    """Tell whether all of a group have the same law towards each other name."""
    outwards: dict[str, dict[str, Any]] = {name: {} for name in group}
    for law in laws:
        inside, outside = group & set(law.between), set(law.between) - group
        if not outside and not law.seamless:
            return False
        if inside and outside and law.key != "between":
            name, other = inside.pop(), outside.pop()
            way = law.between.index(name) if law.transmission else None
            outwards[name][other] = law.model_dump(exclude={"between"}), way
    first, *others = outwards.values()
    return all(each == first for each in others)
