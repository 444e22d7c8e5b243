"""The tree of boxes on its own, against enumeration and closed forms."""

import itertools
import math
import random
import warnings
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo
import pytest

from benchmarks.interference_families import (
    CHANNELS,
    PUBLISHED_ACCURACY,
    efficiency,
    published,
    sum_rate,
)
from pyomo_fractional import max_of, min_of
from pyomo_fractional.methods.boxes import BoxTree, free_count, pool, why_not
from pyomo_fractional.modelling.model_reader import active_components, read_model
from pyomo_fractional.proof.ledger import Gap, Ledger

needs_interference = pytest.mark.skipif(not CHANNELS.exists(), reason="the channels are absent")


class Search:
    """Drives a tree, with a ledger to check its points."""

    def __init__(self, model, gap=1e-6):
        self.reading = read_model(model, active_components(model))
        self.ledger = Ledger(self.reading, Gap(gap))
        self.ledger.usual = 1.0
        self.tree = BoxTree(self.reading.program, self.reading.accurate_objective)

    @property
    def target(self):
        level = self.ledger.level
        return level + 0.9 * self.ledger.gap_at(level) if self.ledger.best else level

    def offer(self, x):
        self.ledger.offer(x, self.ledger.whole)
        return self.target

    def run(self, most=200_000):
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            while self.tree.step(self.target, self.offer):
                assert self.tree.nodes < most
        return Ending(*(self.reading.sense * end for end in (self.ledger.level, self.tree.bound)))


class Ending(NamedTuple):
    value: float
    bound: float


def model_of(bounds, objective, rows=None, sense=pyo.maximize, whole=()):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(
        range(len(bounds)),
        bounds=lambda m, j: bounds[j],
        domain=lambda m, j: pyo.Integers if j in whole else pyo.Reals,
    )
    m.obj, m.rows = pyo.Objective(expr=objective(*m.x.values()), sense=sense), pyo.ConstraintList()
    for row in rows(*m.x.values()) if rows else ():
        m.rows.add(row)
    return m


def assert_proves(model, optimum, gap=1e-6, most=200_000):
    search = Search(model, gap)
    value, bound = search.run(most)
    assert bound == optimum or search.reading.sense * (bound - optimum) >= -1e-12 * abs(optimum)
    assert (value, bound) == pytest.approx((optimum, optimum), rel=gap, abs=1e-11 * (optimum == 0))
    return search


