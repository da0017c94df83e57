"""The kernel: its algebra, order, conservation and stability."""

from dataclasses import replace

import five_stages
import numpy as np
import pytest
from helpers import FEW_ANGLES, MIRROR, UNLIKE_BANDS, case, final, hot_wall, kn, solve, wall

import pardist
from pardist._studies.paper import convergence

BUMP = "exp(-((x - 0.4)**2 + (y - 0.7)**2) / 0.03)"


def randomised(simulation):
    """Fill with noise; return the state, and its rows as (cell, octant, ordinate)."""
    state = simulation._state
    ordinates = state.body.blocks[0].gas.ordinates
    values = np.random.default_rng(0).random(ordinates.from_rows(state.unknowns).shape)
    state.unknowns[:] = ordinates.to_rows(values)
    return state, lambda: ordinates.from_rows(state.unknowns)


@pytest.mark.parametrize("reconstruction", five_stages.WEIGHTS)
@pytest.mark.parametrize(("tau_r", "tau_n"), [(1, 0.3), (1e-3, 1e5), (1e5, 1e-3)])
def test_kernel_is_the_papers_five_stages(reconstruction, tau_r, tau_n):
    scheme = {"reconstruction": reconstruction, "time_step": 0.02}
    angles = {"polar": 6, "azimuthal": 12}
    data = case(
        [9, 7], kn(tau_r, tau_n), "periodic", 1, size=[1, 1.3], scheme=scheme, angles=angles
    )
    simulation = pardist.Simulation(data)
    state, values = randomised(simulation)
    u, v, phi = five_stages.directions(6, 12)
    quadrature = state.plan.directions[0].rules[0]
    ours = (quadrature.signs[:, None] * quadrature.cosines).reshape(-1, 2)
    order = np.linalg.norm(ours - np.column_stack([u, v])[:, None], axis=-1).argmin(axis=1)

    def as_papers():
        return state.body.cells.as_box(
            values()[..., : len(quadrature)].reshape(63, -1)[:, order], 0
        )

    f = as_papers()
    for _ in range(10):
        f = five_stages.step(f, u, v, phi, 1 / 9, 1.3 / 7, 0.02, tau_r, tau_n, reconstruction)
    simulation.step(10)
    np.testing.assert_allclose(as_papers(), f, rtol=0, atol=1e-12)


def test_second_order_or_better():
    errors = np.array([error for _, error in convergence("default")])
    assert (np.log2(errors[:-1] / errors[1:]) > 2).all()


@pytest.mark.parametrize("material", [kn(), kn(0.1), kn(1e-4, 0.02), UNLIKE_BANDS])
@pytest.mark.parametrize("sides", ["periodic", "adiabatic", MIRROR, MIRROR | {"specularity": 0.6}])
def test_energy_is_conserved(material, sides):
    temperature = solve(
        [12, 10], material, sides, 3, initial=BUMP, angles=FEW_ANGLES
    ).fields.temperature
    assert abs(temperature[-1] - temperature[0]).max() > 0.01
    assert float(temperature[-1].mean()) == pytest.approx(float(temperature[0].mean()), abs=1e-13)


@pytest.mark.parametrize("rule", ["half-range", "gauss-legendre"])
@pytest.mark.parametrize(
    "material",
    [kn(None, 0.01), {"bands": [b | {"tau_resistive": None} for b in UNLIKE_BANDS["bands"]]}],
)
def test_normal_scattering_conserves_crystal_momentum(material, rule):
    angles = FEW_ANGLES | {"rule": rule}
    simulation = pardist.Simulation(case([6, 5], material, "periodic", 1, angles=angles))
    state, values = randomised(simulation)
    bands, q = state.plan.bands, state.plan.directions[0]

    def momentum():
        weights = (bands.capacity * bands.slowness[:, 0])[q.band], q.weights, q.signs, q.cosines
        return np.einsum("cod,d,d,oa,da->a", values(), *weights)

    before = momentum()
    simulation.step(200)
    assert np.abs(before).min() > 1e-3
    np.testing.assert_allclose(momentum(), before, rtol=0, atol=1e-12)


def test_heat_flux_does_not_ring_when_the_step_is_2000_lifetimes():
    tau, step = 2e-6, 0.004
    sections = {"scheme": {"time_step": step}, "output": {"interval": step}}
    fields = solve([100], kn(tau), "periodic", 7 * step, initial="cos(2*pi*x)", **sections).fields
    fourier = tau / 3 * 2 * np.pi * np.sin(2 * np.pi * fields.x.values)
    assert len(fields.time) == 8
    for flux in fields.heat_flux[1:, 0, 0, :, 0].values:
        np.testing.assert_allclose(flux, fourier, atol=5e-3 * fourier.max())


