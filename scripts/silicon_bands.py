"""Print silicon's bands from an analytic model, as the `material` of a case file.

The model is the one in Li, Wang, Lee and Luo, npj Computational Materials (2022),
doi:10.1038/s41524-022-00712-y: quadratic acoustic branches out to k = 2 pi / a, Holland's
lifetimes, and impurity scattering. Its lifetimes are fitted as resistive ones.
"""

import argparse

import numpy as np
from scipy.constants import Boltzmann, hbar

from pardist._materials.merging import group_by_free_path, merge_bands
from pardist._physics.bands import Bands

LATTICE_CONSTANT = 5.431e-10
# omega = c1 k + c2 k^2: (c1, c2, number of such branches)
BRANCHES = {"LA": (9010.0, -2.0e-7, 1), "TA": (5230.0, -2.26e-7, 2)}
IMPURITY, LONGITUDINAL, TRANSVERSE, UMKLAPP = 1.498e-45, 1.18e-24, 8.708e-13, 2.89e-18


def silicon_modes(temperature: float, points: int = 2000) -> Bands:
    edge = 2 * np.pi / LATTICE_CONSTANT
    k = (np.arange(points) + 0.5) * edge / points
    columns = []
    for name, (c1, c2, count) in BRANCHES.items():
        omega = c1 * k + c2 * k**2
        x = hbar * omega / (Boltzmann * temperature)
        states = count * k**2 / (2 * np.pi**2) * edge / points
        if name == "LA":
            rate = LONGITUDINAL * omega**2 * temperature**3
        else:
            low, high = TRANSVERSE * omega * temperature**4, UMKLAPP * omega**2 / np.sinh(x)
            rate = np.where(k < edge / 2, low, high)
        capacity = states * Boltzmann * (x / (2 * np.sinh(x / 2))) ** 2
        columns.append(
            [capacity, np.abs(c1 + 2 * c2 * k), rate + IMPURITY * omega**4, 0 * k, k / omega]
        )
    return Bands(*np.hstack(columns))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--temperature", type=float, default=300, help="in kelvin")
    parser.add_argument("--bands", type=int, default=12)
    arguments = parser.parse_args()
    modes = silicon_modes(arguments.temperature)
    bands = merge_bands(modes, group_by_free_path(modes, arguments.bands))
    print(f"material:  # bulk conductivity {bands.conductivity('sphere'):.1f} W/m/K\n  bands:")
    for band in bands.to_case():
        print(f"    - {{{', '.join(f'{key}: {value:.5g}' for key, value in band.items())}}}")


if __name__ == "__main__":
    main()
