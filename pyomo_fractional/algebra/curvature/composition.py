"""Prove functions convex or concave, from quadratic forms and the rules of composition."""

import math
from collections.abc import Callable
from functools import cached_property

from ..arithmetic import multiple, varying_multiple
from ..functions import Atom, Function, Terms, fill, total
from ..intervals import MONOTONE, Interval, Intervals
from ..quadratics import bordered_matrix, is_semidefinite, is_sum_of_squares
from .kinds import AFFINE, CONCAVE, CONVEX, UNKNOWN, Curvature, in_common, sign_within
from .perspectives import Perspectives
from .powers import PowerProducts


def _bends_with_sign(curvature: Curvature) -> Callable[[Interval], Curvature]:
    return lambda ends: curvature.times(sign_within(ends)) if sign_within(ends) else UNKNOWN


# The curvature of an operator of one argument, over the range of that argument.
_BENDS: dict[str, Callable[[Interval], Curvature]] = {
    **dict.fromkeys(("exp", "abs", "cosh", "max"), lambda ends: CONVEX),
    **dict.fromkeys(("log", "log10", "sqrt", "acosh", "min"), lambda ends: CONCAVE),
    **dict.fromkeys(("sinh", "asin", "atanh"), _bends_with_sign(CONVEX)),
    **dict.fromkeys(("tanh", "atan", "asinh"), _bends_with_sign(CONCAVE)),
    "sin": lambda ends: CONCAVE if ends[0] >= 0 and ends[1] <= math.pi else UNKNOWN,
    "cos": lambda ends: CONCAVE if max(map(abs, ends)) <= math.pi / 2 else UNKNOWN,
}


