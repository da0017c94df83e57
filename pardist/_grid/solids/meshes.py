"""The inside of an STL file's triangles, which trimesh reads."""

import functools
import io
from pathlib import Path
from typing import Any

import numpy as np

from pardist._grid.solids.files import ShapeFault, contents_of, packed, reading, unpacked
from pardist._grid.solids.surface import Surface

MAX_TRIANGLES = 2_000_000
_SAME_CORNER = 1e-7  # of the mesh's size: about the last digit that an STL file holds
_HEADER, _TRIANGLE_BYTES = 84, 50  # of a binary file


class Mesh(Surface):
    """Triangles from a file."""

    def __init__(self, pieces: np.ndarray, text: str, *, is_oriented: bool) -> None:
        super().__init__(pieces, is_oriented=is_oriented)
        self._text = text

    def stored(self) -> dict[str, Any]:
        return {"stl": {"file": self._text}}


def read_mesh(file: str | Path, unit: float, shift: list[float]) -> Mesh:
    """Read a path, or the text that stands for the mesh in a stored case."""
    source = file if isinstance(file, str) else contents_of(file)
    return _made(
        source, "the stored mesh" if isinstance(file, str) else file.name, unit, tuple(shift)
    )


@functools.lru_cache(4)
def _made(source: str | bytes, name: str, unit: float, shift: tuple[float, ...]) -> Mesh:
    with reading(name, "STL file"):
        if isinstance(source, str):
            stream, text = io.BytesIO(unpacked(source)), source
            corners, triangles = np.load(stream), np.load(stream)
        else:
            corners, triangles = _welded(_triangles_in(source, name))
            stream = io.BytesIO()
            np.save(stream, corners)
            np.save(stream, triangles)
            text = packed(stream.getvalue())
        is_oriented = _require_closed(corners, triangles, name)
        pieces = (corners * unit + shift)[triangles].transpose(1, 2, 0)
    return Mesh(np.ascontiguousarray(pieces), text, is_oriented=is_oriented)


def _triangles_in(contents: bytes, name: str) -> np.ndarray:
    """Return the (triangle, corner, axis) places in a file."""
    count = int.from_bytes(contents[_HEADER - 4 : _HEADER], "little")
    if len(contents) != _HEADER + _TRIANGLE_BYTES * count:
        count = contents.lower().count(b"endfacet")
    if count > MAX_TRIANGLES:
        message = f"{name} has {count} triangles, over the limit of {MAX_TRIANGLES}; coarsen it"
        raise ShapeFault(("file",), message)
    if not count:
        raise ShapeFault(("file",), f"{name} holds no triangles: it is damaged, or is no STL file")
    import trimesh

    mesh: Any = trimesh.load(io.BytesIO(contents), "stl", force="mesh", process=False)
    triangles = np.array(mesh.triangles)
    if len(triangles) != count or not np.isfinite(triangles).all():
        raise ValueError("some triangles are lost")
    return triangles


def _welded(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct corners, and the three of each triangle that has not collapsed."""
    flat = places.reshape(-1, 3)
    rounded = ((flat - flat.min(axis=0)) / (_SAME_CORNER * np.ptp(flat, axis=0).max())).round()
    _, in_plane = np.unique(rounded[:, 0] + 1j * rounded[:, 1], return_inverse=True)
    _, first, corner = np.unique(
        in_plane + 1j * rounded[:, 2], return_index=True, return_inverse=True
    )
    triangles = corner.reshape(-1, 3).astype(np.int32)
    return flat[first], triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]


def _require_closed(corners: np.ndarray, triangles: np.ndarray, name: str) -> bool:
    """Refuse a mesh that has a rim, and tell whether all its triangles run the same way round."""
    starts, ends = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    keys = np.minimum(starts, ends).astype(np.int64) * len(corners) + np.maximum(starts, ends)
    _, first, side, uses = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    if len(rim := first[uses % 2 == 1]):
        place, low, high = (
            ", ".join(f"{x:.4g}" for x in point)
            for point in (corners[starts[rim[0]]], corners.min(axis=0), corners.max(axis=0))
        )
        raise ShapeFault(
            ("file",),
            f"{name} is not watertight, and so has no inside: its {len(triangles)} triangles, from "
            f"({low}) to ({high}), leave {len(rim)} open edges, as at ({place}). Close the mesh",
        )
    return not np.bincount(side, np.where(starts < ends, 1, -1)).any()
