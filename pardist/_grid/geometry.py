"""A grid, with the holes, the regions and the walls that lie on it."""

import copy
from collections.abc import Sequence

import numpy as np

from pardist._case.formula import AXES, Node, apply, number
from pardist._case.schema import Case, obey_fourier
from pardist._grid.boundary import Boundary
from pardist._grid.grid import Grid
from pardist._grid.painting import topmost
from pardist._run_kinds import run_kind


class Geometry(Grid):
    """What lies where. The base is medium 0, and then come the regions.

    Attributes:
        holes, regions: The formula of each.
        is_fourier: By medium, whether it obeys Fourier's law.
    """

    def __init__(self, case: Case) -> None:
        super().__init__(case)
        self.kind = run_kind(case.run)
        self.walls = Boundary(copy.copy(self), self.kind.quantity)  # a copy, so that no cycle forms
        self.holes = [shape.inside for shape in self.placed_holes]
        self.regions = [shape.inside for shape in self.placed_regions]
        self.has_smooth_holes = any(hole.surface == "smooth" for hole in case.domain.holes)
        self.has_smooth_regions = any(region.surface == "smooth" for region in case.regions)
        self.is_fourier = np.array(obey_fourier(case))
        self.media_count = 1 + len(self.regions)

    def is_uniform_along(self, axis: int) -> bool:
        """Tell whether an axis is periodic, and nothing varies along it."""
        trees = [value.tree for _, value in self.case.expressions()] + self.holes + self.regions
        varies = (AXES[axis] in tree.variables or tree.is_tabulated for tree in trees)
        return bool(self.periodic[axis]) and not any(varies)

    def region_at(self, indices: np.ndarray, sites: np.ndarray | None = None) -> np.ndarray:
        """Return the medium at cells' centres or other sites, whatever the holes take."""
        return topmost(self, self.placed_regions, indices, sites).astype(np.int8)

    def medium_at(self, indices: np.ndarray, sites: np.ndarray | None = None) -> np.ndarray:
        """Return the same, or -1 in a hole."""
        is_solid = topmost(self, self.placed_holes, indices, sites) == 0
        return np.where(is_solid, self.region_at(indices, sites), -1)

    def filled_by(self, medium: int, among: Sequence[int] | None = None) -> Node:
        """Return a formula that is true where a medium lies, if only some can be met there.

        The first of those lies beneath all the others.
        """
        places = [number(1), *self.regions]
        among = among or range(self.media_count)
        is_uncovered = [apply("not", places[n]) for n in among if n > medium]
        place = number(1) if medium == among[0] else places[medium]
        return apply("and", number(1), place, *is_uncovered)

    def keys(self, indices: np.ndarray, media: np.ndarray) -> np.ndarray:
        """Return a number for what a medium has of a cell, on which all ranks agree."""
        return np.ravel_multi_index((*indices, media), (*self.cells, self.media_count))

    def media_of(self, keys: np.ndarray) -> np.ndarray:
        return keys % self.media_count

    def indices_of(self, keys: np.ndarray) -> np.ndarray:
        return np.array(np.unravel_index(keys // self.media_count, self.cells))
