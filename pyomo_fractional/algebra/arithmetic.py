"""Products, quotients, powers and substitution, each giving one normal form."""

import math
from collections.abc import Callable, Mapping, Sequence

from ..tolerances import CLEAN, SAME_NUMBER
from .functions import ONE, Accumulator, Atom, Function, fill, total
from .live import Live, is_always, symbolic, token_of
from .operators import COMPARISONS, OPERATORS, compute

_MOST_EXPANDED_TERMS = 1_000_000


def multiply(left: Function, right: Function) -> Function:
    if left.is_constant:
        return right.scaled(left.constant)
    if right.is_constant:
        return left.scaled(right.constant)
    if _is_expandable(left, right):
        return _expand(left, right)
    return Atom("mul", (left, right)).as_function()


def _is_expandable(left: Function, right: Function) -> bool:
    terms = len(left.linear) * len(right.linear)
    return left.is_affine and right.is_affine and terms <= _MOST_EXPANDED_TERMS


def _expand(left: Function, right: Function) -> Function:
    product = Accumulator()
    quadratic = product.quadratic
    for i, a in left.linear.items():
        for j, b in right.linear.items():
            pair = (i, j) if i <= j else (j, i)
            quadratic[pair] = quadratic.get(pair, 0.0) + a * b
    if left.constant:
        product.add(left.constant, right)
    if right.constant:
        product.add(right.constant, Function(0.0, left.linear))
    return product.finish()


def divide(numerator: Function, denominator: Function) -> Function:
    if denominator.is_constant and is_always(denominator.constant, 0):
        return Function(math.nan)
    if denominator.is_constant:
        return numerator.scaled(reciprocal(denominator.constant))
    return Atom("div", (numerator, denominator)).as_function()


def reciprocal(number: float) -> float:
    return math.nan if is_always(number, 0) else 1.0 / number


def power(base: Function, exponent: Function) -> Function:
    if exponent.is_constant and not base.is_constant:
        degree = exponent.constant
        if degree < 0 and not isinstance(degree, Live):
            return divide(ONE, power(base, Function(-degree)))
        if is_always(degree, 0):
            return ONE
        if is_always(degree, 1):
            return base
        if is_always(degree, 0.5):
            return Atom("sqrt", (base,)).as_function()
        if is_always(degree, 2) and _is_expandable(base, base):
            return _expand(base, base)
    return _plain("pow", (base, exponent))


def apply(operator: str, args: Sequence[Function], detail: object = None) -> Function:
    """Any operator applied to functions."""
    if operator in _SIMPLIFIED:
        return _SIMPLIFIED[operator](*args)
    if operator in ("min", "max"):
        return _extreme(operator, args)
    if operator == "external":
        return Atom(operator, tuple(args), detail).as_function()
    return _plain(operator, tuple(args))


def _extreme(operator: str, args: Sequence[Function]) -> Function:
    no_limit = math.inf if operator == "min" else -math.inf
    args = [arg for arg in args if not is_always(arg.constant, no_limit)] or args
    return args[0] if len(args) == 1 else _plain(operator, tuple(args))


def _choice(test: Function, yes: Function, no: Function) -> Function:
    if test.is_constant and not isinstance(test.constant, Live):
        return yes if test.constant else no
    return _plain("choice", (test, yes, no))


_SIMPLIFIED: dict[str, Callable[..., Function]] = {
    "mul": multiply,
    "div": divide,
    "pow": power,
    "choice": _choice,
}


def _plain(name: str, args: tuple[Function, ...]) -> Function:
    if not all(arg.is_constant for arg in args):
        return Atom(name, args).as_function()
    operator, numbers = OPERATORS[name], [arg.constant for arg in args]
    number = compute(operator.value, [float(number) for number in numbers])
    if any(isinstance(number, Live) for number in numbers):
        token = token_of(name, *numbers)
        written = operator.write(*map(symbolic, numbers))
        if name in COMPARISONS:  # Pyomo does no arithmetic on those
            written = OPERATORS["choice"].write(written, 1, 0)
        number = Live(number, written, token)
    return Function(number)


def multiple(function: Function, of: Function) -> float | None:
    """k, if function = k·of and neither is constant."""
    if of.constant and not _agrees_on_one_term(function, of):
        return None
    factor = varying_multiple(function, of)
    if factor is None or not _close(function.constant, factor * of.constant):
        return None
    return factor


