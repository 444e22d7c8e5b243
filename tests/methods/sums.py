"""Small sums of ratios, and the check that the tree has proven one."""

import itertools

import numpy as np
import pyomo.environ as pyo

from benchmarks import sum_families
from tests.models.judging import assert_proven
from tests.support import (
    model_of,
    solve,
    unchanged,
)

RANDOM = np.random.default_rng(4)
PRICE, APPEAL = RANDOM.uniform(1, 9, 12), RANDOM.uniform(0, 1, (4, 12)) ** 3
NO_PURCHASE, SHARE, SHELF = [0.2, 1.0, 0.5, 0.1], [0.1, 0.4, 0.3, 0.2], 4


def best_assortment(shelf=SHELF, cost=0.0):
    offers = np.array([x for x in itertools.product((0, 1), repeat=12) if sum(x) <= shelf])
    revenues = offers @ (PRICE * APPEAL).T / (NO_PURCHASE + offers @ APPEAL.T) @ SHARE
    return float((revenues - cost * offers.sum(axis=1)).max())


def assortment(spell=lambda m, parts: sum(w * top / bottom for w, top, bottom in parts)):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(12), domain=pyo.Binary)
    m.room = pyo.Param(mutable=True, initialize=SHELF)
    m.rows = pyo.ConstraintList()
    m.rows.add(sum(m.x.values()) <= m.room)
    parts = [
        (w, sum_families.dot(PRICE * u, m.x.values()), u0 + sum_families.dot(u, m.x.values()))
        for w, u, u0 in zip(SHARE, APPEAL, NO_PURCHASE, strict=True)
    ]
    m.obj = pyo.Objective(expr=spell(m, parts), sense=pyo.maximize)
    return m


def two_peaks(**options):
    """A ratio plus its inverse: 2.5 at (0, 1) is a local maximum, and 10/3 at (2, 0) the best."""
    return model_of(
        lambda x: (1 + x[0]) / (1 + x[1]) + (1 + x[1]) / (1 + x[0]),
        bounds=lambda m, j: (0, 2 - j),
        initialize={0: 0.1, 1: 0.9},
        **options,
    )


def assert_by_the_tree(model, best, **options):
    with unchanged(model, but_values=True):
        results = solve(model, **options)
    assert_proven(model, results, best)
    assert results.extra_info.method == "branch_and_bound"
    assert "tree of linear relaxations" in results.extra_info.proof
    return results


C = [1.0, 4.0, 9.0]  # their roots add up to 6


def saturation(budget=10):
    """Each x + c is in proportion to the root of c, so the sum is 3 - 36/(14 + budget)."""
    return model_of(
        lambda x: sum(x[j] / (x[j] + c) for j, c in enumerate(C)),
        rows=lambda x: [sum(x.values()) <= budget],
        size=3,
        bounds=(0, None),
    )
