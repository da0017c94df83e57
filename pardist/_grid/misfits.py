"""What is lost where regions take whole cells."""

import itertools

import numpy as np

from pardist._case.formula import Node, apply
from pardist._grid.cell_means import Scale, means
from pardist._grid.cut_cells import CutCells, by_regions
from pardist._grid.geometry import Geometry

_TRACE = 1e-6  # of a cell
_ROUGH = 1e5  # cells: shares are found as closely as a drive's means over so many would be
_MOSTLY = 0.9  # of a cell's source: one that heats both media alike has less in either
_LOOKED_AT = 256  # cells of each medium, as close means along a curve are dear


class Misfits:
    """What the media would fill of some cells, beside what they do.

    Attributes:
        volumes: By medium, the volume that it takes and the one that it should have.
    """

    def __init__(self, geometry: Geometry, cells: np.ndarray, parts: CutCells) -> None:
        self._geometry = geometry
        sizes = geometry.sizes(cells)
        shares_taken = np.where(parts.is_shared, parts.volume, 1)
        taken = np.bincount(parts.medium, sizes * shares_taken, geometry.media_count)
        true = taken.astype(float)
        is_whole = ~parts.is_shared
        cells, medium, sizes = cells[:, is_whole], parts.medium[is_whole], sizes[is_whole]
        scale = Scale(typical=1, volume=_ROUGH * geometry.narrowest.prod())
        # Where a medium strays into a cell that another one takes.
        hosts, strays = [np.empty(0, int)], [np.empty(0, int)]
        for media, chosen in by_regions(geometry, cells, [True] * len(geometry.regions)):
            for n in media:
                takes_it = medium[chosen] == n
                shares, _ = means(
                    geometry.filled_by(n, media), geometry.boxes(cells[:, chosen]), scale
                )
                shares = np.where(np.isnan(shares), takes_it, shares)
                true[n] += (shares - takes_it) @ sizes[chosen]
                hosts.append(chosen[(shares > _TRACE) & ~takes_it])
                strays.append(np.full(len(hosts[-1]), n))
        self.volumes = np.column_stack([taken, true])
        self._cells = cells[:, np.concatenate(hosts)]
        self._host = medium[np.concatenate(hosts)]
        self._stray = np.concatenate(strays)

    def lost(self) -> dict[int, tuple[int, ...]]:
        """Return by medium a cell that it reaches into, though it takes none around."""
        geometry, cells, stray = self._geometry, self._cells, self._stray
        last = np.array(geometry.cells)[:, None] - 1
        for offset in itertools.product((-1, 0, 1), repeat=geometry.dimensions):
            beside, _ = geometry.wrap(cells + np.array(offset)[:, None])
            is_lost = geometry.region_at(beside.clip(0, last)) != stray
            cells, stray = cells[:, is_lost], stray[is_lost]
        return {n: min(map(tuple, cells[:, stray == n].T.tolist())) for n in set(stray.tolist())}

    def spilt(self, source: Node, is_poorer: np.ndarray) -> list[tuple[int, ...]]:
        """Return cells that get some of a source which lies in a much better conductor.

        `is_poorer` tells of each (medium, other medium) whether it conducts much less.
        """
        geometry, strength = self._geometry, apply("abs", source)
        spilt = []
        for n in set(self._stray.tolist()):
            cells = self._cells[:, (self._stray == n) & is_poorer[self._host, n]][:, :_LOOKED_AT]
            if cells.size:
                boxes = geometry.boxes(cells).between(0, geometry.kind.duration)
                in_stray, _ = means(apply("*", strength, geometry.filled_by(n)), boxes, Scale())
                in_cell, _ = means(strength, boxes, Scale())
                spilt += cells[:, in_stray > _MOSTLY * in_cell].T.tolist()
        return [tuple(cell) for cell in spilt]
