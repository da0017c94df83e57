"""What pictures and notebooks show."""

from pathlib import Path

import numpy as np
import pytest
from devices import device
from helpers import FEW_ANGLES, MIRROR, case, gradient, kn, solid, solve, wall, write_case

import pardist
from pardist._case.examples import example_path
from pardist._cli.main import main


def test_a_wire_shows_the_flux_along_it_and_no_vortices():
    sides = {"x": gradient(-1), "y": "adiabatic", "z": "adiabatic"}
    (ax,) = solve([1, 6, 6], kn(0.3), sides, angles=FEW_ANGLES).plot("fields").axes
    assert ax.child_axes[0].get_ylabel() == "$q_x$" and not ax.patches


def test_a_small_hot_spot_is_zoomed_in_on_and_regions_have_their_names():
    sides = {"x": MIRROR, "y_min": {"type": "heat_flux", "flux": "x < 0.002"}, "y_max": wall(0)}
    regions = [{"name": "cap", "where": "y < 0.004", "material": {"conductivity": 0.01}}]
    grid = {"refine": [{"x": [0, 0.002], "y": [0, 0.004], "width": 0.001}]}
    result = solve([4, 4], {"conductivity": 1}, sides, regions=regions, grid=grid)
    (ax,) = result.plot("fields").axes
    assert ax.get_xlim()[1] < 0.05 and "part of the box" in ax.get_title()
    assert {text.get_text(): text.get_position()[1] < 0.004 for text in ax.texts} == {
        "cap": True,
        "base": False,
    }
    assert result.plot("fields", zoom=["x=0:1"]).axes[0].get_ylim() == (0, 1)


def test_a_phase_is_one_line_that_ends_where_the_wave_does():
    sides, run = (
        {"x_min": wall(0, amplitude=1), "x_max": wall(0)},
        {"mode": "harmonic", "frequency": 300},
    )
    phase = solve([400], {"conductivity": 1}, sides, run=run).plot("fields").axes[1].lines[0]
    x, y = phase.get_data()
    assert np.isnan(y[x > 0.35]).all()
    np.testing.assert_allclose(y[x < 0.25], -np.degrees(x[x < 0.25] * np.sqrt(300 * np.pi)), atol=1)


@pytest.mark.parametrize("data", [case([5], kn(1), wall(1)), device(1), device(9)])
def test_check_draws_the_layout_without_solving(data):
    assert main(["check", write_case(data), "--plot"]) == 0
    assert Path("case-layout.png").exists() and not Path("case.h5").exists()


def test_a_notebook_shows_summaries():
    result = solve(
        [4], kn(1), {"x_min": wall(1), "x_max": wall(0)}, output={"probes": {"<b>": 0.5}}
    )
    assert "effective conductivity" in result._repr_html_() and "&lt;b&gt;" in result._repr_html_()
    assert "kn_resistive: 1.0" in result.case._repr_html_()
    assert result.plot()._repr_png_().startswith(b"\x89PNG")
    path = example_path("tdtr")
    assert (
        "correlation of k, G"
        in pardist.fit(path, path.with_suffix(".csv"), ["k", "G"])._repr_html_()
    )
    with pytest.raises(pardist.InputError, match="did you mean 'fields'"):
        result.plot("field")


LAYERED = case(
    [6, 5, 4],
    solid(1, 1),
    wall(0),
    source="x",
    regions=[{"name": "cap", "box": {"z": [0.75, 1]}, "material": solid(2, 1)}],
)


def test_slices_lie_where_they_are_put_and_share_a_colour_bar_and_a_legend():
    figure = pardist.run(LAYERED).plot("fields", slices=["z=0.9", "z=0.1", "y=0.35"])
    assert [ax.get_title() for ax in figure.axes[:3]] == [
        "$z$ = 0.1 m",
        "$z$ = 0.9 m",
        "$y$ = 0.35 m",
    ]
    assert sum(len(ax.child_axes) for ax in figure.axes) == 1
    assert [text.get_text() for text in figure.axes[-1].get_legend().texts] == ["base", "cap"]
    assert not any(ax.texts or ax.patches for ax in figure.axes)  # no labels and no arrows
    low, high = (ax.collections[0].get_array() for ax in figure.axes[:2])
    assert low.max() > high.max()


@pytest.mark.parametrize(
    ("data", "entry", "words"),
    [
        (LAYERED, "z=2", "lies outside the picture"),
        (LAYERED, "w=0", "not of the form"),
        (case([4, 4], solid(1, 1), wall(0)), "x=0.5", "only a picture of three dimensions"),
    ],
    ids=["outside", "no axis", "flat"],
)
def test_a_bad_slice_is_refused(data, entry, words, capsys):
    assert main(["check", write_case(data), "--plot", "--slice", entry]) == 2
    assert words in capsys.readouterr().err
    with pytest.raises(pardist.InputError, match=words):
        pardist.run(data).plot(slices=[entry])


def test_check_says_where_it_cuts_and_finds_the_plane_that_shows_most(capsys):
    dot = {"sphere": {"centre": [0.25, 0.3, 0.375], "radius": 0.1}}
    data = LAYERED | {"regions": [*LAYERED["regions"], dot]}
    assert main(["check", write_case(data), "--plot", "--slice", "z=0.4"]) == 0
    assert "cut at x = 0.25 m, y = 0.3 m, z = 0.4 m" in capsys.readouterr().out
