"""Read the modes of an ALAMODE `*.result` file."""

import contextlib
import re
from pathlib import Path

import numpy as np

from pardist._case.text import read_text
from pardist._errors import InputError
from pardist._materials.cell import BOHR, Cell, fitted, given_cell
from pardist._materials.mode_table import (
    MOST_MODES,
    ModeTable,
    capacities,
    on_imaginary,
    wave_numbers,
)
from pardist._materials.modes import Request
from pardist._materials.stated_conductivity import StatedConductivity, stated_or_none
from pardist._materials.text_numbers import blaming, columns, numbers, whole_text

_HERTZ = 2.99792458e10  # per wave number in 1/cm
_LOWEST = 1e-6  # in 1/cm; below it lie the three that only move the crystal
_DEGENERATE = 0.011  # in 1/cm, which is 1e-7 rydberg
_MAX_INPUT_BYTES = 1 << 20
_FOUR_PHONONS = ".4ph.result"


def sources(path: Path) -> list[Path]:
    path = _of_three_phonons(path)
    endings = ".result", _FOUR_PHONONS, ".self_isotope", ".kl", ".kl3", ".kl4"
    return [path, *map(path.with_suffix, endings), *sorted(path.parent.glob("*.in"))]


def read(path: Path, request: Request, doubts: list[str]) -> ModeTable:
    if not (three := _of_three_phonons(path)).is_file():
        raise request.refusal("file", f"{path.name} has four-phonon rates alone; it needs {three}")
    path = three
    result = _Result(three, request)
    half_width, wave_number, temperature = result.half_width, result.wave_number, result.temperature
    is_idle = (half_width == 0) | (wave_number < _LOWEST)
    by_isotopes = np.zeros_like(half_width)
    if (isotopes := path.with_suffix(".self_isotope")).is_file():
        by_isotopes = columns(isotopes, 4, wave_number.size)[:, 3].reshape(half_width.shape)
    half_width += by_isotopes
    statements = [".kl", ".kl3"]
    if (four := path.with_suffix(_FOUR_PHONONS)).is_file():
        with blaming(four):
            half_width += _Result(four, request.at(temperature)).half_widths_of(result, doubts)
        statements = [".kl4"]
    elif path.with_suffix(".kl4").is_file():
        doubts.append(f"{four.name} is missing, so four-phonon scattering is left out")
    stating = next(filter(Path.is_file, map(path.with_suffix, statements)), None)
    frequency = np.where(
        wave_number < _LOWEST, 0, 1.0 if result.is_classical else wave_number * _HERTZ
    )
    doubts.append("ALAMODE does not tell normal scattering apart, so all is counted as resistive")
    doubts += on_imaginary(wave_number * _HERTZ)
    none = np.zeros((wave_number.size, 3))
    cell = given_cell(request, result.volume) or _cell_beside(path, result.volume)
    return ModeTable(
        temperature,
        wave_number.ravel() * _HERTZ,
        (capacities(frequency, temperature) * result.weights[:, None]).ravel() / result.volume,
        4 * np.pi * _HERTZ * _mean_of_degenerate(half_width, wave_number),
        none[:, 0],
        result.flight,
        none,
        none,
        cell,
        _stated(stating, temperature, isotopes, doubts) if stating else None,
        wave_numbers(cell, result.points[:, 1:4], wave_number.shape[1]).ravel() if cell else None,
        4 * np.pi * _HERTZ * _mean_of_degenerate(by_isotopes, wave_number),
        temperatures=result.temperatures,
    ).idling(is_idle.ravel())


