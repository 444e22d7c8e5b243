"""The second look at a proof."""

import itertools
import math
import random

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_fractional.algebra.evaluation import Evaluation
from pyomo_fractional.algebra.moves import Moves
from pyomo_fractional.proof.neighbours import try_neighbours
from pyomo_fractional.search import steps
from tests.proof.ledgers import claim, ledger_of
from tests.support import condition, ends, model_of, solve

pytestmark = pytest.mark.injects_a_fault


def proven_at(model, values):
    """A ledger that takes a point for optimal, on a solver's word."""
    ledger = ledger_of(model)
    x = np.array([values[variable.index()] for variable in ledger.reading.origin.variables], float)
    claim(ledger, ledger.offer(x, ledger.whole).value)
    assert ledger.is_closed
    return ledger


def yields(x):
    return (x[0] * x[1] + 3 * x[2] + 1) / (2 + (x[0] - 2) ** 2 + abs(x[1] - x[2]) + x[2])


def fits(x):
    return [x[0] + 2 * x[1] + x[2] <= 7, x[0] * x[2] <= 4]


@pytest.mark.parametrize(
    "point", [p for p in itertools.product(range(4), repeat=3) if all(fits(p))]
)
def test_a_proof_falls_just_if_a_feasible_neighbour_is_better(point):
    ledger = proven_at(
        model_of(yields, rows=fits, size=3, domain=pyo.Integers, bounds=(0, 3)), point
    )
    steps = [*np.eye(3), *-np.eye(3)]
    near = [x for x in point + np.array(steps) if x.min() >= 0 and x.max() <= 3 and all(fits(x))]
    try_neighbours(ledger)
    assert ledger.is_closed == all(yields(x) <= yields(point) for x in near)


def test_defined_variables_are_worked_out_again():
    m = model_of(lambda x: x[3], size=4)
    m.x[0].domain, m.x[0].bounds = pyo.Integers, (0, 9)
    m.rows.add(m.x[3] * m.x[2] == m.x[1])
    m.rows.add(m.x[1] == 6 * m.x[0])
    m.rows.add(m.x[2] == 9 + m.x[0] ** 2)
    ledger = proven_at(m, [1, 6, 10, 0.6])
    try_neighbours(ledger)
    assert (ledger.best.value, ledger.bound.value) == (pytest.approx(1), math.inf)


def test_the_one_better_neighbour_among_hundreds_is_found():
    m = model_of(lambda x: (5 + x[613]) / (1 + sum(x[j] for j in x if j != 613)), size=700)
    for variable in m.x.values():
        variable.domain = pyo.Binary
    ledger = proven_at(m, [0] * 700)
    try_neighbours(ledger)
    assert ledger.best.value == 6


def test_a_solve_does_not_announce_a_proof_that_a_neighbour_refutes(monkeypatch):
    monkeypatch.setattr(steps, "by_intervals", lambda problem: 1.0)
    m = model_of(lambda x: (1 + 3 * x[0]) / (1 + x[1]), domain=pyo.Binary, initialize=0)
    m.rows.add(m.x[0] <= 2 * m.x[1] + 1)
    m.obj.expr += 0.001 * m.x[0] * m.x[1]  # so that the bounds alone do not close the gap
    results = solve(m, method="dinkelbach")
    assert ends(results)[0] == 4
    assert condition(results) != "optimal" or ends(results)[1] >= 4


def test_many_points_at_once_have_the_values_of_one_at_a_time():
    m = model_of(
        lambda x: yields(x) + pyo.Expr_if(x[0] <= x[3], pyo.log(x[1]), x[3] ** x[2]), size=4
    )
    objective, rng = ledger_of(m).reading.objective, random.Random(1)
    shifts = np.array([[rng.uniform(-0.9, 2) for _ in range(2)] for _ in range(20)])
    moves = Moves(np.array([1.0, 2.0, 1.5, 1.2]), [0, 2], shifts)
    expected = [Evaluation(moves.point(k)).value(objective) for k in range(20)]
    assert moves.values(objective) == pytest.approx(expected, rel=1e-12)
