"""Ratios as practitioners write them, with their best values, which were worked out without us."""

import numpy as np
import pyomo.environ as pyo
from pyomo.environ import Binary, NonNegativeReals, maximize, minimize

from pyomo_fractional import max_of, min_of


def dot(coefficients, x):
    return sum(float(c) * x[i] for i, c in enumerate(coefficients) if c)


def quad(matrix, x):
    return sum(x[i] * dot(row, x) for i, row in enumerate(matrix))


# ---- Data


def branches():
    """Three inputs and three outputs of 40 branches. Many are 0, but never all of a branch's."""
    rng = np.random.default_rng(1)
    table = rng.integers(5, 100, (2, 40, 3)) * (rng.random((2, 40, 3)) > 0.2)
    table[table.sum(axis=2) == 0, 0] = 50
    return table


def feeds():
    """Price, energy, protein, fibre and lysine of four grains and three meals."""
    return np.array(
        [
            [0.21, 0.19, 0.24, 0.16, 0.52, 0.44, 1.35],
            [13.9, 12.4, 13.6, 10.5, 13.1, 11.2, 14.8],
            [0.085, 0.11, 0.13, 0.115, 0.46, 0.35, 0.64],
            [0.022, 0.05, 0.027, 0.11, 0.06, 0.12, 0.0],
            [0.0, 0.0, 0.0, 0.0, 0.029, 0.019, 0.048],
        ]
    )


