"""The sums' tree alone, under choose-one rows and fixed charges."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest

from benchmarks import plant_families, sum_families
from tests.models.judging import assert_proven
from tests.support import condition, ends, solve

MENU = (1, 2, 4, 7, 13, 26, 43)


@pytest.fixture(autouse=True)
def _no_rivals_and_a_record_at_each_node(monkeypatch):
    monkeypatch.setattr("pyomo_fractional.search.rivals._FEW", -1)
    monkeypatch.setattr("pyomo_fractional.search.progress._BETWEEN_RECORDS", -1.0)


def within(nodes, model):
    return solve(model, method="branch_and_bound", callback=lambda record: record.nodes >= nodes)


def visits(costs, hours, menu=MENU):
    """Each cost is a function of a number of visits."""
    m, pumps = pyo.ConcreteModel(), range(len(costs))
    m.chosen = pyo.Var(pumps, menu, domain=pyo.Binary)
    m.visits = pyo.Var(pumps, bounds=(menu[0], menu[-1]))
    m.rows = pyo.ConstraintList()
    for p in pumps:
        m.rows.add(sum(m.chosen[p, k] for k in menu) == 1)
        m.rows.add(m.visits[p] == sum(k * m.chosen[p, k] for k in menu))
    m.rows.add(sum(m.visits.values()) <= hours)
    m.obj = pyo.Objective(expr=sum(costs[p](m.visits[p]) for p in pumps))
    return m


def by_dynamic_programming(costs, hours):
    least = [0.0] * (hours + 1)
    for cost in costs:
        least = [
            min((cost(k) + least[left - k] for k in MENU if k <= left), default=math.inf)
            for left in range(hours + 1)
        ]
    return least[hours]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "cost",
    [lambda wear, v: wear / v, lambda wear, v: wear * (9 - v) / (20 + v)],
    ids=["c/x", "n/d"],
)
def test_choices_from_menus_are_proven_in_a_few_nodes(cost, seed):
    wears = np.random.default_rng(seed).lognormal(4, 1.5, 40).tolist()
    costs = [lambda v, wear=wear: cost(wear, v) for wear in wears]
    m = visits(costs, 160)
    assert_proven(m, within(300, m), by_dynamic_programming(costs, 160))


@pytest.mark.parametrize(
    "term",
    [
        lambda a, b, y: 30 / (a + b),
        lambda a, b, y: (b + 1) / (a + 2),
        lambda a, b, y: (1 + 9 * y) / (a + 3 * y),
    ],
    ids=["two in the denominator", "one in each part", "a binary beside its own value"],
)
def test_terms_that_mix_menus_or_their_binaries(term):
    costs = [lambda v: 5 / v, lambda v: 8 / v]
    m = visits(costs, 12)
    m.obj.expr += term(m.visits[0], m.visits[1], m.chosen[0, 4])
    plans = (plan for plan in itertools.product(MENU, repeat=2) if sum(plan) <= 12)
    best = min(5 / a + 8 / b + term(a, b, a == 4) for a, b in plans)
    assert_proven(m, within(300, m), best)


def test_a_choice_at_a_pole_that_the_rows_rule_out():
    m = visits([lambda v: 5 / v, lambda v: 8 / v], 9, menu=(0, 2, 4, 7))
    for p in m.visits:
        m.rows.add(m.visits[p] >= 1)
    assert_proven(m, within(300, m), 5 / 4 + 8 / 4)


# The optima are those that SCIP proves on the model as written.
@pytest.mark.parametrize(("seed", "best"), [(1, 374.9844), (2, 350.57349), (3, 389.06467)])
def test_fixed_charges_are_branched_on_before_the_ranges_that_they_switch(seed, best):
    results = within(150, plant_families.pipes_with_fixed_charges(4, seed))
    assert condition(results) == "optimal"
    assert ends(results)[0] == pytest.approx(best, rel=1e-5)


def test_a_dive_keeps_to_rows_that_rounding_breaks():
    """A wait that is no part of the menu keeps the terms from being linear in its binaries."""
    wears = np.random.default_rng(1).lognormal(4, 1.5, 20).tolist()
    m = visits([lambda v: 0] * 20, 80)
    m.wait = pyo.Var(range(20), bounds=(0, 1))
    m.obj.expr = sum(w / (m.visits[p] - m.wait[p] / 2) for p, w in enumerate(wears))
    best = by_dynamic_programming([lambda v, w=w: w / v for w in wears], 80)
    assert best * (1 - 1e-6) <= ends(within(1, m))[0] <= 1.1 * best


def test_a_root_of_many_rounds_comes_back_to_the_tree_before_it_branches(monkeypatch):
    def refuse(*_):
        raise AssertionError("it has branched")

    monkeypatch.setattr("pyomo_fractional.methods.sums.branching.Branching.children", refuse)
    assert condition(within(1, sum_families.assortment(40, 5, 8))) == "resourceInterrupt"
