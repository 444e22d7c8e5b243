"""A solver object that solves a model again reads little, and misses no change."""

import math

import pyomo.environ as pyo
import pytest

from benchmarks.series_families import dea
from pyomo_fractional import UnsupportedModelError, sweep
from pyomo_fractional.modelling.expression_reader import ExpressionReader
from tests.subsolvers.test_choice import counting
from tests.support import objective, optimum


def build():
    m = pyo.ConcreteModel()
    m.p = pyo.Param(range(5), mutable=True, initialize=1)
    m.x = pyo.Var(range(3), bounds=(0, 9))
    m.x[2].setub(2 * m.p[0])
    m.k = pyo.Var(initialize=1)
    m.k.fix()
    m.usage = pyo.Expression(expr=m.p[1] * m.x[0] + m.x[1])
    m.loose = pyo.Constraint(expr=m.usage <= 50)
    m.also_loose = pyo.Constraint(expr=m.usage <= 40)
    m.tight = pyo.Constraint(expr=m.usage <= 5)
    m.cap = pyo.Constraint(expr=(0, m.x[1], 1.5 * m.p[2]))
    m.share = pyo.Constraint(expr=m.k * m.x[1] / (1 + m.x[0]) <= m.p[3])
    gain = 3 * m.x[0] + 5 * m.x[1] + 4 * m.p[4] * m.x[2]
    m.obj = pyo.Objective(expr=gain / (20 + sum(m.x.values())), sense=pyo.maximize)
    return m


CHANGES = {
    **{f"p[{k}]": lambda m, k=k: m.p[k].set_value(0.2) for k in range(5)},
    "no limit": lambda m: m.p[2].set_value(math.inf),
    "zero": lambda m: m.p[1].set_value(0),
    "fixed value": lambda m: m.k.fix(9),
    "fixing": lambda m: m.x[1].fix(0),
    "bound": lambda m: m.x[0].setub(1),
    "domain": lambda m: setattr(m.x[1], "domain", pyo.Integers),
    "expression": lambda m: m.usage.set_value(2 * m.x[0]),
    "row": lambda m: m.tight.set_value(m.usage <= 3),
    "new row": lambda m: m.add_component("more", pyo.Constraint(expr=m.x[2] <= 1)),
    "deactivation": lambda m: m.tight.deactivate(),
    "sense": lambda m: m.obj.set_sense(pyo.minimize),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_is_noticed(name):
    m, fresh, solver = build(), build(), pyo.SolverFactory("dinkelbach")
    for _ in range(2):
        solver.solve(m)
    before = objective(m)
    CHANGES[name](m)
    CHANGES[name](fresh)
    solver.solve(m)
    assert objective(m) == pytest.approx(optimum(fresh))
    assert objective(m) != pytest.approx(before)


def test_a_bad_value_is_noticed_and_can_be_mended():
    m, solver = build(), pyo.SolverFactory("dinkelbach")
    solver.solve(m)
    m.p[2] = math.nan
    with pytest.raises(UnsupportedModelError, match=r"'p\[2\]' is nan"):
        solver.solve(m)
    m.p[2] = 1
    solver.solve(m)
    assert objective(m) == pytest.approx(optimum(build()))


def test_a_range_with_a_free_variable_as_its_limit_is_refused():
    m = build()
    m.bad = pyo.Constraint(expr=pyo.inequality(m.x[0], m.x[1], 3))
    with pytest.raises(UnsupportedModelError, match="'bad'"):
        optimum(m)


def test_rows_without_params_are_read_once(monkeypatch):
    reads = counting(monkeypatch, ExpressionReader, "read")
    model, scenarios = dea(30)
    sweep(model, scenarios)
    assert len(reads) == len(model.limit) + len(scenarios)