class Curvatures:
    """The curvature of functions over a box."""

    def __init__(self, intervals: Intervals) -> None:
        self._intervals = intervals
        self._atoms: dict[Atom, Curvature] = {}
        self._functions: dict[Function, Curvature] = {}

    @cached_property
    def _products(self) -> PowerProducts:
        return PowerProducts(self._intervals, self.of)

    @cached_property
    def _perspectives(self) -> Perspectives:
        return Perspectives(self._intervals, lambda box, section: _OfSections(box).of(section))

    def of(self, function: Function) -> Curvature:
        if function.is_affine:
            return AFFINE
        if function not in self._functions:
            found = self._term_by_term(function)
            if not any(found) and len(function.atoms) > 1:
                found = self._in_groups(function)
            self._functions[function] = found
        return self._functions[function]

    def _term_by_term(self, function: Function) -> Curvature:
        fill(self._atoms, function, self._atom)
        parts = [self._atoms[atom].times(c) for atom, c in function.atoms.items()]
        if function.quadratic:
            matrix = bordered_matrix(function, with_border=False)[1]
            parts.append(Curvature(is_semidefinite(matrix), is_semidefinite(-matrix)))
        return in_common(parts)

    def _in_groups(self, function: Function) -> Curvature:
        """Terms may be a perspective only together, as b·log(b + p) - b·log(b) are."""
        groups = self._perspectives.groups(function)
        if not groups:
            return UNKNOWN
        rest = function.without(atom for group, _ in groups for atom in group.atoms)
        return in_common([self._term_by_term(rest), *(found for _, found in groups)])

    def is_concave(self, terms: Terms) -> bool:
        """Term by term if that shows it; if not, after like terms have cancelled."""
        if all(self.of(function).times(weight).concave for weight, function in terms):
            return True
        return self.of(total(terms)).concave

    def slopes(self, atom: Atom) -> list[int]:
        """For each argument: 1 if the atom never falls as it rises, -1 if never rises, else 0."""
        name = atom.operator
        if name in MONOTONE:
            return [MONOTONE[name][0]]
        if name in ("min", "max"):
            return [1] * len(atom.args)
        signs = [sign_within(self._intervals.of(arg)) for arg in atom.args]
        if name in ("abs", "cosh"):
            return signs
        if name == "mul":
            return signs[::-1]
        if name == "div":
            return [signs[1], -signs[0] * abs(signs[1])]
        if name == "pow":
            return _slopes_of_power(atom.args[0], atom.args[1], signs[0])
        return [0] * len(atom.args)

    def _atom(self, atom: Atom) -> Curvature:
        rules = (self._special, self._composed, self._products.of, self._perspectives.of)
        return next((found for rule in rules if any(found := rule(atom))), UNKNOWN)

    def _composed(self, atom: Atom) -> Curvature:
        parts = [self._outer(atom)]
        if any(parts[0]) and not all(arg.is_affine for arg in atom.args):
            for slope, arg in zip(self.slopes(atom), atom.args, strict=True):
                if not arg.is_affine:
                    parts.append(self.of(arg).times(slope) if slope else UNKNOWN)
        return in_common(parts)

    def _outer(self, atom: Atom) -> Curvature:
        """The curvature of the operator itself, over the range of its arguments."""
        name, args = atom.operator, atom.args
        if name in _BENDS:
            return _BENDS[name](self._intervals.of(args[0]))
        if name == "mul" and args[0].key == args[1].key:
            return CONVEX
        if name == "div" and args[0].is_constant:
            return _bends_with_sign(CONVEX.times(args[0].constant))(self._intervals.of(args[1]))
        return self._of_power(*args) if name == "pow" else UNKNOWN

    def _of_power(self, base: Function, exponent: Function) -> Curvature:
        if base.is_constant:
            return CONVEX if base.constant > 0 else UNKNOWN
        degree = exponent.constant
        if not exponent.is_constant or degree <= 0:
            return UNKNOWN
        if degree < 1:
            return CONCAVE
        if degree % 2 == 0 or (degree % 1 and base.is_affine):
            return CONVEX
        return _bends_with_sign(CONVEX)(self._intervals.of(base))

    def _special(self, atom: Atom) -> Curvature:
        """Well-known functions that composition alone does not recognise."""
        name, args = atom.operator, atom.args
        if name == "div":
            return self._of_quotient(*args)
        if name in ("log", "log10"):
            return self._products.of_logarithm(args[0])
        if name == "mul":
            orders = (self._of_product(*args), self._of_product(*args[::-1]))
            return next(filter(any, orders), UNKNOWN)
        return UNKNOWN

    def _of_quotient(self, top: Function, bottom: Function) -> Curvature:
        """A hyperbola such as x/(1 + x), or a quadratic over a linear function."""
        if not (bottom.is_affine and (sign := sign_within(self._intervals.of(bottom)))):
            return UNKNOWN
        if (factor := varying_multiple(top, bottom)) is not None:
            return CONVEX.times(sign * (top.constant - factor * bottom.constant))
        return CONVEX.times(sign) if is_sum_of_squares(top) else UNKNOWN

    def _of_product(self, factor: Function, other: Function) -> Curvature:
        """u·log(u) or u·exp(u), with u affine."""
        if not factor.is_affine or other.sole_atom is None:
            return UNKNOWN
        weight, atom = other.sole_atom
        if atom.operator in ("log", "log10") and (k := multiple(factor, atom.args[0])):
            return CONVEX.times(weight * k)
        if atom.operator == "exp" and (k := varying_multiple(atom.args[0], factor)):
            # The second derivative of u·exp(k·u) has the sign of k·(2 + k·u).
            sign = sign_within(self._intervals.of(factor.scaled(k).shifted(2.0)))
            return CONVEX.times(weight * k * sign) if sign else UNKNOWN
        return UNKNOWN


class _OfSections(Curvatures):
    """For the function whose perspective is in question. It is not taken for one in its turn."""

    @cached_property
    def _perspectives(self) -> Perspectives:
        return Perspectives(self._intervals, None)


def _slopes_of_power(base: Function, exponent: Function, sign_of_base: int) -> list[int]:
    if exponent.is_constant and exponent.constant > 0:
        return [sign_of_base if exponent.constant % 2 == 0 else 1, 0]
    if base.is_constant and base.constant > 0:
        return [0, 1 if base.constant > 1 else -1]
    return [0, 0]
