"""Each kind of model from practice is proven, also in another field and spelling."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog, minimize, minimize_scalar

from pyomo_fractional import max_of, min_of, sweep
from tests.models import practitioners
from tests.models.judging import assert_feasible, assert_proven
from tests.models.practitioners import EXPECTED, NOT_ATTAINED, dot, quad
from tests.setups import highs_alone, no_box_tree
from tests.support import condition, need, objective, solve

LIMIT = 20  # seconds; only a solve that is failing comes near it
NEED_IPOPT = {"furnace_cycle", "bandwidth_and_power", "sharpe_less_concentration"}


@pytest.fixture(autouse=True)
def _with_no_rival(monkeypatch):
    no_box_tree(monkeypatch)


@pytest.mark.parametrize("name", sorted(EXPECTED.keys() - NOT_ATTAINED))
def test_it_is_proven(name, monkeypatch):
    need("ipopt") if name in NEED_IPOPT else highs_alone(monkeypatch)
    m = practitioners.build(name)
    assert_proven(m, solve(m, time_limit=LIMIT), EXPECTED[name])


@pytest.mark.parametrize("method", ["auto", "dinkelbach"])
@pytest.mark.parametrize("name", sorted(NOT_ATTAINED))
def test_at_a_zero_over_zero_a_valid_point_within_the_gap_is_loaded(name, method):
    m = practitioners.build(name)
    message = solve(m, solver="highs", method=method).extra_info.message
    assert "not attained" in message and "goes to 0 (that is " in message
    assert "within the gap" in message and "infinity" not in message
    assert objective(m) == pytest.approx(EXPECTED[name], rel=1e-6)
    assert_feasible(m)


@pytest.mark.parametrize("least_weight", [0, 1e-6])
def test_a_sweep_of_branches_with_zeros_has_every_score(least_weight):
    inputs, outputs = practitioners.branches()
    m = pyo.ConcreteModel()
    m.u, m.v = (pyo.Var(range(3), bounds=(least_weight, None)) for _ in range(2))
    m.made, m.used = (pyo.Param(range(3), mutable=True, initialize=1.0) for _ in range(2))
    m.rows = pyo.Constraint(
        range(40), rule=lambda m, j: dot(outputs[j], m.u) / dot(inputs[j], m.v) <= 1
    )
    score = pyo.sum_product(m.made, m.u) / pyo.sum_product(m.used, m.v)
    m.score = pyo.Objective(expr=score, sense=pyo.maximize)
    units = list(zip(outputs.tolist(), inputs.tolist(), strict=True))
    rows = sweep(m, [{"made": dict(enumerate(y)), "used": dict(enumerate(x))} for y, x in units])
    limits = np.hstack([outputs, -inputs]), np.zeros(40)
    scores = [-linprog(-np.r_[y, 0, 0, 0], *limits, [[0, 0, 0, *x]], [1]).fun for y, x in units]
    assert [row.objective for row in rows] == pytest.approx(scores, rel=1e-6)


# ---- The same kinds in other fields. Each gives a model, and its best value found another way.


def cost_of_a_full_crew():
    """Agencies supply three trades, and the scarcest trade limits the crews."""
    rng, m = np.random.default_rng(1), pyo.ConcreteModel()
    fees, trades, needs = rng.integers(20, 90, 14), rng.integers(0, 5, (3, 14)), (1, 2, 3)
    m.hire, m.per_crew = pyo.Var(range(14), domain=pyo.Binary), pyo.Var()
    crews = min_of(dot(row, m.hire) / need for row, need in zip(trades, needs, strict=True))
    m.define = pyo.Constraint(expr=m.per_crew == (30 + dot(fees, m.hire)) * crews**-1)
    m.obj = pyo.Objective(expr=m.per_crew)
    x = np.array(list(itertools.product((0, 1), repeat=14)))
    full = (x @ trades.T / needs).min(axis=1)
    return m, ((30 + x @ fees)[full > 0] / full[full > 0]).min()


def fair_admissions():
    """Two groups must have nearly the same share of places with a grant."""
    rng, m = np.random.default_rng(2), pyo.ConcreteModel()
    merit, cost = rng.uniform(1, 9, (2, 4)) * [[1, 1, 2, 2], [2, 2, 1, 1]], [3, 4, 1, 2] * 2
    m.n = pyo.Var(range(8), bounds=(0, 50))
    places = [sum(m.n[4 * g + k] for k in range(4)) for g in (0, 1)]
    m.quota = pyo.Constraint([0, 1], rule=lambda m, g: places[g] >= 60)
    share = [100 * (m.n[4 * g] + m.n[4 * g + 1]) / places[g] for g in (0, 1)]
    m.parity = pyo.Constraint(expr=abs(share[0] - share[1]) <= 5)
    m.obj = pyo.Objective(expr=dot(merit.ravel(), m.n) / (900 + dot(cost, m.n)), sense=pyo.maximize)
    members, granted = np.kron(np.eye(2), np.ones(4)), np.kron(np.eye(2), [1, 1, 0, 0])

    def loss(low):
        band = [low * members - granted, granted - (low + 0.05) * members]
        rows = np.c_[np.vstack([*band, -members, np.eye(8)]), [0] * 4 + [60] * 2 + [-50] * 8]
        return linprog(-np.r_[merit.ravel(), 0], rows, np.zeros(14), [[*cost, 900]], [1]).fun

    start = min(np.linspace(0, 0.95, 39), key=loss)
    ends = max(start - 0.025, 0), start + 0.025
    return m, -min(loss(start), minimize_scalar(loss, bounds=ends, options={"xatol": 1e-10}).fun)


def fuel_per_mile():
    """Each leg's fuel is its time times the cube of its speed, and the voyage has a daily cost."""
    drag, m = (1.0, 1.6, 0.7), pyo.ConcreteModel()
    m.miles, m.days = pyo.Var(range(3), bounds=(2, 9)), pyo.Var(range(3), bounds=(0.5, 4))

    def cost(miles, days):
        fuel = sum(drag[k] * miles[k] ** 3 / days[k] ** 2 for k in range(3))
        return (40 + fuel + 6 * sum(days[k] for k in range(3))) / sum(miles[k] for k in range(3))

    m.obj = pyo.Objective(expr=cost(m.miles, m.days))
    box, fine = [(2, 9)] * 3 + [(0.5, 4)] * 3, {"ftol": 1e-15}
    return m, minimize(lambda x: cost(x, x[3:]), [4, 4, 4, 2, 2, 2], bounds=box, options=fine).fun


