"""The best Sharpe ratio under integer rules, against enumeration.

Each rule adds its rows to the model, and returns matrices whose columns are portfolios. The
feasible weights are the mixtures of the columns of any one matrix.
"""

import itertools
import random

import numpy as np
import pyomo.environ as pyo

from .truth import Truth, dot

TRADING_DAYS = 252


def _subsets(count, most):
    for size in range(1, most + 1):
        yield from map(list, itertools.combinations(range(count), size))


def _add_holdings(m, count, most):
    m.held = pyo.Var(range(count), domain=pyo.Binary)
    m.ceiling = pyo.Constraint(range(count), rule=lambda m, i: m.w[i] <= m.held[i])
    m.few = pyo.Constraint(expr=sum(m.held.values()) <= most)


def _few_holdings(rng, m, count):
    _add_holdings(m, count, most := rng.randint(1, 3))
    return [np.eye(count)[:, held] for held in itertools.combinations(range(count), most)]


def _least_positions(rng, m, count):
    _add_holdings(m, count, most := rng.randint(2, 4))
    least = rng.choice([0.05, 0.1, 0.2, 0.24])
    m.floor = pyo.Constraint(range(count), rule=lambda m, i: m.w[i] >= least * m.held[i])
    singles = (np.eye(count)[:, held] for held in _subsets(count, most))
    return [least * e.sum(axis=1, keepdims=True) + (1 - least * e.shape[1]) * e for e in singles]


def _equal_weights(rng, m, count):
    size = rng.randint(2, count - 1)
    m.held = pyo.Var(range(count), domain=pyo.Binary)
    m.equal = pyo.Constraint(range(count), rule=lambda m, i: size * m.w[i] == m.held[i])
    choices = itertools.combinations(range(count), size)
    return [np.eye(count)[:, held].mean(axis=1, keepdims=True) for held in choices]


def _round_lots(rng, m, count):
    total = rng.choice([3, 4, 5] if count > 5 else [5, 8, 10])
    m.lots = pyo.Var(range(count), domain=pyo.NonNegativeIntegers)
    m.whole = pyo.Constraint(range(count), rule=lambda m, i: m.w[i] == m.lots[i] / total)
    choices = itertools.combinations_with_replacement(range(count), total)
    return [np.bincount(lots, minlength=count)[:, None] / total for lots in choices]


def _sector_counts(rng, m, count):
    _add_holdings(m, count, most := rng.randint(2, 4))
    step = rng.randint(2, 3)
    sectors = [(range(first, count, step), rng.randint(1, 2)) for first in range(step)]
    m.sectors = pyo.ConstraintList()
    for members, limit in sectors:
        m.sectors.add(sum(m.held[i] for i in members) <= limit)
    return [
        np.eye(count)[:, held]
        for held in _subsets(count, most)
        if all(sum(i in members for i in held) <= limit for members, limit in sectors)
    ]


_RULES = (_few_holdings, _least_positions, _equal_weights, _round_lots, _sector_counts)


def _best_mixture(portfolios, excess, covariance):
    """The best is a single column, or the tangency portfolio of the columns that it uses."""
    means, risks = excess @ portfolios, portfolios.T @ covariance @ portfolios
    best = max(means / np.sqrt(np.diag(risks)))
    for used in _subsets(len(means), len(means)):
        if len(used) > 1:
            shares = np.linalg.solve(risks[np.ix_(used, used)], means[used])
            if shares.min() > 0:
                best = max(best, np.sqrt(shares @ means[used]))
    return float(best)


def integer_sharpe(seed):
    rng, rule = random.Random(f"integer sharpe {seed}"), _RULES[seed % len(_RULES)]
    count, periods = rng.randint(4, 7), rng.choice([1, TRADING_DAYS])
    assets = range(count)
    loadings = np.array([[rng.gauss(0.1, 0.08), rng.gauss(0, 0.1)] for _ in assets])
    own = np.diag([rng.uniform(0.05, 0.3) ** 2 for _ in assets])
    covariance = (loadings @ loadings.T + own) / periods
    means = np.array([rng.uniform(-0.03, 0.2) for _ in assets]) / periods
    risk_free = rng.choice([0, 0.02]) / periods

    m = pyo.ConcreteModel(rule.__name__.strip("_"))
    m.w = pyo.Var(assets, bounds=(0, 1))
    m.invested = pyo.Constraint(expr=sum(m.w.values()) == 1)
    choices = rule(rng, m, count)
    variance = sum(float(covariance[i, j]) * m.w[i] * m.w[j] for i in assets for j in assets)
    ratio = (dot(means.tolist(), m.w) - risk_free) / pyo.sqrt(variance)
    m.obj = pyo.Objective(expr=ratio, sense=pyo.maximize)
    best = max(_best_mixture(choice, means - risk_free, covariance) for choice in choices)
    return m, {}, Truth("optimal", best)
