"""Whether the drives have a way to send heat through the solid. All ranks make every call."""

from dataclasses import replace

import numpy as np

from pardist._operators.body import Body, Drive
from pardist._solvers.labelling import label_parts, wraps

_SAME = 1e-12  # of a temperature
_UNJOINED = (
    "nothing joins the sides that drive the heat, so none flows between them. Check the holes, "
    "and any picture's `inside` and `threshold`"
)


def on_joins(body: Body, drive: Drive, reference: float) -> list[str]:
    """Warn if the holes cut every way between the walls or periodic sides that drive the heat."""
    if not (body.geometry.holes and _is_pulled(body, drive, reference)):
        return []
    along_any = replace(drive, gradient=body.geometry.gradients.sum(axis=0))
    return [] if _is_pulled_within_a_part(body, along_any, reference) else [_UNJOINED]


def is_driven(body: Body, drive: Drive, reference: float) -> bool:
    """Tell whether any heat flows in the steady state."""
    if body.subdomain.everyone.any(drive.power.any() or drive.injected.any()):
        return True
    if body.geometry.holes:
        return _is_pulled_within_a_part(body, drive, reference)
    return _is_pulled(body, drive, reference)


def _is_pulled(body: Body, drive: Drive, reference: float) -> bool:
    """Tell whether a gradient acts or sinks differ, even if a hole covers one of them."""
    values = [wall.value for wall in body.geometry.walls if wall.law.is_sink]
    constants = {value.constant() for value in values if value and value.is_constant}
    if len(constants) > 1 or drive.gradient.any():
        return True
    return _sinks_differ(body, drive, reference, 1, np.zeros(body.cells.size, int))


def _is_pulled_within_a_part(body: Body, drive: Drive, reference: float) -> bool:
    if _sinks_differ(body, drive, reference, *label_parts(body)):
        return True
    return any(wraps(body, axis) for axis in np.flatnonzero(drive.gradient).tolist())


def _sinks_differ(body: Body, drive: Drive, reference: float, parts: int, part: np.ndarray) -> bool:
    """Tell whether any of some parts, given by cell, has sinks of different temperatures."""
    faces, space = body.faces, body.subdomain.space
    is_sink = (
        body.geometry.walls.is_sink[faces.kind] & (faces.cell < body.cells.size) & (faces.area > 0)
    )
    rises = drive.emission[is_sink] / faces.absorbed[is_sink]
    lowest, highest = np.full(parts, np.inf), np.full(parts, -np.inf)
    np.minimum.at(lowest, part[faces.cell[is_sink]], rises)
    np.maximum.at(highest, part[faces.cell[is_sink]], rises)
    spans = np.max(space.allgather(highest), axis=0) - np.min(space.allgather(lowest), axis=0)
    return bool((spans > _SAME * abs(reference)).any())
