"""Functions as a graph of nodes, each an operator applied to linear forms in earlier nodes."""

import itertools
import math
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

from ...algebra.functions import Atom, Function, fill

Form = dict[int, float]  # the coefficient of each node
Terms = list[tuple[float, Form]]
ONE = 0  # the node of the constant 1. Those of the variables follow it.

_ALWAYS_WHOLE = ("floor", "ceil", "lt", "le", "eq")
_KEEPING_WHOLE = ("mul", "abs", "max", "choice", "guard", "pow")
_TOTAL = (*_ALWAYS_WHOLE, "mul", "abs", "max", "choice", "pow", "exp", "sin", "cos", "tanh", "atan")
_ALWAYS_TAKEN = {"choice": 1, "guard": 1, "variable power": 2}  # arguments, if not all


class Node(NamedTuple):
    operator: str
    args: tuple[Form, ...] = ()
    exponent: float = 0.0  # of "pow"
    depth: int = 0
    is_whole: bool = False
    is_discrete: bool = False  # it depends on integers alone
    is_total: bool = True  # it is defined everywhere


def combined(terms: Iterable[tuple[float, Form]]) -> Form:
    """Terms that cancel stay, since they may be undefined."""
    form: Form = {}
    for weight, part in terms:
        for node, coefficient in part.items():
            form[node] = form.get(node, 0.0) + weight * coefficient
    return form


def scaled(factor: float, form: Form) -> Form:
    return combined([(factor, form)])


def constant(number: float) -> Form:
    return {ONE: number} if number else {}


