"""Settle the sign of each denominator, and multiply out the ratios that stand in rows."""

import itertools
import math
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

from ...algebra.functions import Function, total
from ...algebra.program import Row
from ...tolerances import ROW
from ..form import Form, Guard, SideCondition
from ..problem import Problem, Ratio
from ..questions import Asking
from ..quotients import Quotient, Quotients
from ..scaling.terms import unit_factor
from ..signs import Sign, least_positive_value, sign_of

_MOST_OPEN_SIGNS = 5  # each one doubles the number of problems


class TooManySigns(Exception):
    """Its argument is the number of the objective's denominators that can take either sign."""


class _RatioRow(NamedTuple):
    row: Row
    quotient: Quotient


class Clearing:
    """With `defer`, side conditions that would be nonlinear rows are left out."""

    def __init__(self, form: Form, quotients: Quotients, defer: bool) -> None:
        self._guards = [part for guard in form.guards for part in _parts_of(guard, quotients)]
        self._form, self._defer = form, defer
        self._signs: dict[Hashable, Sign] = {}
        self._denominators: dict[Hashable, Guard] = {}
        self._ratio_rows: list[_RatioRow] = []
        self._program = program = form.program
        self.has_deferred = False
        new = {id(row): self._set_aside(row, quotients) for row in program.curved_rows}
        if any(new[id(row)] != [row] for row in program.curved_rows):
            kept = [plain for row in program.rows for plain in new.get(id(row), [row])]
            self._program = replace(program, rows=kept)

    def _set_aside(self, row: Row, quotients: Quotients) -> list[Row]:
        """Note the ratios of a row that can be cleared, and return what is left of it."""
        if not (row.function.atoms and quotients.holds_ratio(row.function)):
            return [] if self._defers(row, row.function) else [row]
        parts = [row]
        above, below = quotients.pieces(row.function), quotients.pieces(-row.function)
        if len(above) > 1 or len(below) > 1:
            parts = [
                Row(row.lower, f, math.inf, row.source) for f in above if row.lower > -math.inf
            ]
            parts += [
                Row(-math.inf, -f, row.upper, row.source) for f in below if row.upper < math.inf
            ]
        left = []
        for part in parts:
            first, *others = quotients.terms(part.function)
            low, high = self._program.intervals.of(first.denominator)
            # Against a variable, clearing only trades a quotient for a product: it is worth that
            # only where the quotient would have a pole.
            harmless = quotients.has_other_terms(part.function) and (
                low > 0 or high < 0 or any(self._program.curvatures.of(part.function))
            )
            if others or not first.is_ratio or harmless:
                left += [] if self._defers(part, part.function) else [part]
            elif not self._defers(part, first.numerator, first.denominator):
                self._ratio_rows.append(_RatioRow(part, first))
        return left

    def _defers(self, row: Row, *parts: Function) -> bool:
        defers = self._defer and isinstance(row.source, SideCondition)
        defers = defers and not all(part.is_affine for part in parts)
        self.has_deferred |= defers
        return defers

    def problems(self, objective: list[Quotient], split: bool) -> Asking[list[Problem]]:
        """One for each choice of the open signs; unless `split`, those count as positive."""
        waiting = self._ratio_rows
        while waiting:  # each row that is cleared may help to settle another's sign
            for row, quotient in waiting:
                yield from self._settle(_guards_of(quotient, row.name))
            ready = [item for item in waiting if self._is_settled(item.quotient)]
            waiting = [item for item in waiting if not self._is_settled(item.quotient)]
            if not ready:
                break
            self._program = self._program.extended(rows=self._cleared(ready, self._signs))
        self._ratio_rows = waiting
        own = [guard for quotient in objective for guard in _guards_of(quotient, "the objective")]
        yield from self._settle([*own, *self._guards])
        if not split or len(self._open()) > _MOST_OPEN_SIGNS:
            self._program = self._program.extended(rows=[item.row for item in waiting])
            self._ratio_rows = waiting = []
            used = {quotient.denominator.key for quotient in objective}
            self._signs = {k: s for k, s in self._signs.items() if s.direction or k in used}
        unknown = self._open()
        if not split:
            return [self._problem(objective, [], dict.fromkeys(unknown, Sign(1, proven=False)))]
        if len(unknown) > _MOST_OPEN_SIGNS:
            raise TooManySigns(len(unknown))
        choices = itertools.product((Sign(1), Sign(-1)), repeat=len(unknown))
        return [
            self._problem(objective, waiting, dict(zip(unknown, c, strict=True))) for c in choices
        ]

    def _settle(self, guards: list[Guard]) -> Asking[None]:
        for guard in guards:
            key = guard.function.key
            self._denominators.setdefault(key, guard)
            if guard.nonnegative:
                self._signs.setdefault(key, Sign(1))
            elif not self._signs.get(key, Sign(0)).direction:
                self._signs[key] = yield from sign_of(guard.function, self._program)

    def _is_settled(self, quotient: Quotient) -> bool:
        return all(self._signs[part.key].direction for part in quotient.denominators)

    def _open(self) -> list[Hashable]:
        return [key for key, sign in self._signs.items() if not sign.direction]

    def _cleared(self, items: list[_RatioRow], signs: dict[Hashable, Sign]) -> list[Row]:
        rows = []
        for row, (top, bottom, _) in items:
            weight = signs[bottom.key].direction * unit_factor(self._program.typical_size(bottom))
            ends = [(0.0, row.lower, math.inf), (-math.inf, row.upper, 0.0)]
            for lower, limit, upper in [(0.0, row.upper, 0.0)] if row.lower == row.upper else ends:
                if math.isfinite(limit):
                    body = total([(weight, top), (-weight * limit, bottom)])
                    rows.append(Row(lower, body, upper, row.source))
        return rows

    def _problem(
        self, objective: list[Quotient], waiting: list[_RatioRow], chosen: dict[Hashable, Sign]
    ) -> Problem:
        program, signs = self._program, self._signs | chosen
        rows, guards = self._cleared(waiting, signs), []
        own = {quotient.denominator.key for quotient in objective}
        for key, (direction, floor, proven) in signs.items():
            function = self._denominators[key].function.scaled(direction)
            if floor == 0 and proven:
                floor = least_positive_value(function, program)
                if floor or key in chosen:
                    weight = unit_factor(program.typical_size(function))
                    # The step is known only to rounding, and the row must keep the point on it.
                    rows.append(Row(floor * weight * (1 - ROW), function.scaled(weight), math.inf))
                    signs[key] = Sign(direction, floor)
            if floor == 0 and key not in own:
                guards.append(self._denominators[key]._replace(function=function))
        ratios = []
        for top, bottom, _ in objective:
            direction, floor, _ = signs[bottom.key]
            ratios.append(
                Ratio(top.scaled(direction), bottom.scaled(direction), floor, direction < 0)
            )
        return Problem(
            self._form,
            program.extended(rows=rows) if rows else program,
            tuple(ratios),
            tuple(guards),
            signs_proven=all(sign.proven for sign in signs.values()),
        )


def _parts_of(guard: Guard, quotients: Quotients) -> list[Guard]:
    """A ratio is 0 where its numerator is, and that is the simpler function."""
    first, *others = quotients.terms(guard.function)
    if others or not first.is_ratio:
        return [guard]
    return [Guard(f, guard.name) for f in (first.numerator, *first.denominators) if f.columns]


def _guards_of(quotient: Quotient, owner: str) -> list[Guard]:
    return [Guard(part, f"the denominator in {owner}") for part in quotient.denominators]