def test_transient_flux_is_that_of_the_frames_own_time():
    fields = solve([100], kn(), "periodic", 0.2, initial="cos(2*pi*x)").fields
    phase = 2 * np.pi * 0.2
    expected = (np.sin(phase) / phase - np.cos(phase)) / phase * np.sin(2 * np.pi * fields.x)
    np.testing.assert_allclose(fields.heat_flux[-1, 0, 0, :, 0], expected, atol=2e-4)


def test_a_microkelvin_keeps_its_digits_on_300_kelvin():
    small = solve([10], kn(1), {"x_min": wall(300.000001), "x_max": wall(300)})
    unit = solve([10], kn(1), hot_wall(1))
    assert small.effective_conductivity == pytest.approx(unit.effective_conductivity, rel=1e-7)


def test_a_mirror_is_a_plane_of_symmetry():
    shape, sections = "cos(2*pi*x) * exp(y)", {"angles": FEW_ANGLES, "scheme": {"cfl": 0.3}}
    material = {"mfp_resistive": 1, "mfp_normal": 0.2}
    whole = solve(
        [16, 6], material, {"x": "periodic", "y": "adiabatic"}, 1, initial=shape, **sections
    )
    half = solve(
        [8, 6], material, {"x": MIRROR, "y": "adiabatic"}, 1, [0.5, 1], initial=shape, **sections
    )
    np.testing.assert_allclose(final(half)[0], final(whole)[0][:, :8], atol=1e-13)


@pytest.mark.parametrize("reconstruction", five_stages.WEIGHTS)
@pytest.mark.parametrize("cells", [[16], [12, 12], [2, 30], [6, 6, 6]])
def test_default_step_is_stable_in_free_flight(reconstruction, cells):
    scheme = {"reconstruction": reconstruction}
    simulation = pardist.Simulation(
        case(cells, kn(), "periodic", 1, scheme=scheme, angles=FEW_ANGLES)
    )
    _, values = randomised(simulation)
    before = np.linalg.norm(values())
    simulation.step(1000)
    assert np.linalg.norm(values()) <= before


@pytest.mark.parametrize(("cells", "knudsen"), [([32], 1), ([32], 1e-3), ([16, 16], 1)])
def test_the_limit_that_is_named_is_the_real_one(cells, knudsen):
    data = case(
        cells, kn(knudsen), "periodic", 1, scheme={"cfl": 3}, angles={"polar": 6, "azimuthal": 12}
    )
    with pytest.raises(pardist.InputError, match=r"scheme\.cfl: is unstable") as refusal:
        pardist.Simulation(data)
    limit = float(str(refusal.value).split("is cfl ")[1].split()[0])
    simulation = pardist.Simulation(data | {"scheme": {"cfl": limit}})
    _, values = randomised(simulation)
    simulation.step(1000)
    assert np.abs(values()).max() < 5
    plan = simulation._state.plan
    simulation._state.plan = replace(plan, steps=replace(plan.steps, size=1.1 * plan.steps.size))
    with pytest.raises(pardist.RunError, match="no longer finite"), np.errstate(all="ignore"):
        simulation.step(1_000_000)


def test_central_faces_are_held_to_a_lower_limit_between_walls():
    scheme = {"reconstruction": "central", "cfl": 1.5}
    pardist.Simulation(case([5, 5], kn(1e-3), "periodic", 1, scheme=scheme, angles=FEW_ANGLES))
    with pytest.raises(pardist.InputError, match="is unstable"):
        pardist.Simulation(case([5, 5], kn(1e-3), "adiabatic", 1, scheme=scheme, angles=FEW_ANGLES))


def test_frames_land_on_the_times_asked_for():
    def frames(**output):
        return solve([50], kn(), "periodic", 0.7, initial="cos(2*pi*x)", output=output).fields

    assert frames(interval=0.1).time.values.tolist() == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    fields = frames(times=[0.3337, 1e-4, 0.7, 0])
    assert fields.time.values.tolist() == [0, 1e-4, 0.3337, 0.7]
    expected = np.outer(np.sinc(2 * fields.time.values), np.cos(2 * np.pi * fields.x))
    assert abs(fields.temperature.squeeze() - expected).max() < 5e-4


def test_probes_interpolate_up_to_walls_and_across_periodic_sides():
    points = {"corner": [0, 0], "inside": [0.33, 0.71], "seam": [1, 0.5]}
    sides = {"x": {"type": "periodic", "temperature_gradient": -2}, "y": "adiabatic"}
    probes = solve([5, 4], kn(1), sides, 0.1, initial="3*y", output={"probes": points}).probes
    for name, (x, y) in points.items():
        assert float(probes[name][0]) == pytest.approx(3 * y - 2 * (x - 0.5), abs=1e-13)
