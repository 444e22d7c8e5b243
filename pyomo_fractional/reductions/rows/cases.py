"""An Expr_if that no binary can stand for splits the model into cases, one for each side.

That needs no big-M, and each branch need only be defined where it is taken.
"""

import math
from dataclasses import replace

from ...algebra.arithmetic import Substitution
from ...algebra.branches import unconditional_atoms
from ...algebra.functions import Atom, Function
from ...algebra.operators import COMPARISONS
from ...algebra.program import Row
from ..form import Form, Guard
from .choices import BREAK

MOST_CASES = 32


def has_conditions(form: Form) -> bool:
    return _innermost_condition(form) is not None


def split(form: Form) -> list[Form] | None:
    """Forms with no conditions, which cover the one given. None if they are too many."""
    waiting = [form]
    cases: list[Form] = []
    while waiting:
        if len(waiting) + len(cases) > MOST_CASES:
            return None
        case = waiting.pop()
        if (condition := _innermost_condition(case)) is None:
            cases.append(case)
        else:
            waiting += _sides(case, condition)
    return cases


def _innermost_condition(form: Form) -> Atom | None:
    """One within a branch waits until that is taken, since it may be undefined elsewhere."""
    atoms = unconditional_atoms(form.curved_functions)
    return next((atom for atom in atoms if atom.operator in COMPARISONS), None)


def _sides(form: Form, condition: Atom) -> list[Form]:
    gap = condition.args[0] - condition.args[1]
    low, high = form.program.intervals.of(gap)
    below, above = (-gap, True, low < 0), (gap, True, high > 0)
    at_most, at_least = (-gap, False, low <= 0), (gap, False, high >= 0)
    sides = {
        "le": [(1.0, at_most), (0.0, above)],
        "lt": [(1.0, below), (0.0, at_least)],
        "eq": [(1.0, (gap, False, low <= 0 <= high)), (0.0, below), (0.0, above)],
    }[condition.operator]
    cases = []
    for truth, (slack, is_strict, is_possible) in sides:
        if is_possible:
            substitute = Substitution({})
            substitute.replace_atom(condition, Function(truth))
            case = form.substituted(substitute, curved_only=True)
            row = Row(0.0, slack, 0.0 if truth and condition.operator == "eq" else math.inf)
            guards = (*case.guards, Guard(slack, BREAK, True)) if is_strict else case.guards
            cases.append(replace(case, program=case.program.extended(rows=[row]), guards=guards))
    return cases
