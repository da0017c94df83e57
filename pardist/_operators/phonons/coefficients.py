"""The kernel's coefficients, from the widths and the media around each visit."""

from dataclasses import dataclass, replace

import numpy as np

from pardist._kernels import tables
from pardist._operators.phonons.bins import Bins
from pardist._operators.phonons.half_steps import level
from pardist._operators.phonons.mesh import Mesh
from pardist._operators.phonons.rows import Ordinates
from pardist._physics.media import Medium

_FLIGHT_PER_WIDEST = 16  # about two widths of a channel, after which its walls end a flight
_ENOUGH = 0.35  # the share of the upwinding that keeps the calls few
_EMITTER = 4  # a flag, after those of the two ends


def face_weights(
    reconstruction: str, far: np.ndarray, upwind: np.ndarray, downwind: np.ndarray
) -> np.ndarray:
    """Return the weights of three cells of these widths, on the face between the last two.

    All lie between the line through those two and the line through the first two. `third-order`
    is the parabola that has the three cells' means.
    """
    between = np.array([0 * far, downwind, upwind]) / (upwind + downwind)
    beyond = np.array([-upwind, far + 2 * upwind, 0 * far]) / (far + upwind)
    upwinding = {"central": 0, "upwind": 1, "third-order": downwind / (far + upwind + downwind)}
    return between + upwinding[reconstruction] * (beyond - between)


@dataclass(frozen=True)
class Stepping:
    """The numbers that set the half steps of an operator, in seconds and their inverse."""

    time_step: float
    unit_step: float = 0.0  # the step at a CFL number of 1, if each face is to have its own
    shift: float = 0.0  # the s in R(f) + s f
    is_straight: bool = False  # leaves out the gradients across faces, as a preconditioner may


