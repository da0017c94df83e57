"""The frequency domain, and weighted probes."""

import csv
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    FEW_ANGLES,
    UNLIKE_BANDS,
    assert_same_contents,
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
    write_case,
)
from problems import PROBLEMS, harmonic

import pardist
from pardist._case.examples import example_path
from pardist._cli.main import main
from pardist._operators.phonons.block import PhononBlock
from pardist._solvers.linear.preconditioner import corrections
from pardist._studies.exact import thermoreflectance

HEATED = {"x_min": {"type": "heat_flux", "flux": 1}, "x_max": wall(0)}


def at(*frequencies, **more):
    return {"mode": "harmonic", "frequency": list(frequencies), **more}


def wave(dataset, name=""):
    size, phase = (dataset[f"{name}_{part}".lstrip("_")].values for part in ("amplitude", "phase"))
    return size * np.exp(1j * np.radians(phase))


def assert_matches(rows, material, size, grid):
    """The rows are frequency, place, amplitude and phase."""
    frequency, place, size_of, phase = np.array(rows.tolist()).T
    probes = {"wall": 0} | {str(x): x for x in place}
    run = at(*np.unique(frequency))
    result = solve(
        [40], material, HEATED, size=[size], grid=grid, run=run, output={"probes": probes}
    )
    assert (result.status, result.attrs["warnings"]) == ("converged", [])
    for f, x, expected in zip(
        frequency, place, size_of * np.exp(1j * np.radians(phase)), strict=True
    ):
        found = result.probes.sel(frequency=f)
        assert abs(wave(found, str(x)) - expected) < 0.01 * found.wall_amplitude


def test_a_second_sound_resonator():
    grid = {"refine": [{"x": 0, "width": 2e-3}, {"x": 1, "width": 2e-3}]}
    assert_matches(reference("resonator"), kn(10, 0.01), 1, grid)


def test_thermal_waves_in_silicon():
    grid = {"refine": {"x": 0, "width": 1e-9}}
    assert_matches(reference("silicon_harmonic"), {"file": shared("data/Si_15.dat")}, 1e-4, grid)


def test_a_wave_from_an_oscillating_wall_obeys_fouriers_law():
    sides = {"x_min": wall(300, amplitude=2), "x_max": "adiabatic"}
    grid = {"refine": {"x": 0, "width": 2e-3}, "growth": 1.1}
    result = solve([30], {"conductivity": 1}, sides, grid=grid, run=at(1, 100))
    k, x = np.sqrt(2j * np.pi * np.c_[[1, 100]]), result.fields.x.values
    expected = 2 * np.cosh(k * (1 - x)) / np.cosh(k)
    np.testing.assert_allclose(wave(result.fields).squeeze(), expected, atol=4e-3)
    np.testing.assert_allclose(
        wave(result.walls, "heat_flow")[0], (2 * k * np.tanh(k)).ravel(), 3e-3
    )
    flux = 2 * k * np.sinh(k * (1 - x)) / np.cosh(k)
    np.testing.assert_allclose(
        wave(result.fields, "heat_flux")[:, 0, 0, :, 0] / k, flux / k, atol=0.01
    )


@pytest.mark.parametrize("material", [kn(0.3, 0.2), UNLIKE_BANDS])
def test_it_is_the_late_part_of_a_driven_transient(material):
    def sides(course):
        return {"x_min": {"type": "heat_flux", "flux": f"0.3 * {course}"}, "x_max": wall(0)}

    course, end = "cos(pi * t / 2)", 64
    result = solve([60], material, sides(1), source="x", run=at(0.25))
    more = dict(source=f"x * {course}", output={"times": [end - 1]})
    driven = solve([60], material, sides(course), end, **more).fields.temperature.squeeze()
    found = wave(result.fields).squeeze()
    np.testing.assert_allclose(driven[-1] + 1j * driven[-2], found, atol=1e-3 * abs(found).max())


@pytest.mark.parametrize("name", ["film", "walls", "half empty", "box", "device"])
def test_at_a_very_low_frequency_it_is_the_steady_state(name):
    def oscillating(condition):
        if isinstance(condition, list):
            return [*map(oscillating, condition)]
        has_one = isinstance(condition, dict) and "temperature" in condition
        return condition | {"amplitude": condition["temperature"]} if has_one else condition

    data = PROBLEMS[name]
    temperature, flux = final(pardist.run(data))
    sides = {side: oscillating(condition) for side, condition in data["boundaries"].items()}
    fields = pardist.run(data | {"boundaries": sides, "run": at(1e-9, tolerance=1e-8)}).fields
    np.testing.assert_allclose(wave(fields).squeeze(), temperature, atol=1e-6)
    np.testing.assert_allclose(wave(fields, "heat_flux").squeeze(), flux, atol=1e-6)


