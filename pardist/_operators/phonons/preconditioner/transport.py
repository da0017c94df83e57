"""The transport half of the preconditioner: sweeps, which are closed where flights come round.

    ==========================   a whole line
    =====      hole      =====   a broken one
    ==========================

Along a periodic axis or between mirrors, a direction that grazes a whole line laps it many times.
But the mean along that line feels no flight along it. So the means are solved first, with that axis
left out, and they are what comes in at the start. A second lap serves what varies along the
line. A third serves the broken lines of a periodic axis; between mirrors, each lap goes both ways.
"""

from dataclasses import replace
from typing import Self

import numpy as np

from pardist._compiler.arrays import aligned
from pardist._compiler.processor import WIDTH
from pardist._grid.geometry import Geometry
from pardist._operators.phonons.equations import PhononEquations
from pardist._operators.phonons.gas import PhononGas
from pardist._operators.phonons.preconditioner.sweep import Sweep
from pardist._operators.phonons.preconditioner.upwind import NEARLY_CLOSED, Swept, returning
from pardist._operators.records import Stepping
from pardist._parallel.layout import Subdomain
from pardist._parallel.team import Team

_LAPS_IF_WHOLE, _LAPS_IF_BROKEN = 2, 3  # each costs a sweep, and spares calls on long free paths
_SHORT_LINE = 4  # cells: along so few, the mean is most of what there is


class Transport:
    """A near inverse of the part of (1 - step) that keeps each direction to itself."""

    def __init__(
        self, equations: PhononEquations, stepping: Stepping, swept: Swept, precision: type
    ) -> None:
        gas, geometry = equations.gas, equations.gas.mesh.geometry
        axes, is_cell = np.arange(geometry.dimensions), swept.cells >= 0
        losses = np.array([_loss_per_lap(geometry, axis) for axis in axes.tolist()])
        wraps = swept.flies & (losses < 1)
        self._wraps = wraps.any()
        self._sweep = Sweep(equations, stepping, swept, wraps, precision)
        self._lines: list[_Lines] = []
        most_laps = np.where(wraps & (np.array(geometry.cells) > _SHORT_LINE), _LAPS_IF_WHOLE, 1)
        for axis in np.flatnonzero(wraps).tolist():
            is_whole = _whole_lines(gas, swept.cells, axis)
            if geometry.periodic[axis] and gas.subdomain.space.any(~is_whole[is_cell]):
                most_laps[axis] = _LAPS_IF_BROKEN
            if gas.subdomain.space.any(is_whole[is_cell]):
                in_whole_lines = np.where(is_whole, swept.cells, -1)
                leaks = swept.leaks + np.where(axes == axis, losses / geometry.size, 0)
                means = Swept(in_whole_lines.take([0], axis), swept.flies & (axes != axis), leaks)
                across = Transport(equations, stepping, means, precision)
                self._lines.append(_Lines(gas, swept, in_whole_lines, axis, across, precision))
        self._soonest = self._lapped_soonest(gas, swept) if len(self._lines) > 1 else 0
        self._laps = _laps(gas, stepping.shift, most_laps)
        # The Bundles of later laps need their right side again.
        kept_rows = len(swept.like) if len(self._laps) > 1 else 0
        lapping = self._laps[1] if kept_rows else slice(0, 0)
        in_bundle = gas.ordinates.octants * WIDTH
        self._kept = np.s_[:kept_rows, lapping.start * in_bundle : lapping.stop * in_bundle]
        self._right_side = aligned(kept_rows, gas.ordinates.width, dtype=precision)

    @classmethod
    def of_block(cls, equations: PhononEquations, stepping: Stepping, precision: type) -> Self:
        gas, geometry = equations.gas, equations.gas.mesh.geometry
        flies = ~geometry.periodic | (np.array(geometry.cells) > 1)
        swept = Swept(gas.mesh.as_boxes(*gas.layers), flies, np.zeros(geometry.dimensions))
        return cls(equations, stepping, swept, precision)

    def solve(self, rows: np.ndarray) -> None:
        """Turn the first rows from the right side into the solution."""
        sweep = self._sweep
        self._right_side[self._kept] = rows[self._kept]
        if self._wraps:
            sweep.wrap(self._means_at_seams(rows))
        sweep.run(rows, rows, self._laps[0])
        for bundles in self._laps[1:]:
            sweep.wrap(rows[sweep.seam_rows])
            sweep.run(self._right_side, rows, bundles)

    def _means_at_seams(self, rows: np.ndarray) -> np.ndarray:
        """Return the first guess at the seam rows: the means along the lines that each lies in."""
        seams = self._sweep.seam_rows
        if not self._lines:
            return np.zeros((len(seams), rows.shape[1]), rows.dtype)
        guess, *others = (lines.solve(rows)[lines.of_row[seams]] for lines in self._lines)
        for n, means in enumerate(others, 1):
            np.copyto(guess, means, where=self._soonest == n)
        return guess

    def _lapped_soonest(self, gas: PhononGas, swept: Swept) -> np.ndarray:
        """Return by (seam row, ordinate) which of the axes' lines it laps soonest."""
        seams = self._sweep.seam_rows
        medium = gas.mesh.medium[swept.like[seams]]
        lap_rates = []
        for lines in self._lines:
            speeds = []
            for each, directions in zip(gas.media, gas.ordinates.directions, strict=True):
                along = each.bands.velocity[directions.band, lines.axis]
                speeds.append(gas.ordinates.whole_row(along * directions.cosines[:, lines.axis]))
            rates = np.array(speeds)[medium] / gas.mesh.geometry.size[lines.axis]
            lap_rates.append(np.where(lines.of_row[seams, None] >= 0, rates, 0))
        return np.argmax(lap_rates, 0).astype(np.int8)


