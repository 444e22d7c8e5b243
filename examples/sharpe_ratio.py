"""The best Sharpe ratio, with at most 30% in any asset; then with few assets."""

import numpy as np
import pyomo.environ as pyo

import pyomo_fractional  # noqa: F401

rng = np.random.default_rng(7)
returns = rng.normal(0.006, 0.04, (120, 12)) + rng.normal(0, 0.02, (120, 1))
mean, covariance, assets = returns.mean(axis=0), np.cov(returns.T), range(12)

m = pyo.ConcreteModel()
m.weight = pyo.Var(assets, bounds=(0, 0.3))
m.invested = pyo.Constraint(expr=sum(m.weight.values()) == 1)
excess = sum(mean[i] * m.weight[i] for i in assets) - 0.001
variance = sum(covariance[i, j] * m.weight[i] * m.weight[j] for i in assets for j in assets)
m.sharpe = pyo.Objective(expr=excess / pyo.sqrt(variance), sense=pyo.maximize)


def solve_and_report():
    pyo.assert_optimal_termination(pyo.SolverFactory("dinkelbach").solve(m))
    held = {i: round(m.weight[i].value, 3) for i in assets if m.weight[i].value > 1e-6}
    print(f"Sharpe ratio {pyo.value(m.sharpe):.4f} with {held}")


solve_and_report()

m.held = pyo.Var(assets, domain=pyo.Binary)
m.only_if_held = pyo.Constraint(assets, rule=lambda m, i: m.weight[i] <= m.held[i])
m.few = pyo.Constraint(expr=sum(m.held.values()) <= 4)
solve_and_report()
