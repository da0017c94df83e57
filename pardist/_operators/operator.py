"""The residual of a Body: each law's own, joined at the contacts between them.

A steady state has R(f) = b - A f = 0, where b comes from the drive. Implicit steps and harmonic
runs add a shift s times f. So there are two residuals, the plain P and the shifted Q:

    P f = R(f)          Q f = R(f) - s f

Each law may scale its rows as it likes. For Fourier's law they are powers, and for phonons they are
what an explicit step would add; phonons/equations.py says how the shift enters those.

One law gives the temperature at a contact, and the other takes it and gives the flow, which the
first then takes. So energy is conserved whatever the state.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pardist._operators.body import Body, Drive
from pardist._operators.law import Equations
from pardist._operators.measurement import Measurement
from pardist._operators.moments.space import BlockMoments
from pardist._operators.records import AtContacts, Stepping


@dataclass(frozen=True)
class Operator:
    """The transport equations on one rank, which never change. All ranks make every call."""

    body: Body
    stepping: Stepping
    equations: tuple[Equations, ...]  # of each block

    @classmethod
    def of(cls, body: Body, stepping: Stepping) -> Self:
        """Return the operator at the reference temperature."""
        return cls(body, stepping, tuple(block.equations for block in body.blocks))

    @property
    def shift(self) -> float:
        return self.stepping.shift

    def with_stepping(self, **changes: float) -> Self:
        """Return the same with another time step or shift, which costs little."""
        return replace(self, stepping=replace(self.stepping, **changes))  # type: ignore[arg-type]

    def residual(
        self,
        f: np.ndarray,
        drive: Drive,
        out: np.ndarray,
        *,
        shifted: bool = False,
        onto: Sequence[BlockMoments] | None = None,
    ) -> None:
        """Write P f, or Q f if `shifted`, to `out`, which may be f.

        In the same pass, it is added to the sums of the blocks' moments `onto`.
        """
        contacts = self._before_any_flow(f, drive)
        for n, member in reversed([*enumerate(self.body.members)]):
            flows = self.equations[n].residual(
                self.stepping,
                f[member.rows],
                member.drive_of(drive),
                contacts,
                out[member.rows],
                None if onto is None else onto[n],
                shifted=shifted,
            )
            contacts = AtContacts(contacts.temperatures, flows)

    def project_response(self, f: np.ndarray, onto: Sequence[BlockMoments]) -> None:
        """Add about Q f, with no drive, to the sums of the blocks' moments."""
        drive = self.body.undriven
        contacts = self._before_any_flow(f, drive)
        for n, member in reversed([*enumerate(self.body.members)]):
            flows = onto[n].project_response(
                self.equations[n], self.stepping, f[member.rows], member.drive_of(drive), contacts
            )
            contacts = AtContacts(contacts.temperatures, flows)

    def measure(self, f: np.ndarray, drive: Drive, *, shifted: bool = False) -> Measurement:
        """Return the flows that make that residual. For phonons, they are the next step's."""
        contacts = self._before_any_flow(f, drive)
        by_block = []
        for member, equations in zip(self.body.members[::-1], self.equations[::-1], strict=True):
            flows = equations.measure(
                self.stepping, f[member.rows], member.drive_of(drive), contacts, shifted=shifted
            )
            contacts = AtContacts(contacts.temperatures, flows.contacts)
            by_block.append(flows)
        return Measurement(self.body, tuple(by_block[::-1]))

    def measure_sum(
        self, plain: np.ndarray, drive: Drive, shifted: np.ndarray, sign: int = 1
    ) -> Measurement:
        """Return the flows of P on one distribution, plus or minus those of Q on another."""
        undriven = self.measure(shifted, self.body.undriven, shifted=True)
        return self.measure(plain, drive).plus(undriven, sign)

    def jumps(self, f: np.ndarray, drive: Drive, measured: Measurement) -> np.ndarray:
        """Return the jump in temperature at each of the body's `crossings`, given f's flows."""
        at_contacts = self._before_any_flow(f, drive).temperatures
        every = zip(self.body.members, self.equations, measured.by_block, strict=True)
        return np.concatenate(
            [
                equations.jumps(f[member.rows], member.drive_of(drive), flows, at_contacts)
                for member, equations, flows in every
            ]
        )

    def heated_surfaces(self, f: np.ndarray, drive: Drive) -> np.ndarray:
        """Return the rises on wall faces that are given a flux, where a law knows them."""
        pairs = zip(self.body.members, self.equations, strict=True)
        return np.concatenate([e.heated_surfaces(f[m.rows], m.drive_of(drive)) for m, e in pairs])

    def drift_marks(self) -> np.ndarray:
        """Return numbers that move by one when its properties outgrow a preconditioner."""
        return np.concatenate([each.drift_marks(self.stepping) for each in self.equations])

    def _before_any_flow(self, f: np.ndarray, drive: Drive) -> AtContacts:
        temperatures, flows = np.zeros((2, len(self.body.contacts.area)))
        for member, equations in zip(self.body.members, self.equations, strict=True):
            temperatures += equations.contact_temperatures(f[member.rows], member.drive_of(drive))
        return AtContacts(temperatures, flows)
