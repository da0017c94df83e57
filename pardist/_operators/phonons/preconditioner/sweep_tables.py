"""The losses and the speeds that a sweep inverts."""

from typing import NamedTuple

import numpy as np

from pardist._compiler.arrays import rounded
from pardist._operators.phonons.coefficients import CENTRE
from pardist._operators.phonons.equations import PhononEquations
from pardist._operators.phonons.gas import PhononGas
from pardist._operators.phonons.mesh import Mesh
from pardist._operators.phonons.preconditioner.upwind import Swept
from pardist._operators.records import Stepping

_FLOOR = 1e-18  # vectors in single precision have a length of about one
_LEAST_LOSS = 1e-9  # of the rate of crossing the box, so that nothing is divided by zero


class SweepTables(NamedTuple):
    """The arguments of these names of `_kernels.transport.transport_pass`."""

    table: np.ndarray
    classes: np.ndarray
    per_width: np.ndarray
    floor: float


def sweep_tables(
    equations: PhononEquations, stepping: Stepping, swept: Swept, precision: type
) -> SweepTables:
    gas, spacings, cells = equations.gas, equations.spacings, swept.like
    row_steps, cell_steps = spacings.half_steps(stepping)
    wanted = np.column_stack([spacings.records.medium, row_steps[CENTRE]])
    wanted = np.vstack([wanted, [0, cell_steps[0]]])  # so that an empty block has a class too
    distinct, class_of_record = np.unique(wanted, axis=0, return_inverse=True)
    parts = [
        _of_class(gas, int(medium), face_step, cell_steps[int(medium)], stepping.shift, swept)
        for medium, face_step in distinct
    ]
    starts = np.cumsum([0, *map(len, parts)])
    record = spacings.of_visit[gas.mesh.cell_visits[cells]]  # (row, axis)
    bundles = np.diff(starts)[class_of_record[record[:, 0]]]
    classes = np.column_stack([starts[class_of_record[record]], bundles])
    shares = np.dstack([gas.mesh.shares[cells], _between_facets(gas.mesh)[cells]])
    openings = shares / gas.mesh.volumes[cells, None, None]
    return SweepTables(
        table=rounded(np.concatenate(parts), precision),
        classes=np.ascontiguousarray(classes, np.int32),
        per_width=rounded(openings / spacings.records.widths[CENTRE, record, None], precision),
        floor=_FLOOR if precision == np.float32 else 0.0,
    )


def _between_facets(mesh: Mesh) -> np.ndarray:
    """Return by (cell, axis) the share of a face by which a part is wider than its faces show.

    That is so in a wedge between two facets, as where three grains meet.
    """
    rows = mesh.facet_rows[0]
    facets = mesh.facets[: len(rows)][rows < mesh.size]
    rows = rows[rows < mesh.size]
    widths = mesh.cell_widths(rows)
    seen = np.abs(facets.normal) * facets.area * widths / widths.prod(axis=0)
    sums = np.transpose([np.bincount(rows, along, mesh.size) for along in seen])
    return np.maximum(sums - np.abs(np.diff(mesh.shares)[..., 0]), 0) / 2


def _of_class(
    gas: PhononGas, number: int, face_step: float, cell_step: float, shift: float, swept: Swept
) -> np.ndarray:
    """Return the lines of the table for one medium and its half steps."""
    medium, directions = gas.media[number], gas.ordinates.directions[number]
    bands, axes = medium.bands, len(swept.flies)
    # The cell's relax scales it all, and the face's scales the flight once more.
    scale = 2 * cell_step / (1 + cell_step * bands.rate)
    kept = (1 - shift * face_step) / (1 + face_step * bands.rate)
    flight = (scale * kept)[:, None] * bands.velocity[:, :axes]
    speed = flight[directions.band] * directions.cosines
    least = _LEAST_LOSS * (medium.top_speeds(axes) / gas.mesh.geometry.size).min()
    loss = (scale * (bands.rate + shift + least))[directions.band] + speed @ swept.leaks
    return gas.ordinates.values(np.column_stack([loss, np.where(swept.flies, speed, 0)]))
