"""Runs that are kept serve only while the files that their case names stay the same."""

from pathlib import Path

import numpy as np
import pytest
from crystal_files import Crystal
from helpers import case, hot_wall, slow, solid, stack, wall, write_case

import pardist
from pardist._cli.main import main


def write_table(lifetime):
    Path("b.csv").write_text(
        f"heat_capacity, group_velocity, tau_resistive\n1.6e6, 2000, {lifetime}"
    )


def wafer(model):
    layers = [(8e-8, solid(170, 2.42e6)), (5e-4, {"file": "b.csv"})]
    run = {"mode": "fdtr", "frequency": 1e6, "model": model, "resolution": 0.5}
    return stack(layers, [5e7], [5e-6, 3e-6], run)


@pytest.mark.parametrize("model", ["fourier", *slow("callaway")])
def test_converge_reads_a_changed_file_again(model):
    for lifetime in (3e-11, 1e-11):
        write_table(lifetime)
        found = pardist.converge(wafer(model), 0.05).quantities["amplitude at 1 MHz"]
        assert found.value == pytest.approx(
            pardist.run(wafer(model)).signal.amplitude.item(), rel=0.03
        )


def test_a_sweep_reads_a_changed_file_again():
    path = write_case(wafer("fourier"))
    for lifetime in (3e-11, 1e-11):
        write_table(lifetime)
        assert main(["sweep", path, "beams.pump=5e-6"]) == 0
        (swept,) = map(pardist.open_result, Path("case-sweep").glob("*.h5"))
        assert swept.signal.amplitude == pardist.run(path).signal.amplitude


@pytest.mark.slow
def test_a_fit_reads_a_changed_file_again():
    for lifetime in (3e-11, 1e-11):
        write_table(lifetime)
        data = wafer("callaway") | {"parameters": {"G": 5e7}}
        data["interfaces"][0]["conductance"] = "G"
        data["run"]["frequency"] = [1e6, 1e7]
        signal = pardist.run(data).signal
        rows = np.c_[signal.frequency, signal.phase]
        np.savetxt(
            "data.csv", rows, delimiter=",", header="frequency (Hz),phase (deg)", comments=""
        )
        found = pardist.fit(data, "data.csv", "G").parameters["G"]
        assert found.value == pytest.approx(5e7, rel=0.01)


def test_resuming_refuses_a_table_that_has_changed():
    write_table(3e-11)
    data = case([10], {"file": "b.csv"}, hot_wall(1), 1e-9, [1e-6])
    assert pardist.run(pardist.load_case(data, {"run.max_steps": 3})).status == "interrupted"
    write_table(1e-11)
    with pytest.raises(pardist.InputError, match=r"material.file: b.csv has changed since"):
        pardist.run(data, resume=True)
    write_table(3e-11)
    assert pardist.run(data, resume=True).status == "finished"


def test_resuming_refuses_a_changed_crystal_whose_bands_a_result_does_not_hold():
    path = Path(Crystal().alamode())
    sides = {"x_min": wall(290), "x_max": wall(250)}
    run = {"method": "implicit", "properties": "local"}
    data = case([6], {"file": str(path), "max_bands": 3}, sides, 1e-9, [1e-7], run=run)
    assert pardist.run(pardist.load_case(data, {"run.max_steps": 2})).status == "interrupted"
    path.write_text(path.read_text().replace("200 300 100", "210 300 90"))
    with pytest.raises(pardist.InputError, match="has changed since"):
        pardist.run(data, resume=True)