class _Lines:
    """The whole lines along one axis, and the transport of their means across it.

    Attributes:
        of_row: The line that each row lies in, or -1.
    """

    def __init__(
        self,
        gas: PhononGas,
        swept: Swept,
        whole: np.ndarray,
        axis: int,
        across: Transport,
        precision: type,
    ) -> None:
        """`whole` is the box of swept cells, less those in broken lines."""
        from scipy import sparse

        mesh, geometry, like = gas.mesh, gas.mesh.geometry, swept.like
        self.axis = axis
        self._across = across
        self._team = _line_team(gas.subdomain, axis)
        # A line's row is like its first cell in the block.
        firsts = whole.take([0], axis)
        first_of_line = firsts[firsts >= 0]
        cells = whole[whole >= 0]
        first_of_cell = np.broadcast_to(firsts, whole.shape)[whole >= 0]
        rows = np.searchsorted(like, cells)
        self.of_row = np.full(len(like), -1)
        self.of_row[rows] = np.searchsorted(np.sort(first_of_line), first_of_cell)

        # The blocks that share a line must have it in the same place of their message.
        self._message_order = np.argsort(np.argsort(first_of_line))
        shares = geometry.widths[axis][mesh.indices[axis, cells]] / geometry.size[axis]
        entries = shares.astype(precision), (self.of_row[rows], rows)
        average = sparse.csr_array(entries, shape=(len(first_of_line), len(like)))
        self._average = average[self._message_order]
        self._means = aligned(len(first_of_line) + 1, gas.ordinates.width, dtype=precision)
        self._image = np.arange(gas.ordinates.width)  # of each value, when it has come round
        if not geometry.periodic[axis]:
            self._image ^= WIDTH << axis

    def solve(self, right: np.ndarray) -> np.ndarray:
        """Return the means of the solution on the lines, and then a row of zeros."""
        means = self._team.sum_in_place(self._average @ right[: len(self.of_row)])
        self._means[self._message_order] = (means + means[:, self._image]) / 2
        self._across.solve(self._means)
        return self._means


def _loss_per_lap(geometry: Geometry, axis: int) -> float:
    """Return what the smooth walls at the ends of an axis scatter; 1 unless both ends have some."""
    ends = [geometry.walls.specularity[geometry.walls.side == 2 * axis + end] for end in (0, 1)]
    smooth = [walls[walls >= NEARLY_CLOSED] for walls in ends]
    if geometry.periodic[axis] or all(map(len, smooth)):
        return 1 - float(np.concatenate(smooth).min(initial=1))
    return 1.0


def _whole_lines(gas: PhononGas, cells: np.ndarray, axis: int) -> np.ndarray:
    """Tell for a box of cells whether each one's line goes all the way round unhindered."""
    lower, upper = gas.mesh.shares[:, axis].T
    lets_pass = returning(gas)[:, axis].all(axis=1) & (lower == upper)
    in_box = np.append(lets_pass, False)[cells]
    counts = _line_team(gas.subdomain, axis).sum(in_box.sum(axis=axis, keepdims=True))
    return np.broadcast_to(counts == gas.mesh.geometry.cells[axis], cells.shape)


def _laps(gas: PhononGas, shift: float, most_laps: np.ndarray) -> list[slice]:
    """Return the Bundles of each lap. Bands that cross the box take up to an axis's most."""
    geometry, ordinates = gas.mesh.geometry, gas.ordinates
    counts = np.ones(max(map(len, ordinates.directions)) // WIDTH)  # by Bundle, of all groups
    if most_laps.max() > 1:
        for medium, directions in zip(gas.media, ordinates.directions, strict=True):
            bands = replace(medium.bands, resistive_rate=medium.bands.resistive_rate + shift)
            crossings = bands.free_paths()[:, : geometry.dimensions] / geometry.size
            by_band_and_axis = np.minimum(1 + np.log2(1 + 2 * crossings).round(), most_laps)
            wanted = by_band_and_axis.max(axis=1)[directions.band[::WIDTH]]
            counts[: len(wanted)] = np.maximum(counts[: len(wanted)], wanted)
    # All angle groups take as many laps, of the Bundles that one group alone would.
    laps = []
    for lap in range(int(counts.max())):
        bundles = np.flatnonzero(counts > lap) - ordinates.held.start // WIDTH
        laps.append(slice(max(0, int(bundles[0])), int(bundles[-1]) + 1))
    return laps


def _line_team(subdomain: Subdomain, axis: int) -> Team:
    """Return the ranks whose blocks lie in line with this one along an axis."""
    first = list(subdomain.position)
    first[axis] = 0
    return subdomain.space.split(int(np.ravel_multi_index(first, subdomain.layout.blocks)))
