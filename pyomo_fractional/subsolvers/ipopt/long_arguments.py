"""Keep the Hessian sparse. That of f(s), for a sum s of n columns, has n² entries; with a column
of its own for s, it has one.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from ...algebra.arithmetic import Substitution, apply
from ...algebra.evaluation import Evaluation
from ...algebra.functions import Atom, Function, Vector, atoms_within
from ...algebra.operators import COMPARISONS, KINKS
from ...algebra.program import Column, Program, Row
from ..protocol import Subproblem

_SHORT = 50  # columns; so small a dense block costs nothing
_WITHOUT_CURVATURE = {*KINKS, *COMPARISONS, "choice", "ceil", "floor"}


def with_short_arguments(subproblem: Subproblem) -> Subproblem:
    """The same subproblem for a local solver; the very same object if no argument is long.

    The new columns come last. The new rows may hide convexity, and they move the multipliers.
    """
    program = subproblem.program
    if subproblem.degree <= 2 or program.size <= _SHORT:
        return subproblem
    functions = [*subproblem.functions, *(row.function for row in program.rows)]
    columns = _Arguments(program, longest=max(_SHORT, math.sqrt(_nonzeros(functions))))
    shorten = Substitution({}, columns.shortened)
    objective, *further = (
        tuple((weight, shorten(function)) for weight, function in terms)
        for terms in (subproblem.objective, *subproblem.rows)
    )
    rows = [row.with_function(shorten(row.function)) for row in program.rows]
    if not columns.rows:
        return subproblem
    bounds = [Column(*program.intervals.of(argument)) for argument in columns.originals]
    extended = replace(program, rows=rows).extended(bounds, columns.rows)
    start = _start(subproblem, extended, columns.originals)
    return replace(
        subproblem, program=extended, objective=objective, rows=tuple(further), start=start
    )


class _Arguments:
    """The arguments that have been given columns."""

    def __init__(self, program: Program, longest: float) -> None:
        self.originals: list[Function] = []  # in the program's own columns
        self.rows: list[Row] = []
        self._first, self._longest = program.size, longest
        self._columns: dict[Hashable, Function] = {}

    def shortened(self, atom: Atom, args: list[Function]) -> Function | None:
        """The atom with columns for its long arguments. Those inside `args` are already short."""
        if atom.operator in _WITHOUT_CURVATURE:
            return None
        short = [self._short(*pair) for pair in zip(args, atom.args, strict=True)]
        return None if short == args else apply(atom.operator, short, atom.detail)

    def _short(self, argument: Function, original: Function) -> Function:
        if len(argument.columns) <= self._longest:
            return argument
        if original.key not in self._columns:
            column = self._columns[original.key] = Function.of_column(self._first + len(self.rows))
            self.originals.append(original)
            self.rows.append(Row(0.0, argument - column, 0.0))
        return self._columns[original.key]


def _nonzeros(functions: list[Function]) -> int:
    """The entries that the derivatives have in any case."""
    arguments = (arg for atom in atoms_within(functions) for arg in atom.args)
    return sum(len(f.linear) + 2 * len(f.quadratic) for f in (*functions, *arguments))


def _start(subproblem: Subproblem, extended: Program, arguments: Sequence[Function]) -> Vector:
    start = subproblem.program.generic_point if subproblem.start is None else subproblem.start
    values = np.array(list(map(Evaluation(start).value, arguments)))
    anywhere = extended.generic_point[len(start) :]
    return np.append(start, np.where(np.isfinite(values), values, anywhere))
