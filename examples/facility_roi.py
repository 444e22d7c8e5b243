"""Which depots to open, for the best return on the capital invested."""

import numpy as np
import pyomo.environ as pyo

import pyomo_fractional  # noqa: F401

rng = np.random.default_rng(7)
depots, towns = range(8), range(20)
distance = np.linalg.norm(rng.random((8, 1, 2)) - rng.random((1, 20, 2)), axis=2)
demand, capacity, cost = rng.uniform(5, 30, 20), rng.uniform(60, 140, 8), rng.uniform(300, 700, 8)

m = pyo.ConcreteModel()
m.open = pyo.Var(depots, domain=pyo.Binary)
m.ship = pyo.Var(depots, towns, domain=pyo.NonNegativeReals)
m.demand = pyo.Constraint(towns, rule=lambda m, t: sum(m.ship[:, t]) <= demand[t])
m.capacity = pyo.Constraint(depots, rule=lambda m, d: sum(m.ship[d, :]) <= capacity[d] * m.open[d])
m.coverage = pyo.Constraint(expr=sum(m.ship.values()) >= 0.6 * demand.sum())
profit = sum((9 - 10 * distance[d, t]) * m.ship[d, t] for d in depots for t in towns)
capital = sum(cost[d] * m.open[d] for d in depots)
m.roi = pyo.Objective(expr=profit / capital, sense=pyo.maximize)

pyo.assert_optimal_termination(pyo.SolverFactory("dinkelbach").solve(m))
print(f"return {pyo.value(m.roi):.1%} from depots {[d for d in depots if m.open[d].value]}")
