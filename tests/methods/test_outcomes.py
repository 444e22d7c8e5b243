"""Each row of the table of outcomes, on models that break the paper's assumptions."""

import math

import pyomo.environ as pyo
import pytest

from pyomo_fractional import UnsupportedModelError, min_of
from tests.cases import CASES, paper
from tests.support import (
    PAPER_RATIO,
    condition,
    ends,
    model_of,
    need,
    objective,
    optimum,
    solve,
    solve_new,
    unchanged,
)


def assert_outcome(model, outcome, value=None, **options):
    with unchanged(model, but_values=value is not None):
        results = solve(model, **options)
    message = results.extra_info.message
    assert condition(results) == {"unattained": "other"}.get(outcome, outcome), message
    assert results.extra_info.is_global == (outcome == "optimal")
    assert ("not attained" in message) == (outcome == "unattained")
    if outcome in ("optimal", "unattained"):
        assert ends(results)[1] == pytest.approx(value, rel=1e-6, abs=1e-9 * (value == 0))
    if outcome in ("optimal", "locallyOptimal"):
        assert objective(model) == pytest.approx(value, rel=1e-6, abs=1e-9 * (value == 0))
    return results


@pytest.mark.parametrize("method", ["auto", "dinkelbach"])
@pytest.mark.parametrize("name", CASES)
def test_hard_cases(name, method):
    case = CASES[name]
    need(case.needs)
    model, options = case.build(), {"method": method}
    if case.outcome == "refused" and method == "auto":
        assert_outcome(model, "optimal", case.value)
    elif case.outcome == "refused":
        with (
            unchanged(model),
            pytest.raises(UnsupportedModelError, match=r'put\[0,0\].*method="direct"'),
        ):
            solve(model, **options)
        assert_outcome(model, "optimal", case.value, method="direct")
    else:
        assert_outcome(model, case.outcome, case.value, **options)


def test_the_papers_iterates():
    model = paper()
    history = solve(model, method="dinkelbach", start=0, delta=1e-3).extra_info.history
    assert [r.q for r in history] == pytest.approx([0, 0.472243, 0.521754], abs=1e-6)
    assert [r["f"] for r in history] == pytest.approx([0.758621, 0.066557, 0.000533], abs=1e-6)
    assert (model.x.value, model.y.value) == pytest.approx((0.406604, 1.531132), abs=1e-6)
    assert all(r.ratio <= PAPER_RATIO <= r.bound for r in history)


def test_the_start_a2_is_the_ratio_at_the_current_values():
    model = paper()
    with pytest.raises(UnsupportedModelError, match="needs a value for 'x'"):
        solve(model, start="current")
    model.x, model.y = 1, 1
    assert solve(model, start="current").extra_info.history[0].q == pytest.approx(-1 / 4)
    assert objective(model) == pytest.approx(PAPER_RATIO)


def test_abs_gap_is_the_papers_epsilon():
    results = solve(paper(), method="dinkelbach", start=0, abs_gap=0.1, rel_gap=0)
    incumbent, bound = ends(results)
    assert len(results.extra_info.history) == 2
    assert incumbent < PAPER_RATIO < bound <= incumbent + 0.1


@pytest.mark.parametrize("solver", ["highs", "ipopt"])
@pytest.mark.parametrize(
    "a, b", [(1e-9, 1), (1e9, 1), (1, 1e-9), (1, 1e9), (1e-9, 1e9), (1e9, -1e-9)]
)
def test_scale_changes_neither_the_point_nor_the_accuracy(a, b, solver):
    m = paper()
    top, bottom = m.obj.expr.args
    m.obj.expr, m.obj.sense = (a * top) / (b * bottom), pyo.maximize if b > 0 else pyo.minimize
    assert optimum(m, solver=solver) * b / a == pytest.approx(PAPER_RATIO, rel=1e-7)
    assert (m.x.value, m.y.value) == pytest.approx((0.4065089, 1.5311637), abs=1e-5)


@pytest.mark.parametrize("solver", ["highs", "ipopt", "scip"])
def test_an_optimum_of_zero_terminates(solver):
    m = model_of(lambda x: -x[0] / (1 + x[1]), bounds=(0, 3))
    assert_outcome(m, "optimal", 0, solver=solver)


NONLINEAR = {
    "limit at zero": (lambda x: pyo.log(1 + x[0]) / x[0], (0, 1), "unattained", 1),
    "pole at zero": (lambda x: pyo.sqrt(x[0]) / x[0], (0, 1), "unbounded", None),
    "harmless zero": (lambda x: (x[0] - 1) / x[0] ** 2, (0, 5), "optimal", 0.25),
    "slow growth": (lambda x: pyo.log(1 + x[0]) / (2 + x[1]), (0, None), "unbounded", None),
    "open but finite": (lambda x: pyo.log(x[0]) / x[0], (0.5, None), "optimal", 1 / math.e),
    "far optimum": (lambda x: x[0] / (1 + 1e-10 * x[0] ** 2), (0, None), "optimal", 5e4),
    "limit at infinity": (
        lambda x: (x[0] - pyo.exp(-x[0])) / (x[0] + 1),
        (0, None),
        "unattained",
        1,
    ),
    "cone": (lambda x: pyo.sqrt(x[0] * x[1]) / (x[0] + 4 * x[1]), (0, 9), "optimal", 0.25),
}


