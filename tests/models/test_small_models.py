"""Where features meet, nothing false is proven. With few variables, the model is settled."""

import itertools
import math

import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize

from benchmarks import interference_families as interference
from benchmarks import plant_families
from pyomo_fractional.reductions import plain
from pyomo_fractional.subsolvers.checking.numerical_range import why_out_of_range
from pyomo_fractional.subsolvers.protocol import Subproblem
from tests.differential.judge import SETTLED, judge, values_of
from tests.differential.truth import Truth
from tests.models import few_variables, meeting_features, reported
from tests.models.judging import assert_nothing_false, assert_proven
from tests.proof.ledgers import ledger_of
from tests.support import condition, ends, model_of, need, solve, unchanged

on_highs_alone = pytest.mark.usefixtures("highs_alone")
without_the_box_tree = pytest.mark.usefixtures("no_box_tree")


@on_highs_alone
@without_the_box_tree
@pytest.mark.parametrize("name", meeting_features.EXPECTED)
def test_where_features_meet_the_reductions_lead_to_the_proof(name):
    model, truth = getattr(meeting_features, name)(), meeting_features.EXPECTED[name]
    start = values_of(model)
    ruling = judge(model, {}, Truth("optimal", truth), solve(model, time_limit=20), start)
    assert ruling.kind == SETTLED, ruling.cause


@pytest.mark.parametrize("method", ["auto", "branch_and_bound"])
@pytest.mark.parametrize("install", ["base", "full"])
@pytest.mark.parametrize("name", few_variables.EXPECTED)
def test_a_model_with_few_variables_is_proven(name, install, method, request):
    if install == "base":
        request.getfixturevalue("highs_alone")
    with unchanged(model := getattr(few_variables, name)(), but_values=True):
        results = solve(model, method=method)
    assert_proven(model, results, few_variables.EXPECTED[name])


def test_a_local_subsolver_that_is_named_gives_a_local_answer():
    results = solve(few_variables.two_responses(), solver="ipopt")
    assert condition(results) == "locallyOptimal"


@on_highs_alone
def test_the_point_of_the_box_tree_is_accurate_enough_for_duals():
    m = model_of(lambda x: pyo.sin(x[0]) / (2 + pyo.cos(x[1])), bounds=(0, 4))
    m.rows.add(m.x[1] <= 2)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    assert_proven(m, solve(m), 1 / (2 + math.cos(2)))
    assert m.x[0].value == pytest.approx(math.pi / 2, abs=1e-6)
    assert m.dual[m.rows[1]] == pytest.approx(math.sin(2) / (2 + math.cos(2)) ** 2, rel=1e-5)


@on_highs_alone
def test_s_shaped_responses_are_proven():
    model, best = reported.build("return_on_ad_spend"), reported.EXPECTED["return_on_ad_spend"]
    results = solve(model, rel_gap=1e-4)
    assert condition(results) == "optimal"
    assert ends(results)[0] == pytest.approx(best, rel=1e-4)


@on_highs_alone
@pytest.mark.skipif(not interference.CHANNELS.exists(), reason="the public test data is absent")
@pytest.mark.parametrize("channel", range(10))
def test_the_published_sum_rates(channel):
    for users in range(2, 11):
        results = solve(interference.sum_rate(users, channel), rel_gap=1e-4)
        assert condition(results) == "optimal"
        published = interference.published(interference.sum_rate, users, channel)
        assert ends(results)[0] == pytest.approx(published, abs=interference.PUBLISHED_ACCURACY)


# ---- A global solver's numerical range. The box tree would hide what its word does.


def s_curve(objective):
    m = model_of(lambda x: objective(*x.values(), pyo.exp), pyo.minimize, domain=pyo.Integers)
    m.x[0].bounds, m.x[1].bounds = (0, 100), (0, 3)
    m.rows.add(m.x[0] + m.x[1] >= 4)
    grid = itertools.product(range(101), range(4))
    return m, min(objective(x, y, math.exp) for x, y in grid if x + y >= 4)


S_CURVES = [
    lambda x, y, exp: (x + y + 1) / (3 + 1 / (1 + exp(60 - x)) + y),
    lambda x, y, exp: (10 / (1 + exp(60 - x)) + y + 12) / (x + y + 2),
]


@without_the_box_tree
@pytest.mark.parametrize("solver", ["scip", "scip_direct"])
@pytest.mark.parametrize("objective", S_CURVES)
def test_scip_is_not_believed_where_an_inner_term_passes_its_infinity(objective, solver):
    model, best = s_curve(objective)
    results = solve(model, solver=solver, time_limit=5)
    assert ends(results)[1] is not None and ends(results)[1] <= best
    assert condition(results) != "optimal"


@pytest.mark.parametrize("objective", S_CURVES)
def test_the_box_tree_proves_such_a_model(objective):
    model, best = s_curve(objective)
    assert_proven(model, solve(model), best)


@without_the_box_tree
@pytest.mark.parametrize("degree", [2, 3])
def test_gurobi_is_not_believed_where_it_drops_a_coefficient_of_a_curved_row(degree):
    m = model_of(lambda x: 6 * x[0] / (x[0] + 1), size=3, domain=pyo.Integers, bounds=(0, 1e7))
    m.x[0].domain, m.x[0].bounds = pyo.Reals, (0, 2)
    m.rows.add(m.x[1] + m.x[2] <= 1e7)
    m.rows.add(m.x[0] <= 0.2 + 0.8 * 1e-7**degree * m.x[1] ** degree)
    assert ends(solve(m, solver="gurobi", time_limit=5))[1] >= 3


