"""Models as people write them, and as other transformations leave them."""

import math
from functools import reduce

import pyomo.environ as pyo
import pytest
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunction
from pyomo.util.check_units import assert_units_consistent

from benchmarks.reading import long_sum, nested_linear
from pyomo_fractional import UnsupportedModelError, max_of, min_of
from tests.cases import CASES, paper
from tests.support import (
    PAPER_RATIO,
    condition,
    ends,
    model_of,
    need,
    objective,
    optimum,
    solve,
    unchanged,
)


def with_z(row, sense=pyo.maximize, **z_options):
    """z stands for (x0 + 4·x1)/(x0 + x1 + 1), which ranges from 0 to 8/3."""
    m = model_of(lambda x: 0, sense, bounds=(0, 2))
    m.z = pyo.Var(**z_options)
    m.define = pyo.Constraint(expr=row(m.z, m.x[0] + 4 * m.x[1], m.x[0] + m.x[1] + 1))
    m.obj.expr = m.z
    return m


@pytest.mark.parametrize("row", [lambda z, n, d: z == n / d, lambda z, n, d: z * d <= n])
def test_the_bounds_of_a_defined_variable_hold(row):
    assert optimum(with_z(row, bounds=(0, 100)), solver="highs") == pytest.approx(8 / 3)
    m = with_z(row, bounds=(None, 2))
    assert optimum(m, solver="highs") == pytest.approx(2)
    assert min(m.define.lslack(), m.define.uslack()) > -1e-6
    assert condition(solve(with_z(row, bounds=(3, None)), solver="highs")) == "infeasible"


def test_slack_bounds_on_a_defined_variable_do_not_spoil_convexity():
    m = paper()
    m.z = pyo.Var(bounds=(0, 1))
    m.define = pyo.Constraint(expr=m.z == m.obj.expr)
    m.obj.expr = 100 * m.z + 1
    assert optimum(m, solver="highs") == pytest.approx(100 * PAPER_RATIO + 1)


def test_a_ratio_of_variables_that_nonlinear_rows_define_is_convex():
    m = paper()
    m.n, m.d = pyo.Var(), pyo.Var()
    m.top, m.bottom = (
        pyo.Constraint(expr=v == e) for v, e in zip((m.n, m.d), m.obj.expr.args, strict=True)
    )
    m.obj.expr = m.n / m.d
    assert optimum(m, solver="highs") == pytest.approx(PAPER_RATIO)


def test_a_rewriting_that_is_not_equivalent_is_not_made():
    need("scip")
    integer = with_z(lambda z, n, d: z <= n / d, domain=pyo.Integers)
    shared = with_z(lambda z, n, d: z == n / d)
    shared.other = pyo.Constraint(expr=shared.z + shared.x[1] <= 3)
    free = with_z(lambda z, n, d: z * (d - 1) == n, bounds=(0, 7))
    for m, best, cause in ((integer, 2, "integer"), (shared, 2, "'other'"), (free, 7, "free")):
        message = solve(m).extra_info.message
        assert objective(m) == pytest.approx(best, rel=1e-5)
        assert "as written" in message
        assert cause in message


def test_params_and_fixed_variables_are_read_afresh():
    m = model_of(lambda x: 0, bounds=(1, 3))
    m.p, solver = pyo.Param(mutable=True, initialize=2), pyo.SolverFactory("dinkelbach")
    m.obj.expr = m.p * m.x[0] / m.x[1] + 1
    for change, best in (
        (lambda: None, 7),
        (lambda: m.p.set_value(-3), 0),
        (lambda: m.x[1].fix(2), -0.5),
        (lambda: m.x[0].setlb(2), -2),
        (lambda: m.rows.add(m.x[0] >= 3), -3.5),
        (lambda: m.x[1].unfix(), -2),
        (lambda: m.rows.deactivate(), -1),
        (lambda: m.obj.set_sense(pyo.minimize), -8),
    ):
        change()
        solver.solve(m)
        assert objective(m) == pytest.approx(best, abs=1e-9)


def test_quotients_inside_the_numerator_stay():
    need("ipopt")
    m = model_of(
        lambda x: (x[0] / (1 + x[0]) + x[1] / (1 + x[1])) / (2 + x[0] + x[1]), bounds=(0, 9)
    )
    assert optimum(m, solver="ipopt") == pytest.approx(0.25)


