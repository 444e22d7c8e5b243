"""Pyomo's less usual ways to build a model are read, or refused with the reason."""

import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.core.base import constraint, objective
from pyomo.core.expr.visitor import identify_mutable_parameters

from pyomo_fractional import UnsupportedModelError, sweep
from tests.support import model_of, optimum, solve


@pytest.fixture
def templated(monkeypatch):
    monkeypatch.setattr(constraint, "TEMPLATIZE_CONSTRAINTS", True)
    monkeypatch.setattr(objective, "TEMPLATIZE_OBJECTIVES", True)
    m = pyo.ConcreteModel()
    m.I = pyo.RangeSet(3)
    m.most = pyo.Param(m.I, initialize={1: 1, 2: 0.5, 3: 1.5}, mutable=True)
    m.gain = pyo.Param(m.I, initialize={1: 4, 2: 6, 3: 5})
    m.y = pyo.Var(m.I, bounds=(0, 2))
    m.cap = pyo.Constraint(m.I, rule=lambda m, i: m.y[i] <= m.most[i])
    m.total = pyo.Constraint(rule=lambda m: sum(m.y[i] for i in m.I) <= 1.75)
    m.obj = pyo.Objective(
        rule=lambda m: sum(m.gain[i] * m.y[i] for i in m.I) / (1 + sum(m.y[i] for i in m.I)),
        sense=pyo.maximize,
    )
    assert hasattr(m.cap[1], "template_expr")
    return m


def test_templated_rows_are_read_and_follow_their_params(templated):
    rows = sweep(templated, [{}, {"most": {2: 1}}])
    assert [row.objective for row in rows] == pytest.approx([9.25 / 2.75, 9.75 / 2.75])


def test_templated_rows_reach_a_subsolver_that_reads_the_model(templated):
    solve(templated, solver=pyo.SolverFactory("highs"))
    assert pyo.value(templated.obj) == pytest.approx(9.25 / 2.75)


@pytest.mark.parametrize("indexed", ["x", "price"])
def test_a_variable_as_an_index_is_refused_and_leaves_pyomo_working(indexed):
    m = model_of(lambda x: x[0] / (1 + x[1]), bounds=(0, 1))
    m.price = pyo.Param([0, 1], mutable=True, initialize=1)
    m.k = pyo.Var(domain=pyo.Binary, initialize=0)
    m.pick = pyo.Constraint(expr=m.component(indexed)[m.k] <= m.x[1])
    with pytest.raises(UnsupportedModelError, match="'pick'.*variable as an index.*binary"):
        solve(m)
    assert [p.name for p in identify_mutable_parameters(m.price[0] * m.x[0])] == ["price[0]"]
    m.del_component(m.pick)
    assert optimum(m) == pytest.approx(1)


def test_a_kernel_model_is_refused_by_name():
    m = pmo.block()
    m.x = pmo.variable(lb=0, ub=1)
    m.obj = pmo.objective(m.x / (1 + m.x))
    with pytest.raises(UnsupportedModelError, match="pyomo.kernel.*pyomo.environ"):
        solve(m)
