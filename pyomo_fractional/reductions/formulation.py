"""From a model as written to the Problems that the methods solve, and back."""

import itertools
import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function, Vector, total
from ..algebra.program import Program, Row
from ..errors import UnsupportedModelError
from ..modelling.model_reader import Reading
from ..modelling.writing import text
from .definitions import Elimination, eliminate
from .problem import Guard, Problem, Ratio
from .quotients import Quotient, Quotients
from .signs import Prover, Sign, least_positive_value, sign_of
from .units import magnified, rescaled, unit_factor

_MOST_OPEN_SIGNS = 5  # each one doubles the number of problems


@dataclass(frozen=True, eq=False)
class Formulation:
    """The best of `problems` solves the model. They differ in a sign or in the ratio chosen."""

    reading: Reading
    problems: Sequence[Problem]
    elimination: Elimination
    obstacle: str  # why a variable that stands for a ratio could not be replaced by it

    def complete(self, point: Vector) -> Vector:
        """A problem's point, with values for the eliminated variables."""
        point = self.problems[0].program.values_at(point).copy()
        at = Evaluation(point)
        known: set[int] = set()
        for column, value in reversed(self.elimination.values):
            if not known.isdisjoint(value.columns):
                at, known = Evaluation(point), set()
            point[column] = at.value(value)
            known.add(column)
        return point


class _RatioRow(NamedTuple):
    row: Row
    quotient: Quotient


def formulate(
    reading: Reading,
    prover: Prover,
    *,
    bounded: bool = True,
    sums: bool = False,
    for_solver: bool = True,
) -> Formulation:
    """Find the ratios, settle their signs, and clear those in constraints.

    `bounded`: honour the bounds of variables that stand for ratios. `sums`: accept a sum of
    ratios. `for_solver`: variables may be rescaled, and each sign of a denominator gets a problem;
    otherwise there is one problem, in which a denominator of unknown sign counts as positive.
    """
    elimination, obstacle = eliminate(reading, prover, bounded), ""
    quotients = Quotients(elimination.program.curvatures)
    pieces = _pieces(elimination.objective, quotients)
    if not any(terms[0].is_ratio for terms in pieces) or _is_sum(pieces, sums):
        obstacle = elimination.obstacle
        if elimination.values and _is_sum(pieces, sums):
            obstacle = "its rows define a sum of ratios"
        elimination = Elimination(reading.program, reading.objective)
        pieces = _pieces(reading.objective, quotients)
    if _is_sum(pieces, sums):
        raise _sum_of_ratios(reading, next(terms for terms in pieces if len(terms) > 1))
    program = elimination.program
    if bounded and elimination.bounds:
        program = program.extended(rows=_needed(elimination.bounds, program))
    objective = elimination.objective
    if for_solver and (better := rescaled(program, objective)):
        program, objective = better
        quotients = Quotients(program.curvatures)
        pieces = _pieces(objective, quotients)
    name = f"'{getattr(reading.component, 'name', '')}'"
    alternatives = _alternatives(objective, quotients) if for_solver else []
    problems = [
        problem
        for ratios in alternatives or [[term for terms in pieces for term in terms]]
        for problem in _Builder(program, quotients, prover, name).problems(ratios, for_solver)
    ]
    if for_solver:
        problems = [replace(problem, program=magnified(problem.program)) for problem in problems]
    if len(pieces[0]) > 1:
        problems = [replace(problem, summed=True) for problem in problems]
    return Formulation(reading, problems, elimination, obstacle)


def _pieces(objective: Function, quotients: Quotients) -> list[list[Quotient]]:
    """The objective as the least of some sums of quotients."""
    return [quotients.terms(piece) for piece in quotients.pieces(objective)]


def _alternatives(objective: Function, quotients: Quotients) -> list[list[Quotient]]:
    """If the objective is the greatest of some ratios: each, with the others' denominators."""
    opposites = quotients.pieces(-objective)
    branches = [quotients.terms(-piece) for piece in opposites] if len(opposites) > 1 else []
    if any(len(terms) > 1 for terms in branches):
        return []
    every = tuple(f for [term] in branches for f in _denominators(term) if not f.is_constant)
    return [[term._replace(cancelled=every)] for [term] in branches]


def _is_sum(pieces: list[list[Quotient]], allowed: bool) -> bool:
    return any(len(terms) > 1 for terms in pieces) and not (allowed and len(pieces) == 1)


