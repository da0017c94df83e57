"""Sources and fluxes from files, within regions, at given powers and in lists."""

import math
from pathlib import Path

import numpy as np
import pytest
from helpers import FEW_ANGLES, case, final, kn, slow, solid, wall
from scipy.special import erf

import pardist

SOLID, OXIDE = solid(1, 1), solid(0.01, 1)
DISC = {"cylinder": {"centre": [0.43, 0.52], "radius": 0.27}}
BLOCK = {"box": {"x": [0.23, 0.71], "y": [0.37, 0.64]}}
WIDTH = 0.07


def spot(*places):
    return np.exp(-sum((x - 0.45) ** 2 for x in places) / WIDTH**2)


def spot_between(low, high):
    return WIDTH * math.sqrt(math.pi) / 2 * (erf((high - 0.45) / WIDTH) - erf((low - 0.45) / WIDTH))


def nodes(*along):
    return [x.ravel() for x in np.meshgrid(*along, indexing="ij")]


def table(*columns, header=None, name="map.csv", delimiter=","):
    header = header or delimiter.join([*"xyz"[: len(columns) - 1], "heat"])
    np.savetxt(name, np.column_stack(columns), delimiter=delimiter, header=header, comments="")
    return name


def heated(cells, source, **more):
    return case(cells, SOLID, wall(0), source=source, **more)


def power_of(data):
    """By the flow through the walls, which is no part of the sources' own accounts."""
    with pardist.run(data) as result:
        flow = -float(result.walls.heat_flow.sum())
        assert result.attrs["source_power"] == pytest.approx(flow, rel=1e-6)
        return flow


def refusal_of(data):
    with pytest.raises(pardist.InputError) as error:
        pardist.run(data)
    return str(error.value)


@pytest.mark.parametrize("cells", [[3], [50], [2, 3], [17, 11], [3, 2, 4], [9, 11, 7]], ids=str)
def test_a_map_keeps_its_integral_on_any_grid(cells):
    places = nodes(*[np.linspace(0.1, 0.8, 29)] * len(cells))
    data = heated(cells, {"file": table(*places, spot(*places))})
    assert power_of(data) == pytest.approx(spot_between(0, 1) ** len(cells), rel=1e-5)


def test_a_coarse_table_is_linear_between_its_points():
    x, y = nodes([0, 1], [0, 0.4, 1])
    mapped, _ = final(pardist.run(heated([12, 9], {"file": table(x, y, x * (1 + 2 * y))})))
    written, _ = final(pardist.run(heated([12, 9], "x * (1 + 2 * y)")))
    np.testing.assert_allclose(mapped, written, atol=1e-5 * written.max())


@pytest.mark.parametrize("region", [{}, {"material": OXIDE}], ids=["named", "material"])
def test_a_table_of_the_centres_of_cells_reaches_the_edge_of_its_region(region):
    x, y = nodes(0.23 + 0.048 * np.arange(0.5, 10), 0.37 + 0.045 * np.arange(0.5, 6))
    data = heated([7, 9], {"file": table(x, y, 1 + 0 * x)}, regions=[BLOCK | region])
    assert power_of(data) == pytest.approx(0.48 * 0.27, rel=1e-6)


def test_scattered_points_deliver_the_integral_of_what_they_sample():
    places = np.random.default_rng(1).uniform(0.15, 0.75, (2, 40_000))
    data = heated([11, 8], {"file": table(*places, spot(*places))})
    assert power_of(data) == pytest.approx(spot_between(0, 1) ** 2, rel=1e-3)


def test_gaps_between_scattered_points_are_warned_of():
    x, y = np.random.default_rng(2).uniform(0, 1, (2, 3000))
    is_kept = abs(y - 0.5) > 0.25
    source = {"file": table(x[is_kept], y[is_kept], 1 + x[is_kept])}
    (warning,) = pardist.run(heated([6, 6], source)).attrs["warnings"]
    assert "gaps between its points" in warning


