"""Values and gradients of functions at a point, without touching the model's variables."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from .batches import LONG, Batch, batched
from .functions import Atom, Function, Terms, Vector
from .operators import compute, operator_of


def _parts(function: Function) -> tuple[Sequence[Batch], Function]:
    return batched(function) if len(function.atoms) >= LONG else ((), function)


def _fill(memo: dict[Atom, float], function: Function, compute: Callable[[Atom], float]) -> None:
    """Inner atoms first. The innermost wait until they are asked for: most are in a batch."""
    due = {atom for atom in function.atoms if atom not in memo}
    if not due:
        return
    waiting = list(due)
    while waiting:
        for arg in waiting.pop().args:
            if arg.atoms:
                new = [atom for atom in arg.nesting_atoms if atom not in memo and atom not in due]
                due.update(new)
                waiting += new
    for atom in sorted(due, key=lambda atom: atom.serial):
        memo[atom] = compute(atom)


class Evaluation:
    def __init__(self, point: Vector) -> None:
        self.point = point
        self._atoms: dict[Atom, float] = {}
        self._magnitudes: dict[Atom, float] = {}

    @cached_property
    def _values(self) -> list[float]:
        return self.point.tolist()

    def value(self, function: Function) -> float:
        """NaN where the function is undefined."""
        if not function.atoms:
            return float(function.constant) + sum(self._polynomial_terms(function))
        batches, rest = _parts(function)
        result = float(rest.constant) + sum(self._polynomial_terms(rest))
        if rest.atoms:
            _fill(self._atoms, rest, self._atom)
            result += sum(float(c) * self._atoms[atom] for atom, c in rest.atoms.items())
        for batch in batches:
            result += float(batch.values(self.point).sum())
        return result

    def total(self, terms: Terms) -> float:
        return sum(weight * self.value(function) for weight, function in terms if weight)

    def is_smooth(self, function: Function) -> bool:
        """Whether it has a value and a gradient."""
        return math.isfinite(self.value(function) + self.slopes(function).sum())

    def magnitude(self, function: Function) -> float:
        """The sum of the terms' sizes, at any depth. Rounding error is in proportion to it."""
        if not function.atoms:
            return abs(float(function.constant)) + sum(map(abs, self._polynomial_terms(function)))
        batches, rest = _parts(function)
        result = abs(float(rest.constant)) + sum(map(abs, self._polynomial_terms(rest)))
        if rest.atoms:
            _fill(self._atoms, rest, self._atom)
            _fill(self._magnitudes, rest, self._atom_magnitude)
            result += sum(abs(float(c)) * self._magnitudes[a] for a, c in rest.atoms.items())
        return result + sum(batch.magnitude(self.point) for batch in batches)

    def _polynomial_terms(self, function: Function) -> list[float]:
        if len(function.linear) + len(function.quadratic) < LONG:
            x = self._values
            terms = [float(c) * x[j] for j, c in function.linear.items()]
            if function.quadratic:
                terms += [float(c) * x[i] * x[j] for (i, j), c in function.quadratic.items()]
            return terms
        columns, linear = function.linear_arrays
        with np.errstate(over="ignore", invalid="ignore"):
            part = linear * self.point[columns]
            if function.quadratic:
                first, second, quadratic = function.quadratic_arrays
                part = np.append(part, quadratic * self.point[first] * self.point[second])
            return [float(np.maximum(part, 0).sum()), float(np.minimum(part, 0).sum())]

    def _atom(self, atom: Atom) -> float:
        args = [self.value(arg) for arg in atom.args]
        # An argument that has overflowed has no value either: 1/inf would pass for 0.
        if not all(map(math.isfinite, args[:1] if atom.operator == "choice" else args)):
            return math.nan
        return compute(operator_of(atom).value, args)

    def _partials(self, atom: Atom) -> Sequence[float]:
        try:
            return operator_of(atom).partials(*(self.value(arg) for arg in atom.args))
        except (ArithmeticError, ValueError):
            return [math.nan] * len(atom.args)

    def _atom_magnitude(self, atom: Atom) -> float:
        pairs = zip(self._partials(atom), atom.args, strict=True)
        carried = (abs(p) * self.magnitude(arg) for p, arg in pairs if p and not arg.is_constant)
        return abs(self._atoms[atom]) + sum(filter(math.isfinite, carried))

    def slopes(self, function: Function) -> Vector:
        """The gradient, with an entry for each column. NaN where there is none."""
        batches, rest = _parts(function)
        size = len(self.point)
        slopes = rest.linear_vector(size)
        if rest.quadratic:
            first, second, weights = rest.quadratic_arrays
            slopes += np.bincount(first, weights * self.point[second], size)
            slopes += np.bincount(second, weights * self.point[first], size)
        if rest.atoms:
            inner = self.gradient(Function(atoms=rest.atoms))
            slopes[list(inner)] += list(inner.values())
        for batch in batches:
            batch.add_slopes(self.point, slopes)
        return slopes

    def gradient(self, function: Function) -> dict[int, float]:
        """The gradient's entries for the columns that a function holds."""
        if len(function.quadratic) >= LONG or _parts(function)[0]:
            return Function.of_vector(self.slopes(function)).linear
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
            if weights[atom] != 0:
                for partial, arg in zip(self._partials(atom), atom.args, strict=True):
                    spread(weights[atom] * partial, arg)
        return slopes
