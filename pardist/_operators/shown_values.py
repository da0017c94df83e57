"""What a result shows of a cell whose centre lies in a hole with a wall that passes heat.

Its unknown stands for that centre, as if the solid went on. So it lies beyond the temperature of
the wall. What is shown is carried back into the solid, towards the next cells.
"""

import numpy as np

from pardist._operators.body import Body
from pardist._operators.records import steps_of


class ShownValues:
    """The way from the cells' centres to sites in their open parts. All ranks make every call."""

    def __init__(self, body: Body) -> None:
        geometry, cells = body.geometry, body.cells
        self._is_needed = bool(geometry.walls.is_active_hole.any())
        if not self._is_needed:
            return
        links = body.links()
        links = links[(links.way >= 0) & cells.is_in_active_hole[links.cell]]
        links = links[geometry.zones_of(links.other) == cells.open_parts.zone[links.cell]]
        axis, end = np.divmod(links.way, 2)
        along = axis, np.arange(len(axis))
        indices, parts = cells.at(links.cell)
        low, high = geometry.corners(indices)
        beyond, shifts = geometry.wrap(indices + steps_of(links.way, len(indices)))
        self._offsets = geometry.gradient @ shifts  # a run with several has no such wall
        next_low, next_high = geometry.corners(beyond)
        to_site = (parts.site.T - (low + high) / 2)[along] * np.where(end, 1, -1)
        to_next = (high - low + next_high - next_low)[along] / 2
        self._cells, self._weights = links.cell, to_site.clip(0) / to_next
        self._next = cells.exchange(links.other)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Return what is shown of the own cells' temperatures."""
        if not self._is_needed:
            return values
        steps = self._weights * (self._next.fetch(values) + self._offsets - values[self._cells])
        return values + np.bincount(self._cells, steps, len(values))
