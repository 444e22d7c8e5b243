"""The variables that equations define, in an order in which they can be worked out."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from .arithmetic import divide, multiply
from .functions import Accumulator, Function
from .program import Program, Row


class Definition(NamedTuple):
    """The row says factor·x[column] + rest == 0. Where both are 0, it leaves the column free."""

    column: int
    factor: Function
    rest: Function
    row: Row

    @property
    def value(self) -> Function:
        return divide(-self.rest, self.factor)


def definitions(program: Program) -> list[Definition]:
    """Each holds only columns that are defined before it, or not at all. None is of an integer."""
    equations = [row for row in program.rows if row.lower == row.upper]
    holding: dict[int, set[int]] = defaultdict(set)
    for place, row in enumerate(equations):
        for column in row.function.columns:
            holding[column].add(place)
    open_ends = np.isinf(program.bounds).sum(axis=0)
    found: dict[int, Definition] = {}
    waiting = list(range(len(equations)))
    # A column that only one equation is left to hold can be worked out after all the others.
    for place in waiting:
        columns = () if place in found else equations[place].function.columns
        own = [j for j in sorted(columns) if len(holding[j]) == 1 and not program.integer[j]]
        own.sort(key=lambda j: (-open_ends[j], j not in equations[place].function.linear))
        if definition := next(filter(None, (_solved(equations[place], j) for j in own)), None):
            found[place] = definition
            for column in columns:
                holding[column].discard(place)
                waiting += holding[column] if len(holding[column]) == 1 else ()
    return list(found.values())[::-1]


def _solved(row: Row, column: int) -> Definition | None:
    parts = factored_out(row.function.shifted(-row.upper), column)
    return parts and Definition(column, *parts, row)


def factored_out(function: Function, column: int) -> tuple[Function, Function] | None:
    """(A, B) such that function = A·z + B, with z in neither. None if z enters nonlinearly."""
    factor, rest = Accumulator(), Accumulator()
    holding = [atom for atom in function.atoms if any(column in arg.columns for arg in atom.args)]
    for part, own in zip((factor, rest), _split(function.without(holding), column), strict=True):
        part.add(1.0, own)
    for atom in holding:
        inner, other = atom.args[0], atom.args[-1]
        if atom.operator == "mul" and column in other.columns:
            inner, other = other, inner
        combine = {"mul": multiply, "div": divide}.get(atom.operator)
        if combine is None:
            return None
        for part, own in zip((factor, rest), _split(inner, column), strict=True):
            part.add(function.atoms[atom], combine(own, other))
    parts = factor.finish(), rest.finish()
    return None if any(column in part.columns for part in parts) else parts


def _split(function: Function, column: int) -> tuple[Function, Function]:
    linear, quadratic = dict(function.linear), dict(function.quadratic)
    partners = {
        sum(pair) - column: quadratic.pop(pair) for pair in function.quadratic if column in pair
    }
    factor = Function(linear.pop(column, 0.0), partners)
    return factor, Function(function.constant, linear, quadratic, function.atoms)
