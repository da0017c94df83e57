"""What a case predicts of the data, for given values of its unknowns."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pardist._case.reader import load_case
from pardist._case.schema import Case
from pardist._case.stack import Stack
from pardist._errors import InputError, RunError
from pardist._output.files import make_folder
from pardist._output.result import Result, file_of, status_of
from pardist._parallel.team import Team
from pardist._releases import status_warning
from pardist._running import signals
from pardist._status import Status
from pardist._studies.fitting.comparison import Comparison
from pardist._studies.fitting.unknowns import Unknown
from pardist._studies.held_choices import HeldChoices
from pardist._studies.kept_runs import digest_of, is_finished, is_reusable, plan_on, solve_on


class Stopped(RunError):
    """A fit that a signal or a limit of time has stopped. The same command takes it up again."""

    exit_status = Status.INTERRUPTED.exit_code


class Predictions:
    """The model of a fit. All ranks make every call.

    Attributes:
        warnings: By the steps of each prediction, those of its runs.
    """

    def __init__(
        self,
        case: Case | Stack,
        unknowns: list[Unknown],
        comparison: Comparison,
        team: Team,
        folder: Path,
        say: Callable[[str], None],
    ) -> None:
        self._case, self._unknowns, self._comparison = case, unknowns, comparison
        self._team, self._folder, self._say = team, folder, say
        self._places, self._rows = np.unique(comparison.places, return_inverse=True)
        self._known: dict[tuple[float, ...], np.ndarray] = {}
        self.warnings: dict[tuple[float, ...], list[str]] = {}
        self._said: list[str] = []
        self.has_runs = False
        self._held = HeldChoices()
        self._choices: dict[tuple[float, ...], list[Any]] = {}  # by steps, those of its runs
        self._chosen: list[Any] = []

    def case(self, steps: np.ndarray) -> Any:
        pairs = zip(self._unknowns, steps, strict=True)
        return load_case(self._case, {own.key: own.value(step) for own, step in pairs if step})

    def values(self, steps: np.ndarray) -> np.ndarray:
        comparison = self._comparison
        if (key := tuple(steps.tolist())) not in self._known:
            self.warnings[key] = self._said = []
            self._choices[key] = self._chosen = []
            try:
                found = comparison.experiment.predict(
                    self.case(steps), self._places, comparison.quantity, self._solved
                )
            except InputError as error:  # every rank reads the same case
                raise self._team.shared(error) from None
            self._known[key] = comparison.aligned(found[self._rows])
            if self.has_runs:
                rms = np.sqrt(np.mean((self._known[key] - comparison.measured) ** 2))
                tried = ", ".join(
                    f"{u.name} = {u.value(s):.5g}"
                    for u, s in zip(self._unknowns, steps, strict=True)
                )
                self._say(f"  {tried}: residual {rms:.4g}")
        return self._known[key]

    def changes_choice_near(self, steps: np.ndarray, reach: float) -> bool:
        """Tell whether the predictions around some steps had other bands or directions."""
        near = [
            choices
            for tried, choices in self._choices.items()
            if choices and np.abs(tried - steps).max() <= reach * (1 + 1e-9)
        ]
        return any(choices != near[0] for choices in near)

    def residuals(self, steps: np.ndarray) -> np.ndarray:
        errors = self._comparison.errors
        return (self.values(steps) - self._comparison.measured) / (1 if errors is None else errors)

    @contextlib.contextmanager
    def _solved(self, case: Case | Stack) -> Iterator[Result]:
        team, self.has_runs = self._team, True
        if any(team.allgather(signals.received())):
            raise team.shared(Stopped("a signal stopped the fit; run it again to go on"))
        with team.together():
            held = self._held.hold(case)
            case = held.case
            self._chosen.append(held.choice)
            ranks = plan_on(case, team.size).layout.ranks
            path = self._folder / f"{digest_of(case)}.h5"
        team.on_root(lambda: make_folder(self._folder))
        if not team.on_root(lambda: is_reusable(case) and is_finished(path, case)):
            solve_on(case, ranks, team, path)
        with Result(path) as result:
            if (status := status_of(result)) is Status.INTERRUPTED:
                raise team.shared(Stopped("a run of the fit was stopped; run it again to go on"))
            if not status.is_success:
                raise team.shared(RunError(f"{path}: {status_warning(file_of(result))}"))
            self._said += result.attrs["warnings"]
            yield result
