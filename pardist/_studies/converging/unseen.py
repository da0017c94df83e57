"""Errors that all the levels of a ladder may share, so that their differences do not show them.

Within a few free paths of a wall or an interface the temperature has a layer of its own, and cells
that are much wider all miss it alike. Likewise an edge may fall to the same face on several grids.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pardist._case.formula import AXES
from pardist._grid.cut_cells import cut_by_holes
from pardist._grid.length_scales import LengthScales
from pardist._grid.misfits import Misfits, skews
from pardist._grid.shared_cells import cut_by_regions
from pardist._grid.solids.solid import is_blocky
from pardist._physics.arithmetic import inverse
from pardist._plan.methods import Marching
from pardist._plan.plan import Plan

_MOST_PLANES = 8  # along an axis: more are the steps of a curved wall
_ASKEW = 0.02  # of the flux at an interface: less leaves a first-order error too small to matter
_GROWTH = 1.4  # of the cells that lead to a wall; each finer level takes its root


class _Layers(NamedTuple):
    """The layers of one medium at its walls across one axis."""

    axis: int
    places: np.ndarray
    width: float  # of the widest cell at those
    paths: np.ndarray  # of the bands
    weights: np.ndarray  # a band's share in the heat, over the length that the temperature spans

    def missed(self, width: float) -> float:
        """Bound the relative error: each of two walls may misplace the bulk by a free path."""
        return 2 * float(self.weights @ (self.paths * np.clip(1 - self.paths / width, 0, 1)))


def missed_layers(plan: Plan) -> float:
    """Bound the relative error from layers that are thinner than the cells."""
    return max((layers.missed(layers.width) for layers in _layers(plan)), default=0.0)


def towards_walls(plan: Plan, allowed: float) -> dict[str, Any]:
    """Return the changes that refine a case at flat walls, until their layers may be let pass.

    With explicit steps there are none, as the narrowest cell sets the step.
    """
    domain, added = plan.case.domain, []
    for layers in () if isinstance(plan.method, Marching) else _layers(plan):
        width, name = layers.width, AXES[layers.axis]
        while layers.missed(width) > allowed:
            width /= 2
        is_flat = len(layers.places) <= _MOST_PLANES and not getattr(domain.faces, name, None)
        if is_flat and width < layers.width:
            added += [{name: place, "width": width} for place in layers.places.tolist()]
    if not added:
        return {}
    given = [entry.model_dump(exclude_none=True) for entry in domain.refine or []]
    growth = {} if given else {"domain.growth": _GROWTH}
    return {"domain.refine": given + added} | growth


def misplaced_edges(plan: Plan) -> tuple[float, bool]:
    """Return the largest share by which a medium's volume is off, and whether errors are
    erratic, as those of a staircase and of a slanted edge in an anisotropic material are."""
    geometry = plan.geometry
    holes = zip(geometry.case.domain.holes, geometry.holes, strict=True)
    is_stepped = any(hole.surface == "staircase" and not is_blocky(shape) for hole, shape in holes)
    if not geometry.regions:
        return 0.0, is_stepped
    cells = np.indices(geometry.cells).reshape(geometry.dimensions, -1)
    shared = cut_by_regions(geometry, cells, cut_by_holes(geometry, cells))
    is_left = shared.parts.medium >= 0
    cells, parts = cells[:, shared.cell[is_left]], shared.parts[is_left]
    misfits = Misfits(geometry, cells, parts)
    taken, true = misfits.volumes.T
    is_cutting = bool(parts.is_shared.any())
    is_cutting &= all(shape.cuts_cells for shape in geometry.zones.shapes)
    is_stepped |= misfits.has_edges and not is_cutting and not all(map(is_blocky, geometry.regions))
    space = geometry.case.angles.space
    bulk = np.array([medium.bulk_conductivities(space) for medium in plan.composite.media])
    is_askew = skews(geometry, cells, parts, bulk[:, : geometry.dimensions]).max() > _ASKEW
    is_stepped |= bool(is_askew)
    return float((np.abs(taken - true) * inverse(true)).max()), is_stepped


def _layers(plan: Plan) -> Iterator[_Layers]:
    geometry, kind, scales = plan.geometry, plan.kind, LengthScales(plan.geometry)
    time = min(kind.duration or math.inf, 1 / (2 * np.pi * max(kind.frequencies, default=1e-300)))
    for number, medium in zip(plan.composite.phonons, plan.phonons, strict=True):
        around, bands = scales.around(number), medium.bands
        for axis in range(geometry.dimensions):
            places, widths = scales.walls(number, axis)
            if not len(places):
                continue
            lengths = around.narrow[axis], *(detail.sizes.min() for detail in around.details)
            length = min(*lengths, geometry.size[axis])
            paths = np.minimum(bands.free_paths()[:, axis], length)
            heat = bands.capacity * bands.velocity[:, axis] * paths
            length = min(length, math.sqrt(heat.sum() / 3 / bands.capacity.sum() * time))
            yield _Layers(
                axis, np.unique(places), float(widths.max()), paths, heat / heat.sum() / length
            )
