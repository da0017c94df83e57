"""The choice of transport pass, and the one for axes that phonons cannot leave."""

import numpy as np
from scipy import sparse

from pardist._parallel.layout import Share
from pardist._parallel.team import Team
from pardist._scheme.rows import WIDTH, aligned
from pardist._scheme.scheme import Scheme
from pardist._solvers.preconditioner.transport import Transport


class ClosedTransport:
    """For an axis along which phonons go round and round: periodic, or between mirrors.

    An open pass would lose them after one lap. But the mean along such an axis feels no flight
    along it, so the mean is split off and solved on the lines, with that axis left out.
    """

    def __init__(
        self, scheme: Scheme, rows: np.ndarray, loss: np.ndarray, speed: np.ndarray, axes: list[int]
    ) -> None:
        share, geometry, axis = scheme.share, scheme.mesh.geometry, axes[0]
        self._line_team = _line_team(share, axis)
        is_line = (rows >= 0).any(axis=axis, keepdims=True)
        lines = np.full(is_line.shape, -1, np.int32)
        lines[is_line] = np.arange(is_line.sum())
        self._line_of = np.empty(np.count_nonzero(rows >= 0), np.int32)
        self._line_of[rows[rows >= 0]] = np.broadcast_to(lines, rows.shape)[rows >= 0]
        cells = len(self._line_of)
        self._average = sparse.csr_array(
            (np.full(cells, 1 / geometry.cells[axis]), (self._line_of, np.arange(cells))),
            shape=(int(is_line.sum()), cells),
        )
        self._mean = aligned(self._average.shape[0], scheme.ordinates.width)
        self._mirror = np.arange(scheme.ordinates.width)
        if not geometry.periodic[axis]:
            self._mirror ^= WIDTH << axis

        lost_at_walls = (1 - _specularity(scheme, axis)) * speed[..., axis] / geometry.cells[axis]
        across = np.where(np.arange(rows.ndim) == axis, 0, speed)
        self._on_lines = _transport(scheme, lines, loss + lost_at_walls, across, axes[1:])
        self._on_cells = _transport(scheme, rows, loss, speed, axes[1:])

    def solve(self, z: np.ndarray) -> None:
        mean = self._line_team.sum_in_place(self._average @ z[: len(self._line_of)])
        self._mean[:] = (mean + mean[:, self._mirror]) / 2
        self._add_mean(z, np.subtract)
        self._on_cells.solve(z)
        self._on_lines.solve(self._mean)
        self._add_mean(z, np.add)

    def _add_mean(self, z: np.ndarray, add: np.ufunc) -> None:
        for start in range(0, len(self._line_of), 256):  # in pieces, to need no second array
            lines = self._line_of[start : start + 256]
            piece = z[start : start + len(lines)]
            add(piece, self._mean[lines], out=piece)


def make_transport(scheme: Scheme) -> Transport | ClosedTransport:
    """An approximate inverse of the part of (1 - step) that keeps each direction to itself."""
    mesh, bands, step = scheme.mesh, scheme.ordinates.bands, scheme.time_step
    geometry = mesh.geometry
    keep = 1 / (1 + step / 2 * bands.rate)  # once from the cell's relax, once from the face's
    speed = (step * keep**2 * bands.speed)[:, None, None] * scheme.ordinates.quadrature.cosines
    never_zero = 1e-9 * bands.speed.max() / geometry.size.max()
    loss = (step * keep * (bands.rate + never_zero))[:, None]
    rows = mesh.as_box(np.arange(mesh.size, dtype=np.int32), -1)
    closed = [
        axis
        for axis in range(rows.ndim)
        if _specularity(scheme, axis) >= 0.5 and _lines_are_whole(scheme, rows, axis)
    ]
    return _transport(scheme, rows, loss, speed / geometry.spacing, closed)


def _transport(
    scheme: Scheme, rows: np.ndarray, loss: np.ndarray, speed: np.ndarray, closed: list[int]
) -> Transport | ClosedTransport:
    if closed:
        return ClosedTransport(scheme, rows, loss, speed, closed)
    return Transport(scheme, rows, loss, speed)


def _specularity(scheme: Scheme, axis: int) -> float:
    """The least of an axis's walls. A periodic axis has none, and loses nothing."""
    walls = scheme.mesh.geometry.walls
    return min((w.specularity for w in walls if w.side in (2 * axis, 2 * axis + 1)), default=1.0)


def _lines_are_whole(scheme: Scheme, rows: np.ndarray, axis: int) -> bool:
    counts = _line_team(scheme.share, axis).sum((rows >= 0).sum(axis=axis))
    is_whole = (counts % scheme.mesh.geometry.cells[axis] == 0).all()
    return all(scheme.share.space.allgather(bool(is_whole)))


def _line_team(share: Share, axis: int) -> Team:
    first = [0 if a == axis else i for a, i in enumerate(share.position)]
    return share.space.split(int(np.ravel_multi_index(first, share.layout.blocks)))
