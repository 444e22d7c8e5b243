"""The model as written, as a problem of its own, for searches that need no ratio."""

from dataclasses import replace

from ..algebra.functions import ONE
from ..modelling.model_reader import Reading
from .form import Form
from .objective import logarithms
from .problem import Problem, Ratio
from .rows import big_m, implied_bounds
from .scaling import terms, units


def as_written(reading: Reading) -> Problem:
    """With nothing rewritten at all."""
    return _undivided(Form(reading.program, reading.accurate_objective, reading.sense))


def within_range(reading: Reading) -> Problem:
    """Only rescaled, so that a subsolver's tolerances mean what they should."""
    form = Form(reading.program, reading.objective, reading.sense)
    form = logarithms.reduce(implied_bounds.reduce(form))
    form = units.reduce(replace(form, program=big_m.tightened(form.program)))
    form = terms.balanced_arguments(form, splits_objective=False)
    return _undivided(replace(form, program=terms.balanced_rows(form.program)))


def _undivided(form: Form) -> Problem:
    return Problem(form, form.program, (Ratio(form.objective, ONE, 1.0),))
