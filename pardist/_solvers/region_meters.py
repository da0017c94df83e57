"""The highest and the mean temperature of each region, and the power that it is given.

Each place counts for one region: the last whose shape holds it. All ranks make every call.
"""

from typing import NamedTuple

import numpy as np

from pardist._grid.part_means import Places
from pardist._grid.territories import territories
from pardist._operators.body import Body
from pardist._operators.drive import SourcePowers


class _Holding(NamedTuple):
    """What a region has of one rank's cells."""

    cells: np.ndarray
    shares: np.ndarray
    shown: np.ndarray  # the cells whose temperatures a result shows as the region's


class RegionMeters:
    """The meters of the base and the regions.

    Attributes:
        names: Those of the base and of each region.
    """

    def __init__(self, body: Body) -> None:
        geometry, cells = body.geometry, body.cells
        self._space = body.subdomain.space
        self._volumes = cells.volumes()
        every = territories(geometry, yield_to_names=True)
        self.names = [territory.name for territory in every]
        indices, parts = cells.own
        with body.subdomain.everyone.together():
            at_sites = geometry.region_at(indices, parts.site.T, parts.zone)
            places = Places(geometry, ("regions",), indices, parts)
            # A region with a material of its own has what the others leave of that.
            held, left = {}, np.ones(cells.size)
            for n in geometry.zones.only_names[::-1]:
                shares = np.minimum(every[n].shares(places), left)
                left -= shares
                held[n] = np.flatnonzero(shares), shares[shares > 0]
        for medium, n in enumerate(geometry.zones.of_material.tolist()):
            chosen = np.flatnonzero((parts.medium == medium) & (left > 0))
            held[n] = chosen, left[chosen]
        self._holdings = []
        for n in range(len(every)):
            chosen, shares = held[n]
            is_shown = cells.is_shown[chosen] & (at_sites[chosen] == n)
            is_too_thin = not self._space.any(is_shown)
            self._holdings.append(
                _Holding(chosen, shares, chosen if is_too_thin else chosen[is_shown])
            )

    def read(self, temperature: np.ndarray, sources: SourcePowers) -> np.ndarray:
        """Return by region the REGION_SERIES. Of a wave, the highest is the highest amplitude."""
        levels = np.abs(temperature) if np.iscomplexobj(temperature) else temperature
        highest = [levels[each.shown].max(initial=-np.inf) for each in self._holdings]
        volumes = [each.shares * self._volumes[each.cells] for each in self._holdings]
        pairs = zip(self._holdings, volumes, strict=True)
        sums = [[held @ temperature[each.cells], held.sum()] for each, held in pairs]
        by_rank = np.array(
            self._space.allgather(np.column_stack([highest, sums, self._powers(sources)]))
        )
        weighted, volume, power = by_rank[..., 1:].sum(axis=0).T
        readings = np.full((len(self.names), 3), np.nan, temperature.dtype)
        exists = volume.real > 0
        readings[exists, 0] = by_rank[:, exists, 0].real.max(axis=0)
        readings[exists, 1] = weighted[exists] / volume[exists]
        readings[:, 2] = power
        return readings

    def _powers(self, sources: SourcePowers) -> np.ndarray:
        """Share out the power of each cell by volume, unless its term is confined to a region."""
        powers, free = np.zeros(len(self.names)), np.zeros(len(self._volumes))
        for region, by_cell in sources:
            rest = by_cell.copy()
            if region is not None:
                within = self._holdings[region].cells
                powers[region] += by_cell[within].sum()
                rest[within] = 0
            free += rest
        return powers + [each.shares @ free[each.cells] for each in self._holdings]
