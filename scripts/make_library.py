"""Remake the tables of the material library, and print how their conductivities converge.

    pip install ".[library]"
    python scripts/make_library.py FORCES WORK [NAME ...]

FORCES holds the force sets that library/crystals.py names, from the tests of phono3py and symfc.
By default it makes what ships; `germanium` and `gaas` are too far from measurements for that.
WORK keeps the calculations, which take about an hour on one core.
"""

import argparse
import functools
from pathlib import Path
from typing import Any

import numpy as np
from library import crystals
from library.rates import Rows, with_fine_centre

from pardist._materials.cell import ANGSTROM, Cell
from pardist._materials.library import ENTRIES, TABLES
from pardist._materials.mode_table import capacities, slownesses, star_means, wave_numbers
from pardist._materials.phono3py import RATE_PER_GAMMA
from pardist._physics.arithmetic import inverse

# The first shows the convergence; the second is shipped.
_MESHES = {
    "silicon": ([11, 11, 11], [19, 19, 19]),
    "aln": ([9, 9, 5], [15, 15, 9]),
    "graphene": ([24, 24, 1], [48, 48, 1]),
    "gan": ([7, 7, 5], [13, 13, 7]),
    **dict.fromkeys(("mgo", "germanium", "gaas", "diamond", "3c-sic"), ([9] * 3, [15] * 3)),
}
_KELVIN = [20, 30, 50, 70, 100, 140, 200, 300, 420, 600, 1000]
_BETWEEN = {"diamond": [85, 120, 170, 250]}  # so stiff a crystal's rates are steep up to 300 K
_CONVERGED = 0.15  # a table leaves out the cold end, at which its meshes differ by more
_LOWEST = 1e9  # Hz; below it lie the three modes that only move the crystal


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("forces", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("names", nargs="*", default=list(ENTRIES))
    arguments = parser.parse_args()
    for name in arguments.names:
        crystal = functools.partial(getattr(crystals, name.removeprefix("3c-")), arguments.forces)
        atoms, folder = crystal().primitive, arguments.work / name
        cell = Cell(atoms.cell * ANGSTROM, atoms.scaled_positions, atoms.symbols)
        folder.mkdir(parents=True, exist_ok=True)
        kelvin = sorted(_KELVIN + _BETWEEN.get(name, []))
        print(f"{name}: conductivity along x and z at {kelvin} K")
        flows = []
        for mesh in _MESHES[name]:
            table = _table(cell, with_fine_centre(crystal, mesh, kelvin, folder))
            thickness = ENTRIES[name].thickness if name in ENTRIES else None
            packing = cell.height / (thickness or cell.height)
            print(f"  {mesh}\n{(packing * _conductivities(table, cell, kelvin)[::2]).round(1)}")
            stored = np.array([capacities(table["frequency"], t) for t in kelvin])
            flows.append(stored @ (table["weight"] * np.sqrt(table["flight"].sum(axis=0))))
        gaps = np.abs(flows[0] / flows[1] - 1)
        print(f"  the meshes' gap in the ballistic conductance\n{gaps.round(3)}")
        known = slice(max(np.flatnonzero(gaps > _CONVERGED), default=-1) + 1, None)
        table |= {key: table[key][known] for key in ("normal", "umklapp")}
        shortened: dict[str, Any] = {key: _short(values) for key, values in table.items()}
        np.savez_compressed(
            TABLES / f"{name}.npz",
            lattice=cell.lattice,
            temperatures=kelvin[known],
            **shortened,
        )


def _table(cell: Cell, rows: Rows) -> Rows:
    frequency = 1e12 * rows["frequency"]
    slowness = slownesses(cell, rows["qpoint"], frequency).reshape(-1, 3)
    velocity = 100 * rows["group_velocity"].reshape(-1, 3)
    flight, carrying, inertia = star_means(velocity, slowness, cell.rotations())
    table = {
        "frequency": frequency.ravel(),
        "weight": rows["weight"].repeat(frequency.shape[1]),
        "wave_number": wave_numbers(cell, rows["qpoint"], frequency.shape[1]).ravel(),
        "flight": np.einsum("maa->am", flight),
        "carrying": carrying.T,
        "inertia": inertia.T,
        "isotope": RATE_PER_GAMMA * rows["gamma_isotope"].ravel(),
        "disorder": RATE_PER_GAMMA * rows["disorder"].ravel(),
    }
    for name, key in (("normal", "gamma_N"), ("umklapp", "gamma_U")):
        table[name] = RATE_PER_GAMMA * rows[key].swapaxes(0, 1).reshape(-1, frequency.size)
    return {name: values[..., frequency.ravel() > _LOWEST] for name, values in table.items()}


def _conductivities(table: Rows, cell: Cell, kelvin: list[int]) -> np.ndarray:
    """Callaway's, as (axis, temperature)."""
    stored = np.array([capacities(table["frequency"], t) for t in kelvin]) * table["weight"]
    normal, resistive = table["normal"], table["umklapp"] + table["isotope"]
    lasting = stored * inverse(normal + resistive) * (normal + table["umklapp"] > 0) / cell.volume
    carried = table["carrying"] @ (lasting * normal).T
    drag = table["inertia"] @ (lasting * normal * resistive).T
    return table["flight"] @ lasting.T + carried**2 * inverse(drag)


def _short(values: np.ndarray) -> np.ndarray:
    """With four digits, which compress well."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2**14) / 2**14, exponent).astype(np.float32)


if __name__ == "__main__":
    main()