@pytest.mark.parametrize("cells", [[5, 4], [13, 16], *slow([61, 47])], ids=str)
@pytest.mark.parametrize("region", [{}, {"material": OXIDE}], ids=["named", "material"])
def test_a_map_that_crosses_an_edge_heats_only_what_lies_within(cells, region):
    places = nodes(*[np.linspace(0, 1, 201)] * 2)
    edge = {"name": "left", "where": "x + y < 0.96", **region}
    source = {"file": table(*places, spot(*places)), "within": "left"}
    result = pardist.run(heated(cells, source, regions=[edge]))
    exact = spot_between(0, 1) * spot_between(-1, 0.45 + 0.06 / math.sqrt(2))
    base, left = result.regions.power.values[:, 0]
    assert left == pytest.approx(exact, rel=1e-3)
    assert base == 0


@pytest.mark.parametrize("within", [{}, {"within": "disc"}], ids=["free", "confined"])
@pytest.mark.parametrize("surface", ["smooth", "staircase"])
def test_a_map_does_not_leak_into_an_insulator(within, surface):
    x, y = nodes(*[np.linspace(0, 1, 301)] * 2)
    source = {"file": table(x, y, np.hypot(x - 0.43, y - 0.52) < 0.26), "power": 3, **within}
    disc = {"name": "disc", "material": solid(100, 1), "surface": surface, **DISC}
    result = pardist.run(heated([14, 13], source, regions=[disc]))
    leak = result.regions.power.sel(region="base").item()
    assert result.attrs["source_power"] == pytest.approx(3, rel=1e-12)
    assert (leak < 1e-4) == bool(within or surface == "smooth")


@pytest.mark.parametrize("seed", range(4))
def test_a_power_is_delivered_wherever_its_region_falls(seed):
    random = np.random.default_rng(seed)
    centre = random.uniform(0.35, 0.65, 2).tolist()
    regions = [
        {"name": "film", "where": f"y > {random.uniform(0.3, 0.6)}", "material": kn(0.3)},
        {"name": "spot", "cylinder": {"centre": centre, "radius": random.uniform(0.02, 0.25)}},
    ]
    holes = [{"cylinder": {"centre": [centre[0] + 0.2, 0.5], "radius": 0.12}}]
    source = [{"within": "spot", "power": 2}, {"within": "film", "value": "1 + x", "power": 0.5}]
    data = heated([9, 11], source, regions=regions, holes=holes, angles=FEW_ANGLES)
    assert power_of(data) == pytest.approx(2.5, rel=1e-6)


def test_an_even_power_in_a_layer_gives_its_exact_temperature():
    regions = [{"name": "layer", "box": {"x": [0, 0.333]}}]
    sides = {"x_min": "adiabatic", "x_max": wall(0)}
    data = case([40], SOLID, sides, source={"within": "layer", "power": 2}, regions=regions)
    assert final(pardist.run(data))[0].max() == pytest.approx(2 * (1 - 0.333 / 2), rel=1e-3)


def test_a_sharp_formula_within_a_named_part_keeps_its_integral():
    regions = [{"name": "part", "box": {"x": [0.31, 1]}}]
    data = heated([5, 3], {"value": "exp(-x / 0.02)", "within": "part"}, regions=regions)
    assert power_of(data) == pytest.approx(0.02 * math.exp(-0.31 / 0.02), rel=5e-3)


def test_naming_a_part_of_a_heated_region_changes_nothing():
    film = {"name": "film", "material": OXIDE, **BLOCK}
    source = {"within": "film", "power": 1}
    plain, named = (
        final(pardist.run(heated([8, 8], source, regions=regions)))[0]
        for regions in ([film], [film, DISC])
    )
    np.testing.assert_array_equal(plain, named)


def test_the_terms_of_a_list_add_up():
    x, y = nodes([0, 1], [0, 1])
    terms = ["x * y", {"file": table(x, y, 1 + x), "factor": 2}, {"power": 3}]
    listed, _ = final(pardist.run(heated([6, 5], terms)))
    whole, _ = final(pardist.run(heated([6, 5], "x * y + 2 * (1 + x) + 3")))
    np.testing.assert_allclose(listed, whole, rtol=1e-5)


