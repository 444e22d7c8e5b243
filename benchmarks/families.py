"""Families of ratio models. Each builder returns a model whose objective is `model.ratio`."""

import os
from pathlib import Path

import numpy as np
import pyomo.environ as pyo

# Public data that is not part of the project: see docs/benchmarks.md.
DATA = Path(os.environ.get("FRACTIONAL_DATA", Path(__file__).parents[2] / "shared" / "data"))


def dot(coefficients, variables):
    return sum(float(c) * v for c, v in zip(coefficients, variables, strict=True) if c)


def production(n=20_000, seed=1):
    """Linear: revenue per unit of cost, over n products and n/2 shared resources."""
    rng = np.random.default_rng(seed)
    rows = n // 2
    price, cost = rng.uniform(1, 10, n), rng.uniform(1, 10, n)
    users, use = rng.integers(0, n, (rows, 8)), rng.uniform(0.5, 2, (rows, 8))
    stock = rng.uniform(10, 30, rows)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), bounds=(0, 10))
    m.stock = pyo.Constraint(
        range(rows),
        rule=lambda m, i: dot(use[i], (m.x[int(j)] for j in users[i])) <= float(stock[i]),
    )
    x = list(m.x.values())
    m.ratio = pyo.Objective(expr=dot(price, x) / (dot(cost, x) + 2.0 * n), sense=pyo.maximize)
    return m


def transport(sources=150, sinks=300, seed=1):
    """Linear, with equality rows: profit per hour of haulage."""
    rng = np.random.default_rng(seed)
    demand = rng.uniform(5, 35, sinks)
    supply = rng.dirichlet(np.full(sources, 5.0)) * 1.2 * demand.sum()
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(sources), range(sinks), domain=pyo.NonNegativeReals)
    m.supply = pyo.Constraint(
        range(sources), rule=lambda m, i: sum(m.x[i, j] for j in range(sinks)) <= float(supply[i])
    )
    m.demand = pyo.Constraint(
        range(sinks), rule=lambda m, j: sum(m.x[i, j] for i in range(sources)) == float(demand[j])
    )
    x = list(m.x.values())
    profit, hours = rng.uniform(1, 20, len(x)), rng.uniform(1, 20, len(x))
    m.ratio = pyo.Objective(expr=dot(profit, x) / (dot(hours, x) + 1000), sense=pyo.maximize)
    return m


def facilities(sites=40, customers=120, seed=2):
    """Mixed-integer linear: return on investment in capacitated facility location."""
    rng = np.random.default_rng(seed)
    site_at, customer_at = rng.random((sites, 2)), rng.random((customers, 2))
    demand, capacity = rng.uniform(5, 35, customers), rng.uniform(100, 250, sites)
    build, price = rng.uniform(300, 700, sites), rng.uniform(6, 12, customers)
    haul = 10 * np.linalg.norm(site_at[:, None] - customer_at[None], axis=2)
    places, clients = range(sites), range(customers)
    m = pyo.ConcreteModel()
    m.open = pyo.Var(places, domain=pyo.Binary)
    m.x = pyo.Var(places, clients, bounds=(0, 1))
    m.once = pyo.Constraint(clients, rule=lambda m, j: sum(m.x[i, j] for i in places) <= 1)
    m.capacity = pyo.Constraint(
        places,
        rule=lambda m, i: (
            dot(demand, (m.x[i, j] for j in clients)) <= float(capacity[i]) * m.open[i]
        ),
    )
    m.link = pyo.Constraint(places, clients, rule=lambda m, i, j: m.x[i, j] <= m.open[i])
    x = list(m.x.values())
    m.coverage = pyo.Constraint(expr=dot(np.tile(demand, sites), x) >= 0.6 * float(demand.sum()))
    profit = dot((demand * (price - haul)).ravel(), x)
    m.ratio = pyo.Objective(expr=profit / (500 + dot(build, m.open.values())), sense=pyo.maximize)
    return m


