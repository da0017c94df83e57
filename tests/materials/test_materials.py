"""Many bands, and phono3py's files."""

import h5py
import numpy as np
import pytest
from helpers import (
    FEW_ANGLES,
    UNLIKE_BANDS,
    amplitude,
    case,
    final,
    gradient,
    hot_wall,
    kn,
    reference,
    shared,
    solve,
)

import pardist
from pardist._case.examples import example_path
from pardist._materials.merging import merge_bands
from pardist._physics.bands import Bands
from pardist._plan import Plan
from pardist._studies import exact


def plan(**material):
    return Plan(pardist.load_case(case([10], material, hot_wall(1))), 1)


def cosine(period):
    return lambda x, y, z: np.cos(2 * np.pi * x / period)


@pytest.mark.parametrize("max_bands", [None, 3, 10_000])
@pytest.mark.parametrize(
    ("name", "conductivity"),
    [
        ("Si_15.dat", 151.80),
        ("kappa-m111111_si_pbesol.hdf5", 110.5),
        ("kappa-m111111_si_pbesol_NU.hdf5", 103.71),
    ],
)
def test_sample_files_give_their_bulk_conductivity(name, conductivity, max_bands):
    bands = plan(file=shared(f"data/{name}"), max_bands=max_bands).bands
    assert len(bands) <= (max_bands or 16)
    assert bands.conductivity("sphere") == pytest.approx(conductivity, rel=5e-3)


def test_silicon_in_plane():
    for thickness, conductivity in reference("silicon_in_plane"):
        sides = {"x": gradient(-1e6), "y": "adiabatic"}
        result = solve([2, 50], {"file": shared("data/Si_15.dat")}, sides, size=[thickness] * 2)
        assert result.effective_conductivity == pytest.approx(conductivity, rel=0.02)
        assert result.attrs["steps"] <= 100


@pytest.mark.parametrize("period", [1e-6, 1e-5])
def test_silicon_grating(period):
    rows = reference("silicon_grating")
    _, times, expected = zip(*rows[rows["period_m"] == period], strict=True)
    more = dict(size=[period], initial=f"cos(2*pi*x/{period})", output={"times": times})
    result = solve([50], {"file": shared("data/Si_15.dat")}, "periodic", times[-1], **more)
    np.testing.assert_allclose(amplitude(result, cosine(period)), expected, atol=3e-3)


@pytest.mark.parametrize("thickness", ["10 nm", "100 nm", "1 um", "10 um", "100 um"])
def test_silicon_films_take_few_calls(thickness):
    result = pardist.run(pardist.load_case(example_path("silicon"), {"domain.size": thickness}))
    assert result.status == "converged"
    assert result.attrs["steps"] <= 100
    assert 0 < result.effective_conductivity < result.attrs["bulk_conductivity"]


def test_a_grating_with_normal_scattering_in_unlike_bands():
    result = solve(
        [64], UNLIKE_BANDS, "periodic", 3, initial="cos(2*pi*x)", output={"interval": 0.2}
    )
    bands = result.bands
    rates = 1 / bands.tau_resistive.values, 1 / bands.tau_normal.values
    others = bands.heat_capacity.values, bands.group_velocity.values, [1, 0.9, 0.5]
    expected = exact.grating(result.fields.time.values, *rates, 2 * np.pi, *others)
    np.testing.assert_allclose(amplitude(result, cosine(1)), expected, atol=1e-3)


def test_a_uniform_gradient_gives_callaways_conductivity():
    result = solve([4], UNLIKE_BANDS, gradient(-1))
    assert result.effective_conductivity == pytest.approx(
        result.attrs["bulk_conductivity"], rel=1e-7
    )


def test_in_free_flight_each_band_carries_its_own_conductance():
    bands = [{"heat_capacity": c, "group_velocity": v} for c, v in ((1, 1), (3, 0.5))]
    shares = solve([6], {"bands": bands}, hot_wall(1)).boundaries.band_heat_flux.sel(side="x_min")
    np.testing.assert_allclose(shares, [[0.25, 0.375]], rtol=1e-6)


def test_splitting_a_gray_material_changes_nothing():
    band = {"group_velocity": 1, "tau_resistive": 0.5, "tau_normal": 0.1}
    split = {"bands": [band | {"heat_capacity": c} for c in (0.2, 0.3, 0.5)]}
    sides = hot_wall(1) | {"y_min": "adiabatic", "y_max": {"type": "heat_flux", "flux": 0.2}}
    results = (
        solve([8, 6], m, sides, 1, source="y", angles=FEW_ANGLES) for m in (kn(0.5, 0.1), split)
    )
    for gray, banded in zip(*map(final, results), strict=True):
        np.testing.assert_allclose(banded, gray, rtol=0, atol=1e-12)


