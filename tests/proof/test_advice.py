"""Messages name what is at fault, and advise only what fits the model."""

import re

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError

from pyomo_fractional import min_of
from pyomo_fractional.errors import UnsupportedModelError
from tests.models import practitioners
from tests.support import ends, model_of, solve, solve_new


def message(model, **options):
    return solve(model, **options).extra_info.message


def test_a_wide_gap_is_given_as_a_percentage_that_is_never_too_small():
    results = solve(practitioners.build("steady_head_grade"), rel_gap=0.05)
    (value, bound), said = ends(results), results.extra_info.message
    percentage = float(re.search(r"is within (\S+)% of the optimum", said)[1])
    assert 1e-4 < 100 * (value - bound) / value <= percentage <= 110 * (value - bound) / value
    assert "The optimum is" not in said


def test_a_gap_that_has_closed_anyway_is_not_mentioned():
    m = model_of(lambda x: (1 + x[0]) / (2 + x[1]), bounds=(0, 1))
    assert message(m, rel_gap=0.05) == "The optimum is 1, proven global."


def blend(*more_rows):
    return model_of(
        lambda x: (5 + x[0] + 2 * x[1]) / (1 + 3 * x[0] + 4 * x[1]),
        rows=lambda x: [x[0] / (x[0] + x[1]) <= 0.6, *(row(x) for row in more_rows)],
        domain=pyo.Integers,
        bounds=(0, 4),
    )


def test_choices_that_were_left_out_for_a_zero_denominator_are_mentioned():
    assert "such as x[0] + x[1] in 'rows[1]', was left out" in message(blend())


def test_they_are_not_if_a_row_forbids_them_anyway():
    assert "left out" not in message(blend(lambda x: x[0] + x[1] >= 1))


def test_a_denominator_that_may_be_why_nothing_is_feasible_is_named():
    said = message(blend(lambda x: x[0] + x[1] <= 0))
    assert "infeasible" in said and "x[0] + x[1] in 'rows[1]'" in said


def wavy(**variables):
    return model_of(
        lambda x: (2 + pyo.sin(3 * x[0]) * x[1]) / (1 + x[0] ** 2 + x[1] ** 2), **variables
    )


def test_only_a_variable_that_has_no_bound_is_to_be_bounded():
    bounded, half_open = wavy(bounds=(0, 3)), wavy(bounds=(0, 3))
    half_open.x[1].setub(None)
    assert "for a proof, use a global subsolver" in message(bounded, solver="ipopt")
    assert "bound the variables ('x[1]' has no bound)" in message(half_open, solver="ipopt")


def test_a_time_limit_says_what_would_help():
    said = message(practitioners.build("local_conductance"), time_limit=0)
    assert "raise time_limit" in said and "bound the variables" not in said


@pytest.mark.parametrize("interface", ["legacy", "new", "new, raising"])
def test_no_duals_outlive_a_solve_that_gives_no_solution(interface):
    m = model_of(lambda x: (1 + x[0]) / (2 + x[1]), rows=lambda x: [x[0] <= 0.5], bounds=(0, 1))
    m.dual, m.rc, m.own = (pyo.Suffix(direction=pyo.Suffix.IMPORT) for _ in range(3))
    solve(m)
    m.own[m.x[0]] = 7
    assert m.dual and m.rc
    m.rows.add(m.x[0] >= 0.75)
    if interface == "new, raising":
        with pytest.raises((NoOptimalSolutionError, NoFeasibleSolutionError)):
            solve_new(m, load_solutions=True)
    else:
        (solve if interface == "legacy" else solve_new)(m)
    assert not m.dual and not m.rc and m.own


def test_a_point_that_is_far_from_the_limit_is_given_with_its_value():
    m = model_of(
        lambda n: (100 + 3 * n[0] + 4 * n[1]) / min_of([2 * n[0], n[1]]),
        pyo.minimize,
        domain=pyo.NonNegativeIntegers,
    )
    said = message(m)
    assert "5.5, is not attained" in said and f"whose value is {pyo.value(m.obj):.6g};" in said


def test_a_param_of_zero_in_a_denominator_is_named():
    m = model_of(lambda x: x[0], bounds=(1, 5))
    m.p = pyo.Param(range(3), initialize={0: 4, 1: 0, 2: 0}, mutable=True)
    m.obj.expr = m.p[2] + sum((1 + m.x[k]) / (m.p[k] * m.x[k]) for k in range(2))
    with pytest.raises(UnsupportedModelError, match=r"'p\[1\]' is 0, and stands in a denominator"):
        solve(m)


def test_a_limit_on_a_blend_is_not_taken_for_a_definition():
    m = model_of(
        lambda x: 4 * x[1] - x[0],
        rows=lambda x: [(x[0] + 3 * x[1]) / (x[0] + x[1]) <= 2],
        bounds=(1, 100),
    )
    assert message(m) == "The optimum is 300, proven global."
