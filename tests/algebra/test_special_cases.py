"""The paths that only long, sparse or barely feasible models take."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy import sparse

from pyomo_fractional.algebra.batches import LONG, batched
from pyomo_fractional.algebra.evaluation import Evaluation
from pyomo_fractional.algebra.linear_system import LinearSystem
from pyomo_fractional.algebra.propagation import implied_box
from pyomo_fractional.algebra.quadratics import is_semidefinite
from pyomo_fractional.transforms.base import read_original


def read(expression, count, limit=None, bounds=(None, None)):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(count), bounds=bounds)
    m.obj = pyo.Objective(expr=expression(m.x), sense=pyo.maximize)
    if limit is not None:
        m.row = pyo.Constraint(expr=expression(m.x) <= limit)
    return read_original(m)


@pytest.mark.parametrize(
    ("body", "limit", "expected"),
    [
        (lambda x: abs(x[0] - 1), 2, (-1, 3)),
        (lambda x: (x[0] - 1) ** 4, 16, (-1, 3)),
        (lambda x: x[0] ** 2, 9, (-3, 3)),
        (lambda x: x[0] ** 3, 8, (-math.inf, math.inf)),
        (lambda x: pyo.log(x[0]), 1000, (-math.inf, math.inf)),  # e^1000 is beyond a float
    ],
)
def test_a_curved_row_implies_bounds_and_cuts_off_no_point(body, limit, expected):
    program = read(body, 1, limit).program
    assert np.ravel(implied_box(program, program.rows)) == pytest.approx(expected)


@pytest.mark.parametrize(("miss", "has_points"), [(1e-10, True), (1e-3, False)])
def test_bounds_that_cross_within_the_tolerance_leave_a_point(miss, has_points):
    matrix = sparse.csr_array([[1.0], [1.0]])
    system = LinearSystem(matrix, np.array([1 + miss, -np.inf]), np.array([np.inf, 1.0]))
    box = system.tightened((np.zeros(1), np.full(1, 5.0)))
    assert (box is not None) == has_points
    assert box is None or 1 <= box[0][0] <= box[1][0] <= 1 + miss


@pytest.mark.parametrize(("neighbour", "expected"), [(-1.0, True), (-1.01, False)])
def test_a_large_sparse_form_is_judged_like_its_least_eigenvalue(neighbour, expected):
    matrix = sparse.csr_array(sparse.diags([neighbour, 2.0, neighbour], [-1, 0, 1], (200, 200)))
    assert (np.linalg.eigvalsh(matrix.toarray())[0] > 0) == expected
    assert is_semidefinite(matrix) == expected


@pytest.mark.parametrize("term", [pyo.log, pyo.log10, pyo.exp, pyo.sqrt, lambda u: u / (1 + u)])
def test_a_long_sum_has_the_value_and_the_slopes_of_its_terms(term):
    def total(x):
        return sum((j + 1) * term(2 * x[j] + 1) for j in range(LONG))

    objective, x, step = read(total, LONG).objective, np.linspace(0.1, 2, LONG), 1e-6
    assert batched(objective).batches
    slopes = [(total(x + move) - total(x - move)) / (2 * step) for move in step * np.eye(LONG)]
    assert Evaluation(x).value(objective) == pytest.approx(total(x))
    assert Evaluation(x).slopes(objective) == pytest.approx(slopes, rel=1e-5)
