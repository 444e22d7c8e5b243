"""Sharpe and Sortino ratios with integer rules, against enumeration."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError
from scipy.optimize import minimize_scalar

from benchmarks import portfolios
from benchmarks.families import dot
from benchmarks.portfolios import FEW_ASSETS, Rules
from pyomo_fractional import max_of, min_of, sweep
from tests.methods.trees import STOPS, by_ctrl_c, by_the_clock, on_highs_alone
from tests.models.judging import assert_nothing_false, assert_proven, near
from tests.support import condition, ends, need, needs_data, solve, unchanged

ASSETS = range(9)
RETURNS = np.random.default_rng(2).normal(0.02, 0.06, (24, len(ASSETS)))  # by period and asset
MEAN, COVARIANCE = RETURNS.mean(axis=0), np.cov(RETURNS.T)


def sharpe_of(weights, risk_free=0.0):
    return (MEAN @ weights - risk_free) / math.sqrt(weights @ COVARIANCE @ weights)


def sortino_of(weights):
    return MEAN @ weights / math.sqrt(np.mean(np.minimum(RETURNS @ weights, 0) ** 2))


def best_pair(ratio=sharpe_of, least=0.0):
    """Along an edge the ratio has one peak where it is positive, and else is best at an end."""
    values = [*map(ratio, singles := np.eye(len(ASSETS)))]
    for a, b in itertools.combinations(singles, 2):

        def loss(t, a=a, b=b):
            return -ratio(t * a + (1 - t) * b)

        peak = minimize_scalar(loss, bounds=(least, 1 - least), options={"xatol": 1e-10})
        values += [-peak.fun, -loss(least), -loss(1 - least)]
    return max(values)


def variance(m):
    return sum(float(COVARIANCE[i, j]) * m.w[i] * m.w[j] for i in ASSETS for j in ASSETS)


def sharpe(m):
    return m.excess / pyo.sqrt(variance(m))


def pair(ratio=sharpe, sense=pyo.maximize, least=0.0):
    m = pyo.ConcreteModel()
    m.risk_free = pyo.Param(mutable=True, initialize=0.0)
    m.w, m.held = pyo.Var(ASSETS, bounds=(0, 1)), pyo.Var(ASSETS, domain=pyo.Binary)
    m.rows = pyo.ConstraintList()
    m.rows.add(sum(m.w.values()) == 1)
    m.rows.add(sum(m.held.values()) <= 2)
    for i in ASSETS:
        m.rows.add(m.w[i] <= m.held[i])
        if least:
            m.rows.add(m.w[i] >= least * m.held[i])
    m.excess = pyo.Expression(expr=dot(MEAN, m.w.values()) - m.risk_free)
    m.obj = pyo.Objective(expr=ratio(m), sense=sense)
    return m


def assert_by_the_tree(model, best, **options):
    with unchanged(model, but_values=True):
        results = solve(model, **options)
    assert_proven(model, results, best)
    assert results.extra_info.method == "branch_and_bound"
    assert "Schaible" in results.extra_info.proof
    return results


@needs_data
@on_highs_alone
@pytest.mark.parametrize("rules", list(FEW_ASSETS)[:3], ids=lambda rules: rules.name)
def test_the_reference_optima(rules):
    assert_by_the_tree(portfolios.as_written(rules), FEW_ASSETS[rules])


@needs_data
@on_highs_alone
@pytest.mark.parametrize(
    "rules",
    [
        Rules("port1", 3, equal=True),
        Rules("port1", 3, lots=12),
        Rules("port1", 3, sectors=3),
        Rules("port1", 3, lots=6, sectors=4),
    ],
    ids=lambda rules: rules.name,
)
def test_equal_weights_round_lots_and_sector_counts(rules):
    best = portfolios.by_enumeration(rules, 0.001)
    assert_by_the_tree(portfolios.as_written(rules, 0.001), best)


@on_highs_alone
def test_least_positions():
    assert best_pair(least=0.49) < best_pair() * (1 - 1e-4)
    assert_by_the_tree(pair(least=0.49), best_pair(least=0.49))


def shortfalls_by_rows(m):
    m.short = pyo.Var(range(len(RETURNS)), bounds=(0, None))
    for t, returns in enumerate(RETURNS):
        m.rows.add(m.short[t] >= -dot(returns, m.w.values()))
    return m.short.values()


def shortfalls_by_min(m):
    return [min_of([dot(returns, m.w.values()), 0]) for returns in RETURNS]


def shortfalls_by_max(m):
    return [max_of([-dot(returns, m.w.values()), 0]) for returns in RETURNS]


def shortfalls_by_abs(m):
    return [(abs(r := dot(returns, m.w.values())) - r) / 2 for returns in RETURNS]


@on_highs_alone
@pytest.mark.parametrize(
    "shortfalls", [shortfalls_by_rows, shortfalls_by_max, shortfalls_by_min, shortfalls_by_abs]
)
def test_the_sortino_ratio(shortfalls):
    m = pair(lambda m: m.excess / pyo.sqrt(sum(s**2 for s in shortfalls(m)) / len(RETURNS)))
    assert_by_the_tree(m, best_pair(sortino_of))


def by_a_variable_for_the_risk(m):
    m.risk = pyo.Var(bounds=(0, None))
    m.rows.add(m.risk == variance(m))
    return m.excess / m.risk**0.5


@on_highs_alone
@pytest.mark.parametrize(
    "ratio, sense, factor",
    [
        (by_a_variable_for_the_risk, pyo.maximize, 1),
        (lambda m: -sharpe(m), pyo.minimize, -1),
        (lambda m: 1e9 * m.excess / pyo.sqrt(variance(m)), pyo.maximize, 1e9),
        (lambda m: 1e-6 * m.excess / pyo.sqrt(1e12 * variance(m)), pyo.maximize, 1e-12),
        (lambda m: m.excess / pyo.sqrt(1e-12 * variance(m)), pyo.maximize, 1e6),
    ],
)
def test_spellings_senses_and_scales(ratio, sense, factor):
    assert_by_the_tree(pair(ratio, sense), factor * best_pair())


@on_highs_alone
def test_a_small_floor_under_the_risk():
    m = pair(lambda m: m.excess / (pyo.sqrt(variance(m)) + 1e-9))
    assert_by_the_tree(m, best_pair())


@on_highs_alone
@pytest.mark.parametrize("least", [0, 1])
def test_equal_weights_written_as_shares_of_the_count(least):
    m = pyo.ConcreteModel()
    m.held = pyo.Var(ASSETS, domain=pyo.Binary)
    m.count = pyo.Constraint(expr=(least, sum(m.held.values()), 3))
    m.w = pyo.Expression(ASSETS, rule=lambda m, i: m.held[i] / sum(m.held.values()))
    m.obj = pyo.Objective(expr=dot(MEAN, m.w.values()) / pyo.sqrt(variance(m)), sense=pyo.maximize)
    picks = (np.array(y) for y in itertools.product((0, 1), repeat=len(ASSETS)) if 0 < sum(y) <= 3)
    assert_by_the_tree(m, max(sharpe_of(y / y.sum()) for y in picks))


@on_highs_alone
def test_rules_that_no_portfolio_meets():
    m = pair()
    m.w.setub(0.4)
    assert condition(solve(m)) == "infeasible"


@on_highs_alone
def test_a_money_market_fund_beside_equities():
    """In other units an asset is the same asset, so the best ratio is too."""
    units = np.where(np.array(ASSETS) % 2, 1e-5, 1.0)
    m = pair()
    amounts = [unit * m.w[i] for i, unit in enumerate(units)]
    risk = sum(COVARIANCE[i, j] * amounts[i] * amounts[j] for i in ASSETS for j in ASSETS)
    m.obj.expr = dot(MEAN, amounts) / pyo.sqrt(risk)
    assert_by_the_tree(m, best_pair())


def with_cash(least):
    """Cash earns more than the risk-free rate."""
    m = pair(least=least)
    m.cash = pyo.Var(bounds=(0, 1))
    m.rows[1].set_value(sum(m.w.values()) + m.cash == 1)
    m.excess.expr += 0.001 * m.cash
    return m


@on_highs_alone
def test_a_gain_at_no_risk_is_a_pole():
    assert condition(solve(with_cash(least=0.0))) == "unbounded"


@on_highs_alone
def test_least_positions_keep_that_pole_out_of_reach():
    """Cash gains the more, the less is invested, so some position is as small as it may be."""

    def ratio(weights):
        return sharpe_of(weights, -0.001 * (1 - weights.sum()))

    values = [ratio(0.05 * a) for a in np.eye(len(ASSETS))]
    for a, b in itertools.permutations(np.eye(len(ASSETS)), 2):

        def loss(t, a=a, b=b):
            return -ratio(0.05 * a + t * b)

        values += [-minimize_scalar(loss, bounds=(0.05, 0.95), options={"xatol": 1e-10}).fun]
        values += [-loss(0.05)]
    assert_by_the_tree(with_cash(least=0.05), max(values))


def with_no_positive_ratio():
    m = pair()
    m.risk_free = 0.1
    return m, best_pair(lambda weights: sharpe_of(weights, 0.1))


def test_with_no_positive_ratio_a_global_subsolver_takes_over():
    need("ipopt", "scip")
    m, best = with_no_positive_ratio()
    assert best < 0
    assert_proven(m, solve(m), best)


@on_highs_alone
@pytest.mark.usefixtures("no_box_tree")
def test_with_no_positive_ratio_highs_alone_asks_for_one():
    m, _ = with_no_positive_ratio()
    with unchanged(m), pytest.raises(ApplicationError, match="pip install pyscipopt"):
        solve(m)


@pytest.mark.parametrize("solver", ["ipopt", "scip"])
def test_a_named_subsolver_is_used(solver):
    info = assert_by_the_tree(pair(), best_pair(), solver=solver).extra_info
    assert info.subsolver.startswith(solver) and info.subsolves > 0


@on_highs_alone
@pytest.mark.parametrize("node", [2, 4])
@pytest.mark.parametrize("stop", STOPS)
def test_an_early_stop_keeps_the_best_point_and_a_valid_bound(stop, node, monkeypatch):
    with unchanged(m := pair(), but_values=True):
        results, expected = stop(m, monkeypatch, node)
    assert condition(results) == expected
    assert_nothing_false(m, results, best_pair())
    assert 0 < ends(results)[0] < ends(results)[1] < math.inf


@on_highs_alone
@pytest.mark.parametrize("stop", [by_the_clock, by_ctrl_c])
def test_a_stop_before_the_first_point_leaves_a_valid_bound(stop, monkeypatch):
    results, expected = stop(m := pair(), monkeypatch, 1)
    assert condition(results) == expected
    assert_nothing_false(m, results, best_pair())


@on_highs_alone
def test_nodes_are_no_iterations():
    results = assert_by_the_tree(pair(), best_pair(), iteration_limit=1)
    assert results.extra_info.history[-1]["nodes"] > 2


@on_highs_alone
def test_a_sweep_carries_nothing_from_one_tree_to_the_next():
    rates = [0.0, 0.025, 0.01]
    rows = sweep(pair(), [{"risk_free": rate} for rate in rates])
    for row, rate in zip(rows, rates, strict=True):
        assert str(row.termination_condition) == "optimal"
        assert row.objective == near(best_pair(lambda w, rate=rate: sharpe_of(w, rate)))
