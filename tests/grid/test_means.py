"""Means of formulas over cells, against their integrals in closed form."""

import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from pardist._case.expressions import Expression
from pardist._case.formula import COMPARISONS, FUNCTIONS, evaluate
from pardist._case.interval_bounds import interval_bounds
from pardist._grid.cell_means import Boxes, means, survey
from pardist._grid.separation import separated

PI = math.pi


def grid(cells, dimensions):
    indices = np.indices([cells] * dimensions).reshape(dimensions, -1)
    bounds = {name: np.array([i, i + 1]) / cells for name, i in zip("xyz", indices, strict=False)}
    return Boxes(bounds, indices, (cells,) * dimensions)


@pytest.mark.parametrize(
    ("formula", "dimensions", "integral"),
    [
        ("exp(-x / 1e-5)", 1, 1e-5),
        ("x + 1e6 * exp(-((x - 0.3217) / 1e-7)^2)", 1, 0.5 + 0.1 * PI**0.5),
        ("abs(x - 0.33) < 1e-7", 1, 2e-7),
        ("sin(1e3 * x)^2", 1, 0.5 - math.sin(2e3) / 4e3),
        ("x^-0.5", 1, 2),
        ("log(x)", 1, -1),
        ("mod(x, 0.01) < 1e-5", 1, 1e-3),
        ("1 / (1 + ((x - 0.4) / 1e-6)^2)", 1, PI * 1e-6),
        ("cosh((x - 0.4) / 1e-6)^-2", 1, 2e-6),
        ("max(0, 1 - abs(x - 0.43) / 1e-5)", 1, 1e-5),
        ("exp(-((x - 0.4) / 1e-3)^8)", 1, 2e-3 * math.gamma(1.125)),
        ("erf((x - 0.3) / 1e-4) - erf((x - 0.301) / 1e-4)", 1, 2e-3),
        ("hypot(x - 0.31, y - 0.4) < 0.003", 2, PI * 9e-6),
        ("abs(x - y) < 0.002", 2, 0.004 - 4e-6),
        ("abs(atan2(y - 0.5, x - 0.5)) < 0.01", 2, 0.25 * math.tan(0.01)),
        ("hypot(x - 0.31, y - 0.4, z - 0.5) < 0.003", 3, 36e-9 * PI),
        ("exp(-((x - 0.5)^2 + (y - 0.5)^2) / 0.01 - z / 1e-4)", 3, PI * 1e-6),
        (lambda x: np.exp(-x / 0.001), 1, 0.001),
        (lambda x, y: np.hypot(x - 0.31, y - 0.4) < 0.07, 2, PI * 0.0049),
    ],
)
def test_narrow_features_on_nine_cells(formula, dimensions, integral):
    tree = Expression(formula).tree
    mean, doubt = means(tree, grid(9, dimensions), survey(tree, grid(1, dimensions)))
    assert mean.mean() == pytest.approx(integral, rel=1e-3)
    assert doubt.mean() < 5e-3 * abs(integral)


def formulas(leaves):
    def combined(parts):
        calls = [
            st.lists(parts, min_size=count or 3, max_size=count or 3).map(
                lambda arguments, name=name: f"{name}({', '.join(arguments)})"
            )
            for name, (_, count) in FUNCTIONS.items()
        ]
        signs = st.sampled_from([*"+-*/+-*", "//", "and", "or", *COMPARISONS])
        infix = st.builds("({} {} {})".format, parts, signs, parts)
        return st.one_of(*calls) | infix | parts.map("(not {})".format) | parts.map("(-{})".format)

    return st.recursive(st.sampled_from([*leaves, "2", "0.3", "(-3)"]), combined, max_leaves=6)


@settings(max_examples=500)
@example("(not pow(floor(y), floor(x)))", 0)
@given(formulas("xyxy"), st.integers(0, 1000))
def test_an_enclosure_holds_every_value(formula, seed):
    random, tree = np.random.default_rng(seed), Expression(f"{formula} + 0 * x * y").tree
    low = random.uniform(-3, 3, (2, 40))
    high = low + 10 ** random.uniform(-3, 1, (2, 40))
    bounds = interval_bounds(tree, ("x", "y"), low, high, {})
    x, y = low[:, None] + (high - low)[:, None] * random.random((2, 50, 40))
    values = evaluate(tree, {"x": x, "y": y})
    slack = 1e-9 * (1 + np.abs(np.nan_to_num(values, posinf=0, neginf=0)))
    is_outside = (values < bounds.low - slack) | (values > bounds.high + slack)
    assert not (is_outside & _is_defined(tree, {"x": x, "y": y})).any()


def _is_defined(tree, known):
    is_finite = np.isfinite(evaluate(tree, known))
    for part in tree.parts:
        is_finite = is_finite & _is_defined(part, known)
    return is_finite


@pytest.mark.parametrize(
    "formula",
    [
        "3 * exp(-x^2 - (t - 1)^2) / 2",
        "(x - t) * (y + 2 * t) - 1",
        "exp(-(x + t)) / (t * y)",
        "x < 0.5 and t > 0.3 and y",
        "sin(x) * t if t > 0.5 else y",
        "where(x > 0.5, t, -t * y)",
        "where(x > 0.5 and t < 0.6, t + x, 0)",
    ],
)
def test_a_separated_formula_is_the_same_formula(formula):
    tree = Expression(formula).tree
    known = dict(zip("xyt", np.random.default_rng(0).random((3, 100)), strict=True))
    products = separated(tree)
    assert all("t" not in a.variables and b.variables <= {"t"} for a, b in products)
    total = sum(evaluate(a, known) * evaluate(b, known) for a, b in products)
    np.testing.assert_allclose(total, evaluate(tree, known), rtol=1e-13, atol=1e-14)
