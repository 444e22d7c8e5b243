"""Claims of curvature and of bounds, against sampling."""

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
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
