"""Several materials, what passes between them, and the three models."""

import numpy as np
import pytest
from helpers import (
    FEW_ANGLES,
    MIRROR,
    UNLIKE_BANDS,
    case,
    final,
    gradient,
    hot_wall,
    kn,
    reference,
    shared,
    slow,
    solve,
    wall,
)
from hypothesis import given, settings
from hypothesis import strategies as st

import pardist
from pardist._case.examples import example_path
from pardist._physics.bands import Bands
from pardist._physics.half_space import half_space

SLOW = {"heat_capacity": 2, "group_velocity": 0.2}
GRAY = {"heat_capacity": 1e6, "group_velocity": 2500, "mfp_resistive": 1e-8}
BANDED = {
    "bands": [
        {"heat_capacity": c, "group_velocity": v, "tau_resistive": t, "tau_normal": 3 * t}
        for c, v, t in ((1e6, 900, 2e-12), (2e5, 3000, 4e-12), (1e4, 6000, 1e-11))
    ]
}
SOLID = {"conductivity": 1.4, "heat_capacity": 1.6e6}


def halves(first, second, law=None, cells=20, size=1, **more):
    regions = [{"name": "b", "where": f"x > {size / 2}", "material": second}]
    interfaces = [{"between": ["base", "b"], **law}] if law else []
    return solve(
        [cells], first, hot_wall(1), size=[size], regions=regions, interfaces=interfaces, **more
    )


def flux(result):
    assert result.status == "converged" and result.attrs["steps"] <= 80
    return float(result.interfaces.heat_flow[0, -1])


def bulk(material, **run):
    return solve([2], material, gradient(-1), size=[1e-6], run=run).attrs["bulk_conductivity"]


def test_two_layers():
    for rows in reference("two_layers").reshape(-1, 6):
        a, b, c, d, *_, expected = rows[0]
        result = halves(
            {"mfp_resistive": a, "mfp_normal": b}, SLOW | {"mfp_resistive": c, "mfp_normal": d}
        )
        temperature = np.interp(rows["x"], result.fields.x, final(result)[0])
        np.testing.assert_allclose(temperature, rows["temperature"], rtol=0, atol=3e-3)
        assert flux(result) == pytest.approx(expected, rel=3e-3)


def test_germanium_on_silicon():
    folder = shared("data/giftbte-Ge-Si")
    law = {"transmission": np.loadtxt(folder / "transmission-Ge-to-Si.txt")}
    result = halves(
        {"file": folder / "Ge_ran.dat"}, {"file": folder / "Si_ran.dat"}, law, size=2e-8
    )
    assert flux(result) == pytest.approx(5.926e7, rel=0.01)


@pytest.mark.parametrize(
    ("law", "crossing"),
    [
        (None, 1.5 * 0.7 / 2.2),
        ({"transmission": 0.3}, 0.3 * 1.5),
        ({"transmission": [0.2, 0.6]}, 0.2 + 0.3),
    ],
)
def test_in_free_flight_an_interface_passes_its_share(law, crossing):
    first, second = (
        {"bands": [{"heat_capacity": 1, "group_velocity": v} for v in speeds]}
        for speeds in ((1, 0.5), (0.3, 0.4))
    )
    assert flux(halves(first, second, law)) == pytest.approx(crossing / 4, rel=1e-6)


def test_mismatch_goes_frequency_by_frequency():
    def material(*lines):
        return {
            "bands": [{"heat_capacity": c, "group_velocity": 1, "frequency": f} for c, f in lines]
        }

    result = halves(material((1, 1), (2, 4), (5, 9)), material((3, 1), (1, 4)))
    assert flux(result) == pytest.approx((3 / 4 + 2 / 3) / 4, rel=1e-6)
    assert flux(pardist.run(result.case)) == pytest.approx(flux(result), rel=1e-12)


def modes_of_a_chain(path, top, count=150):
    """Two branches up to a highest frequency, with lifetimes that fall as its square."""
    phase = np.tile((np.arange(count) + 0.5) / count, 2)
    highest = top * np.repeat([0.5, 1], count)
    frequency, speed = (
        highest * np.sin(phase * np.pi / 2),
        600 * highest * np.cos(phase * np.pi / 2),
    )
    columns = [1.5e6 * phase**2 / count, speed, 3e-10 / (0.1 + frequency**2), frequency]
    np.savetxt(path, np.transpose(columns), header="C vg tau frequency(THz)")
    return {"file": path}


