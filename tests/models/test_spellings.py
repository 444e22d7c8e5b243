"""Convex models in spellings that hide their convexity, from us or from a subsolver."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize

from tests.models.judging import assert_proven
from tests.models.practitioners import dot, quad
from tests.setups import highs_alone, no_box_tree
from tests.support import condition, model_of, need, objective, solve

LIMIT = 20  # seconds; only a solve that is failing comes near it
WEAR, FUEL = np.array([0.22, 0.38, 0.09, 0.38, 0.15]), np.array([21.3, 27.4, 21.1, 23.2, 15.4])
START_UP = np.array([727.0, 577, 431, 752, 412])


@pytest.fixture(autouse=True)
def _with_no_rival(monkeypatch):
    no_box_tree(monkeypatch)


def commitment(curve):
    """The cost per MWh of five units that share their hours, and its least value."""

    def cost(mwh, hours, on, log):
        terms = zip(WEAR.tolist(), FUEL.tolist(), START_UP.tolist(), mwh, hours, on, strict=True)
        return sum(curve(a, p, h, log) + c * p + f * y + 10 * h for a, c, f, p, h, y in terms)

    m = pyo.ConcreteModel()
    m.mwh, m.hours = pyo.Var(range(5), bounds=(0, 400)), pyo.Var(range(5), bounds=(1, 24))
    m.on = pyo.Var(range(5), domain=pyo.Binary)
    m.runs = pyo.Constraint(range(5), rule=lambda m, k: m.mwh[k] <= 400 * m.on[k])
    m.crew = pyo.Constraint(expr=sum(m.hours.values()) <= 60)
    m.demand = pyo.Constraint(expr=sum(m.mwh.values()) >= 900)
    total = cost(m.mwh.values(), m.hours.values(), m.on.values(), pyo.log)
    m.obj = pyo.Objective(expr=total / sum(m.mwh.values()))
    ends = (
        minimize(
            lambda z, on=on: cost(100 * z[:5], z[5:], on, np.log) / (100 * z[:5].sum()),
            [*(3.5 * y for y in on), *[10] * 5],
            bounds=[(0, 4 * y) for y in on] + [(1, 24)] * 5,
            constraints={"type": "ineq", "fun": lambda z: [60 - z[5:].sum(), z[:5].sum() - 9]},
            options={"ftol": 1e-13, "maxiter": 500},
        )
        for on in itertools.product((0, 1), repeat=5)
        if sum(on) >= 3
    )
    return m, min(end.fun for end in ends)


def test_scip_does_not_take_unlike_units_for_alike():
    need("scip")
    m, best = commitment(lambda a, p, h, log: a * p**2 / h)
    assert_proven(m, solve(m, solver="scip", method="dinkelbach", time_limit=LIMIT), best)


@pytest.mark.parametrize(
    "curve",
    [
        lambda a, p, h, log: -50 * h * log(1 + a * p / h),
        lambda a, p, h, log: 30 * a * (p + 1) * log((p + 1) / h),
    ],
    ids=["capacity", "entropy"],
)
def test_perspectives_with_binaries_are_left_to_no_global_search(curve):
    m, best = commitment(curve)
    results = solve(m, time_limit=LIMIT)
    assert_proven(m, results, best)
    assert results.extra_info.method == "branch_and_bound"


def test_a_sum_with_roots_at_zero_gets_its_tangents(monkeypatch):
    highs_alone(monkeypatch)
    reach = np.random.default_rng(6).uniform(100, 900, (3, 4))

    def returns(x, sqrt):
        spent = [[x[4 * k + j] for j in range(4)] for k in range(3)]
        return sum(dot(reach[k], list(map(sqrt, s))) / (4e4 + sum(s)) for k, s in enumerate(spent))

    m = model_of(
        lambda x: returns(x, pyo.sqrt),
        rows=lambda x: [sum(x.values()) <= 5e5],
        size=12,
        bounds=(0, 1e6),
    )
    # Each campaign spends as much as its fixed cost, in proportion to the squares of its reach.
    best = np.linalg.norm(reach, axis=1).sum() / (2 * 4e4**0.5)
    assert_proven(m, solve(m, time_limit=LIMIT), best)


def test_a_risk_that_is_defined_by_its_square_is_seen_through(monkeypatch):
    highs_alone(monkeypatch)
    rng = np.random.default_rng(3)
    mean, loadings = rng.uniform(0.05, 0.1, 6), rng.normal(0, 0.03, (6, 2))
    covariance = loadings @ loadings.T + np.diag(rng.uniform(0.2, 0.3, 6) ** 2)
    m = pyo.ConcreteModel()
    m.w, m.risk = pyo.Var(range(6), bounds=(0, 1)), pyo.Var(bounds=(1e-4, None))
    m.budget = pyo.Constraint(expr=sum(m.w.values()) == 1)
    m.variance = pyo.Constraint(expr=m.risk**2 == quad(covariance, m.w))
    m.obj = pyo.Objective(expr=dot(mean, m.w) / m.risk, sense=pyo.maximize)
    assert (tangency := np.linalg.solve(covariance, mean)).min() > 0
    assert_proven(m, solve(m), (mean @ tangency) ** 0.5)


@pytest.mark.parametrize("least", [0, -5])
def test_a_square_keeps_its_domain_and_a_free_root_both_signs(least):
    need("scip")
    m = pyo.ConcreteModel()
    m.x, m.z = pyo.Var(bounds=(0, 2)), pyo.Var(bounds=(least, 5))
    m.square = pyo.Constraint(expr=m.z**2 == m.x - 1)
    m.obj = pyo.Objective(expr=(2 - m.z) / (1 + m.x) / 2, sense=pyo.maximize)
    z = np.linspace(max(least, -1), 1, 200_001)
    assert condition(solve(m, time_limit=LIMIT)) == "optimal"
    assert objective(m) == pytest.approx(((2 - z) / (2 + z**2) / 2).max(), rel=1e-5)


def test_a_weight_that_scip_takes_for_infinite_voids_its_word():
    need("scip")
    m = model_of(
        lambda n: (1 + 3 / (1 + pyo.exp(n[0] - 42))) / (6 * n[0] + 1),
        pyo.minimize,
        size=1,
        domain=pyo.Integers,
        bounds=(2, 39),
    )
    results = solve(m, solver="scip", method="dinkelbach", time_limit=LIMIT)
    assert results.problem.lower_bound <= (1 + 3 / (1 + np.exp(-3))) / 235
