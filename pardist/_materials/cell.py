"""A crystal's primitive cell: its symmetry, its first zone, and any vacuum in it."""

import itertools
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from pardist._materials.modes import Request

ANGSTROM, BOHR = 1e-10, 5.29177210903e-11
_ON_THE_EDGE = 1e-4  # allows for a lattice that was typed with few digits
_SAME_PLACE = 1e-3  # angstrom
_WIDEST_GAP = 8 * ANGSTROM  # between the layers of a solid
_POINTS_AT_ONCE = 1 << 13  # bounds the memory of temporaries
_SAME_VOLUME = 0.02  # allows for a lattice that was typed with few digits


@dataclass(frozen=True)
class Cell:
    """A crystal's primitive cell, with its atoms if they are known."""

    lattice: np.ndarray  # in metres, a vector to a row
    positions: np.ndarray | None = None  # as shares of those vectors
    species: list[str] | None = None

    def __post_init__(self) -> None:
        lengths = np.linalg.norm(self.lattice, axis=1) if self.lattice.shape == (3, 3) else [0]
        if not 1e-33 < 1e-3 * np.prod(lengths) < self.volume < 1e-20:
            raise ValueError("its three cell vectors do not span a crystal's cell")
        if self.positions is not None and (
            self.positions.shape != (len(self.species or []), 3)
            or not (np.abs(self.positions) < 1e3).all()
        ):
            raise ValueError("its atoms' positions are incomplete")

    @property
    def volume(self) -> float:
        return float(abs(np.linalg.det(self.lattice)))

    @property
    def height(self) -> float:
        """The widest spacing of its lattice planes, which in a sheet is the one across it."""
        return float(self._spacings().max())

    def has_gap(self) -> bool:
        if self.positions is None:
            return False
        levels = np.sort(self.positions % 1, axis=0)
        gaps = np.diff(levels, axis=0, append=levels[:1] + 1).max(axis=0)
        return bool((gaps * self._spacings() > _WIDEST_GAP).any())

    def rotations(self) -> np.ndarray:
        """Return the point group, as Cartesian matrices. With no atoms, that of the lattice."""
        import spglib

        positions = np.zeros((1, 3)) if self.positions is None else self.positions
        kinds = np.unique(self.species or [""], return_inverse=True)[1]
        cell: Any = self.lattice / ANGSTROM, positions, kinds
        with warnings.catch_warnings(action="ignore"):
            try:
                symmetry = spglib.get_symmetry(cell, _SAME_PLACE)
            except Exception:  # its versions report failure in different ways
                symmetry = None
        if symmetry is None:
            raise ValueError("no symmetry is found in its cell; do two atoms coincide?")
        return (
            self.lattice.T
            @ np.unique(symmetry["rotations"], axis=0)
            @ np.linalg.inv(self.lattice.T)
        )

    def folded(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return k in the first Brillouin zone, and its length.

        It is the shortest image. On the zone's edge the vector is the mean of equal ones.
        """
        reciprocal = 2 * np.pi * np.linalg.inv(self.lattice).T
        shifts = np.array(list(itertools.product(range(-2, 3), repeat=3))) @ reciprocal
        vectors = (points - np.round(points)) @ reciprocal
        lengths = []
        for k in np.split(vectors, range(_POINTS_AT_ONCE, len(vectors), _POINTS_AT_ONCE)):
            squares = (k**2).sum(axis=1)[:, None] + 2 * k @ shifts.T + (shifts**2).sum(axis=1)
            is_shortest = squares <= squares.min(axis=1, keepdims=True) * (1 + _ON_THE_EDGE)
            k += is_shortest @ shifts / is_shortest.sum(axis=1, keepdims=True)
            lengths.append(np.sqrt(squares.min(axis=1).clip(0)))
        return vectors, np.concatenate(lengths)

    def _spacings(self) -> np.ndarray:
        return 1 / np.linalg.norm(np.linalg.inv(self.lattice), axis=0)


def fitted(vectors: np.ndarray, volume: float) -> np.ndarray | None:
    """Return cell vectors in metres, if in some unit they span this volume."""
    for unit in (1.0, ANGSTROM, BOHR):
        if abs(abs(np.linalg.det(vectors * unit)) / volume - 1) < _SAME_VOLUME:
            return vectors * unit
    return None


def given_cell(request: Request, volume: float) -> Cell | None:
    if request.material.lattice is None:
        return None
    if (lattice := fitted(np.array(request.material.lattice), volume)) is None:
        raise request.refusal("lattice", misfit(volume))
    return Cell(lattice)


def misfit(volume: float) -> str:
    return (
        f"does not span the file's cell volume of {volume / ANGSTROM**3:.4g} cubic angstrom; "
        "give the primitive cell of the same calculation"
    )


def point_group(cell: Cell | None, conductivity: np.ndarray | None) -> np.ndarray:
    """Return a crystal's rotations; without atoms, those of its lattice that keep the tensor."""
    rotations = (cell or Cell(ANGSTROM * 5 * np.eye(3))).rotations()
    if conductivity is None or (cell and cell.positions is not None):
        return rotations
    change = np.abs(rotations @ conductivity @ rotations.swapaxes(1, 2) - conductivity)
    return rotations[change.max(axis=(1, 2)) <= 1e-3 * np.abs(conductivity).max()]