class _Result:
    """One result file at one temperature. Arrays are (point, branch), and in 1/cm."""

    def __init__(self, path: Path, request: Request) -> None:
        text, self._name = whole_text(path), path.name
        self.volume = numbers(_block(text, "#SYSTEM"))[2] * BOHR**3
        self.is_classical = bool(re.search(r"#CLASSICAL\s+1", text))
        mesh = numbers(_block(text, "#KPOINT").replace(":", " "))
        self.points, count = mesh[4:].reshape(int(mesh[3]), 5), mesh[:3].prod()
        first, last, step = numbers(_block(text, "#TEMPERATURE"))
        steps = min(int((last - first) / (step or 1) + 1e-6), 10**4)
        temperatures = first + step * np.arange(steps + 1)
        at = request.pick_temperature(temperatures, path)
        self.temperature, self.temperatures = float(temperatures[at]), temperatures.tolist()
        wave_number = numbers(_block(text, "##Phonon Frequency"))[2::3]
        if wave_number.size > MOST_MODES:
            raise InputError(f"{path} has more than the limit of {MOST_MODES} modes")
        self.wave_number = wave_number.reshape(len(self.points), -1)
        shape = self.wave_number.shape
        self.flight, self.half_width, stars = _each_mode(text, shape, len(temperatures), at)
        self.weights = (
            stars if stars.sum() == count else (self.points[:, 4] * count).round()
        ) / count

    def half_widths_of(self, other: "_Result", doubts: list[str]) -> np.ndarray:
        """Return its half widths at the modes of another result, whose mesh may be finer."""
        if self.wave_number.shape[1] != other.wave_number.shape[1]:
            raise ValueError("it has another number of branches than the three-phonon result")
        if self.points.shape == other.points.shape and np.allclose(self.points, other.points):
            return self.half_width
        doubts.append(
            f"{self._name} has another mesh, so its rates are interpolated by frequency along each "
            "branch, which ALAMODE does by wave vector"
        )
        by_branch = []
        branches = zip(other.wave_number.T, self.wave_number.T, self.half_width.T, strict=True)
        for new, old, widths in branches:  # over the square, as the longest waves scatter so
            known = np.argsort(old)[np.sort(old) > _LOWEST]
            by_branch.append(new**2 * np.interp(new, old[known], widths[known] / old[known] ** 2))
        return np.transpose(by_branch)


def _of_three_phonons(path: Path) -> Path:
    is_other = path.name.endswith(_FOUR_PHONONS)
    return path.with_name(path.name.removesuffix(_FOUR_PHONONS) + ".result") if is_other else path


def _block(text: str, mark: str) -> str:
    start = text.find(mark)
    end = text.find("#END", start)
    if min(start, end) < 0:
        raise ValueError(f"it has no whole block {mark}")
    return text[start:end]


def _each_mode(
    text: str, shape: tuple[int, ...], temperatures: int, at: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the mean of v v over each star, (point, branch) half widths, and the stars' sizes."""
    flight, half_width = np.zeros((*shape, 3, 3)), np.zeros(shape)
    sizes = np.zeros(shape, int)
    for block in re.finditer(r"#GAMMA_EACH([^#]*)#END", text):
        words = block[1].split()
        point, branch, size = (int(word) for word in words[:3])
        if len(words) != 3 + 3 * size + temperatures or min(point, branch, size) < 1:
            raise ValueError(f"the block of point {point}, branch {branch} is incomplete")
        velocity, mode = (
            np.array(words[3 : 3 + 3 * size], float).reshape(-1, 3),
            (point - 1, branch - 1),
        )
        flight[mode], sizes[mode] = velocity.T @ velocity / size, size
        half_width[mode] = float(words[3 + 3 * size + at])
    if not sizes.all():
        so_far = f"{np.count_nonzero(sizes)} of its {sizes.size} modes"
        raise ValueError(f"it has the rates of only {so_far}; let ALAMODE finish")
    return flight.reshape(-1, 3, 3), half_width, sizes[:, 0]


def _mean_of_degenerate(values: np.ndarray, wave_number: np.ndarray) -> np.ndarray:
    level = np.cumsum(~(np.abs(np.diff(wave_number, prepend=np.inf)) < _DEGENERATE)) - 1
    return (np.bincount(level, values.ravel()) / np.bincount(level))[level]


def _cell_beside(path: Path, volume: float) -> Cell | None:
    """Return the cell in an input file beside the result, if one has this volume."""
    for candidate in sorted(path.parent.glob("*.in")):
        with contextlib.suppress(InputError, ValueError, IndexError):
            text = read_text(candidate, _MAX_INPUT_BYTES)
            scale, *vectors = numbers(text.split("&cell")[1].partition("/")[0])
            if (lattice := fitted(scale * np.reshape(vectors, (3, 3)), volume)) is not None:
                return Cell(lattice)
    return None


def _stated(
    path: Path, temperature: float, isotopes: Path, doubts: list[str]
) -> StatedConductivity | None:
    with blaming(path):
        text, rows = whole_text(path), columns(path, 10)
    if "Isotope effects are included" in text and not isotopes.is_file():
        doubts.append(
            f"{isotopes.name} is missing, so isotopes do not scatter; ISOTOPE = 2 writes it"
        )
    for row in rows[np.abs(rows[:, 0] - temperature) < 0.01]:
        return stated_or_none(row[1:].reshape(3, 3))
    return None