class Graph:
    def __init__(self, columns: Sequence[int], integer: Sequence[bool]) -> None:
        self.variables = len(columns)
        self.nodes = [Node("leaf", is_whole=k, is_discrete=k) for k in (True, *integer)]
        self.columns: dict[int, Form] = {j: {node: 1.0} for node, j in enumerate(columns, 1)}
        self._atoms: dict[Atom, Form] = {}
        self._known: dict[Hashable, int] = {}

    def form(self, function: Function) -> Form:
        fill(self._atoms, function, self._atom)
        columns = self.columns
        terms = [(1.0, constant(float(function.constant)))]
        linear, factors = dict(function.linear), self._factors(function, terms)
        for j, parts in factors.items():
            factor = combined([*parts, (1.0, constant(float(linear.pop(j, 0.0))))])
            terms.append((1.0, self._product(columns[j], factor)))
        terms += [(float(c), columns[j]) for j, c in linear.items()]
        terms += [(float(c), self._atoms[atom]) for atom, c in function.atoms.items()]
        return combined(terms)

    def _factors(self, function: Function, terms: Terms) -> dict[int, Terms]:
        """What to multiply some columns by. The other quadratic terms are added to `terms`.

        x - x·y has a wide range even if y is fixed. So x is taken out again where it is an amount
        that integers switch, or where it stands in no other product.
        """
        columns, factors = self.columns, dict[int, Terms]()
        uses = Counter(itertools.chain(*function.quadratic))
        is_whole = {j: self.is_whole(columns[j]) for j in uses}
        is_alone = {j: uses[j] == 1 and j in function.linear for j in uses}
        for pair, c in function.quadratic.items():
            own, other = sorted(pair, key=lambda j: (is_whole[j], not is_alone[j]))
            if is_whole[other] > is_whole[own] or is_alone[own]:
                factors.setdefault(own, []).append((float(c), columns[other]))
            else:
                terms.append((float(c), self._product(columns[pair[0]], columns[pair[1]])))
        return factors

    def used_by(self, forms: Iterable[Form], always: bool = False) -> list[int]:
        """The nodes that are operators, and that some forms need: somewhere, or `always`."""
        used = {node for form in forms for node in form}
        for node in reversed(range(len(self.nodes))):
            if node in used:
                operator, args, *_ = self.nodes[node]
                used.update(*args[: _ALWAYS_TAKEN.get(operator) if always else None])
        return sorted(node for node in used if node > self.variables)

    def is_whole(self, form: Form) -> bool:
        return all(self.nodes[node].is_whole and c % 1 == 0 for node, c in form.items())

    def is_affine(self, form: Form) -> bool:
        return max(form, default=ONE) <= self.variables

    def as_quotient(self, form: Form) -> tuple[Form, Form] | None:
        """The numerator and the denominator, if the form is a constant plus one quotient."""
        varying = [node for node in form if node != ONE]
        if len(varying) != 1 or self.nodes[varying[0]].operator != "div":
            return None
        top, bottom = self.nodes[varying[0]].args
        shift = [(form[ONE], bottom)] if ONE in form else []
        return combined([(form[varying[0]], top), *shift]), bottom

    def without_logarithm(self, side: Form) -> Form:
        """For a form that must not be negative: a least rate log(1 + N/D) is a least N/D."""
        [(node, factor), *others] = [term for term in side.items() if term[0] != ONE] or [(ONE, 0)]
        if others or self.nodes[node].operator != "rate" or not 0 < -side.get(ONE, 0) < 99 * factor:
            return side
        return self._node("div", *self.nodes[node].args) | {ONE: -math.expm1(-side[ONE] / factor)}

    def _node(self, operator: str, *args: Form, exponent: float = 0.0) -> Form:
        key = (operator, exponent, *(frozenset(arg.items()) for arg in args))
        if key not in self._known:
            self._known[key] = len(self.nodes)
            self.nodes.append(self._described(operator, args, exponent))
        return {self._known[key]: 1.0}

    def _described(self, operator: str, args: tuple[Form, ...], exponent: float) -> Node:
        inner = [self.nodes[node] for node in itertools.chain(*args)]
        keeps_whole = operator in _KEEPING_WHOLE and exponent % 1 == 0
        return Node(
            operator,
            args,
            exponent,
            depth=1 + max((node.depth for node in inner), default=0),
            is_whole=operator in _ALWAYS_WHOLE or (keeps_whole and all(map(self.is_whole, args))),
            is_discrete=all(node.is_discrete for node in inner),
            is_total=operator in _TOTAL and exponent % 1 == 0 and self._are_total(args),
        )

    def _are_total(self, forms: Sequence[Form]) -> bool:
        return all(self.nodes[node].is_total for node in itertools.chain(*forms))

    def _atom(self, atom: Atom) -> Form:
        args = [self.form(arg) for arg in atom.args]
        match atom.operator:
            case "mul":
                return self._product(*args)
            case "pow":
                return self._power(*args)
            case "log":
                return self._log(*args)
            case "log10":
                return scaled(1 / math.log(10), self._log(*args))
            case "choice" if not self._are_total(args[1:]):
                return self._node("guard", *args)
            case "max":
                return self._greatest(args)
            case "min":
                return scaled(-1.0, self._greatest([scaled(-1.0, arg) for arg in args]))
        return self._node(atom.operator, *args)

    def _product(self, a: Form, b: Form) -> Form:
        return self._node("pow", a, exponent=2.0) if a == b else self._node("mul", a, b)

    def _power(self, base: Form, exponent: Form) -> Form:
        degree = exponent.get(ONE, 0.0)
        if exponent.keys() == {ONE} and degree:
            power = self._node("pow", base, exponent=abs(degree))
            return power if degree > 0 else self._node("div", constant(1.0), power)
        if base.keys() == {ONE} and base[ONE] > 0:
            return self._node("exp", scaled(math.log(base[ONE]), exponent))
        smooth = self._node("exp", self._product(exponent, self._log(base)))
        return self._node("variable power", base, exponent, smooth)

    def _log(self, arg: Form) -> Form:
        """log(1 + u) is kept apart, so that rounding leaves it the sign of u."""
        if arg.get(ONE) != 1:
            return self._node("log", arg)
        rest = {node: c for node, c in arg.items() if node != ONE}
        parts = self.as_quotient(rest)
        return self._node("rate", *parts) if parts else self._node("log1p", rest)

    def _greatest(self, args: list[Form]) -> Form:
        while len(args) > 1:
            pairs = [self._node("max", *args[k : k + 2]) for k in range(0, len(args) - 1, 2)]
            args = pairs + args[2 * len(pairs) :]
        return args[0]
