"""Sums of ratios, against enumeration, closed forms and published optima."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize_scalar

from benchmarks import sum_families
from tests.methods.sums import (
    APPEAL,
    PRICE,
    SHARE,
    SHELF,
    C,
    assert_by_the_tree,
    assortment,
    best_assortment,
    saturation,
)
from tests.methods.trees import on_highs_alone
from tests.models.judging import near
from tests.support import (
    condition,
    ends,
    model_of,
    needs_data,
    solve,
)

# ---- What the tree takes


@on_highs_alone
@pytest.mark.parametrize(
    "family, size",
    [
        ("linear_sum", (5, 50, 10)),
        ("assortment", (50, 5, 5)),
        ("capture", (30, 100, 5)),
        ("divisions", (3, 30)),
        ("divisions", (5, 50)),
        ("delay", (40,)),
        ("delay", (400,)),
        ("sum_efficiency", (4,)),
        pytest.param("mixed_logit", ("n50_m5_seed3",), marks=needs_data),
    ],
)
def test_the_reference_optima(family, size):
    model, best = getattr(sum_families, family)(*size), sum_families.REFERENCE[family, size]
    results = solve(model, rel_gap=1e-4)
    assert condition(results) == "optimal", results.extra_info.message
    value, bound = ends(results)
    sense, error = -int(model.ratios.sense), 1e-6 * best  # the references hold to a millionth
    assert sense * value - error <= sense * best <= sense * bound + error
    assert bound == near(value, 1e-4)
    assert (results.extra_info.method, results.extra_info.subsolver) == (
        "branch_and_bound",
        "highs",
    )


@on_highs_alone
@pytest.mark.parametrize("sign", [1, -1])
def test_linear_terms_beside_the_ratios_in_either_sense(sign):
    m = assortment()
    m.obj.set_value(sign * (m.obj.expr - 0.6 * sum(m.x.values())))
    m.obj.sense = pyo.maximize if sign > 0 else pyo.minimize
    assert best_assortment(cost=0.6) > best_assortment() - 0.6 * SHELF  # the costs change the plan
    results = assert_by_the_tree(m, sign * best_assortment(cost=0.6))
    assert results.extra_info.numerator is results.extra_info.denominator is None


@on_highs_alone
def test_one_ratio_plus_linear_terms_needs_no_nonlinear_solver():
    """x[1] = 0, and then the slope 9/(1 + x[0])² - 1 is 0 at 2."""
    m = model_of(lambda x: (9 * x[0] + x[1]) / (1 + x[0] + x[1]) - x[0], bounds=(0, 5))
    assert_by_the_tree(m, 4)


@on_highs_alone
def test_concave_over_linear_terms():
    def rate(gain, power, log=math.log):
        return log(1 + gain * power) / (power + 1)

    m = model_of(
        lambda x: rate(20, x[0], pyo.log) + rate(3, x[1], pyo.log),
        rows=lambda x: [x[0] + x[1] == 1],
        bounds=(0, None),
    )
    search = minimize_scalar(lambda p: -rate(20, p) - rate(3, 1 - p), bounds=(0, 1))
    assert_by_the_tree(m, -search.fun)


@on_highs_alone
def test_an_empty_set_is_infeasible():
    m = assortment()
    m.rows.add(2 * sum(m.x.values()) == 5)
    assert condition(solve(m)) == "infeasible"


# ---- Spellings


def named_expressions(m, parts):
    m.bottom = pyo.Expression(range(4), rule=lambda m, k: parts[k][2])
    m.revenue = pyo.Expression(range(4), rule=lambda m, k: parts[k][1] / m.bottom[k])
    m.total = pyo.Expression(expr=sum(w * m.revenue[k] for k, w in enumerate(SHARE)))
    return m.total


def variables_for_the_ratios(m, parts):
    m.revenue = pyo.Var(range(4))
    for k, (_, top, bottom) in enumerate(parts):
        m.rows.add(m.revenue[k] == top / bottom if k % 2 else m.revenue[k] * bottom == top)
    return sum(w * m.revenue[k] for k, w in enumerate(SHARE))


def variables_for_the_parts(m, parts):
    m.top, m.bottom = pyo.Var(range(4)), pyo.Var(range(4))
    for k, (_, top, bottom) in enumerate(parts):
        m.rows.add(m.top[k] == top)
        m.rows.add(m.bottom[k] == bottom)
    return sum(w * m.top[k] / m.bottom[k] for k, w in enumerate(SHARE))


def a_variable_for_the_sum(m, parts):
    m.total = pyo.Var()
    m.rows.add(m.total == sum(w * top / bottom for w, top, bottom in parts))
    return m.total


def a_variable_below_the_sum(m, parts):
    m.total = pyo.Var()
    m.rows.add(m.total <= sum(w * top / bottom for w, top, bottom in parts))
    return m.total


def negative_powers(m, parts):
    return sum(w * top * bottom**-1 for w, top, bottom in parts)


def negative_denominators(m, parts):
    return sum(-w * top / -bottom for w, top, bottom in parts)


def one_quotient_for_each_product(m, parts):
    return sum(
        w * float(PRICE[j] * APPEAL[k, j]) * (m.x[j] / bottom)
        for k, (w, _, bottom) in enumerate(parts)
        for j in m.x
    )


@on_highs_alone
@pytest.mark.parametrize(
    "spell",
    [
        named_expressions,
        variables_for_the_ratios,
        variables_for_the_parts,
        a_variable_for_the_sum,
        a_variable_below_the_sum,
        negative_powers,
        negative_denominators,
        one_quotient_for_each_product,
    ],
)
def test_spellings(spell):
    assert_by_the_tree(assortment(spell), best_assortment())


@on_highs_alone
@on_highs_alone
def test_denominators_that_only_a_small_floor_keeps_from_zero():
    offers = np.array([x for x in itertools.product((0, 1), repeat=12) if sum(x) <= SHELF])
    best = (offers @ (PRICE * APPEAL).T / (1e-6 + offers @ APPEAL.T) @ SHARE).max()

    def with_floors(m, parts):
        bottoms = (1e-6 + sum_families.dot(u, m.x.values()) for u in APPEAL)
        return sum(w * top / bottom for (w, top, _), bottom in zip(parts, bottoms, strict=True))

    assert_by_the_tree(assortment(with_floors), best, time_limit=60)


def switched(cost, **options):
    m = model_of(lambda x: 0, size=3, **options)
    m.on = pyo.Var(range(3), domain=pyo.Binary)
    for j in m.on:
        m.rows.add(m.x[j] <= 1e6 * m.on[j])
    m.obj.expr = cost(m.x, m.on)
    return m


@on_highs_alone
@pytest.mark.parametrize("floor", [1e-6, 1e-3])
def test_fixed_costs_spread_over_outputs_that_may_be_zero(floor):
    fixed, own = np.array([5e4, 2e4, 9e4]), np.array([3, 5, 2])
    m = switched(
        lambda x, on: sum(fixed[j] * on[j] / (x[j] + floor) + own[j] * on[j] for j in on),
        sense=pyo.minimize,
        rows=lambda x: [sum(x.values()) <= 1e4],
        bounds=(0, 1e4),
    )
    m.rows.add(sum(m.on.values()) >= 2)
    picks = (np.array(y) for y in itertools.product((0, 1), repeat=3) if sum(y) >= 2)
    best = min((fixed**0.5 @ y) ** 2 / (1e4 + floor * y.sum()) + own @ y for y in picks)
    assert_by_the_tree(m, best, time_limit=60)


@on_highs_alone
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(6))
def test_returns_on_costs_that_may_be_zero(seed):
    random = np.random.default_rng(seed)
    fixed, unit = 10 ** random.uniform(2, 6, 3), 10 ** random.uniform(1, 5, 3)
    price = unit * random.uniform(0.8, 3, 3)

    def returns(x, on):
        costs = [fixed[j] * on[j] + unit[j] * x[j] for j in range(3)]
        return sum((price[j] * x[j] - cost) / (cost + 1e-9) for j, cost in enumerate(costs))

    m = switched(returns, rows=lambda x: [(3, sum(x.values()), 12)], domain=pyo.NonNegativeIntegers)
    plans = (x for x in itertools.product(range(13), repeat=3) if 3 <= sum(x) <= 12)
    assert_by_the_tree(m, max(returns(x, np.sign(x)) for x in plans), time_limit=60)


def test_a_rising_function_of_a_sum():
    m = assortment()
    m.obj.set_value(pyo.log(1 + m.obj.expr))
    assert_by_the_tree(m, math.log(1 + best_assortment()))


@on_highs_alone
@pytest.mark.parametrize("top, bottom", [(1e-6, 1), (1e9, 1), (1, 1e-6), (1, 1e9), (1e-6, 1e9)])
def test_any_scale_of_numerators_and_denominators(top, bottom):
    m = assortment(lambda m, parts: sum((w * top * n) / (bottom * d) for w, n, d in parts))
    assert_by_the_tree(m, best_assortment() * top / bottom)


# ---- Convex sums, whose optima follow from equal slopes


def order_quantities():
    return model_of(
        lambda x: sum(c / x[j] + x[j] for j, c in enumerate(C)),
        pyo.minimize,
        size=3,
        bounds=(0.01, None),
    )


def delays():
    """The spare capacities are in proportion to the roots, and add up to 14 - 11."""
    return model_of(
        lambda x: sum(x[j] / (c - x[j]) for j, c in enumerate(C)),
        pyo.minimize,
        lambda x: [sum(x.values()) == 11],
        size=3,
        bounds=lambda m, j: (0, 0.99 * C[j]),
    )


def saturation_at_a_price():
    """Each x + c is 10 times the root of c."""
    return model_of(
        lambda x: sum(x[j] / (x[j] + c) - x[j] / 100 for j, c in enumerate(C)),
        size=3,
        bounds=(0, None),
    )


@on_highs_alone
@pytest.mark.parametrize(
    "build, best",
    [
        (order_quantities, 12),
        (delays, 36 / 3 - 3),
        (saturation, 3 - 36 / 24),
        (saturation_at_a_price, 3 - 0.6 - 0.46),
    ],
)
def test_a_convex_sum_is_proven_without_branching(build, best):
    results = assert_by_the_tree(build(), best)
    assert results.extra_info.history[-1].nodes == 1


@on_highs_alone
def test_a_convex_sum_of_integers_with_no_upper_bounds():
    costs = [7.0, 50.0, 1000.0]
    m = model_of(
        lambda x: sum(c / x[j] + x[j] for j, c in enumerate(costs)),
        pyo.minimize,
        size=3,
        domain=pyo.PositiveIntegers,
    )
    assert_by_the_tree(m, sum(min(c / k + k for k in range(1, 99)) for c in costs))
