"""Samples within boxes, from which the part of each that any shape fills can be told.

    o---o-|-x-|-o      o  a node      |  a crossing, at which some shape's edge may lie
                       x  a sample between two crossings on one link

So each stretch of a link between its nodes and crossings has one sample, which stands for all of
it.
"""

from collections.abc import Iterable

import numpy as np

from pardist._case.formula import AXES, Node, evaluate
from pardist._grid.crossings import Lines, crossings
from pardist._grid.open_fractions import (
    INSET,
    LINKS,
    OpenFractions,
    line_share,
    open_fractions,
    per_line,
)

_SAME_PLACE = 1e-6  # of a link: two edges that are nearer than this touch


class Lattice:
    """The nodes of some boxes, and the crossings of some shapes on the links between them.

    Samples are numbered with the nodes first, as (x, y, z, box).

    Attributes:
        box: Of each sample.
        places: (axis, sample).
    """

    def __init__(
        self,
        low: np.ndarray,
        high: np.ndarray,
        cells: np.ndarray,
        grid: tuple[int, ...],
        shapes: Iterable[tuple[Node, np.ndarray]],
    ) -> None:
        """Boxes have (axis, box) corners, and lie in cells of a grid. Each shape has its boxes."""
        axes, boxes = low.shape
        self._cells = cells
        self._grid = grid
        self._low = low
        self._widths = high - low
        self._shape = (LINKS[axes] + 1,) * axes
        even = np.indices(self._shape).reshape(axes, -1, 1) / LINKS[axes]
        self._steps = 0.5 + (even - 0.5) * (1 - 2 * INSET)  # (axis, node of a box, 1)
        nodes = (low[:, None] + self._steps * self._widths[:, None]).reshape(axes, -1)
        self._node_count = nodes.shape[1]
        self._strides = boxes * (LINKS[axes] + 1) ** np.arange(axes)[::-1]

        # A link is numbered by its axis and its first node.
        crossed = [self._crossed_links(nodes, shape, chosen) for shape, chosen in shapes]
        link, share = map(
            np.concatenate, zip((np.empty(0, int), np.empty(0)), *crossed, strict=True)
        )
        order = np.lexsort((share, link))
        link, share = link[order], share[order]
        is_apart = (np.diff(link, prepend=-1) != 0) | (np.diff(share, prepend=0) > _SAME_PLACE)
        self._link, self._share = link, share = link[is_apart], share[is_apart]

        axis, first_node = np.divmod(link, self._node_count)
        last_node = first_node + self._strides[axis]
        followed = np.flatnonzero(np.diff(link) == 0)  # by another crossing on the same link
        start, end = nodes[:, first_node[followed]], nodes[:, last_node[followed]]
        between = start + (end - start) * (share[followed] + share[followed + 1]) / 2
        self.places = np.hstack([nodes, between])
        self.box = np.concatenate([np.arange(self._node_count), first_node[followed]]) % boxes
        self._before, self._after = first_node, last_node  # the samples beside each crossing
        self._after[followed] = self._before[followed + 1] = self._node_count + np.arange(
            len(followed)
        )

    def held_by(self, shape: Node, boxes: np.ndarray) -> np.ndarray:
        """Return the samples of some boxes that lie in a shape."""
        is_chosen = np.zeros(self._low.shape[1], bool)
        is_chosen[boxes] = True
        nodes = np.add.outer(np.arange(0, self._node_count, len(is_chosen)), boxes).ravel()
        between = self._node_count + np.flatnonzero(is_chosen[self.box[self._node_count :]])
        samples = np.concatenate([nodes, between])
        known = {"cells": self._cells[:, self.box[samples]], "shape": self._grid}
        places = dict(zip(AXES, self.places[:, samples], strict=False))
        return samples[np.broadcast_to(evaluate(shape, places | known), len(samples)) != 0]

    def measure(self, is_open: np.ndarray, boxes: np.ndarray) -> OpenFractions:
        """Return what is open of some boxes, given that of each sample."""
        changes = np.flatnonzero(is_open[self._before] != is_open[self._after])
        link, share = self._link[changes], self._share[changes]
        runs = np.full((2, len(self._shape) * self._node_count), np.nan)
        is_first, is_last = np.diff(link, prepend=-1) != 0, np.diff(link, append=-1) != 0
        runs[0, link[is_first]] = share[is_first]
        runs[1, link[is_last]] = 1 - share[is_last]
        by_axis = runs.reshape(2, len(self._shape), *self._shape, -1)[..., boxes].swapaxes(0, 1)
        sites = self._low[:, None, boxes] + self._steps * self._widths[:, None, boxes]
        return open_fractions(self._at_nodes(is_open, boxes), by_axis, self._steps, sites)

    def shares(self, is_filled: np.ndarray) -> np.ndarray:
        """Return the share of each box that is filled, in however many pieces."""
        gains = is_filled[self._after].astype(int) - is_filled[self._before]
        size = len(self._shape) * self._node_count
        shape = len(self._shape), *self._shape, -1
        lengths = np.bincount(self._link, gains * (1 - self._share), size).reshape(shape)
        changes = np.bincount(self._link, np.abs(gains), size).reshape(shape)
        return line_share(lengths + self._at_nodes(is_filled, slice(None)), changes)

    def interface(self, in_first: np.ndarray, in_second: np.ndarray) -> np.ndarray:
        """Return by (axis, box) the share of a face in which two sets of samples meet.

        It is negative where the second comes before the first.
        """
        upwards = in_first[self._before] & in_second[self._after]
        downwards = in_second[self._before] & in_first[self._after]
        size = len(self._shape) * self._node_count
        counts = np.bincount(self._link, upwards.astype(int) - downwards, size)
        return per_line(counts.reshape(len(self._shape), *self._shape, -1))

    def _at_nodes(self, values: np.ndarray, boxes: np.ndarray | slice) -> np.ndarray:
        return values[: self._node_count].reshape(*self._shape, -1)[..., boxes]

    def _crossed_links(
        self, nodes: np.ndarray, shape: Node, boxes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the links that a shape's edge may cross in some boxes, and how far along."""
        axes, links = len(self._shape), self._shape[0] - 1
        of_first_box = self._low.shape[1] * np.arange(self._steps.shape[1]).reshape(self._shape)
        starts = [np.add.outer(of_first_box.take(0, axis), boxes).ravel() for axis in range(axes)]
        first_node = np.concatenate(starts)
        axis = np.arange(axes).repeat(len(starts[0]))
        start = nodes[:, first_node]
        way = nodes[:, first_node + links * self._strides[axis]] - start
        cells = self._cells[:, first_node % self._low.shape[1]]
        line, place = crossings(shape, Lines(start, way, links, cells, self._grid))

        # One that lies on a node counts for the links on both sides, as round-off may favour
        # either.
        below, above = (
            np.floor(place + gap).clip(0, links - 1) for gap in (-_SAME_PLACE, _SAME_PLACE)
        )
        on_node = below != above
        line, place = np.append(line, line[on_node]), np.append(place, place[on_node])
        step = np.append(below, above[on_node]).astype(int)
        link = axis[line] * self._node_count + first_node[line] + step * self._strides[axis[line]]
        return link, (place - step).clip(0, 1)
