"""Cancel the factors that a numerator and its denominator have in common, as in 2PR/(P + R)."""

from __future__ import annotations

import math
from collections import Counter
from functools import reduce as fold
from typing import NamedTuple

from ...algebra.arithmetic import divide, multiple, multiply
from ...algebra.factoring import affine_factors
from ...algebra.functions import Atom, Function, atoms_within, fill, total
from ...algebra.operators import KINKS
from ..form import Cancellation, Form, Guard

_RATIONAL = ("div", "mul", "pow", *KINKS)
_MOST_TERMS = 8  # quotients in one sum; their common denominator has a factor for each
_MOST_PRODUCTS = 100_000


class _Product(NamedTuple):
    weight: float
    powers: dict[Function, int]  # of factors, with the negative ones below the line


def reduce(form: Form) -> Form:
    if not any(map(_may_cancel, atoms_within(form.curved_functions))):
        return form
    factored = _Factored()

    def cancel(atom: Atom, args: list[Function]) -> Cancellation | None:
        if not _may_cancel(atom):
            return None
        if any(a.operator not in _RATIONAL for arg in atom.args for a in arg.all_atoms):
            return None
        weight, powers = factored.of(atom.as_function())
        above, below = ([f for f in powers for _ in range(side * powers[f])] for side in (1, -1))
        gone = [f for f in factored.divisors(atom) if f not in below]
        if max(sum(map(_degree, side)) for side in (above, below)) > (2 if gone else 1):
            return None
        quotient = divide(_expanded(weight, above), _expanded(1.0, below))
        return Cancellation(quotient, [Guard(f, "a denominator that cancels") for f in gone])

    return form.cancelled(cancel)


def _may_cancel(atom: Atom) -> bool:
    return atom.operator in ("div", "mul") and max(map(_degree, atom.args)) > 1


def _degree(factor: Function) -> float:
    """An abs, min or max of affine functions counts as affine."""
    if not factor.atoms:
        return 2 if factor.quadratic else 1
    is_piecewise_linear = not factor.quadratic and all(
        atom.operator in KINKS and not any(arg.quadratic for arg in atom.args)
        for atom in factor.all_atoms
    )
    return 1 if is_piecewise_linear else math.inf


def _is_small_quadratic(factors: list[Function]) -> bool:
    """Whether their product has a degree of at most 2, and not too many terms."""
    if len(factors) > 2 or not all(f.is_affine for f in factors):
        return False
    return len(factors) < 2 or len(factors[0].linear) * len(factors[1].linear) <= _MOST_PRODUCTS


def _expanded(weight: float, factors: list[Function]) -> Function:
    return fold(multiply, factors, Function(weight))


class _Factored:
    """Functions as products, in which multiples of one factor are the same object."""

    def __init__(self) -> None:
        self._factors: dict[object, list[Function]] = {}
        self._atoms: dict[Atom, _Product] = {}

    def of(self, function: Function) -> _Product:
        fill(self._atoms, function, self._atom)
        terms = [_times(self._atoms[atom], _Product(c, {})) for atom, c in function.atoms.items()]
        polynomial = function.without(function.atoms)
        if polynomial.constant or not polynomial.is_constant or not terms:
            terms.append(self._polynomial(polynomial))
        if len(terms) == 1:
            return terms[0]
        return self._sum(terms) or self._factor(function)

    def divisors(self, atom: Atom) -> list[Function]:
        """The factors at whose zeros an atom is undefined."""
        bottoms = (a.args[1] for a in atom.as_function().all_atoms if a.operator == "div")
        powers = (item for bottom in bottoms for item in self.of(bottom).powers.items())
        return [f for f, power in powers if power > 0]

    def _sum(self, terms: list[_Product]) -> _Product | None:
        if len(terms) > _MOST_TERMS:
            return None
        common, parts = _common_powers(terms), []
        for weight, powers in terms:
            left = [f for f in common for _ in range(powers.get(f, 0) - common[f])]
            if not _is_small_quadratic(left):
                return None
            parts.append((1.0, _expanded(weight, left)))
        return _times(self._polynomial(total(parts)), _Product(1.0, common))

    def _polynomial(self, function: Function) -> _Product:
        if function.is_constant:
            return _Product(function.constant, {})
        if (factors := affine_factors(function)) is None:
            return self._factor(function)
        weight, first, second = factors
        return _times(_Product(weight, {}), self._factor(first), self._factor(second))

    def _factor(self, function: Function) -> _Product:
        alike = self._factors.setdefault(function.pattern, [])
        for known in alike:
            if weight := multiple(function, known):
                return _Product(weight, {known: 1})
        alike.append(function)
        return _Product(1.0, {function: 1})

    def _atom(self, atom: Atom) -> _Product:
        first, last = atom.args[0], atom.args[-1]
        if atom.operator == "mul":
            return _times(self.of(first), self.of(last))
        if atom.operator == "div" and (bottom := self.of(last)).weight:
            inverse = _Product(1 / bottom.weight, {f: -p for f, p in bottom.powers.items()})
            return _times(self.of(first), inverse)
        if atom.operator == "pow" and last.is_constant and last.constant in (2, 3, 4):
            return _times(*[self.of(first)] * int(last.constant))
        return self._factor(atom.as_function())


def _common_powers(products: list[_Product]) -> dict[Function, int]:
    factors = dict.fromkeys(f for product in products for f in product.powers)
    return {f: min(product.powers.get(f, 0) for product in products) for f in factors}


def _times(*products: _Product) -> _Product:
    weight, powers = 1.0, Counter[Function]()
    for product in products:
        weight = weight * product.weight
        powers.update(product.powers)
    return _Product(weight, {f: power for f, power in powers.items() if power})
