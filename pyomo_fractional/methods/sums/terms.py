"""The terms of a sum as matrices, sorted by how they can be relaxed."""

import math

import numpy as np
from scipy import sparse

from ...algebra.arithmetic import divide, varying_multiple
from ...algebra.evaluation import Evaluation
from ...algebra.functions import Function, Vector, affine_parts, total
from ...reductions.problem import Problem, Ratio

_DENSE = 50_000  # entries; up to here a dense product is the faster


class Affine:
    """Some affine functions."""

    def __init__(self, functions: list[Function], size: int) -> None:
        self.matrix, self.constants = affine_parts(functions, size)
        is_small = len(functions) * size <= _DENSE
        self._fast = self.matrix.toarray() if is_small else self.matrix
        self._transposed = self._fast.T if is_small else sparse.csr_array(self.matrix.T)

    def __call__(self, x: Vector) -> Vector:
        return self._fast @ x + self.constants

    def slopes(self, weights: Vector) -> Vector:
        """Of a weighted sum of them."""
        return self._transposed @ weights


class Sum:
    """Σ bends[k]/poles[k](x) + Σ ratios + rest. The first sum and the rest are concave."""

    def __init__(self, problem: Problem) -> None:
        self.program = program = problem.program
        self.ratios, hyperbolas, self.rest = _sorted_terms(problem)
        self.bends = np.array([bend for bend, _ in hyperbolas], dtype=float)
        self.hyperbolas = [ratio for _, ratio in hyperbolas]
        self.poles = Affine([ratio.denominator for ratio in self.hyperbolas], program.size)
        self.tops = Affine([ratio.numerator for ratio in self.ratios], program.size)
        self.bottoms = Affine([ratio.denominator for ratio in self.ratios], program.size)
        self.gains = self.rest.linear_vector(program.size)
        self._curved_tops = {
            k: _curved(ratio.numerator)
            for k, ratio in enumerate(self.ratios)
            if not ratio.numerator.is_affine
        }
        self._curved_rest = None if self.rest.is_affine else _curved(self.rest)

    @property
    def is_concave(self) -> bool:
        return not self.ratios and self.program.curvatures.of(self.rest).concave

    def why_not_relaxable(self) -> str | None:
        program = self.program
        if program.curved_rows:
            return f"{program.curved_rows[0].name} is not linear"
        if program.ordered_sets:
            return f"'{program.ordered_sets[0].source.name}' is a special ordered set"
        if not all(ratio.denominator.is_affine for ratio in self.ratios):
            return "a denominator is not linear"
        tops = (self.rest, *(ratio.numerator for ratio in self.ratios))
        if not all(program.curvatures.of(top).concave for top in tops):
            return "a numerator is not concave (for a maximum) or convex (for a minimum)"
        return None

    def _numerators(self, at: Evaluation) -> Vector:
        tops = self.tops(at.point)
        for k, function in self._curved_tops.items():
            tops[k] += at.value(function)
        return tops

    def value(self, x: Vector) -> float:
        """-inf where it is undefined."""
        at, value = Evaluation(x), float(self.gains @ x) + self.rest.constant
        if self.ratios:
            if (bottoms := self.bottoms(x)).min() <= 0:
                return -math.inf
            value += float((self._numerators(at) / bottoms).sum())
        if self.hyperbolas:
            if (poles := self.poles(x)).min() <= 0:
                return -math.inf
            value += float((self.bends / poles).sum())
        value += at.value(self._curved_rest) if self._curved_rest else 0.0
        return -math.inf if math.isnan(value) else value

    def slopes(self, x: Vector) -> Vector:
        """At a point that has a value."""
        at, bottoms = Evaluation(x), self.bottoms(x)
        slopes = self.gains + self.poles.slopes(-self.bends / self.poles(x) ** 2)
        slopes += self.tops.slopes(1 / bottoms)
        slopes -= self.bottoms.slopes(self._numerators(at) / bottoms**2)
        for k, function in self._curved_tops.items():
            slopes += at.slopes(function) / bottoms[k]
        return slopes + at.slopes(self._curved_rest) if self._curved_rest else slopes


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


def _curved(function: Function) -> Function:
    return Function(0.0, {}, function.quadratic, function.atoms)
