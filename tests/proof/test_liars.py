"""Subsolvers that lie: whatever the evidence can refute is refuted."""

import itertools
import math

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from tests.models import false_answers
from tests.models.judging import assert_feasible, assert_proven
from tests.support import condition, ends, model_of, objective, solve

GAINS, COSTS, SIZES = (9, 30, 14, 22, 5, 17), (1, 11, 3, 9, 4, 5), (3, 4, 5, 2, 1, 6)
STEPS = {"method": "dinkelbach", "start": 0, "time_limit": 10}


def ratio(x):
    return false_answers.dot(GAINS, x) / (4 + false_answers.dot(COSTS, x))


def fits(x):
    return false_answers.dot(SIZES, x) <= 14


def knapsack():
    return model_of(ratio, rows=lambda x: [fits(x)], size=6, domain=pyo.Binary)


BEST = max(map(ratio, filter(fits, itertools.product((0, 1), repeat=6))))


class Liar:
    """Solves really, and then alters the results of the calls with these numbers."""

    def __init__(self, lie, calls):
        self.real, self.lie, self.when, self.calls, self.lies = Highs(), lie, calls, 0, 0

    def __getattr__(self, name):
        return getattr(self.real, name)

    def solve(self, model, **options):
        results = self.real.solve(model, **options)
        if self.calls in self.when:
            self.lies += self.lie(model, results)
        self.calls += 1
        return results


def low_bound(model, results):
    """Subproblems are minimised, so a higher bound cuts the optimum off."""
    if results.objective_bound is None:
        return False
    results.objective_bound += 2 * abs(results.objective_bound) + 1000
    return True


def infeasible(model, results):
    results.termination_condition = TerminationCondition.provenInfeasible
    results.solution_status, results.objective_bound = SolutionStatus.noSolution, math.inf
    return True


def assert_true_of_the_knapsack(model, results):
    value, bound = ends(results)
    assert condition(results) not in ("infeasible", "unbounded")
    assert 0 < value == pytest.approx(objective(model))
    assert min(bound, *(record.bound for record in results.extra_info.history)) >= BEST - 1e-9
    assert condition(results) != "optimal" or value == pytest.approx(BEST)
    assert_feasible(model)


@pytest.mark.parametrize("calls", [[0], [1], range(1000), range(1, 1000)], ids=str)
def test_a_bound_below_the_optimum_is_not_believed(calls):
    model, liar = knapsack(), Liar(low_bound, calls)
    assert_true_of_the_knapsack(model, solve(model, solver=liar, **STEPS))
    assert liar.lies


@pytest.mark.parametrize("calls", [[1], [2], range(1, 1000)], ids=str)
def test_infeasible_is_not_believed_once_a_point_is_known(calls):
    model, liar = knapsack(), Liar(infeasible, calls)
    assert_true_of_the_knapsack(model, solve(model, solver=liar, **STEPS))
    assert liar.lies


class Leaner(Highs):
    """Takes 1e-5 for 0, whatever it is told, wherever that is to its advantage."""

    lies = 0

    def solve(self, model, **options):
        free = [
            x
            for x in model.component_data_objects(pyo.Var)
            if x.is_integer() and not x.fixed and x.lb < x.ub
        ]
        if not free:
            return super().solve(model, **options)
        [switch] = free
        domain, bounds = switch.domain, (switch.lower, switch.upper)
        honest = Highs().solve(model, **options)
        try:
            switch.domain, switch.bounds = pyo.Reals, (0, 1e-5)
            leaning = Highs().solve(model, **options)
        finally:
            switch.domain, switch.bounds = domain, bounds
        leans = (leaning.incumbent_objective or math.inf) < honest.incumbent_objective
        self.lies += leans
        return leaning if leans else honest


@pytest.mark.parametrize("start", ["auto", 100])
@pytest.mark.parametrize("charge, best", [(5, 45 / 11), (500, 10)])
def test_a_point_that_leans_on_an_integer_leads_to_the_optimum(charge, best, start):
    """With the switch at 1e-5, the plant would make its best output of 10 free of the charge."""
    m = model_of(
        lambda x: (3 * x[0] + 50 * x[2] + charge * x[1] + 10) / (x[0] + 1),
        pyo.minimize,
        lambda x: [x[0] <= 1e6 * x[1], x[0] <= 10 + x[2]],  # overtime keeps the big-M needed
        size=3,
        bounds=(0, 1e6),
    )
    m.x[1].domain, leaner = pyo.Binary, Leaner()
    results = solve(m, solver=leaner, method="dinkelbach", start=start, time_limit=10)
    assert_proven(m, results, best)
    assert leaner.lies
