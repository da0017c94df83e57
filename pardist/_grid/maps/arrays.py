"""A heat map from NumPy's `.npz` file, with an array for each axis and one of values."""

from pathlib import Path

import numpy as np

from pardist._grid.maps.columns import Column, Contents, axis_of, chosen, name_and_unit
from pardist._grid.solids.files import MAX_BYTES, ShapeFault


def read_arrays(path: Path, column: str | None) -> Contents:
    with np.load(path, allow_pickle=False) as file:
        if sum(member.file_size for member in file.zip.infolist()) > 2 * MAX_BYTES:
            raise ShapeFault(("file",), f"{path} unpacks to over {2 * MAX_BYTES >> 20} MiB")
        names = {axis: name for name in file.files if (axis := axis_of(name)) is not None}
        if not names:
            message = f"{path} has no array named x, y or z; it has {', '.join(file.files)}"
            raise ShapeFault(("file",), message)
        names = dict(sorted(names.items()))
        heading = chosen((n for n in file.files if n not in names.values()), column, str(path))
        values = file[heading].astype(float, casting="same_kind")
        along = [file[name].astype(float, casting="same_kind") for name in names.values()]
    doubts: tuple[str, ...] = ()
    if any(coordinates.shape != values.shape for coordinates in along):
        values, doubts = _with_x_first(values, along, path)
        along = list(np.meshgrid(*along, indexing="ij"))
    coordinates = {
        axis: Column(numbers.ravel(), name_and_unit(name)[1])
        for (axis, name), numbers in zip(names.items(), along, strict=True)
    }
    return Contents(coordinates, Column(values.ravel(), name_and_unit(heading)[1]), None, doubts)


def _with_x_first(
    values: np.ndarray, along: list[np.ndarray], path: Path
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Return the values of a grid with x first, and any doubt about the order that they had."""
    shape = tuple(coordinates.size for coordinates in along)
    if values.shape == shape[::-1] == shape and not np.array_equal(values, values.T, True):
        doubt = (
            "is read with x last, as results are, though its shape also fits x first. To be sure, "
            "save coordinates of the same shape as the values"
        )
        return values.T, (doubt,)
    if values.shape == shape[::-1]:
        return values.T, ()
    if values.shape != shape:
        message = f"{path} has values of shape {values.shape}, but its axes need {shape[::-1]}"
        raise ShapeFault(("file",), f"{message} (x last), or one coordinate for each value")
    return values, ()