@pytest.mark.parametrize("size", [2e-8, 2e-7, 2e-6])
def test_merged_bands_cross_as_their_modes_do(size):
    sides = modes_of_a_chain("a.txt", 12, 60), modes_of_a_chain("b.txt", 7, 60)
    merged, whole = (
        halves(*(side | {"max_bands": most} for side in sides), size=size, angles={"polar": 8})
        for most in (16, 120)
    )
    assert flux(merged) == pytest.approx(flux(whole), rel=0.03)


def test_the_half_space_has_milnes_constant():
    found = half_space(Bands(*np.c_[[1.0, 1, 1, 0, 1]]), "sphere")
    np.testing.assert_allclose(found.bulk, [1, -0.710446 * 3 / 4], rtol=1e-5)


@pytest.mark.parametrize("conductance", [1e7, 1e8])
@pytest.mark.parametrize(
    "sides", [(GRAY, GRAY), (GRAY, BANDED), (BANDED, SOLID), (SOLID, GRAY), (SOLID, SOLID)]
)
def test_resistances_add_up(sides, conductance):
    result = halves(*sides, {"conductance": conductance}, size=2e-5)
    expected = sum(1e-5 / bulk(side) for side in sides) + 1 / conductance
    assert 1 / flux(result) == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("sides", [(GRAY, GRAY), (GRAY, BANDED), (BANDED, SOLID)])
def test_a_conductance_is_that_between_the_bulks(sides):
    grid = {"refine": {"x": 1e-6, "width": 2e-10}}
    result = halves(*sides, {"conductance": 1e8}, size=2e-6, grid=grid)
    x, temperature = result.fields.x.values * 1e6, final(result)[0]
    fits = (
        np.polyfit(x[abs(x - at) < 0.15], temperature[abs(x - at) < 0.15], 1) for at in (0.5, 1.5)
    )
    warm, cool = (np.polyval(fit, 1) for fit in fits)
    assert flux(result) / (warm - cool) == pytest.approx(1e8, rel=5e-3)


def test_the_summary_gives_flow_jump_and_conductance(capsys):
    regions = [{"name": "b", "where": "x > 0.5", "material": {"conductivity": 2}}]
    law = [{"between": ["b", "base"], "conductance": 4}]
    probes = {"probes": {"before": 0.49, "on": 0.5}}
    data = case(
        [10], {"conductivity": 1}, hot_wall(1), regions=regions, interfaces=law, output=probes
    )
    result = pardist.run(data, quiet=False)
    assert "interface b-base" in capsys.readouterr().out
    found = result.interfaces.sel(interface="b-base").isel(time=0)
    np.testing.assert_allclose([found.heat_flow, found.temperature_jump], [-1, -0.25], rtol=1e-3)
    np.testing.assert_allclose(result.probes.to_dataarray()[:, 0], [0.51, 0.25], rtol=1e-3)
    assert result.grid.region.values.ravel().tolist() == [0] * 5 + [1] * 5