def _sum_of_ratios(reading: Reading, terms: list[Quotient]) -> UnsupportedModelError:
    variables = reading.origin.variables
    named = [
        f"({text(top.scaled(reading.sense), variables)})/({text(bottom, variables)})"
        for top, bottom, _ in terms[:3]
    ]
    more = f" and {len(terms) - 3} more" if len(terms) > 3 else ""
    return UnsupportedModelError(
        f"The objective '{reading.component.name}' is a sum of ratios with different denominators: "
        f"{', '.join(named)}{more}. Dinkelbach's theorem does not hold for such a sum. "
        'Use method="direct", which gives the sum to a nonlinear subsolver.'
    )


def _needed(bounds: list[Row], program: Program) -> list[Row]:
    """Bounds without the sides that the rest of the model implies."""
    rows = []
    for row in bounds:
        low, high = program.intervals.of(row.function)
        lower = row.lower if low < row.lower else -math.inf
        upper = row.upper if high > row.upper else math.inf
        if lower > -math.inf or upper < math.inf:
            rows.append(Row(lower, row.function, upper))
    return rows


class _Builder:
    """Settles the sign of each denominator, and multiplies ratio rows out."""

    def __init__(
        self, program: Program, quotients: Quotients, prover: Prover, objective: str
    ) -> None:
        self._prover, self._objective = prover, objective
        self._signs: dict[Hashable, Sign] = {}
        self._denominators: dict[Hashable, Guard] = {}
        self._ratio_rows: list[_RatioRow] = []
        self._program = program
        if any(quotients.holds_ratio(row.function) for row in program.curved_rows):
            kept = [plain for row in program.rows for plain in self._set_aside(row, quotients)]
            self._program = replace(program, rows=kept)

    def _set_aside(self, row: Row, quotients: Quotients) -> list[Row]:
        """Note the ratios of a row that can be cleared, and return what is left of it."""
        if not (row.function.atoms and quotients.holds_ratio(row.function)):
            return [row]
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
                left.append(part)
            else:
                self._ratio_rows.append(_RatioRow(part, first))
        return left

    def problems(self, objective: list[Quotient], split: bool) -> list[Problem]:
        waiting = self._ratio_rows
        while waiting:  # each row that is cleared may help to settle another's sign
            for row, quotient in waiting:
                self._settle(quotient, row.name)
            ready = [item for item in waiting if self._is_settled(item.quotient)]
            waiting = [item for item in waiting if not self._is_settled(item.quotient)]
            if not ready:
                break
            self._program = self._program.extended(rows=self._cleared(ready, self._signs))
        for quotient in objective:
            self._settle(quotient, self._objective)
        if not split or len(self._open()) > _MOST_OPEN_SIGNS:
            self._program = self._program.extended(rows=[item.row for item in waiting])
            waiting, used = [], {part.key for q in objective for part in _denominators(q)}
            self._signs = {k: s for k, s in self._signs.items() if s.direction or k in used}
        unknown = self._open()
        if not split:
            return [self._problem(objective, [], dict.fromkeys(unknown, Sign(1, proven=False)))]
        if len(unknown) > _MOST_OPEN_SIGNS:
            raise UnsupportedModelError(
                f"{len(unknown)} denominators in {self._objective} can take either sign. "
                "Add bounds or constraints that give each of them one sign."
            )
        choices = itertools.product((Sign(1), Sign(-1)), repeat=len(unknown))
        return [
            self._problem(objective, waiting, dict(zip(unknown, c, strict=True))) for c in choices
        ]

    def _settle(self, quotient: Quotient, owner: str) -> None:
        for denominator in _denominators(quotient):
            self._denominators.setdefault(denominator.key, Guard(denominator, owner))
            if not self._signs.get(denominator.key, Sign(0)).direction:
                self._signs[denominator.key] = sign_of(denominator, self._program, self._prover)

    def _is_settled(self, quotient: Quotient) -> bool:
        return all(self._signs[part.key].direction for part in _denominators(quotient))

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
            function, owner = self._denominators[key]
            function = function.scaled(direction)
            if floor == 0 and proven:
                floor = least_positive_value(function, program)
                if floor or key in chosen:
                    weight = unit_factor(program.typical_size(function))
                    rows.append(Row(floor * weight, function.scaled(weight), math.inf))
                    signs[key] = Sign(direction, floor)
            if floor == 0 and key not in own:
                guards.append(Guard(function, owner))
        ratios = []
        for top, bottom, _ in objective:
            direction, floor, _ = signs[bottom.key]
            ratios.append(
                Ratio(top.scaled(direction), bottom.scaled(direction), floor, direction < 0)
            )
        return Problem(
            program.extended(rows=rows) if rows else program,
            tuple(ratios),
            tuple(guards),
            signs_proven=all(sign.proven for sign in signs.values()),
        )


def _denominators(quotient: Quotient) -> tuple[Function, ...]:
    return quotient.denominator, *quotient.cancelled