class Spacings:
    """The distinct widths, media and bins around visits, along an axis. Each is called a record.

    Attributes:
        of_visit: (visit, axis)
        widths: (3, record): below, of the visit's own row, and above.
    """

    def __init__(
        self,
        mesh: Mesh,
        media: list[Medium],
        emitters: np.ndarray,
        widest: np.ndarray,
        bins: Bins | None = None,
    ) -> None:
        self._geometry, self._media, self._bins = mesh.geometry, media, bins
        of_row = bins.of_row if bins else np.zeros(mesh.rows, np.int8)
        self.of_visit = np.empty(mesh.completers.shape, np.uint32)
        indices, medium = mesh.indices_of(slice(None)), mesh.medium[mesh.centres]
        paces, own = np.unique(np.append(mesh.paces, 1), return_inverse=True)
        pace = np.full(len(medium), own[-1])
        pace[mesh.cell_visits] = own[:-1]
        self._is_plain = len(media) == len(paces) == 1 and mesh.geometry.is_even
        self._is_plain &= not len(mesh.cut_cells) and not bins
        found: list[np.ndarray] = []
        for axis, widths in enumerate(mesh.geometry.widths):
            flags = mesh.nears_wall >> 2 * axis & 3
            flags[emitters] |= _EMITTER
            rows = mesh.neighbours[:, axis, 0], mesh.centres, mesh.neighbours[:, axis, 1]
            key = medium.astype(np.int64) * 2 * _EMITTER + flags
            key = key * len(paces) + pace
            for values in (widths[indices[axis]], widest[axis], of_row):
                if np.any(values != values[:1]):
                    distinct, number = np.unique(values, return_inverse=True)
                    for row in rows:
                        key = np.unique(key, return_inverse=True)[1] * len(distinct) + number[row]
            _, first, record = np.unique(key, return_index=True, return_inverse=True)
            self.of_visit[:, axis] = record + sum(part.shape[1] for part in found)
            around = [widths[indices[axis, row[first]]] for row in rows]
            around += [values[row[first]] for values in (widest[axis], of_row) for row in rows]
            found.append(
                np.array(
                    [
                        np.full(len(first), axis),
                        medium[first],
                        flags[first],
                        *around,
                        paces[pace[first]],
                    ]
                )
            )
        columns = np.concatenate(found, axis=1)
        self.axis, self.medium, self._flags = columns[:3].astype(int)
        self.widths, self._widest, self._paces = columns[3:6], columns[6:9], columns[12]
        below, own, above = columns[9:12]
        self._half_bins = np.array(
            [below + own, own + above, 2 * own]
        )  # of two faces, and the cell

    def half_steps(self, stepping: Stepping) -> tuple[np.ndarray, np.ndarray]:
        """Return each of three rows' part in its faces' half steps, and each medium's cells' own.

        With no `unit_step` all are one, as marching needs. Otherwise the cells' only scale their
        residual, and the longest loses the fewest digits. A shift s shortens each to h / (1 + s h).
        """
        rows, cells = self._unshifted(stepping.time_step / 2, stepping.unit_step)
        return rows / (1 + stepping.shift * rows), cells / (1 + stepping.shift * cells)

    def moment_count(self, ordinates: Ordinates) -> int:
        """Return the number of moments that scattering gathers, which no half step changes."""
        kinds = np.array([[n, 1 / (m.bands.rate.max() or 1), 0] for n, m in enumerate(self._media)])
        return (self._table(ordinates, kinds, 0.0)[0].shape[1] - 2 - self._geometry.dimensions) // 2

    def _unshifted(self, half_step: float, unit_step: float) -> tuple[np.ndarray, np.ndarray]:
        if not unit_step:
            return np.full_like(self.widths, half_step), np.full(len(self._media), half_step)
        speeds = np.array([m.top_speeds(self._geometry.dimensions) for m in self._media])
        widths = np.minimum(self.widths, self._widest)
        crossings = widths / speeds[self.medium, self.axis]
        longest = (self._geometry.widest / speeds).max(axis=1)
        return half_step * level(crossings / unit_step), half_step * level(longest / unit_step)

    def coefficients(
        self, ordinates: Ordinates, stepping: Stepping, loss: float, marches: bool
    ) -> tables.Coefficients:
        """Return the kernel's coefficients. With `loss` as the shift s, C - s stands for C. That
        takes only factors, as (1 - s h) relax is then the inverse of I - h (C - s) / (1 - s h)."""
        rows, cells = self.half_steps(stepping)
        steps = np.array([(rows[0] + rows[1]) / 2, (rows[1] + rows[2]) / 2, cells[self.medium]])
        steps[tables.CELL] *= self._paces if marches else 1
        # Every medium has a class, so that all ranks agree on the moments.
        own = np.c_[np.tile(self.medium, 3), steps.ravel(), self._half_bins.ravel()]
        every = np.c_[np.arange(len(cells)), cells, 0 * cells]
        kinds, kind = np.unique(np.r_[own, every], axis=0, return_inverse=True)
        table, starts, temperatures = self._table(ordinates, kinds, loss)
        bundles = np.diff(starts)[kind[: steps.size].reshape(steps.shape)]
        classes = [*starts[kind[: steps.size].reshape(steps.shape)], bundles[0], self.medium]
        dimensions = self._geometry.dimensions
        return tables.Coefficients(
            table=table,
            spans=self._spans(rows[1] / (1 - loss * rows[1]), steps / (1 - loss * steps), stepping),
            classes=np.ascontiguousarray(np.transpose(classes), np.int64),
            axes=tuple(range(dimensions)),
            moments=tuple(range((table.shape[1] - 2 - dimensions) // 2)),
            temperatures=tuple(range(temperatures)),
            varies=(0,) * (bool(stepping.unit_step) or not self._is_plain),
        )

    def _spans(self, own: np.ndarray, steps: np.ndarray, stepping: Stepping) -> np.ndarray:
        below, centre, above = self.widths
        spans = np.empty((len(centre), tables.HALF_STEP + 1))
        entries = spans.T
        for end, cells in enumerate(((above, centre, below), (below, centre, above))):
            # On the first face from a wall, what leaves the wall has the plain mean, as its ghost
            # is linear. Were the rest to keep its curvature, the mismatch would carry heat.
            upwinding = 1.0 - (self._flags >> end & 1 > 0)
            if stepping.unit_step:  # a half step that is cut short no longer damps its diffusion
                widest = (self._widest[1] + self._widest[2 * end]) / 2
                width = (centre + cells[2]) / 2
                # But long free paths bear some, and with none their solves would crawl.
                borne = np.minimum(_ENOUGH, self._free_paths(_FLIGHT_PER_WIDEST * widest) / width)
                upwinding *= np.clip(widest / width, borne, 1)
            mean, own_weights = (
                face_weights(kind, *cells)
                for kind in ("central", self._geometry.case.scheme.reconstruction)
            )
            weights = upwinding * own_weights + (1 - upwinding) * mean
            first = end * tables.PER_END
            # A wall's ghost gives only gradients: open_walls supplies the value that comes in.
            entries[first : first + tables.NORMAL] = weights * (self._flags < _EMITTER)
            entries[first + tables.NORMAL] = 2 * steps[end] / (centre + cells[2])
        entries[tables.SHARED] = own / 2
        entries[tables.ACROSS] = (not stepping.is_straight) / (centre + (below + above) / 2)
        entries[tables.DIVERGENCE] = steps[2] / centre
        entries[tables.HALF_STEP] = steps[2]
        return spans

    def _free_paths(self, longest: np.ndarray) -> np.ndarray:
        """Return by record the mean free path of what crosses its faces, if none is longer."""
        keys, key = np.unique(np.c_[self.medium, self.axis, longest], axis=0, return_inverse=True)
        found = []
        for number, axis, most in keys:
            bands = self._media[int(number)].bands
            paths = np.minimum(bands.free_paths()[:, int(axis)], most)
            found.append(np.average(paths, weights=bands.capacity * bands.velocity[:, int(axis)]))
        return np.array(found)[key.ravel()]

    def _table(
        self, ordinates: Ordinates, kinds: np.ndarray, loss: float
    ) -> tuple[np.ndarray, np.ndarray, int]:
        """Return the table, starts and temperatures of (medium, half step, half bin) classes."""
        axes, numbers = self._geometry.dimensions, kinds[:, 0].astype(int)
        states = [
            self._bins.state(n, int(half)) if self._bins else (self._media[n].bands, 1.0, 1.0)
            for n, half in zip(numbers, kinds[:, 2], strict=True)
        ]
        relaxations = [
            replace(bands.scattering, secants=shapes[0], tangents=shapes[1]).relaxation(
                ordinates.directions[n], h
            )
            for n, h, (bands, *shapes) in zip(numbers, kinds[:, 1], states, strict=True)
        ]
        temperatures = max(relax.temperatures for relax in relaxations)
        moments = temperatures + axes * any(
            r.gather.shape[-1] > r.temperatures for r in relaxations
        )
        parts = []
        for n, relax, h, (bands, *_) in zip(numbers, relaxations, kinds[:, 1], states, strict=True):
            kept = 1 - loss * h
            directions = ordinates.directions[n]
            gather, spread = np.zeros((2, len(directions), moments))
            own = np.arange(relax.gather.shape[-1])
            own[relax.temperatures :] += temperatures - relax.temperatures
            gather[:, own], spread[:, own] = relax.gather, kept * relax.spread
            velocity = bands.velocity[directions.band, :axes] * directions.cosines
            fed = bands.heating[directions.band]
            parts.append(ordinates.values(np.c_[kept * relax.keep, velocity, gather, spread, fed]))
        starts = np.cumsum([0, *map(len, parts)])
        return np.concatenate(parts), starts, temperatures
