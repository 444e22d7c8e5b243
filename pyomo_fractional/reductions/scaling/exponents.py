"""Bring an exponential that is tiny or huge throughout, as in Arrhenius' law, to a size near 1.

exp(u) is exp(m)·exp(u - m). Solvers would take the constant out again, so u - m gets a column.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...algebra.arithmetic import Substitution, apply
from ...algebra.branches import unconditional_atoms
from ...algebra.evaluation import Evaluation
from ...algebra.functions import Atom, Function, Vector
from ...algebra.program import Column, Program, Row
from ...tolerances import TAME_TERMS
from ..form import Form

_LEAST, _MOST = map(math.log, TAME_TERMS)
_LARGEST_SHIFT = 200  # beyond it, exp(m) would soon overflow in a product


@dataclass(frozen=True, eq=False)
class Appended:
    """New columns, each of which a row ties to a function of the others."""

    values: Sequence[Function]

    def back(self, point: Vector) -> Vector:
        return point[: len(point) - len(self.values)]

    def forth(self, point: Vector) -> Vector:
        return np.append(point, list(map(Evaluation(point).value, self.values)))


def reduce(form: Form) -> Form:
    program, substitute = form.program, Substitution({})
    columns: list[Column] = []
    values: list[Function] = []
    for atom in unconditional_atoms(form.curved_functions):
        if (middle := _middle(atom, program)) is not None:
            column = Function.of_column(program.size + len(columns))
            substitute.replace_atom(atom, apply("exp", [column]).scaled(math.exp(middle)))
            values.append(atom.args[0].shifted(-middle))
            columns.append(Column(*program.intervals.of(values[-1])))
    if not columns:
        return form
    ties = (value - Function.of_column(j) for j, value in enumerate(values, program.size))
    extended = program.extended(columns, [Row(0.0, tie, 0.0) for tie in ties])
    form = replace(form, program=extended, steps=(*form.steps, Appended(values)))
    return form.substituted(substitute, curved_only=True)


def _middle(atom: Atom, program: Program) -> float | None:
    """Of an exponent that needs a shift. An equation would hide any convexity that it has."""
    if atom.operator != "exp" or any(program.curvatures.of(atom.as_function())):
        return None
    low, high = program.intervals.of(atom.args[0])
    is_extreme = high < _LEAST or low > _MOST
    return (low + high) / 2 if is_extreme and max(-low, high) < _LARGEST_SHIFT else None
