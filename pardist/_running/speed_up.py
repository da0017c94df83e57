"""What more ranks and PETSc would do for a steady solve, by the cost model."""

from pardist._parallel.cost import Machine
from pardist._parallel.layout import Layout
from pardist._parallel.petsc import petsc_fault
from pardist._plan.methods import Krylov
from pardist._plan.plan import Plan
from pardist._solvers.linear.preconditioner.moment_design import MomentDesign


def speed_up(plan: Plan, machine: Machine, *, is_distributed: bool) -> float:
    """Project the speed-up of an operator call over one rank."""
    design, alone = MomentDesign(plan, plan.precision), Layout((1,) * plan.geometry.dimensions)
    moments = design.coarse.count * design.moments
    one, many = (
        plan.load(layout).call_seconds(
            machine,
            layout,
            moments,
            is_single=plan.precision.is_mixed,
            is_distributed=is_distributed,
        )
        for layout in (alone, plan.layout)
    )
    return one / many


def describe_sharing(plan: Plan) -> dict[str, str]:
    """Say who solves the moment system, and what the ranks are projected to gain."""
    if plan.layout.ranks == 1 or not plan.method.precisions:
        return {}
    design = MomentDesign(plan, plan.precision)
    as_planned, with_petsc = (
        speed_up(plan, Machine(), is_distributed=d) for d in (design.is_distributed, True)
    )
    rows = {"moment solve": "on all ranks, by PETSc" if design.is_distributed else "on one rank"}
    if design.is_distributed and petsc_fault():
        return {"moment solve": f"on one rank, as PETSc cannot be used: {petsc_fault()}"}
    if design.is_worth_sharing and not design.is_distributed:
        rows["moment solve"] += (
            "; PETSc would help, by sharing its time and memory (the [petsc] extra)"
        )
    if isinstance(plan.method, Krylov):
        rows["projected speed-up"] = f"{as_planned:.1f} over one rank"
        if design.is_worth_sharing and not design.is_distributed:
            rows["projected speed-up"] += f", and {with_petsc:.1f} with PETSc"
    return rows
