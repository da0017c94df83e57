"""The memory that a run will take, and the refusal of one that does not fit."""

import numpy as np

from pardist._case.schema import refusal
from pardist._grid.geometry import Geometry
from pardist._parallel.memory import usable_memory
from pardist._plan.plan import Plan
from pardist._plan.precision import Precision

MAX_CELLS = 2**28  # on a rank: rows are numbered in 32 bits
# These are measured by `scripts/benchmark.py memory`.
_TABLE_BYTES = 150  # per cell and axis, at the peak of set-up
_FOURIER_BYTES = 450  # the same, with the matrix and its multigrid


def memory_per_rank(plan: Plan, precision: Precision) -> int:
    """Return the bytes that the largest block takes, without interpreter and moment solver."""
    load, steps = plan.load(plan.layout), plan.steps
    rows = load.cells + load.outer_faces + load.halo_rows
    counts = np.diff([0, *steps.frame_times]) / steps.size
    arrays = plan.method.held_arrays(precision.more_arrays, may_lap=_may_lap(plan.geometry))
    arrays += plan.stand_in_share * np.dtype(precision.working).itemsize / 8
    if (counts / np.ceil(counts) * steps.size < steps.shortest).any():
        arrays += 1  # for detours
    held = round(arrays * rows) + load.outer_faces
    tables = (_TABLE_BYTES if plan.phonons else 0) + (_FOURIER_BYTES if plan.has_fourier else 0)
    row_bytes = load.row_bytes * np.dtype(plan.float_type).itemsize // 8
    return held * row_bytes + rows * plan.geometry.dimensions * tables


def fits_in_memory(plan: Plan, precision: Precision, ranks_on_node: int) -> bool:
    return memory_per_rank(plan, precision) * ranks_on_node <= usable_memory(ranks_on_node)


def check_memory(plan: Plan, precision: Precision, ranks_on_node: int) -> None:
    """Refuse a run that does not fit on this node."""
    is_numbered = plan.load(plan.layout).cells <= MAX_CELLS
    if not (is_numbered and fits_in_memory(plan, precision, ranks_on_node)):
        needed = memory_per_rank(plan, precision) * ranks_on_node
        raise refusal(
            plan.case,
            ("domain", "cells"),
            f"the run needs {needed / 2**30:.3g} GiB of memory on a node, where it may use "
            f"{usable_memory(ranks_on_node) / 2**30:.3g} GiB, or more than {MAX_CELLS} cells on a "
            "rank; use fewer cells, directions or bands, or more nodes",
        )


def _may_lap(geometry: Geometry) -> bool:
    """Tell whether flights may come round again: along a periodic axis, or between two mirrors."""
    walls = geometry.walls
    has_mirror = np.isin(np.arange(2 * geometry.dimensions), walls.side[walls.specularity > 0])
    return bool((geometry.periodic | has_mirror.reshape(-1, 2).all(axis=1)).any())
