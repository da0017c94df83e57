"""The heat that flows in a body in one state."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from pardist._operators.body import Body
from pardist._operators.law import Flows


@dataclass(frozen=True)
class Measurement:
    """The flows of all blocks, of which law.py explains each part. All ranks make every call."""

    body: Body
    by_block: tuple[Flows, ...]

    def plus(self, other: Self, factor: float) -> Self:
        pairs = zip(self.by_block, other.by_block, strict=True)
        return type(self)(self.body, tuple(first.plus(second, factor) for first, second in pairs))

    def side_powers(self) -> np.ndarray:
        """Return the power in by each of the walls' accounts, over all ranks."""
        return self.body.subdomain.everyone.sum(np.sum([x.sides for x in self.by_block], axis=0))

    def wall_flux(self) -> np.ndarray:
        return np.concatenate([flows.wall_flux() for flows in self.by_block])

    def gains(self) -> np.ndarray:
        return np.concatenate([flows.gains() for flows in self.by_block])

    def crossing_flux(self) -> np.ndarray:
        return np.concatenate([flows.crossing_flux() for flows in self.by_block])

    def cell_flux(self) -> np.ndarray:
        """Return the mean (cell, axis) flux through each cell's faces, by all of its parts."""
        cells = self.body.cells
        flux = np.concatenate([flows.cell_flux() for flows in self.by_block])
        shared = np.flatnonzero(cells.open_parts.is_shared[: cells.size])
        whole_cell = np.unique(cells.indices[:, shared], axis=1, return_inverse=True)[1].ravel()
        sums = np.zeros((len(shared), flux.shape[1]))
        np.add.at(sums, whole_cell, flux[shared])
        flux[shared] = sums[whole_cell]
        return flux

    def side_flux(self) -> np.ndarray:
        """Return the mean flux in, by (side, band of all media in turn)."""
        parts = _in_order(flows.side_flux() for flows in self.by_block)
        return self.body.subdomain.everyone.sum(np.hstack(parts))

    def band_flows(self, f: np.ndarray) -> np.ndarray:
        """Return the integral of the flux over the solid, by (band of all media in turn, axis)."""
        pairs = zip(self.body.members, self.by_block, strict=True)
        parts = _in_order(flows.band_flows(f[member.rows]) for member, flows in pairs)
        return self.body.subdomain.everyone.sum(np.vstack(parts))


def _in_order(by_block: Iterable[dict[int, np.ndarray]]) -> list[np.ndarray]:
    """Return what each block has of its media, in the order of the case."""
    by_medium = {medium: values for part in by_block for medium, values in part.items()}
    return [by_medium[medium] for medium in sorted(by_medium)]
