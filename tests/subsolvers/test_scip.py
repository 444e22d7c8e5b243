"""The adapter to PySCIPOpt: what it writes, how it ends, and how it goes on."""

import math
import sys
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_fractional.algebra.arithmetic import apply
from pyomo_fractional.algebra.evaluation import Evaluation
from pyomo_fractional.algebra.functions import Function
from pyomo_fractional.algebra.program import OrderedSet, Program, Row
from pyomo_fractional.errors import OptionError
from pyomo_fractional.subsolvers.choice import Choice
from pyomo_fractional.subsolvers.highs.solver import Highs
from pyomo_fractional.subsolvers.protocol import Ground, Settings, Status, Subproblem
from pyomo_fractional.subsolvers.scip.solver import Scip
from tests.support import ROOT, model_of, need, optimum, run_python

X = Function.of_column(0)


@pytest.fixture(autouse=True)
def scip_is_installed():
    need("scip")


def posed(objective, lower, upper, rows=(), whole=False, sets=(), **changes):
    lower, upper = np.array(lower, float, ndmin=1), np.array(upper, float, ndmin=1)
    program = Program(lower, upper, np.full(len(lower), whole), list(rows), sets)
    return Subproblem(program, ((1.0, objective),), **changes)


def solved(subproblem, scip=None, **options):
    return (scip or Scip()).solve(subproblem, Settings(options))


def market_split(seed=0, size=50, count=6, **changes):
    """The least misses of some equations in binaries. The start has none; no search finds it."""
    rng = np.random.default_rng(seed)
    matrix, planted = rng.integers(0, 100, (count, size)), rng.integers(0, 2, size)
    slopes = np.hstack([matrix, np.eye(count), -np.eye(count)])
    rows = [Row(b, Function.of_vector(a), b) for a, b in zip(slopes, matrix @ planted, strict=True)]
    is_miss = np.arange(slopes.shape[1]) >= size
    misses = Function.of_vector(-1.0 * is_miss)
    subproblem = posed(misses, 0 * is_miss, np.where(is_miss, 5000, 1), rows, True, **changes)
    return subproblem, np.append(planted, np.zeros(2 * count))


@pytest.fixture
def instances(monkeypatch):
    """Every instance of SCIP that is made."""
    from pyomo_fractional.subsolvers.scip import solver

    made = []

    class Recorded(solver.Translation):
        def __init__(self, subproblem):
            super().__init__(subproblem)
            made.append(self.model)

    monkeypatch.setattr(solver, "Translation", Recorded)
    return made


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "name, low, high",
    [
        *((name, -1.2, 1.3) for name in ("exp", "sin", "cos", "tan", "sinh", "cosh", "abs")),
        *((name, 0.1, 0.9) for name in ("log", "log10", "sqrt", "atanh")),
        *(("tanh", *ends) for ends in [(-1, 2), (-2, 90), (-90, 2), (-90, 80)]),
    ],
)
def test_each_function_against_a_grid(name, low, high, sign):
    grid, slope = np.linspace(low, high, 400_001), 0.9 / high
    best = (sign * (getattr(np, name.replace("atanh", "arctanh"))(grid) - slope * grid)).max()
    reply = solved(posed((apply(name, [X]) - X.scaled(slope)).scaled(sign), low, high))
    assert reply.status is Status.OPTIMAL
    assert reply.bound == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("end", [-90, 80])
def test_tanh_loses_no_point_far_out(end):
    reply = solved(posed(X.scaled(np.sign(end)), -90, 80, [Row(-2, apply("tanh", [X]), 2)]))
    assert reply.bound == pytest.approx(abs(end))


@pytest.mark.parametrize(
    "base, exponent, best",
    [
        (X, X, -math.exp(-1 / math.e)),
        (Function(2.0), X, -(2**0.1)),
        (X, Function(-1.5), -(3**-1.5)),
    ],
)
def test_powers(base, exponent, best):
    reply = solved(posed(-apply("pow", [base, exponent]), 0.1, 3))
    assert reply.bound == pytest.approx(best, abs=1e-5)


