"""The heat flow across each interface, and the jump in temperature there."""

import numpy as np

from pardist._materials.composite import Composite
from pardist._operators.body import Body, Drive
from pardist._operators.measurement import Measurement
from pardist._operators.operator import Operator
from pardist._physics.arithmetic import inverse


class InterfaceFlows:
    """The meters on the pairs of media that meet, from the first of each name to the second.

    All ranks make every call.
    """

    def __init__(self, body: Body, composite: Composite) -> None:
        self._space = body.subdomain.space
        self._crossings = body.crossings
        numbers, signs = np.zeros((2, len(composite.media), len(composite.media)), int)
        for number, (first, second) in enumerate(composite.pairs.values()):
            numbers[first, second] = numbers[second, first] = number
            signs[first, second], signs[second, first] = 1, -1
        below, above = body.crossings.media
        self._pair = numbers[below, above]
        self._signs = signs[below, above]
        true_areas = body.crossings.area * body.crossings.slant
        areas = np.bincount(self._pair, true_areas, len(composite.pairs))
        areas = self._space.sum(areas.astype(float))
        self._meet = areas > 0
        self.areas = areas[self._meet]
        self._is_within = np.array([a == b for a, b in composite.pairs.values()], bool)[self._meet]
        self.names = [name for name, meet in zip(composite.pairs, self._meet, strict=True) if meet]

    def fluxes(self, measured: Measurement) -> np.ndarray:
        """Return the heat flux across each of this rank's faces."""
        return self._signs * measured.crossing_flux() if self.names else np.empty(0)

    def jumps(
        self, operator: Operator, f: np.ndarray, drive: Drive, measured: Measurement
    ) -> np.ndarray:
        """Return the jump at each face between the two sides' temperatures, extrapolated to it."""
        return self._signs * operator.jumps(f, drive, measured) if self.names else np.empty(0)

    def totals(self, fluxes: np.ndarray, jumps: np.ndarray) -> np.ndarray:
        """Return by interface the net flow, the mean jump, the gross flow and the conductance.

        The last two count each face in the direction of its own flow, so that the two faces of a
        layer do not cancel. The conductance is NaN where the jumps oppose the flows.
        """
        sizes = np.abs(fluxes)
        jumps = jumps * self._crossings.slant
        along = (fluxes.conj() * inverse(sizes) * jumps).real
        net, jump, gross, drop = map(self._total, (fluxes, jumps, sizes, along))
        # Grain boundaries have no first side, so each counts along its own flow.
        net, jump = np.where(self._is_within, [gross, drop], [net, jump])
        conductance = np.where(drop > 0, gross * inverse(drop), np.nan)
        return np.column_stack([net, jump / self.areas, gross, conductance])

    def _total(self, values: np.ndarray) -> np.ndarray:
        sums = np.zeros(len(self._meet), np.result_type(values, float))
        np.add.at(sums, self._pair, values * self._crossings.area)
        return self._space.sum(sums)[self._meet]
