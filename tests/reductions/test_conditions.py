"""Each reduction applies where it is equivalent, and nowhere else."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize_scalar

from pyomo_fractional import UnsupportedModelError, max_of, min_of
from tests.models.judging import assert_nothing_false, assert_proven
from tests.reductions.corners import BEST, corner, with_a_report
from tests.support import condition, ends, model_of, need, optimum, solve

ON_HIGHS = {"solver": "highs", "time_limit": 10}


def line(write, sense=pyo.maximize, bounds=(0, 4), **options):
    return model_of(lambda x: write(x[0]), sense, size=1, bounds=bounds, **options)


def assert_only_approached(m, best):
    results = solve(m, **ON_HIGHS)
    assert_nothing_false(m, results, best)
    assert condition(results) == "other", results.extra_info.message
    assert "is not attained" in results.extra_info.message
    assert ends(results)[1] == pytest.approx(best, rel=1e-6)


def test_a_root_keeps_the_ratio_in_its_domain():
    m = line(lambda x: 1 + pyo.sqrt((x - 1) / (x + 1)), pyo.minimize)
    assert_proven(m, solve(m, **ON_HIGHS), 1)


@pytest.mark.parametrize(
    "write, sense, outcome",
    [
        (lambda x: pyo.log((x - 1) / (x + 1)), pyo.minimize, "unbounded"),
        (lambda x: pyo.log((x - 5) / (x + 1)), pyo.maximize, "infeasible"),
        (lambda x: pyo.log(x - 5) - pyo.log(x - 6), pyo.maximize, "infeasible"),
    ],
    ids=["reaches 0", "negative", "both negative"],
)
def test_a_logarithm_keeps_its_domain(write, sense, outcome):
    assert condition(solve(line(write, sense), **ON_HIGHS)) == outcome


@pytest.mark.parametrize(
    "write", [lambda x: ((x - 3) / (x + 1)) ** 2, lambda x: (x - 3) ** 2 / (x + 1) ** 2]
)
@pytest.mark.parametrize("sense, best", [(pyo.maximize, 9), (pyo.minimize, 0)])
def test_a_square_whose_base_changes_sign(write, sense, best):
    """The least is that of a distance to a target, which is linear. The greatest need not be."""
    m, solver = line(write, sense), "highs" if sense == pyo.minimize else "scip"
    assert_proven(m, solve(m, solver=solver, time_limit=10), best)


def test_the_zero_of_a_cancelled_factor_stays_outside():
    def write(x):
        return (x - 4) * (3 * x + 1) / ((x - 4) * (x + 2))

    m = line(write, domain=pyo.Integers)
    assert_proven(m, solve(m, **ON_HIGHS), 2)
    assert_only_approached(line(write), 13 / 6)


def test_a_reported_figure_is_computed_afterwards():
    m = corner(with_a_report)
    assert_proven(m, solve(m, **ON_HIGHS), BEST)
    assert m.share.value == pytest.approx(0.5)


def test_a_reported_figure_whose_bound_binds_is_a_constraint():
    m = corner(lambda m, n, d: with_a_report(m, n, d, most=0.4))
    assert_proven(m, solve(m, **ON_HIGHS), (5 * 2.4 + 3 * 2.6 + 1) / 14)


def test_a_figure_that_another_row_uses_is_a_constraint():
    need("scip")
    m = corner(with_a_report)
    m.policy = pyo.Constraint(expr=5 * m.share <= 2)
    assert_proven(m, solve(m, time_limit=10), (5 * 2.4 + 3 * 2.6 + 1) / 14)


def test_a_figure_that_must_be_whole_is_a_constraint():
    need("scip")
    m = corner(with_a_report)
    m.share.domain = pyo.Integers  # so it is 0, and x[0] with it
    assert_proven(m, solve(m, time_limit=10), 10 / 12)


def test_an_inequality_does_not_make_two_denominators_one():
    need("scip")
    m = model_of(lambda x: 1 / x[0] - 2 / x[1], rows=lambda x: [x[0] <= x[1]], bounds=(1, 4))
    assert_proven(m, solve(m, time_limit=10), 0.5)


def test_a_divisor_that_is_pinned_to_zero_leaves_no_point():
    m = model_of(
        lambda x: 1 / (1 + x[0]) + x[0] / x[1], rows=lambda x: [2 * x[1] == 0], bounds=(0, 4)
    )
    assert condition(solve(m, time_limit=10)) == "infeasible"


def test_the_break_of_an_expr_if_belongs_to_the_branch_that_is_written():
    m = line(lambda x: pyo.Expr_if(x <= 2, 3 * x, x) / (x + 1))
    assert_proven(m, solve(m, **ON_HIGHS), 2)
    assert_only_approached(line(lambda x: pyo.Expr_if(x < 2, 3 * x, x) / (x + 1)), 2)


@pytest.mark.parametrize(
    "write, most, best",
    [
        (lambda x: pyo.Expr_if(x > 0, (5000 + 8 * x) / x, 1e6), 5000, 9),
        (lambda x: pyo.Expr_if(x <= 0, 0, (5000 + x) / x), 5000, 0),
        (lambda x: (pyo.Expr_if(x == 0, 0, 5000) + 8 * x + 100) / (x + 50), 5000, 2),
        (lambda x: (pyo.Expr_if(x > 1e-6, 5000, 0) + x + 60) / (x + 50), 5000, 1.2),
        (lambda x: (900 + pyo.Expr_if(x <= 800, 5 * x, 9 * x)) / x, None, 5 + 9 / 8),
    ],
    ids=["guard", "best at the guard", "equality", "small threshold", "no bound"],
)
def test_an_expr_if_of_any_kind_needs_no_nonlinear_solver(write, most, best):
    results = solve(line(write, pyo.minimize, (0, most)), **ON_HIGHS)
    assert condition(results) == "optimal", results.extra_info.message
    assert ends(results) == pytest.approx((best, best), rel=1e-6, abs=1e-9)
    info = results.extra_info
    assert info.numerator / info.denominator == pytest.approx(best)


def test_the_open_side_of_an_equality_is_only_approached_and_a_near_point_is_loaded():
    m = line(lambda x: (pyo.Expr_if(x == 0, 0, 5000) + 8 * x + 100) / (x + 50), bounds=(0, 5000))
    assert_only_approached(m, 102)
    assert 101.8 < pyo.value(m.obj) < 102


def test_too_many_cases_are_left_to_the_subsolver_and_the_message_names_the_expr_if():
    def cost(x):
        return sum(pyo.Expr_if(x[j] >= 5, 2 * x[j], 3 * x[j]) for j in x) + 9

    m = model_of(lambda x: cost(x) / (1 + sum(x.values())), pyo.minimize, size=6, bounds=(0, None))
    with pytest.raises(UnsupportedModelError, match="Expr_if could not be turned into a binary"):
        solve(m, **ON_HIGHS)


def test_an_expr_if_takes_its_big_m_from_the_rows():
    m = model_of(
        lambda x: (10 + pyo.Expr_if(x[0] >= 5, 2 * x[0], 4 * x[0])) / (1 + x[0]),
        pyo.minimize,
        lambda x: [x[0] <= x[1] + 2, 2 * x[1] <= x[0] + 5],
        bounds=(0, None),
    )
    assert_proven(m, solve(m, **ON_HIGHS), 28 / 10)


@pytest.mark.parametrize(
    "shortfall", [lambda r: min_of([r, 0]), lambda r: max_of([-r, 0])], ids=["min", "max"]
)
def test_a_sortino_ratio_is_proven_on_highs(shortfall):
    returns = [(0.08, -0.02), (-0.05, 0.03), (0.06, 0.05), (-0.02, -0.03), (0.04, 0.01)]

    def sortino(weights, shortfall, root):
        each = [a * weights[0] + b * weights[1] for a, b in returns]
        return sum(each) / root(sum(shortfall(r) ** 2 for r in each))

    best = -minimize_scalar(
        lambda w: -sortino((w, 1 - w), lambda r: min(r, 0), math.sqrt), bounds=(0, 1)
    ).fun
    m = model_of(
        lambda x: sortino(x, shortfall, pyo.sqrt), rows=lambda x: [x[0] + x[1] == 1], bounds=(0, 1)
    )
    assert_proven(m, solve(m, **ON_HIGHS), best)


def rayleigh(x):
    return (x[0] ** 2 - 4 * x[0] * x[1] + 3 * x[1] ** 2) / (2 * x[0] ** 2 + x[1] ** 2)


def on_the_circle(last_angle):
    angles = np.linspace(0, last_angle, 10**5)
    return rayleigh([np.cos(angles), np.sin(angles)])


@pytest.mark.parametrize("sense, pick", [(pyo.maximize, np.max), (pyo.minimize, np.min)])
def test_quadratic_forms_on_a_sphere_are_an_eigenvalue_problem(sense, pick):
    m = model_of(rayleigh, sense, lambda x: [x[0] ** 2 + x[1] ** 2 == 4])
    results = solve(m, time_limit=10)
    assert_proven(m, results, pick(on_the_circle(np.pi)))
    assert "eigenvalue" in results.extra_info.proof


def test_an_eigenvalue_is_only_a_bound_where_rows_cut_off_its_vector():
    need("ipopt")
    m = model_of(rayleigh, rows=lambda x: [x[0] ** 2 + x[1] ** 2 == 4], bounds=(0, 2))
    results = solve(m, solver="ipopt", time_limit=10)
    assert_nothing_false(m, results, on_the_circle(np.pi / 2).max())
    assert ends(results)[0] == pytest.approx(3)
    assert ends(results)[1] <= on_the_circle(np.pi).max() * (1 + 1e-6)


def test_terms_that_cancel_keep_their_domain():
    m = model_of(lambda x: pyo.log(x[0]) - pyo.log(x[0]), size=1, bounds=(-2, -1))
    results = solve(m)
    assert condition(results) != "optimal"
    assert m.x[0].value is None


def test_terms_that_cancel_within_their_domain_do_no_harm():
    m = model_of(lambda x: x[0] / (x[1] + 1) + pyo.log(x[1]) - pyo.log(x[1]), bounds=(1, 4))
    assert optimum(m, solver="highs") == pytest.approx(2)