def test_mean_absolute_deviation_and_capped_supply_need_only_highs():
    m = model_of(
        lambda x: (
            min_of([3 * x[0] + x[1], 2.5]) / (1 + abs(x[0] - x[1]) + max_of([0, x[0] - 0.25]))
        ),
        rows=lambda x: [x[0] + x[1] == 1],
        bounds=(0, None),
    )
    assert optimum(m, solver="highs") == pytest.approx(1.6)


def test_min_of_and_max_of_evaluate():
    m = model_of(lambda x: 0, initialize={0: 2, 1: 5})
    assert (pyo.value(min_of(m.x)), pyo.value(2 * max_of(v + 1 for v in m.x.values()))) == (2, 12)
    with pytest.raises(ValueError, match="at least one"):
        min_of([])


def test_units_pass_through():
    need("pint")
    m, units = pyo.ConcreteModel(), pyo.units
    m.mass, m.time = pyo.Var(bounds=(0, 6), units=units.kg), pyo.Var(bounds=(1, 2), units=units.s)
    m.obj = pyo.Objective(expr=m.mass / (m.time + 1 * units.s), sense=pyo.maximize)
    assert optimum(m) == pytest.approx(3)
    pyo.TransformationFactory("fractional.parametric").apply_to(m)
    assert_units_consistent(m.fractional)


@pytest.mark.parametrize("transformation", ["gdp.bigm", "gdp.hull"])
def test_disjunctions(transformation):
    m = model_of(lambda x: x[0] / (1 + x[1]), bounds=(0, 8))
    m.either = Disjunction(expr=[[m.x[0] <= 2], [m.x[1] >= 2]])
    with unchanged(m), pytest.raises(UnsupportedModelError, match="'either'.*gdp.bigm"):
        solve(m)
    pyo.TransformationFactory(transformation).apply_to(m)
    assert optimum(m) == pytest.approx(8 / 3)


def test_a_discretised_dae():
    m = pyo.ConcreteModel()
    m.t = ContinuousSet(bounds=(0, 1))
    m.x, m.u = pyo.Var(m.t), pyo.Var(m.t, bounds=(0, 1))
    m.dx = DerivativeVar(m.x)
    m.flow = pyo.Constraint(m.t, rule=lambda m, t: m.dx[t] == m.u[t])
    m.x[0].fix(0)
    m.obj = pyo.Objective(expr=m.x[1] / (1 + m.u[1]), sense=pyo.maximize)
    with pytest.raises(UnsupportedModelError, match="'dx.*dae.finite_difference"):
        solve(m)
    pyo.TransformationFactory("dae.finite_difference").apply_to(m, nfe=4)
    assert optimum(m) == pytest.approx(0.75)


@pytest.mark.parametrize("representation", ["SOS2", "INC", "CC"])
def test_piecewise_parts(representation):
    m = model_of(lambda x: x[1] / (2 + x[0]))
    m.x[0].bounds = (0, 6)
    m.curve = pyo.Piecewise(
        m.x[1],
        m.x[0],
        pw_pts=[0, 2, 3, 6],
        f_rule=[0, 1, 5, 6],
        pw_constr_type="EQ",
        pw_repn=representation,
    )
    assert optimum(m, solver="highs") == pytest.approx(1)


def test_a_special_ordered_set_without_bounds():
    need("scip")
    m = model_of(lambda x: (x[0] + 2 * x[1]) / (1 + x[0] ** 2 + x[1] ** 2), bounds=(0, None))
    m.one = pyo.SOSConstraint(var=m.x, sos=1)
    assert optimum(m) == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("solver", ["highs", "glpk"])
def test_a_block_alone(solver):
    m = pyo.ConcreteModel()
    m.outside = pyo.Var(bounds=(1, 2))
    m.ignored = pyo.Constraint(expr=m.outside >= 5)
    m.part = CASES["tiny_ratio"].build()
    m.inner = pyo.Block()
    m.part.deactivate()
    m.inner.x = pyo.Var(bounds=(0, 3))
    m.inner.obj = pyo.Objective(expr=m.inner.x / m.outside, sense=pyo.maximize)
    with unchanged(m, but_values=True):
        assert optimum(m.inner, solver=solver) == pytest.approx(3)


