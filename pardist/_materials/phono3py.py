"""Read the modes of a phono3py `kappa-*.hdf5` file."""

import itertools
import re
from pathlib import Path

import h5py
import numpy as np

from pardist._case.units import NUMBER
from pardist._materials.modes import Modes, Request
from pardist._materials.stated import Stated
from pardist._physics.bands import Bands, inverse
from pardist._physics.media import Spectrum

_ELECTRON_VOLT = 1.602176634e-19
_ANGSTROM, _BOHR = 1e-10, 5.29177210903e-11
_VOLUME_TIMES_CONVERSION = 254.99433 * _ANGSTROM**3
_RATE_PER_GAMMA = 4e12 * np.pi  # gamma is half a linewidth, in THz
_VELOCITY_UNIT = 100.0
_ROOM_TEMPERATURE = 300.0
_MOST_MODES = 10**7
_ON_THE_EDGE = 1e-4  # allows for a lattice that was typed with few digits
_NEEDED = (
    "frequency",
    "group_velocity",
    "heat_capacity",
    "gamma",
    "weight",
    "temperature",
    "kappa_unit_conversion",
)


def read_phono3py(path: Path, request: Request, warnings: list[str]) -> Modes:
    with path.open("rb") as raw, h5py.File(raw, "r") as file:
        _check_contents(file, path, request)
        at = _temperature_index(file["temperature"][:], request)
        volume = _VOLUME_TIMES_CONVERSION / file["kappa_unit_conversion"][()]
        weight = file["weight"][:] / file["weight"][:].sum()
        capacity = file["heat_capacity"][at] * weight[:, None] * _ELECTRON_VOLT / volume
        velocity, gamma = file["group_velocity"][:] * _VELOCITY_UNIT, file["gamma"][at]
        isotope = file["gamma_isotope"][:] if "gamma_isotope" in file else 0
        electrons = np.zeros_like(gamma)
        if "gamma_elph" in file:  # it has an axis for the smearing too
            electrons = file["gamma_elph"][:].reshape(-1, *file["gamma"].shape)[0, at]
        normal, slowness = np.zeros_like(gamma), np.zeros_like(velocity)
        frequency, lattice = file["frequency"][:], _lattice(request, volume)
        if "gamma_N" in file and lattice is not None:
            normal = np.minimum(file["gamma_N"][at], gamma)
            period = inverse(2e12 * np.pi * np.maximum(frequency, 0))
            slowness = _wave_vectors(file["qpoint"][:], lattice)[:, None] * period[..., None]
        elif "gamma_N" in file:
            warnings.append(
                f"{path}: gamma_N is counted as resistive, because the wave vectors are unknown; "
                "give material.lattice or material.phono3py_yaml to count it as normal"
            )
        else:
            warnings.append(f"{path} has no gamma_N, so all scattering is counted as resistive")
        stated = _stated(file, at)

    resistive = gamma - normal + isotope + electrons
    speed, size = np.linalg.norm(velocity, axis=-1), np.linalg.norm(slowness, axis=-1)
    for name, values in (
        ("heat_capacity", capacity),
        ("group_velocity", speed),
        ("gamma", resistive),
    ):
        if not (np.isfinite(values) & (values >= 0)).all():
            raise ValueError(f"its {name} has negative or undefined values")
    computed = gamma + electrons > 0
    if not computed.any():
        raise request.refusal(
            "file", f"{path} has no scattering rates: its gamma is zero throughout"
        )
    # As in phono3py, a mode whose rate was not computed stores heat but carries none.
    resistive = np.where(computed, resistive, np.median((gamma + electrons)[computed]))
    rates = resistive * _RATE_PER_GAMMA, normal * _RATE_PER_GAMMA
    alignment = (velocity * slowness).sum(axis=-1) * inverse(speed * size)
    if _is_askew(alignment, frequency, speed * size > 0):
        warnings.append(
            f"{path}: the slowest vibrations do not run along their wave vectors. Is the lattice "
            "turned, or its vectors in another order, against those of the calculation?"
        )
    kept = capacity > 0
    bands = Bands(capacity, speed * computed, *rates, size)[kept]
    return Modes(
        bands,
        alignment[kept] if size.any() else None,
        stated,
        Spectrum.of(1e12 * frequency[kept].clip(0)),
    )


