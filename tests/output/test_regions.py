"""The numbers of each region, the power of the sources and the thermal resistance."""

import csv

import numpy as np
import pytest
from helpers import case, command, convection, kn, solid, wall, write_case

import pardist

# Heat of 3 is made evenly in the film, and leaves through a base that conducts twice as well.
FILM = {"name": "film", "box": {"x": [0.6, 1]}, "material": solid(1, 1)}
TIP = {"name": "tip", "box": {"x": [0.913, 1]}}
SIDES = {"x_min": wall(300), "x_max": "adiabatic"}
STACKED = case([80], solid(2, 1), SIDES, regions=[FILM, TIP], source={"within": "film", "power": 3})


def exact_rise(x):
    return np.where(x < 0.6, 1.5 * x, 0.9 + 3 / 0.8 * (0.4**2 - (1 - x) ** 2))


def rows_of(path):
    with open(path) as file:
        return list(csv.DictReader(file))


def test_each_region_has_its_exact_numbers():
    result = pardist.run(STACKED)
    for name, (low, high) in {"base": (0, 0.6), "film": (0.6, 0.913), "tip": (0.913, 1)}.items():
        region = result.regions.sel(region=name).isel(time=0)
        rises = exact_rise(np.linspace(low, high, 10_001))
        assert region.mean_temperature - 300 == pytest.approx(rises.mean(), rel=5e-4)
        assert region.highest_temperature - 300 == pytest.approx(rises.max(), abs=0.01)
        assert region.power == pytest.approx(3 * (high - low) / 0.4 * (low > 0), abs=0.01)
    assert result.attrs["source_power"] == pytest.approx(3, rel=1e-12)
    assert result.attrs["thermal_resistance"] == pytest.approx(0.5, rel=1e-4)


def test_a_curved_region_has_the_mean_over_its_own_volume():
    disc = {"name": "disc", "cylinder": {"centre": [0.37, 0.5], "radius": 0.21}}
    sides = {"x_min": wall(0), "x_max": wall(1), "y": "adiabatic"}
    means = pardist.run(case([24, 24], solid(1, 1), sides, regions=[disc])).regions.mean_temperature
    area = np.pi * 0.21**2
    np.testing.assert_allclose(means[:, 0], [(0.5 - 0.37 * area) / (1 - area), 0.37], rtol=1e-3)


def test_the_resistance_of_a_slab_counts_its_heated_surface_and_its_cooling():
    sides = {"x_min": {"type": "heat_flux", "flux": 7}, "x_max": convection(4, 290)}
    result = pardist.run(case([3], solid(2, 1), sides))
    assert result.attrs["thermal_resistance"] == pytest.approx(1 / 2 + 1 / 4, rel=1e-7)


@pytest.mark.parametrize(
    "changes",
    [{"boundaries.x_max": wall(301)}, {"source": None}, {"boundaries.x_min": wall("300 + x")}],
)
def test_there_is_no_resistance_without_heat_and_one_sink_temperature(changes):
    assert "thermal_resistance" not in pardist.run(pardist.load_case(STACKED, changes)).attrs


def test_a_harmonic_run_gives_the_mean_wave():
    run = {"mode": "harmonic", "frequency": [0.5, 2]}
    regions = pardist.run(case([6], solid(1, 3), "adiabatic", source=2, run=run)).regions
    amplitudes = 2 / (3 * 2 * np.pi * np.array([0.5, 2]))
    np.testing.assert_allclose(regions.mean_temperature_amplitude[0], amplitudes, 1e-5)
    np.testing.assert_allclose(regions.highest_temperature[0], amplitudes, 1e-5)
    np.testing.assert_allclose(regions.mean_temperature_phase[0], -90, 1e-5)


def test_the_series_of_a_transient_outlast_a_stop():
    data = case([8], kn(0.2), "adiabatic", 1, source="2 * t", initial=5, output={"interval": 0.25})
    assert pardist.run(pardist.load_case(data, {"run.max_steps": 12})).status == "interrupted"
    base = pardist.run(data, resume=True).regions.sel(region="base")
    np.testing.assert_allclose(base.mean_temperature, 5 + base.time**2, rtol=1e-9)
    np.testing.assert_allclose(base.power, 2 * base.time, atol=1e-8)


def test_the_summary_the_tables_and_a_sweep_have_them():
    summary = command(write_case(STACKED)).stdout
    assert "region tip" in summary
    assert "thermal resistance" in summary
    assert "3 W/m^2" in summary
    command("export", "case.h5", "--table", "regions", "-o", "regions.csv", check=True)
    assert float(rows_of("regions.csv")[0]["mean_temperature_base"]) == pytest.approx(300.45)
    command("export", "case.h5", "--table", "summary", "-o", "summary.csv", check=True)
    units = {row["quantity"]: row["unit"] for row in rows_of("summary.csv")}
    assert units["thermal_resistance"] == "m^2*K/W"
    command("sweep", "case.yaml", "source.power=1,6", check=True)
    for row, power in zip(rows_of("case-sweep/sweep.csv"), (1, 6), strict=True):
        assert float(row["source_power"]) == pytest.approx(power)
        assert float(row["thermal_resistance"]) == pytest.approx(0.5, rel=1e-4)
        assert float(row["tip/highest_temperature"]) == pytest.approx(300 + power / 2, abs=1e-3)
