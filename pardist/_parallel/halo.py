"""Fetch the rows of other blocks' cells that this block's stencils reach."""

import math
from collections.abc import Callable

import numpy as np

from pardist._parallel.team import Team

_MESSAGE_BYTES = 1 << 22  # pieces of this size keep the packed copy small


class Halo:
    """A block's halo. Each rank tells the owners once which cells it needs, corners included."""

    def __init__(
        self,
        space: Team,
        first_row: int,
        owners: np.ndarray,
        keys: np.ndarray,
        row_of: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        """The halo rows start at `first_row` and are sorted by owner. `keys` name their cells."""
        self._space = space
        edges = np.searchsorted(owners, np.arange(space.size + 1))
        asked = space.alltoall([keys[edges[r] : edges[r + 1]] for r in range(space.size)])
        self._sends = [(rank, row_of(wanted)) for rank, wanted in enumerate(asked) if wanted.size]
        self._receives = [
            (rank, slice(first_row + edges[rank], first_row + edges[rank + 1]))
            for rank in np.unique(owners).tolist()
        ]

    def exchange(self, f: np.ndarray) -> None:
        comm = self._space.comm
        row_bytes = f.itemsize * math.prod(f.shape[1:])
        piece = max(1, _MESSAGE_BYTES // max(1, row_bytes))
        arrivals = [
            comm.Irecv(f[rows][start : start + piece], rank)
            for rank, rows in self._receives
            for start in range(0, rows.stop - rows.start, piece)
        ]
        for rank, rows in self._sends:
            for start in range(0, len(rows), piece):
                comm.Send(f[rows[start : start + piece]], rank)
        for arrival in arrivals:
            arrival.Wait()
