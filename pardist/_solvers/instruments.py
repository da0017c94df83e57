"""From a state and its flows to what a frame holds."""

from typing import NamedTuple

import numpy as np

from pardist._materials.composite import Composite
from pardist._operators.body import Body, Drive
from pardist._operators.interface_flows import InterfaceFlows
from pardist._operators.measurement import Measurement
from pardist._operators.operator import Operator
from pardist._operators.probes import Probes
from pardist._operators.shown_values import ShownValues
from pardist._solvers.region_meters import RegionMeters


class Fluxes(NamedTuple):
    """The heat that flows in one frame."""

    cells: np.ndarray  # (cell, axis)
    sides: np.ndarray  # (side, band): the mean flux into the domain
    walls: np.ndarray  # the power in through each of the geometry's names
    interfaces: np.ndarray  # the flux across each of the rank's faces of interfaces
    gross: np.ndarray  # the power that crosses all the walls, be it in or out

    def towards(self, other: "Fluxes", fraction: float) -> "Fluxes":
        pairs = zip(self, other, strict=True)
        return Fluxes(*((1 - fraction) * first + fraction * second for first, second in pairs))


class Reading(NamedTuple):
    """All that a frame holds. In a harmonic run it is complex."""

    fluxes: Fluxes
    temperature: np.ndarray
    lattice_temperature: np.ndarray
    jumps: np.ndarray  # in temperature, across each of the rank's faces of interfaces
    probes: np.ndarray


class Instruments:
    """The probes and the meters of a body. They keep nothing. All ranks make every call."""

    def __init__(self, body: Body, composite: Composite, reference: float, precision: type) -> None:
        self._body = body
        self._reference = reference
        self.probes = Probes(body, reference, precision)
        self.shown = ShownValues(body)
        self.interfaces = InterfaceFlows(body, composite)
        self.regions = RegionMeters(body)

    def read(
        self,
        operator: Operator,
        f: np.ndarray,
        drive: Drive,
        measured: Measurement,
        *,
        walls_act: bool = True,
    ) -> Reading:
        """Read a state whose flows were measured. Unless `walls_act`, probes are as at t = 0."""
        return Reading(
            fluxes=self.fluxes(measured, drive),
            temperature=self._reference + self.shown(self._body.rises(f)),
            lattice_temperature=self._reference + self.shown(self._body.lattice_rises(f)),
            jumps=self.interfaces.jumps(operator, f, drive, measured),
            probes=self.probes.read(operator, f, drive if walls_act else None),
        )

    def fluxes(self, measured: Measurement, drive: Drive) -> Fluxes:
        body, geometry = self._body, self._body.geometry
        # What a face passes beyond the flux that it was given is the doing of a sink.
        sinks = geometry.walls.is_sink[body.faces.kind]
        passed = (measured.wall_flux() * body.faces.area - drive.injected)[sinks]
        by_wall = np.bincount(body.faces.kind[sinks], passed, len(geometry.walls))
        gross = np.abs(passed).sum() + np.abs(drive.injected).sum()
        *powers, gross = body.subdomain.space.sum(np.append(by_wall + drive.wall_powers, gross))

        by_name = dict.fromkeys(geometry.walls.names, 0.0)
        for wall, power in zip(geometry.walls, powers, strict=True):
            if wall.name:
                by_name[wall.name] += power
        sides = measured.side_flux()
        for side in np.flatnonzero(geometry.periodic.repeat(2)):
            (name,) = geometry.case.boundaries.names(geometry.sides[side])
            power = sides[side].sum() * geometry.side_areas[side]
            by_name[name] += power
            gross += abs(power)
        walls = np.array(list(by_name.values()))
        return Fluxes(measured.cell_flux(), sides, walls, self.interfaces.fluxes(measured), gross)


def flux_along_axes(sides: np.ndarray) -> np.ndarray:
    """Return the mean flux along each axis, from the (side, band) fluxes into the domain."""
    inwards = sides.sum(axis=1)
    return (inwards[::2] - inwards[1::2]) / 2
