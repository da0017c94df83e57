"""Probes as sums over rows. On a wall they read the wall's own phonons too."""

import numpy as np

from pardist._grid.carving import carve
from pardist._grid.probes import Term, probe_terms
from pardist._scheme.rows import aligned
from pardist._scheme.scheme import Scheme

Closure = tuple[int, float, float]  # a side, and the shares that it mirrors and scatters back
Kind = tuple[int, Closure | None]  # of a term: its medium, and any wall that it is seen on


class Probes:
    """temperature = sum over ranks of `combine` + offsets

    Attributes:
        readings: (term, 2): the row that each term reads, and which of `weights` it reads it by.
    """

    def __init__(self, scheme: Scheme) -> None:
        mesh, walls = scheme.mesh, scheme.walls
        self._scheme = scheme
        self.names = list(mesh.geometry.case.output.probes)
        self.offsets = np.zeros(len(self.names))
        self._emitters: list[tuple[int, int, float]] = []  # probe, wall face, weight
        self._terms: list[tuple[int, float]] = []
        readings = []
        kinds: dict[Kind, int] = {(medium, None): medium for medium in range(len(scheme.media))}
        for probe, name in enumerate(self.names):
            terms, self.offsets[probe] = probe_terms(mesh.geometry, name)
            for term in terms:
                kind = self._kind(term)
                if mesh.holds(term.cell):
                    readings.append(
                        (mesh.row_of(np.c_[[*term.cell]])[0], kinds.setdefault(kind, len(kinds)))
                    )
                    self._terms.append((probe, term.weight))
                if kind[1] is not None and mesh.holds(term.wall_cell):
                    is_there = walls.cell == mesh.row_of(np.c_[[*term.wall_cell]])
                    for face in np.flatnonzero(is_there & (walls.side == term.side)).tolist():
                        self._emitters.append((probe, face, term.weight / 2))
        self.readings = np.array(readings, np.int32).reshape(-1, 2)
        self.weights = aligned(len(kinds), scheme.ordinates.width)
        self.weights[:] = [self._weights(*kind) for kind in kinds]

    def combine(self, terms: np.ndarray, emission: np.ndarray | None) -> np.ndarray:
        """This rank's part, from (sample, term) to (sample, probe)."""
        result = np.zeros((len(terms), len(self.names)))
        for term, (probe, weight) in enumerate(self._terms):
            result[:, probe] += weight * terms[:, term]
        if emission is not None and self._scheme.share.angles.is_root:
            for probe, face, weight in self._emitters:
                result[:, probe] += weight * emission[face]
        return result

    def read(self, f: np.ndarray, emission: np.ndarray | None) -> np.ndarray:
        """The same, from a distribution. With no emission, the walls have not acted yet."""
        rows, kinds = self.readings.T
        weights = self.weights[self._scheme.mesh.medium[rows] if emission is None else kinds]
        return self.combine(np.einsum("ij,ij->i", f[rows], weights)[None], emission)

    def _kind(self, term: Term) -> Kind:
        geometry = self._scheme.mesh.geometry
        medium = int(carve(geometry, np.c_[[*term.cell]]).medium[0])
        if term.side is None or self._scheme.media[medium].is_fourier:
            return medium, None
        wall = geometry.walls[geometry.wall_at(np.c_[[*term.wall_cell]], term.side)[0]]
        return medium, (term.side, wall.specularity, wall.diffusion)

    def _weights(self, medium: int, closure: Closure | None) -> np.ndarray:
        ordinates = self._scheme.ordinates
        capacity, quadrature = self._scheme.media[medium].bands.capacity, ordinates.quadrature
        weights = np.outer(capacity / capacity.sum(), quadrature.weights)
        if closure is not None:
            side, specular, diffuse = closure
            axis, end = divmod(side, 2)
            cosines = quadrature.cosines[:, axis]
            exposure = cosines * quadrature.weights.sum() / (quadrature.weights @ cosines)
            arrives = quadrature.signs[:, axis, None, None] == 2 * end - 1
            weights = arrives * weights * (1 + specular + diffuse * exposure)
        return ordinates.whole_row(weights, summed=True)