def test_what_it_cannot_write_is_refused():
    assert Scip.takes(posed(apply("pow", [X, X]), 1, 2))
    assert not Scip.takes(posed(apply("pow", [X, X]), -1, 2))
    assert not Scip.takes(posed(apply("atan", [X]), 1, 2))
    assert not Scip.takes(posed(X, 1, 2, sets=[OrderedSet(3, (X,), None)]))


@pytest.mark.parametrize("depth, is_shared", [(1500, False), (60, True)])
def test_deep_and_shared_expressions(depth, is_shared):
    function, value = X, 2.0
    for _ in range(depth):
        root = apply("sqrt", [function.shifted(1)])
        function = root + apply("log", [function.shifted(1)]) if is_shared else root
        value = math.sqrt(value + 1) + is_shared * math.log(value + 1)
    reply = solved(posed(function, 2, 2, start=np.array([2.0])))
    assert reply.bound == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize("level, best", [(1, 5), (2, 7)])
def test_ordered_sets(level, best):
    members = tuple(map(Function.of_column, range(4)))
    gains, sets = Function.of_vector(np.array([5.0, 1, 3, 4])), [OrderedSet(level, members, None)]
    assert solved(posed(gains, [0] * 4, [1] * 4, sets=sets)).bound == pytest.approx(best)


def test_further_rows_constants_and_relaxed_integers():
    subproblem = replace(posed(X.shifted(10), 0, 9, whole=True), rows=(((-2.0, X.shifted(-2.5)),),))
    assert solved(subproblem).bound == pytest.approx(12)
    assert solved(replace(subproblem, relaxed=True)).bound == pytest.approx(12.5)


def test_a_row_that_keeps_a_denominator_from_zero_gives_a_bound_on_a_wide_box():
    margin = X - Function.of_column(1)
    ratio = apply("div", (X.scaled(0.03) + margin.scaled(0.05), margin))
    rows = [Row(1.0, margin, math.inf)]
    subproblem = posed(ratio, [0, 0], [5e9, 5e9], rows, time_limit=20)
    assert solved(subproblem).bound == pytest.approx(1.5e8, rel=1e-4)


def test_statuses_and_grounds():
    square = apply("mul", [X, X])
    assert solved(posed(square, -1, 2)).ground is Ground.GLOBAL_SEARCH
    assert solved(posed(-square, -1, 2)).ground is Ground.OWN_BOUND
    empty = solved(posed(X, -1, 2, [Row(5, square, math.inf)]))
    assert (empty.status, empty.bound) == (Status.INFEASIBLE, -math.inf)
    endless = solved(posed(X, 0, math.inf))
    assert (endless.status, endless.bound) == (Status.UNBOUNDED, math.inf)
    stopped = solved(market_split()[0], **{"limits/nodes": 2})
    assert (stopped.status, stopped.bound) == (Status.OWN_LIMIT, 0)


def test_an_option_that_prunes_voids_the_bound():
    reply = solved(posed(X, 0, 1), **{"numerics/dualfeastol": 1e-4})
    assert (reply.status, reply.bound) == (Status.OPTIMAL, math.inf)


@pytest.mark.parametrize("options", [{"no/such": 1}, {"limits/gap": -1}, {"limits/nodes": "few"}])
def test_a_wrong_option_is_named_and_nothing_is_printed(options, capfd):
    with pytest.raises(OptionError, match=next(iter(options))):
        solved(posed(X, 0, 1), **options)
    assert capfd.readouterr() == ("", "")


def test_a_search_goes_on_and_a_new_start_ends_it(instances):
    (subproblem, planted), scip, nodes = market_split(time_limit=0.2), Scip(), [0]
    while len(nodes) < 4:
        reply = solved(replace(subproblem, objective=((1.0, subproblem.functions[0]),)), scip)
        assert reply.status is Status.TIME_LIMIT
        if instances[0].getNTotalNodes() > nodes[-1]:
            nodes.append(instances[0].getNTotalNodes())
    reply = solved(replace(subproblem, start=planted, time_limit=20), scip)
    assert (reply.status, reply.bound, len(instances)) == (Status.OPTIMAL, 0, 1)
    assert reply.point == pytest.approx(planted)