def from_mps(name, seed=0):
    """A Netlib or MIPLIB model whose cost is divided by a random positive linear output."""
    import highspy
    from scipy.sparse import csc_matrix

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(DATA / "mps" / f"{name}.mps"))
    lp = highs.getLp()
    lower, upper = np.array(lp.col_lower_), np.array(lp.col_upper_)
    row_lower, row_upper = np.array(lp.row_lower_), np.array(lp.row_upper_)
    a = lp.a_matrix_
    matrix = csc_matrix((a.value_, a.index_, a.start_), shape=(lp.num_row_, lp.num_col_)).tocsr()

    def finite(bound):
        return float(bound) if np.isfinite(bound) else None

    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(lp.num_col_), bounds=lambda m, j: (finite(lower[j]), finite(upper[j])))
    for j, kind in enumerate(lp.integrality_):
        if kind == highspy.HighsVarType.kInteger:
            m.x[j].domain = pyo.Integers
    m.rows = pyo.ConstraintList()
    for i, row in enumerate(matrix):
        if row.nnz:
            body = dot(row.data, (m.x[int(j)] for j in row.indices))
            m.rows.add((finite(row_lower[i]), body, finite(row_upper[i])))
    weight = np.random.default_rng(seed).uniform(0, 1, lp.num_col_) * (lower >= 0)
    if len(lp.integrality_):
        weight /= np.maximum(1, upper)  # unbounded columns get no weight
    x = list(m.x.values())
    m.ratio = pyo.Objective(expr=dot(lp.col_cost_, x) / (dot(weight, x) + 1 + 0.05 * weight.sum()))
    return m


def radio(channels=2000, seed=1):
    """Concave over linear: bits per joule over parallel channels."""
    gain = np.random.default_rng(seed).exponential(10, channels)
    m = pyo.ConcreteModel()
    m.power = pyo.Var(range(channels), bounds=(0, None), initialize=0.01)
    total = sum(m.power.values())
    m.budget = pyo.Constraint(expr=total <= 0.2 * channels)
    rate = sum(pyo.log(1 + float(g) * p) for g, p in zip(gain, m.power.values(), strict=True))
    m.ratio = pyo.Objective(expr=rate / (0.1 * channels + 2 * total), sense=pyo.maximize)
    return m


def read_portfolio(name):
    """Mean returns and covariance of an OR-Library portfolio file."""
    numbers = np.array((DATA / "portfolio" / f"{name}.txt").read_text().split(), dtype=float)
    n = int(numbers[0])
    mean, sd = numbers[1 : 1 + 2 * n].reshape(n, 2).T
    i, j, rho = numbers[1 + 2 * n :].reshape(-1, 3).T
    i, j = i.astype(int) - 1, j.astype(int) - 1
    correlation = np.zeros((n, n))
    correlation[i, j] = correlation[j, i] = rho
    return mean, correlation * np.outer(sd, sd)


def sharpe(name="port5", risk_free=0.0, cap=1.0):
    """Linear over the root of a quadratic: the long-only Sharpe ratio."""
    mean, cov = read_portfolio(name)
    n = range(len(mean))
    m = pyo.ConcreteModel()
    m.w = pyo.Var(n, bounds=(0, cap), initialize=1 / len(mean))
    m.invested = pyo.Constraint(expr=sum(m.w.values()) == 1)
    variance = sum(float(cov[i, j]) * m.w[i] * m.w[j] for i in n for j in n)
    excess = dot(mean, m.w.values()) - risk_free
    m.ratio = pyo.Objective(expr=excess / pyo.sqrt(variance), sense=pyo.maximize)
    return m


def hydrogen(hours=8760, seed=1):
    """Linear, and building nothing makes D zero: the levelised cost of hydrogen, per kg."""
    rng = np.random.default_rng(seed)
    clock = np.arange(hours)
    sun = np.maximum(0, np.sin(2 * np.pi * (clock % 24 - 6) / 24)) * rng.uniform(0.4, 1, hours)
    gusts = np.convolve(rng.normal(size=hours + 35), np.ones(36) / 6, "valid")
    breeze = np.clip(0.35 + 0.25 * gusts, 0, 1)
    T, share = range(hours), hours / 8760
    m = pyo.ConcreteModel()
    m.solar, m.wind = pyo.Var(bounds=(0, 200)), pyo.Var(bounds=(0, 150))  # MW
    m.stack, m.tank = pyo.Var(bounds=(0, 100)), pyo.Var(bounds=(0, None))  # MW, kg
    m.offtake = pyo.Var(bounds=(0, None))  # kg an hour
    m.power, m.stored = pyo.Var(T, bounds=(0, None)), pyo.Var(T, bounds=(0, None))
    m.supply = pyo.Constraint(
        T, rule=lambda m, t: m.power[t] <= float(sun[t]) * m.solar + float(breeze[t]) * m.wind
    )
    m.rating = pyo.Constraint(T, rule=lambda m, t: m.power[t] <= m.stack)
    m.room = pyo.Constraint(T, rule=lambda m, t: m.stored[t] <= m.tank)
    m.balance = pyo.Constraint(
        T, rule=lambda m, t: m.stored[t] == m.stored[(t - 1) % hours] + 19 * m.power[t] - m.offtake
    )
    yearly = 2e6 + 5.5e4 * m.solar + 1.2e5 * m.wind + 1.1e5 * m.stack + 45 * m.tank
    m.ratio = pyo.Objective(expr=share * yearly / (19 * sum(m.power.values())))
    return m
