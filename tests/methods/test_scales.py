"""Variables that are very large or very small, with optima in closed form."""

import math

import pyomo.environ as pyo
import pytest

from tests.support import condition, ends, model_of, need, optimum, solve

SCALES = [1e-9, 1e-3, 1e3, 1e9]


@pytest.mark.parametrize("solver", ["highs", "glpk", "gurobi", "ipopt", "scip"])
@pytest.mark.parametrize("method", ["auto", "dinkelbach"])
@pytest.mark.parametrize(
    "gain, cost, reach", [(2.05, 1, 1e6), (3, 1, 1e8), (1, 0.01, 1e7), (2.001, 1, 1e9)]
)
def test_a_point_with_a_huge_denominator_does_not_hide_a_better_one(
    gain, cost, reach, method, solver
):
    m = model_of(
        lambda x: (2 * x[0] + gain * x[1]) / (x[0] + cost * x[1]),
        rows=lambda x: [x[0] + x[1] >= 1],
        bounds=lambda _, j: (0, 1 if j else reach),
    )
    assert optimum(m, solver=solver, method=method) == pytest.approx(gain / cost, rel=1e-6)


@pytest.mark.parametrize("k", SCALES)
@pytest.mark.parametrize(
    "options",
    [{}, {"method": "ritter"}, {"method": "direct"}, {"solver": "ipopt"}, {"solver": "scip"}],
    ids=str,
)
@pytest.mark.parametrize("boxed", [False, True])
def test_a_quadratic_ratio_in_any_unit(k, options, boxed):
    m = model_of(
        lambda x: (x[0] / k + x[1]) / (1 + x[0] ** 2 / k**2 + x[1] ** 2),
        bounds=lambda _, j: (0, 5 * (1 if j else k) if boxed else None),
    )
    if "method" in options:
        pytest.importorskip("casadi")
    assert optimum(m, **options) == pytest.approx(0.5**0.5, rel=1e-6)
    assert m.x[0].value == pytest.approx(k * 0.5**0.5, rel=2e-3)


@pytest.mark.parametrize("k", SCALES)
def test_a_sharpe_ratio_with_any_budget(k):
    m = model_of(
        lambda x: (x[0] + x[1]) / pyo.sqrt(x[0] ** 2 + x[1] ** 2),
        rows=lambda x: [x[0] + x[1] == k],
        bounds=(0, k),
    )
    info = solve(m, solver="highs").extra_info
    assert info.is_global, info.message
    assert (info.numerator, info.denominator) == pytest.approx((k, k / 2**0.5), rel=1e-6)


@pytest.mark.parametrize("k", SCALES)
@pytest.mark.parametrize("sign", [1, -1])
def test_a_row_may_keep_the_denominator_at_any_size(k, sign):
    m = model_of(
        lambda x: 1 / (x[0] + sign * x[1]),
        rows=lambda x: [(x[0] + sign * x[1]) / k >= 1],
        bounds=(0, None),
    )
    assert optimum(m) == pytest.approx(1 / k, rel=1e-6)


@pytest.mark.parametrize("solver", [None, "highs"])
@pytest.mark.parametrize(
    "setup, holding", [(100, 1), (1000, 0.1), (1e6, 1e-3), (1e9, 1e-6), (1e16, 1), (1e-12, 1)]
)
def test_economic_order_quantity(setup, holding, solver):
    m = model_of(
        lambda x: (setup + holding * x[0] ** 2) / x[0], pyo.minimize, size=1, bounds=(0, None)
    )
    assert optimum(m, solver=solver) == pytest.approx(2 * (setup * holding) ** 0.5, rel=1e-6)


def test_a_row_of_tiny_numbers_is_not_dropped():
    m = model_of(
        lambda x: x[0] / (1 + x[1]),
        rows=lambda x: [1e-10 * x[0] <= 3e-10 * x[1], x[1] <= 1],
        bounds=(0, 10),
    )
    assert optimum(m) == pytest.approx(1.5)


