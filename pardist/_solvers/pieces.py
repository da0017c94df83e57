"""Whether a steady state exists, and what fixes it where no wall does."""

import numpy as np

from pardist._case.schema import refusal
from pardist._grid.drives import PROMISED
from pardist._grid.geometry import Geometry
from pardist._solvers.state import State


class Pieces:
    """The connected pieces of the material. One without an isothermal wall is floating."""

    def __init__(self, state: State) -> None:
        self._state = state
        mesh, space, geometry = state.mesh, state.share.space, state.plan.geometry
        self.count, labels = 1, None
        if geometry.case.domain.holes:
            self.count, labels = state.team.on_root(lambda: _label(geometry))
        cells = np.hstack([mesh.indices, mesh.halo_indices])
        self._of_row = np.zeros(cells.shape[1], int) if labels is None else labels[tuple(cells)]
        self.of_cell = self._of_row[: mesh.size]
        self._capacities = self._total(state.capacities)

        is_own = mesh.walls.cell < mesh.size
        piece, kind = self.of_cell[mesh.walls.cell[is_own]], mesh.walls.kind[is_own]

        def has(chosen: np.ndarray, pieces: np.ndarray = piece) -> np.ndarray:
            return space.sum(np.bincount(pieces[chosen], minlength=self.count)) > 0

        def holds(chosen: list[bool]) -> np.ndarray:
            return has(np.array(chosen)[state.medium], self.of_cell)

        # The last two kinds stand for interfaces.
        is_sink = np.array([wall.type == "isothermal" for wall in geometry.walls] + [False] * 2)
        is_rough = np.array([wall.specularity < 1 for wall in geometry.walls] + [True] * 2)
        self.is_floating, is_smooth = ~has(is_sink[kind]), ~has(is_rough[kind])
        every = [medium.bands for medium in state.plan.media]
        self._never_scatters = is_smooth & ~holds([bool(bands.rate.any()) for bands in every])
        has_no_drag = is_smooth & ~holds([bands.conductivity("sphere") < np.inf for bands in every])
        is_blocked = [has(mesh.walls.axis[is_own] == axis) for axis in range(geometry.dimensions)]
        self.is_free = (has_no_drag & ~np.array(is_blocked)).T  # (piece, axis): a flow never slows
        self._refuse_the_impossible()
        self.mean_temperatures = self._mean(state.initial_cells)

    def restore_invariants(self) -> None:
        """Give floating pieces back their first mean temperature, and free ones no net drift."""
        state, scheme, quadrature = self._state, self._state.scheme, self._state.plan.quadrature
        if self.is_floating.any():
            shortfall = self.mean_temperatures - self._mean(scheme.temperature(state.f))
            scheme.add(state.f, (shortfall * self.is_floating)[self.of_cell])
        every = [medium.bands for medium in scheme.media]
        for axis in np.flatnonzero(self.is_free.any(axis=0)):
            cosines = np.outer(quadrature.signs[:, axis], quadrature.cosines[:, axis])
            drifts = [cosines[:, None] * (b.slowness * (b.normal_rate > 0))[:, None] for b in every]
            momenta = [
                d * np.outer(b.capacity, quadrature.weights)
                for d, b in zip(drifts, every, strict=True)
            ]
            weights = [m / ((d * m).sum() or 1) for d, m in zip(drifts, momenta, strict=True)]
            excess = self._mean(scheme.weigh(state.f, weights)) * self.is_free[:, axis]
            scheme.add(state.f, -excess[self.of_cell], drifts)

    def _total(self, values: np.ndarray, cells: np.ndarray | slice = slice(None)) -> np.ndarray:
        sums = np.bincount(self.of_cell[cells], values, minlength=self.count)
        return self._state.share.space.sum(sums.astype(float))

    def _mean(self, values: np.ndarray) -> np.ndarray:
        return self._total(values * self._state.capacities) / self._capacities

    def _refuse_the_impossible(self) -> None:
        state, plan = self._state, self._state.plan
        geometry, walls, driver = plan.geometry, state.scheme.walls, state.driver
        is_own = walls.cell < state.mesh.size
        sources, fluxes, cells = driver.power, driver.injected[is_own], walls.cell[is_own]
        net = self._total(sources) + self._total(fluxes, cells)
        gross = self._total(np.abs(sources)) + self._total(np.abs(fluxes), cells)
        # What the integration of the drives left over is no gain, and is taken out evenly.
        uncertainty = state.share.space.sum(
            sum(f.uncertainty for f in driver.fields if not f.is_temperature)
        )
        heated = self.is_floating & (
            np.abs(net) > 1e-10 * gross + np.minimum(uncertainty, PROMISED * gross)
        )
        excess = self.is_floating * net / self._capacities
        driver.add_heating(-excess[self._of_row])
        driver.power -= excess[self.of_cell] * state.capacities
        driven = np.flatnonzero(self.is_free.any(axis=0) & (geometry.gradient != 0))
        if heated.any():
            place = "the domain" if self.count == 1 else "a part that holes cut off"
            reason = (
                f"{place} gains a net power of {net[heated][0]:.3g} and has "
                "no isothermal wall as a sink. Add one, or balance the sources and fluxes"
            )
        elif driven.size:
            reason = (
                f"the gradient along {'xyz'[driven[0]]} speeds the heat up without end, as there "
                "is no resistive scattering and no diffuse wall. Add one of them"
            )
        elif self._never_scatters.any():
            reason = "nothing scatters the phonons, inside or at a wall. Add some scattering"
        else:
            return
        message = f"there is no steady state: {reason}, or use 'mode: transient'"
        raise state.team.shared(refusal(plan.case, ("run", "mode"), message))


def _label(geometry: Geometry) -> tuple[int, np.ndarray | None]:
    """The number of pieces and, if there are several, the piece of every cell."""
    from scipy import ndimage, sparse

    indices = np.indices(geometry.cells, np.int32).reshape(geometry.dimensions, -1)
    labels, count = ndimage.label(geometry.is_material(indices).reshape(geometry.cells))
    across = [
        labels.take([0, -1], a).swapaxes(0, a).reshape(2, -1)
        for a in np.flatnonzero(geometry.periodic)
    ]
    pairs = np.hstack([np.empty((2, 0), int), *across])
    pairs = pairs[:, pairs.all(axis=0)] - 1
    links = sparse.coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count, count))
    count, joined = sparse.csgraph.connected_components(links, directed=False)
    return count, joined[labels - 1] if count > 1 else None
