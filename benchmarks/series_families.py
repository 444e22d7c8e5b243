"""Models that are solved many times. Each builder returns a model and its scenarios for `sweep`."""

import numpy as np
import pyomo.environ as pyo

from .families import dot


def branches(units, seed):
    """Five inputs and three outputs for each unit."""
    rng = np.random.default_rng(seed)
    inputs = rng.uniform(5, 50, (units, 5))
    return inputs, inputs @ rng.uniform(0, 1, (5, 3)) * rng.uniform(0.4, 1, (units, 3))


def dea(units=1000, seed=1):
    """Each unit's efficiency, in the ratio form of Charnes, Cooper and Rhodes (1978)."""
    inputs, outputs = (data.tolist() for data in branches(units, seed))
    m = pyo.ConcreteModel()
    m.u, m.v = (pyo.Var(range(count), domain=pyo.NonNegativeReals) for count in (3, 5))
    m.made, m.used = (pyo.Param(w.index_set(), mutable=True, initialize=1.0) for w in (m.u, m.v))

    def efficiency(made, used):
        return sum(made[k] * m.u[k] for k in m.u) / sum(used[k] * m.v[k] for k in m.v)

    m.limit = pyo.Constraint(range(units), rule=lambda m, k: efficiency(outputs[k], inputs[k]) <= 1)
    m.ratio = pyo.Objective(expr=efficiency(m.made, m.used), sense=pyo.maximize)
    scenarios = [
        {"made": dict(enumerate(y)), "used": dict(enumerate(x))}
        for x, y in zip(inputs, outputs, strict=True)
    ]
    return m, scenarios


def production(changing, n=2000, steps=200, seed=1):
    """`families.production` with its data in Params. Each scenario moves ten entries of one.

    `changing` is "price", "stock" or "use".
    """
    rng = np.random.default_rng(seed)
    rows = n // 2
    price, cost = rng.uniform(1, 10, n), rng.uniform(1, 10, n)
    users, use = rng.integers(0, n, (rows, 8)).tolist(), rng.uniform(0.5, 2, (rows, 8))
    data = {"price": price, "stock": rng.uniform(10, 30, rows), "use": use}
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(n), bounds=(0, 10))
    for name, values in data.items():
        entries = {k if k[1:] else k[0]: float(v) for k, v in np.ndenumerate(values)}
        m.add_component(name, pyo.Param(entries, initialize=entries, mutable=name == changing))
    m.enough = pyo.Constraint(
        range(rows),
        rule=lambda m, i: sum(m.use[i, k] * m.x[j] for k, j in enumerate(users[i])) <= m.stock[i],
    )
    revenue = sum(m.price[j] * m.x[j] for j in m.x)
    m.ratio = pyo.Objective(expr=revenue / (dot(cost, m.x.values()) + 2.0 * n), sense=pyo.maximize)
    base = m.component(changing).extract_values()
    keys = list(base)
    chosen = [keys[k] for k in rng.choice(len(keys), 10, replace=False)]
    scenarios = [
        {changing: {key: base[key] * rng.uniform(0.5, 1.5) for key in chosen}} for _ in range(steps)
    ]
    return m, scenarios


def small(seed=1):
    """A linear ratio of five variables, with three rows."""
    rng = np.random.default_rng(seed)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(5), bounds=(0, 10))
    x = list(m.x.values())
    m.enough = pyo.Constraint(range(3), rule=lambda m, i: dot(rng.uniform(0.5, 2, 5), x) <= 15)
    price, cost = rng.uniform(1, 10, (2, 5))
    m.price = pyo.Param(range(5), initialize=dict(enumerate(price.tolist())), mutable=True)
    revenue = sum(m.price[j] * m.x[j] for j in m.x)
    m.ratio = pyo.Objective(expr=revenue / (dot(cost, x) + 10), sense=pyo.maximize)
    return m
