"""What a run reports: its summary, its status, and the order and names of its frequencies."""

import numpy as np
import pytest
from helpers import FEW_ANGLES, case, hot_wall, kn, solid, solve, stack, wall

import pardist
from pardist._solvers.steady import Steady

WAVED = {"x_min": {"type": "heat_flux", "flux": 1}, "x_max": wall(0)}


def test_the_two_faces_of_a_buried_layer_do_not_cancel(capsys):
    layer = {"name": "layer", "where": "abs(x - 1.5) < 0.5", "material": {"conductivity": 10}}
    law = {"between": ["base", "layer"], "conductance": 10}
    data = case([30], {"conductivity": 100}, hot_wall(1), size=[3], regions=[layer])
    found = pardist.run(data | {"interfaces": [law]}, quiet=False).interfaces
    flow = 1 / (2 / 100 + 1 / 10 + 2 / 10)
    assert found.gross_heat_flow.item() == pytest.approx(2 * flow, rel=1e-4)
    assert "flow 3.125 W/m^2 across and 3.125 back, conductance 10 W" in capsys.readouterr().out


def test_a_steady_summary_has_the_probes_and_the_highest_temperature(capsys):
    data = case([5], {"conductivity": 2}, hot_wall(1), output={"probes": {"middle": [0.5]}})
    pardist.run(data, quiet=False)
    said = capsys.readouterr().out
    for row, value in (("highest temperature", 0.9), ("probe middle", 0.5)):
        assert float(said.partition(row)[2].split()[0]) == pytest.approx(value, abs=1e-4)


def test_a_run_whose_energy_does_not_balance_has_not_converged(monkeypatch):
    true = Steady._imbalance
    monkeypatch.setattr(Steady, "_imbalance", lambda self: true(self) + 0.02)
    result = solve([16], kn(0.1), hot_wall(1))
    assert result.status == "not converged"
    assert "energy balance off by 2.0e-02" in result.attrs["warnings"][-1]


@pytest.mark.parametrize("contrast", [1e-5, 1e-9, 1e-13])
def test_a_steady_state_behind_a_near_insulator_balances_or_is_not_converged(contrast):
    gap = {"where": "abs(x - 0.5) < 0.1", "material": kn(0.1) | {"heat_capacity": contrast}}
    result = solve([20, 4], kn(0.1), hot_wall(2, "adiabatic"), regions=[gap], angles=FEW_ANGLES)
    entering, leaving = (result.walls.heat_flow.sel(wall=n).item() for n in ("x_min", "x_max"))
    assert result.status == "not converged" or abs(entering + leaving) < 1e-3 * entering


@pytest.mark.parametrize("grid", [None, {"refine": [{"x": 0, "width": 0.05}]}])
def test_vtk_shows_each_frequency_of_a_list_that_does_not_rise(grid):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOHDF import vtkHDFReader

    run = {"mode": "harmonic", "frequency": [0.3, 0.01, 0.1]}
    result = solve([8], kn(0.1), WAVED, run=run, grid=grid)
    reader = vtkHDFReader()
    reader.SetFileName(str(result.path))
    for frequency in run["frequency"]:
        reader.UpdateTimeStep(frequency)
        shown = vtk_to_numpy(reader.GetOutput().GetCellData().GetArray("amplitude"))
        expected = result.fields.amplitude.sel(frequency=frequency)
        np.testing.assert_array_equal(shown, expected.values.ravel())


def test_converge_keeps_frequencies_apart_that_print_alike():
    run = {"mode": "harmonic", "frequency": [1.00001, 1.00002, 2]}
    found = pardist.converge(case([16], {"conductivity": 1}, WAVED, run=run), 0.1).quantities
    assert {"highest_temperature at 1.00001 Hz", "highest_temperature at 1.00002 Hz"} <= set(found)


def test_the_summary_of_a_stack_has_its_signal_and_no_inner_probes(capsys):
    gray = {"heat_capacity": 1e6, "group_velocity": 1e3, "mfp_resistive": 3e-7}
    run = {"mode": "fdtr", "frequency": 1e7, "resolution": 0.4}
    layers = [(1e-7, solid(100, 2e6)), (1e-5, gray)]
    pardist.run(stack(layers, [1e8], [2e-6] * 2, run, angles=FEW_ANGLES), quiet=False)
    said = capsys.readouterr().out
    assert "at 10 MHz" in said and "surface" not in said