@pytest.mark.parametrize("name", [name for name in PROBLEMS if name != "in-plane"])
def test_the_power_balances_with_every_kind_of_wall_and_grid(name):
    result = pardist.run(harmonic(name))
    assert result.status == "converged" and result.attrs["energy_imbalance"] < 1e-7


def test_a_closed_box_integrates_its_source_and_an_interface_has_its_jump():
    result = solve([6], UNLIKE_BANDS, "adiabatic", source=2, run=at(0.3))
    np.testing.assert_allclose(wave(result.fields), 2 / (3.5 * 0.6j * np.pi), rtol=1e-5)
    regions = {"name": "b", "where": "x > 0.5", "material": {"conductivity": 2}}
    law = {"between": ["base", "b"], "conductance": 5}
    found = solve(
        [40], {"conductivity": 1}, HEATED, regions=regions, interfaces=law, run=at(1)
    ).interfaces
    assert wave(found, "heat_flow") / wave(found, "temperature_jump") == pytest.approx(5, rel=2e-3)


@pytest.mark.slow
def test_thermoreflectance_of_gold_on_graphite():
    frequencies = np.array([5.65e4, 1.06e6, 2e7])
    data = pardist.load_case(example_path("fdtr"), {"run.frequency": frequencies})
    found = wave(pardist.run(data).probes, "signal")
    layers = (150.4, 150.4, 2.487e6), (1800, 6.231, 1.596e6)
    ratio = found / thermoreflectance(frequencies, 2.803e-6, 73e-9, 92.92e6, *layers)
    assert np.abs(np.angle(ratio, deg=True)).max() < 0.5 and np.abs(abs(ratio) - 1).max() < 0.02


def test_its_exact_solution_is_the_published_one():
    rows, layers = reference("fdtr"), ((150.4, 150.4, 2.487e6), (1800, 6.231, 1.596e6))
    found = thermoreflectance(rows["frequency_Hz"], 2.803e-6, 73e-9, 92.92e6, *layers)
    np.testing.assert_allclose(abs(found), rows["fourier_amplitude_K_per_W"], rtol=1e-3)
    np.testing.assert_allclose(np.angle(found, deg=True), rows["fourier_phase_deg"], atol=0.01)


def test_the_resonance_in_graphene_needs_normal_scattering():
    resonant, plain = (
        pardist.run(
            pardist.load_case(
                example_path("resonance"),
                {"run.model": model, "run.frequency": [9e7, 1.6e8, 2.5e8]},
            )
        ).probes.heater_amplitude.values
        for model in ("callaway", "rta")
    )
    assert resonant[1] > 1.5 * max(resonant[0], resonant[2]) and (np.diff(plain) < 0).all()


def test_it_resumes_between_frequencies_and_takes_more():
    data = harmonic("layers")
    whole = pardist.run(data, output="whole.h5")
    for calls in (2, whole.attrs["steps"] - 3):
        cut_short = pardist.load_case(data, {"run.max_steps": calls})
        part = pardist.run(cut_short, output="parts.h5", overwrite=True)
        assert (part.status, part.fields.frequency.size) == ("interrupted", int(calls > 2))
        resumed = pardist.run(data, output="parts.h5", resume=True)
        for name in ("fields", "probes", "walls", "interfaces", "boundaries"):
            for key, values in getattr(whole, name).items():
                np.testing.assert_allclose(getattr(resumed, name)[key], values, atol=1e-12)
    first = pardist.load_case(data, {"run.frequency": 0.05, "checkpoint.keep": True})
    pardist.run(first, output="more.h5")
    with pytest.raises(pardist.InputError, match="must begin with the 1 that"):
        pardist.run(data | {"run": at(0.3)}, output="more.h5", resume=True)
    pardist.run(data, output="more.h5", resume=True)
    assert_same_contents("whole.h5", "more.h5", 1e-12)


