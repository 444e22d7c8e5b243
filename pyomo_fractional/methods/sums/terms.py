"""The terms of a sum as matrices, sorted by how they can be relaxed."""

import math

import numpy as np

from ...algebra.affine import Affine
from ...algebra.arithmetic import divide, varying_multiple
from ...algebra.evaluation import Evaluation
from ...algebra.functions import Function, Vector, atoms_within, total
from ...reductions.problem import Problem, Ratio
from .sides import sides_of


class Sum:
    """Σ bends[k]/poles[k](x) + Σ weights[k]·ratios[k] + rest, where all `sides` hold.

    The first sum and the rest are concave. A ratio that stands only in rows has the weight 0.
    """

    def __init__(self, problem: Problem) -> None:
        self.program = program = problem.program
        self.ratios, hyperbolas, self.rest = _sorted_terms(problem)
        count = len(self.ratios)
        sides = sides_of(program, self.ratios)
        self.sides, self._takes_the_rows = sides or [], sides is not None
        self.weights = 1.0 * (np.arange(len(self.ratios)) < count)
        self.bends = np.array([bend for bend, _ in hyperbolas], dtype=float)
        self.hyperbolas = [ratio for _, ratio in hyperbolas]
        self.poles = Affine([ratio.denominator for ratio in self.hyperbolas], program.size)
        self.tops = Affine([ratio.numerator for ratio in self.ratios], program.size)
        self.bottoms = Affine([ratio.denominator for ratio in self.ratios], program.size)
        self.gains = self.rest.linear_vector(program.size)
        self._curved_tops = _curved_parts([ratio.numerator for ratio in self.ratios])
        self._curved_bottoms = _curved_parts([ratio.denominator for ratio in self.ratios])
        self._curved_rest = None if self.rest.is_affine else _curved(self.rest)

    @property
    def is_concave(self) -> bool:
        return not self.ratios and self.program.curvatures.of(self.rest).concave

    @property
    def has_ratios_in_rows(self) -> bool:
        return any(side.shares for side in self.sides)

    @property
    def is_relaxable(self) -> bool:
        """Whether the model is convex once each ratio's value and denominator are fixed."""
        tops = (self.rest, *(r.numerator for r in self.ratios))
        return (
            self._takes_the_rows
            and not self.program.ordered_sets
            and all(self.program.curvatures.of(top).concave for top in tops)
            and all(map(self._is_held_by_its_denominator, self.ratios))
        )

    def _is_held_by_its_denominator(self, ratio: Ratio) -> bool:
        """A gain wants a convex denominator, and a loss a concave one."""
        convex, concave = self.program.curvatures.of(ratio.denominator)
        if convex and concave:
            return True
        least, most = self.program.intervals.of(ratio.numerator)
        return (convex and most > 0) or (concave and least < 0 >= most)

    def parts(self, x: Vector) -> tuple[Vector, Vector]:
        """The ratios' numerators and denominators."""
        at, tops, bottoms = Evaluation(x), self.tops(x), self.bottoms(x)
        for values, curved in ((tops, self._curved_tops), (bottoms, self._curved_bottoms)):
            for k, function in curved.items():
                values[k] += at.value(function)
        return tops, bottoms

    def value(self, x: Vector) -> float:
        """-inf where it is undefined."""
        value = float(self.gains @ x) + self.rest.constant
        if self.ratios:
            tops, bottoms = self.parts(x)
            if bottoms.min() <= 0:
                return -math.inf
            value += float(self.weights @ (tops / bottoms))
        if self.hyperbolas:
            if (poles := self.poles(x)).min() <= 0:
                return -math.inf
            value += float((self.bends / poles).sum())
        value += Evaluation(x).value(self._curved_rest) if self._curved_rest else 0.0
        return -math.inf if math.isnan(value) else value

    def slopes(self, x: Vector) -> Vector:
        """At a point that has a value."""
        at, (tops, bottoms) = Evaluation(x), self.parts(x)
        by_top, by_bottom = self.weights / bottoms, -self.weights * tops / bottoms**2
        slopes = self.gains + self.poles.slopes(-self.bends / self.poles(x) ** 2)
        slopes += self.tops.slopes(by_top) + self.bottoms.slopes(by_bottom)
        for factors, curved in ((by_top, self._curved_tops), (by_bottom, self._curved_bottoms)):
            for k, function in curved.items():
                slopes += factors[k] * at.slopes(function)
        return slopes + at.slopes(self._curved_rest) if self._curved_rest else slopes

    def shortfalls(self, x: Vector, errors: Vector | float = 0.0) -> Vector:
        """By how much each side is missed, with some errors added to the ratios."""
        if not self.sides:
            return np.zeros(0)
        with np.errstate(divide="ignore", invalid="ignore"):
            at, values = Evaluation(x), (np.divide(*self.parts(x)) + errors).tolist()
        found = [
            at.value(rest) + sum(share * values[k] for k, share in shares.items())
            for rest, shares in self.sides
        ]
        return np.maximum(np.nan_to_num(np.negative(found), nan=math.inf, posinf=math.inf), 0.0)


def is_curved(problem: Problem) -> bool:
    """Whether a row or a denominator is not linear."""
    bottoms = (ratio.denominator for ratio in problem.ratios)
    return bool(problem.program.curved_rows) or not all(bottom.is_affine for bottom in bottoms)


def has_products(problem: Problem) -> bool:
    """Whether variables multiply or divide each other within the parts of a ratio, or a row."""
    program = problem.program
    atoms = atoms_within([*problem.parts, *(row.function for row in program.curved_rows)])
    if any(a.operator in ("mul", "div") and not a.args[0].is_constant for a in atoms):
        return True
    inner = (arg for atom in atoms for arg in atom.args if arg.quadratic and not arg.atoms)
    return not all(any(program.curvatures.of(arg)) for arg in inner)


def _sorted_terms(problem: Problem) -> tuple[list[Ratio], list[tuple[float, Ratio]], Function]:
    """The ratios that need envelopes, the hyperbolas with their bends, and the rest."""
    ratios, hyperbolas, rest = [], [], []
    for ratio in problem.ratios:
        top, bottom = ratio[:2]
        if hyperbola := _as_hyperbola(top, bottom):
            hyperbolas.append((hyperbola[1], ratio))
            rest.append(Function(hyperbola[0]))
        elif bottom.is_constant or problem.program.curvatures.of(divide(top, bottom)).concave:
            rest.append(divide(top, bottom))
        else:
            ratios.append(ratio)
    return ratios, hyperbolas, total((1.0, function) for function in rest)


def _as_hyperbola(top: Function, bottom: Function) -> tuple[float, float] | None:
    """The level and the bend with which top/bottom is level + bend/bottom, if that is concave."""
    level = 0.0 if top.is_constant else varying_multiple(top, bottom)
    if level is None or not (bottom.is_affine and bottom.linear):
        return None
    bend = top.constant - level * bottom.constant
    return (level, bend) if bend <= 0 else None


def _curved_parts(functions: list[Function]) -> dict[int, Function]:
    return {k: _curved(f) for k, f in enumerate(functions) if not f.is_affine}


def _curved(function: Function) -> Function:
    return Function(0.0, {}, function.quadratic, function.atoms)