OPEN, PLUS, UNIT = (None, None), (0, None), (0, 1)
CASES = {
    "a row that binds": (
        model_of([(0, 9)] * 3, lambda x, y, z: x * y * z, lambda x, y, z: [x + 2 * y + 3 * z <= 6]),
        4 / 3,
    ),
    "a sphere": (
        model_of(
            [(-2, 2)] * 3,
            lambda x, y, z: x + 2 * y - 2 * z,
            lambda x, y, z: [x**2 + y**2 + z**2 == 1],
        ),
        3,
    ),
    "a level under two ratios": (
        model_of(
            [UNIT, OPEN], lambda x, z: z, lambda x, z: [z <= x / (2 - x), z <= (1 - x) / (1 + x)]
        ),
        1 / 3,
    ),
    "0/0 at the origin": (model_of([UNIT] * 2, lambda x, y: (3 * x + y) / (x + 2 * y)), 3),
    "a pole on the far side": (
        model_of([UNIT], lambda x: 1 / (1 - x) + 4 / x, sense=pyo.minimize),
        9,
    ),
    "a row keeps off a pole": (
        model_of([(-3, 3)] * 2, lambda x, y: (x + 4) / (x - y), lambda x, y: [(x - y) ** 2 >= 1]),
        7,
    ),
    "a row gives the denominator its sign": (
        model_of(
            [UNIT] * 2,
            lambda x, y: (1 + x) / (x - 0.7 * y),
            lambda x, y: [x >= 0.7 * y],
            pyo.minimize,
        ),
        2,
    ),
    "no logarithm of the left half": (model_of([(-5, 5)], lambda x: pyo.log(x) / x), 1 / math.e),
    "log(1 + x) is not negative": (
        model_of([(0, 9)], lambda x: (1 + x) / pyo.log(1 + x), sense=pyo.minimize),
        math.e,
    ),
    "a variable exponent": (
        model_of([(0.1, 2)], lambda x: x**x, sense=pyo.minimize),
        math.exp(-1 / math.e),
    ),
    "waves": (model_of([(-20, 20)] * 2, lambda x, y: pyo.sin(x) * pyo.cos(y) + pyo.sin(x + y)), 2),
    "a break across a flat ratio": (
        model_of(
            [(1, 1e7), (0, 1e7)],
            lambda a, b: pyo.Expr_if(3 * b <= 6, 6 * a + 9 * b, 4 - 2 * a) / (a + 3),
            sense=pyo.minimize,
        ),
        (4 - 2e7) / (1e7 + 3),
    ),
    "the size of a pool": (
        model_of([(1, None)], lambda n: (1 + n * (1 - 0.99**n)) / n, sense=pyo.minimize, whole=[0]),
        1 / 11 + 1 - 0.99**11,
    ),
    "a tiny term": (
        model_of(
            [(1, 9), PLUS],
            lambda n, p: -pyo.log(p) / (n + 50),
            lambda n, p: [p == 0.01**n],
            whole=[0],
        ),
        9 * math.log(100) / 59,
    ),
    "a row that only rounding breaks": (
        model_of(
            [UNIT] * 2, lambda x, y: x * y, lambda x, y: [0.1 * x + 0.2 * y <= 0.3], whole=[0, 1]
        ),
        1,
    ),
    "a row with seven digits": (
        model_of([(0, 9)], lambda n: n / (n + 1), lambda n: [0.66666667 * n <= 2], whole=[0]),
        0.75,
    ),
    "a definition that leaves its variable free": (
        model_of([(0, 3), (0, 5)], lambda n, z: z - n, lambda n, z: [z * n == 2 * n], whole=[0]),
        5,
    ),
    "an optimum of 0": (model_of([(-3, 4)] * 2, lambda x, y: -((x - 1) ** 2) / (1 + y**2)), 0),
    "a ridge of the least of three ratios": (
        model_of(
            [(0, 2)] * 4,
            lambda x, y, z, w: min_of([x / (1 + y), y / (1 + z), z / (1 + x)]) - (w - x / 2) ** 2,
        ),
        2 / 3,
    ),
    "a kink along a diagonal": (
        model_of(
            [(0, 3)] * 3,
            lambda x, y, z: (1 + 9 * abs(x - y) + 9 * abs(y - z) + x**2) / (y + z),
            sense=pyo.minimize,
        ),
        1,
    ),
    "a root in a branch that is not taken": (
        model_of(
            [(0, 2), PLUS],
            lambda n, z: (2 * n + 1) / (n + 3),
            lambda n, z: [z == pyo.Expr_if(n >= 1, pyo.sqrt(n - 1), 0)],
            pyo.minimize,
            whole=[0],
        ),
        1 / 3,
    ),
    "switched amounts": (
        model_of(
            [UNIT, (0, 5000), (0, 9000)],
            lambda on, a, b: (4 + on * a + (1 - on) * b) / (7 + 5 * (1 - on) * a + 3 * on * b),
            sense=pyo.minimize,
            whole=[0],
        ),
        4 / 27007,
    ),
    "a sum of ratios without bounds": (
        model_of([PLUS] * 2, lambda x, y: pyo.log(1 + x) / (1 + x) + y * pyo.exp(-y)),
        2 / math.e,
    ),
    "a logarithm over a small power": (
        model_of([(2, None)], lambda x: pyo.log(x) / x**0.05),
        20 / math.e,
    ),
    "entropy": (model_of([UNIT] * 2, lambda x, y: -x * pyo.log(x) - y * pyo.log(y)), 2 / math.e),
    "0/0 on a cone": (
        model_of([PLUS] * 2, lambda x, y: (7 * x + y) / (x + 2 * y), lambda x, y: [3 * x <= y]),
        10 / 7,
    ),
    "nothing is free": (model_of([OPEN], lambda x: 1 / x, lambda x: [2 * x == 1]), 2),
}


@pytest.mark.parametrize("name", CASES)
def test_it_proves(name):
    assert_proves(*CASES[name])


@needs_interference
@pytest.mark.parametrize("family", [sum_rate, efficiency])
@pytest.mark.parametrize(("users", "channel"), [(2, 0), (5, 4), (8, 7), (10, 9)])
def test_power_control_agrees_with_the_published_values(family, users, channel):
    value, bound = Search(family(users, channel), 1e-4).run()
    known = published(family, users, channel)
    assert known - 1e-9 <= bound <= value * (1 + 1e-4)
    assert value <= known + PUBLISHED_ACCURACY


def test_a_defined_share_that_must_vanish_is_offered_as_0():
    model = model_of(
        [UNIT] * 4,
        lambda x, y, z, on: (0.1 * x + 0.3 * y + 0.3 * z) / (0.3 + x * x + 3 * y * y + z * z) - on,
        lambda x, y, z, on: [0.7 * z + 0.1 * x + 0.3 * y == 0.11, z <= on],
        whole=[3],
    )
    assert_proves(model, 0.11 / (0.3 + 0.11**2 / 0.04))


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize("upper", [50, 1e20, math.inf])
def test_units_and_bounds_make_little_difference(unit, upper):
    model = model_of([(0, upper * unit)], lambda x: pyo.log(1 + x / unit) / (unit + x) * unit)
    assert_proves(model, 1 / math.e, most=2000)


