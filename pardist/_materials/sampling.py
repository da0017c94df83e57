"""The temperatures at which a material is tabulated, so that cubics follow its formulas.

Samples alone would miss a narrow peak that lies between them. So a span is also halved while
interval arithmetic says that it may hold a jump, or a feature that it does not resolve.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pardist._case.formula import Node
from pardist._case.interval_bounds import interval_bounds

_NODES_PER_E_FOLD = 25  # between which cubic curves err by far less than merging does
_TOLERANCE = 1e-4  # of a value, at its worst
INTEGRAL_ERROR = 1e-5  # what that leaves in an energy or a potential
_NARROWEST = 1e-12  # of a temperature: how closely a jump is located
_HIDDEN = 1e-6  # of a value times its temperature: the integral that the narrowest span may hide
_MOST_NODES = 4000  # on each side of the reference; what lies beyond them counts as unknown


@dataclass(frozen=True)
class Dependence:
    """A positive number as a function of the temperature. It is NaN where it is unknown."""

    values: Callable[[np.ndarray], np.ndarray]
    formula: Node | None = None  # a handbook's curve has none, and hides nothing

    def roughness(self, nodes: np.ndarray) -> np.ndarray:
        """Bound by how much it may jump or swing unseen between each two nodes."""
        if self.formula is None:
            return np.zeros(len(nodes) - 1)
        bounds = interval_bounds(self.formula, ("T",), nodes[None, :-1], nodes[None, 1:], {})
        return bounds.by_axis[1, 0]

    def misfits(self, nodes: np.ndarray) -> np.ndarray:
        """Return by how much a cubic misses it between each two nodes; NaN where it is unknown."""
        from scipy.interpolate import PchipInterpolator

        at_nodes = self.values(nodes)
        is_known = np.isfinite(at_nodes)
        if is_known.sum() < 2:
            return np.full(len(nodes) - 1, np.nan)
        between = nodes[:-1] + np.c_[[0.25, 0.5, 0.75]] * np.diff(nodes)
        cubics = PchipInterpolator(nodes[is_known], at_nodes[is_known])
        return np.abs(cubics(between) - self.values(between)).max(axis=0)

    def errors(self, nodes: np.ndarray) -> np.ndarray:
        """Bound the relative error of a cubic between each two nodes."""
        at_nodes = self.values(nodes)
        with np.errstate(all="ignore"):
            errors = np.maximum(self.roughness(nodes), self.misfits(nodes))
            errors = errors / np.minimum(at_nodes[:-1], at_nodes[1:])
        return np.where(np.isnan(errors), np.inf, errors)


def nodes_for(
    dependences: Sequence[Dependence], lowest: float, reference: float, highest: float
) -> np.ndarray:
    """Return temperatures around the reference, as far as all dependences can be followed."""
    nodes = np.unique(np.r_[_even_nodes(reference, lowest), _even_nodes(reference, highest)])
    while dependences and len(nodes) > 1:
        is_known = np.isfinite(np.sum([each.values(nodes) for each in dependences], axis=0))
        nodes = _around(reference, nodes, ~is_known[:-1] & ~is_known[1:])
        errors = np.max([each.errors(nodes) for each in dependences], axis=0)
        widths = np.diff(nodes) / nodes[1:]
        is_halved = (errors > _TOLERANCE) & (widths > _NARROWEST)
        if not is_halved.any():
            return _around(reference, nodes, (errors > _TOLERANCE) & (errors * widths > _HIDDEN))
        nodes = np.sort(np.r_[nodes, (nodes[:-1] + nodes[1:])[is_halved] / 2])
    return nodes


def _even_nodes(reference: float, end: float) -> np.ndarray:
    spans = math.ceil(_NODES_PER_E_FOLD * abs(math.log(end / reference)) - 1e-9)
    return np.geomspace(reference, end, 1 + spans)


def _around(reference: float, nodes: np.ndarray, is_lost: np.ndarray) -> np.ndarray:
    """Return the nodes that can be reached from the reference without crossing a lost span."""
    middle = int(np.searchsorted(nodes, reference))
    lost = np.flatnonzero(is_lost)
    first = max(lost[lost < middle].max(initial=-1) + 1, middle - _MOST_NODES)
    last = min(lost[lost >= middle].min(initial=len(nodes)), middle + _MOST_NODES)
    return nodes[first : last + 1]