def _agrees_on_one_term(function: Function, of: Function) -> bool:
    """With the constants. That rules out at once long functions that differ in those alone."""
    ours: Mapping = function.quadratic or function.linear
    key, coefficient = next(iter((of.quadratic or of.linear).items()), (None, 0.0))
    product = float(function.constant) * float(coefficient)
    return math.isclose(product, float(ours.get(key, 0.0)) * float(of.constant), rel_tol=CLEAN)


def varying_multiple(function: Function, of: Function) -> float | None:
    """k, if function = k·of plus a constant."""
    if function is of and not of.is_constant:
        return 1.0
    factor = None
    parts: list[tuple[Mapping, Mapping]] = [
        (function.linear, of.linear),
        (function.quadratic, of.quadratic),
        (function.atoms, of.atoms),
    ]
    for ours, theirs in parts:
        if ours.keys() != theirs.keys():
            return None
        for key, coefficient in theirs.items():
            if factor is None and coefficient != 0:
                factor = ours[key] / coefficient
            if not _close(ours[key], float(factor or 0.0) * float(coefficient)):
                return None
    return factor


def _close(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=SAME_NUMBER)


def _completed_square(function: Function, j: int) -> tuple[float, float, Function]:
    """(w, s, A), such that a function's polynomial terms are w·(x[j] + s)² + A, with A affine."""
    linear, weight = dict(function.linear), function.quadratic[j, j]
    shift = linear.pop(j, 0.0) / (2 * weight)
    spent = weight * shift * shift
    constant = function.constant - spent
    has_cancelled = not isinstance(constant, Live) and _close(function.constant, spent)
    return weight, shift, Function(0.0 if has_cancelled else constant, linear)


class Substitution:
    """Put functions in the place of columns and of atoms.

    `rule` gets each atom with its new arguments, inner ones first, and may give its replacement.
    """

    def __init__(
        self,
        columns: Mapping[int, Function],
        rule: Callable[[Atom, list[Function]], Function | None] | None = None,
    ) -> None:
        self._columns, self._rule = columns, rule
        self._untouched: set[Atom] = set()
        self._atoms: dict[Atom, Function] = {}

    def replace_atom(self, atom: Atom, by: Function) -> None:
        self._atoms[atom] = by

    def __call__(self, function: Function) -> Function:
        """The very same function if nothing in it is replaced."""
        fill(self._atoms, function, self._rebuild)
        if self._untouched.issuperset(function.atoms) and not self._holds_a_column(function):
            return function
        terms = [(c, self._atoms[atom]) for atom, c in function.atoms.items()]
        if (j := self._squared_curve(function)) is not None:
            # The square is completed, since nothing could find it again among the curve's atoms.
            weight, shift, function = _completed_square(function, j)
            base = self._columns[j].shifted(shift)
            terms.append((weight, multiply(base, base)))
        kept, replaced = self._polynomial(function)
        return total([(1.0, kept), *terms, *replaced])

    def _polynomial(self, function: Function) -> tuple[Function, list[tuple[float, Function]]]:
        """The terms without atoms: those that stay, and what takes the place of the others."""
        linear, quadratic = dict(function.linear), dict(function.quadratic)
        columns = self._columns
        terms = [(linear.pop(j), columns[j]) for j in function.linear if j in columns]
        for i, j in function.quadratic:
            if i in columns or j in columns:
                terms.append((quadratic.pop((i, j)), multiply(self._column(i), self._column(j))))
        return Function(function.constant, linear, quadratic), terms

    def _squared_curve(self, function: Function) -> int | None:
        """The column whose square is the only quadratic term, if atoms take its place."""
        if len(function.quadratic) != 1:
            return None
        [((first, second), weight)] = function.quadratic.items()
        is_square = first == second and not isinstance(weight, Live)
        return first if is_square and self._column(first).atoms else None

    def _holds_a_column(self, function: Function) -> bool:
        columns = self._columns.keys()
        return bool(columns) and not (
            columns.isdisjoint(function.linear) and all(map(columns.isdisjoint, function.quadratic))
        )

    def _column(self, column: int) -> Function:
        return self._columns.get(column) or Function.of_column(column)

    def _rebuild(self, atom: Atom) -> Function:
        args = [self(arg) for arg in atom.args]
        if self._rule and (replacement := self._rule(atom, args)) is not None:
            return replacement
        if tuple(args) == atom.args:
            self._untouched.add(atom)
            return atom.as_function()
        return apply(atom.operator, args, atom.detail)
