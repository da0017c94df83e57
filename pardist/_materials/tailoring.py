"""Choose groups of modes for one case, such that its trials come out right.

Cuts alone leave many fragments that one band could stand for. So groups are cut more finely than
the tolerance asks, and then joined again, the most harmless pair first.
"""

import numpy as np

from pardist._materials.grouping import traits_across
from pardist._materials.merging import bands_of, kept_terms, totals
from pardist._materials.modes import Modes
from pardist._materials.trials import Trials, sensitivities, with_half_spaces
from pardist._physics.arithmetic import inverse

_PLACES = 12  # at which a cut is tried, along each trait
_OVERCUT = 2  # the groups that are cut, over those that are left after joining
_COST_OF_DIFFUSING = 0.1  # in directions, beside a band that flies from wall to wall


class Tailor:
    """The errors that merging leaves in some trials, and the groups that keep them small."""

    def __init__(self, every: list[Modes], trials: Trials, conductance: float | None) -> None:
        """`every` holds the modes at one temperature, or at several. `conductance` is the highest
        that is given as steady, of the material's interfaces; it holds at the first temperature."""
        modes = every[0].bands
        paths = modes.free_paths().clip(1e-30, 1e30)
        crossed = (paths / np.array(trials.lengths)[:, None]).sum(axis=2).max(axis=0)
        emphasis = np.ones((len(every), 1 + modes.specularity.shape[1], len(trials.axis)))
        if conductance:
            trials, weights = with_half_spaces(trials, modes, conductance)
            emphasis = np.pad(emphasis, [(0, 0), (0, 0), (0, len(weights) - emphasis.shape[2])])
            emphasis[0, 0] = weights
        self._trials = trials
        kept = [kept_terms(each.bands, each.alignment) for each in every]
        unmerged = np.hstack([trials.terms(bands_of(terms)) for terms in kept])
        self._weights = sensitivities(unmerged) * emphasis.reshape(-1, 1)
        self._temperatures = len(every)
        # The last rows are each mode's true part in the trials.
        self._terms = np.vstack([*kept, (self._weights * unmerged).sum(axis=0)])
        self._kept = sum(map(len, kept))
        shares = sensitivities(unmerged)[0] * unmerged[0]
        self._importance = shares[emphasis.ravel() > 0].sum(axis=0) + 1e-9 / len(modes)
        slowness = unmerged[1].sum(axis=0) * inverse(unmerged[0].sum(axis=0))
        traits = traits_across(modes, [each.bands for each in every[1:]])[0]
        self._freedom = crossed / (1 + crossed)
        self._traits = np.c_[traits, crossed, slowness].T

    def groups(
        self, first: np.ndarray, family: np.ndarray, most: int, tolerance: float
    ) -> tuple[np.ndarray, float]:
        """Return each mode's group, and the error that is left.

        They are at least as many as the `first` groups, and none spans two of the modes' families.
        """
        group = self._cut(first, _OVERCUT * most, tolerance / _OVERCUT**2)
        group, error = self._joined(group, family, range(first.max() + 1, most + 1), tolerance)
        paths = np.bincount(group, self._traits[0]) / np.bincount(group)
        return np.argsort(np.argsort(paths))[group], error

    def error(self, group: np.ndarray) -> float:
        """Return the largest relative error that some groups leave in a trial."""
        return float(np.abs(self._errors(totals(self._terms, group))).sum(axis=1).max())

    def _cut(self, group: np.ndarray, most: int, tolerance: float) -> np.ndarray:
        group, sums = group.copy(), totals(self._terms, group)
        while (count := sums.shape[1]) < most:
            errors = np.abs(self._errors(sums))
            # The worst goes next, even if one cut gains nothing, as its modes' errors may cancel.
            blame = np.where(np.bincount(group) > 1, np.linalg.norm(errors, axis=0), 0)
            if errors.sum(axis=1).max() <= tolerance or not blame.max() > 0:  # or is not a number
                break
            members = np.flatnonzero(group == (worst := blame.argmax()))
            is_above = self._above_best_cut(members)
            group[members[is_above]] = count
            sums[:, worst], above = totals(self._terms[:, members], is_above).T
            sums = np.c_[sums, above]
        return group

    def _joined(
        self, group: np.ndarray, family: np.ndarray, counts: range, tolerance: float
    ) -> tuple[np.ndarray, float]:
        """Join groups while the tolerance allows. Each join's error counts, whatever its sign."""
        sums = totals(self._terms, group)
        free, whole = totals(np.array([self._importance * self._freedom, self._importance]), group)
        errors = self._errors(sums)
        home = np.arange(sums.shape[1])  # the group that each is now in
        family = family[np.unique(group, return_index=True)[1]]
        pairs = np.array(np.nonzero(np.triu(family[:, None] == family, 1)))
        total = np.abs(errors).sum(axis=1)  # by trial
        together = np.empty((len(total), pairs.shape[1]))  # the errors of each pair, once joined
        harm = np.empty_like(together)
        is_new = np.ones(pairs.shape[1], bool)
        while pairs.size and (count := len(np.unique(home))) > counts.start:
            new = pairs[:, is_new]
            together[:, is_new] = self._errors(sums[:, new].sum(axis=1))
            harm[:, is_new] = np.abs(together[:, is_new] - errors[:, new].sum(axis=1))
            after = (total[:, None] + harm).max(axis=0)
            if count in counts and after.min() > tolerance:
                break
            saved = _COST_OF_DIFFUSING + np.sqrt(free / whole)[pairs].min(axis=0)
            is_allowed = after <= max(tolerance, after.min())
            best = np.where(is_allowed, harm.sum(axis=0) / saved, np.inf).argmin()
            kept, gone = pairs[:, best]
            total = total + harm[:, best]
            for added in sums.T, free, whole:
                added[kept] += added[gone]
            errors[:, kept] = together[:, best]
            home[home == gone] = kept
            remains = (pairs != gone).all(axis=0)
            pairs = pairs[:, remains]
            together, harm = together[:, remains], harm[:, remains]
            is_new = (pairs == kept).any(axis=0)
        return np.unique(home, return_inverse=True)[1][group], float(total.max())

    def _errors(self, sums: np.ndarray) -> np.ndarray:
        """Return by (trial, group) the relative errors of groups with these sums."""
        kept = np.split(sums[: self._kept], self._temperatures)
        merged = np.hstack([self._trials.terms(bands_of(terms)) for terms in kept])
        return (self._weights * merged).sum(axis=0) - sums[self._kept :]

    def _above_best_cut(self, members: np.ndarray) -> np.ndarray:
        orders = np.argsort(self._traits[:, members], axis=1, kind="stable")
        terms = self._terms[:, members]
        counts, low, high = [], [], []  # by trait: the modes below each cut, and the two sums
        for order in orders:
            below = np.cumsum(self._importance[members[order]])
            places = np.searchsorted(below, below[-1] * np.linspace(0, 1, _PLACES + 2)[1:-1])
            counts.append(places.clip(1, len(members) - 1))
            edges, place = np.unique(counts[-1], return_inverse=True)
            pieces = np.add.reduceat(terms[:, order], np.r_[0, edges], axis=1)
            low.append(np.cumsum(pieces, axis=1)[:, place])
            high.append(np.cumsum(pieces[:, ::-1], axis=1)[:, -2 - place])
        errors = np.abs(self._errors(np.hstack([*low, *high])))
        left = np.linalg.norm(errors.reshape(len(errors), 2, -1).sum(axis=1), axis=0)
        trait, best = divmod(int(left.argmin()), _PLACES)
        return np.argsort(orders[trait]) >= counts[trait][best]
