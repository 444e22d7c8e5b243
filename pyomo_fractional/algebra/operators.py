"""What each operator computes, its derivatives, and how Pyomo writes it."""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyomo.core import expr as pyomo_expr
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression

from ..tolerances import DIFFERENCE_STEP
from .functions import Atom

KINKS = ("abs", "min", "max")
COMPARISONS = ("lt", "le", "eq")


@dataclass(frozen=True)
class Operator:
    value: Callable[..., Any]
    partials: Callable[..., Sequence[float]]
    write: Callable[..., Any]


def _unary(name: str, derivative: Callable[[float], float]) -> tuple[str, Operator]:
    return name, Operator(getattr(math, name), lambda x: [derivative(x)], getattr(pyomo_expr, name))


def _extreme(choose: Callable[..., Any], node: type) -> Operator:
    def partials(*args: float) -> list[float]:
        chosen = args.index(choose(args))
        return [float(place == chosen) for place in range(len(args))]

    return Operator(lambda *args: choose(args), partials, lambda *args: node(args))


def _comparison(compare: Callable[..., Any]) -> Operator:
    return Operator(compare, lambda a, b: [0.0, 0.0], compare)


def _power_partials(base: float, exponent: float) -> list[float]:
    by_exponent = math.pow(base, exponent) * math.log(base) if base > 0 else 0.0
    return [exponent * math.pow(base, exponent - 1), by_exponent]


OPERATORS: dict[str, Operator] = dict(
    [
        _unary("exp", math.exp),
        _unary("log", lambda x: 1 / x),
        _unary("log10", lambda x: 1 / (x * math.log(10))),
        _unary("sqrt", lambda x: 0.5 / math.sqrt(x)),
        _unary("sin", math.cos),
        _unary("cos", lambda x: -math.sin(x)),
        _unary("tan", lambda x: 1 / math.cos(x) ** 2),
        _unary("asin", lambda x: 1 / math.sqrt(1 - x * x)),
        _unary("acos", lambda x: -1 / math.sqrt(1 - x * x)),
        _unary("atan", lambda x: 1 / (1 + x * x)),
        _unary("sinh", math.cosh),
        _unary("cosh", math.sinh),
        _unary("tanh", lambda x: 1 - math.tanh(x) ** 2),
        _unary("asinh", lambda x: 1 / math.sqrt(x * x + 1)),
        _unary("acosh", lambda x: 1 / math.sqrt(x * x - 1)),
        _unary("atanh", lambda x: 1 / (1 - x * x)),
        _unary("ceil", lambda x: 0.0),
        _unary("floor", lambda x: 0.0),
    ],
    abs=Operator(abs, lambda x: [math.copysign(1.0, x)], abs),
    min=_extreme(min, MinExpression),
    max=_extreme(max, MaxExpression),
    mul=Operator(operator.mul, lambda a, b: [b, a], operator.mul),
    div=Operator(operator.truediv, lambda a, b: [1 / b, -a / b / b], operator.truediv),
    pow=Operator(math.pow, _power_partials, operator.pow),
    lt=_comparison(operator.lt),
    le=_comparison(operator.le),
    eq=_comparison(operator.eq),
    choice=Operator(
        lambda test, yes, no: yes if test else no,
        lambda test, yes, no: [0.0, float(bool(test)), float(not test)],
        pyomo_expr.Expr_if,
    ),
)

# The same values for arrays, and on the extended reals. NumPy gives NaN where there is none.
ON_ARRAYS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "log", "log10", "sqrt", "abs", "ceil", "floor")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sinh", "cosh", "tanh")},
    "mul": np.multiply,
    "div": np.divide,
    "pow": np.power,
    "min": lambda *args: np.min(args, axis=0),
    "max": lambda *args: np.max(args, axis=0),
    "lt": np.less,
    "le": np.less_equal,
    "eq": np.equal,
    "choice": np.where,
}


def operator_of(atom: Atom) -> Operator:
    return OPERATORS.get(atom.operator) or _external(atom.detail)


def _external(node: Any) -> Operator:
    """A call of an external function, whose string arguments stay in the node."""

    def write(*args: Any) -> Any:
        given = iter(args)
        return node.create_node_with_local_data(
            tuple(next(given) if is_numeric(arg) else arg for arg in node.args)
        )

    def value(*args: float) -> float:
        return float(pyomo_expr.value(write(*args)))

    def partials(*args: float) -> list[float]:
        slopes = []
        for place, arg in enumerate(args):
            step = DIFFERENCE_STEP * max(1.0, abs(arg))
            ends = [value(*args[:place], arg + d, *args[place + 1 :]) for d in (step, -step)]
            slopes.append((ends[0] - ends[1]) / (2 * step))
        return slopes

    return Operator(value, partials, write)


def is_numeric(argument: Any) -> bool:
    """Whether an external function's argument is a number, rather than a label or its own id."""
    if type(argument) in pyomo_expr.native_types:
        return not isinstance(argument, str)
    return argument.is_numeric_type() and not type(argument).__name__.startswith("_PythonCallback")


def compute(operation: Callable[..., Any], args: Sequence[float]) -> float:
    """The value of an operator, or NaN outside its domain."""
    try:
        return float(operation(*args))
    except (ArithmeticError, ValueError):
        return math.nan
