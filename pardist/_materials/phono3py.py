"""Read the modes of a phono3py `kappa-*.hdf5` file."""

import itertools
import re
from pathlib import Path

import h5py
import numpy as np

from pardist._case.schema import Case, origin_of, refusal
from pardist._case.units import NUMBER
from pardist._physics.bands import Bands, inverse

_ELECTRON_VOLT = 1.602176634e-19
_ANGSTROM, _BOHR = 1e-10, 5.29177210903e-11
_VOLUME_TIMES_CONVERSION = 254.99433 * _ANGSTROM**3
_RATE_PER_GAMMA = 4e12 * np.pi  # gamma is half a linewidth, in THz
_VELOCITY_UNIT = 100.0
_ROOM_TEMPERATURE = 300.0
_MOST_MODES = 10**7


def read_phono3py(path: Path, case: Case, warnings: list[str]) -> Bands:
    with path.open("rb") as raw, h5py.File(raw, "r") as file:
        if file["frequency"].size > _MOST_MODES:
            raise ValueError(f"it has more than the limit of {_MOST_MODES} modes")
        at = _temperature_index(file["temperature"][:], case)
        volume = _VOLUME_TIMES_CONVERSION / file["kappa_unit_conversion"][()]
        weight = file["weight"][:] / file["weight"][:].sum()
        capacity = file["heat_capacity"][at] * weight[:, None] * _ELECTRON_VOLT / volume
        speed = np.linalg.norm(file["group_velocity"][:], axis=-1) * _VELOCITY_UNIT
        gamma = file["gamma"][at]
        isotope = file["gamma_isotope"][:] if "gamma_isotope" in file else 0
        normal = slowness = np.zeros_like(gamma)
        lattice = _lattice(case, volume)
        if "gamma_N" in file and lattice is not None:
            normal = np.minimum(file["gamma_N"][at], gamma)
            angular_frequency = 2e12 * np.pi * np.maximum(file["frequency"][:], 0)
            slowness = _wave_numbers(file["qpoint"][:], lattice)[:, None] * inverse(
                angular_frequency
            )
        elif "gamma_N" in file:
            warnings.append(
                f"{path}: gamma_N is counted as resistive, because the wave vectors are unknown; "
                "give material.lattice or material.phono3py_yaml to count it as normal"
            )
        else:
            warnings.append(f"{path} has no gamma_N, so all scattering is counted as resistive")
        if "kappa" in file and _is_anisotropic(file["kappa"][at], case):
            diagonal = ", ".join(f"{value:.4g}" for value in file["kappa"][at][:3])
            warnings.append(
                f"{path}: the crystal is anisotropic (kappa = {diagonal} W/m/K), but the model is "
                "isotropic and takes the mean over directions"
            )

    resistive = gamma - normal + isotope
    for name, values in (
        ("heat_capacity", capacity),
        ("group_velocity", speed),
        ("gamma", resistive),
    ):
        if not (np.isfinite(values) & (values >= 0)).all():
            raise ValueError(f"its {name} has negative or undefined values")
    computed = gamma > 0
    if not computed.any():
        raise ValueError("its gamma is zero throughout")
    # As in phono3py, a mode whose rate was not computed stores heat but carries none.
    resistive = np.where(computed, resistive, np.median(gamma[computed]))
    modes = Bands(
        capacity, speed * computed, resistive * _RATE_PER_GAMMA, normal * _RATE_PER_GAMMA, slowness
    )
    return modes[capacity > 0]


def _temperature_index(temperatures: np.ndarray, case: Case) -> int:
    default = temperatures[0] if len(temperatures) == 1 else _ROOM_TEMPERATURE
    wanted = case.material.temperature or default
    index = int(np.abs(temperatures - wanted).argmin())
    if abs(temperatures[index] - wanted) > 1e-3 * wanted:
        present = ", ".join(f"{value:g}" for value in temperatures[:40])
        message = f"the file has no data at {wanted:g} K; choose one of {present}"
        raise refusal(case, ("material", "temperature"), message)
    return index


def _is_anisotropic(kappa: np.ndarray, case: Case) -> bool:
    xx, yy, zz, yz, xz, xy = kappa
    axes = 2 if case.angles.space == "circle" else 3
    principal = np.linalg.eigvalsh(
        np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])[:axes, :axes]
    )
    return principal.max() > 1.05 * principal.min()


def _lattice(case: Case, volume: float) -> np.ndarray | None:
    """In metres. The file's cell volume tells which unit bare numbers are in."""
    material = case.material
    if material.lattice is None and material.phono3py_yaml is None:
        return None
    key = "lattice" if material.lattice else "phono3py_yaml"
    vectors = np.array(material.lattice or _lattice_in_yaml(case))
    for unit in (1.0, _ANGSTROM, _BOHR):
        if abs(abs(np.linalg.det(vectors * unit)) / volume - 1) < 0.02:
            return vectors * unit
    raise refusal(
        case,
        ("material", key),
        f"does not span the file's cell volume of {volume / _ANGSTROM**3:.4g} cubic angstrom; "
        "give the primitive cell of the same calculation",
    )


def _lattice_in_yaml(case: Case) -> list[list[float]]:
    """Picked out line by line, as the file may also hold gigabytes of forces."""
    path, key = (
        origin_of(case).locate(str(case.material.phono3py_yaml)),
        ("material", "phono3py_yaml"),
    )
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            lines = itertools.dropwhile(lambda line: not line.startswith("primitive_cell:"), file)
            lines = itertools.dropwhile(lambda line: line.strip() != "lattice:", lines)
            rows = [
                re.findall(NUMBER, line.split("#")[0]) for line in itertools.islice(lines, 1, 4)
            ]
    except OSError as error:
        raise refusal(case, key, f"cannot read {path}: {error.strerror}") from None
    if [len(row) for row in rows] != [3, 3, 3]:
        raise refusal(case, key, f"{path} has no primitive_cell with a lattice of three vectors")
    return [[float(number) for number in row] for row in rows]


def _wave_numbers(points: np.ndarray, lattice: np.ndarray) -> np.ndarray:
    """|k| in the first Brillouin zone: the shortest of each point's images."""
    shifts = np.array(list(itertools.product(range(-2, 3), repeat=3)))
    reciprocal = 2 * np.pi * np.linalg.inv(lattice).T
    reduced = points - np.round(points)
    return np.min(
        [np.linalg.norm((reduced + shift) @ reciprocal, axis=1) for shift in shifts], axis=0
    )
