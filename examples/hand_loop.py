"""Drive the iteration yourself, on the output of the transformation."""

import pyomo.environ as pyo

import pyomo_fractional  # noqa: F401

clicks, spend = [14, 9, 22, 5, 17], [4, 6, 5, 7, 8]
m = pyo.ConcreteModel()
m.buy = pyo.Var(range(5), domain=pyo.Binary)
reach = sum(clicks[k] * m.buy[k] for k in m.buy)
m.enough = pyo.Constraint(expr=reach >= 40)
m.ratio = pyo.Objective(
    expr=reach / (3 + sum(spend[k] * m.buy[k] for k in m.buy)), sense=pyo.maximize
)

parametric = pyo.TransformationFactory("fractional.parametric")
token = parametric.apply_to(m)
block, highs = m.fractional, pyo.SolverFactory("highs")
while True:
    highs.solve(m)
    if pyo.value(block.objective) < 1e-9:
        break
    block.q = pyo.value(block.numerator / block.denominator)
parametric.apply_to(m, reverse=token)
print(f"{pyo.value(m.ratio):.3f} clicks for a unit of spend")