@pytest.mark.parametrize("name", ["layers", *slow("device")])
def test_plots_tables_and_sweeps(name, capsys):
    assert main([write_case(harmonic(name))]) == 0
    assert "a at 0.05 Hz" in capsys.readouterr().out
    for options in ([], ["--kind", "probes"], ["--frequency", "0.05", "--lattice"]):
        assert main(["plot", "case.h5", *options]) == 0
    result = pardist.open_result("case.h5")
    for table, column, expected in [
        ("fields", "phase", result.fields.phase.values.ravel()),
        ("probes", "a_amplitude", result.probes.a_amplitude),
        (
            "interfaces",
            f"heat_flow_phase_{result.interfaces.interface.item()}",
            result.interfaces.heat_flow_phase[0],
        ),
    ]:
        assert main(["export", "case.h5", "--table", table]) == 0
        rows = list(csv.DictReader(Path("case.csv").read_text().splitlines()))
        np.testing.assert_array_equal([float(row[column]) for row in rows], expected)
        assert float(rows[-1]["frequency"]) == 0.3
    assert main(["sweep", "case.yaml", "run.frequency=0.1,0.2"]) == 0
    assert "a_amplitude" in Path("case-sweep/sweep.csv").read_text()


def test_a_wave_that_the_grid_misses_is_told():
    result = solve([10], {"conductivity": 1}, HEATED, run=at(0.1, 1000))
    (warning,) = result.attrs["warnings"]
    assert "at 1000 Hz" in warning and "near x = 0.05 m" in warning


@pytest.mark.parametrize(
    ("sides", "more", "message"),
    [
        (HEATED, {"source": "sin(t)"}, "source: depends on t"),
        (hot_wall(1), {}, "nothing oscillates"),
        (gradient(1), {"source": 1}, "temperature_gradient: cannot oscillate"),
        (HEATED, {"run": {"mode": "harmonic"}}, "frequency: is required"),
        (HEATED, {"run": at(0)}, "frequency.0: must be greater than 0"),
        (
            HEATED,
            {"output": {"probes": {"p": {"weight": "x - 0.5"}}}},
            "p.weight: adds up to nothing",
        ),
        (HEATED, {"output": {"probes": {"p": {"weight": "t"}}}}, "p.weight: cannot depend on t"),
        (HEATED, {"output": {"probes": {"p": {"wieght": 1}}}}, "p.wieght: .*did you mean 'weight'"),
        (HEATED, {"output": {"probes": {"p": {"weight": 1, "side": "y_max"}}}}, "no such side"),
        ("periodic", {"output": {"probes": {"p": {"weight": 1, "side": "x_max"}}}}, "is periodic"),
    ],
)
def test_what_makes_no_sense_is_refused(sides, more, message):
    with pytest.raises(pardist.InputError, match=message):
        solve([4], kn(1), sides, **{"run": at(1)} | more)


def test_weighted_probes_are_the_means_of_what_points_read():
    places = (np.arange(8) + 0.5) / 8
    probes = {f"p{n}": [1, y] for n, y in enumerate(places)}
    probes |= {"side": {"weight": "y", "side": "x_max"}, "volume": {"weight": "x < 0.5"}}
    sides = hot_wall(2, "adiabatic") | {"x_max": wall("y")}
    for end_time in (None, 0.5):
        result = solve(
            [6, 8], UNLIKE_BANDS, sides, end_time, angles=FEW_ANGLES, output={"probes": probes}
        )
        points = np.array([result.probes[f"p{n}"] for n in range(8)])
        np.testing.assert_allclose(result.probes.side, places @ points / places.sum(), atol=1e-13)
        assert float(result.probes.volume[-1]) == pytest.approx(final(result)[0][:, :3].mean())


def test_a_weight_that_is_narrower_than_the_cells_reads_the_cell_that_holds_it():
    probes = {"spot": {"weight": "exp(-((x - 0.31) / 1e-4)^2)"}}
    data = case([10], kn(1), hot_wall(1), output={"probes": probes})
    result = pardist.run(data)
    assert float(result.probes.spot[0]) == pytest.approx(final(result)[0][3])


@pytest.mark.parametrize("frequency, has_moments", [(0.1, True), (1, False)])
def test_a_wave_that_outruns_scattering_needs_no_moment_solve(frequency, has_moments, monkeypatch):
    sides = {"x": "adiabatic", "y": "periodic"}
    run = {"mode": "harmonic", "frequency": frequency, "tolerance": 1e-9}
    data = case([16, 12], kn(1), sides, source="exp(-3 * (x^2 + (y - 0.5)^2))", run=run)
    made, make = [], corrections.MomentCorrection
    monkeypatch.setattr(corrections, "MomentCorrection", lambda *a: made.append(a) or make(*a))
    with pardist.run(data, output="chosen.h5") as chosen:
        assert bool(made) == has_moments
        monkeypatch.setattr(PhononBlock, "fastest_turning", lambda block: np.inf)
        with pardist.run(data, output="always.h5") as always:
            found, wanted = (wave(result.fields) for result in (chosen, always))
            np.testing.assert_allclose(found, wanted, rtol=1e-6)
            assert chosen.attrs["steps"] <= 1.5 * always.attrs["steps"]
