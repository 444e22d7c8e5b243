"""Products of powers: geometric means, norms, harmonic and CES means, and quotients such as x³/y².

A product of concave bases is concave if its exponents are positive and add up to at most 1. It is
convex if they are negative, also beside one convex base that brings their sum up to at least 1.
A sum of like powers, Σ uᵖ, is the p-th power of a mean, which is convex for p > 1 and else concave.
"""

import math
from collections.abc import Callable, Hashable
from typing import NamedTuple

from ...tolerances import ROUNDING
from ..arithmetic import multiple
from ..factoring import affine_factors
from ..functions import Atom, Function, fill
from ..intervals import Intervals
from ..quadratics import is_sum_of_squares
from .kinds import CONCAVE, CONVEX, UNKNOWN, Curvature, in_common, sign_within

_MOST_TO_FACTOR = 5000  # quadratic terms


class _Power(NamedTuple):
    base: Curvature  # of a function that is not negative
    exponent: float


class _Product(NamedTuple):
    sign: float
    powers: dict[Hashable, _Power]

    def times(self, other: "_Product") -> "_Product":
        powers = dict(self.powers)
        for key, (base, exponent) in other.powers.items():
            powers[key] = _Power(base, exponent + (powers[key].exponent if key in powers else 0))
        return _Product(self.sign * other.sign, powers)

    def to_the(self, exponent: float) -> "_Product | None":
        if self.sign < 0 and exponent % 1:
            return None
        powers = {key: _Power(base, own * exponent) for key, (base, own) in self.powers.items()}
        return _Product(self.sign**exponent, powers)

    @property
    def curvature(self) -> Curvature:
        above = [power.base for power in self.powers.values() if power.exponent > 0]
        below = [power.base for power in self.powers.values() if power.exponent < 0]
        degree = sum(power.exponent for power in self.powers.values())
        has_one_leader = len(above) == 1 and above[0].convex and degree >= 1 - ROUNDING
        return Curvature(
            all(base.concave for base in below) and (has_one_leader or not above),
            all(base.concave for base in above) and not below and degree <= 1 + ROUNDING,
        ).times(self.sign)

    @property
    def of_logarithm(self) -> Curvature:
        powers = self.powers.values()
        if self.sign < 0 or not all(power.base.concave for power in powers):
            return UNKNOWN
        return Curvature(all(p.exponent < 0 for p in powers), all(p.exponent > 0 for p in powers))