def margin_of_a_survey():
    """Interviewers go to strata, for the least margin of error in the worst of them."""
    spreads, pace, m = (12.0, 30.0, 21.0, 8.0), (9, 4, 6, 11), pyo.ConcreteModel()
    m.staff, m.margin = pyo.Var(range(4), domain=pyo.NonNegativeIntegers), pyo.Var()
    m.payroll = pyo.Constraint(expr=sum(m.staff.values()) <= 25)
    m.each = pyo.Constraint(
        range(4), rule=lambda m, h: m.margin >= 1.96 * spreads[h] * (pace[h] * m.staff[h]) ** -0.5
    )
    m.obj = pyo.Objective(expr=m.margin)
    plans = np.array([p for p in itertools.product(range(1, 23), repeat=4) if sum(p) == 25])
    return m, (1.96 * np.array(spreads) / np.sqrt(plans * pace)).max(axis=1).min()


def steady_wind():
    """Mean output over its deviation, for wind at six sites, less the cost of the longest cable."""
    rng, m = np.random.default_rng(5), pyo.ConcreteModel()
    mean, gusts, miles = (
        rng.uniform(0.25, 0.45, 6),
        rng.normal(0, 0.1, (9, 6)),
        rng.uniform(1, 4, 6),
    )
    m.mw = pyo.Var(range(6), bounds=(0, 80))
    m.total = pyo.Constraint(expr=sum(m.mw.values()) == 200)
    deviation = quad(gusts.T @ gusts, m.mw) ** 0.5
    cable = max_of(float(miles[k]) * m.mw[k] for k in range(6))
    m.obj = pyo.Objective(expr=cable / 200 - dot(mean, m.mw) / deviation)
    rows = [
        {"type": "eq", "fun": lambda z: z[:6].sum() - 1},
        {"type": "ineq", "fun": lambda z: z[6] - miles * z[:6]},
    ]
    found = (
        minimize(
            lambda z: z[6] - mean @ z[:6] / np.linalg.norm(gusts @ z[:6]),
            [*start, 4],
            bounds=[(0, 0.4)] * 6 + [(0, 4)],
            constraints=rows,
            options={"ftol": 1e-13},
        )
        for start in rng.dirichlet(np.ones(6), 8)
    )
    return m, min(end.fun if end.success else math.inf for end in found)


@pytest.mark.parametrize(
    "case", [cost_of_a_full_crew, fair_admissions, fuel_per_mile, margin_of_a_survey, steady_wind]
)
def test_it_is_proven_in_another_field(case, monkeypatch):
    need("ipopt") if case is fuel_per_mile else highs_alone(monkeypatch)
    m, best = case()
    results = solve(m, time_limit=LIMIT)
    assert condition(results) == "optimal", results.extra_info.message
    assert_proven(m, results, best)
