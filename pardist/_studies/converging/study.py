"""Refine each cause on its own, the worst first, and find the cheapest levels that will do.

            angles           A ladder varies one cause, and tells the error of its levels. The
              o   :          errors of the causes add up. The levels * that are chosen are run,
cells   o   o-O---o---o      and so is a neighbour along each cause, to see whether its ladder
              o   *          holds there too. If it does not, the ladder is moved there.
"""

import contextlib
import itertools

import numpy as np

from pardist._case.text import suggest
from pardist._errors import InputError
from pardist._operators.records import BEYOND_ANY_GRID
from pardist._parallel.team import Team
from pardist._studies.converging.ladder import Ladder
from pardist._studies.converging.outcome import Convergence, Quantity
from pardist._studies.converging.refinements import Levels, Refinements
from pardist._studies.converging.runs import OutOfReach, Runs
from pardist._studies.converging.stack_refinements import StackRefinements

_HIGHEST_LEVEL = 12
_MARGIN = 1.2  # on each ladder's error, as the causes do not quite add
_ROUND_OFF = 1e-12
_WORTH_REFINING = 0.05  # of the tolerance: a cause with a smaller part is left alone
_WORTH_MOVING = 0.3  # of the tolerance: a ladder that misleads by more is laid again
_WORTH_A_REMARK = 0.1  # of an error bar


