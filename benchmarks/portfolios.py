"""Sharpe ratios with integer rules: as a user writes them, as a big-M MIQP, and by enumeration."""

import itertools
from dataclasses import dataclass

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import nnls

from .families import dot, read_portfolio, sharpe


@dataclass(frozen=True)
class Rules:
    data: str
    most: int  # holdings
    least_share: float = 0.0
    equal: bool = False  # exactly `most` holdings, of one size
    lots: int = 0  # the budget is this many whole lots
    sectors: int = 0  # asset i is in sector i mod this, and a sector has one holding at most

    @property
    def name(self):
        extras = {
            f"least share {self.least_share}": self.least_share,
            "equal weights": self.equal,
            f"{self.lots} lots": self.lots,
            f"{self.sectors} sectors": self.sectors,
        }
        return ", ".join([self.data, f"{self.most} held", *filter(extras.get, extras)])

    def allows(self, held):
        return not self.sectors or len({i % self.sectors for i in held}) == len(held)


def _add_holdings(m, rules, assets):
    m.held = pyo.Var(assets, domain=pyo.Binary)
    m.few = pyo.Constraint(expr=sum(m.held.values()) <= rules.most)
    m.sector = pyo.Constraint(
        range(rules.sectors),
        rule=lambda m, s: sum(m.held[i] for i in assets[s :: rules.sectors]) <= 1,
    )


def as_written(rules, risk_free=0.0):
    m = sharpe(rules.data, risk_free)
    assets = range(len(m.w))
    _add_holdings(m, rules, assets)
    m.rules = pyo.ConstraintList()
    if rules.lots:
        m.lots = pyo.Var(assets, domain=pyo.Integers, bounds=(0, rules.lots))
    for i in assets:
        m.rules.add(m.w[i] == m.held[i] / rules.most if rules.equal else m.w[i] <= m.held[i])
        if rules.least_share:
            m.rules.add(m.w[i] >= rules.least_share * m.held[i])
        if rules.lots:
            m.rules.add(rules.lots * m.w[i] == m.lots[i])
    return m


def _tangency(excess, cov):
    """The long-only weights with the best excess over deviation, up to a factor."""
    factor = np.linalg.cholesky(cov)
    return nnls(factor.T, np.linalg.solve(factor, excess))[0]


def _ratio(weights, excess, cov):
    """Of each row of weights."""
    return weights @ excess / np.sqrt(((weights @ cov) * weights).sum(axis=-1))


def big_m(rules, risk_free=0.0):
    """Schaible's substitution y = t·w by hand. The ratio is 1 / sqrt of the least `risk`.

    Both parts are divided by the least deviation of any portfolio, and the excess is fixed at the
    ratio of a known portfolio. Then t is at most 1 at the optimum, and that is the big-M.
    """
    mean, cov = read_portfolio(rules.data)
    excess, assets, known = mean - risk_free, range(len(mean)), []
    for i in np.argsort(-excess / np.sqrt(np.diag(cov))):
        if len(known) < rules.most and rules.allows([*known, i]):
            known.append(i)
    assert rules.lots % rules.most == 0, "equal weights must be feasible"
    level = float(_ratio(np.isin(assets, known) / rules.most, excess, cov))
    calmest = _tangency(np.ones(len(mean)), cov)
    unit = np.sqrt(calmest @ cov @ calmest) / calmest.sum()
    excess, cov = excess / (unit * level), cov / (unit * level) ** 2

    m = pyo.ConcreteModel()
    m.y, m.t = pyo.Var(assets, bounds=(0, 1)), pyo.Var(bounds=(0, 1))
    _add_holdings(m, rules, assets)
    m.invested = pyo.Constraint(expr=sum(m.y.values()) == m.t)
    m.excess = pyo.Constraint(expr=dot(excess, m.y.values()) == 1)
    m.rules = pyo.ConstraintList()
    bits = range(rules.lots.bit_length())
    m.bit, m.part = pyo.Var(assets, bits, domain=pyo.Binary), pyo.Var(assets, bits, bounds=(0, 1))

    def product(result, switch):
        """result == t * switch"""
        for relation in (result <= switch, result <= m.t, result >= m.t - (1 - switch)):
            m.rules.add(relation)

    for i in assets:
        m.rules.add(m.y[i] <= m.held[i])
        if rules.equal:
            product(rules.most * m.y[i], m.held[i])
        if rules.least_share:
            m.rules.add(m.y[i] >= rules.least_share * (m.t - (1 - m.held[i])))
        if rules.lots:
            m.rules.add(rules.lots * m.y[i] == sum(2**b * m.part[i, b] for b in bits))
        for b in bits:
            product(m.part[i, b], m.bit[i, b])
    m.risk = pyo.Objective(
        expr=sum(float(cov[i, j]) * m.y[i] * m.y[j] for i in assets for j in assets)
    )
    return m


def by_enumeration(rules, risk_free=0.0):
    """The best ratio over every choice of holdings. It knows no least share."""
    assert not rules.least_share
    mean, cov = read_portfolio(rules.data)
    counts = np.array(list(itertools.product(range(rules.lots + 1), repeat=rules.most)))
    counts, best = counts[counts.sum(axis=1) == rules.lots], -np.inf
    for held in filter(rules.allows, itertools.combinations(range(len(mean)), rules.most)):
        parts = mean[list(held)] - risk_free, cov[np.ix_(held, held)]
        weights = (
            np.ones(rules.most) if rules.equal else counts if rules.lots else _tangency(*parts)
        )
        if weights.any():
            best = max(best, float(_ratio(weights, *parts).max()))
    return best


# The optima at a risk-free rate of 0.
FEW_ASSETS = {
    Rules("port1", 3): 0.2063076435,
    Rules("port2", 5): 0.3535965334,
    Rules("port2", 8, 0.08): 0.3613772819,
    Rules("port3", 5): 0.2861017251,
    Rules("port4", 5): 0.2930215954,
    Rules("port5", 4): 0.1386328182,
}
FURTHER_RULES = (
    Rules("port1", 4, equal=True),
    Rules("port1", 3, lots=12),
    Rules("port1", 3, sectors=4),
    Rules("port2", 5, equal=True),
    Rules("port2", 5, lots=20),
    Rules("port2", 5, sectors=6),
)
