"""Replace the objective's variables by the expressions that rows define them to be."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace

from ..algebra.arithmetic import Substitution, apply, divide, multiply
from ..algebra.functions import Accumulator, Function
from ..algebra.program import Program, Row
from ..modelling.model_reader import Reading
from .signs import Prover, excludes, sign_of


@dataclass
class Elimination:
    """A model with some variables written in terms of the others."""

    program: Program
    objective: Function
    values: list[tuple[int, Function]] = field(default_factory=list)  # to be computed last first
    bounds: list[Row] = field(default_factory=list)  # the bounds that those variables had
    obstacle: str = ""  # why a variable that looks like a ratio was kept


class _NotEquivalent(Exception):
    pass


def eliminate(reading: Reading, prover: Prover, bounded: bool) -> Elimination:
    """Unless `bounded`, the eliminated variables' bounds are ignored, which is a relaxation."""
    state = Elimination(reading.program, reading.objective)
    while state.program.curved_rows:
        values: dict[int, Function] = {}
        spent: set[int] = set()
        for column, rows in _candidates(state).items():
            if spent.isdisjoint(map(id, rows)):
                try:
                    values[column] = _value(state, column, rows, prover, bounded)
                    spent.update(map(id, rows))
                except _NotEquivalent as reason:
                    if not all(row.function.is_affine for row in rows):
                        state.obstacle = f"'{reading.origin.variables[column].name}' {reason}"
        if not values:
            break
        _substitute(state, values, spent)
    return state


def _candidates(state: Elimination) -> dict[int, list[Row]]:
    """The objective's only variable, or else those of its variables that have one curved row."""
    program, columns = state.program, state.objective.columns
    for ordered in program.ordered_sets:
        columns = columns.difference(*(member.columns for member in ordered.members))
    uses = defaultdict(list)
    for row in program.rows:
        function = row.function
        for column in columns.intersection(
            function.linear if function.is_affine else function.columns
        ):
            uses[column].append(row)
    if state.objective.is_affine and len(state.objective.linear) == 1:
        return uses
    return {
        column: rows
        for column, rows in sorted(uses.items())
        if len(rows) == 1
        and rows[0].lower == rows[0].upper
        and not (rows[0].function.is_affine or program.integer[column])
    }


def _value(
    state: Elimination, column: int, rows: list[Row], prover: Prover, bounded: bool
) -> Function:
    """What the variable is at any optimum."""
    program = state.program
    if program.integer[column]:
        raise _NotEquivalent("is an integer")
    equality = any(row.lower == row.upper for row in rows)
    if equality and len(rows) > 1:
        raise _NotEquivalent(f"is used both in {rows[0].name} and in {rows[1].name}")
    if bounded and not equality and any(column in row.function.columns for row in state.bounds):
        raise _NotEquivalent("is limited through another variable's bounds")
    wanted = 0 if equality else 1 if state.objective.linear[column] > 0 else -1
    others = None
    limits = []
    for row in rows:
        if not equality and math.isfinite(row.lower) == math.isfinite(row.upper):
            raise _NotEquivalent(f"is not simply limited by {row.name}")
        above = math.isfinite(row.upper)
        body = row.function.shifted(-row.upper) if above else (-row.function).shifted(row.lower)
        factor, rest = _factor_out(body, column, row)  # factor·z + rest is 0, or at most 0
        direction = 1 if factor.constant > 0 else -1
        if not factor.is_constant:
            if others is None:
                own = set(map(id, rows))
                others = replace(program, rows=[r for r in program.rows if id(r) not in own])
            direction = _direction(factor, rest, row, others, prover)
            if not equality and direction != wanted and excludes(others, [], prover):
                direction = wanted  # on an empty set, a factor has any sign
        if factor.is_constant and factor.constant == 0 or not (equality or direction == wanted):
            raise _NotEquivalent(f"is not simply limited by {row.name}")
        limits.append(divide(rest.scaled(-(direction or 1)), factor.scaled(direction or 1)))
    if equality:
        return limits[0]
    cap = float(program.upper[column] if wanted > 0 else program.lower[column])
    if bounded and math.isfinite(cap):
        limits.append(Function(cap))
    return apply("min" if wanted > 0 else "max", limits)


def _direction(factor: Function, rest: Function, row: Row, others: Program, prover: Prover) -> int:
    """The sign of the variable's factor, provided that the row never holds with that at 0."""
    sign = sign_of(factor, others, prover)
    vacuous = [Row(0.0, factor, 0.0), Row(0.0 if row.lower == row.upper else -math.inf, rest, 0.0)]
    if sign.floor > 0 or excludes(others, vacuous, prover):
        return sign.direction if sign.proven else 0
    if sign.direction and prover.least(others, factor.scaled(sign.direction)).bound > (
        1e-6 * others.typical_size(factor)
    ):
        return sign.direction
    raise _NotEquivalent(f"is free wherever its factor in {row.name} is 0, which may be feasible")


def _factor_out(function: Function, column: int, row: Row) -> tuple[Function, Function]:
    """(A, B) such that function = A·z + B, with z in neither."""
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
            raise _NotEquivalent(f"enters {row.name} nonlinearly")
        for part, own in zip((factor, rest), _split(inner, column), strict=True):
            part.add(function.atoms[atom], combine(own, other))
    parts = factor.finish(), rest.finish()
    if any(column in part.columns for part in parts):
        raise _NotEquivalent(f"enters {row.name} nonlinearly")
    return parts


def _split(function: Function, column: int) -> tuple[Function, Function]:
    linear, quadratic = dict(function.linear), dict(function.quadratic)
    partners = {
        sum(pair) - column: quadratic.pop(pair) for pair in function.quadratic if column in pair
    }
    factor = Function(linear.pop(column, 0.0), partners)
    return factor, Function(function.constant, linear, quadratic, function.atoms)


def _substitute(state: Elimination, values: dict[int, Function], spent: set[int]) -> None:
    program, substitute = state.program, Substitution(values)
    lower, upper = program.lower.copy(), program.upper.copy()
    state.bounds = [row._replace(function=substitute(row.function)) for row in state.bounds]
    for column, value in values.items():
        if math.isfinite(lower[column]) or math.isfinite(upper[column]):
            state.bounds.append(Row(float(lower[column]), value, float(upper[column])))
        lower[column] = upper[column] = 0.0
    state.values += values.items()
    state.objective = substitute(state.objective)
    rows = [row for row in program.rows if id(row) not in spent]
    state.program = replace(program, lower=lower, upper=upper, rows=rows)
