"""A sweep or a fit holds one choice of bands and directions, or says that it changed."""

from pathlib import Path

import numpy as np
import pytest
from helpers import case, gradient, kn, write_case

import pardist
from pardist._cli.main import main


def swept(data, values):
    assert main(["sweep", write_case(data), values, "--quiet"]) == 0
    table = np.genfromtxt("case-sweep/sweep.csv", delimiter=",", names=True)
    return table["effective_conductivity"]


def film(material, thickness):
    data = case([1, 12], material, {"x": gradient(-1), "y": "adiabatic"}, size=["d", "d"])
    return data | {"parameters": {"d": thickness}}


@pytest.mark.slow
def test_a_growing_pore_conducts_steadily_less(capsys):
    along, across = (
        "(x - 100 nm) * cos(pi/6) + (y - 100 nm) / 2",
        "(y - 100 nm) * cos(pi/6) - (x - 100 nm) / 2",
    )
    hole = {"where": f"(({along}) / a)^2 + (({across}) / 25 nm)^2 < 1"}
    sides = {"x": gradient(-1e6), "y": "periodic"}
    data = case([24, 24], {"name": "silicon"}, sides, size=[2e-7] * 2, holes=[hole])
    falls = -np.diff(
        swept(data | {"parameters": {"a": 8e-8}}, "parameters.a=80nm,80.5nm,81nm,81.5nm")
    )
    assert falls.min() > 0.8 * falls.max() > 0 and "change at" not in capsys.readouterr().err


def test_a_thickening_film_has_a_smooth_curve(capsys):
    thicknesses = np.geomspace(1e-7, 1.6e-7, 6).tolist()
    found = swept(film({"name": "silicon"}, 1e-7), f"parameters.d={str(thicknesses)[1:-1]}")
    assert np.abs(np.diff(found, 3)).max() < 1e-4 * found[0]
    assert "change at" not in capsys.readouterr().err
    alone = pardist.run(film({"name": "silicon"}, 1.6e-7)).effective_conductivity
    assert found[-1] == pytest.approx(alone, rel=0.005)


def test_a_sweep_says_where_its_choice_changes(capsys):
    swept(film({"name": "silicon"}, 1e-7), "parameters.d=20nm,21nm,2um")
    assert "bands or directions change at parameters.d=2um," in capsys.readouterr().err


def test_the_runs_of_a_fit_share_their_directions():
    data = film({"mfp_resistive": "path"}, 1) | {"parameters": {"d": 1, "path": 3}}
    truth = [pardist.run(film(kn(4 / d), d)).effective_conductivity for d in (1, 1.2)]
    Path("films.csv").write_text(f"d, conductivity (W/m/K)\n1, {truth[0]}\n1.2, {truth[1]}\n")
    outcome = pardist.fit(data, "films.csv", "path")
    first, *others = (
        pardist.open_result(path).case.angles for path in Path("case-fit").glob("*.h5")
    )
    assert len(others) > 3 and all(angles == first for angles in others)
    assert outcome.parameters["path"].value == pytest.approx(4, rel=0.02) and not outcome.warnings
