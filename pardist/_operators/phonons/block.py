"""The phonon Boltzmann equation, as a block. law.py explains each member."""

from collections.abc import Iterator

import numpy as np

from pardist._errors import Key
from pardist._grid.probes import Terms
from pardist._operators.cells import Cells
from pardist._operators.law import Block, Dataset, Friction, Setting
from pardist._operators.moments.space import MomentSpace
from pardist._operators.phonons import drifts, shape_checks
from pardist._operators.phonons.equations import PhononEquations
from pardist._operators.phonons.gas import PhononGas
from pardist._operators.phonons.marcher import PhononMarcher
from pardist._operators.phonons.mesh import Mesh
from pardist._operators.phonons.picard import Picard
from pardist._operators.phonons.preconditioner.moments import PhononMoments
from pardist._operators.phonons.preconditioner.transport import Transport
from pardist._operators.phonons.probes import PhononProbes
from pardist._operators.phonons.rows import Ordinates, row_bytes, tile_cells
from pardist._operators.records import Links, Stepping, steps_of

_FLAT = 1 - 1e-9  # the component of a normal that lies along an axis


class PhononBlock(Block[PhononEquations]):
    """The cells of one rank that have a row of ordinates each."""

    def __init__(self, setting: Setting) -> None:
        geometry, subdomain, composite = setting.geometry, setting.subdomain, setting.composite
        row_size = row_bytes(setting.directions, subdomain.angles.size)
        tile = tile_cells(row_size, setting.working_type)
        with subdomain.everyone.together():
            mesh = Mesh(geometry, subdomain, tile, composite, setting.slack)
        ordinates = Ordinates.split_evenly(setting.directions, subdomain.angles)
        self.gas = gas = PhononGas(mesh, subdomain, composite, ordinates, setting.around)
        indices = np.hstack([mesh.indices, mesh.halo_indices])
        self.cells = Cells(
            geometry, subdomain, indices, mesh.open_parts, mesh.paces, mesh.is_shown, mesh.homes
        )
        self.faces = gas.faces
        self.crossings = gas.borders.crossings
        self.contacts = gas.borders.as_contacts()
        self.equations = PhononEquations.of(gas)
        self.in_holes = mesh.in_holes
        self.row_width = gas.ordinates.width

    def row_counts(self, width: int) -> tuple[int, int]:
        return self.gas.mesh.size, self.gas.mesh.rows

    def energies(self, rows: np.ndarray) -> np.ndarray:
        return self.gas.energies(rows)

    def add(self, rows: np.ndarray, energies: np.ndarray) -> None:
        self.gas.add(rows, energies)

    def add_equilibrium(self, rows: np.ndarray, rises: np.ndarray) -> None:
        self.gas.add_equilibria(rows, rises)

    def lattice_rises(self, rows: np.ndarray) -> np.ndarray:
        """Bands count by their heat capacities and, if any scatters, by their rates."""
        every = [medium.bands for medium in self.gas.media]
        by_band = [b.capacity * b.rate if b.rate.any() else b.capacity for b in every]
        return self.gas.weigh(self.gas.in_kelvin(rows), self.gas.shares(by_band))

    def links(self) -> Links:
        mesh, borders, geometry = self.gas.mesh, self.gas.borders, self.cells.geometry
        cell, axis, end = np.nonzero(~mesh.is_shut)
        to_other_zones = borders.is_between & (self.faces.cell < mesh.size)
        zone = np.concatenate([mesh.zones[cell], borders.beyond[to_other_zones]])
        way = np.concatenate([2 * axis + end, borders.way[to_other_zones]])
        cell = np.concatenate([cell, self.faces.cell[to_other_zones]])
        beyond, _ = geometry.wrap(mesh.indices[:, cell] + steps_of(way, geometry.dimensions))
        return Links(cell, geometry.keys(beyond, zone), way)

    def probes(self, terms: list[Terms], precision: type) -> PhononProbes:
        return PhononProbes(self.gas, terms, precision)

    def iteration(self, reference: float, *, stores_heat: bool) -> Picard:
        return Picard(self.gas, reference, stores_heat=stores_heat)

    def moments(
        self, equations: PhononEquations, stepping: Stepping, space: MomentSpace
    ) -> PhononMoments:
        return PhononMoments(equations, stepping, space)

    def datasets(self) -> list[Dataset]:
        mesh = self.gas.mesh
        layer, count = self.gas.packed_layers(
            np.ravel_multi_index(mesh.indices, mesh.geometry.cells)
        )
        boxes = mesh.as_boxes(layer, count)
        return [_Distribution(self.gas, n, boxes[..., n]) for n in range(count)]

    def marcher(self, probes: PhononProbes, precision: type, *, keeps_peaks: bool) -> PhononMarcher:
        in_solid = self.cells.is_shown & ~self.cells.is_in_active_hole if keeps_peaks else None
        return PhononMarcher(self.equations, probes, precision, peak_cells=in_solid)

    def smoother(
        self, equations: PhononEquations, stepping: Stepping, precision: type
    ) -> Transport:
        return Transport.of_block(equations, stepping, precision)

    def fastest_turning(self) -> float:
        geometry, rates = self.cells.geometry, []
        for number, medium in zip(self.gas.numbers, self.gas.media, strict=True):
            between_walls = np.minimum(self.gas.around(number).narrow, geometry.size)
            crossings = medium.bands.velocity[:, : geometry.dimensions] / between_walls
            rates.append((medium.bands.rate + crossings.max(axis=1)).max())
        return float(max(rates))

    def layer_count(self) -> int:
        return self.gas.layers[1]

    def flat_interfaces(self, axis: int) -> np.ndarray:
        mesh = self.gas.mesh
        faces = mesh.walls[mesh.walls.is_between_media & (mesh.walls.axis == axis)]
        above_faces = mesh.indices_of(faces.cell)[axis] + faces.end
        partitions = mesh.facets[(mesh.facets.way < 0) & (mesh.facets.hole < 0)]
        is_flat = np.abs(partitions.normal[axis]) > _FLAT
        steps = mesh.facets[mesh.facets.is_step & (mesh.facets.way == 2 * axis)]
        return np.concatenate(
            [above_faces, partitions.indices[axis, 0, is_flat], steps.indices[axis, 0]]
        )

    def friction(self) -> Friction:
        return drifts.friction(self.gas)

    def drifts(self, rows: np.ndarray, axis: int) -> np.ndarray:
        return self.gas.weigh(rows, drifts.drift_weights(self.gas, axis))

    def add_drifts(self, rows: np.ndarray, axis: int, amounts: np.ndarray) -> None:
        self.gas.add(rows, amounts, drifts.drift_shapes(self.gas, axis))

    def expect_mixed_precision(self) -> None:
        self.equations.passes.kernel.expect_both_precisions()

    def shape_warnings(self) -> Iterator[tuple[Key, str]]:
        yield from shape_checks.on_cut_cells(self.gas)
        yield from shape_checks.on_staircases(self.gas)

    def single_layer(self, medium: int) -> tuple[int, ...] | None:
        return shape_checks.single_layer(self.gas, self.cells.medium == medium)


class _Distribution(Dataset):
    """The (octant, ordinate) values in each cell.

    Zones that share cells lie in different layers.
    """

    def __init__(self, gas: PhononGas, layer: int, places: np.ndarray) -> None:
        self._ordinates = ordinates = gas.ordinates
        self.name = f"distribution_{layer + 1}" if layer else "distribution"
        self.shape = ordinates.octants, max(map(len, ordinates.directions))
        self.held = slice(0, ordinates.octants), ordinates.held
        self.places = places

    def values(self, rows: np.ndarray, places: np.ndarray) -> np.ndarray:
        values = np.zeros((*places.shape, rows.shape[1]))
        values[places >= 0] = rows[places[places >= 0]]
        return self._ordinates.from_rows(values)

    def restore(self, rows: np.ndarray, places: np.ndarray, values: np.ndarray) -> None:
        rows[places[places >= 0]] = self._ordinates.to_rows(values[places >= 0])
