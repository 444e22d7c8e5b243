"""Sums of linear ratios: integer ones against enumeration, plane ones against a fine search."""

import itertools
import random
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
from scipy.ndimage import maximum_filter
from scipy.optimize import minimize, minimize_scalar

from tests.oracles import affine

from .truth import Truth, best_of

_SCALES = (1.0, 1.0, 1.0, 1e-6, 1e-3, 1e3, 1e6, 1e9)


@dataclass(frozen=True)
class Sum:
    """In tidy units. A form is its coefficients, and then its constant."""

    ratios: list  # of a weight, a numerator and a denominator
    linear: tuple
    rows: list  # forms that must be at least 0
    bounds: list
    sign: int  # 1 to maximise

    def value(self, x):
        quotients = (w * affine(top, x) / affine(bottom, x) for w, top, bottom in self.ratios)
        return sum(quotients) + affine(self.linear, x)

    def allows(self, x):
        return all(affine(row, x) >= 0 for row in self.rows)

    def model(self, rng, domain, scale):
        """Its objective is `scale` times the value, and each quotient has units of its own."""
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(len(self.bounds)), domain=domain, bounds=lambda m, j: self.bounds[j])
        m.rows = pyo.ConstraintList()
        for row in self.rows:
            m.rows.add(affine(row, m.x) >= 0)

        def scaled(form, factor):
            return affine([factor * c for c in form], m.x)

        total = scaled(self.linear, scale)
        for weight, top, bottom in self.ratios:
            unit = rng.choice(_SCALES)
            total += weight * (scaled(top, scale * unit) / scaled(bottom, unit))
        m.obj = pyo.Objective(expr=total, sense=pyo.maximize if self.sign > 0 else pyo.minimize)
        return m


def _drawn(rng, count, widths):
    lows = [rng.choice([0, 0, 1, -2]) for _ in range(count)]
    bounds = [(low, low + rng.choice(widths)) for low in lows]
    inside = [rng.randint(*ends) for ends in bounds]

    def slopes(low, high):
        while not any(drawn := [rng.randint(low, high) for _ in bounds]):
            pass
        return drawn

    def denominator():
        """Of one sign on the box, which is seldom negative."""
        c = slopes(rng.choice([0, -4]), 9)
        least = sum(min(a * low, a * high) for a, (low, high) in zip(c, bounds, strict=True))
        side = -1 if rng.random() < 0.1 else 1
        return tuple(side * a for a in (*c, rng.randint(1, 12) - least))

    def row():
        c = slopes(-5, 5)
        return (*c, rng.randint(1, 6) - affine((*c, 0), inside))

    ratios = [
        (rng.choice([1, 1, 2, 5, -1]), (*slopes(-9, 9), rng.randint(-9, 9)), denominator())
        for _ in range(rng.randint(2, 4))
    ]
    linear = [c * (rng.random() < 0.2) for c in slopes(-2, 2)]
    rows = [row() for _ in range(rng.randint(0, 2))]
    return Sum(ratios, (*linear, 0), rows, bounds, rng.choice([1, -1]))


def integer_sums(seed):
    rng = random.Random(f"integer sums {seed}")
    count = rng.randint(2, 5)
    tidy, scale = _drawn(rng, count, [1, 3, 6] if count < 4 else [1, 1, 2]), rng.choice(_SCALES)
    grid = itertools.product(*(range(low, high + 1) for low, high in tidy.bounds))
    values = (Fraction(scale) * tidy.value([*map(Fraction, x)]) for x in filter(tidy.allows, grid))
    return tidy.model(rng, pyo.Integers, scale), {}, best_of(values, tidy.sign, size=scale)


def _corners(tidy):
    """Of the polygon, exactly and in order: the box is cut by one row after another."""
    (left, right), (low, high) = ([*map(Fraction, ends)] for ends in tidy.bounds)
    corners = [(left, low), (right, low), (right, high), (left, high)]
    for row in tidy.rows:
        kept = []
        for a, b in itertools.pairwise([*corners, corners[0]]):
            at_a, at_b = affine(row, a), affine(row, b)
            if at_a >= 0:
                kept.append(a)
            if at_a * at_b < 0:
                share = at_a / (at_a - at_b)
                kept.append(tuple(p + share * (q - p) for p, q in zip(a, b, strict=True)))
        corners = kept
    return np.array(corners, dtype=float)


def _peaks(values, most=5):
    """The indices of the highest points of a grid that no neighbour beats."""
    is_peak = (values == maximum_filter(values, size=3, mode="nearest")) & np.isfinite(values)
    return np.argwhere(is_peak)[np.argsort(-values[is_peak])[:most]]


def _on_edge(gain, a, b):
    def along(t):
        return gain([p + t * (q - p) for p, q in zip(a, b, strict=True)])

    steps = np.linspace(0, 1, 2001)
    values = along(steps)
    yield values.max()
    for (k,) in _peaks(values):
        ends = steps[max(k - 1, 0)], steps[min(k + 1, len(steps) - 1)]
        yield -minimize_scalar(lambda t: -along(t), bounds=ends, options={"xatol": 1e-10}).fun


def _inside(gain, tidy):
    grid = np.array(np.meshgrid(*(np.linspace(*ends, 201) for ends in tidy.bounds)))
    values = gain(grid)
    for row in tidy.rows:
        values[affine(row, grid) < 0] = -np.inf
    for i, j in _peaks(values):
        yield values[i, j]
        fine = {"ftol": 1e-15, "gtol": 1e-10}
        top = minimize(lambda x: -gain(x), grid[:, i, j], bounds=tidy.bounds, options=fine)
        if tidy.allows(top.x):  # otherwise the way up ends on an edge
            yield -top.fun


def plane_sums(seed):
    rng = random.Random(f"plane sums {seed}")
    tidy, scale = _drawn(rng, 2, [1, 3, 10]), rng.choice(_SCALES)

    def gain(x):
        return tidy.sign * tidy.value(x)

    corners = _corners(tidy)
    edges = itertools.pairwise([*corners, corners[0]])
    best = max([*_inside(gain, tidy), *(v for a, b in edges for v in _on_edge(gain, a, b))])
    truth = Truth("optimal", float(scale * tidy.sign * best), size=scale)
    return tidy.model(rng, pyo.Reals, scale), {}, truth