@st.composite
def devices(draw, dimensions):
    """Ragged regions and holes on a graded grid, with any sides."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    cells = random.integers(3, 7, dimensions).tolist()
    faces = {
        a: np.r_[0, np.cumsum(random.uniform(1, 3, n))] for a, n in zip("xyz", cells, strict=False)
    }
    kind = np.resize(random.permutation(np.arange(np.prod(cells)) % 7), cells[::-1])
    kinds = st.sampled_from(["periodic", "adiabatic", MIRROR, MIRROR | {"specularity": 0.5}])
    law = draw(st.sampled_from([{}, {"transmission": 0.1}, {"conductance": 0.01}]))
    return {
        "domain": {"faces": faces, "holes": [{"where": kind == 3}] * int(np.prod(cells) > 3)},
        "material": kn(0.3, 0.1),
        "regions": [
            {"where": kind % 3 == 1, "material": UNLIKE_BANDS},
            {"where": kind == 2, "material": SLOW},
        ],
        "interfaces": [{"between": ["base", "region1"], **law}],
        "boundaries": {axis: draw(kinds) for axis in faces},
        "angles": FEW_ANGLES,
        "run": {"mode": "transient", "end_time": 6},
    }


@pytest.mark.parametrize("dimensions", [1, 2, pytest.param(3, marks=pytest.mark.slow)])
@settings(max_examples=8)
@given(st.data())
def test_equilibrium_stays_and_energy_is_conserved(dimensions, data):
    device = data.draw(devices(dimensions))
    simulation = pardist.Simulation(device)
    state = simulation._state
    state.body.add(state.f, np.ones(len(state.unknowns)))
    simulation.step(20)
    np.testing.assert_allclose(state.temperature(), 301, rtol=0, atol=1e-12)

    result = pardist.run(device | {"initial": {"temperature": "sin(x)"}})
    widths = np.ix_(*(np.diff(result.grid[f"{axis}_faces"]) for axis in "zyx"))
    capacity = np.array([1, 3.5, 2, 0])[result.grid.region] * widths[0] * widths[1] * widths[2]
    gains = np.nan_to_num(np.diff(result.fields.temperature, axis=0)[0] * capacity)
    assert abs(gains.sum()) <= 1e-12 * np.abs(gains).sum() + 1e-14


@pytest.mark.parametrize("knudsen", [1e-5, *slow(np.inf, 0.1, 1e-2)])
@pytest.mark.parametrize("process", ["kn_resistive", "kn_normal"])
@pytest.mark.parametrize("contrast", ["heat_capacity", "group_velocity", "free path"])
def test_no_mode_grows_at_a_contrast_of_1000(knudsen, process, contrast):
    other = (
        {process: knudsen * 1000} if contrast == "free path" else {process: knudsen, contrast: 1e-3}
    )
    faces = {"x": [0, 0.2, 0.35, 0.5, 0.7, 1], "y": [0, 0.3, 0.5, 0.7, 1]}
    regions = [{"where": "sin(997*x*y + 31*x) > 0.3 or x > 0.5", "material": other}]
    more = dict(grid={"faces": faces}, regions=regions, angles={"polar": 2, "azimuthal": 8})
    state = pardist.Simulation(
        case([5, 4], {process: knudsen}, {"x": "periodic", "y": wall(0)}, 1, **more)
    )._state
    columns, change = [], state.body.distribution()
    for unit in np.eye(state.unknowns.size):
        state.unknowns[:] = unit.reshape(state.unknowns.shape)
        state.operator.residual(state.f, state.body.undriven, change)
        columns.append(unit + change[: len(state.unknowns)].ravel())
    assert np.abs(np.linalg.eigvals(columns)).max() < 1 + 1e-9


def test_marching_reaches_the_steady_state_of_two_layers():
    steady, marched = (
        halves(kn(0.3), SLOW | kn(0.5), run={"method": m}) for m in ("krylov", "march")
    )
    np.testing.assert_allclose(final(marched)[0], final(steady)[0], rtol=0, atol=1e-3)


def test_a_thick_superlattice_is_its_layers_in_series():
    gray = {
        "material": dict(heat_capacity=9.8586e5, group_velocity=2592, tau_resistive=66.08e-12),
        "regions.0.material": dict(heat_capacity=1e6, group_velocity=1555, mfp_resistive=115.8e-9),
    }
    example = example_path("superlattice")
    result = pardist.run(pardist.load_case(example, gray | {"parameters.period": 1e-5}))
    g = np.array([9.8586e5 * 2592, 1e6 * 1555]) / 4
    interface = (1 - 0.467) * (1 / g).sum()  # mismatch, less what Milne's layers give back
    resistance = 5e-6 / 145.89 + 5e-6 / 60.02 + 2 * interface
    assert result.effective_conductivity == pytest.approx(1e-5 / resistance, rel=5e-3)


def test_rta_counts_normal_scattering_as_resistive():
    as_rta = solve([10], kn(1, 0.25), hot_wall(1), run={"model": "rta"})
    np.testing.assert_allclose(
        final(as_rta)[0], final(solve([10], kn(0.2), hot_wall(1)))[0], atol=1e-9
    )
    assert as_rta.attrs["bulk_conductivities"] == pytest.approx([0.2 / 3] * 3)


@pytest.mark.parametrize("material", [kn(10), kn(1e-4), kn(0.1, 0.01), UNLIKE_BANDS], ids=str)
def test_fouriers_law_at_any_knudsen_number(material):
    sides = hot_wall(2) | {"x_min": wall("sin(pi * y)")}
    result = solve([30, 30], material, sides, run={"model": "fourier"})
    fields, conductivity = result.fields, solve([2], material, gradient(-1)).effective_conductivity
    expected = np.sin(np.pi * fields.y) * np.sinh(np.pi * (1 - fields.x)) / np.sinh(np.pi)
    assert abs(fields.temperature - expected).max() < 3e-3
    flow = float(result.walls.heat_flow.sel(wall="x_min")[0])
    assert flow == pytest.approx(2 * conductivity / np.tanh(np.pi), rel=3e-3)


def test_three_conductivities():
    result = solve([24, 24], {"conductivity": [5, 0.2, 1]}, wall(0), source="sin(pi*x) * sin(pi*y)")
    expected = np.sin(np.pi * result.fields.x) * np.sin(np.pi * result.fields.y) / (5.2 * np.pi**2)
    assert abs(result.fields.temperature - expected).max() < 3e-3 * expected.max()
    assert result.attrs["bulk_conductivities"] == [5, 0.2, 1]


@pytest.mark.parametrize(
    ("law", "resistance"),
    [(None, 0), ({"conductance": 0.1}, 10), ({"transmission": 0.1}, 40 - 0.467 * 14)],
)
def test_interfaces_under_fouriers_law(law, resistance):
    result = halves(kn(1), SLOW | kn(2), law, cells=2, run={"model": "fourier"})
    assert 1 / flux(result) == pytest.approx(1.5 + 1.875 + resistance, rel=3e-3)


@pytest.mark.parametrize(
    ("second", "more", "words"),
    [
        (
            SLOW | kn(1),
            {"law": {"transmission": 0.5}},
            "transmission: from base to b it can be at most 0.4,",
        ),
        (SLOW | kn(1), {"law": {"conductance": 1}}, r"conductance: .* at most 0\.289 W"),
        (
            kn(1),
            {"law": {"transmission": [0.1, 0.1]}},
            "has 2 values, but the two sides have 1 and 1",
        ),
        (kn(1), {"law": {"between": ["base", "c"]}}, "there is no region 'c'"),
        (
            {"conductivity": 1},
            {"end_time": 1},
            "regions.0.material.conductivity: .* cannot be marched",
        ),
        (
            kn(1),
            {"run": {"model": "fourier", "method": "march"}},
            "run.model: .* cannot be marched",
        ),
        (kn(None, 1), {"run": {"model": "fourier"}}, "regions.0.material: has no resistive"),
        ({"conductivity": 1, "kn_normal": 1}, {}, "conflicts with kn_normal"),
    ],
)
def test_what_cannot_be_is_refused(second, more, words):
    with pytest.raises(pardist.InputError, match=words):
        halves(kn(1), second, **more)


def test_a_region_that_holds_no_cell_is_refused_with_its_place():
    with pytest.raises(
        pardist.InputError, match=r"regions.0.where: holds no cell: .* near x = 0.35 m"
    ):
        solve([10], kn(1), hot_wall(1), regions=[{"where": "0.31 < x < 0.32", "material": kn(1)}])


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ("0.31 < x < 0.32 or x > 0.7", "has a part near x = 0.35 m that is thinner than the cells"),
        ("x > 0.3 and not 0.71 < x < 0.72", "material: has a part near x = 0.75 m"),
        ("x > 0.76", "83.3% of its true volume"),
        ("0.3 < x < 0.4", "is one cell thick near x = 0.35 m"),
        ("0.3 < x < 0.5", None),
    ],
)
def test_a_layer_that_the_grid_misses_is_warned_of(where, words):
    region = {
        "where": where,
        "material": kn(1),
        "surface": "staircase" if "%" in str(words) else "smooth",
    }
    listed = [{"between": ["base", "region1"]}]
    result = solve([10], kn(1), hot_wall(1), regions=[region], interfaces=listed)
    assert [words in warning for warning in result.attrs["warnings"]] == [True] * bool(words)
