"""Turn abs, min, max and special ordered sets into extra columns and ordinary rows."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import reduce

import numpy as np

from ...algebra.arithmetic import Substitution, multiply
from ...algebra.branches import may_be_undefined, unconditional_atoms
from ...algebra.evaluation import Evaluation
from ...algebra.functions import Atom, Function, Vector, total
from ...algebra.live import is_always
from ...algebra.operators import KINKS
from ...algebra.program import Column, OrderedSet, Program, Row
from ...algebra.pulls import DOWN, UP, Wish, pulls, wishes_of_rows
from ...tolerances import LARGEST_BIG_M
from ..quotients import branches

# For each abs, min and max: whether it is in a convex position, where one-sided rows suffice.
Positions = dict[Atom, bool]


def kink_positions(program: Program, wishes: Iterable[Wish]) -> Positions:
    wishes = [*wishes, *wishes_of_rows(program)]
    if not any(atom.operator in KINKS for _, f in wishes for atom in f.all_atoms):
        return {}
    always = set(unconditional_atoms(function for _, function in wishes))
    return {
        atom: _is_in_convex_position(atom, pulled, program)
        for atom, pulled in pulls(program, wishes).items()
        if atom.operator in KINKS and (atom in always or _is_defined_everywhere(atom))
    }


def _is_in_convex_position(kink: Atom, pulled: set[int], program: Program) -> bool:
    return pulled <= {UP if kink.operator == "min" else DOWN} or _is_always_zero(kink, program)


def _is_defined_everywhere(kink: Atom) -> bool:
    """Rows hold everywhere, so they cannot stand for what is defined only in its own branch."""
    return not any(map(may_be_undefined, kink.as_function().all_atoms))


def _is_always_zero(kink: Atom, program: Program) -> bool:
    """As is the shortfall in a period in which every asset gains."""
    return program.intervals.of_atom(kink) == (0, 0)


def _bounds_of(kink: Atom) -> Column:
    """Only 0 serves as a bound: any other would be out of date once a Param changes."""
    if kink.operator != "abs" and not any(map(_is_zero, kink.args)):
        return Column()
    return Column(upper=0.0) if kink.operator == "min" else Column(lower=0.0)


def _is_zero(function: Function) -> bool:
    return function.is_constant and is_always(function.constant, 0)


class Lifting:
    """A program in which each of some kinks is a column."""

    def __init__(self, program: Program, positions: Positions, ordered_sets: bool = True) -> None:
        self._base, self._positions = program, positions
        self._columns: list[Column] = []
        self._values: list[Function] = []
        self._rows: list[Row] = []
        self._substitute = Substitution({})
        self._rewritten: dict[Function, Function] = {}
        for atom, convex_position in positions.items():
            self._substitute.replace_atom(atom, self._lift(atom, convex_position))
        sets = [s for s in program.ordered_sets if not (ordered_sets and self._lift_set(s))]
        self.program = program
        if positions or len(sets) < len(program.ordered_sets):
            rows = [self._rewrite_row(row) for row in program.rows]
            lifted = replace(program, rows=rows, ordered_sets=sets)
            self.program = lifted.extended(self._columns, self._rows)

    def rewrite(self, function: Function) -> Function:
        if self._positions.keys().isdisjoint(function.all_atoms):
            return function
        if function not in self._rewritten:
            self._rewritten[function] = self._substitute(function)
        return self._rewritten[function]

    def extend(self, point: Vector) -> Vector:
        """A point of the base program, with values for the new columns."""
        at = Evaluation(point)
        return np.append(point, [at.value(function) for function in self._values])

    def _rewrite_row(self, row: Row) -> Row:
        return row.with_function(self.rewrite(row.function)) if row.function.atoms else row

    def _add_column(self, column: Column, value: Function) -> Function:
        self._columns.append(column)
        self._values.append(value)
        return Function.of_column(self._base.size + len(self._columns) - 1)

    def _add_switches(self, count: int) -> list[Function]:
        """Binaries of which exactly one is on."""
        switches = [self._add_column(Column(0.0, 1.0, True), Function()) for _ in range(count)]
        self._rows.append(Row(1.0, total((1.0, switch) for switch in switches), 1.0))
        return switches

    def _lift(self, kink: Atom, convex_position: bool) -> Function:
        if _is_always_zero(kink, self._base):
            return Function()
        options, side = branches(kink), -1.0 if kink.operator == "min" else 1.0
        column = self._add_column(_bounds_of(kink), kink.as_function())
        gaps = [(column - self._substitute(option)).scaled(side) for option in options]
        for gap, option in zip(gaps, options, strict=True):
            if not _is_zero(option):  # else the column's bound says so
                self._rows.append(Row(0.0, gap, math.inf))
        if not convex_position:
            self._close_one_gap(kink, gaps)
        return column

    def _close_one_gap(self, kink: Atom, gaps: list[Function]) -> None:
        """The objective would pull the column away from the branches, so one gap must be 0."""
        intervals = self._base.intervals
        low, high = intervals.of(kink.as_function())
        ends = [intervals.of(option) for option in branches(kink)]
        widths = [end[1] - low if kink.operator == "min" else high - end[0] for end in ends]
        if max(widths) <= LARGEST_BIG_M:
            for gap, width, switch in zip(gaps, widths, self._add_switches(len(gaps)), strict=True):
                self._rows.append(Row(-math.inf, gap + switch.scaled(width), width))
        else:
            self._rows.append(Row(-math.inf, reduce(multiply, gaps), 0.0))

    def _lift_set(self, ordered: OrderedSet) -> bool:
        """Choose the run of members that may be non-zero with binaries, if all are bounded."""
        ends = [self._base.intervals.of(member) for member in ordered.members]
        if any(max(-low, high) > LARGEST_BIG_M for low, high in ends):
            return False
        runs = self._add_switches(max(1, len(ends) - ordered.level + 1))
        for place, (member, (low, high)) in enumerate(zip(ordered.members, ends, strict=True)):
            allowed = total(
                (1.0, run) for run in runs[max(0, place - ordered.level + 1) : place + 1]
            )
            self._rows.append(Row(-math.inf, member - allowed.scaled(high), 0.0, ordered.source))
            self._rows.append(Row(0.0, member - allowed.scaled(low), math.inf, ordered.source))
        return True