@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_a_factor_switches_a_map(method):
    x = np.linspace(0.2, 0.7, 30)
    source = {"file": table(x, spot(x)), "power": 4, "factor": "t < 0.0123"}
    output = {"times": [0.01]}
    data = case(
        [10], kn(0.2), "adiabatic", 0.05, source=source, run={"method": method}, output=output
    )
    result = pardist.run(data)
    assert result.energy.stored[-1] == pytest.approx(4 * 0.0123, rel=1e-5)
    np.testing.assert_allclose(result.regions.power[0], [4, 4, 0], atol=1e-9)


@pytest.mark.parametrize("material", [SOLID, kn(0.3)], ids=["fourier", "phonons"])
def test_a_flux_takes_the_same_keys(material):
    x = np.linspace(0, 1, 201)
    gate = {"name": "gate", "box": {"x": [0.13, 0.48]}}
    fluxes = [{"file": table(x, spot(x)), "within": "gate"}, {"power": 0.25}, "0.5"]
    top = ["adiabatic", {"name": "top", "type": "heat_flux", "flux": fluxes, "where": "x < 0.77"}]
    sides = {"x": "adiabatic", "y_min": wall(0), "y_max": top}
    result = pardist.run(case([7, 4], material, sides, regions=[gate], angles=FEW_ANGLES))
    out = -result.walls.heat_flow.sel(wall="y_min").item()
    assert out == pytest.approx(spot_between(0.13, 0.48) + 0.25 + 0.5 * 0.77, rel=2e-4)


def test_the_wall_of_a_hole_takes_a_power():
    heater = DISC | {"wall": {"type": "heat_flux", "flux": {"power": 3}}}
    result = pardist.run(case([12, 12], SOLID, wall(0), holes=[heater]))
    assert result.walls.heat_flow.drop_sel(wall="holes.0").sum() == pytest.approx(-3, rel=1e-7)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("x (nm),T (K),q (W/cm^3),note\n0,300,1,source\n100,310,3,drain\n", {}),
        ("Joule heat\n% X [nm]  Q [W/cm^3]\n100 3\n0 1\n", {}),
        ("x;T;q\nnm;K;W/cm3\n0;300;1,0\n100;310;3,0\n", {"column": "q"}),
        (
            "x\ty\tq\n10\t5\t1\n110\t5\t3\n",
            {"unit": "nm", "value_unit": "W/cm^3", "shift": "-10 nm"},
        ),
        ("x/um,q in MW/m^3\n" + "".join(f"{n / 2e4},{1 + n / 1e3}\n" for n in range(2001)), {}),
        (
            "x (um);q (MW/m^3)\n"
            + "".join(f"{n}e-4;{1 + n / 500}\n".replace(".", ",") for n in range(1001)),
            {},
        ),
    ],
    ids=["plain", "titled", "row of units", "keys", "long", "long with commas"],
)
def test_tables_as_programs_write_them(text, keys):
    Path("map.txt").write_text(text)
    data = heated([4], {"file": "map.txt", **keys}, size=["100 nm"])
    assert power_of(data) == pytest.approx(2e6 * 1e-7, rel=1e-6)


@pytest.mark.parametrize("form", ["x last", "x first", "meshgrid", "points"])
def test_arrays_in_each_of_their_forms(form):
    x, y = np.linspace(0, 1, 7), np.linspace(0, 1, 4)
    across, up = np.meshgrid(x, y)
    heat = across * (1 + up)
    arrays = {
        "x last": (x, y, heat),
        "x first": (x, y, heat.T),
        "meshgrid": (across, up, heat),
        "points": (across.ravel(), up.ravel(), heat.ravel()),
    }
    np.savez("map.npz", **dict(zip(("x", "y", "heat"), arrays[form], strict=True)))
    mapped, _ = final(pardist.run(heated([6, 5], {"file": "map.npz"})))
    np.testing.assert_allclose(mapped, final(pardist.run(heated([6, 5], "x * (1 + y)")))[0], 1e-4)


