"""The variables that equations define, in an order in which they can be worked out."""

import math
from typing import NamedTuple

from .arithmetic import divide, multiply
from .functions import Atom, Function, total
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
    found: dict[int, Definition] = {}
    # A column that only one equation is left to hold can be worked out after all the others.
    for may_vanish in (False, True):
        waiting = list(range(len(equations)))
        for place in waiting:
            columns = frozenset() if place in found else equations[place].function.columns
            own = [j for j in columns if len(holding[j]) == 1]
            if definition := _best_of(program, equations[place], own, may_vanish):
                found[place] = definition
                waiting += _released(holding, place, columns)
    return list(found.values())[::-1]


def _places_of_columns(rows: list[Row]) -> dict[int, set[int]]:
    holding: dict[int, set[int]] = {}
    for place, row in enumerate(rows):
        for column in row.function.columns:
            holding.setdefault(column, set()).add(place)
    return holding


def _released(holding: dict[int, set[int]], place: int, columns: frozenset[int]) -> list[int]:
    """Take an equation out, and give those that are then the last to hold a column."""
    for column in columns:
        holding[column].discard(place)
    return [last for j in sorted(columns) if len(holding[j]) == 1 for last in holding[j]]


def _best_of(program: Program, row: Row, columns: list[int], may_vanish: bool) -> Definition | None:
    """Columns without bounds go first. Unless `may_vanish`, the factor must keep away from 0."""

    def rank(column: int) -> tuple[int, bool, int]:
        bounds = sum(math.isfinite(end[column]) for end in program.bounds)
        return bounds, column not in row.function.linear, column

    for column in sorted((j for j in columns if not program.integer[j]), key=rank):
        if parts := factored_out(row.function.shifted(-row.upper), column):
            low, high = program.intervals.of(parts[0])
            if may_vanish or not low <= 0 <= high:
                return Definition(column, *parts, row)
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
