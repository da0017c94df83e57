"""The probes of a case, as sums over the cells of all blocks."""

import numpy as np

from pardist._grid.probes import probe_terms
from pardist._grid.weighted_probes import weighted_terms
from pardist._operators.body import Body, Drive
from pardist._operators.operator import Operator


class Probes:
    """The probes on one rank. All ranks make every call.

    Attributes:
        is_point: Whether each reads one place, and no weighted mean.
        by_block: Each block's part in them.
    """

    def __init__(self, body: Body, reference: float, precision: type) -> None:
        geometry, subdomain = body.geometry, body.subdomain
        probes = geometry.case.output.probes
        self._team = subdomain.everyone
        self.names = list(probes)
        self.is_point = np.array([isinstance(probe, list) for probe in probes.values()], bool)
        self._shifts = np.zeros((len(probes), geometry.dimensions))
        self._first_gradient = geometry.gradient
        self._reference = reference
        every = []
        for n, name in enumerate(self.names):
            if self.is_point[n]:
                terms, self._shifts[n] = probe_terms(geometry, name)
            else:
                terms = weighted_terms(geometry, name, body.cells.own, subdomain.space, self._team)
            every.append(terms)
        self.by_block = [block.probes(every, precision) for block in body.blocks]

    def read(self, operator: Operator, f: np.ndarray, drive: Drive | None) -> np.ndarray:
        """Return the temperature at each probe. With no drive, no wall has acted yet."""
        parts = np.zeros(len(self.names))
        if not self.names:
            return parts
        every = zip(operator.body.members, operator.equations, self.by_block, strict=True)
        for member, equations, probes in every:
            block_drive = member.drive_of(drive) if drive else None
            parts += probes.read(equations, f[member.rows], block_drive)
        return self.in_kelvin(self._team.sum(parts), drive)

    def in_kelvin(self, sums: np.ndarray, drive: Drive | None) -> np.ndarray:
        """Turn the sums of all ranks' parts into temperatures."""
        gradient = drive.gradient if drive else self._first_gradient
        return sums + self._shifts @ gradient + self._reference
