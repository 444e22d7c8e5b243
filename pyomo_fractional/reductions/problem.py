"""A fractional program in the one form that the methods solve."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..algebra.arithmetic import apply, divide, multiply
from ..algebra.evaluation import Evaluation
from ..algebra.functions import ONE, Function, Vector, total
from ..algebra.operators import KINKS
from ..algebra.program import Program
from ..tolerances import VANISHED
from .form import Form, Guard


class Ratio(NamedTuple):
    numerator: Function
    denominator: Function  # never negative
    floor: float  # a proven lower bound on the denominator; 0 if it may vanish
    flipped: bool = False  # both parts have the opposite sign in the user's model


def _kind_of(functions: list[Function]) -> str:
    operators = {atom.operator for function in functions for atom in function.all_atoms}
    if operators.difference(KINKS):
        return "nonlinear"
    if any(function.quadratic for function in functions):
        return "quadratic"
    return "piecewise-linear" if operators else "linear"


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise the least of some ratios, or their sum if `summed`."""

    form: Form  # from which it comes, with the way back to the model as written
    program: Program
    ratios: tuple[Ratio, ...]
    guards: tuple[Guard, ...] = ()
    summed: bool = False
    signs_proven: bool = True

    @property
    def has_ratio(self) -> bool:
        return len(self.ratios) > 1 or not self.ratios[0].denominator.is_constant

    @cached_property
    def is_linear(self) -> bool:
        """Whether every part is linear; integer variables are allowed."""
        return not (self.program.curved_rows or self.program.ordered_sets) and all(
            part.is_affine for part in self.parts
        )

    @property
    def parts(self) -> list[Function]:
        return [part for ratio in self.ratios for part in (ratio.numerator, ratio.denominator)]

    @cached_property
    def vanishing(self) -> list[Guard]:
        """The denominators, of the objective and of rows, that are not proven to stay above 0."""
        own = [Guard(r.denominator, "the denominator") for r in self.ratios if r.floor == 0]
        return [*own, *self.guards]

    @cached_property
    def objective(self) -> Function:
        quotients = [divide(top, bottom) for top, bottom, *_ in self.ratios]
        return total((1.0, f) for f in quotients) if self.summed else apply("min", quotients)

    def merged(self) -> "Problem | None":
        """A ratio plus other terms, over its one denominator."""
        if not self.summed or len(self.ratios) > 2 or not self.parts[-1].is_constant:
            return None
        ratio, rest = self.ratios
        top = ratio.numerator + multiply(rest.numerator, ratio.denominator)
        return replace(self, ratios=(ratio._replace(numerator=top),), summed=False)

    def undivided(self) -> "Problem":
        """The whole objective as a numerator over 1."""
        ratios = (Ratio(self.objective, ONE, 1.0),)
        return replace(self, ratios=ratios, summed=False, guards=tuple(self.vanishing))

    def value(self, point: Vector) -> float:
        """NaN where a denominator is 0."""
        values = self.values(point)
        return sum(values) if self.summed or len(values) == 1 else float(np.min(values))

    def values(self, point: Vector) -> list[float]:
        at = Evaluation(point)
        return [at.value(top) / (at.value(bottom) or math.nan) for top, bottom, *_ in self.ratios]

    def zero_at(self, point: Vector) -> str:
        """The name of a denominator that is 0 at a point, if any is."""
        return _first_zero(self.vanishing, point)

    def is_at_a_guard(self, point: Vector) -> bool:
        """At a zero of which the objective shows nothing, such as the break of an Expr_if."""
        return bool(_first_zero(self.guards, point))

    def has_a_value(self, point: Vector) -> bool:
        """Whether all ratios are defined, and on this problem's side of their poles."""
        at = Evaluation(point)
        is_on_this_side = all(at.value(ratio.denominator) > 0 for ratio in self.ratios)
        return (
            is_on_this_side and math.isfinite(self.value(point)) and not self.is_at_a_guard(point)
        )

    def why_not_polyhedral(self) -> str | None:
        """What keeps this from being one ratio over a polyhedron."""
        program = self.program
        if len(self.ratios) > 1:
            return "the objective has several ratios"
        if program.integer.any():
            return f"{program.name_of(int(program.integer.argmax()))} is an integer"
        if program.ordered_sets:
            return f"'{program.ordered_sets[0].source.name}' is a special ordered set"
        if program.curved_rows:
            return f"{program.curved_rows[0].name} is not linear"
        return None

    def describe(self) -> str:
        """The problem's class, as in 'mixed-integer linear ratio'."""
        kind = _kind_of(self.parts + [row.function for row in self.program.curved_rows])
        kind = f"mixed-integer {kind}" if self.program.is_discrete else kind
        if len(self.ratios) > 1:
            return f"{'sum' if self.summed else 'worst'} of {len(self.ratios)} {kind} ratios"
        return f"{kind} ratio" if self.has_ratio else f"{kind} objective with no ratio"


def _first_zero(guards: Sequence[Guard], point: Vector) -> str:
    at = Evaluation(point)
    zeros = (name for f, name, _ in guards if not at.value(f) > VANISHED * at.magnitude(f))
    return next(zeros, "")
