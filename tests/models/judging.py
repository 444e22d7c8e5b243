"""Judge a solve against a known best value, by Pyomo's own arithmetic."""

import math

import pyomo.environ as pyo
import pytest
from pyomo.core.expr import identify_variables

from tests.support import condition, ends, objective

GAP = 1e-6  # the default, which the points may fall short by
DIGITS = 1e-7  # the known values have eight digits or more, and rows hold to about as many


def near(best, gap=GAP):
    """In relative terms however tiny the value is, unless it is 0."""
    return pytest.approx(best, rel=gap, abs=0 if best else 1e-9)


def assert_nothing_false(model, results, best):
    """No bound cuts off `best` and no point beats it, at the end or on the way."""
    sense = 1 if results.problem.sense == pyo.maximize else -1
    room, message = DIGITS * abs(best), results.extra_info.message
    assert condition(results) not in ("infeasible", "unbounded", "error"), message
    steps = [(record.ratio, record.bound) for record in results.extra_info.history]
    for value, bound in [*steps, ends(results)]:
        assert sense * bound >= sense * best - room, message
        assert value is None or sense * value <= sense * best + room, message
    if condition(results) == "optimal":
        assert ends(results)[0] == near(best), message
    if math.isfinite(ends(results)[0]):
        assert objective(model) == pytest.approx(ends(results)[0], rel=1e-9, abs=0)
        assert_feasible(model)


def assert_feasible(model):
    """Integers are whole, and a limit is met on its own scale, however small that is."""
    for row in model.component_data_objects(pyo.Constraint, active=True):
        size = max(abs(x.value) for x in identify_variables(row.body))
        for slack, limit in ((row.lslack(), row.lb), (row.uslack(), row.ub)):
            assert limit is None or slack >= -1e-6 * (abs(limit) or size), row.name
        for x in identify_variables(row.body):
            assert x.is_continuous() or x.value == round(x.value), x.name
    for x in model.component_data_objects(pyo.Var):
        assert x.lb is None or x.value >= x.lb, x.name
        assert x.ub is None or x.value <= x.ub, x.name


def assert_reached(model, results, best):
    assert_nothing_false(model, results, best)
    assert ends(results)[0] == near(best), results.extra_info.message


def assert_proven(model, results, best):
    assert_reached(model, results, best)
    assert condition(results) == "optimal", results.extra_info.message
    assert results.extra_info.is_global
    assert ends(results)[1] == near(best, GAP + DIGITS)


def once_at(best):
    """A callback that spares a search whose proof is out of reach."""
    return lambda record: record.ratio == near(best)
