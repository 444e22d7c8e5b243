"""Sums of ratios, against enumeration, closed forms and published optima."""

import itertools
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize_scalar

from benchmarks import sum_families
from pyomo_fractional import UnsupportedModelError, plot_convergence, sweep
from tests.methods.trees import STOPS, by_ctrl_c, by_the_callback, on_highs_alone
from tests.models.judging import assert_nothing_false, assert_proven, assert_reached, near
from tests.support import (
    condition,
    ends,
    model_of,
    need,
    needs_data,
    optimum,
    restored,
    solve,
    unchanged,
)

RANDOM = np.random.default_rng(4)
PRICE, APPEAL = RANDOM.uniform(1, 9, 12), RANDOM.uniform(0, 1, (4, 12)) ** 3
NO_PURCHASE, SHARE, SHELF = [0.2, 1.0, 0.5, 0.1], [0.1, 0.4, 0.3, 0.2], 4


def best_assortment(shelf=SHELF, cost=0.0):
    offers = np.array([x for x in itertools.product((0, 1), repeat=12) if sum(x) <= shelf])
    revenues = offers @ (PRICE * APPEAL).T / (NO_PURCHASE + offers @ APPEAL.T) @ SHARE
    return float((revenues - cost * offers.sum(axis=1)).max())


def assortment(spell=lambda m, parts: sum(w * top / bottom for w, top, bottom in parts)):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(12), domain=pyo.Binary)
    m.room = pyo.Param(mutable=True, initialize=SHELF)
    m.rows = pyo.ConstraintList()
    m.rows.add(sum(m.x.values()) <= m.room)
    parts = [
        (w, sum_families.dot(PRICE * u, m.x.values()), u0 + sum_families.dot(u, m.x.values()))
        for w, u, u0 in zip(SHARE, APPEAL, NO_PURCHASE, strict=True)
    ]
    m.obj = pyo.Objective(expr=spell(m, parts), sense=pyo.maximize)
    return m


def two_peaks(**options):
    """A ratio plus its inverse: 2.5 at (0, 1) is a local maximum, and 10/3 at (2, 0) the best."""
    return model_of(
        lambda x: (1 + x[0]) / (1 + x[1]) + (1 + x[1]) / (1 + x[0]),
        bounds=lambda m, j: (0, 2 - j),
        initialize={0: 0.1, 1: 0.9},
        **options,
    )


def assert_by_the_tree(model, best, **options):
    with unchanged(model, but_values=True):
        results = solve(model, **options)
    assert_proven(model, results, best)
    assert results.extra_info.method == "branch_and_bound"
    assert "tree of linear relaxations" in results.extra_info.proof
    return results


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

C = [1.0, 4.0, 9.0]  # their roots add up to 6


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


