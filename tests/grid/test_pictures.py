"""Micrographs as they come: dim, noisy, labelled, and in many kinds of file."""

import numpy as np
import pytest
from helpers import FEW_ANGLES, case, gradient, kn
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import pardist
from pardist._plan.plan import make_plan

UP, ACROSS = np.mgrid[1:0:128j, 0:1:128j]
PORE = np.hypot(ACROSS - 0.4, UP - 0.6) < 0.25
CELL = {"x": gradient(-1), "y": "periodic"}


def porous(**hole):
    return case([16, 16], kn(0.1), CELL, holes=[hole], angles=FEW_ANGLES)


def micrograph(pore=30, film=90, label=255, noise=0.0):
    shades = np.where(PORE, pore, film) + np.random.default_rng(1).normal(0, noise, PORE.shape)
    shades[120:123, 90:120] = label
    return shades.clip(0, 255).astype(np.uint8)


def turned():
    exif = Image.Exif()
    exif[0x0112] = 6  # to be shown after a quarter turn clockwise
    return Image.fromarray(np.rot90(micrograph())), "jpg", {"exif": exif, "quality": 95}


def on_clear(shade):
    return Image.fromarray(np.uint8(np.dstack([0 * PORE + shade] * 3 + [255 * PORE]))), "png", {}


PICTURES = {
    "scale bar": lambda: (Image.fromarray(micrograph()), "png", {}),
    "noise": lambda: (Image.fromarray(micrograph(noise=6)), "png", {}),
    "16 bits": lambda: (Image.fromarray(micrograph().astype(np.uint16) * 16), "tif", {}),
    "floats": lambda: (Image.fromarray(micrograph().astype(np.float32) / 255), "tif", {}),
    "exif": turned,
    "black on clear": lambda: on_clear(0),
    "white on clear": lambda: on_clear(255),
}


def saved(name):
    image, ending, options = PICTURES[name]()
    image.save(f"pore.{ending}", **options)
    return f"pore.{ending}"


@pytest.mark.parametrize("name", PICTURES)
def test_a_picture_gives_the_pore_that_it_shows(name):
    result = pardist.run(porous(image=saved(name)), output="picture.h5")
    formula = pardist.run(porous(where="hypot(x - 0.4, y - 0.6) < 0.25"))
    assert result.attrs["porosity"] == pytest.approx(np.pi / 16, rel=0.03)
    assert np.abs(result.grid.open_share - formula.grid.open_share).max() < 0.2
    assert result.effective_conductivity == pytest.approx(formula.effective_conductivity, rel=0.03)
    assert pardist.run(result.case).effective_conductivity == result.effective_conductivity


def test_a_threshold_overrides_the_histogram():
    Image.fromarray(np.uint8(255 * np.abs(2 * UP - 1))).save("ramp.png")
    result = pardist.run(porous(image="ramp.png", threshold=0.3))
    assert result.attrs["porosity"] == pytest.approx(0.3, abs=0.01)


@settings(max_examples=150)
@given(
    st.sampled_from([*PICTURES]), st.integers(0, 400), st.integers(0, 9000), st.binary(max_size=6)
)
def test_a_damaged_picture_is_read_or_refused(name, at, lost, gained):
    path = saved(name)
    with open(path, "r+b") as file:
        whole = file.read()
        lost = len(gained) if lost % 2 else lost  # half are only overwritten
        file.seek(0)
        file.truncate(file.write(whole[:at] + gained + whole[at + lost :]))
    try:
        plan = make_plan(pardist.load_case(porous(image=path)), 1)
    except pardist.InputError as error:
        assert "domain.holes" in str(error)
    else:
        assert 0 <= plan.workload.porosity <= 1


@pytest.mark.parametrize(
    ("kind", "white"), [("u1", 255), ("<u2", 65535), (">u2", 65535), ("f4", 1)]
)
def test_a_tiff_in_which_white_is_zero_shows_the_same_shape(kind, white):
    darkness = np.full((20, 20), 0.2 * white)
    darkness[:, :5] = 0.9 * white
    # Pillow turns over what it writes of 8 bits, as it does what it reads.
    values = white - darkness if kind == "u1" else darkness
    Image.fromarray(values.astype(kind)).save("strip.tif", tiffinfo={262: 0})
    regions = [{"image": "strip.tif", "material": {"conductivity": 1}, "repeat": False}]
    sides = {"x": "periodic", "y": gradient(-1)}
    result = pardist.run(case([8, 2], {"conductivity": 100}, sides, regions=regions))
    for run in (result, pardist.run(result.case, output="again.h5")):
        assert run.effective_conductivity == pytest.approx(0.25 + 75, rel=1e-3)
