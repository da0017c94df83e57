"""Picard's iteration for phonons whose properties follow the temperature.

It iterates on the logarithms of the temperatures of all rows, and then of all faces. It is
accelerated as by Anderson, J. ACM 12, 547 (1965); see Walker and Ni, SIAM J. Numer. Anal. 49, 1715
(2011).
"""

import numpy as np

from pardist._operators.law import Iteration, Proposal
from pardist._operators.phonons.bins import Bins, binned
from pardist._operators.phonons.equations import PhononEquations
from pardist._operators.phonons.flows import PhononFlows
from pardist._operators.phonons.gas import PhononGas
from pardist._operators.phonons.linearised_borders import OperatingPoint
from pardist._operators.records import BlockDrive, HalfCells
from pardist._physics.media import warming_places
from pardist._physics.warming import BIN_WIDTH

_DEPTH = 6  # of the rounds that are remembered
_REACH = np.log(1.5)  # the longest step, as a linear problem may overshoot far
_LEAST = 1e-3  # of the reference: no temperature is taken to be lower
_STRAYING = 0.05  # of a bin: cells that have moved less may be only crossing an edge and back
_PATIENCE, _GROWTH = 6, 1.4  # after so many sortings for those, that bound holds, and grows by this


class Picard(Iteration):
    """The rounds of one search. All ranks make every call."""

    def __init__(self, gas: PhononGas, reference: float, *, stores_heat: bool) -> None:
        self._gas = gas
        self._space = gas.subdomain.space
        self._reference = reference
        self._stores_heat = stores_heat
        self._cells = slice(gas.mesh.size)
        self._tried: list[np.ndarray] = []
        self._answers: list[np.ndarray] = []  # to the last of those
        self._bin_of_row = np.empty(0, int)
        self._when_sorted = np.empty(0)  # the cells' logarithms
        self._small_sortings = 0

    def propose(
        self,
        equations: PhononEquations,
        rows: np.ndarray,
        drive: BlockDrive,
        flows: PhononFlows,
        beyond: HalfCells,
    ) -> Proposal:
        answer = self._temperatures(rows, drive, beyond)
        gap = np.inf
        if self._tried:
            last = np.exp(self._tried[-1])
            gap = float(np.abs(answer - last)[self._cells].max(initial=0))
            if not self._stores_heat:
                answer = self._shortened(last, answer)
        chosen = self._mixed(np.log(np.maximum(answer, _LEAST * self._reference)))
        sorts_anew = self._should_sort(chosen[self._cells])
        self._tried = [*self._tried[1 - _DEPTH :], chosen]
        kelvin = np.exp(chosen)

        def linearise() -> PhononEquations:
            return equations.around(self._point(kelvin, drive, beyond, sorts_anew=sorts_anew))

        return Proposal(kelvin[self._cells], gap, beyond, linearise)

    def _temperatures(self, rows: np.ndarray, drive: BlockDrive, beyond: HalfCells) -> np.ndarray:
        """Return those of all rows and faces. A face between media has the mean of its sides."""
        borders = self._gas.borders
        of_rows = self._reference + self._gas.rises_of_all_rows(rows, drive.gradient)
        at_faces = borders.at_faces(of_rows)
        across = at_faces[borders.partner]
        across[borders.contacts] = beyond.surfaces
        return np.concatenate([of_rows, (at_faces + across) / 2])

    def _shortened(self, last: np.ndarray, answer: np.ndarray) -> np.ndarray:
        """Shorten the way to a steady answer, where the phonons will conduct better on the way.

        A steady solve gives about the right Kirchhoff potential for each unit of its energy.
        """
        gas, shortened = self._gas, answer.copy()
        medium = np.concatenate([gas.mesh.medium, gas.mesh.medium[gas.faces.cell]])
        for warming, places in warming_places(gas.media, medium):
            start, end = last[places], answer[places]
            by_potential = warming.by_potential(warming.energy(end), start)
            is_shorter = np.abs(by_potential - start) < np.abs(end - start)
            shortened[places] = np.where(is_shorter, by_potential, end)
        return shortened

    def _mixed(self, answer: np.ndarray) -> np.ndarray:
        """Return the mixture of the last answers whose gap to what was tried is least."""
        if not self._tried:
            return answer
        last = self._tried[-1]
        if self._space.largest(np.abs(answer - last)[self._cells]) > _REACH:
            self._answers = []  # the past tells nothing of so far a place
        self._answers = [*self._answers[1 - _DEPTH :], answer]
        answers = np.array(self._answers)
        if len(answers) > 1:
            gaps = (answers - self._tried[-len(answers) :])[:, self._cells]
            amounts = self._least_squares(gaps[-1] - gaps[:-1], gaps[-1])
            answer = answer - amounts @ (answer - answers[:-1])
        return answer.clip(last - _REACH, last + _REACH)

    def _least_squares(self, vectors: np.ndarray, target: np.ndarray) -> np.ndarray:
        """Return the amounts of some vectors, which the blocks share, that come nearest another."""
        products = self._space.sum(vectors @ np.vstack([vectors, target]).T)
        lengths = np.sqrt(products.diagonal()) + 1e-150
        matrix = products[:, :-1] / np.outer(lengths, lengths)
        right = products[:, -1] / lengths
        return np.linalg.lstsq(matrix, right, rcond=1e-10)[0] / lengths

    def _should_sort(self, cells: np.ndarray) -> bool:
        """Tell whether to sort the rows into bins anew. If not, the properties change smoothly."""
        if self._tried:
            new_bins, old_bins = binned(np.exp([cells, self._when_sorted]), self._reference)
            if not self._space.any(new_bins != old_bins):
                return False
            moved = self._space.largest(np.abs(cells - self._when_sorted))
            impatience = self._small_sortings - _PATIENCE
            if impatience >= 0 and moved <= _STRAYING * BIN_WIDTH * _GROWTH**impatience:
                return False
            if moved < BIN_WIDTH:
                self._small_sortings += 1
        self._when_sorted = cells
        return True

    def _point(
        self, kelvin: np.ndarray, drive: BlockDrive, beyond: HalfCells, *, sorts_anew: bool
    ) -> OperatingPoint:
        gas, reference, cells = self._gas, self._reference, self._cells
        of_rows, before_faces = np.split(kelvin, [gas.mesh.rows])
        ranges = [each.warming.known if each.warming else (reference,) * 2 for each in gas.media]
        lowest, highest = np.array(ranges)[gas.mesh.medium].T
        known = of_rows.clip(lowest, highest)
        if sorts_anew:
            self._bin_of_row = binned(known, reference)
        medium = gas.mesh.medium[cells]
        bins = Bins(self._bin_of_row, gas.media, medium, known[cells], reference, self._space)
        # A sink draws the surface towards its own temperature; a black one, all the way.
        absorbed = gas.faces.absorbed
        pull = drive.emission - absorbed * (before_faces - reference)
        faces = before_faces + np.where(absorbed > 0, pull, 0)
        return OperatingPoint(
            reference, of_rows[cells], bins, before_faces, faces, beyond.resistances
        )
