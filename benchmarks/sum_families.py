"""Families whose objective, `model.ratios`, is a sum of ratios with positive denominators."""

import json

import numpy as np
import pyomo.environ as pyo

from .families import DATA, dot


def linear_sum(ratios, variables, rows, seed=1):
    """Continuous, not convex: dense linear ratios over a packing polytope."""
    rng = np.random.default_rng(seed)
    top, bottom = rng.uniform(0, 1, (2, ratios, variables))
    top0, bottom0 = rng.uniform(1, 2, (2, ratios))
    use = rng.uniform(0, 1, (rows, variables))
    stock = rng.uniform(0.1, 0.2, rows) * use.sum(axis=1)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(variables), bounds=(0, None))
    x = list(m.x.values())
    m.stock = pyo.Constraint(range(rows), rule=lambda m, i: dot(use[i], x) <= float(stock[i]))
    m.ratios = pyo.Objective(
        expr=sum(
            (dot(top[k], x) + float(top0[k])) / (dot(bottom[k], x) + float(bottom0[k]))
            for k in range(ratios)
        ),
        sense=pyo.maximize,
    )
    return m


def logit_revenue(price, appeal, no_purchase, share, limit=None):
    """Expected revenue of an assortment, where class k buys j in proportion to appeal[k][j]."""
    m = pyo.ConcreteModel()
    m.offer = pyo.Var(range(len(price)), domain=pyo.Binary)
    x = list(m.offer.values())
    if limit is not None:
        m.shelf = pyo.Constraint(expr=sum(x) <= limit)
    m.ratios = pyo.Objective(
        expr=sum(
            float(w) * dot(np.multiply(price, u), x) / (float(u0) + dot(u, x))
            for w, u, u0 in zip(share, appeal, no_purchase, strict=True)
        ),
        sense=pyo.maximize,
    )
    return m


def assortment(products, classes, limit, seed=1):
    """Binary, not convex: at most `limit` products for mixed-logit customers."""
    rng = np.random.default_rng(seed)
    price, appeal = rng.uniform(1, 3, products), rng.uniform(0, 1, (classes, products))
    no_purchase, share = rng.uniform(1, 5, classes), rng.dirichlet(np.full(classes, 5.0))
    return logit_revenue(price, appeal, no_purchase, share, limit)


def mixed_logit(name):
    """Binary, not convex: a published hard assortment instance, with no limit on its size."""
    data = json.loads((DATA / "assortment" / f"{name}.json").read_text())
    return logit_revenue(data["price"], data["u"], data["v0"], data["omega"])


def capture(sites, zones, chosen, seed=1):
    """Binary, concave ratios: open sites to win the most logit demand from a rival's five."""
    rng = np.random.default_rng(seed)
    site_at, zone_at, rival_at = rng.random((sites, 2)), rng.random((zones, 2)), rng.random((5, 2))
    demand = rng.uniform(10, 100, zones)
    pull = np.exp(-5 * np.linalg.norm(zone_at[:, None] - site_at[None], axis=2))
    rival = np.exp(-5 * np.linalg.norm(zone_at[:, None] - rival_at[None], axis=2)).sum(axis=1)
    m = pyo.ConcreteModel()
    m.open = pyo.Var(range(sites), domain=pyo.Binary)
    x = list(m.open.values())
    m.count = pyo.Constraint(expr=sum(x) == chosen)
    m.ratios = pyo.Objective(
        expr=sum(
            float(demand[z]) * dot(pull[z], x) / (float(rival[z]) + dot(pull[z], x))
            for z in range(zones)
        ),
        sense=pyo.maximize,
    )
    return m


def divisions(n_ratios, variables, seed=1):
    """Mixed-integer, not convex: the sum of each division's revenue per unit of cost.

    Product j belongs to division j mod n_ratios and has a level, a switch and a fixed charge.
    The divisions share five resources and one target for output.
    """
    rng = np.random.default_rng(seed)
    price, cost = rng.uniform(4, 10, variables), rng.uniform(1, 5, variables)
    charge, most = rng.uniform(5, 25, variables), rng.uniform(5, 15, variables)
    overhead, use = rng.uniform(30, 80, n_ratios), rng.uniform(0, 1, (5, variables))
    J = range(variables)
    m = pyo.ConcreteModel()
    m.level = pyo.Var(J, bounds=(0, None))
    m.run = pyo.Var(J, domain=pyo.Binary)
    m.link = pyo.Constraint(J, rule=lambda m, j: m.level[j] <= float(most[j]) * m.run[j])
    m.stock = pyo.Constraint(
        range(5), rule=lambda m, i: dot(use[i], m.level.values()) <= 0.3 * float(use[i] @ most)
    )
    m.target = pyo.Constraint(expr=sum(m.level.values()) >= 0.25 * float(most.sum()))

    def productivity(k):
        own = J[k::n_ratios]
        revenue = sum(float(price[j]) * m.level[j] for j in own)
        spent = sum(float(cost[j]) * m.level[j] + float(charge[j]) * m.run[j] for j in own)
        return revenue / (float(overhead[k]) + spent)

    m.ratios = pyo.Objective(expr=sum(map(productivity, range(n_ratios))), sense=pyo.maximize)
    return m


