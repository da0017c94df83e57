"""A heat map from the point data or the cell data of a mesh, which meshio reads."""

import contextlib
import io
import string
from pathlib import Path
from typing import Any

import numpy as np

from pardist._grid.maps.columns import Column, Contents, chosen, name_and_unit
from pardist._grid.solids.files import ShapeFault

# The corners of the simplices that fill each kind of element.
_SIMPLICES = {
    "line": [[0, 1]],
    "triangle": [[0, 1, 2]],
    "quad": [[0, 1, 2], [0, 2, 3]],
    "pixel": [[0, 1, 3], [0, 3, 2]],
    "tetra": [[0, 1, 2, 3]],
    "pyramid": [[0, 1, 2, 4], [0, 2, 3, 4]],
    "wedge": [[0, 1, 2, 3], [1, 2, 3, 4], [2, 3, 4, 5]],
    "hexahedron": [
        [0, 1, 2, 6],
        [0, 2, 3, 6],
        [0, 3, 7, 6],
        [0, 7, 4, 6],
        [0, 4, 5, 6],
        [0, 5, 1, 6],
    ],
}
_LABELS = "gmsh:", "medit:", "vtk"  # the data that only number the parts of a mesh


def is_mesh(path: Path) -> bool:
    import meshio

    return path.suffix.lower() in meshio.extension_to_filetypes


def read_mesh(path: Path, column: str | None) -> Contents:
    mesh = _opened(path)
    at_points = {name: x for name, x in mesh.point_data.items() if _is_scalar(name, x)}
    in_cells = {name: x for name, x in mesh.cell_data.items() if _is_scalar(name, x[0])}
    name = chosen(at_points | in_cells, column, str(path))
    _, unit = name_and_unit(name)
    coordinates = {axis: Column(x.astype(float), "") for axis, x in enumerate(mesh.points.T)}
    dimensions = max((block.dim for block in mesh.cells), default=0)
    if dimensions == 0 and name in at_points:
        return Contents(coordinates, Column(np.ravel(at_points[name]).astype(float), unit))
    every_simplex, every_value = [], []
    for n, block in enumerate(mesh.cells):
        if block.dim < dimensions:  # it only marks a boundary
            continue
        corners = _SIMPLICES.get(block.type.rstrip(string.digits))
        if corners is None:
            message = f"{path} has elements of type {block.type}; use {', '.join(_SIMPLICES)}"
            raise ShapeFault(("file",), message)
        simplices = block.data[:, corners]  # (element, simplex, corner)
        if name in in_cells:
            values = np.broadcast_to(np.reshape(in_cells[name][n], (-1, 1, 1)), simplices.shape)
        else:
            values = np.ravel(at_points[name])[simplices]
        every_simplex.append(simplices.reshape(-1, dimensions + 1))
        every_value.append(values.reshape(-1, dimensions + 1))
    values = np.concatenate(every_value, dtype=float)
    return Contents(coordinates, Column(values, unit), np.concatenate(every_simplex))


def _opened(path: Path) -> Any:
    import meshio

    # It prints why it cannot read a file, and then exits.
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        try:
            return meshio.read(path)
        except SystemExit:
            raise ValueError("no reader takes it") from None


def _is_scalar(name: str, data: np.ndarray) -> bool:
    return np.size(data) == len(data) and not name.startswith(_LABELS)
