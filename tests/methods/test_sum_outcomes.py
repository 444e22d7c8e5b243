"""Sums that the tree does not take, named methods and subsolvers, and limits."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize_scalar

from benchmarks import sum_families
from pyomo_fractional import UnsupportedModelError, plot_convergence, sweep
from tests.methods.sums import (
    C,
    assert_by_the_tree,
    assortment,
    best_assortment,
    saturation,
    two_peaks,
)
from tests.methods.trees import STOPS, by_ctrl_c, by_the_callback, on_highs_alone
from tests.models.judging import assert_nothing_false, assert_proven, assert_reached, near
from tests.support import (
    condition,
    ends,
    model_of,
    need,
    optimum,
    restored,
    solve,
    unchanged,
)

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
