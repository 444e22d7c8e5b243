"""The user's solver object is left as it was."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

from tests.models.false_answers import dot
from tests.support import need, optimum

SIZE = 14


def knapsack():
    """With a ratio that is active, a linear objective that is not, and the latter's optimum."""
    random = np.random.default_rng(3)
    weights = random.integers(30, 100, SIZE)
    gains, room = weights + random.integers(0, 15, SIZE), int(weights.sum() // 2)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(SIZE), domain=pyo.Binary)
    m.room = pyo.Constraint(expr=dot(weights, m.x) <= room)
    m.gain = pyo.Objective(expr=dot(gains, m.x), sense=pyo.maximize)
    m.ratio = pyo.Objective(expr=m.gain.expr / (20 + sum(m.x.values())), sense=pyo.maximize)
    m.gain.deactivate()
    choices = np.arange(2**SIZE)[:, None] >> np.arange(SIZE) & 1
    return m, (choices @ gains)[choices @ weights <= room].max()


def switch(m):
    for objective in (m.gain, m.ratio):
        (objective.deactivate if objective.active else objective.activate)()


# The gap and the time limit that each library holds.
LIMITS = {
    "highs": lambda held: [held.getOptionValue(name)[1] for name in ("mip_rel_gap", "time_limit")],
    "gurobi_persistent": lambda held: [held.Params.MIPGap, held.Params.TimeLimit],
    "scip_persistent": lambda held: [held.getParam("limits/gap"), held.getParam("limits/time")],
}


@pytest.mark.parametrize("name", LIMITS)
@pytest.mark.parametrize("was_used", [False, True])
def test_our_gap_and_time_limit_do_not_stay(name, was_used):
    need(name)
    (m, best), own = knapsack(), NewFactory(name)
    if was_used:
        switch(m)
        own.solve(m)
        switch(m)
    optimum(m, solver=own, rel_gap=0.3, time_limit=100)
    switch(m)
    results = own.solve(m)
    assert (results.incumbent_objective, results.objective_bound) == pytest.approx((best, best))
    (fresh := NewFactory(name)).solve(m)
    assert LIMITS[name](own._solver_model) == LIMITS[name](fresh._solver_model)


@pytest.mark.parametrize("name", ["highs", "appsi_highs", "appsi_gurobi"])
def test_nor_behind_the_legacy_factory(name):
    need(name)
    (m, best), own = knapsack(), pyo.SolverFactory(name)
    optimum(m, solver=own, rel_gap=0.3, time_limit=100)
    switch(m)
    problem = own.solve(m).problem
    assert (problem.lower_bound, problem.upper_bound) == pytest.approx((best, best))


@pytest.mark.parametrize("name", ["gurobi_persistent", "cplex_persistent", "xpress_persistent"])
@pytest.mark.filterwarnings("ignore:.*licen")
def test_a_legacy_persistent_solver_keeps_the_users_instance(name):
    need(name)
    (m, best), own = knapsack(), pyo.SolverFactory(name)
    switch(m)
    own.set_instance(m)
    switch(m)
    optimum(m, solver=own)
    switch(m)
    own.solve()
    assert pyo.value(m.gain) == pytest.approx(best)