def _check_contents(file: h5py.File, path: Path, request: Request) -> None:
    missing = [name for name in _NEEDED if name not in file]
    if not {"gamma", "frequency", "kappa"} & set(file):
        raise request.refusal("file", f"{path} is not a phono3py kappa file: it has no gamma")
    if missing or file["frequency"].ndim < 2:
        raise request.refusal(
            "file",
            f"{path} holds too little: it lacks {', '.join(missing) or 'all points but one'}. "
            "Use the kappa-m*.hdf5 of a whole mesh; phono3py's --read-gamma makes one from the "
            "files of single grid points",
        )
    if file["frequency"].size > _MOST_MODES:
        raise request.refusal("file", f"{path} has more than the limit of {_MOST_MODES} modes")


def _stated(file: h5py.File, at: int) -> Stated | None:
    def tensor(*names: str) -> np.ndarray | None:
        for name in names:
            if name in file and np.isfinite(values := file[name][at]).all():
                return values[[0, 5, 4, 5, 1, 3, 4, 3, 2]].reshape(3, 3)
        return None

    total, extras = tensor("kappa", "kappa_TOT_exact", "kappa_TOT_RTA", "kappa_RTA"), {}
    if total is None or not total.trace() > 0:
        return None
    if (relaxing := tensor("kappa_RTA", "kappa_TOT_RTA")) is not None:
        extras["a direct solution, where pardist takes the relaxation times"] = total - relaxing
    if (interband := tensor("kappa_inter_RTA", "kappa_inter", "kappa_C")) is not None:
        extras["interband terms, which no picture of particles has"] = interband
    path = file["boundary_mfp"][()] * 1e-6 if "boundary_mfp" in file else 0
    return Stated(total, extras, path or np.inf)


def _is_askew(alignment: np.ndarray, frequency: np.ndarray, moves: np.ndarray) -> bool:
    """Sound runs nearly along its wave vector in any crystal."""
    lowest = np.argsort(frequency[moves], kind="stable")[: max(1, moves.sum() // 30)]
    return bool(moves.any() and alignment[moves][lowest].mean() < 0.7)


def _temperature_index(temperatures: np.ndarray, request: Request) -> int:
    default = temperatures[0] if len(temperatures) == 1 else _ROOM_TEMPERATURE
    wanted = request.material.temperature or default
    index = int(np.abs(temperatures - wanted).argmin())
    if abs(temperatures[index] - wanted) > 1e-3 * wanted:
        present = ", ".join(f"{value:g}" for value in temperatures[:40])
        message = f"the file has no data at {wanted:g} K; choose one of {present}"
        raise request.refusal("temperature", message)
    return index


def _lattice(request: Request, volume: float) -> np.ndarray | None:
    """In metres. The file's cell volume tells which unit bare numbers are in."""
    material = request.material
    if material.lattice is None and material.phono3py_yaml is None:
        return None
    key = "lattice" if material.lattice else "phono3py_yaml"
    vectors = np.array(material.lattice or _lattice_in_yaml(request))
    for unit in (1.0, _ANGSTROM, _BOHR):
        if abs(abs(np.linalg.det(vectors * unit)) / volume - 1) < 0.02:
            return vectors * unit
    raise request.refusal(
        key,
        f"does not span the file's cell volume of {volume / _ANGSTROM**3:.4g} cubic angstrom; "
        "give the primitive cell of the same calculation",
    )


def _lattice_in_yaml(request: Request) -> list[list[float]]:
    """Picked out line by line, as the file may also hold gigabytes of forces."""
    key, path = "phono3py_yaml", request.locate(request.material.phono3py_yaml)
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            lines = itertools.dropwhile(lambda line: not line.startswith("primitive_cell:"), file)
            lines = itertools.dropwhile(lambda line: line.strip() != "lattice:", lines)
            rows = [
                re.findall(NUMBER, line.split("#")[0]) for line in itertools.islice(lines, 1, 4)
            ]
    except OSError as error:
        raise request.refusal(key, f"cannot read {path}: {error.strerror}") from None
    if [len(row) for row in rows] != [3, 3, 3]:
        raise request.refusal(key, f"{path} has no primitive_cell with a lattice of three vectors")
    return [[float(number) for number in row] for row in rows]


def _wave_vectors(points: np.ndarray, lattice: np.ndarray) -> np.ndarray:
    """k in the first Brillouin zone: each point's shortest image, or on the edge their mean."""
    reciprocal = 2 * np.pi * np.linalg.inv(lattice).T
    shifts = np.array(list(itertools.product(range(-2, 3), repeat=3))) @ reciprocal
    vectors = (points - np.round(points)) @ reciprocal
    squares = ((vectors**2).sum(axis=1)[:, None] + 2 * vectors @ shifts.T) + (shifts**2).sum(axis=1)
    is_shortest = squares <= squares.min(axis=1, keepdims=True) * (1 + _ON_THE_EDGE)
    return vectors + is_shortest @ shifts / is_shortest.sum(axis=1, keepdims=True)
