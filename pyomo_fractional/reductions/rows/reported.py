"""Set aside a figure that a row merely reports, such as a load factor, and compute it later."""

import math
from dataclasses import replace

from ...algebra.functions import Function
from ...algebra.program import Program, Row
from ..form import Form, Guard, SideCondition
from ..questions import Asking
from .elimination import NotEquivalent, eliminated, rows_holding, solved_for

_TOTAL = {"mul", "div", "abs", "min", "max", "exp", "sin", "cos", "atan", "tanh", "sinh", "cosh"}
_TOTAL |= {"asinh", "ceil", "floor", "choice", "lt", "le", "eq"}


def reduce(form: Form) -> Asking[Form]:
    program = form.program
    curved = {
        j for row in program.curved_rows if row.lower == row.upper for j in row.function.columns
    }
    if not curved:
        return form
    # A linear row may only restate such a figure, as a percentage does.
    near = {
        j
        for row in program.linear_rows
        if row.lower == row.upper and not curved.isdisjoint(row.function.linear)
        for j in row.function.linear
    }
    needed = form.objective.columns.union(*(guard.function.columns for guard in form.guards))
    uses = rows_holding(program, (curved | near) - needed)
    values: dict[int, Function] = {}
    spent: dict[int, Row] = {}
    conditions: list[Row] = []
    guards = list(form.guards)
    for column, rows in uses.items():
        row, *others = own = [r for r in rows if not isinstance(r.source, SideCondition)] or rows
        if others or row.lower != row.upper or id(row) in spent or program.integer[column]:
            continue
        if isinstance(row.source, SideCondition) or (
            row.function.is_affine and not _restates(row, column, uses)
        ):
            continue
        try:
            _, value = yield from solved_for(program, column, row, own)
            conditions += _domain(value, program, row)
        except NotEquivalent:
            continue
        values[column], spent[id(row)] = value, row
        guards += [Guard(f, f"the denominator in {row.name}") for f in _vanishing(value, program)]
    if not values:
        return form
    form = replace(form, program=program.extended(rows=conditions), guards=tuple(guards))
    return eliminated(form, values, spent.values())


def _restates(row: Row, column: int, uses: dict[int, list[Row]]) -> bool:
    """Whether a linear row is all that keeps another figure from being set aside."""
    others = (uses.get(j, []) for j in row.function.linear if j != column)
    return any(len(rows) == 2 and any(not r.function.is_affine for r in rows) for rows in others)


def _vanishing(value: Function, program: Program) -> list[Function]:
    """The denominators that may reach 0, and the arguments of logarithms that may."""
    parts = (a.args[-1] for a in value.all_atoms if a.operator in ("div", "log", "log10"))
    return [f for f in parts if (ends := program.intervals.of(f))[0] <= 0 <= ends[1]]


def _domain(value: Function, program: Program, row: Row) -> list[Row]:
    """Rows that keep a figure defined."""
    rows = []
    for atom in value.all_atoms:
        is_power = atom.operator == "pow" and atom.args[1].is_constant
        if atom.operator in _TOTAL or (is_power and atom.args[1].constant % 1 == 0):
            continue
        if not (is_power or atom.operator in ("log", "log10", "sqrt")):
            raise NotEquivalent("may be undefined")
        if program.intervals.of(atom.args[0])[0] < 0:
            rows.append(Row(0.0, atom.args[0], math.inf, SideCondition(row.name.strip("'"))))
    return rows
