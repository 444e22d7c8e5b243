"""Models from practice give their right value and outcome, and say nothing false on the way."""

import re

import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError

from tests.models import codebases, false_answers, reported
from tests.models.judging import assert_nothing_false, assert_proven, assert_reached, once_at
from tests.support import condition, ends, need, solve

LIMIT = 10  # seconds; only a solve that is failing comes near it

OPTIMA = [name for name, (kind, _) in false_answers.EXPECTED.items() if kind == "optimal"]
ON_HIGHS_ALONE = [
    "worst_rate_with_a_floor",
    "hydrogen_with_a_reported_figure",
    "logs_bound_a_variable",
    "squared_sharpe",
    "sortino",
    "price_break_with_expr_if",
    "denominator_pinned_by_a_row",
    "f1_score",
    "mixed_logit_assortment",
    "sharpe_with_few_assets",
]


def solved_false_answer(name):
    model, options = getattr(false_answers, name)(), false_answers.OPTIONS.get(name, {})
    return model, solve(model, time_limit=LIMIT, **options), false_answers.EXPECTED[name][1]


def solved_report(name, **options):
    model = reported.build(name)
    return model, solve(model, time_limit=LIMIT, **options), reported.EXPECTED[name]


def solved_codebase(name, **changes):
    model, (best, options) = getattr(codebases, name)(), codebases.EXPECTED[name]
    return model, solve(model, **{"time_limit": LIMIT} | options | changes), best


@pytest.mark.parametrize("name", OPTIMA)
def test_small_floors_big_ms_and_odd_units_are_proven(name):
    if name == "radio_link_in_watts":
        need("ipopt", "scip")
    assert_proven(*solved_false_answer(name))


@pytest.mark.parametrize("name", ["racks_and_requests", "ray_with_ipopt"])
def test_a_supremum_along_a_ray_is_proven_and_not_called_an_optimum(name):
    model, results, best = solved_false_answer(name)
    assert_nothing_false(model, results, best)
    assert condition(results) == "other"
    assert "The best value, 3, is not attained" in results.extra_info.message
    assert ends(results)[1] == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("name", ["economies_of_scale", "slow_learning_curve"])
def test_a_creeping_ratio_gives_its_limit_as_proven_or_as_an_estimate(name):
    need("ipopt", "scip")
    model, results, best = solved_false_answer(name)
    assert_nothing_false(model, results, best)
    assert condition(results) == "other"
    message = results.extra_info.message
    stated = re.search(
        r"(?:best value, |estimated at )([^,]+), (?:is not att|which is not)", message
    )
    assert stated, message
    assert float(stated[1]) == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("name", ON_HIGHS_ALONE)
def test_a_ratio_in_disguise_is_proven_on_highs_alone(name, highs_alone):
    assert_proven(*solved_report(name))


def test_highs_alone_hides_every_other_solver(highs_alone):
    for name in ("ipopt", "ipopt_casadi", "scip", "glpk", "cbc", "gurobi"):
        with pytest.raises(ApplicationError, match="not available"):
            pyo.SolverFactory("dinkelbach").solve(reported.build("queueing_delay"), solver=name)


@pytest.mark.parametrize(
    "name", ["subcarriers_in_watts", "rayleigh_quotient", "order_quantities", "queueing_delay"]
)
def test_a_nonlinear_report_is_proven(name):
    need("ipopt", "scip")
    assert_proven(*solved_report(name))


@pytest.mark.parametrize(
    "name", ["sum_rate_in_watts", "rate_floors_in_watts", "gear_train", "return_on_ad_spend"]
)
def test_a_report_whose_proof_may_be_out_of_reach_gets_its_value(name):
    need("ipopt", "scip")
    assert_reached(*solved_report(name, callback=once_at(reported.EXPECTED[name])))


@pytest.mark.parametrize(
    "name", ["bounds_of_defined_variables", "contracted_rates", "optimum_on_its_own_bound"]
)
def test_the_bounds_of_defined_variables_serve_the_proof(name):
    need("ipopt", "scip")
    assert_proven(*solved_codebase(name, time_limit=20))


@pytest.mark.parametrize(
    "name",
    [
        "bounds_of_defined_variables",
        "sign_check_takes_all_the_time",
        "no_local_solve_first",
        "signs_split_32_ways",
    ],
)
def test_by_default_a_flowsheet_has_its_local_optimum_before_any_global_search(name):
    need("ipopt", "scip")
    best = codebases.EXPECTED[name][0]
    model, results, _ = solved_codebase(name, solver=None, callback=once_at(best))
    assert_reached(model, results, best)
    assert results.extra_info.subsolver.startswith("ipopt")


def test_a_local_solver_on_a_flowsheet_gives_a_local_optimum_and_says_so():
    model, results, best = solved_codebase("sign_check_takes_all_the_time")
    assert_reached(model, results, best)
    assert condition(results) == "locallyOptimal", results.extra_info.message
    assert not results.extra_info.is_global


def test_empty_sign_patterns_are_not_enumerated():
    model, results, best = solved_codebase("signs_split_32_ways")
    assert_reached(model, results, best)
    assert condition(results) in ("optimal", "locallyOptimal")
    assert results.extra_info.subsolves <= 15


def test_a_large_denominator_costs_charnes_cooper_no_extra_subsolves(highs_alone):
    model, results, best = solved_codebase("large_output_from_zero")
    assert_proven(model, results, best)
    assert results.extra_info.subsolves <= 2
