"""Rules that change no answer, but make the problem an easier one, or save work."""

from unittest.mock import Mock

import pyomo.environ as pyo
import pytest

from pyomo_fractional import max_of, min_of
from pyomo_fractional.reductions.form import Form
from pyomo_fractional.reductions.formulation import Purpose, formulate
from pyomo_fractional.reductions.objective import definitions
from pyomo_fractional.reductions.objective.homogeneous import cone_over, conic_form
from pyomo_fractional.reductions.questions import answered
from pyomo_fractional.reductions.rows.lifting import Lifting, kink_positions
from pyomo_fractional.reductions.scaling import units
from pyomo_fractional.reductions.signs import sign_of
from pyomo_fractional.subsolvers.highs.answers import LinearAnswers
from pyomo_fractional.transforms.base import read_original
from tests.support import model_of, need, optimum


def problem_of(m):
    [problem] = answered(formulate(read_original(m), Purpose()), LinearAnswers()).problems
    return problem


def test_equal_bounds_pin_a_factor():
    m = model_of(lambda x: (x[0] * x[1] + 1) / (x[0] + 2), bounds=(0, 3))
    m.x[1].bounds = 2, 2
    assert problem_of(m).is_linear


def test_a_cap_on_a_sharpe_ratio_leaves_it_conic():
    m = model_of(lambda x: min_of([x[0] / pyo.sqrt(x[0] ** 2 + x[1] ** 2), 0.9]), bounds=(1, 3))
    problem = problem_of(m)
    assert conic_form(problem) and problem.form.outer(1.0) == 0.9


def test_the_reciprocal_of_a_root_of_a_ratio_is_a_linear_ratio():
    m = model_of(lambda x: 3 / pyo.sqrt((1 + x[0]) / (1 + x[1])), bounds=(0, 3))
    assert problem_of(m).is_linear


@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
def test_on_an_empty_set_a_limited_variable_is_still_replaced(sense):
    m = model_of(lambda x: 0, sense, bounds=(0, 2))
    m.z = pyo.Var()
    m.obj.expr = m.z
    m.limit = pyo.Constraint(expr=m.z * (m.x[0] - 1) <= m.x[1])
    m.impossible = pyo.Constraint(expr=m.x[0] + m.x[1] >= 5)
    assert problem_of(m).is_linear


def test_a_shortfall_that_cannot_occur_needs_no_column():
    reading = read_original(model_of(lambda x: max_of([-x[0], 0]) + x[1], bounds=(1, 3)))
    positions = kink_positions(reading.program, [(1.0, reading.objective)])
    assert list(positions.values()) == [True]
    assert Lifting(reading.program, positions).program.size == reading.program.size


def test_the_cone_is_built_again_only_if_the_set_has_changed():
    program = problem_of(model_of(lambda x: x[0] / (1 + x[1]), bounds=(0, 3))).program
    cone = cone_over(program)
    assert cone_over(program) is cone
    assert cone_over(program.within((program.lower, program.upper - 1))) is not cone


def test_the_sign_that_is_a_convex_question_is_asked_first():
    reading = read_original(model_of(lambda x: 1 - (x[0] - x[1]) ** 2, bounds=(0, 3)))
    question = next(sign_of(reading.objective, reading.program))
    assert reading.program.curvatures.of(question.function).convex


def test_a_row_is_solved_for_the_variable_that_it_gives_outright():
    m = model_of(lambda x: (x[0] + x[1]) / (1 + x[2]), size=3, bounds=(1, 9))
    m.x[2].domain = pyo.Integers
    m.rows.add(m.x[1] == m.x[2] * m.x[0])
    reading = read_original(m)
    asking = definitions.reduce(Form(reading.program, reading.objective, reading.sense))
    [step] = answered(asking, LinearAnswers()).steps
    assert list(step.values) == [1]


def test_a_curved_row_may_show_that_a_variables_factor_is_never_zero():
    m = model_of(lambda x: 0, bounds=(0, 3))
    m.z = pyo.Var()
    m.obj.expr = m.z
    m.rows.add(m.z * (m.x[0] + m.x[1]) == m.x[0] - m.x[1])
    m.rows.add((m.x[0] - 1) ** 2 + (m.x[1] - 1) ** 2 <= 1.5)
    need("ipopt")
    assert optimum(m, solver="ipopt") == pytest.approx(1, abs=1e-5)


def test_the_units_of_a_tall_lp_are_fitted_once_for_all_its_objectives(monkeypatch):
    m = model_of(lambda x: x[0], rows=lambda x: (x[0] + k * x[1] <= 9 + k for k in range(1, 61)))
    reading, fit = read_original(m), Mock(wraps=units._natural_units)
    monkeypatch.setattr(units, "_natural_units", fit)
    for sense in (1, -1):
        units.reduce(Form(reading.program, reading.objective.scaled(sense), sense))
    assert fit.call_count == 1
