"""A run says what would spoil its answer, once, and keeps that in its result."""

import errno
import fcntl

import pytest
import xarray
from helpers import FEW_ANGLES, case, hot_wall, kn, shared, solve, wall, write_case

import pardist
from pardist._cli.main import main
from pardist._plan.plan import make_plan
from pardist._running.advice import advise

STEPPED = {"x_min": wall(304), "x_max": wall(4)}


def said(*arguments, **sections):
    return " ".join(solve(*arguments, **sections).attrs["warnings"])


def test_an_undershoot_is_named_with_its_place():
    words = said([20], kn(1e-3), STEPPED, 6, initial=4, output={"interval": 0.6})
    assert "falls to -1.39" in words and "x = 0.175 m" in words and "no less than 4 K" in words


def test_an_overshoot_is_named_unless_something_heats():
    more = dict(initial=1, output={"interval": 0.6})
    assert "allow no more than 1 K" in said([20], kn(1e-3), wall(0), 6, **more)
    assert not said([20], kn(1e-3), wall(0), 6, source="0.01 * exp(-t)", **more)


def test_second_sound_may_overshoot():
    more = dict(initial="cos(pi * x)^2", output={"interval": 0.1})
    assert not said(
        [50], kn(None, 1e-3), {"x_min": wall(1), "x_max": "adiabatic"}, 4, **more
    ).count("allow")


@pytest.mark.parametrize(
    ("sink", "source", "is_large"), [(300, 900, True), (300, 9, False), (0, 900, False)]
)
def test_a_rise_that_is_large_for_a_linear_model(sink, source, is_large):
    assert ("model is linear" in said([10], kn(0.1), wall(sink), source=source)) == is_large


def test_a_contact_that_the_grid_resizes():
    sides = hot_wall(2, "adiabatic") | {"x_min": ["adiabatic", wall(1, where="y < 0.2")]}
    assert "125% of its true area" in said([4, 4], kn(0.01), sides, angles=FEW_ANGLES)


def test_warnings_outlast_a_resume_but_its_status_does_not():
    data = case([20], kn(1e-3), STEPPED, 60, initial=4, output={"times": [3]})
    first = pardist.run(pardist.load_case(data, {"run.max_steps": 200})).attrs["warnings"]
    assert first[-1].startswith("interrupted")
    assert pardist.run(data, resume=True).attrs["warnings"][:2] == first[:-1]
    with xarray.open_dataset("result.h5", engine="h5netcdf") as opened:
        assert first[0] in opened.attrs["warnings"]


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, 524])
def test_without_file_locks_it_runs_and_warns_once(number, monkeypatch, capsys, tmp_path):
    def unsupported(*_):
        raise OSError(number, "no locks here")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    (tmp_path / ".case.h5.lock").touch()  # as a killed job leaves it
    write_case(case([10], kn(1), hot_wall(1)))
    for arguments in (["case.yaml"], ["sweep", "case.yaml", "domain.cells=10,12"]):
        assert main(arguments) == 0
        assert capsys.readouterr().err.count("no file locks") == 1
    assert not (tmp_path / ".case.h5.lock").exists()


def rays_in(data):
    return [text for text in advise(make_plan(pardist.load_case(data), 1)) if "ripple" in text]


def test_rays_are_warned_of_only_where_they_can_fly():
    dot = {"name": "dot", "box": {"x": [0.49, 0.51], "y": [0.49, 0.51]}, "material": kn(5)}
    far = {"name": "far", "box": {"y": [0.8, 1]}, "material": kn(5)}
    source, angles = {"within": "dot", "power": 1}, {"polar": 8, "azimuthal": 8}
    data = case([100, 100], kn(5), wall(0), regions=[dot, far], source=source, angles=angles)
    (warning,) = rays_in(data)
    assert "in base" in warning


def test_a_transistor_of_small_regions_has_no_rays():
    assert not rays_in(shared("benchmarks/nanosheets.yaml"))
