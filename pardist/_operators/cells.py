"""The cells that one rank holds, and where they lie on the grid."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from pardist._grid.cut_cells import CutCells
from pardist._grid.geometry import Geometry
from pardist._parallel.exchange import Exchange
from pardist._parallel.layout import Subdomain


@dataclass(frozen=True)
class Cells:
    """Own cells, and then any halo that a source must heat. Each part of a shared cell is one."""

    geometry: Geometry
    subdomain: Subdomain
    indices: np.ndarray  # (axis, cell), with the halo
    open_parts: CutCells  # with the halo
    paces: np.ndarray  # of each own cell; see phonons/small_cells.py
    is_shown: np.ndarray  # whether a result has this part of its cell
    homes: np.ndarray  # for each row that a source heats, the cell that it stands for

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """Put the cells of blocks in one list. Only the last may have a halo."""
        if len(parts) == 1:
            return parts[0]
        assert all(part.size == part.indices.shape[1] for part in parts[:-1])
        starts = np.cumsum([0, *(part.size for part in parts)])
        return cls(
            parts[0].geometry,
            parts[0].subdomain,
            np.hstack([part.indices for part in parts]),
            CutCells.joined([part.open_parts for part in parts]),
            np.concatenate([part.paces for part in parts]),
            np.concatenate([part.is_shown for part in parts]),
            np.concatenate(
                [part.homes + start for part, start in zip(parts, starts, strict=False)]
            ),
        )

    @property
    def size(self) -> int:
        """The number of own cells."""
        return len(self.is_shown)

    @property
    def medium(self) -> np.ndarray:
        """Of each own cell, by its number in the case."""
        return self.open_parts.medium[: self.size]

    @property
    def is_in_active_hole(self) -> np.ndarray:
        """Whether each own cell has its centre in a hole whose wall passes heat."""
        indices, parts = self.own
        chosen = np.flatnonzero(self.geometry.walls.is_active_hole[parts.hole])
        is_inside = np.zeros(self.size, bool)
        is_inside[chosen] = self.geometry.walls.at(indices[:, chosen], None) >= 0
        return is_inside

    @property
    def own(self) -> tuple[np.ndarray, CutCells]:
        return self.at(slice(self.size))

    def at(self, chosen: np.ndarray | slice) -> tuple[np.ndarray, CutCells]:
        """Return the indices of some cells, and what they have of the grid's."""
        return self.indices[:, chosen], self.open_parts[chosen]

    def volumes(self) -> np.ndarray:
        return (
            self.geometry.sizes(self.indices[:, : self.size]) * self.open_parts.volume[: self.size]
        )

    def place(self, cell: int | np.integer) -> str:
        return self.geometry.place(self.indices[:, cell])

    @cached_property
    def keys(self) -> np.ndarray:
        """A number for each, with the halo, on which all ranks agree."""
        return self.geometry.keys(self.indices, self.open_parts.zone)

    def exchange(self, keys: np.ndarray) -> Exchange:
        """Return the means to fetch values, which go by own cell, at any cells."""
        owners = self.subdomain.owners(self.geometry.indices_of(keys))
        return Exchange(self.subdomain.space, keys, owners, self.keys[: self.size])

    def with_halo(self, values: np.ndarray) -> np.ndarray:
        """Return values by own cell, and then their owners' for the halo. All ranks call it."""
        return np.append(values, self.exchange(self.keys[self.size :]).fetch(values))

    def as_box(self, values: np.ndarray, in_holes: float) -> np.ndarray:
        """Return values per own cell as an array over the rank's box, with x first."""
        shape = [part.stop - part.start for part in self.subdomain.cells]
        box = np.full((*shape, *values.shape[1:]), in_holes, values.dtype)
        box[self.places_in_box(self.is_shown)] = values[self.is_shown]
        return box

    def open_shares(self) -> np.ndarray:
        """Return the same for what the holes leave of each cell."""
        box = self.as_box(np.zeros(self.size), 0)
        np.add.at(box, self.places_in_box(slice(None)), self.open_parts.volume[: self.size])
        return box

    def places_in_box(self, chosen: np.ndarray | slice) -> tuple[np.ndarray, ...]:
        pairs = zip(self.indices[:, : self.size], self.subdomain.cells, strict=True)
        return tuple(index[chosen] - part.start for index, part in pairs)
