"""Boxes, cylinders, spheres, polygons and copies: their sizes, their faces and their refusals."""

import numpy as np
import pytest
from helpers import FEW_ANGLES, case, final, gradient, hot_wall, kn, solid, solve

import pardist

SOLID = solid(1, 1)
STAR = [
    [0.5 + r * np.cos(angle), 0.5 + r * np.sin(angle)]
    for r, angle in zip([0.4, 0.2] * 5, np.arange(10) * np.pi / 5 + 0.1, strict=True)
]
SQUARE = {"box": {"x": [0.11, 0.23], "y": [0.07, 0.3]}}
DISC = {"cylinder": {"centre": [0.15, 0.2], "radius": 0.1}}
SIZES = {
    "slab": ([10], {"box": {"x": [0.93, 2]}}, 0.07, 1e-9),
    "box": ([10, 9], SQUARE, 0.12 * 0.23, 1e-9),
    "bar": ([6, 5, 4], {"box": {"y": [0.2, 0.53], "z": [0.1, 0.42]}}, 0.33 * 0.32, 1e-9),
    "disc": ([30, 30], DISC, np.pi * 0.01, 1e-3),
    "ellipse": (
        [20, 20],
        {"cylinder": {"centre": [0.5, 0.5], "radius": [0.4, 0.2]}},
        np.pi * 0.08,
        1e-3,
    ),
    "rod": (
        [8, 12, 12],
        {"cylinder": {"centre": [0.5, 0.45], "radius": 0.3, "axis": "x", "span": [0.1, 0.7]}},
        np.pi * 0.09 * 0.6,
        3e-3,
    ),
    "sphere": ([12] * 3, {"sphere": {"centre": [0.5] * 3, "radius": 0.3}}, np.pi * 0.036, 5e-3),
    "star": ([31, 29], {"polygon": {"points": STAR}}, 0.4 * np.sin(np.pi / 5), 1e-3),
    "prism": (
        [12, 12, 5],
        {"polygon": {"points": [[0.1, 0.1], [0.9, 0.2], [0.3, 0.8]], "z": [0.13, 0.6]}},
        0.27 * 0.47,
        1e-4,
    ),
    "half": ([30, 30], DISC | {"where": "x > 0.15"}, np.pi * 0.005, 0.01),
    "boxes": ([9, 9], SQUARE | {"copies": {"count": [3, 2], "pitch": [0.3, 0.5]}}, 0.1656, 1e-9),
    "backwards": (
        [30, 30],
        {
            "where": "hypot(x - 0.8, y - 0.8) < 0.1",
            "copies": {"count": [2, 3], "pitch": [-0.5, -0.3]},
        },
        np.pi * 0.06,
        1e-3,
    ),
}


@pytest.mark.parametrize("name", SIZES)
def test_a_hole_has_its_true_size(name):
    cells, shape, size, tolerance = SIZES[name]
    result = solve(cells, SOLID, hot_wall(len(cells)), holes=[shape])
    assert result.attrs["porosity"] == pytest.approx(size, rel=tolerance)


@pytest.mark.parametrize("name", ["box", "disc", "ellipse", "sphere", "boxes"])
def test_a_region_has_its_true_size(name):
    """With heat all but staying where it is put, the mean rise tells the region's share."""
    cells, shape, size, tolerance = SIZES[name]
    region = shape | {"material": solid(1e3, 3)}
    result = solve(
        cells,
        solid(1e3, 1),
        "adiabatic",
        1,
        initial=0,
        source=1,
        regions=[region],
        run={"method": "implicit"},
    )
    share = (1 / np.mean(final(result)[0]) - 1) / 2
    assert share == pytest.approx(size, rel=max(tolerance, 2e-3))


@pytest.mark.parametrize("material", [SOLID, kn(0.2)], ids=["fourier", "phonons"])
def test_a_cylinder_is_its_formula(material):
    def conductivity(hole):
        sides = {"x": gradient(-1), "y": "periodic"}
        result = solve(
            [14, 12], material, sides, holes=[hole | {"repeat": True}], angles=FEW_ANGLES
        )
        return result.effective_conductivity

    disc = {"cylinder": {"centre": [0.1, 0.85], "radius": 0.3}}
    formula = {"where": "hypot(x - 0.1, y - 0.85) < 0.3"}
    assert conductivity(disc) == pytest.approx(conductivity(formula), rel=1e-5)


def test_flat_edges_get_faces_unless_told_not_to():
    regions = [SQUARE | {"material": solid(5, 1)}]
    aligned = solve([10, 10], SOLID, hot_wall(2), regions=regions)
    even = solve([10, 10], SOLID, hot_wall(2), regions=regions, grid={"align": False})
    for axis, edges in SQUARE["box"].items():
        assert (
            np.abs(aligned.grid[f"{axis}_faces"].values[:, None] - edges).min(axis=0).max() < 1e-12
        )
        np.testing.assert_allclose(even.grid[f"{axis}_faces"], np.linspace(0, 1, 11), atol=1e-12)


def test_a_result_reruns_its_shapes():
    first = solve([12, 12], SOLID, hot_wall(2), holes=[SIZES["boxes"][1]])
    again = pardist.run(first.case, output="again.h5")
    np.testing.assert_allclose(final(again)[0], final(first)[0], atol=1e-12)


@pytest.mark.parametrize(
    ("cells", "shape", "words"),
    [
        ([4, 4], {"box": {"x": [2, 3]}}, "outside the domain.*x from 2 to 3"),
        ([4, 4], {"box": {"z": [0, 1]}}, "has no z axis"),
        ([4, 4], {"box": {"x": [0.6, 0.4]}}, "lower end first"),
        ([4, 4], {"box": {}}, "needs the two ends"),
        ([4, 4], {"sphere": {"centre": [0, 0, 0], "radius": 1}}, "a disc is a cylinder"),
        ([4], DISC, "2D or 3D"),
        ([4, 4], DISC | SQUARE, "box"),
        ([4, 4], {"polygon": {"points": [[0, 0], [1, 1], [1, 0], [0, 1]]}}, "sides cross"),
        ([4, 4], DISC | {"copies": {"count": [2, 2], "pitch": [0.3, 0]}}, "would coincide"),
        ([4, 4], DISC | {"copies": {"count": [9999] * 2, "pitch": [1, 1]}}, "over the limit"),
        ([4, 4], DISC | {"copies": {"count": [999] * 2, "pitch": [1e-9] * 2}}, "may overlap"),
    ],
)
def test_a_shape_that_does_not_fit_is_refused(cells, shape, words):
    with pytest.raises(pardist.InputError, match=words):
        pardist.run(case(cells, SOLID, hot_wall(len(cells)), holes=[shape]))
