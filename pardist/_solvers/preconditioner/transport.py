"""The transport half of the preconditioner: invert flight and loss, and leave out the gain.

For each direction, cell by cell from upwind, with nothing coming in from the walls:

    (loss + sum over axes of speed * D) z = r,     D z = (1 + s) z - (1 + 2 s) z_-1 + s z_-2

Blocks pass their outflow on, so the result is the same on any number of ranks.
"""

import itertools
from typing import Any

import numpy as np

from pardist._parallel.layout import cuts
from pardist._scheme.compiler import Kernel
from pardist._scheme.lanes import entries, local_rows
from pardist._scheme.rows import WIDTH, aligned
from pardist._scheme.scheme import Scheme

SLOPE = 1 / 3  # s: between first order (0) and second (1/2), where iterations are fewest
_NOTHING = ~0  # row 0 of the inflow stays zero


@Kernel
def transport_pass(
    z: np.ndarray,
    inflow: np.ndarray,
    order: np.ndarray,
    upwind: np.ndarray,
    first: int,
    last: int,
    table: np.ndarray,
    axes: tuple[int, ...],
) -> None:
    """In place, on Stars first to last, for each (cell, octant) in `order`.

    An upwind row ~n is row n of `inflow`.
    """
    before = local_rows(())
    for turn in range(len(order)):
        cell, octant = order[turn, 0], order[turn, 1]
        for axis in range(len(axes)):
            for n in range(2):
                at = upwind[cell, axis, octant >> axis & 1, n]
                before[2 * axis + n] = entries(z, at) if at >= 0 else entries(inflow, ~at)
        own = entries(z, cell)
        for k in range(first, last):
            i = (k << len(axes)) + octant
            value = entries(table, k)[0] * own[i]
            for axis in range(len(axes)):
                behind = (1 + 2 * SLOPE) * before[2 * axis][i] - SLOPE * before[2 * axis + 1][i]
                value += entries(table, k)[1 + axis] * behind
            own[i] = value


class Transport:
    def __init__(
        self, scheme: Scheme, rows: np.ndarray, loss: np.ndarray, speed: np.ndarray
    ) -> None:
        """`rows` is the block's row numbers, -1 in holes. Along an axis of no speed, no flight."""
        share, ordinates = scheme.share, scheme.ordinates
        self._share, self._stars = share, ordinates.stars
        self._axes = tuple(range(rows.ndim))
        diagonal = (loss + (1 + SLOPE) * speed.sum(axis=-1))[..., None]
        self._table = ordinates.values(np.dstack([1 / diagonal, speed / diagonal]))
        self._flies = speed.max(axis=(0, 1)) > 0
        self._plan_orders(rows, scheme.mesh.axis_order)
        self._connect(rows, ordinates.width)
        self._tasks = self._pipeline()
        self._kernel = transport_pass.specialise(self._inflow, *self._arguments(0, slice(0, 0)))

    def solve(self, z: np.ndarray) -> None:
        comm, sends = self._share.space.comm, []
        for tag, group, stars in self._tasks:
            octants = self._groups[group]
            for axis, source in self._partners(octants[0], -1):
                target = self._piece(self._inflow, stars)[self._arrivals[axis]]
                message = np.empty((*target.shape[:2], len(octants), WIDTH))
                comm.Recv(message, source, tag)
                target[:, :, octants] = message
            self._kernel(z, *self._arguments(group, stars))
            for axis, destination in self._partners(octants[0], +1):
                rows = self._departures[axis][octants[0] >> axis & 1]
                message = self._piece(self._inflow, stars)[~np.minimum(rows, _NOTHING)]
                message[rows >= 0] = self._piece(z, stars)[rows[rows >= 0]]
                sends.append(comm.Isend(message.take(octants, axis=2), destination, tag))
        for send in sends:
            send.Wait()

    def _arguments(self, group: int, stars: slice) -> tuple[Any, ...]:
        place = self._orders[group], self._upwind, stars.start, stars.stop
        return self._inflow, *place, self._table, self._axes

    def _piece(self, array: np.ndarray, stars: slice) -> np.ndarray:
        return array.reshape(len(array), self._stars, 1 << len(self._axes), WIDTH)[:, stars]

    def _plan_orders(self, rows: np.ndarray, axis_order: list[int]) -> None:
        """Octants that cross the blocks and the planes the same way go together, plane by plane.

        They share cache lines, so this saves passes over memory.
        """
        ordered_axes = {axis_order[0], *np.flatnonzero(np.array(self._share.layout.blocks) > 1)}
        way = np.arange(1 << rows.ndim) & sum(1 << axis for axis in ordered_axes)
        self._groups = [np.flatnonzero(way == bits).tolist() for bits in np.unique(way)]
        self._orders = []
        for octants in self._groups:
            turns = []
            for octant in octants:
                flipped = np.flip(rows, tuple(axis for axis in self._axes if octant >> axis & 1))
                cells = flipped.transpose(axis_order)
                turns.append(np.stack([cells, np.full_like(cells, octant)], axis=-1))
            order = np.stack(turns, axis=1).reshape(-1, 2)
            self._orders.append(order[order[:, 0] >= 0])

    def _partners(self, octant: int, downwind: int) -> list[tuple[int, int]]:
        steps = [(axis, -downwind if octant >> axis & 1 else downwind) for axis in self._axes]
        ranks = [(axis, self._share.neighbour(axis, step)) for axis, step in steps]
        return [(axis, rank) for axis, rank in ranks if rank is not None and self._flies[axis]]

    def _connect(self, rows: np.ndarray, width: int) -> None:
        """For each cell, the two rows upwind of it; for each seam, the rows that cross it."""
        self._upwind = np.empty((np.count_nonzero(rows >= 0), rows.ndim, 2, 2), np.int32)
        self._arrivals: list[slice] = []
        self._departures: list[list[np.ndarray]] = []
        count = 1
        for axis in self._axes:
            lines = np.moveaxis(rows, axis, 0)
            seam = np.full((2, *lines.shape[1:]), _NOTHING)
            start = count
            if self._share.layout.blocks[axis] > 1:
                seam = ~(start + np.arange(seam.size).reshape(seam.shape))
                count += seam.size
            self._arrivals.append(slice(start, count))
            self._departures.append([])
            for backwards, own in enumerate((lines, lines[::-1])):
                padded = np.concatenate([seam, own])
                first = padded[1:]
                second = np.where(first == _NOTHING, _NOTHING, padded[:-1])  # not through a wall
                pairs = np.stack([first, second], axis=-1)
                self._upwind[own[own >= 0], axis, backwards] = pairs[:-1][own >= 0]
                self._departures[axis].append(np.stack([second[-1], first[-1]]).ravel())
        self._inflow = aligned(count, width)

    def _pipeline(self) -> list[tuple[int, int, slice]]:
        """Pieces of the groups, in the order in which their inflow can first arrive."""
        share = self._share
        blocks, position = np.array(share.layout.blocks), np.array(share.position)
        longest_wait = int((blocks - 1) @ self._flies)
        edges = cuts(self._stars, min(self._stars, max(1, longest_wait), 64)).tolist()
        tasks: list[tuple[int, int, int, slice]] = []
        for group, octants in enumerate(self._groups):
            backwards = octants[0] >> np.arange(len(blocks)) & 1
            depth = np.where(backwards, blocks - 1 - position, position) @ self._flies
            for piece, (first, last) in enumerate(itertools.pairwise(edges)):
                tasks.append((depth + piece, len(tasks), group, slice(first, last)))
        return [task[1:] for task in sorted(tasks)]
