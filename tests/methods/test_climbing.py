"""The first point of a long concave sum saves subsolves, and changes no answer."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize_scalar

from tests.models.judging import assert_proven
from tests.support import need, solve

GAINS = np.random.default_rng(3).exponential(10, 100)


def link(budget, start):
    m = pyo.ConcreteModel()
    m.power = pyo.Var(range(len(GAINS)), bounds=(0, None), initialize=start)
    m.budget = pyo.Constraint(expr=sum(m.power.values()) <= budget)
    bits = sum(pyo.log(1 + float(gain) * m.power[i]) for i, gain in enumerate(GAINS))
    m.obj = pyo.Objective(expr=bits / (10 + 2 * sum(m.power.values())), sense=pyo.maximize)
    return m


def by_water_filling(budget):
    def loss(level):
        power = np.maximum(level - 1 / GAINS, 0)
        return -np.log1p(GAINS * power).sum() / (10 + 2 * power.sum())

    floors = np.sort(1 / GAINS)
    highest = ((budget + floors.cumsum()) / np.arange(1, len(GAINS) + 1)).min()
    inside = minimize_scalar(loss, bounds=(0, highest), options={"xatol": 1e-12})
    return -min(inside.fun, loss(highest))


@pytest.mark.parametrize("budget, start, most", [(20, 0.01, 1), (20, None, 1), (2, 0.01, 2)])
def test_a_long_sum_of_logarithms_takes_few_iterations(budget, start, most):
    need("ipopt")
    m, best = link(budget, start), by_water_filling(budget)
    results = solve(m)
    assert_proven(m, results, best)
    assert len(results.extra_info.history) <= most


def test_a_link_without_static_power_has_only_a_supremum():
    need("ipopt")
    m = link(20, 0.01)
    m.obj.expr = m.obj.expr.args[0] / sum(m.power.values())
    results = solve(m)
    assert "not attained" in results.extra_info.message
    assert results.problem.upper_bound == pytest.approx(GAINS.max(), rel=2e-6)
