"""An operator is a function, and a linear solver needs nothing but one."""

import numpy as np
import pytest
from devices import device
from helpers import case, hot_wall, kn, solid

import pardist
from pardist._compiler.arrays import rounded
from pardist._operators.drive import Driver
from pardist._operators.operator import Operator
from pardist._operators.records import Stepping
from pardist._parallel.team import Team
from pardist._plan.plan import make_plan
from pardist._solvers.connected_parts import ConnectedParts
from pardist._solvers.linear.gmres import gmres
from pardist._solvers.linear.log import SolverLog
from pardist._solvers.linear.solver import LinearSolver
from pardist._solvers.linear.system import System
from pardist._solvers.linear.vectors import PackedBasis, PlainBasis
from pardist._solvers.state import make_body


def set_up(data):
    plan = make_plan(pardist.load_case(data), 1)
    body = make_body(plan, Team())
    operator = Operator.of(body, Stepping(plan.steps.size, plan.steps.face_unit_step))
    return plan, operator, Driver(body, plan.terms, 0.0, plan.steps.size).constant


def noise(body, seed):
    f = body.distribution()
    body.add(f, np.random.default_rng(seed).normal(size=body.cells.size))
    return f


def residual(operator, f, drive):
    out = operator.body.distribution()
    operator.residual(f, drive, out)
    return out[operator.body.unknowns]


@pytest.mark.parametrize("seed", range(4))
def test_no_result_depends_on_the_calls_before_it(seed):
    _, operator, drive = set_up(device(seed))
    f, other = noise(operator.body, 0), noise(operator.body, 1)
    first, measured = residual(operator, f, drive), operator.measure(f, drive)
    flux, jumps = measured.cell_flux(), operator.jumps(f, drive, measured)

    shifted = operator.with_stepping(shift=3.0)
    shifted.residual(other, operator.body.undriven, other, shifted=True)
    shifted.measure(other, drive)

    np.testing.assert_array_equal(measured.cell_flux(), flux)
    np.testing.assert_array_equal(operator.jumps(f, drive, measured), jumps)
    np.testing.assert_array_equal(residual(operator, f, drive), first)


@pytest.mark.parametrize("seed", range(4))
def test_the_residual_is_the_drive_s_plus_a_linear_part(seed):
    _, operator, drive = set_up(device(seed))
    body, f = operator.body, noise(operator.body, 0)
    of_drive = residual(operator, body.distribution(), drive)
    linear = residual(operator, f, body.undriven)
    scale = np.abs(linear).max()
    f *= 2
    np.testing.assert_allclose(
        residual(operator, f, drive), of_drive + 2 * linear, atol=1e-12 * scale
    )


@pytest.mark.parametrize("material", [solid(1, 1), kn(1e-5)], ids=["fourier", "phonons"])
def test_a_linear_solver_alone_finds_the_straight_line_across_a_thick_slab(material):
    plan, operator, drive = set_up(case([10], material, hot_wall(1)))
    solver = LinearSolver(plan, ConnectedParts(operator.body), operator, SolverLog(plan.precision))
    system = System(operator, operator.body.distribution(), drive)
    for _ in range(3):
        solver.improve(system, solver.estimate(system), 1e-9)
    line = 1 - (np.arange(10) + 0.5) / 10
    np.testing.assert_allclose(operator.body.rises(system.f), line, atol=1e-4)


@pytest.mark.parametrize("is_packed", [False, True])
def test_a_second_filling_of_the_basis_knows_what_truly_remains(is_packed):
    random = np.random.default_rng(0)
    shape = 5, 16
    matrix = np.eye(80) + random.normal(size=(80, 80)) / 15
    right, solution = random.normal(size=shape), np.zeros(shape)
    work = rounded(right, np.float32)
    basis = PackedBasis(Team(), work, 2, 3) if is_packed else PlainBasis(Team(), shape, 3, float)

    def apply(vector):
        work[:] = -(matrix @ vector.ravel()).reshape(shape)
        return work

    lengths = gmres(basis, apply, work, solution, goal=0.0, fillings=2)
    assert len(lengths) == 6
    assert lengths[-1] < lengths[2] / 2
    truly_left = np.linalg.norm(right.ravel() - matrix @ solution.ravel())
    assert truly_left == pytest.approx(lengths[-1], rel=2e-3)
