"""Coarse cases across the regimes and features, each with answers that owe the solver nothing."""

import numpy as np
from curved import film_conductivity, pores, tilted_film
from helpers import MIRROR, UNLIKE_BANDS, case, gradient, hot_wall, kn, wall
from scipy.special import erfc, j0

from pardist._studies import exact
from pardist._studies.exact import fuchs_sondheimer, rayleigh

ALONG = {"x": gradient(-1), "y": "adiabatic"}
WAVE = "cos(2*pi*x)"
SOLID = {"conductivity": 1, "heat_capacity": 1}


def probes(**places):
    return {"probes": places}


def across(resistive, normal=np.inf, cells=10, **more):
    temperatures, flux = exact.film(np.array([0, 0.25]), 1 / resistive, 1 / normal)
    sides = {"x_min": wall(1, name="hot"), "x_max": wall(0)}
    data = case([cells], kn(resistive, normal), sides, output=probes(inside=0.25), **more)
    names = "highest_temperature", "inside", "effective_conductivity", "hot"
    return data, dict(zip(names, (*temperatures, flux, flux), strict=True))


def heated(knudsen):
    peak = exact.film(np.array([0.5]), 1 / knudsen, 0, source=1, left=0)[0][0]
    return case([8], kn(knudsen), wall(0), source=1), {"highest_temperature": peak}


def along(material, conductivity, **more):
    return case([2, 10], material, ALONG, **more), {"effective_conductivity": conductivity}


def merged_bands():
    paths = np.geomspace(0.01, 30, 24)
    bands = [dict(heat_capacity=p**-0.8, group_velocity=1, tau_resistive=p) for p in paths]
    conductivity = paths**0.2 @ [fuchs_sondheimer(path) for path in paths] / 3
    return along({"bands": bands, "max_bands": 4}, conductivity)


def grating(material, end, amplitude, **more):
    data = case([16], material, "periodic", end, initial=WAVE, output=probes(crest=0), **more)
    return data, {"crest": amplitude, "highest_temperature": abs(amplitude)}


def gray_grating(resistive, normal, end, **more):
    amplitude = exact.grating(np.array([0, end]), 1 / resistive, 1 / normal)[-1]
    return grating(kn(resistive, normal), end, amplitude, **more)


def banded_grating():
    c, v, r, n, p = np.transpose([list(band.values()) for band in UNLIKE_BANDS["bands"]])
    amplitude = exact.grating(np.array([0, 0.5]), 1 / r, 1 / n, 2 * np.pi, c, v, p)[-1]
    return grating(UNLIKE_BANDS, 0.5, amplitude)


def ballistic_square():
    seen = (np.arctan(0.25 / 0.25) + np.arctan(0.75 / 0.25)) / (2 * np.pi)
    data = case([8, 8], kn(1e7), hot_wall(2), output=probes(inside=[0.25, 0.25]))
    return data, {"inside": seen}


def fourier_square():
    n = np.arange(1, 60, 2) * np.pi
    inside = (4 / n * np.sin(n / 4) * np.sinh(0.75 * n) / np.sinh(n)).sum()
    return case([8, 8], SOLID, hot_wall(2), output=probes(inside=[0.25, 0.25])), {"inside": inside}


def heated_layers():
    """Heat that arises in the first half crosses an interface, and the second half."""
    more = dict(
        regions=[{"name": "b", "where": "x > 0.5", "material": SOLID | {"conductivity": 4}}],
        interfaces=[{"between": ["base", "b"], "conductance": 2}],
    )
    data = case([4], SOLID, {"x_min": MIRROR, "x_max": wall(0)}, source="x < 0.5", **more)
    return data, {"highest_temperature": 1 / 8 + 0.5 / 2 + 0.5 * 0.5 / 4}


def thermal_wave():
    sides = {"x_min": {"type": "heat_flux", "flux": 1}, "x_max": wall(0)}
    run, k = {"mode": "harmonic", "frequency": 3}, np.sqrt(6j * np.pi)
    wave = np.sinh(0.75 * k) / (k * np.cosh(k))
    data = case([8], SOLID, sides, run=run, output=probes(inside=0.25))
    return data, {"inside": abs(wave), "inside_phase": np.angle(wave, deg=True)}


def sudden_wall():
    grid = {"refine": [{"x": 0, "width": 0.02}], "growth": 1.4}
    more = dict(grid=grid, initial=0, run={"method": "implicit"}, output=probes(inside=0.1))
    return case([4], SOLID, hot_wall(1), 0.01, **more), {"inside": erfc(0.5)}


def cube():
    """A sine along each axis, by Fourier's law."""
    sides = {f"{axis}_{end}": c for axis in "xyz" for end, c in (("min", MIRROR), ("max", wall(0)))}
    source = " * ".join(f"cos(pi * {axis} / 2)" for axis in "xyz")
    return case([4] * 3, SOLID, sides, source=source), {"highest_temperature": 4 / (3 * np.pi**2)}


PROBLEMS = {
    "ballistic film": lambda: across(10),
    "film": lambda: across(1),
    "thick film": lambda: across(0.1),
    "diffusive film": lambda: across(0.01),
    "hydrodynamic film": lambda: across(1, 0.05),
    "graded film": lambda: across(0.02, grid={"refine": [{"x": x, "width": 0.02} for x in (0, 1)]}),
    "heated film": lambda: heated(0.1),
    "heated thin film": lambda: heated(30),
    "along a thin film": lambda: along(kn(100), 100 / 3 * fuchs_sondheimer(100)),
    "along a thick film": lambda: along(kn(0.05), 0.05 / 3 * fuchs_sondheimer(0.05)),
    "Poiseuille flow": lambda: along(kn(100, 0.05), film_conductivity(100, 0.05)),
    "merged bands": merged_bands,
    "grating": lambda: gray_grating(0.3, np.inf, 0.4),
    "second sound": lambda: gray_grating(10, 0.01, 0.85),
    "unlike bands": banded_grating,
    "on a circle": lambda: grating(kn(), 1.1, j0(2.2 * np.pi), angles={"space": "circle"}),
    "chosen steps": lambda: gray_grating(0.02, np.inf, 4, run={"method": "implicit"}),
    "fixed steps": lambda: gray_grating(
        0.02, np.inf, 4, run={"method": "implicit"}, scheme={"time_step": 2}
    ),
    "sudden wall": sudden_wall,
    "heated layers": heated_layers,
    "thermal wave": thermal_wave,
    "ballistic square": ballistic_square,
    "Fourier square": fourier_square,
    "pores": lambda: (pores(12, SOLID, 0.3), {"effective_conductivity": rayleigh(0.3)}),
    "tilted film": lambda: (
        tilted_film(4, kn(0.5)),
        {"effective_conductivity": film_conductivity(0.5) / 1.25},
    ),
    "cube": cube,
}
