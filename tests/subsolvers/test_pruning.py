"""A solver that the user's options let pass over better points proves nothing by its word."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.models.false_answers import dot
from tests.models.judging import assert_proven
from tests.support import need, solve


def product_mix(seed, is_integer):
    """The model, and its optimum by bisection on SciPy's MILPs."""
    random = np.random.default_rng(seed)
    uses, gains, costs = random.uniform(0, 1, (5, 12)), *random.uniform(1, 2, (2, 12))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(12), bounds=(0, 9), domain=pyo.Integers if is_integer else pyo.Reals)
    m.stock = pyo.Constraint(range(5), rule=lambda m, i: dot(uses[i], m.x) <= 12)
    m.obj = pyo.Objective(expr=dot(gains, m.x) / (30 + dot(costs, m.x)), sense=pyo.maximize)
    low, high = 0.0, 2.0
    while high - low > 1e-7:
        q = (low + high) / 2
        x = milp(
            1e3 * (q * costs - gains),
            integrality=is_integer,
            bounds=Bounds(0, 9),
            constraints=LinearConstraint(uses, ub=12),
            options={"mip_rel_gap": 0},
        ).x
        ratio = gains @ x / (30 + costs @ x)
        low, high = max(low, ratio), high if ratio > q else q
    return m, low


@pytest.mark.parametrize(
    "solver, options, seed, is_integer",
    [
        ("appsi_highs", {"dual_feasibility_tolerance": 10.0}, 0, False),
        (
            "gurobi_direct",
            {"Method": 2, "Crossover": 0, "BarConvTol": 0.3, "Presolve": 0},
            0,
            False,
        ),
        ("cbc", {"increment": 30}, 2, True),
        ("cbc", {"cutoff": -1e3}, 1, True),
        ("cplex_direct", {"mip_tolerances_uppercutoff": -1e3}, 1, True),
    ],
)
def test_loose_options_still_give_the_optimum(solver, options, seed, is_integer):
    m, best = product_mix(seed, is_integer)
    assert_proven(m, solve(m, solver=solver, solver_options=options, method="dinkelbach"), best)


def test_a_cutoff_on_the_users_solver_object_is_seen():
    need("cbc")
    m, best = product_mix(1, is_integer=True)
    solver = pyo.SolverFactory("cbc", options={"cutoff": -1e3})
    assert_proven(m, solve(m, solver=solver), best)


def test_a_loose_tolerance_in_the_config_of_a_new_solver_is_seen():
    m, best = product_mix(0, is_integer=False)
    solver = NewFactory("highs")
    solver.config.solver_options["dual_feasibility_tolerance"] = 10.0
    assert_proven(m, solve(m, solver=solver, method="dinkelbach"), best)
