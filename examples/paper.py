"""The example from the appendix of Dinkelbach (1967)."""

import pyomo.environ as pyo

import pyomo_fractional  # noqa: F401

m = pyo.ConcreteModel()
m.x = pyo.Var(domain=pyo.NonNegativeReals)
m.y = pyo.Var(domain=pyo.NonNegativeReals)
m.limit = pyo.Constraint(expr=m.x + 3 * m.y <= 5)
numerator = -3 * m.x**2 - 2 * m.y**2 + 4 * m.x + 8 * m.y - 8
denominator = m.x**2 + m.y**2 - 6 * m.y + 8
m.ratio = pyo.Objective(expr=numerator / denominator, sense=pyo.maximize)

results = pyo.SolverFactory("dinkelbach").solve(m, tee=True)
pyo.assert_optimal_termination(results)
print(f"ratio {pyo.value(m.ratio):.7f} at x = {m.x.value:.5f}, y = {m.y.value:.5f}")
