"""What phonons ask of the cells at holes and interfaces. All ranks make every call."""

from collections.abc import Iterator

import numpy as np

from pardist._errors import Key
from pardist._operators.phonons.gas import PhononGas
from pardist._operators.records import BEYOND_ANY_GRID
from pardist._physics.arithmetic import inverse
from pardist._physics.bands import Bands

_DRAG = 0.02  # of the flow: less is let pass
_TRACE = 1e-6  # of a face
_HEAVIER = 0.01  # the excess of heat capacity that is let pass
_SLANT_DRAG = 0.27  # times width^2 / (viscous free path * channel): measured on tilted films
_MANY = 0.05  # of a medium's faces on interfaces
_STEP_SLANT = 0.97  # a face that stands for less of its area is a step
_MANY_STEPS = 0.2  # of a region's faces, from which its edge is a staircase


def on_cut_cells(gas: PhononGas) -> Iterator[tuple[Key, str]]:
    """Warn of what cut cells add to the heat capacity, and of their drag on a viscous flow."""
    mesh, geometry, total = gas.mesh, gas.mesh.geometry, gas.subdomain.space.sum
    if not (geometry.has_smooth_holes or geometry.has_smooth_regions):
        return
    key: Key = ("domain", "holes") if geometry.has_smooth_holes else ("regions",)
    volumes = mesh.open_volumes()
    excess = total(float(volumes @ (1 / mesh.paces))) / (total(float(volumes.sum())) or np.inf) - 1
    if geometry.kind.duration and excess > _HEAVIER:
        text = f"cut so many cells that the heat capacity is {excess:.1%} too high. Refine the grid"
        yield key, text

    cells = mesh.cut_cells
    widths = mesh.cell_widths(cells)
    closing = np.abs(np.diff(mesh.shares[cells])[..., 0].T)  # (axis, cell)
    areas = np.linalg.norm(closing / widths, axis=0) * widths.prod(axis=0)
    is_slanted = (closing > _TRACE).sum(axis=0) > 1
    spans = np.where(closing > _TRACE, widths, 0).max(axis=0, initial=0)
    for n, medium in enumerate(gas.media):
        is_filled = mesh.medium[: mesh.size] == n
        walls = is_filled[cells] & is_slanted
        area = total(float(areas[walls].sum()))
        area_moment = total(float(areas[walls] @ spans[walls] ** 2))
        volume = total(float(volumes[is_filled].sum()))
        if not (area and medium.bands.normal_rate.any()):
            continue
        if text := _on_drag(medium.bands, (area_moment / area) ** 0.5, 2 * volume / area):
            yield key, text


def _on_drag(bands: Bands, cell_width: float, channel: float) -> str:
    """Say by how much the slanted walls of a channel slow a viscous flow, if that matters."""
    flows, lifetime = bands.capacity * bands.speed, inverse(bands.rate)
    viscous_path = np.average(bands.speed * bands.normal_rate * lifetime**2, weights=flows)
    conductivity = bands.conductivity("sphere")
    drifting_share = 1 - flows @ (bands.speed * lifetime) / 3 / conductivity
    gurzhi_length_squared = viscous_path * 3 * conductivity / flows.sum() / 5
    drag = _SLANT_DRAG * drifting_share * cell_width**2 / (channel * viscous_path)
    if drag <= _DRAG or 4 * gurzhi_length_squared <= cell_width**2:
        return ""
    return (
        f"have slanted walls in cells of {cell_width / viscous_path:.2g} "
        f"normal free paths, which slow the flow by roughly {drag / (1 + drag):.0%}. "
        "Refine the grid: the error falls as the square of the cells' width"
    )


def on_staircases(gas: PhononGas) -> Iterator[tuple[Key, str]]:
    """Warn of the first slanted interface that phonons meet as steps."""
    faces, total = gas.borders.crossings, gas.subdomain.space.sum
    later_medium, count = faces.media.max(axis=0), len(gas.composite.media)
    areas = total(np.bincount(later_medium, faces.area, count).astype(float))
    on_steps = np.where(faces.slant < _STEP_SLANT, faces.area, 0)
    stepped = total(np.bincount(later_medium, on_steps, count).astype(float))
    for medium in np.flatnonzero(stepped > _MANY_STEPS * areas)[:1].tolist():
        text = (
            "is slanted or curved, but takes whole cells beside phonons. They scatter back from "
            f"the steps, {BEYOND_ANY_GRID}, so the flow along it may be over 10 % too low"
        )
        yield gas.mesh.geometry.zones.first_shape(medium).key, text


def single_layer(gas: PhononGas, chosen: np.ndarray) -> tuple[int, ...] | None:
    """Find a cell between an interface and another wall, if many are: it can hold no gradient."""
    mesh, space = gas.mesh, gas.subdomain.space
    walls = mesh.walls[mesh.walls.cell < mesh.size]
    is_walled = np.zeros_like(mesh.meets_other)
    is_walled[walls.cell, walls.axis, walls.end] = True
    is_hemmed_in = is_walled.all(axis=2) & mesh.meets_other.any(axis=2)  # (cell, axis)
    is_single = np.any(is_hemmed_in, axis=1) & chosen
    count, faces = space.sum(np.array([is_single.sum(), mesh.meets_other[chosen].sum()]))
    if count <= _MANY * faces:
        return None
    first = min(map(tuple, mesh.indices[:, is_single].T.tolist()), default=None)
    return min(filter(None, space.allgather(first)))