def delay(links, seed=1):
    """Convex, minimised: queueing delay, the sum of f/(c - f), of traffic to three destinations.

    The network is a two-way ring of links/4 nodes (so links >= 12) and random one-way chords.
    """
    rng = np.random.default_rng(seed)
    nodes, sinks = links // 4, range(3)
    ring = np.arange(nodes)
    chord = rng.integers(0, nodes, links - 2 * nodes)
    tail = np.r_[ring, (ring + 1) % nodes, chord]
    head = np.r_[(ring + 1) % nodes, ring, (chord + rng.integers(1, nodes, len(chord))) % nodes]
    capacity = rng.uniform(10, 30, links)
    sink_at = [s * nodes // 3 for s in sinks]
    traffic = 18 * rng.dirichlet(np.full(nodes, 2.0), 3)
    A = range(links)
    m = pyo.ConcreteModel()
    m.route = pyo.Var(sinks, A, bounds=(0, None))
    m.flow = pyo.Var(A, bounds=lambda m, a: (0, 0.99 * float(capacity[a])))
    m.carried = pyo.Constraint(A, rule=lambda m, a: m.flow[a] == sum(m.route[s, a] for s in sinks))

    def balance(m, s, i):
        if i == sink_at[s]:
            return pyo.Constraint.Skip
        leaving = sum(m.route[s, int(a)] for a in np.flatnonzero(tail == i))
        arriving = sum(m.route[s, int(a)] for a in np.flatnonzero(head == i))
        return leaving - arriving == float(traffic[s, i])

    m.balance = pyo.Constraint(sinks, range(nodes), rule=balance)
    m.ratios = pyo.Objective(expr=sum(m.flow[a] / (float(capacity[a]) - m.flow[a]) for a in A))
    return m


def sum_efficiency(links, seed=1):
    """Concave over linear: the sum of each link's bits per joule, under one power budget."""
    rng = np.random.default_rng(seed)
    gain, circuit = 1 + rng.exponential(10, links), rng.uniform(0.5, 1.5, links)
    m = pyo.ConcreteModel()
    m.power = pyo.Var(range(links), bounds=(0, None), initialize=0.01)
    m.budget = pyo.Constraint(expr=sum(m.power.values()) <= 0.3 * links)
    m.ratios = pyo.Objective(
        expr=sum(
            pyo.log(1 + float(g) * p) / (p + float(c))
            for g, c, p in zip(gain, circuit, m.power.values(), strict=True)
        ),
        sense=pyo.maximize,
    )
    return m


# The optima for seed 1, to a millionth. Those of mixed_logit are the published best revenues.
REFERENCE = {
    ("linear_sum", (5, 50, 10)): 13.18724167,
    ("linear_sum", (10, 50, 10)): 16.90246556,
    ("linear_sum", (10, 100, 20)): 19.27738503,
    ("assortment", (50, 5, 5)): 1.427810092,
    ("assortment", (100, 10, 10)): 1.861270883,
    ("assortment", (200, 25, 15)): 2.143016237,
    ("capture", (30, 100, 5)): 3000.671254,
    ("capture", (50, 200, 8)): 7901.071054,
    ("capture", (70, 300, 8)): 11356.60863,
    ("divisions", (3, 30)): 4.410169404,
    ("divisions", (5, 50)): 7.889741672,
    ("divisions", (7, 70)): 11.79826489,
    ("delay", (40,)): 5.12926084,
    ("delay", (400,)): 10.45555209,
    ("delay", (1000,)): 12.18017529,
    ("sum_efficiency", (4,)): 4.744347439,
    ("sum_efficiency", (6,)): 7.975464365,
    ("sum_efficiency", (9,)): 8.982594897,
    ("mixed_logit", ("n50_m5_seed3",)): 0.4326610877,
    ("mixed_logit", ("n50_m25_seed17",)): 0.4537643076,
    ("mixed_logit", ("n100_m25_seed2",)): 0.5300081969,
}
