"""Small models of kinds that people ask about in public. `build(name)` gives one.

The values were worked out without the package, and are proven unless marked "best found".
"""

import math

import numpy as np
import pyomo.environ as pyo
from pyomo.environ import Binary, Integers, NonNegativeReals, maximize, minimize

from pyomo_fractional import min_of


def dot(coefficients, x):
    return sum(float(c) * x[i] for i, c in enumerate(coefficients))


def quad(matrix, x):
    return sum(x[i] * dot(row, x) for i, row in enumerate(matrix))


def channel(seed, links):
    """Power gains: about 1e-10 to a link's own receiver, and 1e-12 to the others."""
    rng = np.random.default_rng(seed)
    gain = 1e-12 * rng.uniform(0.3, 4, (links, links))
    np.fill_diagonal(gain, 1e-10 * rng.uniform(0.4, 3, links))
    return gain.tolist()


def sinr(gain, noise, p):
    links = range(len(gain))
    heard = [noise + sum(gain[i][j] * p[j] for j in links if j != i) for i in links]
    return [gain[i][i] * p[i] / heard[i] for i in links]


def market(seed, assets):
    """Yearly mean returns, and a covariance with three factors."""
    rng = np.random.default_rng(seed)
    loading = rng.normal(0.05, 0.08, (assets, 3))
    cov = loading @ loading.T + np.diag(rng.uniform(0.1, 0.3, assets) ** 2)
    return rng.uniform(0.04, 0.16, assets), cov


def history(seed, periods, assets):
    """Monthly returns, one row for each period."""
    rng = np.random.default_rng(seed)
    common = rng.normal(0, 0.025, (periods, 1))
    return rng.uniform(0.004, 0.014, assets) + common + rng.normal(0, 0.04, (periods, assets))


def weather(seed, hours):
    """Hourly solar and wind output for each unit installed, and a grid price."""
    rng = np.random.default_rng(seed)
    hour = np.arange(hours)
    sun = np.clip(np.sin((hour % 24 - 6) * np.pi / 12), 0, 1) * rng.uniform(0.4, 1, hours)
    wind = np.clip(0.4 + 0.3 * np.sin(hour / 17) + rng.normal(0, 0.12, hours), 0, 1)
    price = 85 - 40 * sun - 30 * wind + rng.uniform(0, 30, hours)
    return sun.round(3).tolist(), wind.round(3).tolist(), price.round(1).tolist()


