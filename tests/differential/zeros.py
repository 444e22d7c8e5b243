"""Denominators that reach 0 or have no bound: on cones, under kinks and under roots."""

import itertools
import math
import random
from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import linprog

from pyomo_fractional import max_of, min_of

from .truth import Truth, best_of, dot, spread

_IN_PYOMO = SimpleNamespace(min=min_of, max=max_of, sqrt=pyo.sqrt, log=pyo.log)
_IN_NUMBERS = SimpleNamespace(min=min, max=max, sqrt=math.sqrt, log=math.log)


def _sparse(rng, count):
    """With zeros, but not only zeros."""
    while not any(drawn := [rng.randint(1, 9) * (rng.random() > 0.35) for _ in range(count)]):
        pass
    return drawn


def zeros_on_cones(seed):
    """A ratio of linear forms under ratio rows, for a mix of any size. LPs give the truth."""
    rng = random.Random(f"zeros on cones {seed}")
    size, count = rng.randint(3, 6), rng.randint(2, 7)
    cut = rng.randint(1, size - 1)
    if rng.random() < 0.5:  # as in DEA, where the objective is one of the rows
        tops = [_sparse(rng, cut) + [0] * (size - cut) for _ in range(count)]
        bottoms = [[0] * cut + _sparse(rng, size - cut) for _ in range(count)]
        top, bottom, limits = tops[0], bottoms[0], [1.0] * count
    else:
        bottoms = [_sparse(rng, size) for _ in range(count)]
        tops = [[b and rng.randint(0, 9) for b in row] for row in bottoms]
        limits = [(sum(t) + rng.randint(1, 9)) / sum(b) for t, b in zip(tops, bottoms, strict=True)]
        top, bottom = _sparse(rng, size), [rng.randint(1, 9) for _ in range(size)]
    m, unit = pyo.ConcreteModel(), rng.choice([1, 1, 1e-3, 1e4])
    m.x = pyo.Var(range(size), domain=pyo.NonNegativeReals)
    m.rows = pyo.Constraint(
        range(count), rule=lambda m, k: dot(tops[k], m.x) / dot(bottoms[k], m.x) <= limits[k]
    )
    m.obj = pyo.Objective(expr=unit * dot(top, m.x) / dot(bottom, m.x), sense=pyo.maximize)
    rows = np.array(tops) - np.array(limits)[:, None] * np.array(bottoms)
    best = -linprog(-np.array(top), rows, np.zeros(count), [bottom], [1]).fun
    # The optimal face is a cone, so its denominators are all positive just if they can reach 1.
    face = [*rows, best * (1 - 1e-12) * np.array(bottom) - top, *-np.array([*bottoms, bottom])]
    tie = linprog(np.zeros(size), face, [0] * (count + 1) + [-1] * (count + 1), bounds=(0, 1e5))
    return m, {}, Truth("optimal" if tie.status == 0 else "unattained", unit * best, unit)


def unbounded_integers(seed):
    """The cost of an item in a lot of any size. It rises for good within the lots tried."""
    rng = random.Random(f"unbounded integers {seed}")
    fixed, holding, power = spread(rng, 5, 5000), spread(rng, 0.05, 5), rng.choice([1.5, 2, 3])
    crew, learning = spread(rng, 1, 50), rng.choice([0.3, 0.5, 0.8])

    def cost(n, k):
        return (fixed + crew * k + holding * n**power / k**learning + 10 * k * n**0.5) / n

    m = pyo.ConcreteModel()
    m.n, m.k = pyo.Var(domain=pyo.PositiveIntegers), pyo.Var(domain=pyo.PositiveIntegers)
    m.obj = pyo.Objective(expr=cost(m.n, m.k) + 0.01 * m.k)
    ends = np.array([2000, 200])
    while True:
        n, k = np.arange(1.0, ends[0])[:, None], np.arange(1.0, ends[1])
        values = cost(n, k) + 0.01 * k
        is_far_out = np.array(np.unravel_index(values.argmin(), values.shape)) > ends / 2
        if not is_far_out.any():
            break
        ends[is_far_out] *= 2
    return m, {}, Truth("optimal", float(values.min()))


