"""Probes that read a weighted mean, over the volume or over a side."""

import numpy as np

from pardist._case.boundaries import SIDES
from pardist._case.schema import refusal
from pardist._case.settings import WeightedProbe
from pardist._grid.cut_cells import CutCells, cut_by_holes
from pardist._grid.drives import DriveField
from pardist._grid.geometry import Geometry
from pardist._grid.part_means import Places
from pardist._grid.probes import Terms, towards_wall
from pardist._grid.shared_cells import cut_by_regions
from pardist._parallel.team import Team


def weighted_terms(
    geometry: Geometry, name: str, held: tuple[np.ndarray, CutCells], space: Team, everyone: Team
) -> Terms:
    """Return a weighted probe's terms, on a whole side or this block's cells. All ranks call it."""
    probe, key = geometry.case.output.probes[name], ("output", "probes", name, "weight")
    assert isinstance(probe, WeightedProbe)
    side = None if probe.side is None else SIDES.index(probe.side)
    with everyone.together():
        if side is not None:
            cells = geometry.side_cells(side)
            shared = cut_by_regions(geometry, cells, cut_by_holes(geometry, cells))
            held = cells[:, shared.cell], shared.parts
            space = Team()  # every rank has the whole side
        field = DriveField(Places(geometry, key, *held, side), probe.weight.tree)
    field.settle(space)
    cells, parts = held
    weights = np.where(parts.medium >= 0, field.values * field.sizes, 0)
    net, gross = space.sum(np.array([weights.sum(), np.abs(weights).sum()]))
    if not abs(net) > 1e-6 * gross:
        message = "adds up to nothing over the material, so there is no mean to take"
        raise everyone.shared(refusal(geometry.case, key, message))
    terms = Terms.inside(cells, parts.zone, weights / net)[weights != 0]
    return terms if side is None else towards_wall(geometry, terms, side)
