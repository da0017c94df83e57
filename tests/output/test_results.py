"""The result file, as other programs see it."""

import h5py
import numpy as np
import pytest
import xarray
from helpers import assert_same_contents, command, final, write_case
from problems import PROBLEMS, harmonic, implicit, transient

import pardist


@pytest.fixture(params=[("film", None), ("walls", None), ("box", 2), ("device", 2)], ids=str)
def result(request):
    name, ranks = request.param
    if ranks is None:
        return pardist.run(transient(name))
    assert command(write_case(transient(name)), ranks=ranks).returncode == 0
    return pardist.open_result("case.h5")


def test_h5py_xarray_and_vtk_read_the_same_file(result):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOHDF import vtkHDFReader

    temperature, flux = result.fields.temperature.values, result.fields.heat_flux.values
    with h5py.File(result.path) as file:
        assert {"format_version", "pardist_version", "case", "status", "steps"} <= set(file.attrs)
        assert {"time_step", "ordinates", "ranks", "solve_seconds"} <= set(file.attrs)
        assert file["heat_flux"].shape == (*file["temperature"].shape, 3)
        assert file["boundaries/x_min/heat_flux"].shape == file["time"].shape == (4,)
        assert file["probes/a"].shape == file["probes/time"].shape == (file.attrs["steps"] + 1,)
        file.visititems(
            lambda _, item: (
                None
                if isinstance(item, h5py.Group) or _.startswith("VTK")
                else item.attrs["units"] and None
            )
        )

    with xarray.open_dataset(result.path, engine="h5netcdf") as opened:
        assert opened.temperature.dims == ("time", "z", "y", "x")
        np.testing.assert_array_equal(opened.heat_flux, flux)
        np.testing.assert_allclose(opened.x, opened.x_faces.rolling(x_faces=2).mean()[1:])
        np.testing.assert_array_equal(opened.region < 0, np.isnan(temperature[0]))
    with xarray.open_dataset(result.path, engine="h5netcdf", group="probes") as opened:
        np.testing.assert_array_equal(opened.a, result.probes.a)

    reader = vtkHDFReader()
    reader.SetFileName(str(result.path))
    reader.UpdateInformation()
    assert reader.GetNumberOfSteps() == 4
    reader.UpdateTimeStep(0.26)
    cells, grid, bounds = reader.GetOutput().GetCellData(), result.grid, np.empty(6)
    reader.GetOutput().GetCellBounds(1, bounds)
    np.testing.assert_allclose(bounds, [*grid.x_faces[1:3], *grid.y_faces[:2], *grid.z_faces[:2]])
    np.testing.assert_array_equal(
        vtk_to_numpy(cells.GetArray("temperature")), temperature[2].ravel()
    )
    np.testing.assert_array_equal(vtk_to_numpy(cells.GetArray("heat_flux")), flux[2].reshape(-1, 3))


@pytest.mark.parametrize(
    "data",
    [
        transient("porous"),
        PROBLEMS["walls"],
        transient("layers"),
        PROBLEMS["device"],
        implicit("film"),
        harmonic("layers"),
    ],
)
def test_the_stored_case_reruns(data):
    first = pardist.run(data, output="first.h5")
    with open("stored.yaml", "w") as file:
        file.write(first.attrs["case"])
    pardist.run("stored.yaml")
    assert_same_contents("first.h5", "stored.h5")


def test_any_name_of_a_probe_stays_text():
    names = ["time", "a/b", "..", ".", "/temperature", "50%", "é [b]$x^2$"]
    result = pardist.run(
        transient("film") | {"output": {"probes": {n: 0.1 * k for k, n in enumerate(names)}}}
    )
    assert list(result.probes) == ["%74ime", *names[1:]]
    assert not np.isnan(final(result)[0]).any()
    assert len({float(history[-1]) for history in result.probes.values()}) == len(names)