class Study:
    """The search for the cheapest levels that meet a tolerance. Arrays are by quantity."""

    def __init__(
        self, refinements: Refinements | StackRefinements, runs: Runs, tolerance: float
    ) -> None:
        self._refinements, self._runs, self._tolerance = refinements, runs, tolerance
        self._ladders: dict[str, Ladder] = {}
        self._ended: set[str] = set()
        self._tried: set[Levels] = set()
        self._moves: set[tuple[str, Levels]] = set()
        self._remarks: dict[str, str] = {}

    def note(self, remark: str, reason: object = None) -> None:
        self._remarks.setdefault(remark, f"{remark}: {reason}" if reason else remark)

    def carry_out(self, names: list[str] | None, team: Team) -> Convergence:
        try:
            self._first = self._runs.get(Levels()).measures
        except OutOfReach as reason:
            remarks = [f"the case as given did not finish: {reason}"]
            return Convergence(False, {}, self._refinements.case(Levels()), None, remarks, [])
        followed = [name for name, measure in self._first.items() if measure.is_followed]
        self._names = list(dict.fromkeys(names or followed))
        for name in self._names:
            if name not in self._first:
                message = f"there is no quantity '{name}'; {suggest(name, self._first)}"
                raise team.shared(InputError(message))
        self._scales = self._scales_at(Levels())
        if any(BEYOND_ANY_GRID in warning for warning in self._runs.get(Levels()).warnings):
            return self._unknown()
        for cause in self._refinements.causes:
            self._start(cause)
        while True:
            excess = {levels: self._excess(levels) for levels in self._candidates()}
            good = [levels for levels in excess if excess[levels] <= 1]
            if not good and self._improve():
                continue
            chosen = min(good, key=self._runs.cost) if good else min(excess, key=excess.__getitem__)
            if chosen in self._tried:
                return self._outcome(chosen)
            self._try(chosen)

    def _start(self, cause: str) -> None:
        """Lay a ladder of three levels, which tell an order. Coarse ones may mislead."""
        self._lay(cause, Levels(), [0])
        self._descend(cause)
        while len(self._ladders[cause].levels) < 3 and self._climb(cause):
            pass
        if self._ladders[cause].levels == [-1, 0] and cause in self._ended:
            self._descend(cause)

    def _lay(self, cause: str, through: Levels, levels: list[int]) -> None:
        rungs = [through.moved(cause, level) for level in levels]
        values = np.array([self._values(rung) for rung in rungs])
        if cause == "cells":
            self._scales = self._scales_at(rungs[-1])
        noise = (
            self._refinements.noise * self._scales + _ROUND_OFF * np.abs(values).max(axis=0) / 10
        )
        is_exact = cause == "bands" and not self._refinements.has_more_bands(levels[-1])
        unseen, is_erratic = self._refinements.unseen(rungs[-1]) if cause == "cells" else (0, False)
        traits = is_exact, unseen * self._scales, is_erratic
        self._ladders[cause] = Ladder(cause, through, levels, values, noise, *traits)

    def _descend(self, cause: str) -> None:
        ladder = self._ladders[cause]
        lowest = ladder.levels[0]
        with contextlib.suppress(OutOfReach, InputError):
            if self._runs.cost(ladder.at(lowest - 1)) < self._runs.cost(ladder.at(lowest)):
                self._lay(cause, ladder.through, [lowest - 1, *ladder.levels])

    def _climb(self, cause: str) -> bool:
        ladder = self._ladders[cause]
        if cause in self._ended or ladder.is_exact:
            return False
        try:
            if ladder.levels[-1] == _HIGHEST_LEVEL:
                raise OutOfReach(f"it has been refined {_HIGHEST_LEVEL} times")
            self._lay(cause, ladder.through, [*ladder.levels, ladder.levels[-1] + 1])
        except OutOfReach as reason:
            self._ended.add(cause)
            self.note(f"no finer level of {cause} was run", reason)
        return cause not in self._ended

    def _move(self, cause: str, through: Levels) -> bool:
        """Lay its ladder again, through other levels of the other causes."""
        ladder, line = self._ladders[cause], through.moved(cause, 0)
        if ladder.at(0) != line and (cause, line) not in self._moves:
            self._moves.add((cause, line))
            with contextlib.suppress(OutOfReach):
                self._lay(cause, through, ladder.levels)
                return True
        return False

    def _improve(self) -> bool:
        """Refine the worst cause, unless it is lost beside one that can go no further."""
        ladders, allowed = self._ladders, self._tolerance * self._scales
        parts = {
            c: (ladder.tails / allowed)[self._vary & ~ladder.is_settled].max(initial=0)
            for c, ladder in ladders.items()
        }
        stuck = max((parts[cause] for cause in self._ended), default=0)
        # On cells that are too coarse, another cause may not settle however far it is refined.
        promising = {c for c in parts if c == "cells" or ladders[c].is_regular.all()}
        order = sorted(parts, key=lambda c: -parts[c] if c in promising else 0)
        for cause in order if parts["cells"] > 0.5 else sorted(parts, key=lambda c: -parts[c]):
            if parts[cause] > _WORTH_REFINING * max(stuck, 1):
                is_rough = cause != "cells" and not ladders[cause].is_regular.all()
                finer = (
                    ladders[cause]
                    .at(_HIGHEST_LEVEL)
                    ._replace(cells=ladders["cells"].levels[-2:][0])
                )
                if (is_rough and finer.cells > 0 and self._move(cause, finer)) or self._climb(
                    cause
                ):
                    return True
        # What is left is the doubt whether the ladders hold where they were not laid.
        top = Levels(**{cause: ladder.levels[-1] for cause, ladder in ladders.items()})
        return not self._ended and any(self._move(cause, top) for cause in ladders)

    def _try(self, levels: Levels) -> None:
        self._tried.add(levels)
        try:
            self._runs.get(levels)
            for ladder in self._ladders.values():
                self._runs.get(ladder.neighbour(levels))
        except OutOfReach as reason:
            self.note("the finer levels could not be run together", reason)
        if levels in self._runs.done and self._excess(levels) > 1:
            allowed = self._tolerance * self._scales
            for cause, ladder in list(self._ladders.items()):
                if (self._misfit(ladder, levels) > _WORTH_MOVING * allowed)[self._vary].any():
                    self._move(cause, levels)

    def _misfit(self, ladder: Ladder, levels: Levels) -> np.ndarray:
        """Return by how much a step along a ladder differs, when it is taken from these levels."""
        other = ladder.neighbour(levels)
        if not {levels, other} <= set(self._runs.done):
            return np.zeros(len(self._names))
        step = ladder.value(other) - ladder.value(levels)
        return np.abs(self._values(other) - self._values(levels) - step)

    def _candidates(self) -> list[Levels]:
        each = [self._ladders[c].levels if c in self._ladders else [0] for c in Levels._fields]
        every = itertools.starmap(Levels, itertools.product(*each))
        return [x for x in every if x in self._runs.done or x not in self._tried]

    def _values(self, levels: Levels) -> np.ndarray:
        """Return a run's quantities, with each phase on the branch of the first run."""
        found, first = self._runs.get(levels).measures, self._first
        values = np.array([found.get(name, first[name]).value for name in self._names])
        turns = np.round((values - [first[name].value for name in self._names]) / 360)
        return values - 360 * turns * [first[name].unit == "degree" for name in self._names]

    def _scales_at(self, levels: Levels) -> np.ndarray:
        found = self._runs.get(levels).measures
        return np.maximum([found.get(n, self._first[n]).scale for n in self._names], 1e-300)

    @property
    def _vary(self) -> np.ndarray:
        """Whether each quantity differs between runs by more than round-off, or may do so."""
        values = np.concatenate([ladder.values for ladder in self._ladders.values()])
        spread = np.ptp(values, axis=0) + self._ladders["cells"].unseen
        return (spread > _ROUND_OFF * np.abs(values).max(axis=0)) | (len(values) < 3)

    def _errors(self, levels: Levels) -> np.ndarray:
        """Return the errors by (cause, quantity)."""
        errors = np.zeros((len(levels), len(self._names)))
        for cause, ladder in self._ladders.items():
            own = _MARGIN * ladder.errors(levels) + self._misfit(ladder, levels)
            errors[Levels._fields.index(cause)] = own
        return errors

    def _relative(self, levels: Levels) -> np.ndarray:
        scales = self._scales
        if levels in self._runs.done:
            scales = np.minimum(scales, self._scales_at(levels))
        errors = self._errors(levels).sum(axis=0)
        return np.where(self._vary | np.isinf(errors), errors / scales, 0)

    def _excess(self, levels: Levels) -> float:
        return float(self._relative(levels).max() / self._tolerance)

    def _unknown(self) -> Convergence:
        """Give the first run's values, as no refining would tell how far off they are."""
        self.note("the error is unknown, as the case has a feature that no grid resolves")
        run, errors = (
            self._runs.get(Levels()),
            dict.fromkeys(Levels._fields, 0.0) | {"cells": np.inf},
        )
        found = {
            name: Quantity(self._first[name].value, np.inf, errors, self._first[name].unit, np.inf)
            for name in self._names
        }
        case, remarks = self._refinements.case(Levels()), [*self._remarks.values()]
        return Convergence(False, found, case, run.path, remarks, run.warnings)

    def _outcome(self, levels: Levels) -> Convergence:
        run, found = self._runs.get(levels), {}
        columns = self._names, self._values(levels), self._errors(levels).T, self._relative(levels)
        for name, value, errors, relative in zip(*columns, strict=True):
            by_cause, unit = (
                dict(zip(Levels._fields, errors.tolist(), strict=True)),
                self._first[name].unit,
            )
            found[name] = Quantity(
                float(value), float(errors.sum()), by_cause, unit, float(relative)
            )
        totals = np.array([quantity.error for quantity in found.values()])
        for cause, ladder in self._ladders.items():
            is_rough = ~ladder.is_regular & (ladder.tails >= _WORTH_A_REMARK * totals)
            if rough := ", ".join(itertools.compress(self._names, is_rough)):
                how = "is not regular" if len(ladder.levels) > 2 else "has too few levels"
                self.note(f"convergence in {cause} {how} for {rough}, so the error is widened")
        if self._tolerance < 5 * self._refinements.noise:
            self.note("the solves are no more exact than the tolerance; lower run.tolerance")
        case, remarks = self._refinements.case(levels), [*self._remarks.values()]
        return Convergence(self._excess(levels) <= 1, found, case, run.path, remarks, run.warnings)
