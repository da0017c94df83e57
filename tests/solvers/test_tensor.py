"""The conductivity tensor of a periodic cell."""

import csv

import numpy as np
import pytest
from helpers import FEW_ANGLES, UNLIKE_BANDS, case, command, gradient, kn, solid, wall, write_case

import pardist
from pardist._solvers.linear import solver

TENSOR = {"mode": "tensor"}
TILTED = {"where": "hypot((x + y - 1) / 0.5, (x - y) / 0.2 + 0.3 * (x + y - 1)) < 1"}


def laminate(cells):
    """Layers of 1 and 10 at right angles to (1, 2), in the shares 0.6 and 0.4."""
    layers = {"where": "mod(x + 2 * y + 0.13, 1) < 0.4", "material": solid(10, 1)}
    return case(cells, solid(1, 1), "periodic", regions=[layers], run=TENSOR)


def laminate_tensor():
    across = np.outer([1, 2], [1, 2]) / 5
    return across / (0.6 + 0.4 / 10) + (np.eye(2) - across) * (0.6 + 0.4 * 10)


def porous(cells, **more):
    return case(cells, kn(0.3), "periodic", holes=[TILTED], run=TENSOR, **more)


def test_a_slanted_laminate_meets_its_formula():
    attrs = pardist.run(laminate([32, 32])).attrs
    tensor = attrs["conductivity_tensor"]
    np.testing.assert_allclose(tensor[:2, :2], laminate_tensor(), rtol=0.01)
    assert np.isnan(tensor[2]).all() and np.isnan(tensor[:, 2]).all()
    np.testing.assert_array_equal(attrs["fourier_tensor"], tensor)


def test_a_tilted_pore_is_symmetric_and_has_fouriers_tensor_beside_it():
    result = pardist.run(porous([24, 20]))
    (xx, xy), (yx, yy) = result.attrs["conductivity_tensor"][:2, :2]
    assert xy > 0.1 * xx and xy == pytest.approx(yx, rel=0.01)
    assert result.status == "converged" and result.fields.time.values.tolist() == [0, 1]
    along_y = {"run.mode": "steady", "boundaries.y": gradient(3), "angles": result.case.angles}
    steady = pardist.load_case(porous([24, 20]), along_y)
    assert pardist.run(steady, output="y.h5").effective_conductivity == pytest.approx(yy, rel=1e-6)
    fourier = pardist.run(pardist.load_case(steady, {"run.model": "fourier"}), output="y.h5")
    assert fourier.effective_conductivity == pytest.approx(result.attrs["fourier_tensor"][1, 1])


def test_an_even_crystal_has_its_bulk_conductivity_whatever_gradient_the_case_gives():
    data = case([2, 3, 2], UNLIKE_BANDS, gradient(5), size=[1, 2, 3], angles=FEW_ANGLES, run=TENSOR)
    attrs = pardist.run(data).attrs
    for name in ("conductivity_tensor", "fourier_tensor"):
        np.testing.assert_allclose(attrs[name], np.diag(attrs["bulk_conductivities"]), atol=1e-6)


def test_a_film_that_only_its_walls_resist_has_one_element_and_none_by_fouriers_law():
    sides = {"x": "adiabatic", "y": "periodic"}
    attrs = pardist.run(case([10, 2], kn(None, 0.2), sides, run=TENSOR)).attrs
    assert np.argwhere(np.isfinite(attrs["conductivity_tensor"])).tolist() == [[1, 1]]
    assert np.isnan(attrs["fourier_tensor"]).all()


def test_a_slit_stops_the_heat_across_it_alone():
    data = case([8, 4], solid(2, 1), "periodic", holes=[{"box": {"x": [0.3, 0.55]}}], run=TENSOR)
    attrs = pardist.run(data).attrs
    np.testing.assert_allclose(attrs["conductivity_tensor"][:2, :2], np.diag([0, 1.5]), atol=1e-7)
    assert attrs["warnings"] == []


def test_the_solves_share_one_preconditioner(monkeypatch):
    made, make = [], solver.correction_for
    monkeypatch.setattr(solver, "correction_for", lambda *x: made.append(x) or make(*x))
    pardist.run(laminate([12, 12]))
    assert len(made) == 1


def test_it_resumes_within_any_solve():
    data = porous([12, 10], angles=FEW_ANGLES, output={"probes": {"edge": [0.01, 0.99]}})
    whole = pardist.run(data, output="whole.h5")
    pieces = [pardist.run(pardist.load_case(data, {"run.wall_time": 1e-6}), resume=True)]
    while pieces[-1].status == "interrupted":
        pieces.append(pardist.run(pardist.load_case(data, {"run.wall_time": 1e-6}), resume=True))
    assert 3 < len(pieces) < 20
    for name in ("conductivity_tensor", "fourier_tensor"):
        np.testing.assert_allclose(pieces[-1].attrs[name], whole.attrs[name], rtol=1e-6)
    np.testing.assert_allclose(pieces[-1].probes.edge, whole.probes.edge, atol=1e-6)
    np.testing.assert_allclose(whole.probes.edge - 300, [0.49, -0.49], atol=0.05)


def test_the_summary_a_sweep_and_converge_name_its_elements():
    assert "k_yx, k_yy" in command(write_case(laminate([16, 16]))).stdout
    command("sweep", "case.yaml", "regions.0.material.conductivity=1,10", check=True)
    with open("case-sweep/sweep.csv") as file:
        even, layered = csv.DictReader(file)
    assert float(even["k_xx"]) == pytest.approx(1, rel=1e-3) and float(layered["fourier_k_xy"]) < -1
    outcome = pardist.converge("case.yaml", 0.01)
    assert outcome.is_met and list(outcome.quantities) == ["k_xx", "k_xy", "k_yx", "k_yy"]
    for quantity, exact in zip(outcome.quantities.values(), laminate_tensor().flat, strict=True):
        assert abs(quantity.value - exact) <= quantity.error


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"source": 1}, "source: would spoil the tensor"),
        ({"boundaries.y": wall(1)}, "boundaries.y.0: passes heat"),
        ({"domain.holes.0.wall": wall(1)}, "wall: passes heat"),
        ({"boundaries": {"x": "adiabatic", "y": "adiabatic"}}, "needs periodic sides"),
        ({"run.properties": "local"}, "no tensor"),
        ({"run.method": "march"}, "must be krylov"),
        ({"material": kn(None, 1), "domain.holes": []}, "speeds the heat up without end"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_has_no_tensor_is_refused(changes, words):
    with pytest.raises(pardist.InputError, match=words):
        pardist.run(pardist.load_case(porous([6, 6]), changes))
