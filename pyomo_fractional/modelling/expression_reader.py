"""Turn Pyomo expressions into Functions, in one pass and without recursion.

Pyomo's own repn visitors would leave the nonlinear parts unread, and take several times as long
over long sums. Constant factors are carried down the tree, so the work is linear in its size.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

from pyomo.core import expr as E
from pyomo.core.base.var import VarData
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from ..algebra.arithmetic import apply, reciprocal
from ..algebra.functions import Accumulator, Atom, Function
from ..algebra.live import Live
from ..algebra.operators import is_numeric

_WORTH_SHARING = 16  # terms, as in a long denominator that many quotients have in common
_NUMBERS = E.native_numeric_types
_MONOMIAL, _PRODUCT = E.MonomialTermExpression, E.ProductExpression

# What to do, with which node, times which weight, adding to which function.
Task = tuple[Callable[..., None], Any, float, Accumulator]


class ExpressionReader:
    """Numbers the unfixed variables in the order in which it meets them.

    With `live`, Params and fixed variables become `Live` numbers instead of plain ones.
    """

    def __init__(self, live: bool = False) -> None:
        self.variables: list[Any] = []
        self.fixed_variables: dict[int, Any] = {}
        self.named_expressions: dict[int, tuple[Any, Any]] = {}
        self.numbers: list[Any] = []  # each node met that may have another value later
        self.values: list[float] = []  # of those nodes
        self.borrowed: list[range] = []  # for each shared expression met again, its `numbers`
        self.settled_a_choice = False  # an Expr_if may have been replaced by one of its branches
        self.expanded_a_square = False  # of a sum, which costs digits where that is near 0
        self.cancelled: list[Atom] = []  # like terms that have added up to nothing
        self._live, self._keeps_squares = live, False
        self._columns: dict[int, int] = {}
        self._shared: dict[int, tuple[Any, Function, range]] = {}
        self._tasks: list[Task] = []

    def read(self, expression: Any) -> Function:
        target = Accumulator()
        tasks = self._tasks = []
        self._visit(expression, 1.0, target)
        while tasks:
            step, node, weight, into = tasks.pop()
            step(node, weight, into)
        return target.finish()

    def read_with_squares(self, expression: Any) -> Function:
        """With no square multiplied out: less use to analysis, but accurate near its zero."""
        shared, self._shared, self._keeps_squares = self._shared, {}, True
        try:
            return self.read(expression)
        finally:
            self._shared, self._keeps_squares = shared, False

    def constant(self, expression: Any) -> float:
        """The value of an expression that has no free variables."""
        return expression if expression.__class__ in _NUMBERS else self.read(expression).constant

    def forget_values(self) -> None:
        """Keep the columns, but read shared expressions afresh."""
        self._shared.clear()
        self.numbers, self.values, self.borrowed = [], [], []

    @property
    def mark(self) -> tuple[int, int]:
        """It moves on whenever something is read that may have another value later."""
        return len(self.numbers), len(self.borrowed)

    def column(self, variable: Any) -> int | None:
        """None for a fixed variable."""
        column = self._columns.get(id(variable))
        if column is None:
            if variable.fixed:
                self.fixed_variables[id(variable)] = variable
                return None
            column = self._columns[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return column

    def _number(self, node: Any) -> float | None:
        """The value of a node that is plainly constant."""
        if node.__class__ in E.native_types:
            return float(node)
        if node.is_variable_type():
            if self.column(node) is not None:
                return None
        elif node.is_potentially_variable() or (self._live and node.is_expression_type()):
            return None
        number = value_or_nan(node)
        self.numbers.append(node)
        self.values.append(number)
        return Live(number, node, id(node)) if self._live and not node.is_constant() else number

    def _visit(self, node: Any, weight: float, into: Accumulator) -> None:
        if node.__class__ is E.LinearExpression:
            self._sum(node, weight, into)
        elif (number := self._number(node)) is not None:
            into.constant += weight * number
        elif node.is_variable_type():
            column = self._columns[id(node)]
            into.linear[column] = into.linear.get(column, 0.0) + weight
        elif node.is_named_expression_type():
            self._named(node, weight, into)
        else:
            _step_for(node.__class__)(self, node, weight, into)

    def _later(self, node: Any, weight: float, into: Accumulator) -> None:
        self._tasks.append((self._visit, node, weight, into))

    def _sum(self, node: Any, weight: float, into: Accumulator) -> None:
        # Nearly all the time goes here, so c*x and c*x*y are handled in line.
        known, new_column = self._columns.get, self.column
        linear, quadratic = into.linear, into.quadratic
        others = []
        for term in node.args:
            kind = term.__class__
            if kind is _MONOMIAL:
                factor, variable = term.args
                if factor.__class__ not in _NUMBERS:
                    factor = self._number(factor)
                j = known(id(variable))
                if j is None:
                    j = new_column(variable)
                if j is not None and factor is not None:
                    linear[j] = linear.get(j, 0.0) + weight * factor
                    continue
            elif kind is _PRODUCT:
                left, right = term.args
                if left.__class__ is _MONOMIAL and right.__class__ is VarData:
                    factor, variable = left.args
                    i, j = known(id(variable)), known(id(right))
                    if i is None or j is None:
                        i, j = new_column(variable), new_column(right)
                    if i is not None and j is not None and factor.__class__ in _NUMBERS:
                        pair = (i, j) if i <= j else (j, i)
                        quadratic[pair] = quadratic.get(pair, 0.0) + weight * factor
                        continue
            elif (j := known(id(term))) is not None:
                linear[j] = linear.get(j, 0.0) + weight
                continue
            if kind in E.native_types or not term.is_expression_type():
                self._visit(term, weight, into)
            else:
                others.append(term)
        for term in reversed(others):
            self._later(term, weight, into)

    def _named(self, node: Any, weight: float, into: Accumulator) -> None:
        if node.expr is None:
            raise ValueError(f"the Expression '{node.name}' is empty")
        if id(node) in self.named_expressions:  # met twice, so worth keeping
            self._combine(lambda read: read[0], [node], weight, into)
        else:
            self.named_expressions[id(node)] = (node, node.expr)
            self._later(node.expr, weight, into)

    def _negation(self, node: Any, weight: float, into: Accumulator) -> None:
        self._later(node.arg(0), -weight, into)

    def _product(self, node: Any, weight: float, into: Accumulator) -> None:
        for factor, other in (node.args, node.args[::-1]):
            if (number := self._number(factor)) is not None:
                return self._later(other, weight * number, into)
        return self._operator("mul", node.args, weight, into)

    def _division(self, node: Any, weight: float, into: Accumulator) -> None:
        if (number := self._number(node.arg(1))) is not None:
            self._later(node.arg(0), weight * reciprocal(number), into)
        else:
            self._operator("div", node.args, weight, into)

    def _choice(self, node: Any, weight: float, into: Accumulator) -> None:
        test, yes, no = node.args
        self.settled_a_choice = not self._live
        if isinstance(test, E.RangedExpression):
            (low, body, high), (strict_low, strict_high) = test.args, test.strict
            inner = E.Expr_if(E.InequalityExpression((body, high), strict_high), yes, no)
            test, yes = E.InequalityExpression((low, body), strict_low), inner
        self._operator("choice", (test, yes, no), weight, into)

    def _power(self, node: Any, weight: float, into: Accumulator) -> None:
        def combine(read: list[Function]) -> Function:
            base, exponent = read
            is_sum = len(base.linear) + bool(base.constant) > 1
            if is_sum and base.is_affine and exponent.is_constant and exponent.constant == 2:
                if self._keeps_squares:
                    return Atom("pow", (base, exponent)).as_function()
                self.expanded_a_square = True
            return apply("pow", read)

        self._combine(combine, node.args, weight, into)

    def _external(self, node: Any, weight: float, into: Accumulator) -> None:
        args = [arg for arg in node.args if is_numeric(arg)]
        self._combine(lambda read: apply("external", read, node), args, weight, into)

    def _operator(self, name: str, args: Any, weight: float, into: Accumulator) -> None:
        self._combine(lambda read: apply(name, read), args, weight, into)

    def _combine(
        self,
        combine: Callable[[list[Function]], Function],
        args: Any,
        weight: float,
        into: Accumulator,
    ) -> None:
        """Read each argument on its own, and then combine them."""
        known = [self._shared.get(id(arg)) for arg in args]
        self.borrowed += [entry[2] for entry in known if entry]
        first = len(self.numbers)
        parts = [Accumulator() if entry is None else entry[1] for entry in known]

        def finish(_: None, weight: float, into: Accumulator) -> None:
            read = [part if isinstance(part, Function) else part.finish() for part in parts]
            for arg, function in zip(args, read, strict=True):
                if id(arg) in self.named_expressions or len(function.linear) > _WORTH_SHARING:
                    self._shared[id(arg)] = (arg, function, range(first, len(self.numbers)))
            into.add(weight, result := combine(read))
            if weight:
                self.cancelled += [atom for atom in result.atoms if not into.atoms[atom]]

        self._tasks.append((finish, None, weight, into))
        for arg, part in zip(args[::-1], parts[::-1], strict=True):
            if isinstance(part, Accumulator):
                self._later(arg.expr if id(arg) in self.named_expressions else arg, 1.0, part)


def value_or_nan(node: Any) -> float:
    try:
        return float(node(exception=False))
    except (TypeError, ValueError, ArithmeticError):
        return math.nan


def _named_by(name: Callable[[Any], str]) -> Callable[..., None]:
    return lambda reader, node, weight, into: reader._operator(name(node), node.args, weight, into)


_STEPS: dict[type, Callable[..., None]] = {
    E.SumExpression: ExpressionReader._sum,
    E.NegationExpression: ExpressionReader._negation,
    E.ProductExpression: ExpressionReader._product,
    E.DivisionExpression: ExpressionReader._division,
    E.Expr_ifExpression: ExpressionReader._choice,
    E.ExternalFunctionExpression: ExpressionReader._external,
    E.PowExpression: ExpressionReader._power,
    E.UnaryFunctionExpression: _named_by(lambda node: node.getname()),
    MinExpression: _named_by(lambda node: "min"),
    MaxExpression: _named_by(lambda node: "max"),
    E.InequalityExpression: _named_by(lambda node: "lt" if node.strict else "le"),
    E.EqualityExpression: _named_by(lambda node: "eq"),
}


@cache
def _step_for(node_type: type) -> Callable[..., None]:
    for base in node_type.__mro__:
        if base in _STEPS:
            return _STEPS[base]
    if issubclass(node_type, E.GetItemExpression):
        raise ValueError("it has a variable as an index, and that choice needs binary variables")
    raise ValueError(f"it holds a {node_type.__name__}, which is not an algebraic expression")
