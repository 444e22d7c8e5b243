"""Whole variables can make a denominator either 0 or at least some step. That step is its floor."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..algebra.functions import Atom, Function, fill, total
from ..algebra.operators import KINKS
from ..algebra.program import Program, Row
from ..tolerances import FINEST_STEP, LARGEST_BIG_M, ROUNDING, ROW
from .scaling.terms import unit_factor


class _Step(NamedTuple):
    """A function is at least `size` wherever it is positive."""

    size: float = 0.0  # 0 if none is known
    # It is positive just where all of these reach their own steps. They are linear if they can be.
    conditions: tuple[tuple[Function, float], ...] = ()


def floor_of(function: Function, program: Program) -> tuple[float, list[Row]]:
    """Its least positive value, and rows that leave out all others; or 0, and no rows."""
    if function.is_constant or not all(program.integer[j] for j in function.columns):
        return 0.0, []
    step, rows = _Steps(program).of(function), []
    if not all(_is_easy(part, program) for part, _ in step.conditions):
        return 0.0, []
    for part, size in step.conditions:
        weight = unit_factor(program.typical_size(part))
        # The step is known only to rounding, and the row must keep the point on it.
        rows.append(Row(size * weight * (1 - ROW), part.scaled(weight), math.inf))
    return step.size, rows


def _is_easy(function: Function, program: Program) -> bool:
    """Whether a floor on it is a convex row, or one that binaries can impose."""
    if program.curvatures.of(function).concave:
        return True
    parts = (arg for atom in function.all_atoms for arg in atom.args)
    return all(2 * max(map(abs, program.intervals.of(f))) <= LARGEST_BIG_M for f in parts)


class _Steps:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._atoms: dict[Atom, _Step] = {}
        self._lattices: dict[Atom, float] = {}

    def of(self, function: Function) -> _Step:
        if function.is_constant:
            return _Step(math.inf) if function.constant <= 0 else _Step(float(function.constant))
        fill(self._atoms, function, self._of_atom)
        step = self._of_terms(function) if function.atoms else self._from_a_corner(function)
        return step if step.size else _by_one_row(function, self._lattice(function))

    def _from_a_corner(self, function: Function) -> _Step:
        """If a function is 0 where it is least, every move from there adds one of its slopes."""
        columns, slopes = function.linear_arrays
        corner = np.where(slopes > 0, self._program.lower[columns], self._program.upper[columns])
        if function.quadratic or not np.isfinite(corner).all() or not slopes.any():
            return _Step()
        sizes = np.abs(slopes[slopes != 0])
        is_zero_there = slopes @ corner + float(function.constant) == 0
        is_coarse = sizes.min() >= FINEST_STEP * sizes.max()
        return _by_one_row(function, float(sizes.min())) if is_zero_there and is_coarse else _Step()

    def _lattice(self, function: Function) -> float:
        """A number of which all values of a piecewise linear function are multiples, or 0."""
        fill(self._lattices, function, self._lattice_of_atom)
        inner = [float(c) * self._lattices[atom] for atom, c in function.atoms.items()]
        if function.quadratic or not all(inner):
            return 0.0
        return _common_step([*function.linear.values(), *inner], function.constant)

    def _lattice_of_atom(self, atom: Atom) -> float:
        options = [arg for arg in atom.args if arg.constant or not arg.is_constant]
        if atom.operator not in KINKS:
            return 0.0
        steps = [arg.constant if arg.is_constant else self._lattice(arg) for arg in options]
        return _common_step(steps) if all(steps) else 0.0

    def _of_terms(self, function: Function) -> _Step:
        if function.quadratic or function.constant or min(function.atoms.values()) <= 0:
            return _Step()
        terms = [(c, atom.as_function(), self._atoms[atom]) for atom, c in function.atoms.items()]
        terms = [(c, f, step._replace(size=float(c) * step.size)) for c, f, step in terms]
        if function.linear:
            affine = Function(0.0, function.linear)
            terms.append((1.0, affine, self.of(affine)))
        return self._of_any([f for _, f, _ in terms], [step for *_, step in terms])

    def _of_atom(self, atom: Atom) -> _Step:
        name, args = atom.operator, atom.args
        steps = [self.of(arg) for arg in args]
        if name == "min":
            return _of_all(steps)
        if name == "max":
            live = [k for k, step in enumerate(steps) if step.size < math.inf]
            return self._of_any([args[k] for k in live], [steps[k] for k in live])
        if name == "abs":
            return steps[0] if self._are_nonnegative(args) else _Step()
        exponent = 0.5 if name == "sqrt" else args[-1].constant * args[-1].is_constant
        if name == "sqrt" or (name == "pow" and exponent > 0 and self._are_nonnegative(args)):
            return steps[0]._replace(size=steps[0].size ** float(exponent))
        return _Step()

    def _of_any(self, parts: Sequence[Function], steps: Sequence[_Step]) -> _Step:
        """Of a sum, or of the greatest, of parts that are not negative."""
        if len(steps) == 1:
            return steps[0]
        if not (size := min(step.size for step in steps)) or not self._are_nonnegative(parts):
            return _Step()
        if not all(step.conditions for step in steps):
            return _Step(size)  # a positive constant is among them
        counts = [self._count(f, s) for f, s in zip(parts, steps, strict=True)]
        return _Step(size, ((total((1 / least, f) for f, least in counts), 1.0),))

    def _count(self, part: Function, step: _Step) -> tuple[Function, float]:
        """A function that is 0 where the part is, and else at least a number."""
        if len(step.conditions) == 1 and self._are_nonnegative([step.conditions[0][0]]):
            return step.conditions[0]
        return part, self.of(part).size

    def _are_nonnegative(self, functions: Sequence[Function]) -> bool:
        return all(self._program.intervals.of(function)[0] >= 0 for function in functions)


def _of_all(steps: Sequence[_Step]) -> _Step:
    size = min(step.size for step in steps)
    is_known = size > 0 and all(step.size < math.inf for step in steps)
    return _Step(size, sum((step.conditions for step in steps), ())) if is_known else _Step()


def _by_one_row(function: Function, size: float) -> _Step:
    return _Step(size, ((function, size),)) if size else _Step()


def _common_step(slopes: Sequence[float], constant: float = 0.0) -> float:
    """The largest number of which all these are multiples; 0 if it is too fine for solvers."""
    sizes = [size for size in np.unique(np.abs(np.array(slopes, dtype=float))).tolist() if size]
    if not sizes:
        return 0.0
    parts, most = 1, round(1 / FINEST_STEP)
    for number in (*sizes, abs(float(constant))):
        fraction = Fraction(number / sizes[0]).limit_denominator(most)
        parts = math.lcm(parts, fraction.denominator)
        if parts > most or not math.isclose(fraction, number / sizes[0], rel_tol=10 * ROUNDING):
            return 0.0
    return sizes[0] / parts if sizes[0] / parts >= FINEST_STEP * sizes[-1] else 0.0