def test_merging_keeps_the_totals_and_the_accumulation():
    random = np.random.default_rng(0)
    capacity, speed, slowness = random.random((3, 3000))
    speed[:50] = 0
    modes = Bands(capacity, speed, *10 ** random.uniform(-2, 3, (2, 3000)), slowness)
    bands = merge_bands(modes, 16)

    def totals(b):
        return b.capacity.sum(), b.capacity @ b.speed, b.conductivity("sphere")

    def in_a_film(b, thickness):
        return b.capacity * b.speed @ (b.free_path / (1 + b.free_path / thickness))

    assert len(bands) == 16
    np.testing.assert_allclose(totals(bands), totals(modes), rtol=1e-12)
    for thickness in np.logspace(-3, 2, 6):
        assert in_a_film(bands, thickness) == pytest.approx(in_a_film(modes, thickness), rel=0.02)


@pytest.fixture
def kappa_file():
    """A cubic crystal of side 5 angstrom with two wave vectors, in phono3py's layout."""
    with h5py.File("kappa-m222.hdf5", "w") as file:
        gamma = np.array([[0, 0.02], [0.01, 0.04]])
        file.update(
            temperature=[100.0, 300.0],
            weight=[1, 3],
            qpoint=[[0, 0, 0], [0.75, 0, 0]],
            frequency=[[0, 10.0], [2, 8]],
            group_velocity=[[[9, 0, 0], [0, 0, 0]], [[30, 40, 0], [0, 0, 10]]],
            heat_capacity=np.full((2, 2, 2), 8e-5),
            gamma=[gamma / 2, gamma],
            gamma_N=[gamma / 8, gamma / 4],
            gamma_isotope=[[0, 0], [0.01, 0]],
            kappa=[[1, 1, 1, 0, 0, 0], [1, 1, 3, 0, 0, 0]],
            kappa_unit_conversion=254.99433 / 125,
        )
    return "kappa-m222.hdf5"


def test_phono3py_modes(kappa_file):
    loaded = plan(file=kappa_file, temperature="300 K")
    capacity = 8e-5 * 1.602176634e-19 / 125e-30
    lifetimes = 1e-12 / (4 * np.pi * np.array([0.02, 0.04]))
    assert loaded.bands.capacity.sum() == pytest.approx(2 * capacity)
    expected = 0.75 * capacity * lifetimes @ [5000**2, 1000**2] / 3
    assert loaded.bands.conductivity("sphere") == pytest.approx(expected)
    assert not loaded.bands.normal_rate.any()
    assert "counted as resistive" in loaded.warnings[0]
    assert "anisotropic" in loaded.warnings[1]
    assert len(plan(file=kappa_file, temperature=100).warnings) == 1


def test_a_lattice_makes_gamma_n_normal(kappa_file, tmp_path):
    rows = "".join(f"  - [ {a}, {b}, {c} ] # axis\n" for a, b, c in 5.0 * np.eye(3))
    (tmp_path / "phono3py.yaml").write_text(
        f"phono3py:\n  version: 3\nprimitive_cell:\n  lattice:\n{rows}"
    )
    for given in (
        {"lattice": 5e-10 * np.eye(3)},
        {"lattice": 5 * np.eye(3)},
        {"phono3py_yaml": "phono3py.yaml"},
    ):
        bands = plan(file=kappa_file, **{k: np.array(v).tolist() for k, v in given.items()}).bands
        assert bands.normal_rate[2] == pytest.approx(4e12 * np.pi * 0.0025)
        assert 1 / bands.slowness[2] == pytest.approx(2e12 * 5e-10 / 0.25)
    with pytest.raises(pardist.InputError, match="cell volume of 125"):
        plan(file=kappa_file, lattice=(7 * np.eye(3)).tolist())


def test_a_result_reruns_without_the_file_and_idle_modes_give_no_nan(kappa_file, tmp_path):
    material = {"file": kappa_file, "lattice": (5 * np.eye(3)).tolist()}
    first = solve([10], material, hot_wall(1), size=["100 nm"])
    (tmp_path / kappa_file).unlink()
    assert first.status == "converged"
    np.testing.assert_allclose(
        final(pardist.run(first.case))[0], final(first)[0], rtol=0, atol=1e-12
    )


def test_faults_in_a_phono3py_file_are_named(kappa_file):
    with pytest.raises(pardist.InputError, match="no data at 200 K; choose one of 100, 300"):
        plan(file=kappa_file, temperature=200)
    with h5py.File(kappa_file, "r+") as file:
        del file["gamma"]
    with pytest.raises(pardist.InputError, match=r"not a phono3py kappa file.*gamma"):
        plan(file=kappa_file)