@pytest.mark.parametrize("name", NONLINEAR)
def test_nonlinear_ratios_near_zero_and_infinity(name):
    need("ipopt")
    expression, bounds, outcome, value = NONLINEAR[name]
    assert_outcome(model_of(expression, bounds=bounds), outcome, value, solver="ipopt")


def test_a_mixed_integer_pole_is_unbounded_only_if_it_can_be_approached():
    def model(least):
        m = model_of(lambda x: (3 + x[0]) / x[0], size=1, bounds=(0, 10))
        m.on = pyo.Var(domain=pyo.Binary)
        m.switch = pyo.Constraint(
            [0, 1], rule=lambda m, k: m.x[0] <= 10 * m.on if k else m.x[0] >= least * m.on
        )
        return m

    assert_outcome(model(2), "optimal", 2.5)
    assert_outcome(model(0), "unbounded")


def test_integers_on_an_open_set():
    m = model_of(lambda x: (3 * x[0] + x[1]) / (x[0] + 2), domain=pyo.NonNegativeIntegers)
    m.x[1].setub(5)
    assert_outcome(m, "unattained", 3)
    m.x[1].setub(7)
    assert_outcome(m, "optimal", 3.5)


def test_a_denominator_that_is_always_zero_is_infeasible():
    m = model_of(lambda x: (1 + x[0]) / (x[0] - x[1]), rows=lambda x: [x[0] == x[1]], bounds=(0, 1))
    assert_outcome(m, "infeasible")


def test_the_worst_of_ratios_on_an_open_set():
    m = model_of(lambda x: min_of([x[0] / (1 + x[0]), (5 + x[1]) / (1 + x[1])]), bounds=(0, None))
    assert_outcome(m, "unattained", 1)


def test_a_local_subsolver_claims_no_proof_without_convexity():
    m = CASES["sharpe_all_below_risk_free"].build()
    results = solve(m, solver="ipopt")
    assert (condition(results), results.extra_info.is_global) == ("locallyOptimal", False)
    assert ends(results)[1] >= CASES["sharpe_all_below_risk_free"].value
    assert solve_new(m, solver="ipopt").termination_condition.name == "convergenceCriteriaSatisfied"


def test_a_sign_that_cannot_be_proven_is_not_called_global():
    m = model_of(
        lambda x: 1 / (2 + x[0] * pyo.sin(x[0]) - x[0] * pyo.sin(x[0] + 0.01)),
        size=1,
        bounds=(0, 5),
    )
    results = solve(m, solver="ipopt")
    assert condition(results) == "locallyOptimal"
    assert "sign of a denominator is not proven" in results.extra_info.message
    assert ends(results)[1] == math.inf


def test_a_ratio_row_is_never_left_at_zero_over_zero():
    def blend(profit):
        m = model_of(lambda x: profit * x[0] - x[1], bounds=(0, 10))
        m.purity = pyo.Constraint(expr=x_share(m) >= 0.25)
        return m

    def x_share(m):
        return m.x[1] / (m.x[0] + m.x[1])

    assert_outcome(blend(1), "optimal", 20 / 3, solver="highs")
    m = blend(0.1)
    assert "'purity'" in assert_outcome(m, "unattained", 0).extra_info.message
    assert pyo.value(x_share(m)) >= 0.25 - 1e-6


def test_an_objective_with_no_ratio_takes_one_subsolve():
    m = model_of(
        lambda x: (x[0] + 2 * x[1]) / 4,
        rows=lambda x: [x[0] + x[1] <= 3.5],
        domain=pyo.NonNegativeIntegers,
    )
    assert assert_outcome(m, "optimal", 1.5).extra_info.subsolves == 1


def test_a_global_subsolver_is_checked_far_out():
    m = model_of(lambda x: 0, domain=pyo.Integers, bounds=lambda _, j: (-2, 3) if j else (0, 4))
    m.z = pyo.Var()
    m.obj.expr = m.z
    m.rows.add(m.z * (m.x[1] + 1.5) <= m.x[0] + 1)
    assert_outcome(m, "unbounded", solver="scip", time_limit=60)


def test_a_supremum_that_an_interior_method_stops_short_of():
    m = model_of(lambda x: (3 * x[0] + x[1] - x[0] ** 2) / (x[0] + x[1]), bounds=(0, 1))
    assert "trend" in assert_outcome(m, "unattained", 3, solver="ipopt").extra_info.message


def test_a_stop_on_delta_does_not_claim_a_closed_gap():
    message = solve(paper(), method="dinkelbach", start=0, delta=0.1).extra_info.message
    assert "below delta" in message and "the bound is" in message


@pytest.mark.parametrize("solver", ["highs", "gurobi", "scip", "glpk"])
def test_an_integer_fixed_at_a_fraction_is_a_number_to_every_subsolver(solver):
    m = model_of(
        lambda x: (5 * x[0] + 4 * x[1]) / (10 + x[0] + x[1]),
        rows=lambda x: [x[0] + x[1] <= 5],
        domain=pyo.Integers,
        bounds=(0, 3),
        initialize=0,
    )
    m.x[0].fix(2.5, skip_validation=True)
    assert_outcome(m, "optimal", 20.5 / 14.5, solver=solver)
