"""Layouts and meshes: what they cover, what is stored of them, and what is refused."""

import shutil
from pathlib import Path

import gdstk
import numpy as np
import pytest
import trimesh
from helpers import case, command, final, hot_wall, shared, solid, write_case

import pardist
from pardist._grid.solids import layouts, meshes

UM = 1e-6


def porous(cells, size, hole, **more):
    return case(cells, solid(1, 1), hot_wall(len(cells)), size=size, holes=[hole], **more)


def covered(cells, size, hole):
    return pardist.run(porous(cells, size, hole)).attrs["porosity"] * np.prod(size)


def chip(name="chip.gds", rows=2):
    """A turned array of cells, each an L of two boxes that overlap, and a path. In micrometres."""
    library = gdstk.Library()
    corner, top = library.new_cell("corner"), library.new_cell("top")
    corner.add(gdstk.rectangle((0, 0), (1, 0.4), 5), gdstk.rectangle((0, 0), (0.4, 1), 5))
    top.add(gdstk.Reference(corner, (2, 0.5), 0.3, columns=2, rows=rows, spacing=(1.5, 1.5)))
    top.add(gdstk.FlexPath([(0.5, 5), (4.5, 5)], 0.5, layer=5, simple_path=True))
    top.add(gdstk.rectangle((0, 0), (1, 1), 7, 2))
    (library.write_oas if name.endswith("oas") else library.write_gds)(name)
    return {"gds": {"file": name, "layer": 5}}


def ball(name="ball.stl", **more):
    trimesh.creation.icosphere(3).export(name)
    return {"stl": {"file": name, "unit": "300 nm", "shift": [0.5 * UM] * 3, **more}}


@pytest.mark.parametrize("name", ["chip.gds", "chip.oas"])
def test_a_layer_is_the_union_of_its_hierarchy_and_paths(name):
    area = covered([41, 40], [6 * UM] * 2, chip(name))
    assert area / UM**2 == pytest.approx(4 * 0.64 + 2, rel=1e-4)


def test_a_mesh_encloses_its_volume():
    volume = trimesh.creation.icosphere(3).volume * (0.3 * UM) ** 3
    assert covered([12] * 3, [UM] * 3, ball()) == pytest.approx(volume, rel=5e-3, abs=0)


@pytest.mark.parametrize("align", [True, False])
@pytest.mark.parametrize(
    ("layer", "area"), [(65, 1.1055), (66, 0.4689), (67, 1.6457), (68, 1.3248)]
)
def test_the_layers_of_an_inverter(layer, area, align):
    file = str(shared("data/layouts/sky130_fd_sc_hd__inv_1.gds"))
    hole = {"gds": {"file": file, "layer": [layer, 20], "shift": ["0.3 um", "0.4 um"]}}
    result = pardist.run(porous([37, 61], [2 * UM, 3.5 * UM], hole, grid={"align": align}))
    assert result.attrs["porosity"] * 7 == pytest.approx(area, rel=1e-3)


@pytest.mark.parametrize("name", ["plate_holes.STL", "two_objects_mixed_case_names.stl"])
def test_the_volumes_of_published_meshes(name):
    file = shared(f"data/layouts/{name}")
    mesh = trimesh.load(file, force="mesh")
    low, high = mesh.bounds
    hole = {"stl": {"file": str(file), "unit": 1, "shift": (0.13 * (high - low) - low).tolist()}}
    volume = covered([40, 40, 9], (1.3 * (high - low)).tolist(), hole)
    assert volume == pytest.approx(mesh.volume, rel=1e-2)


@pytest.mark.parametrize(
    ("cells", "size", "shape"), [([30, 30], [6 * UM] * 2, chip), ([8] * 3, [UM] * 3, ball)]
)
def test_a_result_reruns_and_plots_without_its_file(cells, size, shape):
    hole = shape()
    first = pardist.run(write_case(porous(cells, size, hole)))
    Path(*(section["file"] for section in hole.values())).unlink()
    again = pardist.run(first.case, output="again.h5")
    np.testing.assert_allclose(final(again)[0], final(first)[0], atol=1e-12)
    assert first.plot().axes


def test_a_file_is_found_beside_its_case():
    Path("design").mkdir()
    name = write_case(porous([30, 30], [6 * UM] * 2, chip()), "design/case.yaml")
    shutil.move("chip.gds", "design")
    assert command("check", name, "--plot", "layout.png").returncode == 0


def test_a_changed_layout_does_not_resume():
    data = porous(
        [30, 30], [6 * UM] * 2, chip(), end_time=1e-12, run={"max_steps": 2, "method": "implicit"}
    )
    assert pardist.run(write_case(data)).status == "interrupted"
    chip(rows=1)
    with pytest.raises(pardist.InputError, match="holes"):
        pardist.run("case.yaml", resume=True)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"layer": 9}, "layer 9 of cell 'top' in chip.gds is empty; that cell has 5/0, 7/2"),
        ({"layer": [7, 0]}, "is empty"),
        ({"cell": "tip"}, "no cell 'tip'; it has corner, top"),
        ({"shift": ["1 mm", 0]}, "outside the domain.*x from 0.001"),
        ({"file": "none.gds"}, "cannot read"),
        ({"file": "notes.gds"}, "is no GDSII or OASIS file"),
        ({"file": "half.gds"}, "damaged"),
    ],
)
def test_a_layout_that_does_not_serve_is_refused(change, words):
    section = chip()["gds"] | change
    Path("notes.gds").write_text("not a layout")
    Path("half.gds").write_bytes(Path("chip.gds").read_bytes()[:150])
    with pytest.raises(pardist.InputError, match=words):
        pardist.run(porous([8, 8], [6 * UM] * 2, {"gds": section}))


def test_a_huge_array_is_refused_before_it_is_made():
    with pytest.raises(pardist.InputError, match=f"over the limit of {layouts.MAX_CORNERS}"):
        library = gdstk.Library()
        dot = library.new_cell("dot").add(gdstk.rectangle((0, 0), (1, 1)))
        array = gdstk.Reference(dot, columns=30000, rows=30000, spacing=(2, 2))
        library.new_cell("top").add(array)
        library.write_gds("huge.gds")
        pardist.run(porous([8, 8], [UM] * 2, {"gds": {"file": "huge.gds", "layer": 0}}))


def test_a_mesh_that_does_not_serve_is_refused(monkeypatch):
    def refused(words, **change):
        with pytest.raises(pardist.InputError, match=words):
            pardist.run(porous([4] * 3, [UM] * 3, ball(**change)))

    bowl = trimesh.creation.icosphere(1)
    trimesh.Trimesh(bowl.vertices, bowl.faces[1:]).export("bowl.stl")
    Path("notes.stl").write_text("solid nothing")
    refused("not watertight.*79 triangles.*3 open edges", file="bowl.stl")
    refused("holds no triangles", file="notes.stl")
    refused("unit", unit=None)
    refused("outside the domain", shift=[1, 0, 0])
    monkeypatch.setattr(meshes, "MAX_TRIANGLES", 1000)
    refused("1280 triangles, over the limit", unit="nm")
