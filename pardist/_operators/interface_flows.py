"""The heat flow across each interface, and the jump in temperature there."""

import numpy as np

from pardist._kernels.tables import Drive
from pardist._materials.composite import Composite
from pardist._operators.body import Body
from pardist._physics.arithmetic import inverse


class InterfaceFlows:
    """The meters on the pairs of media that meet, from the first of each name to the second.

    All ranks make every call.
    """

    def __init__(self, body: Body, composite: Composite) -> None:
        self._body, (below, above) = body, body.crossings.media
        numbers, signs = np.zeros((2, len(composite.media), len(composite.media)), int)
        for number, (first, second) in enumerate(composite.pairs.values()):
            numbers[first, second] = numbers[second, first] = number
            signs[first, second], signs[second, first] = 1, -1
        self._pair, area = numbers[below, above], body.crossings.area
        self._signs, self._face_areas = signs[below, above], area
        self._slants = body.crossings.slant
        areas = np.bincount(self._pair, area * self._slants, len(composite.pairs))
        areas = body.subdomain.space.sum(areas.astype(float))
        self._meet = areas > 0
        self.areas = areas[self._meet]
        self.names = [name for name, meet in zip(composite.pairs, self._meet, strict=True) if meet]

    def fluxes(self) -> np.ndarray:
        """Return the heat flux across each of this block's faces, as last measured."""
        return self._signs * self._body.crossing_fluxes() if self.names else np.empty(0)

    def jumps(self, f: np.ndarray, drive: Drive) -> np.ndarray:
        """Return the jump at each face between the two sides' temperatures, extrapolated to it.

        It needs the ghosts and the fluxes that a look ahead leaves.
        """
        return self._signs * self._body.jumps(f, drive)

    def totals(self, fluxes: np.ndarray, jumps: np.ndarray) -> np.ndarray:
        """Return by interface the net flow, the mean jump, the gross flow and the conductance.

        The last two count each face in the direction of its own flow, so that the two faces of a
        layer do not cancel. The conductance is NaN where the jumps oppose the flows.
        """
        sizes, jumps = np.abs(fluxes), jumps * self._slants
        along = (fluxes.conj() * inverse(sizes) * jumps).real
        net, jump, gross, drop = map(self._total, (fluxes, jumps, sizes, along))
        conductance = np.where(drop > 0, gross * inverse(drop), np.nan)
        return np.column_stack([net, jump / self.areas, gross, conductance])

    def _total(self, values: np.ndarray) -> np.ndarray:
        sums = np.zeros(len(self._meet), np.result_type(values, float))
        np.add.at(sums, self._pair, values * self._face_areas)
        return self._body.subdomain.space.sum(sums)[self._meet]
