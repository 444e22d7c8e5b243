"""Numbers that remember the mutable Params they came from."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable
from typing import Any


def _arithmetic(operation: Callable[..., Any], reflected: bool = False) -> Callable[..., Any]:
    def apply(self: Live, other: float) -> Live:
        left, right = (other, self) if reflected else (self, other)
        expression = operation(symbolic(left), symbolic(right))
        token = token_of(operation, left, right)
        try:
            return Live(operation(float(left), float(right)), expression, token)
        except ZeroDivisionError:
            return Live(float("nan"), expression, token)

    return apply


class Live(float):
    """A float that carries the Pyomo expression whose value it is.

    Analysis treats it as a number. What is written back into a model, or translated for a
    solver, uses the expression, and so follows later changes to Params and fixed variables.
    """

    __slots__ = ("expression", "token")
    expression: Any
    token: int

    def __new__(cls, number: float, expression: Any, token: int) -> Live:
        live = super().__new__(cls, number)
        live.expression, live.token = expression, token
        return live

    def __bool__(self) -> bool:
        return True  # a term whose coefficient is 0 today must not be dropped

    def __neg__(self) -> float:
        return self * -1.0

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, True)
    __truediv__ = _arithmetic(operator.truediv)
    __rtruediv__ = _arithmetic(operator.truediv, True)


def symbolic(number: float) -> Any:
    return number.expression if isinstance(number, Live) else float(number)


def identity(number: float) -> Hashable:
    """Equal for two numbers only if they stay equal whatever happens to the Params."""
    return (float(number), number.token) if isinstance(number, Live) else number


def token_of(operation: Hashable, *numbers: float) -> int:
    return hash((operation, *(repr(identity(n)) for n in numbers)))  # hash(-1) == hash(-2)


def is_always(number: float, constant: float) -> bool:
    return number == constant and not isinstance(number, Live)
