"""Our own method takes turns with the global solver on the model as written."""

import math
import time

import pyomo.environ as pyo
import pytest

from benchmarks import plant_families
from pyomo_fractional.algebra.curvature.kinds import UNKNOWN
from pyomo_fractional.algebra.curvature.perspectives import Perspectives
from pyomo_fractional.methods.sums.terms import Sum
from pyomo_fractional.search import answers, driver, shares
from pyomo_fractional.search.contest import Contest
from pyomo_fractional.subsolvers.protocol import Reply, Status
from pyomo_fractional.subsolvers.scip.solver import Scip
from pyomo_fractional.subsolvers.session import Session
from tests.models.judging import assert_nothing_false, assert_proven, assert_reached, once_at
from tests.support import condition, ends, model_of, need, solve, unchanged

pytestmark = pytest.mark.usefixtures("no_box_tree")

# Proven by SCIP alone.
FILTERS = 84.430295


@pytest.fixture
def no_head_start(monkeypatch):
    need("ipopt", "scip")
    monkeypatch.setattr(shares, "HEAD_START", 0.0)


@pytest.fixture(autouse=True)
def _with_no_rule_for_perspectives(monkeypatch):
    """It proves the filters convex, and a convex model has no rival."""
    monkeypatch.setattr(Perspectives, "of", lambda *_: UNKNOWN)


def filters():
    return plant_families.filters(3, 1)


def test_a_sum_that_the_tree_does_not_take_is_proven_as_written(monkeypatch):
    need("ipopt", "scip")
    monkeypatch.setattr(Sum, "is_relaxable", False)
    with unchanged(model := plant_families.pipes_from_a_small_start(4, 1), but_values=True):
        results = solve(model)
    assert_proven(model, results, 425.50024)
    assert "scip on the model as written, and the point comes from" in results.extra_info.proof


@pytest.mark.usefixtures("no_head_start")
def test_bounds_hold_and_only_tighten_from_turn_to_turn(capsys):
    results = solve(model := filters(), tee=True)
    assert_proven(model, results, FILTERS)
    history = results.extra_info.history
    bounds = [record.bound for record in history]
    assert bounds == sorted(bounds, reverse=True)
    assert capsys.readouterr().out.count("\n") == len(history) + 5


@pytest.mark.usefixtures("no_head_start")
def test_the_callback_stops_a_rivals_turn():
    results = solve(model := filters(), callback=once_at(FILTERS))
    assert condition(results) == "resourceInterrupt"
    assert_reached(model, results, FILTERS)


@pytest.mark.usefixtures("no_head_start")
def test_ctrl_c_in_a_rivals_turn_keeps_what_is_known(monkeypatch):
    solve_really = Scip.solve

    def interrupted(scip, subproblem, settings):
        reply = solve_really(scip, subproblem, settings)
        is_rival = len(subproblem.objective) == 1
        return Reply(Status.INTERRUPTED, reply.point) if is_rival else reply

    monkeypatch.setattr(Scip, "solve", interrupted)
    results = solve(model := filters())
    assert condition(results) == "resourceInterrupt"
    assert math.isfinite(ends(results)[0])
    assert_nothing_false(model, results, FILTERS)


@pytest.mark.usefixtures("no_head_start")
def test_a_method_that_is_named_has_no_rival(monkeypatch):
    monkeypatch.setattr(Contest, "_give_turn", lambda *_: pytest.fail("a rival had a turn"))
    model = plant_families.filters(2, 1)
    assert condition(solve(model, method="dinkelbach", rel_gap=1e-3)) == "optimal"


def two_humps():
    return model_of(lambda x: (2 + pyo.sin(3 * x[0]) * x[1]) / (1 + x[0] ** 2), bounds=(0, 2))


def crash(*_):
    raise RuntimeError("error in LP solver")


@pytest.mark.parametrize("fault", [crash, lambda *_: Reply(Status.FAILED, message="LP solver")])
def test_a_global_solver_that_fails_leaves_the_local_optimum_with_the_cause(fault, monkeypatch):
    need("ipopt", "scip")
    monkeypatch.setattr(Scip, "solve", fault)
    results = solve(two_humps())
    assert condition(results) == "locallyOptimal"
    assert "scip failed" in results.extra_info.message
    assert "LP solver" in results.extra_info.message


@pytest.mark.parametrize("start", [None, 0])
def test_a_local_start_avoids_a_zero_denominator(start):
    m = model_of(lambda x: (5 + x[0] + x[1]) / (x[1] * (1 - pyo.exp(-x[0] / x[1]))), pyo.minimize)
    m.x[0].bounds, m.x[1].bounds, m.x[0].value = (0, 10), (1, 3), start
    best = min((8 + t / 1000) / (3 * (1 - math.exp(-t / 3000))) for t in range(1, 10_000))
    assert_reached(m, solve(m, solver="ipopt"), best)


def test_a_local_start_rounds_integers_whose_values_are_infeasible():
    need("ipopt")
    results = solve(plant_families.coolers(10, 1), callback=lambda record: True)
    assert results.extra_info.history[0].ratio is not None


def press_ctrl_c(*_):
    raise KeyboardInterrupt


def test_all_questions_about_signs_share_one_budget(monkeypatch):
    need("ipopt", "scip")
    answered, solve_really, as_answer = [], Session.solve, answers._as_answer
    monkeypatch.setattr(shares, "SIGNS", shares.Share(1.0, 0.5))
    monkeypatch.setattr(Session, "solve", lambda *given: time.sleep(0.1) or solve_really(*given))
    monkeypatch.setattr(answers, "_as_answer", lambda *a: answered.append(a) or as_answer(*a))
    monkeypatch.setattr(driver, "settle_all", press_ctrl_c)
    solve(plant_families.coolers(20, 1))
    assert 0 < len(answered) <= 5