def saturation(budget=10):
    """Each x + c is in proportion to the root of c, so the sum is 3 - 36/(14 + budget)."""
    return model_of(
        lambda x: sum(x[j] / (x[j] + c) for j, c in enumerate(C)),
        rows=lambda x: [sum(x.values()) <= budget],
        size=3,
        bounds=(0, None),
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


# ---- Sums outside the tree's classes


@on_highs_alone
@pytest.mark.parametrize("demand", [1e2, 1e5, 1e8])
def test_whole_order_quantities_that_only_their_cost_keeps_small(demand):
    costs = demand * np.array([80.0, 310.0, 45.0, 720.0, 150.0, 990.0])
    m = model_of(
        lambda x: sum(cost / x[j] + 0.7 * x[j] for j, cost in enumerate(costs)),
        pyo.minimize,
        size=len(costs),
        domain=pyo.PositiveIntegers,
    )
    either = np.floor(np.sqrt(costs / 0.7)) + [[0], [1]]
    assert_by_the_tree(m, (costs / either + 0.7 * either).min(axis=0).sum(), time_limit=60)


def s_shaped():
    """All on x[0] gives 0.8 and all on x[1] 0.6; each is a local maximum."""
    return model_of(
        lambda x: x[0] ** 2 / (0.25 + x[0] ** 2) + 3 * x[1] ** 2 / (4 + x[1] ** 2),
        rows=lambda x: [x[0] + x[1] <= 1],
        bounds=(0, 1),
        initialize={0: 0, 1: 1},
    )


def on_a_line(function):
    """The greatest of function(t) from 0 to 1, by a grid and then a search."""
    start = max(np.linspace(0, 1, 1001), key=function)
    ends = max(start - 1e-3, 0), min(start + 1e-3, 1)
    found = minimize_scalar(lambda t: -function(t), bounds=ends, options={"xatol": 1e-12})
    return max(-found.fun, function(start))


def logit_prices():
    def revenue(p, exp=math.exp):
        return sum(w * p * exp(a - p) / (1 + exp(a - p)) for w, a in ((0.8, 2), (0.2, 12)))

    m = model_of(lambda x: revenue(x[0], pyo.exp), size=1, bounds=(0, 20), initialize=2)
    return m, on_a_line(lambda t: revenue(20 * t))


OUTSIDE = {
    "s_shaped": lambda: (
        s_shaped(),
        on_a_line(lambda t: t**2 / (0.25 + t**2) + 3 * (1 - t) ** 2 / (4 + (1 - t) ** 2)),
    ),
    "logit_prices": logit_prices,
    "hyperbolic_row": lambda: (two_peaks(rows=lambda x: [x[0] ** 2 - x[1] ** 2 <= 2.25]), 2.9),
}


@pytest.mark.parametrize("name", OUTSIDE)
@pytest.mark.usefixtures("no_box_tree")
def test_another_sum_is_proven_by_a_global_subsolver(name):
    need("ipopt", "scip")
    model, best = OUTSIDE[name]()
    results = solve(model)
    assert_proven(model, results, best)
    assert "global search" in results.extra_info.proof


@pytest.mark.parametrize("name", OUTSIDE)
def test_on_a_local_subsolver_several_starts_find_it_and_claim_no_proof(name):
    model, best = OUTSIDE[name]()
    results = solve(model, solver="ipopt")
    assert_reached(model, results, best)
    assert (condition(results), results.extra_info.is_global) == ("locallyOptimal", False)


@on_highs_alone
@pytest.mark.parametrize("name", OUTSIDE)
@pytest.mark.usefixtures("no_box_tree")
def test_with_no_nonlinear_solver_it_is_not_refused_and_not_called_proven(name):
    model, best = OUTSIDE[name]()
    results = solve(model)
    assert_nothing_false(model, results, best)
    assert condition(results) == "locallyOptimal", results.extra_info.message


@pytest.mark.parametrize("start", [(None, None), (1e-36, 0.9999)])
def test_a_denominator_that_reaches_zero_makes_a_pole(start):
    m = model_of(lambda x: (1 + x[1]) / x[0] + x[0] / (1 + x[1]), bounds=(0, 1))
    m.x[0].value, m.x[1].value = start
    assert condition(solve(m)) == "unbounded"


def test_a_supremum_far_away_is_not_called_an_optimum():
    m = model_of(lambda x: x[0] / (1 + x[0]) + x[1] / (2 + x[1]), bounds=(0, None))
    results = solve(m)
    assert condition(results) == "other", results.extra_info.message
    assert ends(results)[0] < 2 <= ends(results)[1]


# ---- Methods and subsolvers


def test_dinkelbach_refuses_a_sum_and_names_the_way_out():
    with unchanged(m := two_peaks()), pytest.raises(UnsupportedModelError, match="'obj'.*auto"):
        solve(m, method="dinkelbach")


def test_the_parametric_transformation_refuses_a_sum_and_names_the_way_out():
    with restored(m := two_peaks()), pytest.raises(UnsupportedModelError, match="'obj'.*auto"):
        pyo.TransformationFactory("fractional.parametric").apply_to(m)


def test_dinkelbach_still_takes_a_ratio_plus_other_terms():
    need("ipopt")
    m = model_of(lambda x: 9 * x[0] / (1 + x[0]) - x[0], size=1, bounds=(0, 5))
    results = solve(m, method="dinkelbach")
    assert_proven(m, results, 4)
    assert results.extra_info.method == "dinkelbach"


@pytest.mark.parametrize("solver", ["glpk", "scip"])
def test_a_named_subsolver_is_used_and_the_results_say_who_did_what(solver):
    info = assert_by_the_tree(assortment(), best_assortment(), solver=solver).extra_info
    assert (info.subsolver, info.subsolves > 0) == (solver, True)
    assert "HiGHS" in info.proof


def test_a_named_local_subsolver_gives_a_local_answer_unless_the_tree_is_asked_for():
    results = solve(m := two_peaks(), solver="ipopt")
    assert_nothing_false(m, results, 10 / 3)
    assert condition(results) == "locallyOptimal"
    assert results.extra_info.subsolver.startswith("ipopt")
    assert_by_the_tree(two_peaks(), 10 / 3, solver="ipopt", method="branch_and_bound")


# ---- The promises of every solve

DIVISIONS = sum_families.REFERENCE["divisions", (3, 30)]


@on_highs_alone
@pytest.mark.parametrize("node", [1, 2, 5])
@pytest.mark.parametrize("stop", STOPS)
def test_an_early_stop_keeps_the_best_point_and_a_valid_bound(stop, node, monkeypatch):
    with unchanged(m := sum_families.divisions(3, 30), but_values=True):
        results, expected = stop(m, monkeypatch, node)
    assert condition(results) == expected
    assert_nothing_false(m, results, DIVISIONS)
    value, bound = ends(results)
    assert 0 < value < bound
    assert all(record.ratio <= value for record in results.extra_info.history)
    assert node == 1 or bound < math.inf


@on_highs_alone
def test_a_node_that_is_left_unfinished_does_not_tighten_the_bound(monkeypatch):
    after_two, _ = by_the_callback(sum_families.divisions(3, 30), monkeypatch, 2)
    in_the_third, _ = by_ctrl_c(sum_families.divisions(3, 30), monkeypatch, 3)
    assert ends(in_the_third)[1] == ends(after_two)[1]


@on_highs_alone
def test_nodes_are_no_iterations_and_the_history_and_the_log_count_them(capsys):
    seen = []
    options = {"iteration_limit": 1, "tee": True, "callback": seen.append}
    history = assert_by_the_tree(sum_families.divisions(3, 30), DIVISIONS, **options)
    history = history.extra_info.history
    nodes, ratios, bounds = ([r[key] for r in history] for key in ("nodes", "ratio", "bound"))
    assert nodes == sorted(nodes) == [record.nodes for record in seen] and nodes[-1] > 2
    assert ratios == sorted(ratios) and bounds == sorted(bounds, reverse=True)
    assert ratios[-1] == near(DIVISIONS) and bounds[-1] == near(DIVISIONS, 2e-6)
    assert f" {nodes[-1]} nodes" in capsys.readouterr().out


def test_the_plot_draws_the_history_by_nodes():
    need("matplotlib")
    results = solve(sum_families.divisions(3, 30))
    ax, history = plot_convergence(results), results.extra_info.history
    assert ax.get_xlabel() == "nodes"
    for line, key in zip(ax.lines, ("ratio", "bound"), strict=True):
        drawn = [(x, y) for x, y in line.get_xydata() if not math.isnan(y)]
        assert drawn == [(r.nodes, r[key]) for r in history if math.isfinite(r[key])]


@on_highs_alone
def test_duals_of_a_convex_sum_and_of_one_that_is_not():
    convex, peaks = saturation(), two_peaks(rows=lambda x: [x[0] <= 1.5])
    for m in (convex, peaks):
        m.dual, m.rc = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(2))
        solve(m)
    # A point that is within 1e-6 of a smooth optimum's value has its slopes within 1e-3.
    assert convex.dual[convex.rows[1]] == pytest.approx(36 / 24**2, rel=1e-3)
    assert peaks.dual[peaks.rows[1]] == pytest.approx(1 - 1 / 2.5**2)
    assert peaks.rc[peaks.x[1]] == pytest.approx(1 / 2.5 - 2.5)