def pick(m, seed, items):
    """A selection under three knapsack rows, with a least size. Returns two positive sums."""
    rng = np.random.default_rng(seed)
    top, bottom = rng.integers(5, 100, (2, items))
    weight = rng.integers(1, 40, (3, items))
    m.x = pyo.Var(range(items), domain=Binary)
    m.fits = pyo.Constraint(range(3), rule=lambda m, k: dot(weight[k], m.x) <= 5 * items)
    m.enough = pyo.Constraint(expr=sum(m.x.values()) >= items // 4)
    return dot(top, m.x), dot(bottom, m.x)


def scatter(seed, size):
    """Two positive definite matrices."""
    a, b = np.random.default_rng(seed).normal(size=(2, size, 2 * size))
    return a @ a.T / size, b @ b.T / size


def alerts(seed, cases, rules):
    """Which rules fire on which cases, and which cases are truly positive."""
    rng = np.random.default_rng(seed)
    positive = rng.random(cases) < 0.35
    fires = rng.random((cases, rules)) < np.where(positive, 0.2, 0.07)[:, None]
    return fires, positive


def stock(seed, items):
    """Yearly demand, cost of an order, holding cost and shelf space, for each item."""
    return (
        np.random.default_rng(seed)
        .uniform([200, 20, 1, 0.5], [4000, 120, 9, 3], (items, 4))
        .T.tolist()
    )


def shoppers(seed, segments, products):
    """Each segment's share and its liking for each product, and the products' margins."""
    rng = np.random.default_rng(seed)
    share = rng.dirichlet(np.full(segments, 4)).tolist()
    return share, rng.lognormal(-1, 1, (segments, products)), rng.uniform(4, 20, products)


# ---- Awkward units and sizes


def sum_rate_in_watts(m):
    """Three interfering links in SI units: each logarithm holds a quotient of tiny numbers."""
    m.p = pyo.Var(range(3), bounds=(0, 0.2))
    rates = [pyo.log(1 + s) / math.log(2) for s in sinr(channel(1, 3), 1e-13, m.p)]
    m.obj = pyo.Objective(expr=sum(rates), sense=maximize)


def rate_floors_in_watts(m):
    """Bits per joule, with a least rate for each link. Full power on all of them is feasible."""
    m.p = pyo.Var(range(3), bounds=(0, 0.2))
    rates = [pyo.log(1 + s) / math.log(2) for s in sinr(channel(4, 3), 1e-13, m.p)]
    m.floor = pyo.Constraint(range(3), rule=lambda m, i: rates[i] >= 3)
    m.obj = pyo.Objective(expr=sum(rates) / (0.1 + 3 * sum(m.p.values())), sense=maximize)


def worst_rate_with_a_floor(m):
    """The worst of four links' rates, which must reach 1 bit. It rises with the worst ratio."""
    m.p, m.worst = pyo.Var(range(4), bounds=(0, 0.2)), pyo.Var(bounds=(1, None))
    rates = [pyo.log(1 + s) / math.log(2) for s in sinr(channel(3, 4), 1e-13, m.p)]
    m.rate = pyo.Constraint(range(4), rule=lambda m, i: m.worst <= rates[i])
    m.obj = pyo.Objective(expr=m.worst, sense=maximize)


def gear_train(m):
    """Four gears for a ratio of 1/6.931. The squared error is far below any absolute tolerance."""
    m.teeth = pyo.Var(range(4), domain=Integers, bounds=(12, 60))
    a, b, c, d = m.teeth.values()
    m.obj = pyo.Objective(expr=(1 / 6.931 - a * b / (c * d)) ** 2, sense=minimize)


def hydrogen_with_a_reported_figure(m):
    """Levelised cost over 1,440 hours: an LP, but for a load factor that nothing else uses."""
    hours = range(1440)
    sun, wind, price = weather(6, 1440)
    m.solar, m.wind = pyo.Var(bounds=(0, 60)), pyo.Var(bounds=(0, 40))
    m.stack, m.tank = pyo.Var(bounds=(5, 50)), pyo.Var(bounds=(0, 2e4))
    m.offtake, m.load_factor = pyo.Var(bounds=(50, None)), pyo.Var()
    m.use, m.buy, m.level = (pyo.Var(hours, domain=NonNegativeReals) for _ in range(3))
    m.rows = pyo.ConstraintList()
    for t in hours:
        m.rows.add(m.use[t] <= sun[t] * m.solar + wind[t] * m.wind + m.buy[t])
        m.rows.add(m.use[t] <= m.stack)
        m.rows.add(m.level[t] == m.level[(t - 1) % 1440] + 19 * m.use[t] - m.offtake)
        m.rows.add(m.level[t] <= m.tank)
    m.report = pyo.Constraint(expr=m.load_factor == sum(m.use.values()) / (1440 * m.stack))
    plant = 4e5 + 11000 * m.solar + 22000 * m.wind + 24000 * m.stack + 8 * m.tank
    m.obj = pyo.Objective(expr=(plant + dot(price, m.buy)) / (1440 * m.offtake), sense=minimize)


def subcarriers_in_watts(m):
    """Bits per joule when each of six subcarriers goes to one of two users, in SI units."""
    noise = (1e-13 * np.random.default_rng(5).uniform(0.5, 8, 6)).tolist()
    gain, carriers, users = [2e-10, 3e-11], range(6), range(2)
    m.p, m.own = pyo.Var(carriers, users, bounds=(0, 1)), pyo.Var(carriers, users, domain=Binary)
    m.one = pyo.Constraint(carriers, rule=lambda m, i: sum(m.own[i, :]) <= 1)
    m.link = pyo.Constraint(carriers, users, rule=lambda m, i, j: m.p[i, j] <= m.own[i, j])
    rate = [
        sum(180e3 * pyo.log(1 + gain[j] * m.p[i, j] / noise[i]) / math.log(2) for i in carriers)
        for j in users
    ]
    m.need = pyo.Constraint(users, rule=lambda m, j: rate[j] >= 1.5e6)
    m.obj = pyo.Objective(expr=sum(rate) / (0.5 + sum(m.p.values())), sense=maximize)


# ---- Spellings and reductions


def logs_bound_a_variable(m):
    """t + log D <= log N over a selection: the same point as N / D, which is a MILP."""
    n, d = pick(m, 8, 60)
    m.t = pyo.Var()
    m.define = pyo.Constraint(expr=m.t + pyo.log(d) <= pyo.log(n))
    m.obj = pyo.Objective(expr=m.t, sense=maximize)


def squared_sharpe(m):
    """The square of a Sharpe ratio whose numerator is positive, on 20 assets."""
    mean, cov = market(12, 20)
    m.w = pyo.Var(range(20), bounds=(0, 1))
    m.invested = pyo.Constraint(expr=sum(m.w.values()) == 1)
    m.obj = pyo.Objective(expr=(dot(mean, m.w) - 0.02) ** 2 / quad(cov, m.w), sense=maximize)


def sortino(m):
    """Mean return over downside deviation, as defined: the root of a mean of squared minima."""
    returns = history(14, 300, 20)
    m.w = pyo.Var(range(20), bounds=(0, 1))
    m.invested = pyo.Constraint(expr=sum(m.w.values()) == 1)
    downside = pyo.sqrt(sum(min_of([dot(r, m.w), 0]) ** 2 for r in returns) / 300)
    m.obj = pyo.Objective(expr=dot(returns.mean(0), m.w) / downside, sense=maximize)


def price_break_with_expr_if(m):
    """Cost for each tonne of metal, where each supplier's price drops beyond a break."""
    dear, cheap, at, grade = [52, 47, 60], [38, 41, 35], [40, 25, 55], [0.61, 0.55, 0.68]
    m.buy = pyo.Var(range(3), bounds=(0, 90))
    m.yard = pyo.Constraint(expr=(100, sum(m.buy.values()), 150))
    bills = (
        pyo.Expr_if(x <= at[i], dear[i] * x, dear[i] * at[i] + cheap[i] * (x - at[i]))
        for i, x in m.buy.items()
    )
    m.obj = pyo.Objective(expr=(900 + sum(bills)) / dot(grade, m.buy), sense=minimize)


def rayleigh_quotient(m):
    """A ratio of quadratic forms on the unit sphere: the largest generalised eigenvalue."""
    a, b = scatter(16, 8)
    m.x = pyo.Var(range(8), bounds=(-1, 1))
    m.unit = pyo.Constraint(expr=sum(x**2 for x in m.x.values()) == 1)
    m.obj = pyo.Objective(expr=quad(a, m.x) / quad(b, m.x), sense=maximize)


def denominator_pinned_by_a_row(m):
    """Two unit costs added. One divides by a variable that a row pins, so there is one ratio."""
    m.run, m.order = pyo.Var(range(3), bounds=(0, 80)), pyo.Var(domain=NonNegativeReals)
    m.contract = pyo.Constraint(expr=m.order == 120)
    m.deliver = pyo.Constraint(expr=dot([0.9, 0.7, 0.8], m.run) >= m.order)
    making = (500 + dot([11, 6, 9], m.run)) / dot([0.9, 0.7, 0.8], m.run)
    m.obj = pyo.Objective(expr=making + dot([1, 4, 2], m.run) / m.order, sense=minimize)


def f1_score(m):
    """2PR / (P + R) for a set of alert rules. A common factor hides one linear ratio."""
    fires, positive = alerts(18, 150, 16)
    m.on, m.flag = pyo.Var(range(16), domain=Binary), pyo.Var(range(150), domain=Binary)
    m.rows = pyo.ConstraintList()
    for i, row in enumerate(fires):
        m.rows.add(m.flag[i] <= dot(row, m.on))
        for j in np.flatnonzero(row).tolist():
            m.rows.add(m.flag[i] >= m.on[j])
    hits = dot(positive, m.flag)
    precision, recall = hits / sum(m.flag.values()), hits / int(positive.sum())
    m.obj = pyo.Objective(expr=2 * precision * recall / (precision + recall), sense=maximize)


# ---- Sums, and integer Sharpe ratios


def order_quantities(m):
    """Economic order quantities for 12 items that share a store. The sum is convex."""
    demand, setup, holding, space = stock(20, 12)
    m.q = pyo.Var(range(12), bounds=(1, None))
    m.store = pyo.Constraint(expr=dot(space, m.q) <= 2500)
    cost = sum(demand[i] * setup[i] / q + holding[i] * q / 2 for i, q in m.q.items())
    m.obj = pyo.Objective(expr=cost, sense=minimize)


def queueing_delay(m):
    """Traffic split over six parallel links, for the least sum of f / (c - f). It is convex."""
    capacity = [40, 25, 60, 10, 35, 18]
    m.f = pyo.Var(range(6), bounds=lambda m, i: (0, 0.99 * capacity[i]))
    m.carry = pyo.Constraint(expr=sum(m.f.values()) == 110)
    m.obj = pyo.Objective(expr=sum(f / (capacity[i] - f) for i, f in m.f.items()), sense=minimize)


def mixed_logit_assortment(m):
    """At most 6 of 20 products for five segments: a sum of five linear ratios in binaries."""
    share, liking, margin = shoppers(21, 5, 20)
    m.x = pyo.Var(range(20), domain=Binary)
    m.shelf = pyo.Constraint(expr=sum(m.x.values()) <= 6)
    sales = (
        s * dot(v * margin, m.x) / (1 + dot(v, m.x)) for s, v in zip(share, liking, strict=True)
    )
    m.obj = pyo.Objective(expr=sum(sales), sense=maximize)


def return_on_ad_spend(m):
    """Revenue from five S-shaped response curves over the money spent, in currency units."""
    top, half = [9e5, 4e5, 6e5, 2.5e5, 7e5], [2e5, 6e4, 1.5e5, 3e4, 2.4e5]
    shape = [2.2, 1.6, 2.8, 1.3, 1.9]
    m.spend = pyo.Var(range(5), bounds=(0, 5e5))
    m.budget = pyo.Constraint(expr=(4e5, sum(m.spend.values()), 9e5))
    revenue = sum(
        top[i] * x ** shape[i] / (x ** shape[i] + half[i] ** shape[i]) for i, x in m.spend.items()
    )
    m.obj = pyo.Objective(expr=revenue / sum(m.spend.values()), sense=maximize)


def sharpe_with_few_assets(m):
    """The best Sharpe ratio with at most 5 of 30 assets."""
    mean, cov = market(22, 30)
    m.w, m.hold = pyo.Var(range(30), bounds=(0, 1)), pyo.Var(range(30), domain=Binary)
    m.invested = pyo.Constraint(expr=sum(m.w.values()) == 1)
    m.link = pyo.Constraint(range(30), rule=lambda m, i: m.w[i] <= m.hold[i])
    m.few = pyo.Constraint(expr=sum(m.hold.values()) <= 5)
    m.obj = pyo.Objective(expr=(dot(mean, m.w) - 0.02) / pyo.sqrt(quad(cov, m.w)), sense=maximize)


EXPECTED = {
    # ---- Awkward units and sizes
    # Best found (grid and multistart).
    "sum_rate_in_watts": 13.83443455,
    # Best found (grid and multistart).
    "rate_floors_in_watts": 66.88004777,
    # Equal ratios, by a linear system.
    "worst_rate_with_a_floor": 4.529069006,
    # Enumeration: 16 * 19 / (43 * 49).
    "gear_train": 2.700857149e-12,
    # LPs without the row.
    "hydrogen_with_a_reported_figure": 4.175750489,
    # Water-filling for each assignment.
    "subcarriers_in_watts": 5341808.354,
    # ---- Spellings and reductions
    # log(319 / 92), by exact MILPs.
    "logs_bound_a_variable": 1.243402526,
    # Non-negative least squares.
    "squared_sharpe": 1.247733959,
    # A convex problem, by SLSQP.
    "sortino": 1.351633218,
    # Enumeration of the vertices.
    "price_break_with_expr_if": 84.50920245,
    # An eigenvalue.
    "rayleigh_quotient": 8.13085835,
    # A search of the edges.
    "denominator_pinned_by_a_row": 17.43537242,
    # Enumeration: 100 / 127.
    "f1_score": 0.7874015748,
    # ---- Sums, and integer Sharpe ratios
    # One multiplier.
    "order_quantities": 12874.60555,
    # One multiplier.
    "queueing_delay": 7.451417656,
    # Enumeration.
    "mixed_logit_assortment": 13.31180349,
    # Best found (multistart, and a grid).
    "return_on_ad_spend": 2.512579772,
    # Enumeration of the holdings.
    "sharpe_with_few_assets": 1.548671857,
}


def build(name):
    m = pyo.ConcreteModel(name)
    globals()[name](m)
    return m
