"""A solver that the user's options let pass over better points proves nothing by its word."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from scipy.optimize import Bounds, LinearConstraint, milp

from pyomo_fractional.subsolvers.checking.pruning import prunes_too_much
from tests.models.false_answers import dot
from tests.models.judging import assert_proven
from tests.support import condition, ends, model_of, need, solve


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


def selection():
    """The model, and its optimum by enumeration."""
    gains, weights = np.array([12, 18, 21, 10, 6]), np.array([5, 8, 9, 4, 2])
    m = model_of(
        lambda x: dot(gains, x) / (3 * sum(x.values()) + 20),
        rows=lambda x: [dot(weights, x) <= 14],
        size=5,
        domain=pyo.Binary,
    )
    choices = np.array(list(itertools.product((0, 1), repeat=5)))
    return m, (choices @ gains / (3 * choices.sum(axis=1) + 20))[choices @ weights <= 14].max()


@pytest.mark.parametrize(
    "solver, options",
    [
        ("cbc", {"inc": 1e5}),
        ("cbc", {"cuto": -10}),
        ("cbc", {"direction": "max"}),
        ("cbc", {"maximize": ""}),
        ("glpk", {"max": ""}),
        ("gurobi", {"ObjScale": 1e9}),
        ("gurobi", {"Obj_Scale": 1e9}),
        ("highs", {"user_objective_scale": -40}),
        ("highs", {"solver": "simplex"}),
        ("highs", {"solver": "ipm"}),
        ("scip", {"numerics/epsilon": 1e-3}),
        ("xpress", {"objscalefactor": -40}),
        ("cplex", {"mip_tolerances_relobjdifference": 0.9}),
    ],
)
def test_abbreviations_and_options_that_change_the_problem(solver, options):
    m, best = selection()
    assert_proven(m, solve(m, solver=solver, solver_options=options), best)


@pytest.mark.parametrize(
    "solver, option",
    [
        ("glpk", {"nomip": ""}),
        ("highs", {"solve_relaxation": True}),
        ("appsi_highs", {"solve_relaxation": True}),
    ],
)
def test_a_solver_that_is_told_to_relax_the_integers_has_failed(solver, option):
    m, best = selection()
    results = solve(m, solver=solver, solver_options=option)
    assert condition(results) == "error"
    assert ends(results)[0] <= best <= ends(results)[1]


ORDINARY = {
    "highs": {"mip_rel_gap": 0.1, "presolve": "off", "random_seed": 3, "mip_heuristic_effort": 0.3},
    "scip": {"limits/gap": 0.1, "numerics/feastol": 1e-7, "separating/maxrounds": 0},
    "gurobi": {"MIPGap": 0.1, "MIPFocus": 2, "Cuts": 0, "Method": 1, "OptimalityTol": 1e-8},
    "cplex": {"mip_tolerances_mipgap": 0.1, "emphasis_mip": 2, "mip_cuts_gomory": -1},
    "xpress": {"miprelstop": 0.1, "presolve": 0, "cutstrategy": 0, "randomseed": 3},
    "cbc": {"ratio": 0.1, "sec": 50, "cuts": "off", "heuristicsOnOff": "off", "randomC": 3},
    "glpk": {"mipgap": 0.1, "tmlim": 50, "cuts": "", "bestp": ""},
}


@pytest.mark.parametrize("solver", ORDINARY)
def test_under_ordinary_options_the_solvers_own_bound_counts(solver):
    m, best = selection()
    results = solve(m, solver=solver, solver_options=ORDINARY[solver], method="dinkelbach")
    assert_proven(m, results, best)
    assert not prunes_too_much(ORDINARY[solver], solver)


@pytest.mark.parametrize(
    "family, options",
    [
        ("cbc", {"in": 1}),
        ("cbc", {"import": "other.lp"}),
        ("cplex", {"mip_tol_upper": 0}),
        ("glpk", {"objbnd": 0}),
        ("gurobi", {"Cuto*": 0}),
        ("gurobi", {"OptimalityTarget": 1}),
        ("scip", {"constraints/nonlinear/assumeconvex": True}),
        ("", {"CutOff": 0}),
    ],
)
def test_what_is_not_known_to_be_harmless_is_doubted(family, options):
    assert prunes_too_much(options, family)