def test_arrays_whose_order_cannot_be_told_are_warned_of():
    x = np.linspace(0, 1, 4)
    np.savez("map.npz", x=x, y=x, heat=np.outer(1 + 0 * x, x))
    (warning,) = pardist.run(heated([4, 4], {"file": "map.npz"})).attrs["warnings"]
    assert "read with x last" in warning


@pytest.mark.parametrize("kind", ["point", "cell"])
@pytest.mark.parametrize(
    ("element", "corners", "volume"),
    [
        ("triangle", [[0, 0], [1, 0], [0, 1]], 1 / 2),
        ("quad", [[0, 0], [1, 0], [1, 1], [0, 1]], 1),
        ("tetra", [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]], 1 / 6),
        ("wedge", [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [0, 1, 1]], 1 / 2),
        ("hexahedron", [[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))], 1),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mesh_heats_its_elements_and_not_the_gap_between_them(kind, element, corners, volume):
    import meshio

    corners, axes = 0.25 * np.array(corners), len(corners[0])
    points = np.vstack([corners, corners + 0.75])
    elements = [(element, np.arange(len(points)).reshape(2, -1))]
    means = [np.mean(1 + half[:, 0]) for half in np.split(points, 2)]
    data = (
        {"point_data": {"Q": 1 + points[:, 0]}}
        if kind == "point"
        else {"cell_data": {"Q": [means]}}
    )
    meshio.Mesh(np.pad(points, ((0, 0), (0, 3 - axes))), elements, **data).write("map.vtu")
    regions = [
        {"name": "gap", "box": {"x": [0.25, 0.75]}},
        {"name": "far", "box": {"x": [0.75, 1]}},
    ]
    result = pardist.run(heated([4] * axes, {"file": "map.vtu"}, regions=regions))
    exact = volume * 0.25**axes * np.array([means[0], 0, means[1]])
    np.testing.assert_allclose(result.regions.power[:, 0], exact, rtol=2e-3)
    assert result.attrs["source_power"] == pytest.approx(exact.sum(), rel=1e-9)


def test_a_result_reruns_without_its_map():
    places = nodes(*[np.linspace(0, 500, 41)] * 2)
    source = {"file": table(*places, 1 + np.sin(places[0] * places[1])), "unit": "2 mm", "power": 1}
    first = pardist.run(heated([6, 5], source), output="first.h5")
    Path("map.csv").unlink()
    np.testing.assert_array_equal(final(pardist.run(first.case))[0], final(first)[0])


def test_a_changed_map_is_noticed_on_resuming():
    data = case(
        [6], kn(0.2), wall(0), 1, source={"file": table([0, 1], [1, 2])}, run={"max_steps": 2}
    )
    assert pardist.run(data).status == "interrupted"
    assert pardist.run(data, resume=True).status == "interrupted"
    table([0, 1], [1, 3])
    with pytest.raises(pardist.InputError, match=r"source\.file: has changed"):
        pardist.run(data, resume=True)


