"""Claims of curvature and of bounds, against sampling."""

import re

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

from pyomo_fractional import max_of, min_of
from pyomo_fractional.transforms.base import read_original
from tests.support import model_of

UNARY = [
    *(getattr(pyo, name) for name in "exp log sqrt sin cos tanh atan sinh cosh asinh".split()),  # noqa: SIM905
    abs,
    *(lambda e, p=p: e**p for p in (2, 3, 4, 0.5, 1.5, 0.3, -1, -2)),
    *(lambda e, k=k: k * e + 1 for k in (-1, 0.5)),
    lambda e: 0.5**e,
    lambda e: e * pyo.log(e),
]
BINARY = [
    lambda a, b: a + b,
    lambda a, b: a - b,
    lambda a, b: a * b,
    lambda a, b: a / b,
    lambda a, b: min_of([a, b]),
    lambda a, b: max_of([a, b]),
]
trees = st.recursive(
    st.sampled_from([0, 1]),
    lambda inner: (
        st.tuples(st.sampled_from(UNARY), inner) | st.tuples(st.sampled_from(BINARY), inner, inner)
    ),
    max_leaves=4,
)


def build(tree, x):
    return x[tree] if isinstance(tree, int) else tree[0](*(build(part, x) for part in tree[1:]))


def sample(m, point):
    m.x.set_values(dict(enumerate(point.tolist())))
    try:
        return float(m.obj(exception=False))
    except (ArithmeticError, ValueError, TypeError):
        return np.nan


def analyse(m):
    reading = read_original(m)
    return reading.program.curvatures.of(reading.objective), reading.program.intervals.of(
        reading.objective
    )


@given(trees, st.sampled_from([(0, 1), (0.5, 3), (-2, 1), (-2, -0.5)]))
def test_no_claim_is_false(tree, bounds):
    m = model_of(lambda x: build(tree, x), bounds=bounds)
    pairs = np.random.default_rng(0).uniform(*bounds, (25, 2, 2))
    values = np.array([[sample(m, p) for p in (a, b, (a + b) / 2)] for a, b in pairs])
    values = values[np.isfinite(values).all(axis=1)]
    if len(values):
        (convex, concave), (low, high) = analyse(m)
        room = 1e-9 * (1 + np.abs(values).max(axis=1))
        sag = values[:, :2].mean(axis=1) - values[:, 2]
        assert not convex or (sag >= -room).all()
        assert not concave or (sag <= room).all()
        assert (low - room <= values[:, 2]).all()
        assert (values[:, 2] <= high + room).all()


@pytest.mark.parametrize(
    "expression, expected",
    [
        (lambda x: (x[0] - x[1]) ** 2, (True, False)),
        (lambda x: x[0] * x[1], (False, False)),
        (lambda x: x[0] * pyo.log(x[0]), (True, False)),
        (lambda x: x[0] / (1 + x[0]), (False, True)),
        (lambda x: 1e-12 * x[0] ** 2 - 1e-20 * x[1] ** 2, (False, False)),
        (lambda x: pyo.sqrt((x[0] - 1) ** 2 + x[1] ** 2), (True, False)),
        (lambda x: pyo.sqrt(x[0] * x[1]) + pyo.log(1 + x[0]) - abs(x[1] - 2), (False, True)),
        (
            lambda x: pyo.log(pyo.exp(x[0]) + pyo.exp(x[1])) + x[0] ** 2 / x[1] + x[0] ** -0.5,
            (True, False),
        ),
    ],
)
def test_common_functions_are_recognised(expression, expected):
    assert analyse(model_of(expression, bounds=(1, 3)))[0] == expected


# ---- Perspectives and products of powers, in x, y, z and w

