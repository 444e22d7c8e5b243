"""A rising function of a linear ratio in large or small units, against the exact best ratio."""

import random

import pyomo.environ as pyo

from tests.oracles import LinearRatio, affine

from .truth import Truth

# Pyomo's functions take numbers too.
_RISING = (
    pyo.log,
    pyo.log10,
    pyo.sqrt,
    pyo.exp,
    lambda r: pyo.log(1 + r),
    lambda r: 100 * (r**0.2 - 1),
    lambda r: r**2,
    lambda r: r / (1 + r),
    lambda r: 1 - pyo.exp(-r),
)


def rising_functions(seed):
    rng = random.Random(f"rising functions {seed}")
    count, is_integer = rng.randint(2, 3), rng.random() < 0.6

    def form():
        return tuple(rng.randint(1, 9) for _ in range(count + 1))

    budget = (*(-rng.randint(1, 5) for _ in range(count)), rng.randint(3, 12))
    bounds = tuple((0, rng.choice([1, 1, 4])) for _ in range(count))
    tidy = LinearRatio(
        form(), form(), (budget,) * rng.randint(0, 1), bounds, rng.choice([1, 1, -1])
    )
    function, unit = rng.choice(_RISING), 10.0 ** rng.choice([-13, -9, -6, -3, 0, 3, 6, 9, 12])

    m = tidy.variables(pyo.Integers if is_integer else pyo.Reals)
    top, bottom = (affine([unit * c for c in part], m.x) for part in (tidy.top, tidy.bottom))
    m.obj = pyo.Objective(expr=function(top / bottom), sense=tidy.sense)
    _, ratio = tidy.by_enumeration() if is_integer else tidy.by_vertices()
    return m, {}, Truth("optimal", function(float(ratio)), size=1.0)
