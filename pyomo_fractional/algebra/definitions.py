"""The variables that equations define, in an order in which they can be worked out."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from .arithmetic import divide, multiply
from .functions import Atom, Function, Mask, Vector, total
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
    holding = _places_of_columns(equations)
    open_ends = np.isinf(program.bounds).sum(axis=0)
    found: dict[int, Definition] = {}
    waiting = list(range(len(equations)))
    # A column that only one equation is left to hold can be worked out after all the others.
    for place in waiting:
        if place in found:
            continue
        columns = equations[place].function.columns
        own = [j for j in columns if len(holding[j]) == 1]
        if definition := _solved(equations[place], own, program.integer, open_ends):
            found[place] = definition
            for column in columns:
                holding[column].discard(place)
                waiting += holding[column] if len(holding[column]) == 1 else ()
    return list(found.values())[::-1]


def _places_of_columns(rows: list[Row]) -> dict[int, set[int]]:
    holding: dict[int, set[int]] = defaultdict(set)
    for place, row in enumerate(rows):
        for column in row.function.columns:
            holding[column].add(place)
    return holding


def _solved(row: Row, columns: list[int], integer: Mask, open_ends: Vector) -> Definition | None:
    """For one of some columns: by preference one with few bounds, and then one that is linear."""
    function = row.function
    for j in sorted(columns, key=lambda j: (-open_ends[j], j not in function.linear, j)):
        if not integer[j] and (parts := factored_out(function.shifted(-row.upper), j)):
            return Definition(j, *parts, row)
    return None


def factored_out(function: Function, column: int) -> tuple[Function, Function] | None:
    """(A, B) such that function = A·z + B, with z in neither. None if z enters nonlinearly."""
    holding = [atom for atom in function.atoms if any(column in arg.columns for arg in atom.args)]
    factor, rest = _split(function.without(holding), column)
    factors, rests = [(1.0, factor)], [(1.0, rest)]
    for atom in holding:
        if atom.operator not in ("mul", "div"):
            return None
        factor, rest = _split_atom(atom, column)
        factors.append((function.atoms[atom], factor))
        rests.append((function.atoms[atom], rest))
    factor, rest = total(factors), total(rests)
    return None if column in factor.columns or column in rest.columns else (factor, rest)


def _split_atom(atom: Atom, column: int) -> tuple[Function, Function]:
    """A product or a quotient."""
    inner, other = atom.args
    if atom.operator == "mul" and column in other.columns:
        inner, other = other, inner
    combine = multiply if atom.operator == "mul" else divide
    factor, rest = _split(inner, column)
    return combine(factor, other), combine(rest, other)


def _split(function: Function, column: int) -> tuple[Function, Function]:
    linear, quadratic = dict(function.linear), dict(function.quadratic)
    partners = {
        sum(pair) - column: quadratic.pop(pair) for pair in function.quadratic if column in pair
    }
    factor = Function(linear.pop(column, 0.0), partners)
    return factor, Function(function.constant, linear, quadratic, function.atoms)
