"""Values and gradients of functions at a point, without touching the model's variables."""

import math
from collections import defaultdict
from functools import cached_property
from weakref import WeakKeyDictionary

from .functions import Atom, Function, Terms, Vector, fill
from .operators import compute, operator_of

_VECTORISE_FROM = 30
# Several layers look at each new point, and a long sum of atoms is slow to evaluate.
_latest: WeakKeyDictionary[Function, tuple[bytes, float]] = WeakKeyDictionary()


class Evaluation:
    def __init__(self, point: Vector) -> None:
        self._point = point
        self._atoms: dict[Atom, float] = {}

    @cached_property
    def _values(self) -> list[float]:
        return self._point.tolist()

    def value(self, function: Function) -> float:
        """NaN where the function is undefined."""
        if len(function.atoms) < _VECTORISE_FROM:
            return float(function.constant) + sum(self._terms(function))
        key, known = self._point.tobytes(), _latest.get(function)
        if known is None or known[0] != key:
            known = _latest[function] = key, float(function.constant) + sum(self._terms(function))
        return known[1]

    def total(self, terms: Terms) -> float:
        return sum(weight * self.value(function) for weight, function in terms if weight)

    def magnitude(self, function: Function) -> float:
        """The sum of the terms' sizes, against which rounding error is judged."""
        return abs(function.constant) + sum(map(abs, self._terms(function)))

    def _terms(self, function: Function) -> list[float]:
        terms = []
        if function.atoms:
            fill(self._atoms, function, self._atom)
            terms = [float(c) * self._atoms[atom] for atom, c in function.atoms.items()]
        if len(function.linear) + len(function.quadratic) < _VECTORISE_FROM:
            x = self._values
            terms += [float(c) * x[j] for j, c in function.linear.items()]
            return terms + [float(c) * x[i] * x[j] for (i, j), c in function.quadratic.items()]
        columns, linear = function.linear_arrays
        first, second, quadratic = function.quadratic_arrays
        point = self._point
        for part in (linear * point[columns], quadratic * point[first] * point[second]):
            terms += [float(part.clip(min=0).sum()), float(part.clip(max=0).sum())]
        return terms

    def _atom(self, atom: Atom) -> float:
        args = [self.value(arg) for arg in atom.args]
        if atom.operator != "choice" and any(map(math.isnan, args)):
            return math.nan
        return compute(operator_of(atom).value, args)

    def gradient(self, function: Function) -> dict[int, float]:
        slopes: dict[int, float] = defaultdict(float)
        weights: dict[Atom, float] = defaultdict(float)
        x = self._values

        def spread(weight: float, part: Function) -> None:
            for j, c in part.linear.items():
                slopes[j] += weight * float(c)
            for (i, j), c in part.quadratic.items():
                slopes[i] += weight * float(c) * x[j]
                slopes[j] += weight * float(c) * x[i]
            for atom, c in part.atoms.items():
                weights[atom] += weight * float(c)

        spread(1.0, function)
        for atom in reversed(function.all_atoms):
            if weights[atom] == 0:
                continue
            try:
                partials = operator_of(atom).partials(*(self.value(arg) for arg in atom.args))
            except (ArithmeticError, ValueError):
                partials = [math.nan] * len(atom.args)
            for partial, arg in zip(partials, atom.args, strict=True):
                spread(weights[atom] * partial, arg)
        return slopes
