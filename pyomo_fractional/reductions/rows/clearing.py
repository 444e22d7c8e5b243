"""Settle the sign of each denominator, and multiply out the ratios that stand in rows."""

import itertools
import math
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

from ...algebra.functions import Function, total
from ...algebra.program import Row
from ..floors import floor_of
from ..form import Form, Guard, SideCondition
from ..problem import Problem, Ratio
from ..questions import Asking
from ..quotients import Quotient, Quotients
from ..scaling.terms import unit_factor
from ..signs import Sign, sign_of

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
        new = {
            id(row): self._undeferred(self._set_aside(row, quotients))
            for row in program.curved_rows
        }
        if any(new[id(row)] != [row] for row in program.curved_rows):
            kept = [plain for row in program.rows for plain in new.get(id(row), [row])]
            self._program = replace(program, rows=kept)

    def _set_aside(self, row: Row, quotients: Quotients) -> list[Row]:
        """Note the ratios of a row that can be cleared, and return what is left of it."""
        if not (row.function.atoms and quotients.holds_ratio(row.function)):
            return [row]
        left = []
        for part in _pieces_of(row, quotients):
            first, *others = quotients.terms(part.function)
            if others or not first.is_ratio or self._is_harmless(part.function, first, quotients):
                left.append(part)
            elif not self._defers(part, first.numerator, first.denominator):
                self._ratio_rows.append(_RatioRow(part, first))
        return left

    def _is_harmless(self, function: Function, ratio: Quotient, quotients: Quotients) -> bool:
        """Against a variable, clearing only trades a quotient for a product.

        It is worth that only where the quotient would have a pole.
        """
        low, high = self._program.intervals.of(ratio.denominator)
        return quotients.has_other_terms(function) and (
            low > 0 or high < 0 or any(self._program.curvatures.of(function))
        )

    def _undeferred(self, rows: list[Row]) -> list[Row]:
        return [row for row in rows if not self._defers(row, row.function)]

    def _defers(self, row: Row, *parts: Function) -> bool:
        defers = self._defer and isinstance(row.source, SideCondition)
        defers = defers and not all(part.is_affine for part in parts)
        self.has_deferred |= defers
        return defers

    def problems(self, objective: list[Quotient], split: bool) -> Asking[list[Problem]]:
        """One for each choice of the open signs; unless `split`, those count as positive."""
        yield from self._clear_rows_of_known_sign()
        own = [guard for quotient in objective for guard in _guards_of(quotient, "the objective")]
        yield from self._settle([*own, *self._guards])
        if not split or len(self._open()) > _MOST_OPEN_SIGNS:
            self._leave_rows_as_written(objective)
        unknown = self._open()
        if not split:
            return [self._problem(objective, dict.fromkeys(unknown, Sign(1, proven=False)))]
        if len(unknown) > _MOST_OPEN_SIGNS:
            raise TooManySigns(len(unknown))
        choices = itertools.product((Sign(1), Sign(-1)), repeat=len(unknown))
        return [self._problem(objective, dict(zip(unknown, c, strict=True))) for c in choices]

    def _clear_rows_of_known_sign(self) -> Asking[None]:
        while waiting := self._ratio_rows:  # each that is cleared may help to settle another's sign
            for row, quotient in waiting:
                yield from self._settle(_guards_of(quotient, row.name))
            ready = [item for item in waiting if self._is_settled(item.quotient)]
            if not ready:
                break
            self._ratio_rows = [item for item in waiting if not self._is_settled(item.quotient)]
            self._program = self._program.extended(rows=self._cleared(ready, self._signs))

    def _leave_rows_as_written(self, objective: list[Quotient]) -> None:
        """Then the only signs that are still open are those of the objective's denominators."""
        self._program = self._program.extended(rows=[item.row for item in self._ratio_rows])
        self._ratio_rows = []
        used = {quotient.denominator.key for quotient in objective}
        self._signs = {k: s for k, s in self._signs.items() if s.direction or k in used}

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

    def _problem(self, objective: list[Quotient], chosen: dict[Hashable, Sign]) -> Problem:
        signs, floors = self._with_floors(chosen)
        rows = self._cleared(self._ratio_rows, signs) + floors
        own = {quotient.denominator.key for quotient in objective}
        guards = tuple(
            self._oriented(key, sign)
            for key, sign in signs.items()
            if sign.floor == 0 and key not in own
        )
        return Problem(
            self._form,
            self._program.extended(rows=rows) if rows else self._program,
            tuple(_ratio(quotient, signs[quotient.denominator.key]) for quotient in objective),
            guards,
            signs_proven=all(sign.proven for sign in signs.values()),
        )

    def _with_floors(self, chosen: dict[Hashable, Sign]) -> tuple[dict[Hashable, Sign], list[Row]]:
        """All signs, with the floors that integers give, and the rows that impose what is new."""
        program, signs, rows = self._program, self._signs | chosen, []
        for key, sign in signs.items():
            if sign.floor == 0 and sign.proven:
                function = self._oriented(key, sign).function
                floor, kept_off = floor_of(function, program)
                if not floor and key in chosen:
                    weight = unit_factor(program.typical_size(function))
                    kept_off = [Row(0.0, function.scaled(weight), math.inf)]
                rows += kept_off
                signs[key] = Sign(sign.direction, floor)
        return signs, rows

    def _oriented(self, key: Hashable, sign: Sign) -> Guard:
        guard = self._denominators[key]
        return guard._replace(function=guard.function.scaled(sign.direction))


def _ratio(quotient: Quotient, sign: Sign) -> Ratio:
    top, bottom, _ = quotient
    direction = sign.direction
    return Ratio(top.scaled(direction), bottom.scaled(direction), sign.floor, direction < 0)


def _pieces_of(row: Row, quotients: Quotients) -> list[Row]:
    """A limit on the least or the greatest of some ratios may be a limit on each."""
    above, below = quotients.pieces(row.function), quotients.pieces(-row.function)
    if len(above) == len(below) == 1:
        return [row]
    if row.lower == -math.inf and row.upper == math.inf:  # it still asks that they be defined
        return [row.with_function(f) for f in max(above, below, key=len)]
    return [
        *(Row(row.lower, f, math.inf, row.source) for f in above if row.lower > -math.inf),
        *(Row(-math.inf, -f, row.upper, row.source) for f in below if row.upper < math.inf),
    ]


def _parts_of(guard: Guard, quotients: Quotients) -> list[Guard]:
    """A ratio is 0 where its numerator is, and that is the simpler function."""
    first, *others = quotients.terms(guard.function)
    if others or not first.is_ratio:
        return [guard]
    return [Guard(f, guard.name) for f in (first.numerator, *first.denominators) if f.columns]


def _guards_of(quotient: Quotient, owner: str) -> list[Guard]:
    return [Guard(part, f"the denominator in {owner}") for part in quotient.denominators]
