"""A likeness of a case's media on fewer bands, as a preconditioner may take."""

from dataclasses import replace

import numpy as np

from pardist._materials.composite import Composite
from pardist._materials.merging import merge_bands
from pardist._physics.arithmetic import inverse
from pardist._physics.interfaces import rescaled
from pardist._physics.quadrature import Directions


class MergedComposite(Composite):
    """A Composite whose bands are merged. Its interfaces pass the sum of what the true ones do."""

    def __init__(
        self, true: Composite, into: list[np.ndarray], directions: list[Directions]
    ) -> None:
        """For each medium with phonons, `into` has the merged band of each true one."""
        vars(self).update(vars(true))
        self._true = true
        self._directions = dict(zip(true.phonons, directions, strict=True))
        self._into = [np.arange(len(medium.bands)) for medium in true.media]
        self.media = list(true.media)
        for n, merged_band in zip(true.phonons, into, strict=True):
            self._into[n] = merged_band
            bands = merge_bands(true.media[n].bands, merged_band)
            self.media[n] = replace(true.media[n], bands=bands)
        self.most_bands = max(len(medium.bands) for medium in self.media)

    def _seen_from(self, near: int, far: int, axis: int, slant: float) -> np.ndarray:
        count = len(self.media[near].bands)
        into = np.concatenate([self._into[near], count + self._into[far]])
        members = np.eye(into.max() + 1)[into]
        summed = members.T @ self._true._seen_from(near, far, axis, slant) @ members
        # To conserve energy, each row must add up to what its merged band sends.
        sums = summed.sum(axis=1)
        sides = zip((near, far), np.split(sums, [count]), strict=True)
        sent = np.concatenate([self._sent(n, axis, of_side) for n, of_side in sides])
        return rescaled(summed, sent * inverse(sums))

    def _sent(self, medium: int, axis: int, otherwise: np.ndarray) -> np.ndarray:
        """Return the one-way conductances of a medium's bands, if it has directions."""
        if medium not in self._directions:
            return otherwise
        return self.media[medium].conductances(self._directions[medium])[:, axis]
