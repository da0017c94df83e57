"""Draw the picture of each shipped example, or of those that are named, for docs/gallery.md."""

import sys
import tempfile
from pathlib import Path

from PIL import Image

import pardist
from pardist._case.examples import example_path, example_paths
from pardist._plots.result import plot

_FOLDER = Path(__file__).parents[1] / "docs/images/gallery"
_HEIGHT = 300  # pixels
_SHOWN: dict[str, dict[str, object]] = {
    "fdtr": {"kind": "probes"},
    "graphene-pulse": {"time": 2e-9},
    "heater-line": {"kind": "fields", "zoom": []},
    "heater-switch": {"kind": "probes"},
    "resonance": {"kind": "probes"},
}


def main() -> None:
    _FOLDER.mkdir(exist_ok=True)
    for name in sys.argv[1:] or example_paths():
        with tempfile.TemporaryDirectory() as folder:
            result = pardist.run(example_path(name), output=Path(folder, "result.h5"))
            kind = "fields" if result.case.run.mode == "steady" else "auto"
            options: dict = {"kind": kind} | _SHOWN.get(name, {})
            plot(result, large := Path(folder, "picture.png"), **options)
            picture = Image.open(large).convert("RGB")
        picture.thumbnail((10 * _HEIGHT, _HEIGHT), Image.Resampling.LANCZOS)
        picture.quantize(128).save(_FOLDER / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
