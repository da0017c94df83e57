"""How the cells and the directions of a case are shared among the ranks."""

import math
from dataclasses import replace

import numpy as np

from pardist._case.schema import refusal
from pardist._grid.workload import Workload
from pardist._operators.phonons.rows import chunk_visits, row_bytes
from pardist._parallel.cost import Load, Machine, layouts
from pardist._parallel.layout import Layout
from pardist._parallel.petsc import has_petsc
from pardist._physics.quadrature import quadrature
from pardist._plan.discretisation import Discretisation


def survey_work(problem: Discretisation) -> Workload:
    """Find where on the grid the work of a step lies."""
    machine = Machine()
    totals = {n: each.total for n, each in problem.choice.directions.items()}
    costs = [
        machine.per_cell + machine.per_update * totals.get(n, 1) for n in range(len(problem.media))
    ]
    return Workload(problem.geometry, costs)


def most_angle_groups(problem: Discretisation) -> int:
    """Count the ordinates in an octant. Choosing fewer than the default only leaves ranks idle."""
    most = max((int(each.counts.sum()) for each in problem.directions), default=0)
    default = len(quadrature(problem.case.angles, problem.geometry.dimensions))
    return max(most, default) if problem.choice.rules or not most else most


def choose_layout(problem: Discretisation, workload: Workload, ranks: int) -> Layout:
    """Return the fastest layout that the case allows, by the cost model."""
    wish, cells = problem.case.parallel, problem.geometry.cells
    directions = most_angle_groups(problem)
    if wish.moment_solver == "petsc" and not has_petsc():
        reason = "needs petsc4py, which is not installed; add the [petsc] extra, or remove the key"
        raise refusal(problem.case, ("parallel", "moment_solver"), reason)
    if wish.blocks is not None and len(wish.blocks) != len(cells):
        raise refusal(problem.case, ("parallel", "blocks"), f"needs {len(cells)} value(s)")
    possible = list(layouts(ranks, cells, directions))
    wanted = [
        layout
        for layout in possible
        if wish.blocks in (None, list(layout.blocks))
        and wish.angle_groups in (None, layout.angle_groups)
        and (wish.decomposition != "space" or layout.angle_groups == 1)
        and (wish.decomposition != "angle" or layout.angle_groups == ranks)
    ]
    if not wanted:
        raise refusal(
            problem.case,
            ("parallel",),
            f"{ranks} rank(s) cannot share {' x '.join(map(str, cells))} cells and "
            f"{directions} direction(s) per octant{' in the way asked' if possible else ''}: "
            "blocks times angle groups must equal the ranks, and each rank needs a cell and "
            f"a direction. Use {'decomposition: auto alone' if possible else 'fewer ranks'}",
        )
    if len(wanted) == 1:
        return wanted[0]
    return min(wanted, key=lambda layout: _seconds(problem, workload, layout))


def _seconds(problem: Discretisation, workload: Workload, layout: Layout) -> float:
    work = workload.work(workload.edges(layout.blocks)).max()
    load = replace(largest_load(problem, workload, layout), cells=round(work))
    return problem.method.seconds(load, layout)


def largest_load(problem: Discretisation, workload: Workload, layout: Layout) -> Load:
    """Return the work and the messages of the largest block in `layout`."""
    geometry = problem.geometry
    shape = [int(np.diff(edges).max()) for edges in workload.edges(layout.blocks)]
    cells, groups = math.prod(shape), layout.angle_groups
    seams = [  # along each axis, the most that one block has
        2 if periodic and parts > 1 else min(parts - 1, 2)
        for parts, periodic in zip(layout.blocks, geometry.periodic, strict=True)
    ]
    row_size = row_bytes(problem.directions, groups)
    moments = 1 + geometry.dimensions
    return Load(
        cells=cells,
        row_bytes=row_size,
        outer_faces=sum(2 * cells // n for n in shape),
        halo_rows=sum(2 * count * cells // n for count, n in zip(seams, shape, strict=True)),
        halo_messages=sum(seams) + sum(a * b for n, a in enumerate(seams) for b in seams[:n]),
        # A chunk sums its moments, and some chunks twice what arrives at their walls.
        reductions=2 * math.ceil(cells / chunk_visits(row_size, groups)),
        reduced_bytes=8 * cells * moments * (1 + geometry.dimensions),
        angle_groups=groups,
    )
