"""The scheme on few directions, for a residual of which only the moments are wanted.

The moments of Q z depend on little but the energy and the flux that z has in each band and octant.
So z is restricted to four directions an octant, and the step is taken on those. The bands stay
apart, as in thick cells the residual is a small difference of their terms.

An angle group restricts what it holds, and needs no message for that. Where groups share a band,
each has a copy of its few directions, with a part of their weight:

    many    | a  a  a  b  b | b  b  c  c  c |      Bundles of the bands a, b and c, in two groups
    few     |    a      b   |   b      c    |

The scheme is linear, so the copies add up to what one group alone would have.
"""

import numpy as np

from pardist._compiler.arrays import as_lanes
from pardist._compiler.loader import Kernel
from pardist._compiler.processor import WIDTH
from pardist._operators.phonons.equations import PhononEquations
from pardist._operators.phonons.gas import PhononGas
from pardist._operators.phonons.preconditioner.basis import MomentBasis
from pardist._operators.phonons.preconditioner.projector import Projector
from pardist._operators.phonons.rows import Ordinates
from pardist._operators.records import AtContacts, BlockDrive, Stepping
from pardist._physics.few_directions import few_directions, restriction
from pardist._physics.quadrature import Directions, Quadrature


class StandIn:
    """A block's equations on few directions. All ranks make every call."""

    def __init__(
        self, equations: PhononEquations, bases: list[MomentBasis], onto: Projector
    ) -> None:
        """It adds to the sums of `onto`, which projects the rows of all directions."""
        gas, geometry = equations.gas, equations.gas.mesh.geometry
        rule = few_directions(geometry.case.angles.space, geometry.dimensions)
        few = _with_copies(gas.ordinates, rule, gas.subdomain.angles.rank)
        few_gas = PhononGas(gas.mesh, gas.subdomain, gas.composite, few, gas.around)
        self._equations = equations.on(few_gas)
        self._rows = few_gas.distribution(onto.precision)
        self._projector = Projector(few_gas, bases, onto.node_of_cell, onto.precision)
        self._sums = onto.sums

        media = range(len(gas.media))
        self._media = gas.mesh.medium[: gas.mesh.size].astype(np.int32)
        self._starts = np.array([_starts(gas.ordinates, few, n) for n in media])
        shares = np.array([_shares(gas.ordinates, few, n, rule) for n in media])
        self._shares = as_lanes(shares, onto.precision)
        self._axes = (0,) * geometry.dimensions
        self._restrict = Kernel("pardist._kernels.moments", "restrict")

    def project_response(
        self, stepping: Stepping, rows: np.ndarray, drive: BlockDrive, contacts: AtContacts
    ) -> np.ndarray:
        """Do about what `BlockMoments.project_response` does."""
        self._restrict(rows, self._rows, self._media, self._starts, self._shares, self._axes)
        self._projector.sums[:] = 0
        flows = self._equations.residual(
            stepping, self._rows, drive, contacts, None, self._projector, shifted=True
        )
        self._sums += self._projector.sums
        return flows


def _with_copies(many: Ordinates, rule: Quadrature, group: int) -> Ordinates:
    """Return the few ordinates of a group: one Bundle for each band that it has any part of."""
    touched = []  # by (medium, group): some bands
    for each in many.directions:
        by_group = np.split(each.band[::WIDTH], many.edges[1:-1])
        touched.append([np.unique(bands) for bands in by_group])
    most_in_group = np.max([list(map(len, by_group)) for by_group in touched], axis=0)
    edges = np.cumsum([0, *most_in_group])
    directions = []
    for by_group in touched:
        copies = np.bincount(_listed(by_group, edges))
        repeated = {count: _repeated(rule, count) for count in set(copies)}
        directions.append(Directions([repeated[count] for count in copies]))
    return Ordinates(directions, edges, group)


def _listed(by_group: list[np.ndarray], edges: np.ndarray) -> np.ndarray:
    """Join the groups' bands. Each group starts at its edge, so spare copies fill the gaps."""
    listed = np.empty(0, int)
    for bands, start in zip(by_group, edges[:-1], strict=True):
        if len(bands):
            spares = listed[-1:].repeat(start - len(listed))
            listed = np.concatenate([listed, spares, bands])
    return listed


def _repeated(rule: Quadrature, count: int) -> Quadrature:
    return Quadrature(np.tile(rule.cosines, (count, 1)), np.tile(rule.weights / count, count))


def _starts(many: Ordinates, few: Ordinates, medium: int) -> np.ndarray:
    """Return the first of the many Bundles that make each of the few, and the end."""
    band_of_bundle = many.directions[medium].band[many.held][::WIDTH]
    _, firsts = np.unique(band_of_bundle, return_index=True)
    return np.pad(firsts, (0, few.bundles + 1 - len(firsts)), constant_values=len(band_of_bundle))


def _shares(many: Ordinates, few: Ordinates, medium: int, rule: Quadrature) -> np.ndarray:
    """Return a medium's part of the table of that name of `_kernels.moments.restrict`."""
    directions = many.directions[medium]
    copies = few.directions[medium].counts // WIDTH
    by_band = [restriction(each, rule) for each in directions.rules]
    matrix = np.hstack(by_band)[:, directions.unpadded]  # (few, ordinate)
    matrix *= directions.is_real * copies[directions.band]
    ordinate = np.arange(len(directions))[:, None]
    receiving_lane = (ordinate - 1 - np.arange(WIDTH)) % WIDTH  # by (ordinate, turn)
    held = many.values(matrix[receiving_lane, ordinate])
    return np.pad(held, [(0, many.bundles - len(held)), (0, 0), (0, 0)])