class PowerProducts:
    def __init__(self, intervals: Intervals, curvature: Callable[[Function], Curvature]) -> None:
        self._intervals, self._curvature = intervals, curvature
        self._atoms: dict[Atom, _Product | None] = {}
        self._bases: dict[Hashable, list[Function]] = {}

    def of(self, atom: Atom) -> Curvature:
        fill(self._atoms, atom.as_function(), self._of_atom)
        return product.curvature if (product := self._atoms[atom]) else UNKNOWN

    def of_logarithm(self, function: Function) -> Curvature:
        """Of one product, or of a sum of terms that are log-convex, such as exponentials."""
        fill(self._atoms, function, self._of_atom)
        is_positive_sum = function.constant >= 0 and all(c > 0 for c in function.atoms.values())
        if is_positive_sum and not (function.linear or function.quadratic):  # noqa: SIM102
            if all(map(self._is_log_convex, function.atoms)):
                return CONVEX
        return product.of_logarithm if (product := self._of_function(function)) else UNKNOWN

    def _is_log_convex(self, atom: Atom) -> bool:
        name, args = atom.operator, atom.args
        if name == "exp":
            return self._curvature(args[0]).convex
        if name == "pow" and args[0].is_constant and args[0].constant > 0:
            return self._curvature(args[1]).times(math.log(args[0].constant)).convex
        product = self._atoms[atom]
        return product is not None and product.of_logarithm.convex

    def _of_atom(self, atom: Atom) -> _Product | None:
        name, args = atom.operator, atom.args
        if name == "sqrt":
            return self._raised(args[0], 0.5)
        if name == "pow" and args[1].is_constant:
            return self._raised(args[0], float(args[1].constant))
        if name == "mul" and args[0].key == args[1].key:
            return self._raised(args[0], 2.0)
        if name not in ("mul", "div") or (first := self._of_factor(args[0])) is None:
            return None
        second = self._of_factor(args[1]) if name == "mul" else self._raised(args[1], -1.0)
        return second and first.times(second)

    def _of_factor(self, function: Function) -> _Product | None:
        return self._factored(function) or self._of_function(function)

    def _raised(self, function: Function, exponent: float) -> _Product | None:
        if product := self._of_factor(function):
            return product.to_the(exponent)
        if exponent % 2 == 0 and function.is_affine:
            return _Product(1.0, {("abs", function.key): _Power(CONVEX, exponent)})
        if exponent % 1 and (base := self._curvature(function)).concave:
            # Where it is negative the power is undefined, and what is left is a convex set.
            return _Product(1.0, {("part", function.key): _Power(base, exponent)})
        return None

    def _of_function(self, function: Function) -> _Product | None:
        if function.is_constant:
            return _Product(math.copysign(1.0, function.constant), {})
        if function.sole_atom and not function.constant:
            weight, atom = function.sole_atom
            if product := self._atoms[atom]:
                return product._replace(sign=product.sign * math.copysign(1.0, weight))
        return self._of_one_term(function) or self._of_mean(function) or self._as_a_base(function)

    def _as_a_base(self, function: Function) -> _Product | None:
        if not (sign := sign_within(self._intervals.of(function))):
            return None
        base = _Power(self._curvature(function).times(sign), 1.0)
        return _Product(sign, {self._name(function): base})

    def _name(self, base: Function) -> Hashable:
        """One for all its multiples, so that the powers in 2t·(d/t)³ add up."""
        alike = self._bases.setdefault(base.pattern, [])
        if (first := next((known for known in alike if multiple(base, known)), None)) is None:
            alike.append(first := base)
        return first.key

    def _of_factors(self, weight: float, first: Function, second: Function) -> _Product | None:
        left, right = self._as_a_base(first), self._as_a_base(second)
        return left and right and _Product(math.copysign(1.0, weight), {}).times(left).times(right)

    def _of_one_term(self, function: Function) -> _Product | None:
        if function.constant or function.linear or function.atoms or len(function.quadratic) != 1:
            return None
        [(pair, weight)] = function.quadratic.items()
        return self._of_factors(weight, *map(Function.of_column, pair))

    def _factored(self, function: Function) -> _Product | None:
        """A product that reading has multiplied out, such as (1 - x)·y."""
        size = len(function.quadratic)
        is_worth_it = 0 < size <= _MOST_TO_FACTOR and size + len(function.linear) > 1
        factors = affine_factors(function) if is_worth_it else None
        return factors and self._of_factors(*factors)

    def _of_mean(self, function: Function) -> _Product | None:
        polynomial = function.without(function.atoms)
        if function.is_affine or not _is_a_square_or_constant(polynomial):
            return None
        terms = [self._as_one_power(atom, c) for atom, c in function.atoms.items()]
        terms += [_Power(CONVEX, 2.0)] if polynomial.quadratic else []
        exponent = terms[0].exponent
        mean = CONVEX if exponent > 1 else CONCAVE
        if not all(p == exponent and in_common([base, mean]) == mean for base, p in terms):
            return None
        return _Product(1.0, {("mean", function.key): _Power(mean, exponent)})

    def _as_one_power(self, atom: Atom, weight: float) -> _Power:
        product = self._atoms[atom]
        if product is None or product.sign * weight <= 0 or len(product.powers) != 1:
            return _Power(UNKNOWN, 1.0)
        [power] = product.powers.values()
        return power if power.exponent not in (0, 1) else _Power(UNKNOWN, 1.0)


def _is_a_square_or_constant(polynomial: Function) -> bool:
    """And nowhere negative."""
    return polynomial.constant >= 0 if polynomial.is_constant else is_sum_of_squares(polynomial)
