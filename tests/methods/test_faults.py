"""Limits and faults lose nothing."""

import math
import os
import signal
import threading

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.results import SolutionStatus, TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs

from benchmarks.families import facilities
from pyomo_fractional.compatibility import loaded_values
from tests.cases import CASES
from tests.support import condition, ends, objective, solve, unchanged


class FailsAfter:
    """Really solves n times, and then fails in some way at every call."""

    def __init__(self, n, fault):
        self.real, self.calls, self.n, self.fault = Highs(), 0, n, fault

    def __getattr__(self, name):
        return getattr(self.real, name)

    def solve(self, model, **options):
        self.calls += 1
        if self.calls <= self.n:
            return self.real.solve(model, **options)
        return self.fault(model, lambda: self.real.solve(model, **options))


def raising(error):
    def fault(model, solve_really):
        raise error

    return fault


def returning(number):
    def fault(model, solve_really):
        results = solve_really()
        values = loaded_values(results.solution_loader)
        results.solution_loader.get_vars = lambda: type(values)((x, number) for x in values)
        return results

    return fault


def reporting(termination):
    def fault(model, solve_really):
        results = solve_really()
        results.termination_condition, results.objective_bound = termination, 0
        results.solution_status = SolutionStatus.noSolution
        return results

    return fault


def worst_point(model, solve_really):
    goal = next(model.component_data_objects(pyo.Objective, active=True))
    expression = goal.expr
    goal.expr = sum(model.component_data_objects(pyo.Var, descend_into=False))
    results = solve_really()
    goal.expr, results.objective_bound = expression, None
    return results


FAULTS = {
    "raises": (raising(RuntimeError("licence lost")), "error", "licence lost"),
    "ctrl-c": (raising(KeyboardInterrupt()), "resourceInterrupt", "Ctrl-C"),
    "nan": (returning(math.nan), "error", "NaN"),
    "infeasible point": (returning(77.0), "error", "point"),
    "error status": (reporting(TerminationCondition.error), "error", "error"),
    "time limit": (reporting(TerminationCondition.maxTimeLimit), "maxTimeLimit", "time limit"),
    "false unbounded": (reporting(TerminationCondition.unbounded), "error", "unbounded"),
}
PAPER_STEPS = {"method": "dinkelbach", "start": 0}


def calls_needed(name):
    honest = FailsAfter(math.inf, None)
    assert (
        solve(CASES[name].build(), solver=honest, **PAPER_STEPS).extra_info.subsolves
        == honest.calls
    )
    return honest.calls


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", ["paper", "ratio_defines_a_variable", "negative_denominator"])
def test_a_fault_at_any_call_keeps_the_best_point_and_a_true_bound(name, fault):
    inject, expected, cause = FAULTS[fault]
    best, found = CASES[name].value, []
    for n in range(calls_needed(name)):
        model = CASES[name].build()
        with unchanged(model, but_values=True):
            results = solve(model, solver=FailsAfter(n, inject), **PAPER_STEPS)
        assert condition(results) == expected
        assert cause in results.extra_info.message
        incumbent, bound = ends(results)
        assert incumbent - 1e-9 <= best <= bound + 1e-9
        assert incumbent == -math.inf or objective(model) == pytest.approx(incumbent)
        found.append(incumbent)
    assert found == sorted(found)
    assert found[-1] > 0


@pytest.mark.parametrize("inject", [worst_point, reporting(TerminationCondition.provenInfeasible)])
def test_a_false_answer_after_a_true_one_is_an_error(inject):
    for n in range(1, calls_needed("paper")):
        model = CASES["paper"].build()
        results = solve(model, solver=FailsAfter(n, inject), **PAPER_STEPS)
        assert condition(results) == "error"
        assert 0.47 < objective(model) <= CASES["paper"].value <= ends(results)[1]


def test_a_bound_that_never_closes_is_reported_as_a_stall():
    def loose_bound(model, solve_really):
        results = solve_really()
        results.objective_bound -= 50
        return results

    model = CASES["ratio_defines_a_variable"].build()
    results = solve(model, solver=FailsAfter(0, loose_bound), **PAPER_STEPS)
    assert condition(results) == "other"
    assert "stalled" in results.extra_info.message
    assert objective(model) == pytest.approx(28 / 115)


def test_a_callback_sees_each_record_and_can_stop():
    seen, model = [], CASES["paper"].build()
    results = solve(model, callback=lambda r: seen.append(r) or len(seen) == 2, **PAPER_STEPS)
    assert condition(results) == "resourceInterrupt"
    assert list(results.extra_info.history) == seen
    assert objective(model) == pytest.approx(0.521754, abs=1e-6)


def test_an_error_in_the_callback_reaches_the_user_with_the_model_as_it_was():
    model = CASES["paper"].build()
    with unchanged(model), pytest.raises(ZeroDivisionError):
        solve(model, solver=Highs(), callback=lambda record: 1 / 0)


@pytest.mark.parametrize("method", ["dinkelbach", "charnes_cooper", "ritter", "direct"])
def test_limits_of_zero_stop_every_method(method):
    model = CASES["tiny_ratio"].build()
    with unchanged(model):
        assert condition(solve(model, method=method, time_limit=0)) == "maxTimeLimit"
        assert condition(solve(model, method=method, iteration_limit=0)) == "maxIterations"


def test_a_time_limit_inside_a_subsolve_keeps_a_true_bound():
    """On a market split (Cornuéjols and Dawande 1999), which no machine settles in that time."""
    shares = np.random.default_rng(0).integers(0, 100, (7, 60)).tolist()
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(60), domain=pyo.Binary)
    misses = (abs(sum(a * m.x[j] for j, a in enumerate(row)) - sum(row) // 2) for row in shares)
    m.obj = pyo.Objective(expr=(1 + sum(misses)) / (10 + m.x[0]))
    results = solve(m, time_limit=1.5)
    assert condition(results) == "maxTimeLimit"
    assert 0 < ends(results)[1] < ends(results)[0] < math.inf


def test_a_real_ctrl_c_inside_highs_is_an_interruption():
    timer = threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT))
    model = facilities(40, 120, 1)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    try:
        results = solve(model, callback=lambda record: timer.ident is None and timer.start())
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)
    assert condition(results) == "resourceInterrupt"
    assert objective(model) <= ends(results)[1] < math.inf
