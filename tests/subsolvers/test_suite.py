"""One behavioural suite over every subsolver that is installed, by capability."""

import warnings

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

from benchmarks.families import facilities, production, radio
from tests.cases import CASES, paper
from tests.methods.test_outcomes import assert_outcome
from tests.support import PAPER_RATIO, condition, need, optimum, solve

# What each takes: l linear, i integers, q convex quadratic, n nonlinear, g non-convex globally.
NAMES = {
    "highs": "liq",
    "appsi_highs": "li",
    "gurobi": "liqng",
    "gurobi_direct": "liq",
    "appsi_gurobi": "liq",
    "cplex": "liq",
    "cplex_direct": "liq",
    "appsi_cplex": "liq",
    "xpress": "liqn",
    "xpress_direct": "liqn",
    "scip": "liqng",
    "scip_persistent": "liqng",
    "glpk": "li",
    "cbc": "li",
    "appsi_cbc": "li",
    "ipopt_casadi": "liqn",
}
LEGACY_OBJECTS = {
    "highs": "liq",
    "gurobi": "liq",
    "gurobi_direct": "liq",
    "gurobi_persistent": "liq",
    "xpress_direct": "liq",
    "xpress_persistent": "liq",
    "scip_direct": "liqng",
    "ipopt_casadi": "liqn",
}
NEW_OBJECTS = {"highs": "liq", "gurobi_persistent": "liq", "ipopt_casadi": "liqn"}
if "xpress_direct" not in NewFactory:  # only the new interface to Xpress is nonlinear
    NAMES |= {"xpress": "liq", "xpress_direct": "liq"}
# Each executable with a way to call it.
EXECUTABLES = {
    "name-ipopt": ("ipopt", str, "lqn"),
    "legacy-ipopt": ("ipopt", pyo.SolverFactory, "lqn"),
    "new-ipopt": ("ipopt", NewFactory, "lqn"),
    "name-bonmin": ("bonmin", str, "liqn"),
    "legacy-scip": ("scip", pyo.SolverFactory, "liqng"),
}


def with_capability(letter):
    kinds = (
        ("name", NAMES, str),
        ("legacy", LEGACY_OBJECTS, pyo.SolverFactory),
        ("new", NEW_OBJECTS, NewFactory),
    )
    choices = [
        pytest.param((name, make, False), id=f"{kind}-{name}")
        for kind, table, make in kinds
        for name, letters in table.items()
        if letter in letters
    ]
    choices += [
        pytest.param((name, make, True), id=f"executable-{key}")
        for key, (name, make, letters) in EXECUTABLES.items()
        if letter in letters
    ]
    return pytest.mark.parametrize("solver", choices, indirect=True)


@pytest.fixture
def solver(request):
    name, make, is_executable = request.param
    (request.getfixturevalue("executables") if is_executable else need)(name)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # notices about licences
        yield make(name)


def check(solver, *names, **options):
    for name in names:
        case = CASES[name]
        assert_outcome(case.build(), case.outcome, case.value, solver=solver, **options)


@with_capability("l")
def test_open_sets_and_poles(solver):
    check(solver, "first_subproblem_unbounded", "supremum_at_infinity", "numerator_runs_away")
    check(solver, "pole_inside_the_set", "no_feasible_point")


@with_capability("l")
def test_linear_forms(solver):
    check(solver, "negative_denominator", "tiny_ratio", "worst_of_ratios")
    check(solver, "ratio_multiplied_out", method="charnes_cooper", time_limit=100, threads=1)


@with_capability("i")
def test_integers(solver):
    check(solver, "integers_step_over_the_pole", "empty_selection", "distance_to_target")
    check(solver, "ratio_defines_a_variable", time_limit=100)


@with_capability("q")
def test_the_papers_example(solver):
    model = paper()
    assert optimum(model, solver=solver) == pytest.approx(PAPER_RATIO, rel=1e-6)
    assert (model.x.value, model.y.value) == pytest.approx((0.4065089, 1.5311637), abs=5e-4)
    check(solver, "sharpe_with_free_short_sales")


@with_capability("n")
def test_a_concave_numerator(solver):
    assert optimum(radio(4), solver=solver) == pytest.approx(
        optimum(radio(4), solver="ipopt_casadi"), rel=1e-5
    )


@with_capability("g")
def test_non_convex_subproblems(solver):
    check(solver, "sharpe_all_below_risk_free", "ratio_minus_cost")


@pytest.mark.parametrize("build", [lambda: production(300), lambda: facilities(6, 15)])
def test_highs_on_matrices_agrees_with_highs_through_pyomo(build):
    general = optimum(build(), solver=NewFactory("highs"))
    assert optimum(build(), solver="highs") == pytest.approx(general, rel=1e-6)


@pytest.mark.parametrize("name", ["highs", "ipopt", "scip", "gurobi", "glpk", "cbc"])
def test_a_solve_is_silent(name, capfd):
    for case in ("first_subproblem_unbounded", "empty_selection", "no_feasible_point"):
        assert condition(solve(CASES[case].build(), solver=name)) == CASES[case].outcome
    assert tuple(capfd.readouterr()) == ("", "")
