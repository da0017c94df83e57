"""The plan of a run: its discretisation, its layout, its steps and its first precision."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pardist._case.schema import Case, origin_of
from pardist._errors import InputError
from pardist._grid.functions import with_tabulated_functions
from pardist._grid.probes import probe_terms
from pardist._grid.workload import Workload
from pardist._materials.named_files import named_files
from pardist._parallel.cost import Load
from pardist._parallel.layout import Layout
from pardist._plan.discretisation import Discretisation, discretise
from pardist._plan.layout import choose_layout, largest_load, survey_work
from pardist._plan.precision import Precision, first_precision, on_single_precision, stand_in_share
from pardist._plan.time_steps import TimeSteps, plan_steps


@dataclass(frozen=True)
class Plan(Discretisation):
    """All that is settled before a run on some number of ranks starts."""

    workload: Workload
    layout: Layout
    steps: TimeSteps
    precision: Precision
    stand_in_share: float  # of the ordinates, if the preconditioner has a stand-in; or else zero
    warnings: tuple[str, ...]
    named_files: dict[str, str]  # the digest of each medium's files, when they were read

    @property
    def float_type(self) -> type:
        """Of the distribution. The two octants of one dimension fill no vector of singles."""
        is_single = self.case.scheme.precision == "single" and self.geometry.dimensions > 1
        return np.float32 if is_single else np.float64

    def load(self, layout: Layout) -> Load:
        """Return the work and the messages of the largest block in `layout`."""
        return largest_load(self, self.workload, layout)


def on_most_ranks(case: Case, ranks: int) -> Plan:
    """Plan a case on as many ranks as it can use, as it may be too small for all."""
    while ranks > 1:
        with contextlib.suppress(InputError):
            return make_plan(case, ranks)
        ranks //= 2
    return make_plan(case, 1)


def make_plan(case: Case, ranks: int, more_warnings: Sequence[str] = ()) -> Plan:
    """Plan a run, and refuse what can be refused without a grid in memory."""
    warnings = origin_of(case).warnings()
    problem = discretise(with_tabulated_functions(case), warnings)
    workload = survey_work(problem)
    layout, steps = choose_layout(problem, workload, ranks), plan_steps(problem)
    warnings += on_single_precision(problem, steps)
    for name, probe in case.output.probes.items():
        if isinstance(probe, list):
            probe_terms(problem.geometry, name)  # which refuses one in a hole
    return Plan(
        **vars(problem),
        workload=workload,
        layout=layout,
        steps=steps,
        precision=first_precision(problem, steps),
        stand_in_share=stand_in_share(problem),
        warnings=(*warnings, *more_warnings),
        named_files=named_files(case),
    )
