"""One rank's part of a problem, and what changes in it during a run."""

import functools
import math

import numpy as np

from pardist._compiler.loader import require_compiler
from pardist._errors import RunError
from pardist._grid.drives import DriveField
from pardist._grid.part_means import Places
from pardist._grid.wall_values import sink_temperatures
from pardist._operators.body import Body
from pardist._operators.drive import Driver
from pardist._operators.law import Setting
from pardist._operators.operator import Operator
from pardist._operators.records import Stepping
from pardist._operators.shape_checks import check_shapes
from pardist._parallel.layout import Subdomain
from pardist._parallel.team import Team
from pardist._physics.media import energies_of
from pardist._plan.memory import check_memory
from pardist._plan.plan import Plan
from pardist._solvers.instruments import Instruments
from pardist._solvers.interface_checks import on_laws
from pardist._solvers.linear.log import SolverLog


def make_body(plan: Plan, team: Team) -> Body:
    """Build this rank's part of the solid. All ranks call it."""
    subdomain = Subdomain(team, plan.layout, plan.workload.edges(plan.layout.blocks))
    setting = Setting(
        geometry=plan.geometry,
        subdomain=subdomain,
        composite=plan.composite,
        directions=plan.directions,
        around=plan.choice.around,
        slack=plan.steps.slack,
        working_type=plan.precision.working if plan.method.precisions else plan.float_type,
    )
    return Body(setting)


class State:
    """The distribution on one rank, and what acts on it now. All ranks make every call.

    Attributes:
        f: The distribution, above the temperature `reference`.
        guesses: Any further distributions that a checkpoint keeps. Solves start from the first.
        operator: The equations at the present properties, with no shift.
        drive: That of the last step; before any, all that is constant.
        solver_log: What the linear solves so far have settled.
        capacities: The heat capacity of each cell.
        porosity: The share of the box that the holes take.
    """

    def __init__(self, plan: Plan, team: Team) -> None:
        self.plan = plan
        self.team = team
        geometry, ranks_on_node = plan.geometry, team.ranks_on_node()
        sinks = functools.cache(functools.partial(sink_temperatures, geometry))
        with team.together():
            if plan.directions:
                require_compiler()
            check_memory(plan, plan.precision, ranks_on_node)
            sinks()  # which refuses a patch that holds no face
        self.body = body = make_body(plan, team)
        self.subdomain = body.subdomain
        self._notes = check_shapes(body)
        self.capacities = body.capacities()
        solid = body.subdomain.space.sum(float(body.cells.volumes().sum()))
        self.porosity = max(0.0, 1 - solid / geometry.size.prod()) if geometry.holes else 0.0

        with team.together():
            formula = plan.kind.initial_state(plan.case, sinks)
            places = Places(geometry, ("initial", "temperature"), *body.cells.own)
            self._initial = DriveField(places, formula)
        self._initial.settle(body.subdomain.space)
        lowest, highest = team.extremes(self._initial_temperatures(geometry.gradient))
        self.initial_range = lowest, highest
        # Held as a deviation, a microkelvin on top of 300 K keeps its digits.
        self.reference = plan.kind.reference_temperature(self.initial_range, sinks)
        if plan.climate:
            self.reference = plan.climate.reference
        self.initial_deviation = max(highest - self.reference, self.reference - lowest)

        self.operator = Operator.of(body, Stepping(plan.steps.size, plan.steps.face_unit_step))
        self.instruments = Instruments(body, plan.composite, self.reference, plan.float_type)
        longest_step = plan.method.longest_step(plan.steps.size)
        self.driver = Driver(body, plan.terms, self.reference, longest_step)
        self._notes += self.driver.warnings
        self.drive = self.driver.constant
        self.solver_log = SolverLog(plan.precision)
        self.f = body.distribution(plan.float_type)
        self.guesses = [body.distribution() for _ in range(plan.method.kept_arrays - 1)]
        self.start_under(geometry.gradient)
        self._notes += on_laws(plan, self.instruments.interfaces.names)

    @property
    def unknowns(self) -> np.ndarray:
        """The rows of `f` that are this rank's own."""
        return self.f[self.body.unknowns]

    def start_under(self, gradient: np.ndarray) -> None:
        """Set `f` to the initial state, with an imposed gradient."""
        body, rises = self.body, self._initial_temperatures(gradient) - self.reference
        self.f[:] = 0
        body.add_equilibrium(self.f, rises)
        self.initial_energies = energies_of(body.media, body.cells.medium, rises)

    def temperature(self) -> np.ndarray:
        return self.reference + self.instruments.shown(self.body.rises(self.f))

    def stored(self) -> np.ndarray:
        """Return the energy that each cell has gained since the start."""
        return (self.body.energies(self.f) - self.initial_energies) * self.capacities

    def warnings(self) -> list[str]:
        """Warn of shapes that the grid misses, and of drives that may have fallen short so far."""
        fields = self._initial, *self.driver.fields
        on_fields = [field.warning(self.subdomain.space) for field in fields]
        return [*self._notes, *self.solver_log.warnings, *filter(None, on_fields)]

    def require_finite(self, steps: int) -> None:
        """Refuse a solution that has blown up. One ordinate of each cell soon shows that."""
        if not math.isfinite(self.team.sum(float(np.abs(self.unknowns[:, 0]).max(initial=0)))):
            message = (
                f"the solution is no longer finite by step {steps}; lower scheme.cfl, and "
                "check the size of sources and wall values"
            )
            raise self.team.shared(RunError(message))

    def _initial_temperatures(self, gradient: np.ndarray) -> np.ndarray:
        """Return those of the cells, with an imposed gradient."""
        geometry, (indices, _) = self.plan.geometry, self.body.cells.own
        from_middle = np.array(geometry.points(indices).coordinates) - geometry.size[:, None] / 2
        return self._initial.values + gradient @ from_middle
