"""The perspective n·f(x/n) has the curvature of f where n > 0, however it is spelt.

A function is one if it is homogeneous of degree 1, with the constant 1 counted as a variable where
need be. It is then rewritten in the variables w = x/n, in which n is 1, and that gives f.
"""

import math
from collections.abc import Callable, Hashable
from itertools import chain

import numpy as np

from ..arithmetic import Substitution, apply, multiple, multiply
from ..functions import ONE, Atom, Function, fill, total
from ..intervals import EVERYTHING, Intervals, quotient
from ..operators import COMPARISONS, KINKS
from .kinds import UNKNOWN, Curvature, sign_within

Degrees = dict[Atom, float]  # NaN for those that are not homogeneous

_MOST_SCALES = 4  # that are tried as n
_MOST_ATOMS, _MOST_COLUMNS = 200, 200
_PER_LOG = {"log": 1.0, "log10": 1 / math.log(10)}
_UNIT = -1  # the column that the constant 1 has


class Perspectives:
    def __init__(
        self, intervals: Intervals, curvature: Callable[[Intervals, Function], Curvature] | None
    ) -> None:
        """`curvature` is that of a function over some other box. Without it nothing is proven."""
        self._intervals, self._curvature = intervals, curvature
        self._degrees: Degrees = {}

    def of(self, atom: Atom) -> Curvature:
        is_a_product = atom.operator in ("mul", "div")
        return self._of_function(atom.as_function()) if is_a_product else UNKNOWN

    def groups(self, function: Function) -> list[tuple[Function, Curvature]]:
        """The sums of its terms that share an affine factor, and are perspectives."""
        alike: dict[Hashable, dict[Atom, float]] = {}
        for atom, weight in function.atoms.items():
            if atom.operator == "mul" and (factors := [a for a in atom.args if a.is_affine]):
                alike.setdefault(factors[0].pattern, {})[atom] = weight
        sums = (Function(atoms=atoms) for atoms in alike.values() if len(atoms) > 1)
        return [(group, found) for group in sums if any(found := self._of_function(group))]

    def _of_function(self, function: Function) -> Curvature:
        fill(self._degrees, function, lambda atom: _degree_of_atom(atom, self._degrees))
        if self._curvature is None or _degree(function, self._degrees) != 1:
            return UNKNOWN
        if len(function.all_atoms) > _MOST_ATOMS or len(function.columns) > _MOST_COLUMNS:
            return UNKNOWN
        for scale in self._scales(function)[:_MOST_SCALES]:
            section = _Section(function, scale, self._degrees)
            if section.is_exact:
                found = self._curvature(section.box(self._intervals), section.function)
                if any(found):
                    return found
        return UNKNOWN

    def _scales(self, function: Function) -> list[Function]:
        """Affine functions in it that are not negative; denominators first."""
        atoms = function.all_atoms[::-1]
        bottoms = (atom.args[1] for atom in atoms if atom.operator == "div")
        found: list[Function] = []
        for part in chain(bottoms, (arg for atom in atoms for arg in atom.args)):
            if part.is_affine and part.linear and not any(multiple(part, n) for n in found):
                low, high = self._intervals.of(part)
                if low < high and (sign := sign_within((low, high))):
                    found.append(part.scaled(sign))
        return found


def _degree(function: Function, degrees: Degrees) -> float:
    """A polynomial of lower degree is filled up with the constant 1."""
    own = 2.0 if function.quadratic else 1.0 if function.linear else 0.0
    found = {round(degrees[atom], 12) for atom in function.atoms} or {own}
    degree = found.pop() if len(found) == 1 else math.nan
    has_polynomial = own or function.constant
    return degree if not has_polynomial or (degree in (0, 1, 2) and degree >= own) else math.nan


def _degree_of_atom(atom: Atom, degrees: Degrees) -> float:
    name, of_args = atom.operator, [_degree(arg, degrees) for arg in atom.args]
    if name in ("mul", "div"):
        return of_args[0] + (of_args[1] if name == "mul" else -of_args[1])
    if name == "sqrt":
        return of_args[0] / 2
    if name == "pow" and atom.args[1].is_constant:
        return of_args[0] * float(atom.args[1].constant)
    if name in _PER_LOG:  # apart from a multiple of log(n), which must cancel
        return of_args[0] * 0
    if name in KINKS:
        return of_args[0] if len(set(of_args)) == 1 else math.nan
    is_plain = name not in (*COMPARISONS, "choice", "external")
    return 0.0 if is_plain and not any(of_args) else math.nan


class _Section:
    """A homogeneous function on the plane where `scale` is 1. The last column stands for log(n)."""

    def __init__(self, function: Function, scale: Function, degrees: Degrees) -> None:
        self._scale, self._degrees = scale, degrees
        self._columns = [*sorted(function.columns), _UNIT]
        self._logarithm = Function.of_column(len(self._columns))
        self._new = {j: Function.of_column(k) for k, j in enumerate(self._columns)}
        slopes = {**scale.linear, _UNIT: scale.constant} if scale.constant else dict(scale.linear)
        pivot, slope = slopes.popitem()
        others = ((-c / slope, self._new[j]) for j, c in slopes.items())
        self._new[pivot] = total(others).shifted(1 / slope)
        self._atoms: dict[Atom, Function] = {}
        fill(self._atoms, function, self._of_atom)
        self.function = self._of(function)

    @property
    def is_exact(self) -> bool:
        return len(self._columns) not in self.function.columns

    def box(self, intervals: Intervals) -> Intervals:
        scales = intervals.of(self._scale)
        tops = [*map(intervals.of_column, self._columns[:-1]), (1.0, 1.0)]
        return Intervals(*np.array([*(quotient(top, scales) for top in tops), EVERYTHING]).T)

    def _of(self, function: Function) -> Function:
        degree = _degree(function, self._degrees)
        terms = [(c, self._atoms[atom]) for atom, c in function.atoms.items()]
        affine = Function(function.constant, function.linear)
        if function.quadratic:
            terms.append((1.0, Substitution(self._new)(Function(quadratic=function.quadratic))))
        if degree and (affine.constant or affine.linear):
            affine = self._of_affine(affine)
            affine = multiply(affine, self._new[_UNIT] if degree == 2 else ONE)
        return total([(1.0, affine), *terms])

    def _of_affine(self, function: Function) -> Function:
        if (factor := multiple(function, self._scale)) is not None:
            return Function(factor)
        slopes = {**function.linear, _UNIT: function.constant}
        return total((c, self._new[j]) for j, c in slopes.items())

    def _of_atom(self, atom: Atom) -> Function:
        name = atom.operator
        found = apply(name, [self._of(arg) for arg in atom.args])
        if name not in _PER_LOG:
            return found
        return found + self._logarithm.scaled(_PER_LOG[name] * _degree(atom.args[0], self._degrees))
