"""The connected parts of the solid, and what holds each one's temperature and its flow."""

from functools import cached_property

import numpy as np

from pardist._operators.body import Body
from pardist._operators.law import Friction
from pardist._solvers.labelling import label_parts


class ConnectedParts:
    """The parts that holes leave. All ranks make every call.

    Attributes:
        of_cell: The number of each cell's part, of which there are `count`.
        is_floating: Whether no wall ties a part to a temperature.
    """

    def __init__(self, body: Body) -> None:
        self.body = body
        self.count, self.of_cell = 1, np.zeros(body.cells.size, int)
        if body.geometry.holes:
            self.count, self.of_cell = label_parts(body)
        sinks = body.faces[body.geometry.walls.is_sink[body.faces.kind] & (body.faces.area > 0)]
        self.is_floating = ~self._holds(sinks.cell)

    @cached_property
    def is_free(self) -> np.ndarray:
        """By (part, axis): whether neither a wall nor a collision slows a flow that way."""
        return ~np.transpose([self._holds(along) for along in self._friction.resists.T])

    @cached_property
    def never_scatters(self) -> np.ndarray:
        return ~self._holds(self._friction.scatters)

    def total(self, values: np.ndarray, cells: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Add up by part some values, which belong to some cells."""
        sums = np.bincount(self.of_cell[cells], values, minlength=self.count)
        return self.body.subdomain.space.sum(sums.astype(float))

    @cached_property
    def _friction(self) -> Friction:
        by_block = [block.friction() for block in self.body.blocks]
        return Friction(*map(np.concatenate, zip(*by_block, strict=True)))

    def _holds(self, cells: np.ndarray) -> np.ndarray:
        """Tell of each part whether it holds any of some cells."""
        counts = np.bincount(self.of_cell[cells], minlength=self.count)
        return self.body.subdomain.space.sum(counts) > 0
