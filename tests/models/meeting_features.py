"""Small models in which two features meet.

EXPECTED has each optimum, from trying every point, or from algebra for the last two.
"""

import math

import pyomo.environ as pyo
from pyomo.environ import Binary, Expr_if, Integers, maximize


def _model(*bounds, domain=Integers):
    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(len(bounds)), domain=domain, bounds=lambda m, j: bounds[j])
    return m, *m.n.values()


# ---- An integer's bounds are not whole numbers.
def batches_with_a_specification():
    """The ratio row implies c <= 1.64."""
    m, a, b, c = _model((0, 3), (0, 3), (0, 3))
    m.room = pyo.Constraint(expr=4 * a + 2 * b + 4 * c <= 18)
    m.grade = pyo.Constraint(expr=(3 * a + 9 * b + 7) / (2 * a + 3 * b + 3 * c + 7) >= 1.625)
    yields = (
        (3 * a + 6 * b + 5 * c + 8) / (3 * a + 7 * b + 3 * c + 6),
        (3 * a + 7 * b + 4 * c + 3) / (4 * a + 5 * b + 6 * c + 7),
        (6 * a + 8 * c + 8) / (7 * a + 5 * b + 6 * c + 6),
    )
    m.obj = pyo.Objective(expr=sum(yields), sense=maximize)
    return m


def only_one_blend():
    """Two binaries, and one feasible point."""
    m, a, b = _model((0, 1), (0, 1), domain=Binary)
    m.grade = pyo.Constraint(expr=(9 * a + 8 * b + 6) / (4 * a + 3 * b + 6) <= 1.125)
    costs = (
        (4 * a + 5 * b + 4) / (6 * a + 6 * b + 2),
        (4 * a + 9 * b + 8) / (6 * a + b + 2),
        (9 * a + 3 * b + 9) / (a + 6 * b + 7),
    )
    m.obj = pyo.Objective(expr=sum(costs))
    return m


# ---- A quotient in a branch that is not taken.
def unit_cost_of_an_idle_line():
    """The figure is only reported. The best plan leaves line c idle."""
    m, a, b, c = _model((0, 4), (0, 4), (0, 4))
    m.unit_cost = pyo.Var()
    m.report = pyo.Constraint(expr=m.unit_cost == Expr_if(c > 0, (3 * c + 2 * c**2) / c, 0))
    m.room = pyo.Constraint(expr=a + b + c <= 5)
    m.obj = pyo.Objective(
        expr=(9 * a + 5 * b + 2 * c) / (3 * a + 4 * b + 6 * c + 5), sense=maximize
    )
    return m


def line_that_must_be_idle():
    """The rows leave only c = 0."""
    m, a, b, c = _model((0, 5), (0, 5), (0, 5))
    m.room = pyo.Constraint(expr=5 * a + 3 * b + 3 * c <= 8)
    m.feed = pyo.Constraint(expr=3 * c <= a + b)
    bonus = Expr_if(c >= 1, (3 * c + 2 * c**2) / c, 0)
    m.obj = pyo.Objective(
        expr=(6 * a + 5 * b + 9 * c + bonus) / (6 * a + 4 * c + 7), sense=maximize
    )
    return m


# ---- An inner term is below SCIP's 1e-9.
def nines_per_euro():
    """Spare parts in three stages."""
    m, a, b, c = _model((1, 4), (1, 4), (1, 4))
    risk = pyo.exp(math.log(0.01) * a + math.log(0.01) * b + math.log(0.02) * c)
    m.obj = pyo.Objective(expr=-pyo.log(risk) / (9 * a + 3 * b + 3 * c + 58), sense=maximize)
    return m


def log_reduction_per_cost():
    """Filters in series, with the share that passes as a variable."""
    m, a, b, c = _model((1, 3), (1, 3), (1, 3))
    m.passes = pyo.Var(bounds=(0, None))
    m.series = pyo.Constraint(expr=m.passes == 0.05**a * 0.1**b * 0.1**c)
    m.obj = pyo.Objective(expr=-pyo.log(m.passes) / (7 * a + 4 * b + 4 * c + 51), sense=maximize)
    return m


# ---- A limit ties with a value that a point has.
def break_ties_with_the_limit():
    """The value 4 is reached at (3e6, 1e6). It is also the limit as a grows."""
    m, a, b = _model((0, None), (1e6, 1e10), domain=pyo.Reals)
    cost = Expr_if(a + b <= 4e6, 3 * a + 5 * b + 6e6, 4 * a + 9 * b + 3e6)
    m.obj = pyo.Objective(expr=cost / (a + 2e6))
    return m


def optimum_far_from_the_break():
    """The optimum is at a = 1e7, for any b above 2."""
    m, a, b = _model((1, 1e7), (0, 1e7), domain=pyo.Reals)
    m.obj = pyo.Objective(expr=Expr_if(3 * b <= 6, 6 * a + 9 * b + 6, 4 - 2 * a) / (a + 3))
    return m


EXPECTED = {
    "batches_with_a_specification": 2.6551490514905147,
    "only_one_blend": 51 / 7,
    "unit_cost_of_an_idle_line": 36 / 17,
    "line_that_must_be_idle": 10 / 7,
    "nines_per_euro": 0.4448258772001467,
    "log_reduction_per_cost": 0.23752820186069004,
    "break_ties_with_the_limit": 4.0,
    "optimum_far_from_the_break": (4 - 2e7) / (1e7 + 3),
}
