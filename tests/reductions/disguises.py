"""Ways to disguise a ratio, each with its meaning at a point, worked out without the package.

A disguise is a function of a kit and a value. The same code writes the model and, on exact numbers,
is the oracle. Where the result is undefined, or a row fails, the oracle raises Outside.
"""

import math
from fractions import Fraction

import pyomo.environ as pyo

from pyomo_fractional import max_of, min_of


class Outside(Exception):
    pass


def require(holds):
    if not holds:
        raise Outside


class Numbers:
    """The kit of the oracle, at one point."""

    def __init__(self, x):
        self.x = [Fraction(value) for value in x]

    def over(self, top, bottom):
        require(bottom != 0)
        return top / bottom

    def log(self, u):
        require(u > 0)
        return math.log(u)

    def log10(self, u):
        return self.log(u) / math.log(10)

    def power(self, u, exponent):
        require(u >= 0)
        return float(u) ** exponent

    def sqrt(self, u):
        return self.power(u, 0.5)

    def named(self, u, low=None, high=None):
        require((low is None or low <= u) and (high is None or u <= high))
        return u

    def choose(self, holds, yes, no):
        return yes if holds else no

    def bounded_by(self, sign, values):
        return min(values) if sign > 0 else max(values)

    exp, worst = staticmethod(math.exp), bounded_by


class Symbols:
    """The kit that writes a model."""

    def __init__(self, model):
        self.x, self.model = model.x, model
        model.names, model.meanings = pyo.VarList(), pyo.ConstraintList()

    def over(self, top, bottom):
        return top / bottom

    def power(self, u, exponent):
        return u**exponent

    def named(self, u, low=None, high=None):
        name = self.model.names.add()
        name.bounds = low, high
        self.model.meanings.add(name == u)
        return name

    def worst(self, sign, values):
        return (min_of if sign > 0 else max_of)(values)

    def bounded_by(self, sign, values):
        level = self.model.names.add()
        for value in values:
            self.model.meanings.add(level <= value if sign > 0 else level >= value)
        return level

    log, log10, exp, sqrt, choose = map(
        staticmethod, (pyo.log, pyo.log10, pyo.exp, pyo.sqrt, pyo.Expr_if)
    )


def harmonic(k, n, d):
    first, second = k.over(n, d + k.x[0] - 1), k.over(n, d - k.x[0] + 1)
    return k.over(2 * first * second, first + second)


def pinned(k, n, d):
    return k.over(n * k.named(4), 4 * d)


# These change the numerator.
BREAKS = {
    "none": lambda k, n: n,
    "kink": lambda k, n: n + k.choose(k.x[0] <= 1, 3 * k.x[0], 2 + k.x[0]),
    "jump": lambda k, n: n + k.choose(k.x[0] <= 1, 3 * k.x[0], 7 - k.x[0]),
    "strict jump": lambda k, n: n + k.choose(k.x[0] < 1, 5, k.x[0]),
}
QUOTIENTS = {
    "plain": lambda k, n, d: k.over(n, d),
    "common factor": lambda k, n, d: k.over(n * (k.x[0] + 9), (k.x[0] + 9) * d),
    "factor that can be 0": lambda k, n, d: k.over(n * (k.x[0] - 1), (k.x[0] - 1) * d),
    "harmonic mean": harmonic,
    "two names": lambda k, n, d: k.over(n - k.x[0] - 9, d) + k.over(k.x[0] + 9, k.named(d)),
    "pinned": pinned,
    "defined": lambda k, n, d: k.named(k.over(n, d)),
}
RISING = {
    "log": lambda k, u: 2 * k.log(u) + 1,
    "log10": lambda k, u: 10 * k.log10(1 + 3 * u),
    "exp": lambda k, u: 3 - k.exp(-u / 16),
    "root": lambda k, u: k.sqrt(u),
    "power": lambda k, u: k.power(u, 1.5) / 4,
    "cube": lambda k, u: (u / 4) ** 3,
}
FUNCTIONS = RISING | {"falling": lambda k, u: 5 - k.log(2 + u)}
# These only add rows.
REPORTS = {
    "none": lambda k, d: None,
    "free": lambda k, d: k.named(k.over(k.x[0], d + k.x[0] + 1)),
    "percentage": lambda k, d: k.named(100 * k.named(k.over(k.x[0], k.x[0] + 3)), 0, 100),
    "bound that binds": lambda k, d: k.named(k.over(k.x[0], k.x[0] + 3), 0.1, 0.45),
    "undefined somewhere": lambda k, d: k.named(k.over(d, k.x[0])),
}
