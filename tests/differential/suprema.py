"""One variable without an upper bound, in logarithms and small powers, against closed forms.

Each shape gives an expression in x >= 2, its sense and its truth. Some creep towards a limit, and
others look the same for a long way and then turn, or pass every limit.
"""

import math
import random

import pyomo.environ as pyo
from scipy.optimize import brentq

from .truth import Truth, spread

LOWEST = 2


def _economies_of_scale(rng, x, a, p):
    cost = a * x + spread(rng, 0.1, 10) * x ** (1 - p) + spread(rng, 1, 1e4)
    return cost / x, pyo.minimize, Truth("unattained", a)


def _logarithmic_overhead(rng, x, a, p):
    cost = a * x + spread(rng, 0.1, 100) * pyo.log(x) + spread(rng, 1, 1e4)
    return cost / x, pyo.minimize, Truth("unattained", a)


def _learning_curve(rng, x, a, p):
    slow = rng.choice([pyo.log(x), x**p])
    return a + spread(rng, 0.1, 10) / slow, pyo.minimize, Truth("unattained", a)


def _saturation(rng, x, a, p):
    slow = rng.choice([pyo.log(x), x**p])
    return a * slow / (slow + spread(rng, 0.1, 100)), pyo.maximize, Truth("unattained", a)


def _slow_growth(rng, x, a, p):
    top, bottom = rng.choice([(x**p, pyo.log(x)), (x * pyo.log(x), x), (x ** (1 + p), x)])
    return a * top / (bottom + spread(rng, 0.1, 100)), pyo.maximize, Truth("unbounded")


def _power_over_cost(rng, x, a, p):
    c = spread(rng, 1, 1e6)
    peak = max(LOWEST, p * c / (1 - p))
    return a * x**p / (x + c), pyo.maximize, Truth("optimal", a * peak**p / (peak + c))


def _logarithm_over_cost(rng, x, a, p):
    c = spread(rng, 1, 1e6)
    peak = brentq(lambda t: 1 + c / t - math.log(t), LOWEST, 1e9)
    return a * pyo.log(x) / (x + c), pyo.maximize, Truth("optimal", a / peak)


def _logarithm_over_power(rng, x, a, p):
    """The peak is at exp(1 / p), which is up to 5e8."""
    return a * pyo.log(x) / x**p, pyo.maximize, Truth("optimal", a / (p * math.e))


def _dip_below_the_limit(rng, x, a, p):
    """The unit cost falls a little below a, far out, and then rises back towards it."""
    trough, dip = spread(rng, 10, 1e6), a * spread(rng, 1e-3, 0.3)
    b = dip / (p * trough ** (p - 1))
    cost = a * x - b * x**p + b * (1 - p) * trough**p
    return cost / x, pyo.minimize, Truth("optimal", a - dip)


_SHAPES = (
    _economies_of_scale,
    _logarithmic_overhead,
    _learning_curve,
    _saturation,
    _slow_growth,
    _power_over_cost,
    _logarithm_over_cost,
    _logarithm_over_power,
    _dip_below_the_limit,
)


def suprema(seed):
    rng, shape = random.Random(f"suprema {seed}"), _SHAPES[seed % len(_SHAPES)]
    m = pyo.ConcreteModel(shape.__name__.strip("_"))
    m.x = pyo.Var(bounds=(LOWEST, None))
    power = rng.choice([0.05, 0.1, 0.2, 0.3, 0.5, 0.7])
    expression, sense, truth = shape(rng, m.x, spread(rng, 0.1, 100), power)
    m.obj = pyo.Objective(expr=expression, sense=sense)
    return m, {}, truth
