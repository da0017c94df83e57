"""The drift of a phonon gas as a whole, and what slows it."""

import numpy as np

from pardist._operators.law import Friction
from pardist._operators.phonons.gas import PhononGas


def friction(gas: PhononGas) -> Friction:
    """Return what walls and collisions do to a drift in each cell."""
    mesh, geometry = gas.mesh, gas.mesh.geometry
    medium = mesh.medium[: mesh.size]
    bands = [each.bands for each in gas.media]
    scatters = np.array([each.rate.any() for each in bands])[medium]
    conductivities = np.array([each.conductivities("sphere") for each in bands])
    resists = np.isfinite(conductivities)[medium, : geometry.dimensions]

    walls = mesh.walls[(mesh.walls.cell < mesh.size) & (mesh.walls.share > 0)]
    resists[walls.cell, walls.axis] = True
    resists[mesh.cut_cells] |= np.diff(mesh.shares[mesh.cut_cells])[..., 0] != 0
    for cells, kinds in ((walls.cell, walls.kind), (mesh.cut_cells, mesh.cut_holes)):
        at_rough_walls = cells[geometry.walls.specularity[kinds] < 1]
        scatters[at_rough_walls] = resists[at_rough_walls] = True
    return Friction(scatters, resists)


def drift_shapes(gas: PhononGas, axis: int) -> list[np.ndarray]:
    """Return each medium's (octant, ordinate) distribution for a unit drift along an axis."""
    shapes = []
    for medium, directions in zip(gas.media, gas.ordinates.directions, strict=True):
        slowness = np.where(medium.bands.normal_rate > 0, medium.bands.slowness[:, axis], 0)
        shapes.append(directions.signed(axis) * slowness[directions.band])
    return shapes


def drift_weights(gas: PhononGas, axis: int) -> list[np.ndarray]:
    """Return the weights by which the momentum of a distribution gives its drift."""
    weights = []
    for shape, shares in zip(drift_shapes(gas, axis), gas.capacity_shares, strict=True):
        momentum = shape * shares
        weights.append(momentum / ((shape * momentum).sum() or 1))
    return weights