def test_long_and_deep_expressions_need_no_recursion():
    need("ipopt")
    assert math.isfinite(optimum(long_sum(20_000)))
    assert condition(solve(nested_linear(5000))) == "optimal"

    def roots(x):
        return reduce(lambda inner, _: pyo.sqrt(x[0] + inner), range(5000), x[0])

    # The roots converge to r with r² = x + r, and r/(r² - r + 4) is greatest at r = 2.
    m = model_of(lambda x: roots(x) / (x[0] + 4), bounds=(1, 9))
    assert ends(solve(m))[0] == pytest.approx(2 / 6)


@pytest.mark.parametrize("outer", [abs, lambda r: max_of([r, 7 - r, 3])])
def test_the_greatest_of_several_ratios_is_solved_one_by_one(outer):
    def ratio(x):
        return (x[0] + 2 * x[1] - 1) / (3 * x[0] + x[1] + 2.5)

    points = [(a, b) for a in range(-2, 4) for b in range(-2, 4)]
    m = model_of(lambda x: outer(ratio(x)), domain=pyo.Integers, bounds=(-2, 3))
    best = max(pyo.value(outer(ratio(point))) for point in points)
    assert optimum(m, solver="highs") == pytest.approx(best)


def test_a_ratio_with_weight_zero_is_no_second_ratio_but_stays_defined():
    m = model_of(lambda x: 0, domain=pyo.Integers, bounds=(0, 3))
    m.w = pyo.Param(mutable=True, initialize=0)
    m.obj.expr = m.w * m.x[0] / m.x[0] + m.x[1] / (m.x[0] + 1)
    assert optimum(m, solver="highs") == pytest.approx(1.5)


def test_an_infinite_cap_is_no_cap():
    m = model_of(lambda x: min_of([x[0], math.inf]) / (1 + x[1]), bounds=(0, 2))
    assert optimum(m, solver="highs") == pytest.approx(2)
    with pytest.raises(ValueError, match="not the relation"):
        min_of([m.x[0] <= 1])


def test_a_refusal_says_why_the_model_was_taken_as_written():
    m = model_of(lambda x: x[2], size=3, bounds=(1, 4))
    m.rows.add(m.x[2] * m.x[1] == m.x[0])
    m.rows.add(m.x[2] + m.x[0] + m.x[1] <= 6)
    with pytest.raises(UnsupportedModelError, match=r"as written, because 'x\[2\]' is used both"):
        solve(m, solver="highs")


@pytest.mark.parametrize("solver", ["highs", "scip", "gurobi", "glpk"])
def test_a_choice_by_a_param_is_settled_for_the_subsolver(solver):
    m = model_of(lambda x: (1 + 2 * x[0]) / (1 + x[0]), size=1, bounds=(0, 9))
    m.p = pyo.Param(mutable=True, initialize=1)
    m.rows.add(pyo.Expr_if(m.p >= 1, m.x[0], 2 * m.x[0]) <= 2)
    assert optimum(m, solver=solver) == pytest.approx(5 / 3)


def test_a_cancelled_factor_keeps_the_integer_next_to_its_zero():
    m = model_of(
        lambda x: (
            (-3 * x[0] + 5 * x[1] - 5 * x[2] - 8)
            * (x[0] - 1)
            / ((x[0] - 1) * (4 * x[0] + 4 * x[1] + x[2] + 7))
        ),
        sense=pyo.minimize,
        rows=lambda x: [2 * x[0] + 3 * x[1] - 2 * x[2] <= -1],
        size=3,
        domain=pyo.Integers,
        bounds=lambda _, j: (0, (4, 1, 2)[j]),
    )
    assert optimum(m, solver="highs") == pytest.approx(-2)  # at (0, 0, 2)


def test_a_difference_of_squares_is_factored():
    m = model_of(
        lambda x: (3 * x[0] - 8) * (x[0] - 1) / (x[0] ** 2 - 1),
        size=1,
        domain=pyo.Integers,
        bounds=(0, 2),
    )
    assert optimum(m, solver="highs") == pytest.approx(-2 / 3)
