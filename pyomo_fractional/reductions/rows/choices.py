"""An Expr_if on a linear condition becomes a minimum or a maximum, or, if it jumps, a binary."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...algebra.arithmetic import Substitution, apply, multiple
from ...algebra.evaluation import Evaluation
from ...algebra.functions import Atom, Function, Vector, atoms_within
from ...algebra.intervals import Intervals
from ...algebra.program import Column, Program, Row
from ..form import Form, Guard
from ..questions import Asking, Question

BREAK = "the distance from the break of an Expr_if"
_DEFINED_EVERYWHERE = {"abs", "min", "max", "mul", "exp"}


@dataclass(frozen=True, eq=False)
class Switched:
    """New columns: for each condition, a binary that is 1 where some affine function is <= 0."""

    size: int
    values: Sequence[Function]
    conditions: Sequence[tuple[int, Function]]

    def back(self, point: Vector) -> Vector:
        x = point[: self.size].copy()
        for switch, gap in self.conditions:
            # On the break itself, rounding alone must not choose the other branch.
            column, slope = max(gap.linear.items(), key=lambda term: abs(term[1] * x[term[0]]))
            for doubling in range(8):
                if not (point[switch] == 1 and (excess := Evaluation(x).value(gap)) > 0):
                    break
                x[column] -= 2**doubling * excess / slope
        return x

    def forth(self, point: Vector) -> Vector:
        for value in self.values:
            point = np.append(point, Evaluation(point).value(value))
        return point


def reduce(form: Form) -> Asking[Form]:
    program = form.program
    choices = _linear_choices(form)
    substitute, switches = Substitution({}), _Switches(program)
    for atom, gap, closed, other in choices:
        if slope := multiple(other - closed, gap):  # the branches meet at the break
            substitute.replace_atom(atom, apply("max" if slope > 0 else "min", [closed, other]))
        elif value := (yield from switches.add(atom, gap, closed, other)):
            substitute.replace_atom(atom, value)
    form = form.substituted(substitute, curved_only=True) if choices else form
    if not switches.columns:
        return form
    return replace(
        form,
        program=form.program.extended(switches.columns, switches.rows),
        steps=(*form.steps, Switched(program.size, switches.values, switches.conditions)),
        guards=(*form.guards, *switches.guards),
    )


def _linear_choices(form: Form) -> list[tuple[Atom, Function, Function, Function]]:
    """Each with its `_condition`. One with others inside has its turn when those are gone."""
    return [
        (atom, *condition)
        for atom in atoms_within(form.curved_functions)
        if atom.operator == "choice" and (condition := _condition(atom))
    ]


def _condition(atom: Atom) -> tuple[Function, Function, Function] | None:
    """(g, a, b), where the choice is a for g <= 0 and b for g > 0."""
    test, yes, no = atom.args
    if test.sole_atom is None or test.sole_atom[1].operator not in ("le", "lt"):
        return None
    comparison = test.sole_atom[1]
    gap = comparison.args[0] - comparison.args[1]
    inside = (inner.operator for branch in (yes, no) for inner in branch.all_atoms)
    if not gap.is_affine or gap.is_constant or not _DEFINED_EVERYWHERE.issuperset(inside):
        return None
    return (gap, yes, no) if comparison.operator == "le" else (-gap, no, yes)


class _Switches:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._known: dict[object, Function] = {}
        self.columns: list[Column] = []
        self.values: list[Function] = []
        self.rows: list[Row] = []
        self.guards: list[Guard] = []
        self.conditions: list[tuple[int, Function]] = []

    def add(
        self, atom: Atom, gap: Function, closed: Function, other: Function
    ) -> Asking[Function | None]:
        """The column that takes the choice's value; None if no big-M can be found."""
        intervals = yield from self._intervals(atom.as_function().columns)
        (low, high), (below, above) = intervals.of(gap), intervals.of(closed - other)
        if high <= 0 or low > 0:
            return closed if high <= 0 else other
        if not math.isfinite(low + high + below + above):
            return None
        if gap.key not in self._known:
            test = apply("le", [gap, Function()])
            on = self._known[gap.key] = self._column(Column(0.0, 1.0, True), test)
            self.conditions.append((self._program.size + len(self.columns) - 1, gap))
            self.rows.append(Row(-math.inf, gap + on.scaled(high), high))
            self.rows.append(Row(0.0, gap - on.scaled(low), math.inf))
            beyond = gap + on.scaled(high - 2 * low)
            self.guards.append(Guard(beyond, BREAK, True))
        on, ends = self._known[gap.key], np.array([intervals.of(closed), intervals.of(other)])
        value = self._column(Column(ends[:, 0].min(), ends[:, 1].max()), atom.as_function())
        self.rows += [
            Row(-math.inf, value - other - on.scaled(above), 0.0),
            Row(0.0, value - other - on.scaled(below), math.inf),
            Row(-math.inf, value - closed - on.scaled(below), -below),
            Row(-above, value - closed - on.scaled(above), math.inf),
        ]
        return value

    def _intervals(self, columns: frozenset[int]) -> Asking[Intervals]:
        program = self._program
        open_ends = [
            j for j in sorted(columns) if not np.isfinite(program.intervals.of_column(j)).all()
        ]
        if not open_ends:
            return program.intervals
        lower, upper = (end.copy() for end in program.box)
        for j in open_ends:
            lower[j] = max(lower[j], (yield Question(program, Function.of_column(j))).bound)
            upper[j] = min(upper[j], -(yield Question(program, -Function.of_column(j))).bound)
        return Intervals(lower, upper)

    def _column(self, column: Column, value: Function) -> Function:
        self.columns.append(column)
        self.values.append(value)
        return Function.of_column(self._program.size + len(self.columns) - 1)