def test_with_overtime_a_search_in_turns_is_the_search_in_one_piece(instances):
    subproblem, scip, turns = market_split(size=18, count=3)[0], Scip(), 1
    whole = solved(subproblem)
    turn = replace(subproblem, time_limit=0.002, overtime=60)
    while (reply := solved(turn, scip)).status is Status.TIME_LIMIT:
        turns += 1
    first, second = ((model.getNTotalNodes(), model.getNLPIterations()) for model in instances)
    assert turns > 1
    assert (reply.bound, second) == (whole.bound, first)


def test_an_infeasible_start_is_not_taken():
    (subproblem, planted), scip = market_split(time_limit=0.1), Scip()
    for start in (0 * planted, np.roll(planted[:50], 1).tolist() + [0] * 12):
        reply = solved(replace(subproblem, start=np.array(start, float)), scip)
        assert reply.status is Status.TIME_LIMIT
        assert reply.point is None or Evaluation(reply.point).total(subproblem.objective) < 0


def test_a_search_goes_on_with_the_new_gap(instances):
    (subproblem, _), scip = market_split(time_limit=0.1), Scip()
    assert solved(subproblem, scip).status is Status.TIME_LIMIT
    assert solved(replace(subproblem, abs_gap=1e4, time_limit=20), scip).status is Status.OPTIMAL
    assert len(instances) == 1


def test_building_stops_at_the_limit_and_goes_on(instances):
    (subproblem, planted), scip = market_split(time_limit=0), Scip()
    assert solved(subproblem, scip).status is Status.TIME_LIMIT
    assert instances[0].getNConss() == 0
    assert solved(replace(subproblem, start=planted, time_limit=20), scip).bound == 0
    assert len(instances) == 1


def test_another_subproblem_is_another_search(instances):
    (subproblem, _), scip = market_split(time_limit=0), Scip()
    doubled = ((2.0, subproblem.functions[0]),)
    changes = [{"objective": doubled}, {"rows": (doubled,)}, {"relaxed": True}, {"careful": True}]
    for change in [*changes, {"program": replace(subproblem.program)}]:
        solved(subproblem, scip)
        solved(replace(subproblem, **change), scip)
    assert len(instances) == 6


def test_three_searches_wait_until_the_solve_ends(instances):
    choice, subproblems = Choice("scip"), [market_split(k, time_limit=0)[0] for k in range(4)]
    scip = next(choice.candidates(subproblems[0]))
    for place, made in [(0, 1), (1, 2), (2, 3), (0, 3), (3, 4), (0, 4), (2, 4), (1, 5)]:
        choice.release(but=Highs())
        solved(subproblems[place], scip)
        assert len(instances) == made
    choice.release()
    solved(subproblems[1], scip)
    assert len(instances) == 6


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_keeps_the_point_and_pythons_handler():
    script = """
import os, signal, pyscipopt
from tests.subsolvers.test_scip import market_split, solved

signal.signal(signal.SIGINT, signal.default_int_handler)

class Pressed(pyscipopt.Model):
    def optimize(self):
        press = lambda model, event: signal.raise_signal(signal.SIGINT) if once() else None
        once = lambda presses=[True]: presses and presses.pop()
        self.attachEventHandlerCallback(press, [pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND])
        super().optimize()

pyscipopt.Model = Pressed
reply = solved(market_split(time_limit=60)[0])
try:
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    print(reply.status.name, reply.point is not None)
"""
    assert run_python("-c", script, cwd=ROOT).strip() == "INTERRUPTED True"


def test_the_name_scip_needs_no_pyomo_model(instances):
    m = model_of(lambda x: (1 + x[0] * x[1]) / (1 + pyo.exp(-x[0]) + x[1]), bounds=(0, 2))
    assert optimum(m, solver="scip") == pytest.approx(5 / (3 + math.exp(-2)))
    assert instances