def _enumerated(rng, objective, sign, bounds, rows=lambda x: ()):
    """A model in whole variables, from a function that gives either Pyomo or plain numbers."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(bounds)), domain=pyo.Integers, bounds=lambda m, j: bounds[j])
    m.rows = pyo.ConstraintList()
    for row in rows(m.x):
        m.rows.add(row)
    unit, values = rng.choice([1, 1, 1e-4, 1e5]), []
    sense = pyo.maximize if sign > 0 else pyo.minimize
    m.obj = pyo.Objective(expr=unit * objective(_IN_PYOMO, m.x), sense=sense)
    for x in itertools.product(*(range(low, high + 1) for low, high in bounds)):
        try:
            values += [unit * objective(_IN_NUMBERS, x)] if all(rows(x)) else []
        except (ZeroDivisionError, ValueError):
            continue
    return m, {}, best_of(values, sign, unit)


def kinked_denominators(seed):
    rng = random.Random(f"kinked denominators {seed}")
    size = rng.randint(3, 5)
    bounds = [(0, rng.choice([1, 1, 3])) for _ in range(size)]
    a, b, c = ([k * step for k in _sparse(rng, size)] for step in rng.choices([1, 0.5, 0.125], k=3))
    gains, charge = [rng.randint(-2, 9) for _ in bounds], rng.choice([0, 0, 4, -3])
    gains[0], cap, room = gains[0] or 1, rng.randint(1, 12), rng.randint(1, 6)
    bottom = rng.choice(
        [
            lambda t, x: t.min([dot(a, x), dot(b, x), dot(c, x)]),
            lambda t, x: t.max([dot(a, x), dot(b, x), dot(c, x)]),
            lambda t, x: t.min([dot(a, x), cap - dot(b, x)]),
            lambda t, x: t.min([dot(a, x), cap]),
            lambda t, x: t.max([dot(a, x) - cap, 0]) + dot(c, x),
            lambda t, x: abs(dot(a, x) - dot(b, x) + x[0] / 64),
            lambda t, x: t.max([dot(a, x), dot(b, x)]) - t.min([dot(a, x), dot(c, x)]),
            lambda t, x: 2 * t.min([dot(a, x), t.max([dot(b, x), dot(c, x)])]),
            lambda t, x: t.sqrt(t.min([dot(a, x), dot(b, x)])),
        ]
    )
    return _enumerated(
        rng,
        lambda t, x: (charge + dot(gains, x)) / bottom(t, x),
        rng.choice([1, -1]),
        bounds,
        lambda x: [dot([1] * size, x) <= room],
    )


def worst_over_roots(seed):
    """Samples go to strata, and the worst of their errors is to be least."""
    rng = random.Random(f"worst over roots {seed}")
    size, count = rng.randint(3, 5), rng.randint(2, 4)
    yields = [_sparse(rng, size) for _ in range(count)]
    noises, base = [spread(rng, 0.1, 30) for _ in yields], rng.choice([0, 0, 2])
    costs, budget = [rng.randint(1, 5) for _ in range(size)], rng.randint(2, 15)
    error = rng.choice(
        [
            lambda t, c, n: c / t.sqrt(n),
            lambda t, c, n: c * n**-0.5,
            lambda t, c, n: t.sqrt(c / n),
            lambda t, c, n: 1 + c / n**0.3,
            lambda t, c, n: c * t.sqrt(1 / n),
            lambda t, c, n: c + t.log(c / n),
            lambda t, c, n: c + c / t.sqrt(n),
        ]
    )
    sign = rng.choice([1, -1, -1])

    def worst(t, x):
        errors = [error(t, c, base + dot(row, x)) for c, row in zip(noises, yields, strict=True)]
        return t.max(errors) if sign < 0 else t.min([-e for e in errors])

    return _enumerated(rng, worst, sign, [(0, 3)] * size, lambda x: [dot(costs, x) <= budget])