CONVEX, CONCAVE = (True, False), (False, True)
RULES = [
    ("y * log(1 + 3 * x / y)", CONCAVE),
    ("2 * y * log10((y + 3 * x) / (5 * y))", CONCAVE),
    ("y * (log(y + x) - log(y))", CONCAVE),
    ("y * log(y + x) - y * log(y) + sqrt(z)", CONCAVE),
    ("(y + z + 1) * log(1 + (x + 2) / (y + z + 1))", CONCAVE),
    ("y * (1 - exp(-x / y))", CONCAVE),
    ("x * y / (x + y)", CONCAVE),
    ("x * log(x / y)", CONVEX),
    ("x * log(x) - x * log(y)", CONVEX),
    ("x * (x / y)", CONVEX),
    ("y * ((x - z) / y) ** 4", CONVEX),
    ("y * log(exp(x / y) + exp(z / y))", CONVEX),
    ("x**0.2 * y**0.3 * z**0.5", CONCAVE),
    ("(x * y * z) ** (1 / 3)", CONCAVE),
    ("sqrt((4 - x) * y)", CONCAVE),
    ("sqrt(log(1 + x) * y)", CONCAVE),
    ("1 / (1 / x + 2 / y + 1 / z)", CONCAVE),
    ("(x**0.4 + 2 * y**0.4) ** 2.5", CONCAVE),
    ("(x**-2 + y**-2) ** -0.4", CONCAVE),
    ("log(x * y)", CONCAVE),
    ("1 / (x * y * z)", CONVEX),
    ("x**3 / (y * z)", CONVEX),
    ("(x**2 + (z - w) ** 2) / sqrt(y)", CONVEX),
    ("(abs(x - y) ** 3 + z**3 + 1) ** (1 / 3)", CONVEX),
    ("sqrt(max_of([x - 2, 0]) ** 2 + y**2)", CONVEX),
    ("log10(2**x + 3 * exp(y**2) + 1)", CONVEX),
    ("log(1 + 1 / x + 1 / (y * z))", CONVEX),
    ("x * exp(x)", CONVEX),
    ("0.3 * y * (7 / y) ** 3", CONVEX),
    ("((x + y) * (y + 2 * z) * (z + w) * (1 + x)) ** 0.25", CONCAVE),
]
NEAR_MISSES = [
    "y * log(1 + x)",
    "y * log(1 + x / z)",
    "y * log(y + x) - 2 * y * log(y)",
    "x**0.6 * y**0.6",
    "x**1.5 / y",
    "((x + y) * (y + 2 * z) * (z + w)) ** 0.5",
    "x**2 * y / z**2",
    "x * exp(-x)",
]
_NAMES = {name: getattr(pyo, name) for name in ("log", "log10", "exp", "sqrt")} | {"max_of": max_of}


def written(formula, bounds, scales=(1, 1, 1, 1), shifts=(0, 0, 0, 0)):
    def expression(x):
        forms = (k * x[j] + c for j, (k, c) in enumerate(zip(scales, shifts, strict=True)))
        return eval(formula, _NAMES | dict(zip("xyzw", forms, strict=True)))

    return model_of(expression, size=4, bounds=bounds)


def assert_second_differences_agree(m, bounds):
    rng = np.random.default_rng(0)
    ends = rng.uniform(*bounds, (40, 2, 4))
    ends[20:, 1] = ends[20:, 0] + 0.05 * (ends[20:, 1] - ends[20:, 0])
    values = np.array([[sample(m, p) for p in (a, (a + b) / 2, b)] for a, b in ends])
    values = values[np.isfinite(values[:, [0, 2]]).all(axis=1)]
    if len(values):
        (convex, concave), _ = analyse(m)
        differences, room = values @ [1, -2, 1], 1e-10 * (1 + np.abs(values).max(axis=1))
        assert not convex or not (differences < -room).any()
        assert not concave or not (differences > room).any()


@pytest.mark.parametrize("formula, expected", [*RULES, *((f, (False, False)) for f in NEAR_MISSES)])
def test_each_rule_applies_where_it_should(formula, expected):
    m = written(formula, (0.5, 3))
    assert analyse(m)[0] == expected
    assert_second_differences_agree(m, (0.5, 3))


@given(
    st.sampled_from([formula for formula, _ in RULES] + NEAR_MISSES),
    st.lists(st.tuples(st.integers(0, 60), st.sampled_from("xyzw0123456789+-*/")), max_size=2),
    st.tuples(*[st.sampled_from([1, 1, -1, 0.3])] * 4),
    st.tuples(*[st.sampled_from([0, 0, 1, -1])] * 4),
    st.sampled_from([(0, 1), (0.5, 3), (-2, 1), (-2, -0.5)]),
)
def test_no_rule_claims_too_much_of_a_changed_formula(formula, edits, scales, shifts, bounds):
    """A variable, a digit or an operator is replaced by another, and variables change sign."""
    for place, new in edits:
        kind = r"\b[xyzw]\b" if new.isalpha() else r"\b\d" if new.isdigit() else "(?<= )[-+*/] "
        if found := list(re.finditer(kind, formula)):
            start = found[place % len(found)].start()
            formula = formula[:start] + new + formula[start + 1 :]
    try:
        m = written(formula, bounds, scales, shifts)
    except (ArithmeticError, ValueError, SyntaxError):
        reject()
    assert_second_differences_agree(m, bounds)