@on_highs_alone
def test_a_sweep_carries_nothing_from_one_tree_to_the_next():
    shelves = [4, 1, -1, 2, 12]
    with unchanged(m := assortment()):
        rows = sweep(m, [{"room": shelf} for shelf in shelves])
    for row, shelf in zip(rows, shelves, strict=True):
        assert str(row.termination_condition) == ("infeasible" if shelf < 0 else "optimal")
        assert row.objective == (None if shelf < 0 else near(best_assortment(shelf)))


@on_highs_alone
@pytest.mark.parametrize("spent", [0.5, 3, 9], ids=["rising", "near the peaks", "falling"])
@pytest.mark.parametrize("mirrored", [False, True])
def test_ratios_of_one_variable_on_either_side_of_their_peaks(spent, mirrored):
    def efficiency(first, second, log):
        return log(1 + 9 * first) / (first + 1) + 2 * log(1 + 2 * second) / (second + 3)

    def powers(x):
        return [10 - x[k] if mirrored else x[k] for k in range(2)]

    m = model_of(
        lambda x: efficiency(*powers(x), pyo.log),
        rows=lambda x: [sum(powers(x)) == spent],
        bounds=(0, 10),
    )
    grid = np.linspace(0, spent, 200_001)
    assert optimum(m) == pytest.approx(efficiency(grid, spent - grid, np.log).max(), rel=1e-6)


@pytest.mark.usefixtures("no_box_tree")
def test_a_point_within_a_wide_gap_is_polished():
    m = saturation()
    solve(m, method="branch_and_bound", rel_gap=1e-2)
    shares = [(m.x[j].value + c) / math.sqrt(c) for j, c in enumerate(C)]
    assert shares == pytest.approx([24 / 6] * 3, rel=1e-4)
