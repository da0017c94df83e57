"""Case files and expressions: every fair spelling, and one clear message for each fault."""

import math
from pathlib import Path

import numpy as np
import pytest
from helpers import python
from hypothesis import given, settings
from hypothesis import strategies as st

import pardist
from pardist._case.expressions import Expression, Points
from pardist._case.yaml_io import dump_yaml
from pardist._cli.main import main

FILM = """\
domain:
  size: [1e-7]
  cells: [10]
material: {mfp_resistive: 1e-9, heat_capacity: 1e5}
boundaries:
  x_min: {type: isothermal, temperature: 300.15}
  x_max: {type: adiabatic}
run:
  mode: steady
  wall_time: 7200
"""


def load(text, encoding="utf-8", **overrides):
    Path("case.yaml").write_bytes(text.encode(encoding))
    return pardist.load_case("case.yaml", overrides)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_encodings(encoding):
    assert load(FILM.replace("\n", "\r\n").replace("1e-7", "0.1 µm"), encoding) == load(FILM)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("[1e-7]", "100 nm"),
        ("[1e-7]", "0.1um"),
        ("[1e-7]", "0.1 μm"),
        ("1e-7", "'1e-7'"),
        ("1e5", "1E5"),
        ("1e5", "0.1 J/cm^3/K"),
        ("[10]", "010"),
        ("[10]", '"1e1"'),
        ("300.15", "27 degC"),
        ("300.15", "27 °C"),
        ("7200", "2 h"),
        ("7200", "02:00:00"),
        ("mode: steady", "MODE: Steady"),
        ("{type: adiabatic}", "Adiabatic"),
        ("domain:", "---\noutput:\nDomain:"),
    ],
)
def test_spellings(old, new):
    assert load(FILM.replace(old, new)) == load(FILM)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cells", "cels", "case.yaml:3: domain.cels: unknown key; did you mean 'cells'?"),
        (
            "steady",
            "stedy",
            "case.yaml:9: run.mode: 'stedy' is not a choice; did you mean 'steady'?",
        ),
        ("[1e-7]", "3 ps", "case.yaml:2: domain.size: 'ps' has the wrong dimension"),
        ("[1e-7]", "3 furlongz", "'furlongz' is not a known unit"),
        ("[1e-7]", "0,5", "case.yaml:2: domain.size: a comma is out of place"),
        ("[1e-7]", "[0,5]", "write decimals with a point"),
        ("[1e-7]", "[1,5]", "write decimals with a point"),
        ("300.15", "300,15", "case.yaml:6: boundaries.x_min.15: unknown key; write decimals"),
        ("[10]", "-4", "domain.cells: must be greater than 0"),
        ("[10]", "10.5", "must be a whole number"),
        ("[10]", "true", "expected a number"),
        ("[10]", "", "domain.cells: has no value"),
        (
            "[10]",
            "[10]\n  cells: 20",
            "case.yaml:4: domain.cells: duplicate key, first given on line 3",
        ),
        ("[10]", "[10]\n  Cells: 20", "is given twice"),
        ("  cells", "\tcells", "case.yaml:3: not valid YAML: YAML does not allow a tab"),
        ("[10]", "[10", "check the indentation and brackets from line 3"),
        ("  x_max: {type: adiabatic}\n", "", "boundaries.x_max: is missing"),
        ("x_max", "x", "conflicts with x"),
        ("adiabatic", "periodic", "periodic sides come in equal pairs"),
        ("adiabatic", "adiabatic, flux: 1", "flux: does not apply to type adiabatic"),
        ("{type: adiabatic}", "[adiabatic, adiabatic]", "boundaries.x_max.1: needs a 'where'"),
        ("{type: adiabatic}", "[adiabatic, {type: adiabatic, where: x < 0}]", "holds at no face"),
        ("1e-9", "1e-9, kn_resistive: 1", "conflicts with kn_resistive"),
        ("1e-9", "", "material.mfp_resistive: has no value"),
        ("1e-9", ".nan", "not a finite number"),
        ("steady", "transient", "run.end_time: is required"),
        ("300.15", "300 + y", "uses y, but the domain is 1D"),
        ("300.15", "300 + t", "no steady state"),
        ("300.15", "sine(x)", "unknown function 'sine'; did you mean 'sin'?"),
        ("300.15", "\"__import__('os').getcwd()\"", "may hold only arithmetic"),
        ("300.15", "!!python/name:os.getcwd ''", "tags are not supported"),
        ("run:", "angles: {polar: 7}\nrun:", "angles.polar: must be even"),
        ("run:", "output: {probes: {p: 5}}\nrun:", "outside the domain"),
        ("run:", "parallel: {blocks: 2}\nrun:", "1 rank(s) cannot share"),
        (
            "{mfp_resistive: 1e-9, heat_capacity: 1e5}",
            "{file: no.csv}",
            "material.file: cannot read",
        ),
        # Limits, which strike before anything large is made.
        ("300.15", "9**9**9", "not a finite number"),
        ("[1e-7]", "1 m**9**9**9", "cannot read"),
        ("300.15", "x" + "+x" * 3000, "longer than the limit"),
        ("300.15", "-" * 500 + "x", "nested deeper than the limit"),
        ("[10]", "[" * 5000 + "]" * 5000, "nested deeper than the limit"),
        ("[10]", "1e13", "GiB of memory"),
        ("run:", "#" * (3 << 20) + "\nrun:", "larger than the limit of 2 MiB"),
        ("steady", "transient\n  end_time: 1e9", "steps of"),
        (
            "run:\n  mode: steady",
            "output: {interval: 1e-20}\nrun:\n  mode: transient\n  end_time: 1e-9",
            "frames, over the limit",
        ),
        (
            "run:",
            "a0: &a0 [1, 1]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
            + "run:",
            "counting expanded aliases",
        ),
    ],
    ids=lambda text: text[:30],
)
def test_a_fault_gets_one_message_and_touches_no_file(old, new, message, capsys, tmp_path):
    Path("case.yaml").write_text(FILM.replace(old, new))
    assert main(["case.yaml", "--quiet"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("pardist: error: case.yaml")
    assert message in line
    assert [path.name for path in tmp_path.iterdir()] == ["case.yaml"]


def test_a_legacy_code_page_is_not_guessed():
    with pytest.raises(pardist.InputError, match=r"case\.yaml:2: .*save the file as UTF-8"):
        load(FILM.replace("1e-7", "0.1 µm"), "cp1252")


def test_overrides():
    changed = load(FILM, **{"domain.cells.0": 7, "Material.kn_resistive": 2, "run.wall_time": None})
    assert changed.domain.cells == [7]
    assert (changed.material.kn_resistive, changed.material.mfp_resistive) == (2, None)
    assert changed.run.wall_time is None
    with pytest.raises(pardist.InputError, match=r"\(--set\): domain\.cels: unknown key"):
        load(FILM, **{"domain.cels": 7})


def test_parameters_reach_every_value_and_follow_an_override():
    first = load("parameters: {w: 50 nm, twice: 2 * w}\n" + FILM.replace("1e-7", "twice"))
    assert first.domain.size == [1e-7]
    assert pardist.load_case(first, {"parameters.w": 2}).domain.size == [4]


def test_pint_and_the_solver_load_only_when_needed():
    load(FILM)
    code = "import sys, pardist; pardist.load_case('case.yaml'); print(*sys.modules)"
    loaded = set(python("-c", code).stdout.split())
    assert "pydantic" in loaded
    assert not loaded & {"pint", "numba", "mpi4py", "h5py", "scipy"}


@settings(max_examples=400)
@given(
    st.integers(0, len(FILM)),
    st.integers(0, 6),
    st.text(max_size=5) | st.text("[]{}:,-&*!|>'\"%? \n\t", max_size=4),
)
def test_a_damaged_case_is_valid_or_refused(at, lost, gained):
    try:
        loaded = load(FILM[:at] + gained + FILM[at + lost :])
    except pardist.InputError as error:
        assert str(error).startswith("case.yaml")
    else:
        assert load(dump_yaml(loaded.model_dump(exclude_none=True))) == loaded


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=6),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=5,
)
KEYS = "parameters parameters.a domain domain.size domain.holes material.bands material.file angles.polar boundaries.x_min boundaries.x_min.temperature source run.wall_time output.probes output.times checkpoint.keep parallel.blocks"  # noqa: E501


