"""Whether a steady state exists, and what fixes it where no wall does. All ranks make each call."""

from typing import NamedTuple

import numpy as np

from pardist._case.schema import refusal
from pardist._grid.drives import PROMISED
from pardist._operators.body import Drive
from pardist._operators.drive import Driver, with_heating
from pardist._solvers.connected_parts import ConnectedParts

_ROUND_OFF = 1e-10  # of the gross power


class Gains(NamedTuple):
    """The power that a drive puts into each connected part."""

    net: np.ndarray
    gross: np.ndarray

    @classmethod
    def of(cls, parts: ConnectedParts, drive: Drive) -> "Gains":
        is_own = parts.body.faces.cell < parts.body.cells.size
        injected, at_walls = drive.injected[is_own], parts.body.faces.cell[is_own]
        return cls(
            net=parts.total(drive.power) + parts.total(injected, at_walls),
            gross=parts.total(np.abs(drive.power)) + parts.total(np.abs(injected), at_walls),
        )


def balanced_drive(parts: ConnectedParts, driver: Driver) -> Drive:
    """Return a drive under which there is a steady state, or else refuse the case.

    What the integration of the drives leaves over in a floating part is taken out evenly.
    """
    net, gross = Gains.of(parts, driver.constant)
    of_powers = [field.uncertainty for field in driver.fields if not field.is_temperature]
    uncertainty = np.minimum(parts.body.subdomain.space.sum(sum(of_powers)), PROMISED * gross)
    require_settling(parts, net, _ROUND_OFF * gross + uncertainty, "steady state")
    return cooled(parts, driver.constant, net)


def require_settling(parts: ConnectedParts, net: np.ndarray, slack: np.ndarray, state: str) -> None:
    """Refuse a case that settles into no such state, given the net power into each part."""
    body, gains_heat = parts.body, parts.is_floating & (np.abs(net) > slack)
    if reason := _why_none(parts, net[gains_heat]):
        message = f"there is no {state}: {reason}, or use 'mode: transient'"
        raise body.subdomain.everyone.shared(refusal(body.geometry.case, ("run", "mode"), message))


def cooled(parts: ConnectedParts, drive: Drive, powers: np.ndarray) -> Drive:
    """Return a drive that also takes these powers evenly out of those parts that float."""
    body = parts.body
    capacities = body.capacities() * body.cells.paces  # those that sources meet
    warming = np.where(parts.is_floating, powers / parts.total(capacities), 0)
    if not warming.any():
        return drive
    return with_heating(body, drive, -warming[parts.of_cell], capacities)


def _why_none(parts: ConnectedParts, gains: np.ndarray) -> str:
    """Say why there is no steady state, given the powers that floating parts gain."""
    if len(gains):
        place = "the domain" if parts.count == 1 else "a part that holes cut off"
        return (
            f"{place} gains a net power of {gains[0]:.3g} and has "
            "no isothermal wall as a sink. Add one, or balance the sources and fluxes"
        )
    has_gradient = parts.body.geometry.gradients.any(axis=0)
    accelerated = np.flatnonzero(parts.is_free.any(axis=0) & has_gradient)
    if len(accelerated):
        return (
            f"the gradient along {'xyz'[accelerated[0]]} speeds the heat up without end, as there "
            "is no resistive scattering and no diffuse wall. Add one of them"
        )
    if parts.never_scatters.any():
        return "nothing scatters the phonons, inside or at a wall. Add some scattering"
    return ""


class Invariants:
    """What no steady equation fixes: a floating part's energy, and the drift of a free flow."""

    def __init__(self, parts: ConnectedParts, initial_energies: np.ndarray) -> None:
        self._parts = parts
        self._capacities = parts.body.capacities()
        self._part_capacities = parts.total(self._capacities)
        self._initial_means = self._mean(initial_energies)

    def restore(self, f: np.ndarray) -> None:
        """Give floating parts back their first energy, and free ones no net drift."""
        parts, body = self._parts, self._parts.body
        if parts.is_floating.any():
            shortfall = self._initial_means - self._mean(body.energies(f))
            body.add(f, np.where(parts.is_floating, shortfall, 0)[parts.of_cell])
        for axis in np.flatnonzero(parts.is_free.any(axis=0)).tolist():
            drifts = np.concatenate([m.block.drifts(f[m.rows], axis) for m in body.members])
            excess = np.where(parts.is_free[:, axis], self._mean(drifts), 0)[parts.of_cell]
            for member in body.members:
                member.block.add_drifts(f[member.rows], axis, -excess[member.cells])

    def _mean(self, values: np.ndarray) -> np.ndarray:
        return self._parts.total(values * self._capacities) / self._part_capacities
