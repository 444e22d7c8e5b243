"""What a change leaves alone is not done again, and what it touches is."""

import gc
import random

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from benchmarks.series_families import branches, dea, production
from pyomo_fractional import sweep
from pyomo_fractional.algebra.evaluation import Evaluation
from pyomo_fractional.algebra.functions import Function
from pyomo_fractional.modelling.expression_reader import ExpressionReader
from pyomo_fractional.reductions.rows import polyhedron
from pyomo_fractional.transforms.base import read_original
from tests.differential.series import Changing
from tests.subsolvers.test_choice import counting
from tests.support import objective


def fresh(model, scenario):
    copy = model.clone()
    for name, given in scenario.items():
        for index, number in given.items():
            copy.component(name)[index].set_value(number)
    return pyo.SolverFactory("dinkelbach").solve(copy, time_limit=5), copy


@pytest.mark.parametrize("units", [30, 400], ids=["whole", "row by row"])
def test_dea_has_the_scores_of_the_linear_program_and_is_cleared_once(monkeypatch, units):
    clearings = counting(monkeypatch, polyhedron, "_multiplied_out")
    (model, scenarios), (inputs, outputs) = dea(units), branches(units, 1)
    rows = sweep(model, scenarios[:30])
    for row, used, made in zip(rows, inputs, outputs, strict=False):
        limits = np.hstack([outputs, -inputs]), np.zeros(units)
        lp = linprog([*-made, 0, 0, 0, 0, 0], *limits, [[0, 0, 0, *used]], [1])
        assert str(row.termination_condition) == "optimal"
        assert row.objective == pytest.approx(-lp.fun, rel=1e-6)
    assert len(clearings) == 1


def test_a_series_leaves_no_functions_behind():
    (model, scenarios), solver, counts = dea(30), pyo.SolverFactory("dinkelbach"), []
    for some in (scenarios[:5], scenarios[5:]):
        for scenario in some:
            model.made.store_values(scenario["made"])
            solver.solve(model)
        gc.collect()
        counts.append(sum(type(item) is Function for item in gc.get_objects()))
    assert counts[1] <= counts[0]


@pytest.mark.parametrize("changing", ["price", "stock", "use"])
def test_highs_is_told_only_what_differs(monkeypatch, changing):
    model, scenarios = production(changing, 30, 5)
    expected = [objective(fresh(model, scenario)[1]) for scenario in scenarios]
    loads = counting(monkeypatch, highspy.Highs, "addRows")
    assert [row.objective for row in sweep(model, scenarios)] == pytest.approx(expected, rel=1e-6)
    assert len(loads) == 1


def test_only_the_row_whose_param_has_changed_is_read_again(monkeypatch):
    model, solver = production("use", 30)[0], pyo.SolverFactory("dinkelbach")
    solver.solve(model)
    reads = counting(monkeypatch, ExpressionReader, "read")
    model.use[3, 0] = 7
    solver.solve(model)
    assert len(reads) == 1


def test_the_sign_of_a_rows_denominator_is_found_again():
    m = pyo.ConcreteModel()
    m.x, m.shift = pyo.Var(bounds=(0, 4)), pyo.Param(mutable=True, initialize=1)
    m.row = pyo.Constraint(expr=m.x / (m.x + m.shift) <= 0.5)
    m.obj = pyo.Objective(expr=m.x / (m.x + 1), sense=pyo.maximize)
    rows = sweep(m, [{"shift": 1}, {"shift": -5}, {"shift": 3}])
    assert [row.values["x"] for row in rows] == pytest.approx([1, 4, 3])


@pytest.mark.parametrize("seed", range(12))
def test_a_sweep_of_params_in_any_place_agrees_with_new_solvers(seed):
    changing = Changing(random.Random(f"sweep {seed}"))
    scenarios = [changing.scenario() for _ in range(4)]
    rows = sweep(changing.model, scenarios, time_limit=5)
    for row, scenario in zip(rows, scenarios, strict=True):
        results, copy = fresh(changing.model, scenario)
        assert row.termination_condition == results.solver.termination_condition
        if pyo.check_optimal_termination(results):
            assert row.objective == pytest.approx(objective(copy), rel=2e-6, abs=1e-9)


@pytest.mark.parametrize("point", [(1, 2), (0, 0), (3, -1), (1e200, 1e200), (1e308, 1e308)])
def test_ratio_rows_have_the_values_and_magnitudes_of_single_rows(point):
    m = pyo.ConcreteModel()
    m.x, m.y, m.rows = pyo.Var(), pyo.Var(), pyo.ConstraintList()
    for body in (m.x / m.y, 2 - 3 * (m.x - 1) / (m.x + 3 * m.y), 1 / (2 * m.x + m.y + 4)):
        m.rows.add(body <= 1)
    m.obj = pyo.Objective(expr=m.x + m.y)
    program, at = read_original(m).program, Evaluation(np.array(point, dtype=float))
    expected = np.array([(at.value(r.function), at.magnitude(r.function)) for r in program.rows])
    values, magnitudes = program.ratio_rows.at(at.point)
    assert values == pytest.approx(expected[:, 0], nan_ok=True)
    assert magnitudes == pytest.approx(expected[:, 1], nan_ok=True)
