"""Bands that are faster along some axes than along others."""

import numpy as np
import pytest
from helpers import FEW_ANGLES, MIRROR, UNLIKE_BANDS, case, final, gradient, hot_wall, solve, wall

import pardist

SPEEDS = np.array([2.0, 0.3, 1.1])
LIFETIMES = {"tau_resistive": 0.8, "tau_normal": 0.15}


def twins(cells, end_time, specularity, graded):
    """A gray problem on a box that is stretched by its speeds, and the isotropic one."""
    for speeds in (SPEEDS, np.ones(3)):
        x, y, z = (f"({axis} / {speed})" for axis, speed in zip("xyz", speeds, strict=True))
        distance = f"hypot({x} - 0.46, {y} - 0.53{f', {z} - 0.4' * (len(cells) > 2)})"
        sides = {
            "x_min": wall(f"1 + {y}"),
            "x_max": [MIRROR, {"type": "heat_flux", "flux": speeds[0], "where": f"{y} > 0.5"}],
            "y_min": "adiabatic",
            "y_max": MIRROR | {"specularity": 0.5},
        }
        yield case(
            cells,
            LIFETIMES | {"group_velocity": speeds.tolist()},
            sides | ({"z": "periodic"} if len(cells) > 2 else {}),
            end_time,
            size=speeds[: len(cells)].tolist(),
            holes=[{"where": f"{distance} < 0.27", "specularity": specularity}],
            grid={"refine": {"y": 0, "width": 0.02 * speeds[1]}} if graded else {},
            source=f"{x} * {y}",
            initial=1,
            angles=FEW_ANGLES,
            run={"tolerance": 1e-12},
        )


@pytest.mark.parametrize("end_time", [0.7, None])
@pytest.mark.parametrize(
    ("cells", "specularity", "graded"),
    [
        ([12, 10], 0, False),
        ([12, 10], 1, True),
        pytest.param([7, 8, 6], 0.6, False, marks=pytest.mark.slow),
    ],
)
def test_an_anisotropic_problem_is_the_isotropic_one_on_a_stretched_box(
    cells, specularity, graded, end_time
):
    stretched, plain = (final(pardist.run(c)) for c in twins(cells, end_time, specularity, graded))
    np.testing.assert_allclose(stretched[0], plain[0], rtol=0, atol=1e-9)
    np.testing.assert_allclose(stretched[1] / SPEEDS, plain[1], rtol=0, atol=1e-9)


@pytest.mark.parametrize("model", ["callaway", "fourier"])
@pytest.mark.parametrize("axes", ["xyz", "zxy", "yzx"])
def test_axes_turn_the_crystal(axes, model):
    material = LIFETIMES | {"group_velocity": SPEEDS.tolist(), "axes": list(axes)}
    sides = {"x": "periodic", "y": gradient(-1)}
    result = solve([3, 4], material, sides, angles=FEW_ANGLES, run={"model": model})
    expected = SPEEDS[["xyz".index(axis) for axis in axes]] ** 2 * 0.8 / 3
    np.testing.assert_allclose(result.attrs["bulk_conductivities"], expected)
    assert result.effective_conductivity == pytest.approx(expected[1], rel=1e-3)
    assert pardist.run(result.case).effective_conductivity == result.effective_conductivity


def ellipsoids(seed):
    random = np.random.default_rng(seed)
    stretched = ("group_velocity", "phase_velocity")
    return {
        "bands": [
            band
            | {key: (band[key] * random.uniform(0.2, 1, 3)).tolist() for key in stretched}
            | {"drift_drag": random.uniform(0, 1, 3).tolist()}
            for band in UNLIKE_BANDS["bands"]
        ]
    }


@pytest.mark.parametrize("seed", range(3))
def test_unlike_ellipsoids_conserve_energy_at_mirrors_and_interfaces(seed):
    result = solve(
        [12, 10],
        ellipsoids(seed),
        "adiabatic",
        5,
        holes=[{"where": "hypot(x - 0.4, y - 0.55) < 0.25", "specularity": 1}],
        regions={"where": "x + 0.3 * y > 0.8", "material": ellipsoids(seed + 10)},
        initial="x",
        source="y",
        angles=FEW_ANGLES,
    )
    np.testing.assert_allclose(result.energy.stored, result.energy.sources, rtol=0, atol=1e-12)
    assert np.nanmax(np.abs(final(result)[0])) < 3


@pytest.mark.parametrize("axis", [0, 1])
def test_a_conductance_between_anisotropic_slabs_adds_in_series(axis):
    materials, along, length = [ellipsoids(0), ellipsoids(1)], "xy"[axis], 2000
    conductivities = [
        solve([2], m, "periodic", 0.01).attrs["bulk_conductivities"][axis] for m in materials
    ]
    result = solve(
        [20, 2][:: 1 - 2 * axis],
        materials[0],
        {along: gradient(-1), "yx"[axis]: "periodic"},
        size=[length] * 2,
        grid={"refine": [{along: place, "width": 0.02} for place in (0, length / 2)]},
        regions={"name": "b", "where": f"{along} > {length / 2}", "material": materials[1]},
        interfaces={"between": ["base", "b"], "conductance": 0.002},
        angles=FEW_ANGLES,
    )
    resistance = sum(length / 2 / k for k in conductivities) + 2 / 0.002
    assert result.effective_conductivity == pytest.approx(length / resistance, rel=5e-3)


@pytest.mark.parametrize(
    ("material", "message"),
    [
        ({"group_velocity": [1, 2]}, "group_velocity: takes one value or three"),
        ({"group_velocity": [1, -2, 1]}, "group_velocity: must be at least 0"),
        ({"group_velocity": [1, 0, 1]}, "group_velocity: must be greater than 0"),
        ({"axes": ["x", "x", "y"]}, "axes: must name each"),
        ({"thickness": 1}, "thickness: applies only with material.file or material.name"),
        ({"name": "silicon", "tau_normal": 1}, "conflicts with name"),
    ],
)
def test_faults_are_named(material, message):
    with pytest.raises(pardist.InputError, match=message):
        solve([4], material, hot_wall(1))
