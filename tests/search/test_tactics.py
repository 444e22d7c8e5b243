"""What some tactics and shortcuts are there for. Each test fails without its own."""

import pyomo.environ as pyo
import pytest

from benchmarks import families
from pyomo_fractional.search import driver
from tests.differential.families import run
from tests.differential.judge import FALSE, SETTLED
from tests.models import few_variables
from tests.models.judging import assert_proven
from tests.support import model_of, need, optimum, solve


def test_the_box_tree_settles_a_small_model_before_any_subsolver_is_loaded():
    assert solve(few_variables.plants_on_or_off()).extra_info.subsolves == 0


@pytest.mark.usefixtures("no_box_tree")
def test_a_concave_sum_on_curved_rows_is_restated_and_so_proven_by_a_local_subsolver():
    m = model_of(lambda x: 1 / x[0] + 8 / x[1], pyo.minimize, bounds=(0.1, 9))
    m.rows.add(m.x[0] ** 2 + m.x[1] ** 2 <= 5)
    assert_proven(m, solve(m, solver="ipopt"), 5)


def test_ever_larger_boxes_show_where_an_unbounded_subproblem_is_heading():
    m = model_of(lambda x: x[0] * x[1] / (1 + x[0] + x[1] ** 2), bounds=(0, None))
    assert "keeps improving as 'x[0]' goes to" in solve(m, solver="ipopt").extra_info.message


def test_intervals_confirm_a_limit_that_a_local_subsolver_cannot():
    need("ipopt")
    assert run("suprema", 0, "ipopt").kind == run("suprema", 9, "ipopt").kind == SETTLED


@pytest.mark.usefixtures("no_box_tree")
def test_zero_is_tried_before_a_negative_q_spoils_convexity():
    m = model_of(lambda x: (1 - (x[0] - 3) ** 2 / 4) / (1 + x[0] ** 2), size=1, bounds=(0, 5))
    m.x[0].value = 0
    best = max((1 - (t / 1000 - 3) ** 2 / 4) / (1 + (t / 1000) ** 2) for t in range(5000))
    assert optimum(m, solver="highs") == pytest.approx(best, rel=1e-6)


def test_a_cost_per_unit_starts_from_its_largest_denominator():
    assert solve(families.hydrogen(120)).extra_info.subsolves <= 4


@pytest.mark.usefixtures("no_box_tree")
def test_a_defined_variable_is_exact_where_a_logarithm_would_magnify_its_error():
    need("ipopt", "scip")
    assert run("stacked_functions", 207, "no_boxes").kind != FALSE


def test_tactics_of_one_name_are_alike_in_how_often_they_run():
    names = {tactic.name for tactic in driver.TACTICS}
    assert len({(tactic.name, tactic.once) for tactic in driver.TACTICS}) == len(names)
