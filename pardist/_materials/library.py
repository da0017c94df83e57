"""The crystals that ship in the package. scripts/make_library.py makes their tables."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pardist._case.handbook import HANDBOOK, plain_name
from pardist._case.material_values import ROOM_TEMPERATURE
from pardist._case.text import suggest
from pardist._materials.cell import Cell
from pardist._materials.mode_table import ModeTable, capacities
from pardist._materials.modes import Request

TABLES = Path(__file__).with_name("tables")
_TOGO = "forces from phono3py's tests (A. Togo, BSD-3-Clause)"
_SYMFC = "forces from symfc's tests (A. Seko and A. Togo, BSD-3-Clause)"


@dataclass(frozen=True)
class Entry:
    """What the library says of a crystal, beside its table."""

    formula: str
    summary: str
    origin: str
    thickness: float | None = None


ENTRIES = {
    "silicon": Entry("Si", "diamond structure", f"density functional theory (PBEsol); {_TOGO}"),
    "aln": Entry("AlN", "wurtzite, with c along z", f"density functional theory (LDA); {_TOGO}"),
    "graphene": Entry(
        "C",
        "a free sheet in x and y, 0.335 nm thick",
        "the Tersoff potential of Lindsay and Broido, Phys. Rev. B 81, 205441 (2010)",
        thickness=0.335e-9,
    ),
    "gan": Entry("GaN", "wurtzite, with c along z", f"density functional theory; {_SYMFC}"),
    "mgo": Entry("MgO", "rock salt", f"density functional theory; {_TOGO}"),
    "diamond": Entry("C", "diamond", "the potential of Tersoff, Phys. Rev. B 39, 5566 (1989)"),
    "3c-sic": Entry("SiC", "zinc blende", "the learned potential SevenNet-0 (MIT licence)"),
}
_OTHER_NAMES = {
    "si": "silicon",
    "aluminium nitride": "aln",
    "aluminum nitride": "aln",
    "gallium nitride": "gan",
    "magnesium oxide": "mgo",
    "sic": "3c-sic",
    "silicon carbide": "3c-sic",
}
_TOO_POOR = "germanium", "ge", "gaas", "gallium arsenide"


def known_as(name: str) -> str | None:
    return ({plain_name(key): key for key in ENTRIES} | _OTHER_NAMES).get(plain_name(name))


def look_up(request: Request) -> tuple[ModeTable, Request]:
    """Return the table, and the request with the entry's defaults."""
    material = request.material
    if (name := known_as(str(material.name))) is None:
        if plain_name(str(material.name)) in _TOO_POOR:
            message = (
                f"the library has no {material.name}, as no potential that it may use comes within "
                "25 % of the measured conductivity; give a first-principles file"
            )
            raise request.refusal("name", message)
        remedy = suggest(str(material.name), [*ENTRIES, *HANDBOOK])
        raise request.refusal("name", f"the library has no '{material.name}'; {remedy}")
    with np.load(TABLES / f"{name}.npz") as file:
        stored = {key: file[key].astype(float) for key in file}
    temperature, known = material.temperature or ROOM_TEMPERATURE, stored["temperatures"]
    temperature = (
        float(np.clip(temperature, known[0], known[-1])) if request.takes_nearest else temperature
    )
    if not known[0] <= temperature <= known[-1]:
        message = (
            f"the library has {name} from {known[0]:g} to {known[-1]:g} K, not at {temperature:g}"
        )
        raise request.refusal("temperature", message)
    normal, umklapp = (rate_curve(known, stored[key])(temperature) for key in ("normal", "umklapp"))
    cell, frequency = Cell(stored["lattice"]), stored["frequency"]
    isotope = stored["isotope"] * (material.isotopes is not False)
    table = ModeTable(
        temperature,
        frequency,
        capacities(frequency, temperature) * stored["weight"] / cell.volume,
        umklapp + isotope,
        normal,
        stored["flight"].T[:, :, None] * np.eye(3),
        stored["carrying"].T,
        stored["inertia"].T,
        cell,
        wave_number=stored["wave_number"],
        isotope_rate=isotope,
        disorder=stored["disorder"],
        temperatures=known.tolist(),
    )
    if material.thickness and not ENTRIES[name].thickness:
        raise request.refusal("thickness", f"applies to a sheet, which {name} is not")
    filled = material.model_copy(
        update={"thickness": material.thickness or ENTRIES[name].thickness}
    )
    return table.idling(normal + umklapp == 0), replace(request, material=filled)


def rate_curve(known: np.ndarray, rates: np.ndarray) -> Callable[[float], np.ndarray]:
    """Interpolate (temperature, mode) rates, each of which is close to a power of T."""

    @functools.cache
    def logarithms() -> Any:
        from scipy.interpolate import PchipInterpolator

        return PchipInterpolator(np.log(known), np.log(rates.clip(1e-30)))

    def at(temperature: float) -> np.ndarray:
        if temperature in known:
            return rates[known == temperature][0].clip(0)
        return np.where((rates > 0).any(axis=0), np.exp(logarithms()(np.log(temperature))), 0)

    return at
