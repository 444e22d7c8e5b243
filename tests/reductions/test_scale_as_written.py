"""After a reduction, values, bounds, gaps, history and duals are those of the model as written."""

import pyomo.environ as pyo
import pytest

from tests.models.judging import assert_nothing_false, assert_proven
from tests.reductions.corners import BEST, BY_BOUND, BY_TOTAL, FORMS, corner, form
from tests.support import condition, ends, solve, unchanged

ON_HIGHS = {"solver": "highs", "time_limit": 10}


@pytest.mark.parametrize("method", ["auto", "dinkelbach"])
@pytest.mark.parametrize("name", FORMS)
def test_the_value_the_bound_and_the_history(name, method):
    m, outer = form(name)
    with unchanged(m, but_values=True):
        results = solve(m, method=method, **ON_HIGHS)
    assert_proven(m, results, outer(BEST))
    assert [m.x[0].value, m.x[1].value] == pytest.approx([3, 2])
    last = results.extra_info.history[-1]
    assert [last.ratio, last.bound] == pytest.approx([outer(BEST)] * 2, rel=1e-6)


@pytest.mark.parametrize("name", ["log", "decibels", "falling", "two logs"])
def test_q_is_given_and_recorded_on_the_scale_as_written(name):
    m, outer = form(name)
    results = solve(m, method="dinkelbach", start=outer(0.5), **ON_HIGHS)
    steps = [record.q for record in results.extra_info.history]
    assert [steps[0], steps[-1]] == pytest.approx([outer(0.5), outer(BEST)], rel=1e-5)


@pytest.mark.parametrize("name", [name for name in FORMS if name != "jump"])
def test_duals_follow_the_chain_rule(name):
    m, outer = form(name)
    m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solve(m, **ON_HIGHS)
    slope = (outer(BEST + 1e-5) - outer(BEST - 1e-5)) / 2e-5
    assert [m.dual[m.total], m.rc[m.x[0]]] == pytest.approx([slope * BY_TOTAL, slope * BY_BOUND])
    for row, dual in (("report", 0), ("define", 1), ("contract", -BEST / 4)):
        assert m.component(row) is None or m.dual[m.component(row)] == pytest.approx(dual, abs=1e-7)


@pytest.mark.parametrize("gap", [{"rel_gap": 0.2}, {"rel_gap": 0, "abs_gap": 2}], ids=str)
def test_a_wide_gap_is_measured_on_a_steep_function_and_not_on_its_ratio(gap):
    m = corner(lambda m, n, d: (n / d) ** 15)
    results = solve(m, method="dinkelbach", start=1.5**15, **gap, **ON_HIGHS)
    value, bound = ends(results)
    assert condition(results) == "optimal"
    assert value / (1 + 1e-9) <= BEST**15 <= bound * (1 + 1e-9)
    assert bound - value <= max(gap["rel_gap"] * value, gap.get("abs_gap", 0))


@pytest.mark.parametrize("name", FORMS)
def test_an_early_stop_leaves_a_true_bound(name):
    m, outer = form(name)
    results = solve(m, method="dinkelbach", start=outer(9), iteration_limit=1, **ON_HIGHS)
    assert_nothing_false(m, results, outer(BEST))
