"""A fractional program in the one form that the methods solve."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function, Vector
from ..algebra.operators import KINKS
from ..algebra.program import Program


class Ratio(NamedTuple):
    numerator: Function
    denominator: Function  # never negative
    floor: float  # a proven lower bound on the denominator; 0 if it may vanish
    flipped: bool = False  # both parts have the opposite sign in the user's model


class Guard(NamedTuple):
    """A denominator that was multiplied out. Points where it is 0 are outside the problem."""

    function: Function
    owner: str


@dataclass(frozen=True, eq=False)
class Problem:
    """Maximise the least of some ratios, or their sum if `summed`."""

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

    def value(self, point: Vector) -> float:
        """NaN where a denominator is 0."""
        values = self.values(point)
        return float(np.sum(values) if self.summed else np.min(values))

    def values(self, point: Vector) -> list[float]:
        at = Evaluation(point)
        return [at.value(top) / (at.value(bottom) or math.nan) for top, bottom, *_ in self.ratios]

    def why_not_polyhedral(self) -> str | None:
        """What keeps this from being one ratio over a polyhedron."""
        program = self.program
        if len(self.ratios) > 1:
            return "the objective has several ratios"
        if program.integer.any() and program.origin:
            return f"'{program.origin.variables[int(program.integer.argmax())].name}' is an integer"
        if program.ordered_sets:
            return f"'{program.ordered_sets[0].source.name}' is a special ordered set"
        if program.curved_rows:
            return f"{program.curved_rows[0].name} is not linear"
        return None

    def describe(self) -> str:
        """The problem's class, as in 'mixed-integer linear ratio'."""
        functions = self.parts + [row.function for row in self.program.curved_rows]
        operators = {atom.operator for function in functions for atom in function.all_atoms}
        quadratic = any(function.quadratic for function in functions)
        kind = "quadratic" if quadratic else "piecewise-linear" if operators else "linear"
        kind = "nonlinear" if operators.difference(KINKS) else kind
        kind = f"mixed-integer {kind}" if self.program.is_discrete else kind
        if len(self.ratios) > 1:
            return f"{'sum' if self.summed else 'worst'} of {len(self.ratios)} {kind} ratios"
        return f"{kind} ratio" if self.has_ratio else f"{kind} objective with no ratio"
