"""Where the name of each region holds, and how much of each cell that is."""

from typing import NamedTuple

import numpy as np

from pardist._case.fillings import region_names
from pardist._case.formula import Node, apply, number
from pardist._case.regions import BASE
from pardist._case.schema import media_of
from pardist._grid.geometry import Geometry
from pardist._grid.part_means import Places
from pardist._grid.portions import portions
from pardist._physics.arithmetic import inverse

_TRACE = 1e-6  # of a cell: less is round-off


class Territory(NamedTuple):
    """The place of the base, which is number 0, or of a region."""

    number: int
    name: str
    inside: Node
    medium: int | None  # None if it only names a part of what is there
    is_whole_medium: bool
    cuts_cells: bool

    def shares(self, places: Places) -> np.ndarray:
        """Return the share of each place that it holds."""
        geometry, parts = places.geometry, places.parts
        is_own = parts.medium == self.medium if self.medium is not None else parts.medium >= 0
        shares = is_own.astype(float)
        if self.is_whole_medium:
            return shares
        key = "regions", self.number - 1
        at_sites = geometry.evaluate(
            key, self.inside, geometry.points(places.cells, sites=parts.site.T)
        )
        if not self.cuts_cells:
            return shares * at_sites
        low, high = places.corners()

        def portions_of(shape: Node, chosen: np.ndarray) -> np.ndarray:
            corners = low[:, chosen], high[:, chosen]
            return portions(geometry, shape, corners, places.cells[:, chosen])

        shares[is_own] = portions_of(self.inside, is_own)
        for solid, chosen in places.solids(np.flatnonzero((shares > 0) & (shares < 1))):
            whole = portions_of(solid, chosen)
            held = portions_of(apply("and", solid, self.inside), chosen)
            shares[chosen] = np.where(whole > 0, held * inverse(whole), at_sites[chosen])
        return np.where(shares > _TRACE, shares.clip(max=1), 0)


def territories(geometry: Geometry, *, yield_to_names: bool) -> list[Territory]:
    """Return each one, less the later regions that have a material.

    With `yield_to_names`, later ones that only name a part are taken out too.
    """
    media, names = media_of(geometry.case), [BASE, *region_names(geometry.case.regions)]
    shapes = [number(1), *(region.inside for region in geometry.zones.regions)]
    cut_cells = [True, *(region.cuts_cells for region in geometry.zones.regions)]
    every = []
    for n, name in enumerate(names):
        later = [k for k in range(n + 1, len(names)) if yield_to_names or names[k] in media]
        inside = apply("and", number(1), shapes[n], *(apply("not", shapes[k]) for k in later))
        medium = media.get(name)
        is_only_name = [key for key, other in media.items() if other == medium] == [name]
        is_whole = is_only_name and all(names[k] in media for k in later)
        every.append(Territory(n, name, inside, medium, is_whole, cut_cells[n]))
    return every