@settings(max_examples=400)
@given(st.sampled_from(KEYS.split()), JUNK)
def test_any_value_under_any_key_is_valid_or_refused(key, value):
    try:
        assert isinstance(load(FILM, **{key: value}), pardist.Case)
    except pardist.InputError as error:
        assert key.split(".")[0] in str(error)


def evaluate(text, x):
    return Points((np.array([x]),), (np.zeros(1, int),), (1,)).values(Expression(text).tree)[0]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("1 < x < 2", 0),
        ("not x > 4 and (x == 3 or 0)", 1),
        ("(x > 1) + (x > 2) - (x > 3)", 2),
        ("min(x, 2, 5) * max(x, 1)", 6),
        ("7 if x > 2 else 8", 7),
        ("atan2(x, x) / pi + erf(0)", 0.25),
    ],
)
def test_expressions(text, value):
    assert evaluate(text, 3.0) == value


def combined(parts):
    operators = st.sampled_from([("+", float.__add__), ("-", float.__sub__), ("*", float.__mul__)])
    functions = st.sampled_from([("sin", math.sin), ("tanh", math.tanh), ("abs", abs)])
    return st.builds(
        lambda a, op, b: (f"({a[0]} {op[0]} {b[0]})", op[1](a[1], b[1])), parts, operators, parts
    ) | st.builds(lambda f, a: (f"{f[0]}({a[0]})", f[1](a[1])), functions, parts)


@given(
    st.recursive(
        st.just(("x", 0.7)) | st.floats(-3, 3).map(lambda v: (f"({v})", v)), combined, max_leaves=8
    )
)
def test_any_formula_has_its_value(formula):
    assert evaluate(formula[0], 0.7) == pytest.approx(formula[1], abs=1e-11)


@settings(max_examples=400)
@given(
    st.lists(
        st.sampled_from([*"x9.+-*/%()[]<=,:'j_ ", "**", "exp", "lambda", " if ", "not ", "1e308"]),
        max_size=9,
    )
)
def test_any_text_is_a_finite_number_or_refused(tokens):
    try:
        value = evaluate("".join(tokens), 0.7)
    except ValueError:
        return
    assert math.isfinite(value)
