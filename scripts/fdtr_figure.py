"""Draw docs/images/fdtr.png: the fdtr example beside the measurement that it models."""

import tempfile
from pathlib import Path

import numpy as np

import pardist
from pardist._case.examples import example_path
from pardist._plots.style import new_figure, save, styled
from pardist._studies.exact import thermoreflectance

# Yang, Li and Song, arXiv:2607.28200 (MIT licence): the frequency in Hz, and the phase in degrees.
_FREQUENCIES = np.geomspace(56503.23, 2e7, 9)
_MEASURED = [-1.353, -1.763, -2.555, -3.763, -5.773, -9.154, -14.772, -23.515, -36.287]


@styled
def main() -> None:
    case = pardist.load_case(example_path("fdtr"), {"run.frequency": _FREQUENCIES})
    with tempfile.TemporaryDirectory() as folder:
        probes = pardist.run(case, output=Path(folder, "fdtr.h5")).probes
    layers = (150.4, 150.4, 2.487e6), (1800, 6.231, 1.596e6)
    exact = thermoreflectance(_FREQUENCIES, 2.803e-6, 73e-9, 92.92e6, *layers)
    print("phase error:", (probes.signal_phase.values - np.angle(exact, deg=True)).round(2))
    print("amplitude error:", (probes.signal_amplitude.values / np.abs(exact) - 1).round(4))
    figure, (ax,) = new_figure(1, 1)
    ax.semilogx(_FREQUENCIES, probes.signal_phase, label="pardist")
    ax.semilogx(_FREQUENCIES, _MEASURED, "o", fillstyle="none", label="measured")
    ax.set(xlabel="$f$ (Hz)", ylabel="Phase (degrees)")
    ax.legend()
    save(figure, Path(__file__).parents[1] / "docs/images/fdtr.png")


if __name__ == "__main__":
    main()