def network(nodes=18):
    """The edges of a ring with chords, and each node's degree."""
    rng = np.random.default_rng(3)
    pairs = [(i, j) for i in range(nodes) for j in range(i + 1, nodes)]
    edges = [
        (i, j)
        for i, j in pairs
        if j - i in (1, nodes - 1) or rng.random() < (0.4 if i // 6 == j // 6 else 0.05)
    ]
    return edges, np.bincount(np.ravel(edges))


def orders(count=18):
    """Each order's profit, and its hours on four machines."""
    rng = np.random.default_rng(4)
    return rng.integers(20, 100, count), rng.integers(1, 20, (4, count))


def patterns(count=12):
    """Each cutting pattern's cost and set-up cost, and the pieces of four parts that it gives."""
    rng = np.random.default_rng(5)
    return rng.integers(20, 60, count), rng.integers(10, 80, count), rng.integers(0, 7, (4, count))


def stockpiles(seed, sources, periods):
    """Each source's grade and stock, and its cost in each period."""
    rng = np.random.default_rng(seed)
    grade = rng.uniform(0.4, 2.4, sources)
    cost = (12 + 9 * grade[:, None]) * rng.uniform(0.7, 1.3, (sources, periods))
    return grade.round(2), rng.integers(20, 70, sources), cost.round(1)


def furnace_feeds(count=6):
    """Each feed's output when clean, its rate of fouling, and the cost and days of a cleaning."""
    rng = np.random.default_rng(7)
    return [
        rng.uniform(*span, count).round(3) for span in ((60, 120), (0.03, 0.15), (80, 200), (1, 3))
    ]


def users(count=8):
    """Each user's gain over the noise density, in MHz for each watt."""
    return np.random.default_rng(8).uniform(10, 300, count).round(1)


def nights(fields=6, slots=30):
    """Each field's noise in one hour, and the clear hours that each slot would give it."""
    rng = np.random.default_rng(9)
    return rng.uniform(1, 3, fields).round(2), rng.integers(1, 9, (fields, slots))


def market(seed, assets):
    """Yearly mean returns, and a covariance with three factors."""
    rng = np.random.default_rng(seed)
    loading = rng.normal(0.05, 0.08, (assets, 3))
    cov = loading @ loading.T + np.diag(rng.uniform(0.1, 0.3, assets) ** 2)
    return rng.uniform(0.04, 0.16, assets), cov


# ---- Ratio rows that are 0/0 at the optimum, on a cone


def branch_efficiency(m, unit=0):
    """A branch's DEA score, as the textbook writes it."""
    inputs, outputs = branches()
    m.v = pyo.Var(range(3), domain=NonNegativeReals)
    m.u = pyo.Var(range(3), domain=NonNegativeReals)
    score = [dot(y, m.u) / dot(x, m.v) for x, y in zip(inputs, outputs, strict=True)]
    m.at_most_one = pyo.Constraint(range(40), rule=lambda m, j: score[j] <= 1)
    m.obj = pyo.Objective(expr=score[unit], sense=maximize)


def feed_per_dollar(m):
    """Energy for each dollar, in a mix of any size whose meals have a limit of their own."""
    price, energy, protein, fibre, lysine = feeds()
    m.x = pyo.Var(range(7), domain=NonNegativeReals)
    total, meals = sum(m.x.values()), m.x[4] + m.x[5] + m.x[6]
    m.protein = pyo.Constraint(expr=dot(protein, m.x) / total >= 0.105)
    m.fibre = pyo.Constraint(expr=dot(fibre, m.x) / total <= 0.06)
    m.lysine = pyo.Constraint(expr=dot(lysine, m.x) / meals >= 0.03)
    m.obj = pyo.Objective(expr=dot(energy, m.x) / dot(price, m.x), sense=maximize)


# ---- A min_of or max_of denominator, which the empty choice makes 0


def local_conductance(m):
    """The set of least conductance among those without node 0."""
    edges, degree = network()
    m.x = pyo.Var(range(len(degree)), domain=Binary)
    m.x[0].fix(0)
    cut, volume = sum(abs(m.x[i] - m.x[j]) for i, j in edges), dot(degree, m.x)
    m.obj = pyo.Objective(expr=cut / min_of([volume, int(degree.sum()) - volume]), sense=minimize)


def profit_per_bottleneck_hour(m):
    """Which orders to take, for the most profit in an hour of the busiest machine."""
    profit, hours = orders()
    m.x = pyo.Var(range(len(profit)), domain=Binary)
    m.obj = pyo.Objective(
        expr=dot(profit, m.x) / max_of(dot(row, m.x) for row in hours), sense=maximize
    )


def cost_per_complete_kit(m):
    """How often to cut each pattern, where the scarcest part limits the kits."""
    cost, setup, pieces = patterns()
    m.x = pyo.Var(range(len(cost)), domain=pyo.Integers, bounds=(0, 10))
    m.y = pyo.Var(range(len(cost)), domain=Binary)
    m.set_up = pyo.Constraint(range(len(cost)), rule=lambda m, j: m.x[j] <= 10 * m.y[j])
    kits = min_of(dot(row, m.x) / need for row, need in zip(pieces, (1, 2, 2, 4), strict=True))
    m.obj = pyo.Objective(expr=(dot(cost, m.x) + dot(setup, m.y)) / kits, sense=minimize)


# ---- Rows that compare two ratios


def mill(m, seed, sources, periods):
    """Tonnes from each source in each period. Returns each period's tonnes, metal and cost."""
    grade, stock, cost = stockpiles(seed, sources, periods)
    m.x = pyo.Var(range(sources), range(periods), bounds=(0, 30))
    drawn = [[m.x[i, t] for i in range(sources)] for t in range(periods)]
    m.stock = pyo.Constraint(range(sources), rule=lambda m, i: sum(m.x[i, :]) <= int(stock[i]))
    m.mill = pyo.Constraint(range(periods), rule=lambda m, t: (40, sum(drawn[t]), 120))
    return (
        [sum(x) for x in drawn],
        [dot(grade, x) for x in drawn],
        [dot(c, x) for c, x in zip(cost.T, drawn, strict=True)],
    )


def steady_head_grade(m, seed=1, sources=12, periods=5):
    """Cost of a unit of metal, with each period's grade within 3% of the next one's."""
    tonnes, metal, cost = mill(m, seed, sources, periods)
    grade = [a / b for a, b in zip(metal, tonnes, strict=True)]
    m.rise = pyo.Constraint(range(periods - 1), rule=lambda m, t: grade[t] <= 1.03 * grade[t + 1])
    m.fall = pyo.Constraint(range(periods - 1), rule=lambda m, t: grade[t] >= 0.97 * grade[t + 1])
    m.obj = pyo.Objective(expr=(3000 + sum(cost)) / sum(metal), sense=minimize)


def steady_blend_price(m, seed=2, sources=12, periods=5):
    """Metal for each dollar, with the price of a tonne moving by at most 0.5 a period."""
    tonnes, metal, cost = mill(m, seed, sources, periods)
    price = [a / b for a, b in zip(cost, tonnes, strict=True)]
    m.steady = pyo.Constraint(
        range(periods - 1), rule=lambda m, t: (-0.5, price[t] - price[t + 1], 0.5)
    )
    m.obj = pyo.Objective(expr=sum(metal) / (3000 + sum(cost)), sense=maximize)


# ---- Perspectives: n * f(t / n)


def furnace_cycle(m):
    """Cost of a tonne from a furnace that fouls, with each feed's days split into n runs."""
    clean, fouling, cost, days = (row.tolist() for row in furnace_feeds())
    feeds = range(len(clean))
    m.n = pyo.Var(feeds, bounds=(1, 8))
    m.t = pyo.Var(feeds, bounds=(0, 200))
    cycle = sum(m.t.values()) + dot(days, m.n)
    m.share = pyo.Constraint(feeds, rule=lambda m, i: m.t[i] <= 0.25 * cycle)
    tonnes = sum(
        m.n[i] * clean[i] / fouling[i] * (1 - pyo.exp(-fouling[i] * m.t[i] / m.n[i])) for i in feeds
    )
    m.obj = pyo.Objective(expr=(40 * cycle + dot(cost, m.n)) / tonnes, sense=minimize)


def bandwidth_and_power(m):
    """Data for each joule, where users share both a band and a power budget."""
    gain = users().tolist()
    links = range(len(gain))
    m.b = pyo.Var(links, bounds=(0.1, 20))
    m.p = pyo.Var(links, bounds=(0, 2))
    rate = [m.b[i] * pyo.log(1 + gain[i] * m.p[i] / m.b[i]) for i in links]
    m.band = pyo.Constraint(expr=sum(m.b.values()) <= 20)
    m.budget = pyo.Constraint(expr=sum(m.p.values()) <= 4)
    m.floor = pyo.Constraint(links, rule=lambda m, i: rate[i] >= 2)
    m.obj = pyo.Objective(expr=sum(rate) / (1.5 + 2.5 * sum(m.p.values())), sense=maximize)


# ---- The worst of several ratios over the root of a count


def faintest_detectable_flux(m):
    """Which field a telescope watches in each slot, for the least flux that all fields detect."""
    noise, hours = nights()
    fields, slots = (range(size) for size in hours.shape)
    m.x = pyo.Var(fields, slots, domain=Binary)
    m.one_field = pyo.Constraint(slots, rule=lambda m, t: sum(m.x[:, t]) <= 1)
    flux = [
        5 * float(noise[i]) / pyo.sqrt(sum(int(hours[i, t]) * m.x[i, t] for t in slots))
        for i in fields
    ]
    m.obj = pyo.Objective(expr=max_of(flux), sense=minimize)


# ---- A Sharpe ratio less a penalty


def sharpe(m, seed, assets):
    mean, cov = market(seed, assets)
    m.w = pyo.Var(range(assets), bounds=(0, 1))
    m.invested = pyo.Constraint(expr=sum(m.w.values()) == 1)
    return dot(mean, m.w) / pyo.sqrt(quad(cov, m.w))


def sharpe_less_turnover(m):
    """The Sharpe ratio of 20 assets, less a charge for trading away from equal weights."""
    ratio = sharpe(m, 11, 20)
    m.obj = pyo.Objective(
        expr=ratio - 0.2 * sum(abs(w - 0.05) for w in m.w.values()), sense=maximize
    )


def sharpe_less_concentration(m):
    """The Sharpe ratio of 25 assets, less the sum of the squared weights."""
    ratio = sharpe(m, 12, 25)
    m.obj = pyo.Objective(expr=ratio - sum(w**2 for w in m.w.values()), sense=maximize)


EXPECTED = {
    "branch_efficiency": 0.06829833209,
    "feed_per_dollar": 65.62081198,
    "local_conductance": 0.1538461538,
    "profit_per_bottleneck_hour": 15.83333333,
    "cost_per_complete_kit": 27.92727273,
    "steady_head_grade": 17.27942819,
    "steady_blend_price": 0.04772126853,
    "furnace_cycle": 0.8215993742,
    "bandwidth_and_power": 13.49029803,
    "faintest_detectable_flux": 2.049640369,
    "sharpe_less_turnover": 1.711385671,
    "sharpe_less_concentration": 2.141257192,
}
# These values are limits: a row is 0/0 at every point that has them.
NOT_ATTAINED = {"branch_efficiency", "feed_per_dollar"}


def build(name, **sizes):
    m = pyo.ConcreteModel(name)
    globals()[name](m, **sizes)
    return m