@pytest.mark.parametrize("solver", [None, "scip"])
def test_a_logarithm_that_falls_without_limit_is_not_proven_where_scip_stops(solver):
    need("scip")
    m = model_of(lambda x: pyo.log(x[2]), pyo.minimize, size=3, bounds=(0, 4))
    m.rows.add(m.x[2] * (m.x[0] + m.x[1]) == m.x[0] * m.x[1])
    results = solve(m, solver=solver, time_limit=5)
    assert condition(results) != "optimal"
    assert ends(results)[1] == -math.inf


@without_the_box_tree
@pytest.mark.parametrize("method", ["auto", "direct"])
def test_no_unit_comes_from_a_term_that_is_near_zero_only_at_the_start(method):
    need("ipopt", "scip")
    model = plant_families.pipes_from_a_small_start(4, 1)
    results = solve(model, method=method, time_limit=3)
    assert_nothing_false(model, results, 425.50024)


# ---- Overflow, ties, and branches that divide by 0


def open_model(objective, lower, sense=pyo.minimize, **options):
    return model_of(objective, sense, size=2, bounds=(lower, None), **options)


@pytest.mark.parametrize(
    "objective, lower, best",
    [
        (lambda x: (3 * x[0] + 5 * x[1]) / (x[0] * x[1]) ** 0.5, 1, 2 * math.sqrt(15)),
        (lambda x: (x[0] + 2 * x[1]) / pyo.sqrt(x[0] * x[1]), 1, 2 * math.sqrt(2)),
        (lambda x: (x[0] + 30) / pyo.log(1 + x[0] * x[0]) + x[1], 2, 10.288196767243658),
    ],
)
def test_a_denominator_that_overflows_far_out_gives_no_value_of_zero(objective, lower, best):
    results = solve(model := open_model(objective, lower), time_limit=5)
    assert "not attained" not in results.extra_info.message
    assert ends(results)[0] == pytest.approx(best, rel=1e-6)
    assert pyo.value(model.obj) == pytest.approx(best, rel=1e-6)


def test_a_limit_at_infinity_is_attained_if_a_peak_on_the_way_has_its_value():
    m = model_of(lambda x: (x[0] - 37) ** 2 / (1 + x[0] ** 4) + 1, pyo.minimize, size=1)
    m.x[0].domain = pyo.NonNegativeIntegers
    assert_proven(m, solve(m), 1)
    assert m.x[0].value == 37


@without_the_box_tree
def test_a_case_whose_branch_divides_by_zero_has_no_points():
    need("ipopt", "scip")
    m = model_of(lambda x: (40 + x[1]) / pyo.Expr_if(x[0] > 0, x[0] * pyo.exp(x[1]), 0))
    m.x[0].domain, m.x[0].bounds, m.x[1].bounds = pyo.Integers, (0, 3), (0, 1)
    assert_proven(m, solve(m), 40)


def test_a_small_risk_is_not_lost_among_the_terms_that_cancel():
    m = model_of(lambda x: (3 * x[0] + x[1]) / (1 + x[0] / 99), pyo.minimize, domain=pyo.Integers)
    m.x.setlb(1), m.x.setub(12)
    m.rows.add(1 - (1 - 0.01 ** m.x[0]) * (1 - 0.1 ** m.x[1]) <= 3e-9)
    assert condition(solve(m)) == "optimal"
    assert (m.x[0].value, m.x[1].value) == (5, 9)


@pytest.mark.parametrize("floor", ["from a row", "from the best point"])
@without_the_box_tree
def test_a_floor_under_a_product_keeps_its_pole_from_the_global_solver(floor):
    need("ipopt", "scip")
    m = model_of(lambda x: 0, pyo.minimize, size=3, bounds=(0, 4))
    made = m.x[0] * m.x[1] + m.x[2] * pyo.sin(m.x[0]) ** 2
    m.obj.expr = (4 + m.x[0] + m.x[1] + 9 * m.x[2]) / made
    if floor == "from a row":
        m.rows.add(made >= 1)
    problem = plain.within_range(ledger_of(m).reading)
    program = plain.where_better_than(problem, -2.0 if "best" in floor else -math.inf)
    assert not why_out_of_range(Subproblem(program, ((1.0, problem.objective),)))
    assert_proven(m, solve(m), 0.75)


@without_the_box_tree
def test_an_arrhenius_term_is_brought_within_the_global_solvers_range():
    def cost(heat, hours, exp):
        rate = 1e10 * exp(-9000 / heat)
        return (20 + 0.01 * (heat - 300) ** 2 + 5 * hours) * (1 + rate * hours) / (rate * hours)

    need("ipopt", "scip")
    m = model_of(lambda x: cost(x[0], x[1], pyo.exp), pyo.minimize)
    m.x[0].bounds, m.x[1].bounds = (340, 420), (0.5, 8)
    box = [(340, 420), (0.5, 8)]
    best = minimize(lambda x: cost(*x, math.exp), [390, 4], bounds=box, tol=1e-14).fun
    results = solve(m, rel_gap=0.01, time_limit=30)
    assert condition(results) == "optimal"
    assert ends(results)[1] <= best <= ends(results)[0] * (1 + 1e-9)