def test_converge_refines_under_a_map():
    x = np.linspace(0, 1, 401)
    source = {"file": table(x, np.sin(np.pi * x)), "within": "all"}
    outcome = pardist.converge(
        heated([5], source, regions=[{"name": "all", "where": "x < 2"}]), 0.003
    )
    exact = {"all/mean_temperature": 2 / np.pi**3, "thermal_resistance": 1 / (2 * np.pi)}
    assert outcome.is_met
    for name, value in exact.items():
        quantity = outcome.quantities[name]
        assert abs(quantity.value - value) < quantity.error < 0.003 * value


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("x,q\n0,1\n100,2\n", {}, "states no unit for x, which runs from 0 to 100"),
        ("x (nm),q\n60,1\n100,2\n", {"within": "left"}, "misses 'left'. It spans x from 6e-08"),
        ("x (um),q\n60,1\n100,2\n", {"power": 1}, "misses the solid"),
        ("x (nm),q\n0,1\n100,2\n", {"unit": "um"}, "source.unit: is not that which"),
        ("x (nm),q (W/m^2)\n0,1\n100,2\n", {}, "converts to W/m^3"),
        (
            "x (nm),q,T\n0,1,2\n100,2,3\n",
            {},
            "source.column: is needed, as map.csv has several: q, T",
        ),
        ("x (nm),joule\n0,1\n100,2\n", {"column": "joul"}, "did you mean 'joule'?"),
        ("x (nm),y (nm),q\n0,0,1\n100,1,2\n", {}, "varies along y, but the domain is 1D"),
        ("x (nm),q\n0,1\n50,oops\n", {}, "map.csv:3: column 2 (q): 'oops' is not a number"),
        ("x (nm),q\n0,1\n50\n", {}, "has 1 values where 2 are expected"),
        ("x (nm),q\n0,1\n50,inf\n", {}, "values that are not finite"),
        ("x (nm),q\n0,0\n50,0\n", {}, "holds no heat"),
        ("x (nm),q\n0,1\n100,-1\n", {"power": 1}, "source.power: cannot scale"),
        ("0,1\n50,2\n", {}, "has no header that names x, y or z"),
        ("x (nm),q\n0,1\n100,2\n", {"within": "lft"}, "did you mean 'left'?"),
        ("", {"file": "none.vtu"}, "cannot read none.vtu"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_bad_map_is_refused_by_its_cause(text, keys, words):
    Path("map.csv").write_text(text)
    left = {"name": "left", "box": {"x": [0, "50 nm"]}}
    assert words in refusal_of(heated([4], {"file": "map.csv"} | keys, size=[1e-7], regions=[left]))


@pytest.mark.parametrize("name", ["map.vtu", "map.msh", "map.npz"])
def test_a_damaged_file_is_refused(name):
    Path(name).write_text("not what it seems\n")
    assert "it is damaged" in refusal_of(heated([4], {"file": name}))


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ({"within": "base"}, "source.power: is missing"),
        ({"value": "t"}, "put that part into `factor`"),
        ({"power": 1, "factor": "t < 1"}, "source.factor: depends on t"),
        (["x", {"power": 1, "unit": "nm"}], "source.1.unit: applies only to a file"),
        ({"power": "3 K"}, "converts to W/m^2"),
        ({"power": 1, "within": "hidden"}, "'hidden' holds no cell"),
    ],
)
def test_bad_keys_are_refused(source, words):
    regions = [{"name": "hidden", "where": "x < 0.3"}, {"where": "x < 0.5", "material": OXIDE}]
    assert words in refusal_of(heated([4], source, regions=regions))


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        ("x (nm),q\n0,1\n100,2\n", {}, "states no unit for its values"),
        ("x (nm),q\n0,1\n50,nan\n100,2\n", {"power": 1}, "lacks 33.3% of its values"),
        ("x (nm),q\n50,1\n150,1\n", {"power": 1}, "has only 50.0% of its heat in the solid"),
        (
            "x (nm),q\n30,1\n40,1\n70,1\n80,1\n",
            {"power": 1, "within": "left"},
            "only 40.0% of its heat in 'left'",
        ),
        ("x (pm),q\n0,1\n100,2\n", {"power": 1}, "heats one point"),
        ("x (nm),q\n0,1\n100,2\n", {"power": "15 uW"}, "is taken for each square metre"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_doubtful_map_is_warned_of(text, keys, words):
    Path("map.csv").write_text(text)
    left = {"name": "left", "box": {"x": [0, "50 nm"]}}
    data = heated([4], {"file": "map.csv"} | keys, size=["100 nm"], regions=[left])
    (warning,) = pardist.run(data).attrs["warnings"]
    assert words in warning
