"""Solve rows for a variable, take it out of the model, and compute it afterwards."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from ...algebra.arithmetic import Substitution, apply, divide
from ...algebra.definitions import factored_out
from ...algebra.evaluation import Evaluation
from ...algebra.functions import Function, Vector
from ...algebra.intervals import EVERYTHING, Interval, Intervals
from ...algebra.program import Program, Row
from ...algebra.quadratics import is_sum_of_squares
from ...tolerances import CLEAN
from ..form import Form, SideCondition
from ..questions import Asking, Question
from ..signs import excludes, sign_of


class NotEquivalent(Exception):
    """Its text continues a sentence that begins with the variable's name."""


@dataclass(frozen=True, eq=False)
class Computed:
    """Columns that are functions of the others. The reduced model has them at 0."""

    values: Mapping[int, Function]

    def back(self, point: Vector) -> Vector:
        at, point = Evaluation(point), point.copy()
        point[list(self.values)] = [at.value(value) for value in self.values.values()]
        return point

    def forth(self, point: Vector) -> Vector:
        point = point.copy()
        point[list(self.values)] = 0.0
        return point


def eliminated(form: Form, values: Mapping[int, Function], spent: Iterable[Row]) -> Form:
    """The variables' bounds become rows on their values."""
    program = form.program
    rest = without(program, list(spent))
    intervals = replace(rest, implied=None).intervals
    lower, upper, rows = program.lower.copy(), program.upper.copy(), []
    for column, value in values.items():
        ends = float(program.lower[column]), float(program.upper[column])
        needed = _needed(ends, value, intervals)
        if needed != EVERYTHING and _needed(ends, value, program.intervals) == EVERYTHING:
            for j in value.columns:  # these bounds say the same, and more simply
                lower[j], upper[j] = program.intervals.of_column(j)
        elif needed != EVERYTHING:
            source = SideCondition(program.name_of(column).strip("'"))
            rows.append(Row(needed[0], value, needed[1], source))
    lower[list(values)] = upper[list(values)] = 0.0
    smaller = replace(rest, lower=lower, upper=upper, rows=[*rest.rows, *rows])
    form = replace(form, program=smaller, steps=(*form.steps, Computed(values)))
    return form.substituted(Substitution(values))


def _needed(ends: Interval, value: Function, intervals: Intervals) -> Interval:
    """Bounds without the sides that a value keeps anyway."""
    if ends == EVERYTHING:
        return ends
    (low, high), (least, most) = ends, intervals.of(value)
    return (
        low if least < low - CLEAN * abs(low) else -math.inf,
        high if most > high + CLEAN * abs(high) else math.inf,
    )


def solved_for(
    program: Program, column: int, row: Row, own: Sequence[Row]
) -> Asking[tuple[int, Function]]:
    """(d, f), such that the row says d·(z - f) <= 0, or z == f. If d is 0, its sign is open.

    `own` are all the rows that hold the variable z.
    """
    above = math.isfinite(row.upper)
    body = row.function.shifted(-row.upper) if above else (-row.function).shifted(row.lower)
    if row.lower == row.upper and (root := _as_a_root(program, column, body)):
        return 1, root
    if (parts := factored_out(body, column)) is None:
        raise NotEquivalent(f"enters {row.name} nonlinearly")
    factor, rest = parts  # factor·z + rest is 0, or at most 0
    if factor.is_constant and factor.constant == 0:
        raise NotEquivalent(f"is not simply limited by {row.name}")
    low, high = program.intervals.of(factor)
    direction = 1 if low > 0 else -1
    if low <= 0 <= high:
        direction = yield from _direction(factor, rest, row, without(program, own))
    return direction, divide(rest.scaled(-(direction or 1)), factor.scaled(direction or 1))


def _as_a_root(program: Program, column: int, body: Function) -> Function | None:
    """z from z² == f, as a risk or a distance is often defined, if z is not negative."""
    quadratic = dict(body.quadratic)
    weight = quadratic.pop((column, column), 0.0)
    rest = Function(body.constant, body.linear, quadratic, body.atoms)
    if not weight or column in rest.columns or program.lower[column] < 0:
        return None
    square = rest.scaled(-1 / weight)
    return apply("sqrt", [square]) if square.is_affine or is_sum_of_squares(square) else None


def without(program: Program, rows: Sequence[Row]) -> Program:
    gone = set(map(id, rows))
    return replace(program, rows=[row for row in program.rows if id(row) not in gone])


def _direction(factor: Function, rest: Function, row: Row, others: Program) -> Asking[int]:
    """The sign of the variable's factor, provided that the row never holds with that at 0."""
    sign = yield from sign_of(factor, others)
    vacuous = [Row(0.0, factor, 0.0), Row(0.0 if row.lower == row.upper else -math.inf, rest, 0.0)]
    if sign.floor > 0 or (yield from excludes(others, vacuous)):
        return sign.direction if sign.proven else 0
    if sign.direction and (yield Question(others, factor.scaled(sign.direction), True)).bound > 0:
        return sign.direction
    raise NotEquivalent(f"is free wherever its factor in {row.name} is 0, which may be feasible")


def own_rows(rows: Sequence[Row]) -> list[Row]:
    """Without the side conditions that other variables have left behind."""
    return [row for row in rows if not isinstance(row.source, SideCondition)]


def rows_holding(program: Program, columns: frozenset[int] | set[int]) -> dict[int, list[Row]]:
    """The rows of each of some variables, unless it is in a special ordered set."""
    for ordered in program.ordered_sets:
        columns = set(columns).difference(*(member.columns for member in ordered.members))
    uses: dict[int, list[Row]] = {}
    for row in program.rows:
        function = row.function
        for column in columns.intersection(
            function.linear if function.is_affine else function.columns
        ):
            uses.setdefault(column, []).append(row)
    return dict(sorted(uses.items()))
