"""A rising function of one number, which stands between a ratio and the objective as written."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..algebra.arithmetic import apply
from ..algebra.functions import Function


class Link(NamedTuple):
    """offset + weight·f(sign·u). The sign is that which makes it rise. A cap is min(u, offset)."""

    offset: float
    weight: float
    operator: str  # log, exp, pow (of numbers that are not negative), odd (an odd power) or cap
    exponent: float = 1.0

    @property
    def sign(self) -> float:
        return math.copysign(1.0, self.weight * self.exponent)

    def value(self, u: float) -> float:
        """Beyond its domain it keeps the value that it has at the edge."""
        if self.operator == "cap":
            return min(u, float(self.offset))
        inner = _apply(self.operator, self.sign * u, float(self.exponent))
        return float(self.offset) + float(self.weight) * inner

    def inverse(self, value: float) -> float:
        if self.operator == "cap":
            return self.value(value)
        name = {"log": "exp", "exp": "log"}.get(self.operator, self.operator)
        y = (value - float(self.offset)) / float(self.weight)
        return self.sign * _apply(name, y, 1 / float(self.exponent))

    def argument_for(self, other: Link, u: Function) -> Function | None:
        """The v with self(v) = other(u), if that is a multiple of u, or u plus a constant."""
        factor = other.weight / self.weight
        if (self.operator, self.exponent) != (other.operator, other.exponent) or factor <= 0:
            return None
        if self.operator == "log" and factor == 1:
            scale = _apply("exp", (other.offset - self.offset) / self.weight, 1.0)
        elif self.offset != other.offset or self.operator in ("log", "cap"):
            return None
        elif self.operator == "exp":
            return u.shifted(self.sign * math.log(factor))
        else:
            scale = _apply("pow", factor, 1 / self.exponent)
        return u.scaled(scale) if 0 < scale < math.inf else None

    def of(self, function: Function) -> Function:
        inner = function.scaled(self.sign)
        if self.operator == "cap":
            return apply("min", [inner, Function(self.offset)])
        if self.operator in ("log", "exp"):
            return apply(self.operator, [inner]).scaled(self.weight).shifted(self.offset)
        return (
            apply("pow", [inner, Function(self.exponent)]).scaled(self.weight).shifted(self.offset)
        )


def _apply(operator: str, x: float, exponent: float) -> float:
    with np.errstate(all="ignore"):
        if operator == "exp":
            return float(np.exp(x))
        if operator == "odd":
            return math.copysign(np.power(abs(x), exponent), x)
        x = max(x, 0.0) + 0.0
        return float(np.log(x) if operator == "log" else np.power(x, exponent))


class Outer(NamedTuple):
    links: tuple[Link, ...] = ()  # outermost first

    def __call__(self, u: float) -> float:
        """No point at all, the bound -inf, stays what it is."""
        if u > -math.inf:
            for link in reversed(self.links):
                u = link.value(u)
        return u

    def inverse(self, value: float) -> float:
        if value > -math.inf:
            for link in self.links:
                value = link.inverse(value)
        return value

    def of(self, function: Function) -> Function:
        for link in reversed(self.links):
            function = link.of(function)
        return function

    @property
    def sign(self) -> int:
        """-1 if the innermost argument is the negative of what is maximised."""
        return int(self.links[-1].sign) if self.links else 1
