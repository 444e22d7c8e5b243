"""Find the ratios in a function, however they are spelled."""

from collections.abc import Hashable, Iterable
from typing import NamedTuple

from ..algebra.arithmetic import multiple, multiply, reciprocal
from ..algebra.curvature import Curvatures
from ..algebra.functions import ONE, Accumulator, Atom, Function, atoms_within
from ..algebra.operators import KINKS

_MAY_HOLD_A_RATIO = ("div", "mul", "pow", *KINKS)


class Quotient(NamedTuple):
    numerator: Function
    denominator: Function = ONE
    cancelled: tuple[Function, ...] = ()  # denominators that are gone, but still must not be 0

    @property
    def denominators(self) -> tuple[Function, ...]:
        return self.denominator, *self.cancelled

    @property
    def is_ratio(self) -> bool:
        return bool(self.cancelled) or not self.denominator.is_constant

    @property
    def is_zero(self) -> bool:
        return self.numerator.is_constant and not self.numerator.constant

    @property
    def inverse(self) -> "Quotient":
        return Quotient(self.denominator, self.numerator, (*self.cancelled, self.denominator))


class Quotients:
    """Functions seen as a remainder plus quotients."""

    def __init__(self, curvatures: Curvatures) -> None:
        self._curvatures = curvatures
        self._seen: set[Atom] = set()
        self._quotients: dict[Atom, Quotient] = {}
        self._kinks: set[Atom] = set()  # those with a ratio inside

    def holds_ratio(self, function: Function) -> bool:
        self._visit(function)
        return any(atom in self._quotients or atom in self._kinks for atom in function.atoms)

    def terms(self, function: Function, merge: bool = True) -> list[Quotient]:
        """Quotients that add up to the function, one for each denominator.

        With `merge`, terms that have none are brought over the denominator if there is only one.
        """
        remainder, groups = self._group(function)
        if not groups:
            return [Quotient(function)]
        (top, bottom, cancelled), *others = groups
        if (others or not merge) and not remainder.is_constant:
            return [*groups, Quotient(remainder)]
        if remainder.constant or not remainder.is_constant:
            top += multiply(remainder, bottom)
        return [Quotient(top, bottom, cancelled), *others]

    def has_other_terms(self, function: Function) -> bool:
        return not self._group(function)[0].is_constant

    def pieces(self, function: Function) -> list[Function]:
        """Functions whose least is this one: min, -max and -abs are opened if they hold ratios."""
        self._visit(function)
        pieces, waiting = [], [function]
        while waiting:
            piece = waiting.pop()
            kinks = [atom for atom in piece.atoms if atom in self._kinks]
            if len(kinks) == 1 and (piece.atoms[kinks[0]] > 0) == (kinks[0].operator == "min"):
                remainder, weight = piece.without(kinks), piece.atoms[kinks[0]]
                waiting += [remainder + arg.scaled(weight) for arg in branches(kinks[0])[::-1]]
            else:
                pieces.append(piece)
        return pieces

    def _visit(self, function: Function) -> None:
        def is_new(atom: Atom) -> bool:
            return atom.operator in _MAY_HOLD_A_RATIO and atom not in self._seen

        atoms = atoms_within([function], is_new)
        self._seen.update(atoms)
        for atom in atoms:
            if atom.operator in KINKS:
                if any(map(self.holds_ratio, atom.args)):
                    self._kinks.add(atom)
            elif quotient := getattr(self, f"_{atom.operator}")(*atom.args):
                self._quotients[atom] = quotient

    def _group(self, function: Function) -> tuple[Function, list[Quotient]]:
        """The terms that have no denominator, and one quotient for each denominator."""
        self._visit(function)
        found = [atom for atom in function.atoms if atom in self._quotients]
        merged = _over_like_denominators((function.atoms[a], self._quotients[a]) for a in found)
        return function.without(found), _without_zeros(merged)

    def _single(self, function: Function) -> Quotient | None:
        if not any(atom in self._quotients for atom in function.atoms):
            return None
        terms = self.terms(function)
        return terms[0] if len(terms) == 1 else None

    def _is_bare(self, function: Function) -> bool:
        return not (function.constant or self.has_other_terms(function))

    def _div(self, top: Function, bottom: Function) -> Quotient:
        upper, lower = self._single(top), self._single(bottom)
        if upper and lower and (factor := multiple(upper.denominator, lower.denominator)):
            cancelled = (*upper.cancelled, *lower.cancelled, lower.denominator)
            return Quotient(upper.numerator, lower.numerator.scaled(factor), cancelled)
        return self._unnested(top, upper, bottom, lower)

    def _unnested(
        self, top: Function, upper: Quotient | None, bottom: Function, lower: Quotient | None
    ) -> Quotient:
        """top/bottom, where `upper` and `lower` are those two as quotients, if they are such."""
        # A quotient among other terms stays, and so does one of known curvature, like x/(1 + x).
        upper = upper if upper and self._is_bare(top) else None
        if lower and self._is_bare(bottom):
            return _product(upper or Quotient(top), lower.inverse)
        if upper and not any(self._curvatures.of(top)):
            return _product(upper, Quotient(ONE, bottom))
        return Quotient(top, bottom)

    def _mul(self, left: Function, right: Function) -> Quotient | None:
        first, second = self._single(left), self._single(right)
        if first or second:
            return _product(first or Quotient(left), second or Quotient(right))
        return None

    def _pow(self, base: Function, exponent: Function) -> Quotient | None:
        return self._div(ONE, base) if exponent.is_constant and exponent.constant == -1 else None


def _over_like_denominators(terms: Iterable[tuple[float, Quotient]]) -> list[Quotient]:
    """Adds up those whose denominators are multiples of one another."""
    alike: dict[Hashable, list[tuple[Accumulator, Function, list[Function]]]] = {}
    for weight, (top, bottom, cancelled) in terms:
        groups = alike.setdefault(bottom.pattern, [])
        for group in groups:
            if factor := multiple(bottom, group[1]):
                break
        else:
            factor, group = 1.0, (Accumulator(), bottom, [])
            groups.append(group)
        group[0].add(weight * reciprocal(factor), top)
        group[2].extend(cancelled)
    return [
        Quotient(top.finish(), bottom, tuple(cancelled))
        for groups in alike.values()
        for top, bottom, cancelled in groups
    ]


def _without_zeros(quotients: list[Quotient]) -> list[Quotient]:
    """Their denominators pass to the first that is left. If all are 0, they stay."""
    if not (kept := [q for q in quotients if not q.is_zero]):
        return quotients
    gone = tuple(part for q in quotients if q.is_zero for part in q.denominators)
    return [kept[0]._replace(cancelled=kept[0].cancelled + gone), *kept[1:]]


def _product(first: Quotient, second: Quotient) -> Quotient:
    cancelled = first.cancelled + second.cancelled
    for a, b in ((first, second), (second, first)):
        if factor := multiple(b.numerator, a.denominator):
            return Quotient(a.numerator.scaled(factor), b.denominator, (*cancelled, a.denominator))
    return Quotient(
        multiply(first.numerator, second.numerator),
        multiply(first.denominator, second.denominator),
        cancelled,
    )


def branches(kink: Atom) -> tuple[Function, ...]:
    """The functions among which min, max or abs chooses."""
    return (kink.args[0], -kink.args[0]) if kink.operator == "abs" else kink.args
