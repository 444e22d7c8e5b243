"""The judge must catch each kind of false statement, or a clean run would mean nothing."""

import math
from types import SimpleNamespace

import pyomo.environ as pyo
import pytest

from tests.differential.judge import FALSE, SETTLED, TIMED_OUT, UNSETTLED, judge
from tests.differential.truth import Truth

SEVEN = Truth("optimal", 7.0)


def ruling(
    truth=SEVEN,
    condition="optimal",
    message="",
    point=(1000, 1),
    ends=(7, 7),
    history=(),
    start=None,
):
    """On a unit cost whose least value is 7. `ends` and records are a value and a bound."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(1e-9, 1000)), pyo.Var(domain=pyo.Binary)
    m.link = pyo.Constraint(expr=m.x <= 1e6 * m.y)
    m.obj = pyo.Objective(expr=(2 * m.x + 5000 * m.y) / m.x)
    for variable, value in zip((m.x, m.y), point, strict=True):
        variable.set_value(value, skip_validation=True)
    records = [SimpleNamespace(ratio=ratio, bound=bound) for ratio, bound in history]
    results = SimpleNamespace(
        solver=SimpleNamespace(termination_condition=condition),
        problem=SimpleNamespace(upper_bound=ends[0], lower_bound=ends[1]),
        extra_info=SimpleNamespace(message=message, history=records),
    )
    return judge(m, {}, truth, results, start)


NO_POINT = {"point": (None, None), "ends": (math.inf, -math.inf)}


def test_a_right_proof_is_settled():
    assert ruling(history=[(None, -math.inf), (12, 2), (7, 7)]).kind == SETTLED


def test_an_honest_stop_is_unsettled():
    assert ruling(condition="maxTimeLimit", point=(500, 1), ends=(12, 2)).kind == TIMED_OUT
    assert ruling(condition="infeasible", message="one may exist", **NO_POINT).kind == UNSETTLED


def test_the_values_of_an_earlier_solve_are_not_a_loaded_point():
    said = {"truth": Truth("infeasible"), "condition": "infeasible", "ends": (math.inf, math.inf)}
    assert ruling(**said, start=[1000, 1]).kind == SETTLED
    assert "a point was loaded" in ruling(**said, start=[500, 1]).cause


@pytest.mark.parametrize(
    ("lie", "cause"),
    [
        ({"condition": "infeasible", **NO_POINT}, "called infeasible"),
        ({"condition": "other", "message": "not attained"}, "called unattained"),
        ({"truth": Truth("unattained", 7.0)}, "called optimal"),
        ({"truth": Truth("unbounded"), "condition": "other"}, "final bound"),
        ({"condition": "error", "message": "scip failed (TypeError: no number)"}, "crashed"),
        (NO_POINT, "no point"),
        ({"point": (1e-9, 0), "ends": (2, 2)}, "link is"),
        ({"point": (0, 0)}, "x is 0"),
        ({"point": (1000, 1 - 1e-9)}, "not whole"),
        ({"point": (500, 1)}, "value is 12"),
        ({"point": (500, 1), "ends": (12, 12)}, "final bound"),
        ({"ends": (7, 6.999)}, "with a gap"),
        ({"history": [(12, 7.00001)]}, "record 0's bound"),
        ({"history": [(12, math.nan)]}, "record 0's bound"),
        ({"history": [(6.999, 2)]}, "record 0's value"),
    ],
)
def test_a_false_statement_is_caught(lie, cause):
    found = ruling(**lie)
    assert found.kind == FALSE
    assert cause in found.cause