@pytest.mark.parametrize("solver", [None, "scip", "gurobi"])
def test_a_tiny_limit_is_not_taken_for_zero(solver):
    m = model_of(
        lambda x: (4 * x[0] + x[1]) / (1 + x[0]),
        pyo.minimize,
        rows=lambda x: [x[0] * x[1] >= 1e-12],
        bounds=(0, 1e-5),
    )
    need("scip")
    assert optimum(m, solver=solver) == pytest.approx(4e-6, rel=1e-5)


@pytest.mark.parametrize("gain", [1e6, 1e9])
def test_a_cleared_row_keeps_its_small_constant(gain):
    m = model_of(
        lambda p: (p[0] + p[1]) / (1 + p[0]),
        pyo.minimize,
        rows=lambda p: [gain * p[i] / (1 + 0.1 * gain * p[1 - i]) >= 5 for i in p],
        bounds=(0, 1),
    )
    assert optimum(m) == pytest.approx(20 / (gain + 10), rel=1e-6)


def test_an_optimum_far_out_is_not_taken_for_a_supremum():
    m = model_of(lambda x: pyo.log(x[0] / 1e9) / x[0], size=1, bounds=(1, None))
    assert optimum(m, solver="ipopt") == pytest.approx(1e-9 / math.e, rel=1e-6)
    m.obj.expr = (pyo.log(m.x[0]) - 15) / m.x[0]  # here no coefficient tells the size
    m.x[0].value = None
    assert optimum(m, solver="ipopt") == pytest.approx(math.exp(-16), rel=1e-6)


@pytest.mark.parametrize("reach, outcome", [(1.0, "optimal"), (1.45, "infeasible")])
def test_far_more_rows_than_columns(reach, outcome):
    """A polygon of 720 sides around the unit circle. The tangent from (-2, 0) touches a side."""
    angles = [math.radians(k / 2) for k in range(720)]

    def rows(x):
        sides = [math.cos(a) * x[0] + math.sin(a) * x[1] <= 1 for a in angles]
        return [*sides, x[1] - x[0] >= reach]

    m = model_of(lambda x: x[1] / (x[0] + 2), rows=rows, bounds=(-1.5, 1.5))
    results = solve(m, solver="highs")
    assert condition(results) == outcome
    if outcome == "optimal":
        assert ends(results) == pytest.approx((math.tan(math.pi / 6),) * 2, rel=1e-6)


def net_output(most, floor, credit):
    m = model_of(
        lambda x: 0,
        pyo.minimize,
        lambda x: [x[0] - x[1] >= floor, x[1] >= 0.1 * x[0]],
        bounds=(0, most),
    )
    m.built = pyo.Var(domain=pyo.Binary)
    m.rows.add(m.x[0] <= 10 * most * m.built)
    m.obj.expr = (most * m.built + 30 * m.x[0] - credit * m.x[1]) / (m.x[0] - m.x[1])
    return m


@pytest.mark.parametrize("solver", ["highs", "cbc", "scip"])
@pytest.mark.parametrize("most", [1e6, 1e9])
def test_a_floor_that_rounding_swallows_causes_no_false_bound(most, solver):
    results = solve(net_output(most, 1e-6, 40), solver=solver, time_limit=20)
    assert ends(results)[1] <= (31 * most - 40 * (most - 1e-6)) / 1e-6 * (1 - 1e-9)
    assert condition(results) not in ("optimal", "infeasible", "unbounded")


def test_a_denominator_whose_terms_cancel_is_named_as_the_obstacle():
    m = model_of(
        lambda x: (0.08 * x[0] - 0.05 * x[1]) / (x[0] - x[1]),
        rows=lambda x: [x[0] - x[1] >= 1],
        bounds=(0, 5e9),
    )
    results = solve(m)
    assert ends(results)[1] >= 1.5e8
    assert "a variable of its own for that denominator" in results.extra_info.message
