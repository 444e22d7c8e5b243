"""Awkward models with a handful of variables.

EXPECTED has each optimum, from trying every choice of the integers, or from a fine mesh.
"""

import math

import pyomo.environ as pyo
from pyomo.environ import Binary, maximize

from pyomo_fractional import min_of


def mean_affinity_of_a_team():
    """The gain per pair, under a function. Teams of one have no pairs."""
    affinity = {(0, 4): 11, (3, 4): -3, (4, 5): 8, (3, 5): 4, (2, 3): 3, (1, 5): 4}
    m = pyo.ConcreteModel()
    m.y = pyo.Var(range(6), domain=Binary)
    m.pay = pyo.Constraint(expr=sum(c * m.y[j] for j, c in enumerate([1, 2, 3, 2, 4, 2])) <= 7)
    size = sum(m.y.values())
    mean = (sum(w * m.y[i] * m.y[j] for (i, j), w in affinity.items()) + 2 * m.y[0] - m.y[4]) / (
        size * (size - 1) / 2
    )
    m.obj = pyo.Objective(expr=pyo.log(1 + mean), sense=maximize)
    return m


def plants_on_or_off():
    """A binary times an amount, in place of a big-M. With both plants off the denominator is 0."""
    m = pyo.ConcreteModel()
    m.on, m.x = (
        pyo.Var([0, 1], domain=Binary),
        pyo.Var([0, 1], bounds=lambda m, j: (0, (7000, 4000)[j])),
    )
    made = [m.on[j] * m.x[j] for j in m.x]
    cost = 5 * made[0] + 9000 * m.on[0] + 4000 * m.on[1] - 9000
    m.obj = pyo.Objective(expr=cost / (sum(made) + 3000 * m.on[0] + 2000 * m.on[1]))
    return m


def f1_with_named_parts():
    """Precision and recall are variables."""
    m = pyo.ConcreteModel()
    m.flag = pyo.Var(range(5), domain=Binary)
    m.precision, m.recall = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(None, 1))
    hits, flagged = (
        sum(c * m.flag[j] for j, c in enumerate(counts))
        for counts in ([5, 0, 8, 0, 10], [6, 27, 12, 30, 37])
    )
    m.p, m.r = (
        pyo.Constraint(expr=m.precision == hits / flagged),
        pyo.Constraint(expr=m.recall == hits / 23),
    )
    m.obj = pyo.Objective(
        expr=2 * m.precision * m.recall / (m.precision + m.recall), sense=maximize
    )
    return m


RETURNS = [
    [3, -6, 9, 1, -2, 7],
    [-4, 8, -7, 2, 5, -3],
    [10, -1, 4, -8, -6, 2],
    [-7, 3, -2, 6, 11, -5],
    [2, -5, -3, -4, 1, -1],
]


def sortino_with_equal_weights():
    """Two to four of six assets, over five periods."""
    m = pyo.ConcreteModel()
    m.hold = pyo.Var(range(6), domain=Binary)
    count = sum(m.hold.values())
    m.few = pyo.Constraint(expr=(2, count, 4))
    gains = [sum(r / 100 * m.hold[j] for j, r in enumerate(period)) / count for period in RETURNS]
    m.obj = pyo.Objective(
        expr=sum(gains) / pyo.sqrt(sum(min_of([g, 0]) ** 2 for g in gains)), sense=maximize
    )
    return m


def two_responses():
    """Two continuous variables."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    m.budget = pyo.Constraint(expr=m.x + m.y <= 17.2)
    gain = (
        -0.2 * (pyo.log(1 + m.x) / (m.x + 3))
        + 9 * m.y**2 / (m.y**2 + 1)
        + pyo.sqrt(m.x) / (m.x + 0.1)
    )
    m.obj = pyo.Objective(expr=gain, sense=maximize)
    return m


def cores_for_best_speedup():
    """Amdahl's law with a cost of talking, for the chip's area. Neither integer has a bound."""
    m = pyo.ConcreteModel()
    m.n, m.r = pyo.Var(domain=pyo.PositiveIntegers), pyo.Var(domain=pyo.PositiveIntegers)
    speedup = pyo.sqrt(m.r) / (0.02 + 0.98 / m.n + 0.001 * pyo.log(m.n))
    m.obj = pyo.Objective(expr=speedup / (400 + m.n * m.r), sense=maximize)
    return m


def pool_size_for_testing():
    """Tests for each person, where a pool that is positive is tested again one by one."""
    m = pyo.ConcreteModel()
    m.n = pyo.Var(domain=pyo.PositiveIntegers)
    m.obj = pyo.Objective(expr=(1 + m.n * (1 - 0.99**m.n)) / m.n)
    return m


EXPECTED = {
    "cores_for_best_speedup": 0.08204013461,
    "pool_size_for_testing": (1 + 11 * (1 - 0.99**11)) / 11,
    "mean_affinity_of_a_team": math.log(13),
    "plants_on_or_off": -2.5,
    "f1_with_named_parts": 26 / 41,
    "sortino_with_equal_weights": 5.813776741499455,
    "two_responses": 10.48592101,
}
