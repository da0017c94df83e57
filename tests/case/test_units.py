"""A unit means what its writer meant, or the doubt is named."""

import pytest
from helpers import case, kn, wall

import pardist
from pardist._case.schema import origin_of

PARAMETERS = {
    "T0": "27 degC",
    "T1": "37 degC",
    "dT": "10 degC",
    "L": "1 um",
    "t0": "5 ps",
    "q": "1e9 W/m^2",
    "k": "148 W/mK",
    "h": "3 nm",
}
FILM = case([4], kn(1), {"x_min": wall(1), "x_max": wall(0)}, 1, parameters=PARAMETERS)
HOT = "boundaries.x_min.temperature"


def load(key, text):
    loaded = pardist.load_case(FILM, {key: text})
    return loaded, origin_of(loaded).warnings()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("148 W/mK", 148),
        ("1.48 W/cm-K", 148),
        ("148 W/m K", 148),
        ("148 W/(mK)", 148),
        ("1.6 J/cm3K", 1.6e6),
        ("200 MW/m^2 K", 2e8),
        ("5 mK", 5e-3),
        ("5 mK/um", 5e3),
        ("2 mA", 2e-3),
        ("T0 + 10 K", 310.15),
        ("T0 + 300", 600.15),
        ("T1 - T0", 10),
        ("(T0 + T1) / 2", 305.15),
        ("2 * 10 nm + L", 1.02e-6),
        ("3 um/L", 3),
        ("6 um^2 / 2 um", 3e-6),
        ("1 / 4 ns", 2.5e8),
        ("2 mW/um^2 * L", 2e3),
        ("2nm if 1 < 2 else 3 nm", 2e-9),
        ("max(1 min, 70 s)", 70),
        ("1/L", 1e6),
        ("4/ps", 4e12),
    ],
)
def test_values(text, value):
    loaded, warnings = load("parameters.new", text)
    assert loaded.parameters["new"] == pytest.approx(value, rel=1e-14)
    assert not warnings


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("2-00", 172800),
        ("1-12:30", 131400),
        ("1-00:00:05", 86405),
        ("30:00", 1800),
        ("2 h", 7200),
        ("3600-300", 3300),
        (90, 90),
    ],
)
def test_wall_times_are_read_as_batch_systems_write_them(text, seconds):
    assert load("run.wall_time", text)[0].run.wall_time == seconds


@pytest.mark.parametrize(
    ("key", "text"),
    [
        (HOT, "T0 + (T1 - T0) * x / L"),
        (HOT, "T0 * (1 - x / L) + T1 * x / L"),
        (HOT, "T0 * (1 + 0.01 * cos(2 * pi * x / L))"),
        (HOT, "1.1 * T0"),
        (HOT, "where(x < 10 nm, T0, T1)"),
        (HOT, "300 + exp(-((t - t0) / 2 ps)^2)"),
        (HOT, "300 + 5 * x / L"),
        (HOT, "x"),
        ("source", "q / L * (abs(x - 0.5e-6) < h / 2)"),
        ("source", "1e9 / h * exp(-x / h)"),
        ("source", "k * (T1 - T0) / L^2"),
        ("domain.size", "3000 * t0"),
        ("domain.cells", "L / 100 nm"),
        ("material.heat_capacity", "0.05 * T0^3 * 1 J/m^3/K^4"),
        ("boundaries", {"x": {"type": "periodic", "temperature_gradient": "-1/L"}}),
    ],
)
def test_what_is_right_passes_in_silence(key, text):
    assert not load(key, text)[1]


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        (HOT, "T0 + dT", "adds absolute temperatures"),
        (HOT, "27 degC + 10 degC", "adds absolute temperatures"),
        (HOT, "dT + dT", "adds absolute temperatures"),
        (HOT, "T0 + dT / 2", "adds absolute temperatures"),
        (HOT, "300 K + dT", "10 degC is 283.15 K"),
        (HOT, "300 - dT / 2", "10 degC is 283.15 K"),
        (HOT, "T0 + dT * exp(-x / L)", "10 degC is 283.15 K"),
        (HOT, "dT * cos(x / L) + T0", "adds absolute temperatures"),
        ("boundaries", {"x": {"type": "periodic", "temperature_gradient": "dT / L"}}, "in K"),
        ("parameters.new", "27 C", "coulomb; write degC"),
        ("parameters.new", "80 F", "write degF"),
        ("parameters.new", "2 L", r"write '2 \* L'"),
        ("source", "sin(2 x)", r"write '2 \* x'"),
        ("source", "x < 10 nmm", "'nmm' is not a known unit"),
        ("domain.size", "t0", "comes out in s, where a value in m is needed"),
        ("run.end_time", "L + h", "comes out in m"),
        ("material.kn_resistive", "h", "a plain number is needed"),
        ("source", "q", r"comes out in W/m\^2"),
    ],
)
def test_what_is_surely_wrong_is_refused(key, text, words):
    with pytest.raises(pardist.InputError, match=f"{key.split('.')[-1]}.*{words}"):
        load(key, text)


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("domain.size", "2 * t0", "comes out in s"),
        ("source", "q * exp(-x / h)", "comes out in W/m^2"),
        ("source", "1e18 * (x < t0)", "a value in m and one in s"),
        ("source", "1e18 * exp(-t / L)", "takes exp of"),
        (HOT, "T0 - dT", "the gap between two absolute temperatures"),
        (HOT, "77 + dT", "10 degC is 283.15 K"),
        ("source", "k * dT / L^2", "takes degrees Celsius as an absolute"),
    ],
)
def test_what_may_be_wrong_is_named(key, text, words):
    (warning,) = load(key, text)[1]
    assert f"{key}: '{text}'" in warning and words in warning