def random_integer_model(rng):
    """The same lambdas give the model and, with `math` in place of Pyomo, its values."""

    def affine():
        c = [rng.randint(-3, 4) for _ in range(3)] + [rng.randint(1, 3)]
        return lambda f, x: c[0] + c[1] * x[0] + c[2] * x[1] + c[3] * x[2]

    def nested(depth):
        if not depth:
            return affine()
        a, b, test = nested(depth - 1), nested(rng.randrange(depth)), affine()
        return rng.choice(
            [
                lambda f, x: a(f, x) / b(f, x),
                lambda f, x: a(f, x) / b(f, x) + test(f, x),
                lambda f, x: a(f, x) * b(f, x),
                lambda f, x: f.log(a(f, x)) + b(f, x),
                lambda f, x: f.sqrt(a(f, x)) - abs(b(f, x)),
                lambda f, x: (min if f is math else min_of)([a(f, x), b(f, x)]),
                lambda f, x: (max if f is math else max_of)([a(f, x), b(f, x)]),
                lambda f, x: (
                    pyo.Expr_if(test(f, x) <= 1, a(f, x), b(f, x))
                    if f is pyo
                    else (a if test(f, x) <= 1 else b)(f, x)
                ),
            ]
        )

    return nested(2), nested(1), rng.randint(0, 5) + 0.37


@pytest.mark.parametrize("seed", range(60))
def test_it_agrees_with_enumeration(seed):
    objective, row, limit = random_integer_model(random.Random(seed))
    best = -math.inf
    for x in itertools.product(range(-2, 5), repeat=3):
        try:
            best = max(best, objective(math, x)) if row(math, x) <= limit else best
        except (ValueError, ZeroDivisionError):
            continue
    model = model_of(
        [(-2, 4)] * 3,
        lambda *x: objective(pyo, x),
        lambda *x: [row(pyo, x) <= limit],
        whole=range(3),
    )
    assert_proves(model, best)


@pytest.mark.parametrize(
    "model",
    [
        model_of([UNIT] * 2, lambda x, y: x / (1 + y), lambda x, y: [x * y >= 0.3, x + y <= 1]),
        model_of([UNIT], lambda x: pyo.sqrt(x - 2)),
        model_of([(0.2, 0.8)], lambda n: 1 / n, whole=[0]),
    ],
)
def test_without_a_point_the_bound_is_minus_infinity(model):
    assert Search(model).run() == (-math.inf, -math.inf)


@pytest.mark.parametrize(
    "model",
    [
        model_of([UNIT] * 2, lambda x, y: (1 + y) / x),
        model_of([UNIT] * 2, lambda x, y: 1 / (x + y - 0.7)),
        model_of([(2, None)], lambda x: pyo.log(pyo.log(x))),
    ],
)
def test_it_ends_where_the_objective_has_no_limit(model):
    assert Search(model).run(most=1_000_000).bound == math.inf


def test_what_underflows_is_not_ruled_out():
    model = model_of([(1, 400)], lambda n: -pyo.log(0.01**n) / (n + 50), whole=[0])
    assert Search(model).run().bound >= 400 * math.log(100) / 450


def test_the_bound_holds_whenever_it_is_interrupted():
    model, optimum = CASES["a row that binds"]
    search, turns = Search(model), itertools.count()

    def offer(x):
        if next(turns) % 2 == 0:
            raise KeyboardInterrupt
        return search.offer(x)

    is_open = True
    while is_open and search.tree.nodes < 100_000:
        try:
            is_open = search.tree.step(
                search.target, offer if search.tree.nodes < 99 else search.offer
            )
        except KeyboardInterrupt:
            assert search.tree.bound >= optimum
    assert next(turns) > 2
    assert optimum <= search.tree.bound <= optimum * (1 + 1e-6)


def test_a_full_pool_is_searched_depth_first(monkeypatch):
    model = model_of([(0, 3)] * 3, lambda *x: sum(pyo.sin(3 * v) * v / (1 + v) for v in x))

    def room_taken():
        search = Search(model, 1e-3)
        search.tree._batch = 4
        search.run()
        return len(search.tree._pool._bounds)

    usual = room_taken()
    monkeypatch.setattr(pool, "_ROOM", 0)
    assert room_taken() < usual / 2


def test_defined_variables_are_not_free():
    model = model_of(
        [UNIT, UNIT, (None, 0.5), OPEN],
        lambda x, y, u, v: v,
        lambda x, y, u, v: [v * (1 + x) == u, u == x * y],
    )
    search = assert_proves(model, 1 / 3)
    assert search.tree.free == free_count(search.reading.program) == 2
    assert np.allclose(sorted(search.ledger.best.x), [1 / 3, 0.5, 0.5, 1], atol=1e-5)


def test_it_says_what_it_cannot_take():
    def reason(model):
        reading = read_model(model, active_components(model))
        return why_not(reading.program, reading.objective)

    m = model_of([UNIT] * 2, lambda x, y: x / (1 + y))
    assert reason(m) is None
    m.one = pyo.SOSConstraint(var=m.x, sos=1)
    assert "ordered sets" in reason(m)
    m.one.deactivate()
    m.f = pyo.ExternalFunction(lambda x: x)
    m.rows.add(m.f(m.x[0]) <= 1)
    assert "external" in reason(m)
