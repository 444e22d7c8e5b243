"""Replace the objective's variables by the expressions that rows define them to be."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

from ...algebra.arithmetic import apply
from ...algebra.branches import unconditional_atoms
from ...algebra.functions import Function
from ...algebra.program import Program, Row
from ..domains import Domain, domain_of
from ..form import Form
from ..questions import Asking
from ..rows.elimination import (
    Computed,
    NotEquivalent,
    eliminated,
    own_rows,
    rows_holding,
    solved_for,
    without,
)
from ..signs import excludes

_DEEPEST = 8  # definitions within definitions; a longer chain is a simulation, and hides no ratio


def reduce(form: Form) -> Asking[Form]:
    if not form.program.curved_rows or sum(isinstance(s, Computed) for s in form.steps) >= _DEEPEST:
        return form
    found = _Replacements(form)
    for column, rows in _candidates(form).items():
        yield from found.consider(column, rows)
    if found.obstacle != form.obstacle:
        form = replace(form, obstacle=found.obstacle)
    if not found.values:
        return form
    form = Domain.of_all(found.domains).imposed_on(form)
    return eliminated(form, found.values, found.spent.values())


class _Replacements:
    """Variables that can go at once: no two share a row, and none is in an earlier one's value."""

    def __init__(self, form: Form) -> None:
        self._form, self._always = form, _unconditional_columns(form.objective)
        self._used: set[int] = set()
        self.values: dict[int, Function] = {}
        self.spent: dict[int, Row] = {}
        self.domains: list[Domain] = []
        self.obstacle = form.obstacle

    def consider(self, column: int, rows: list[Row]) -> Asking[None]:
        program, own = self._form.program, own_rows(rows)
        if not own or column in self._used or not self.spent.keys().isdisjoint(map(id, own)):
            return
        try:
            value = yield from _value(self._form, column, own, is_limited=len(own) < len(rows))
            if column not in self._always:
                self.domains.append(_domain(value, program, own[0]))
        except NotEquivalent as reason:
            if _looks_like_a_definition(self._form.objective, own):
                self.obstacle = f"{program.name_of(column)} {reason}"
            return
        self.values[column] = value
        self.spent.update((id(row), row) for row in own)
        self._used.update(value.columns)


def _looks_like_a_definition(objective: Function, rows: list[Row]) -> bool:
    """Only then would the user expect a ratio to be seen through it."""
    curved = [row for row in rows if not row.function.is_affine]
    return any(row.lower == row.upper or len(objective.columns) == 1 for row in curved)


def _unconditional_columns(objective: Function) -> set[int]:
    """Those that do not stand only in the branches of an Expr_if."""
    atoms = unconditional_atoms([objective])
    inner = (arg for a in atoms for arg in (a.args[:1] if a.operator == "choice" else a.args))
    return _polynomial_columns((objective, *inner))


def _polynomial_columns(functions: Iterable[Function]) -> set[int]:
    return {j for function in functions for j in chain(function.linear, *function.quadratic)}


def _domain(value: Function, program: Program, row: Row) -> Domain:
    """The row must hold even where the objective takes another branch."""
    if (domain := domain_of(value, program, row)) is None:
        raise NotEquivalent("may be undefined")
    return domain


def _candidates(form: Form) -> dict[int, list[Row]]:
    """The objective's only variable, or else those of its variables that stand for curves."""
    program, objective = form.program, form.objective
    uses = rows_holding(program, objective.columns)
    if objective.is_affine and len(objective.linear) == 1:
        return uses
    curves = _polynomial_columns(row.function for row in program.curved_rows)
    candidates = [j for j in uses if _stands_for_a_curve(form, j, own_rows(uses[j]), curves)]
    # A variable that a row gives outright goes before one that it would have to be solved for.
    return {j: uses[j] for j in sorted(candidates, key=lambda j: _is_entangled(j, uses[j][0]))}


def _stands_for_a_curve(form: Form, column: int, rows: list[Row], curves: set[int]) -> bool:
    """`curves` are the columns that stand outside the atoms of curved rows."""
    if form.program.integer[column] or not rows:
        return False
    if len(rows) == 1 and rows[0].lower == rows[0].upper:
        function = rows[0].function  # a linear row may add up variables that stand for ratios
        return not function.is_affine or not curves.isdisjoint(function.linear)
    return bool(_pull(form, column)) and not any(row.function.is_affine for row in rows)


def _is_entangled(column: int, row: Row) -> tuple[bool, bool]:
    function = row.function
    in_product = any(column in pair for pair in function.quadratic)
    return in_product or column not in function.linear, column in function.linear


def _pull(form: Form, column: int) -> int:
    """1 if the objective wants a variable large, -1 if small, and 0 if that is not plain."""
    objective = form.objective
    curved = Function(0.0, {}, objective.quadratic, objective.atoms)
    if column in curved.columns or any(column in guard.function.columns for guard in form.guards):
        return 0
    return 1 if objective.linear[column] > 0 else -1


def _value(form: Form, column: int, rows: list[Row], is_limited: bool) -> Asking[Function]:
    """What the variable is at any optimum."""
    program = form.program
    if program.integer[column]:
        raise NotEquivalent("is an integer")
    if any(row.lower == row.upper for row in rows):
        if len(rows) > 1:
            raise NotEquivalent(f"is used both in {rows[0].name} and in {rows[1].name}")
        return (yield from solved_for(program, column, rows[0], rows))[1]
    if is_limited:
        raise NotEquivalent("is limited through another variable's bounds")
    wanted, limits = _pull(form, column), []
    for row in rows:
        limits.append((yield from _limit(program, column, row, rows, wanted)))
    return _tightest(program, column, limits, wanted)


def _limit(
    program: Program, column: int, row: Row, own: list[Row], wanted: int
) -> Asking[Function]:
    """Where a one-sided row stops a variable that the objective pulls."""
    if math.isfinite(row.lower) != math.isfinite(row.upper):
        direction, limit = yield from solved_for(program, column, row, own)
        # On an empty set, a factor has any sign.
        if wanted and (direction == wanted or (yield from excludes(without(program, own), []))):
            return limit
    raise NotEquivalent(f"is not simply limited by {row.name}")


def _tightest(program: Program, column: int, limits: list[Function], wanted: int) -> Function:
    """Of some limits on a variable, and of its own bound if that can bind."""
    operator, ends = ("min", program.upper) if wanted > 0 else ("max", program.lower)
    value, cap = apply(operator, limits), float(ends[column])
    if wanted * cap < program.intervals.of(value.scaled(wanted))[1]:
        return apply(operator, [*limits, Function(cap)])
    return value
