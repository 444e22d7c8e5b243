"""Replace the objective's variables by the expressions that rows define them to be."""

import math
from dataclasses import replace
from itertools import chain

from ...algebra.arithmetic import apply
from ...algebra.branches import unconditional_atoms
from ...algebra.functions import Function
from ...algebra.program import Program, Row
from ..domains import Domain, domain_of
from ..form import Form, SideCondition
from ..questions import Asking
from ..rows.elimination import (
    Computed,
    NotEquivalent,
    eliminated,
    rows_holding,
    solved_for,
    without,
)
from ..signs import excludes

_DEEPEST = 8  # definitions within definitions; a longer chain is a simulation, and hides no ratio


def reduce(form: Form) -> Asking[Form]:
    program, obstacle = form.program, form.obstacle
    if not program.curved_rows or sum(isinstance(s, Computed) for s in form.steps) >= _DEEPEST:
        return form
    values: dict[int, Function] = {}
    spent: dict[int, Row] = {}
    used: set[int] = set()
    domains, always = [], _unconditional_columns(form.objective)
    for column, rows in _candidates(form).items():
        own = [row for row in rows if not isinstance(row.source, SideCondition)]
        if not own or column in used or not spent.keys().isdisjoint(map(id, own)):
            continue
        try:
            value = yield from _value(form, column, own, is_limited=len(own) < len(rows))
            domains += [] if column in always else [_domain(value, program, own[0])]
        except NotEquivalent as reason:
            if not all(row.function.is_affine for row in own):
                obstacle = f"{program.name_of(column)} {reason}"
            continue
        values[column] = value
        spent.update((id(row), row) for row in own)
        used.update(value.columns)
    form = form if obstacle == form.obstacle else replace(form, obstacle=obstacle)
    if not values:
        return form
    return eliminated(Domain.of_all(domains).imposed_on(form), values, spent.values())


def _unconditional_columns(objective: Function) -> set[int]:
    """Those that do not stand only in the branches of an Expr_if."""
    atoms = unconditional_atoms([objective])
    inner = (arg for a in atoms for arg in (a.args[:1] if a.operator == "choice" else a.args))
    return {j for part in (objective, *inner) for j in chain(part.linear, *part.quadratic)}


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
    curves = {j for row in program.curved_rows for j in row.function.linear}
    curves.update(j for row in program.curved_rows for pair in row.function.quadratic for j in pair)
    candidates = {}
    for column, rows in uses.items():
        own = [row for row in rows if not isinstance(row.source, SideCondition)]
        if program.integer[column] or not own:
            continue
        if len(own) == 1 and own[0].lower == own[0].upper:
            function = own[0].function  # a linear row may add up variables that stand for ratios
            if not function.is_affine or not curves.isdisjoint(function.linear):
                candidates[column] = rows
        elif _pull(form, column) and not any(row.function.is_affine for row in own):
            candidates[column] = rows
    # A variable that a row gives outright goes before one that it would have to be solved for.
    return dict(sorted(candidates.items(), key=lambda item: _is_entangled(item[0], item[1][0])))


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
        direction = 0
        if math.isfinite(row.lower) != math.isfinite(row.upper):
            direction, limit = yield from solved_for(program, column, row, rows)
            limits.append(limit)
            if direction != wanted and (yield from excludes(without(program, rows), [])):
                direction = wanted  # on an empty set, a factor has any sign
        if not direction or direction != wanted:
            raise NotEquivalent(f"is not simply limited by {row.name}")
    value = apply("min" if wanted > 0 else "max", limits)
    cap = float(program.upper[column] if wanted > 0 else program.lower[column])
    if wanted * cap < program.intervals.of(value.scaled(wanted))[1]:
        value = apply("min" if wanted > 0 else "max", [*limits, Function(cap)])
    return value
