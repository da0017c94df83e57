"""Shapes that a periodic side cuts, and that do not go on at the opposite side."""

import contextlib
from collections.abc import Iterator

import numpy as np

from pardist._case.formula import AXES, Node, evaluate
from pardist._case.schema import origin_of
from pardist._errors import Key
from pardist._grid.geometry import Geometry

_SAMPLES = {1: 1, 2: 1001, 3: 64}  # along each axis of a side
_BESIDE = 1e-6  # of the size: how far from the side a shape is looked at
_RAGGED = 0.02  # of a side: a picture's edges match only to a pixel or so


def on_seams(geometry: Geometry) -> Iterator[str]:
    """Warn of each hole or region that is cut off at a periodic side."""
    case = geometry.case
    keys: list[Key] = [("domain", "holes", n) for n in range(len(geometry.holes))]
    keys += [("regions", n) for n in range(len(case.regions))]
    sections = [*case.domain.holes, *case.regions]
    shapes = geometry.holes + [region.inside for region in geometry.zones.regions]
    fillings = [getattr(section, "material", None) for section in sections]
    for key, section, shape, filling in zip(keys, sections, shapes, fillings, strict=True):
        if key[0] == "regions" and int(key[1]) + 1 not in geometry.zones.region:
            continue  # it only names a part
        # A hole, or a region of the same material, may be the rest of it.
        alike = [s for s, other in zip(shapes, fillings, strict=True) if other in (None, filling)]
        for axis in np.flatnonzero(geometry.periodic & (section.repeat is None)).tolist():
            if _is_cut_off(geometry, axis, shape, alike):
                remedy = "Add 'repeat: true' to have it go on there"
                if section.image:
                    remedy = "Use a picture that tiles, or mirrors for sides"
                yield origin_of(case).remark(
                    key,
                    f"is cut by a periodic side of {AXES[axis]}, and does not go on at the "
                    f"opposite side. {remedy}; or add 'repeat: false' if that is meant",
                )
                break


def _is_cut_off(geometry: Geometry, axis: int, shape: Node, alike: list[Node]) -> bool:
    count, across = _SAMPLES[geometry.dimensions], geometry.dimensions - 1
    on_side = (np.indices((count,) * across).reshape(across, count**across) + 0.5) / count

    def holds(tree: Node, share: float) -> np.ndarray:
        """Sample a plane, at some share of the way along the axis."""
        places = np.insert(on_side, axis, share, axis=0) * geometry.size[:, None]
        values = evaluate(tree, dict(zip(AXES, places, strict=False)))
        return np.broadcast_to(values, count**across) != 0

    is_ragged = any(leaf.is_ragged for leaf in shape.leaves)
    is_lost = np.zeros(count**across, bool)
    with contextlib.suppress(Exception):  # an array, or a function, may not hold beyond the box
        for side, outwards in ((0, -1), (1, 1)):
            beside = outwards * _BESIDE
            is_cut = holds(shape, side - beside) & holds(shape, side + beside)
            if not is_ragged:  # a half space has no rest to go on with: the side is its edge
                is_cut &= ~holds(shape, side + outwards - beside)
            for other in alike if is_cut.any() else ():
                is_cut &= ~holds(other, 1 - side + beside)
            is_lost |= is_cut
    return bool(is_lost.mean() > (_RAGGED if is_ragged else 2 / _SAMPLES[2]))
