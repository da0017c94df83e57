"""A user's program, written against the third release. It must keep running as it stands."""

from pathlib import Path

import numpy as np

import pardist
from pardist import Fit, Stack

hot = pardist.load_case("hot.yaml", {"parameters.load": 2e9})
assert hot.run.properties == "local" and hot.scheme.precision == "double"
assert hot.boundaries.x_max[0].coefficient == 2e8 and hot.regions[0].surface == "smooth"
result = pardist.run(hot)
assert result.status == "converged" and result.attrs["status_warning"] == ""
assert abs(result.walls.heat_flow.sel(wall="fluid").item() / 2e9 + 1) < 1e-6
assert result.probes.top.item() > result.probes.middle.item() > 310
assert result.case.material.name == "silicon"

rods = pardist.run("rods.yaml")
assert abs(rods.attrs["porosity"] - np.pi * 0.11**2) < 1e-4
assert rods.attrs["solid_conductivity"] > rods.effective_conductivity > 0
assert abs(rods.bands.effective_conductivity.sum() - rods.effective_conductivity) < 1e-12
assert (rods.interfaces.gross_heat_flow > abs(rods.interfaces.heat_flow)).all()
rods.plot("fields", zoom=["x=0:0.5"]).savefig("rods.png")

stack = pardist.load_case("trace.yaml", {"parameters.k": 140, "parameters.G": 2e8})
assert isinstance(stack, Stack) and stack.beams.offset == 0 and stack.layers[0].name == "metal"
signal = pardist.run(stack).signal
assert np.allclose(signal.ratio, -signal.in_phase / signal.out_of_phase)
rows = [f"{t * 1e12:g}, {r:.6f}" for t, r in zip(signal.delay, signal.ratio, strict=True)]
Path("trace.csv").write_text("\n".join(["delay (ps), ratio", *rows]))

fitted = pardist.fit(
    "trace.yaml",
    "trace.csv",
    ["k", "G"],
    None,
    column="ratio",
    range=("150 ps", None),
    uncertain={"d": "2 nm"},
    folder="fits",
    quiet=True,
)
assert isinstance(fitted, Fit) and fitted.is_converged and isinstance(fitted.case, Stack)
assert abs(fitted.parameters["k"].value - 140) < 0.01 < fitted.parameters["k"].error
assert abs(fitted.parameters["G"].value / 2e8 - 1) < 1e-4 and fitted.residual_rms < 1e-5
assert len(fitted.correlation) == 2 and isinstance(fitted.warnings + fitted.remarks, list)
fitted.plot().savefig("fit.png")

study = pardist.converge("trace.yaml", 0.01)
assert study.is_met and isinstance(study.case, Stack)
