"""Grains: where they lie, how they conduct, and what is refused."""

from pathlib import Path

import numpy as np
import pytest
from helpers import (
    FEW_ANGLES,
    case,
    command,
    final,
    gradient,
    hot_wall,
    kn,
    shared,
    slow,
    solid,
    solve,
    write_case,
)
from PIL import Image

import pardist

POINTS = [[0.12, 0.2], [0.55, 0.1], [0.83, 0.47], [0.35, 0.58], [0.7, 0.85], [0.08, 0.82]]


def poly(cells, material, grains, resistance=None, sides=None, shape=None, **more):
    sides = sides or {"x": gradient(-1), **dict.fromkeys("yz"[: len(cells) - 1], "periodic")}
    law = {"between": ["poly", "poly"], "resistance": resistance}
    regions = [{"name": "poly", "grains": grains, **(shape or {})}]
    return case(cells, material, sides, regions=regions, interfaces=[law], **more)


def nearest(x, y):
    """The number of the nearest of POINTS, across periodic sides."""
    steps = np.stack([x, y], axis=-1)[..., None, :] - POINTS
    return np.linalg.norm(steps - steps.round(), axis=-1).argmin(axis=-1)


@pytest.mark.parametrize("row", [2, *slow(0, 1)])
def test_voronoi_columns_against_monte_carlo_walks(row):
    line = shared("reference/grains.csv").read_text().splitlines()[1 + row]
    knudsen, law, *expected, _ = line.split(",")
    for axes, share in zip(("xy", "yx"), expected, strict=True):
        sides = dict(zip(axes, (gradient(-1), "periodic"), strict=True))
        resistance = None if law == "mismatch" else law
        result = pardist.run(poly([48, 48], kn(knudsen), {"points": POINTS}, resistance, sides))
        assert result.effective_conductivity * 3 / float(knudsen) == pytest.approx(
            float(share), 0.02
        )
        assert result.attrs["steps"] < 100


@pytest.mark.parametrize(
    "material", [solid(1, 1), kn(3e-3) | {"heat_capacity": 1e3}], ids=["fourier", "phonons"]
)
@pytest.mark.parametrize(("axes", "align"), [(2, True), (2, False), (3, False)])
def test_square_grains_add_their_resistances(axes, align, material):
    points = (np.indices((2,) * axes).reshape(axes, -1).T / 2 + 0.13).tolist()
    data = poly(
        [10] * axes, material, {"points": points}, 0.4, grid={"align": align}, angles=FEW_ANGLES
    )
    assert 1 / pardist.run(data).effective_conductivity == pytest.approx(1 + 2 * 0.4, rel=0.02)


def test_a_result_holds_each_cells_grain_and_draws_them():
    result = pardist.run(write_case(poly([20, 20], solid(1, 1), {"points": POINTS}, 0.1)))
    np.testing.assert_array_equal(
        result.grid.grain[0], nearest(*np.meshgrid(result.grid.x, result.grid.y))
    )
    lines = [each for each in result.plot().axes[0].collections if hasattr(each, "get_segments")]
    assert max(len(each.get_segments()) for each in lines) > 1000
    assert command("check", "case.yaml", "--plot", "layout.png").returncode == 0


def test_a_count_of_grains_lies_within_its_region_and_follows_its_seed():
    def grains(seed):
        half = {"where": "x > 0.5"}
        data = poly([40, 40], solid(1, 1), {"count": 7, "seed": seed}, 0.1, hot_wall(2), half)
        return pardist.run(data).grid.grain.values[0]

    first = grains(1)
    assert (first[:, :20] == -1).all() and set(first[:, 20:].flat) == set(range(7))
    assert (grains(1) == first).all() and (grains(2) != first).any()


@pytest.mark.parametrize(("base", "own"), [(kn(1), solid(1, 1)), (solid(9, 1), kn(0.1))], ids=str)
def test_grains_that_fill_the_box_hide_a_base_of_the_other_law(base, own):
    data = poly([10, 10], own, {"count": 2}, 1, hot_wall(2), {"material": own}, angles=FEW_ANGLES)
    hidden = pardist.run(data | {"material": base}, output="hidden.h5")
    np.testing.assert_allclose(final(hidden)[0], final(pardist.run(data))[0], atol=1e-6)


def test_points_in_the_plane_make_columns():
    flat, deep = (
        pardist.run(poly(cells, solid(1, 1), {"points": POINTS}, 0.2)).effective_conductivity
        for cells in ([24, 24], [24, 24, 2])
    )
    assert deep == pytest.approx(flat, rel=0.01)


@pytest.mark.parametrize("pixels", [40, 300])
def test_a_map_of_colours_conducts_as_its_grains_do(pixels):
    places = (np.arange(pixels) + 0.5) / pixels
    palette = np.random.default_rng(0).integers(0, 256, (len(POINTS), 3), np.uint8)
    Image.fromarray(palette[nearest(*np.meshgrid(places, places[::-1]))]).save("map.png")
    true = pardist.run(poly([32, 32], solid(1, 1), {"points": POINTS}, 0.2), output="true.h5")
    result = pardist.run(poly([32, 32], solid(1, 1), {"image": "map.png"}, 0.2))
    assert result.effective_conductivity == pytest.approx(true.effective_conductivity, rel=0.02)
    assert len(np.unique(result.grid.grain)) == len(POINTS)
    Path("map.png").unlink()
    np.testing.assert_allclose(
        final(pardist.run(result.case, output="again.h5"))[0], final(result)[0]
    )


def test_patches_of_one_colour_that_do_not_touch_are_two_grains():
    Image.fromarray(np.array([[0, 0, 9, 9, 0, 0]] * 2, np.uint8)).save("stripes.png")
    result = pardist.run(
        poly([12, 4], solid(1, 1), {"image": "stripes.png"}, 0.5, hot_wall(2, "adiabatic"))
    )
    assert len(np.unique(result.grid.grain)) == 3
    assert result.effective_conductivity == pytest.approx(1 / 2)


def test_grains_that_the_grid_cannot_show_are_warned_of():
    result = solve([20, 20], solid(1, 1), hot_wall(2), regions=[{"grains": {"count": 200}}])
    assert any("cells across" in text for text in result.attrs["warnings"])


@pytest.mark.parametrize(
    ("cells", "grains", "words"),
    [
        ([4], {"count": 3}, "2D or 3D"),
        ([4, 4], {}, "give a count, points or an image"),
        ([4, 4], {"count": 3, "points": POINTS}, "conflicts"),
        ([4, 4], {"points": POINTS, "seed": 1}, "only to a count"),
        ([4, 4], {"points": [[0, 0, 0]]}, "2 coordinates"),
        ([4, 4], {"points": [[0.5, 0.5], [0.5, 0.5]]}, "lies on another point"),
        ([4, 4], {"points": [[500, 0.5], [0.5, 0.2]]}, "check their units"),
        ([4, 4], {"count": 10**6}, "count"),
        ([4, 4], {"image": "none.png"}, "cannot read"),
        ([4, 4], {"image": "map.jpg"}, "no PNG or TIFF"),
    ],
)
def test_grains_that_cannot_be_are_refused(cells, grains, words):
    Image.new("RGB", (4, 4)).save("map.jpg")
    with pytest.raises(pardist.InputError, match=words):
        pardist.run(poly(cells, solid(1, 1), grains))
