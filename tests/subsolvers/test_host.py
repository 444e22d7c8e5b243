"""Pyomo's solvers get a model of ours. It must mean what the user's does, and keep its hints."""

import itertools

import pyomo.environ as pyo
import pytest
from pyomo.common.tempfiles import TempfileManager
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.core.expr import identify_variables

from tests.cases import paper
from tests.models.judging import assert_proven
from tests.support import PAPER_RATIO, model_of, need, optimum, solve, state

# Each is a row and a ratio to minimise, of two integers and the number 2.
MODELS = {
    "two sides and a constant": lambda x, y, two: (
        (3, x + y + two, 9),
        (x * y + x + y + 1) / (x + 3),
    ),
    "a curved row": lambda x, y, two: ((11, x * y + 10, 14), (x + y + 1) / (y + 1)),
    "an exponent": lambda x, y, two: ((4, x**two + y**2, None), (x + 2 * y + 1) / (y + 2)),
    "a limit": lambda x, y, two: ((two, x * y + x, 9), (x + 2 * y + 1) / (y + 2)),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("solver", [None, "scip_direct", "scip_persistent", "object"])
def test_constants_and_fixed_variables_in_any_place(name, solver):
    need("scip_direct")
    m = pyo.ConcreteModel()
    m.x, m.y = (pyo.Var(domain=pyo.Integers, bounds=(0, 3)) for _ in "xy")
    m.two = pyo.Var()
    m.two.fix(2)
    row, ratio = MODELS[name](m.x, m.y, 2 if "constant" in name else m.two)
    m.row, m.obj = pyo.Constraint(expr=pyo.inequality(*row)), pyo.Objective(expr=ratio)
    points = (MODELS[name](x, y, 2) for x, y in itertools.product(range(4), repeat=2))
    best = min(value for (low, body, high), value in points if low <= body <= (high or body))
    solver = NewFactory("scip_direct") if solver == "object" else solver
    assert_proven(m, solve(m, solver=solver), best)


class Watching:
    """A wrapper that shows each model to a function before it solves it."""

    def __init__(self, name, look):
        need(name)
        self._solver, self._look = pyo.SolverFactory(name), look

    def solve(self, model, **options):
        self._look(model)
        return self._solver.solve(model, **options)


def test_the_users_model_is_untouched_even_during_a_subsolve():
    m, seen = paper(), []
    before = state(m)
    solver = Watching("highs", lambda _: seen.append(state(m)))
    assert optimum(m, solver=solver) == pytest.approx(PAPER_RATIO, rel=1e-6)
    assert seen and all(now == before for now in seen)


def small_knapsack():
    return model_of(
        lambda x: (3 * x[0] + 4 * x[1]) / (2 + x[0] + x[1]),
        rows=lambda x: [pyo.inequality(1, 2 * x[0] + 3 * x[1], 7)],
        domain=pyo.Integers,
        bounds=(0, 3),
    )


def test_exported_suffixes_follow_their_variables_and_rows():
    m, seen = small_knapsack(), []
    m.priority = pyo.Suffix(direction=pyo.Suffix.EXPORT, datatype=pyo.Suffix.INT)
    m.priority.set_value(m.x, 5, expand=False)
    m.priority[m.x[1]] = 9
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.rows[1]] = 0.5

    def look(given):
        row, factor = next(iter(given.scaling_factor.items()))
        seen.append((factor, [given.priority[x] for x in identify_variables(row.body)]))

    solve(m, solver=Watching("highs", look), method="dinkelbach")
    assert seen[-1] == (0.5, [5, 9])


def test_labels_show_the_names_of_variables_and_of_both_sides_of_a_row(tmp_path, request):
    request.addfinalizer(lambda: setattr(TempfileManager, "tempdir", None))
    TempfileManager.tempdir = str(tmp_path)
    solve(small_knapsack(), solver="glpk", keepfiles=True, symbolic_solver_labels=True)
    text = next(tmp_path.glob("*.lp")).read_text()
    assert all(label in text for label in ("x(x_1_)", "c_l_row(rows_1_", "c_u_row(rows_1_"))


@pytest.mark.parametrize("solver", ["gurobi", "cplex", "scip_direct"])
@pytest.mark.parametrize("first, best", [(None, 1.0), (0, 1.0), (1, 0.75)])
def test_an_ordered_set_without_bounds_reaches_the_solver(solver, first, best):
    m = model_of(
        lambda x: (2 * x[0] + x[1] + 3 * x[2]) / (2 + x[0] + x[1] + x[2] + 10 * x[3]),
        rows=lambda x: [x[0] - x[3] <= 1, x[1] - x[3] <= 1, x[2] - x[3] <= 1],
        size=4,
        bounds=(0, None),
    )
    m.adjacent = pyo.SOSConstraint(rule=lambda m: ([m.x[0], m.x[1], m.x[2]], [1, 2, 3]), sos=2)
    if first is not None:
        m.x[0].fix(first)
    assert_proven(m, solve(m, solver=solver), best)


def test_an_expression_that_is_used_twice_at_each_of_many_levels(executables):
    executables("ipopt")
    m = model_of(lambda x: x[0] / (1 + x[0] ** 2), size=1, bounds=(0.1, 3), initialize=2)
    m.level = pyo.Expression(range(40))
    m.level[0] = m.x[0]
    for k in range(1, 40):
        m.level[k] = pyo.sin(m.level[k - 1]) + pyo.cos(m.level[k - 1]) / 2
    depths = []

    def look(given):
        depths.append(len(list(given.component_data_objects(pyo.Expression))))
        assert depths[-1] >= 38  # or else its file would have 2**39 terms

    m.cap = pyo.Constraint(expr=m.level[39] <= 1.2)
    results = pyo.SolverFactory("dinkelbach").solve(m, solver=Watching("ipopt", look))
    assert depths and m.x[0].value == pytest.approx(1, abs=1e-3), results.extra_info.message
