"""The outer iteration, which brings properties into step with the temperature.

In each round, every block proposes temperatures from the last linear answer, and is made linear
around them. Each law has its own way to do so. All ranks make every call.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pardist._case.schema import materials_of, origin_of
from pardist._errors import RunError
from pardist._operators.body import Body, Drive
from pardist._operators.law import Proposal
from pardist._operators.operator import Operator
from pardist._operators.records import HalfCells

MOST_ROUNDS = 300
_SLACK = 1e-3  # of a temperature, by which a cell may lie beyond its material's range
_ROUNDS_BEYOND = 8  # in a row, after which a temperature beyond the range is no passing overshoot


class Round(NamedTuple):
    """What the blocks propose."""

    proposals: list[Proposal]
    gap: float  # in kelvin, between the state and the properties that it was solved with


class OuterIteration:
    """The iteration of one steady state, or of one stage of a step.

    Attributes:
        rounds: How often the properties have been set.
    """

    def __init__(self, body: Body, reference: float, *, stores_heat: bool) -> None:
        self._body = body
        self._reference = reference
        self._stores_heat = stores_heat
        self._searches = [
            each.iteration(reference, stores_heat=stores_heat) for each in body.blocks
        ]
        self._rounds_beyond_range = 0
        self.rounds = 0

    def propose(self, operator: Operator, f: np.ndarray, drive: Drive) -> Round:
        """Begin a round from f, which is the answer to an operator's equations."""
        body, measured = self._body, operator.measure(f, drive)
        half_cells = HalfCells(np.empty(0), np.empty(0))
        proposals = []
        for n, member in enumerate(body.members):
            proposal = self._searches[n].propose(
                operator.equations[n],
                f[member.rows],
                member.drive_of(drive),
                measured.by_block[n],
                half_cells,
            )
            half_cells = proposal.half_cells
            proposals.append(proposal)
        gap = max(proposal.gap for proposal in proposals) if self.rounds else np.inf
        return Round(proposals, body.subdomain.everyone.largest(gap))

    def adopt(self, operator: Operator, f: np.ndarray, proposed: Round) -> Operator:
        """Return the operator around the proposed temperatures.

        A steady f may move towards them.
        """
        body, proposals = self._body, proposed.proposals
        operator = replace(operator, equations=tuple(each.linearise() for each in proposals))
        if not self._stores_heat:
            for search, member, proposal in zip(
                self._searches, body.members, proposals, strict=True
            ):
                search.improve_guess(f[member.rows], proposal)
        self.rounds += 1
        if _beyond_range(body, np.concatenate([proposal.kelvin for proposal in proposals])):
            self._rounds_beyond_range += 1
        else:
            self._rounds_beyond_range = 0
        if self._rounds_beyond_range >= _ROUNDS_BEYOND:
            require_range(operator, f, self._reference)
        return operator


def require_range(operator: Operator, f: np.ndarray, reference: float) -> None:
    """Refuse a temperature at which its material is not known, or cannot be followed."""
    body = operator.body
    kelvin = reference + body.rises(f)
    faults = [_beyond_range(body, kelvin)]
    for member, equations in zip(body.members, operator.equations, strict=True):
        faults.append(equations.fault(kelvin[member.cells]))
    for medium, text in filter(None, faults):
        case = body.geometry.case
        _, key, _ = materials_of(case)[medium]
        raise body.subdomain.everyone.shared(RunError(origin_of(case).remark(key, text)))


def _beyond_range(body: Body, kelvin: np.ndarray) -> tuple[int, str] | None:
    """Return the medium whose cells lie farthest beyond its range, and say where."""
    faults, in_solid = [], body.cells.is_shown & ~body.cells.is_in_active_hole
    for number, medium in enumerate(body.media):
        cells = np.flatnonzero((body.cells.medium == number) & in_solid)
        if medium.warming is None or not len(cells):
            continue
        low, high = medium.warming.known
        excess = np.maximum(1 - kelvin[cells] / low, kelvin[cells] / high - 1)
        if excess.max() > _SLACK:
            cell = cells[excess.argmax()]
            text = (
                f"is known from {low:.4g} to {high:.4g} K, but the temperature goes beyond "
                f"that at {body.cells.place(cell)}"
            )
            if kelvin[cell] > high and not body.geometry.kind.stores_heat:
                text += ". If it conducts less when hot, it may run away, with no steady state"
            faults.append((float(excess.max()), number, text))
    of_all_ranks = [fault for some in body.subdomain.everyone.allgather(faults) for fault in some]
    return max(of_all_ranks)[1:] if of_all_ranks else None
