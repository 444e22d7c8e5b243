"""The model as written, as a problem of its own, for searches that need no ratio."""

import math
from dataclasses import replace

from ..algebra.functions import ONE
from ..algebra.program import Program, Row
from ..modelling.model_reader import Reading
from .form import Form
from .objective import logarithms
from .problem import Problem, Ratio
from .rows import big_m, implied_bounds
from .scaling import exponents, terms, units


def as_written(reading: Reading) -> Problem:
    """With nothing rewritten at all."""
    return _undivided(Form(reading.program, reading.accurate_objective, reading.sense))


def within_range(reading: Reading) -> Problem:
    """Only rescaled, so that a subsolver's tolerances mean what they should."""
    form = Form(reading.program, reading.objective, reading.sense)
    form = exponents.reduce(logarithms.reduce(implied_bounds.reduce(form)))
    form = units.reduce(replace(form, program=big_m.tightened(form.program)))
    form = terms.balanced_arguments(form, splits_objective=False)
    return _undivided(replace(form, program=terms.balanced_rows(form.program)))


def _undivided(form: Form) -> Problem:
    return Problem(form, form.program, (Ratio(form.objective, ONE, 1.0),))


def where_better_than(problem: Problem, value: float) -> Program:
    """A known cost per unit puts a floor under the units, and that keeps the pole away."""
    objective, program = problem.objective, problem.program
    weight, atom = objective.sole_atom or (0.0, None)
    if atom is None or atom.operator != "div" or not -math.inf < value < objective.constant:
        return program
    top, bottom = atom.args
    least_cost = program.intervals.of(top.scaled(-weight))[0]
    if least_cost <= 0 or program.intervals.of(bottom)[0] != 0:
        return program
    return program.extended(rows=[Row(least_cost / (objective.constant - value), bottom, math.inf)])
