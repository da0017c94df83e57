"""A user's program, written against the first release. It must keep running as it stands."""

import math

import numpy as np

import pardist
from pardist import Case, InputError, PardistError, Result, RunError, Simulation

case = {
    "domain": {"size": 1, "cells": 50},
    "material": {"kn_resistive": math.inf},
    "angles": {"polar": 24, "azimuthal": 24, "rule": "half-range", "space": "sphere"},
    "boundaries": {"x": "periodic"},
    "initial": {"temperature": "300 + cos(2*pi*x)"},
    "scheme": {"reconstruction": "third-order", "cfl": 0.4},
    "run": {"mode": "transient", "end_time": 0.4},
    "output": {"interval": 0.2, "probes": {"crest": 0.01}, "probe_every": 5},
    "checkpoint": {"interval": "10 min", "keep": False},
    "parallel": {"decomposition": "auto"},
}
x = (np.arange(50) + 0.5) / 50


def free_flight(time):
    return 300 + np.cos(2 * np.pi * x) * np.sinc(2 * time)


loaded = pardist.load_case(case, overrides={"run.end_time": 0.6})
assert isinstance(loaded, Case) and pardist.load_case(loaded) == loaded
assert (loaded.domain.cells, loaded.domain.size, loaded.run.end_time) == ([50], [1], 0.6)
assert (loaded.angles.polar, loaded.scheme.cfl, loaded.output.probes) == (
    24,
    0.4,
    {"crest": [0.01]},
)
assert loaded.boundaries.x[0].type == "periodic" and loaded.material.kn_resistive == math.inf

seen = []
result = pardist.run(
    case,
    None,
    output="grating.h5",
    resume=False,
    overwrite=True,
    callback=lambda now: seen.append((now.time, now.steps)),
    quiet=True,
)
assert isinstance(result, Result) and result.path.name == "grating.h5"
assert (result.status, result.effective_conductivity) == ("finished", None)
assert seen == [(0, 0), (0.2, 25), (0.4, 50)]
assert result.fields.temperature.dims == ("time", "z", "y", "x")
assert result.fields.heat_flux.shape == (3, 1, 1, 50, 3)
assert np.abs(result.fields.temperature[-1, 0, 0] - free_flight(0.4)).max() < 1e-3
assert abs(float(result.probes.crest[-1]) - free_flight(0.4)[0]) < 1e-3
assert result.probes.time.size == 11
assert list(result.boundaries.side) == ["x_max", "x_min"]
assert result.boundaries.band_heat_flux.dims == ("side", "time", "band")
assert set(result.energy) == {"x_min", "x_max", "sources", "stored"}
assert float(result.bands.group_velocity[0]) == 1 and result.bands.tau_normal[0] == math.inf
assert result.case.domain.cells == [50]
assert {"format_version", "pardist_version", "case", "status", "steps"} <= set(result.attrs)
assert {"time_step", "ordinates", "ranks", "solve_seconds", "bulk_conductivity"} <= set(
    result.attrs
)
result.close()

with pardist.open_result("grating.h5") as again:
    assert pardist.run(again.case).path.name == "result.h5"

simulation = Simulation(case | {"initial": {"temperature": free_flight(0)}}, comm=None)
simulation.step(10)
assert (simulation.steps, simulation.time_step) == (10, 0.008)
simulation.advance_to(0.25)
assert simulation.time == 0.25 and simulation.case.run.mode == "transient"
assert np.abs(simulation.fields.temperature[0, 0] - free_flight(0.25)).max() < 1e-3

# A function gets arrays of positions, and one time.
heated = pardist.run(case | {"source": lambda x, t: 2 * x * (math.exp(-t) if t >= 0 else 0)})
assert abs(float(heated.energy.stored[-1]) - (1 - math.exp(-0.4))) < 1e-4

film = {
    "domain": {"size": 1, "cells": 10, "reference_length": 1},
    "material": {"bands": [{"heat_capacity": 1, "group_velocity": 1, "tau_resistive": 1}]},
    "boundaries": {
        "x_min": {"type": "isothermal", "temperature": 1},
        "x_max": {"type": "isothermal", "temperature": 0},
    },
    "run": {"mode": "steady", "method": "krylov", "tolerance": 1e-8, "max_steps": 100},
}
steady = pardist.run(film)
assert abs(steady.effective_conductivity - 0.5534 / 4) < 3e-4  # Heaslet and Warming
assert steady.convergence.residual[-1] < 1e-8 and abs(steady.attrs["energy_imbalance"]) < 1e-7

assert issubclass(RunError, PardistError) and isinstance(pardist.__version__, str)
try:
    pardist.load_case(film, {"domain.cels": 3})
except InputError as error:
    assert isinstance(error, PardistError) and "cells" in str(error)
else:
    raise AssertionError("a misspelt key was accepted")
