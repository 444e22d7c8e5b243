"""A plant's repeating campaign, with the profit rate written as rate * cycle == profit."""

import pyomo.environ as pyo

import pyomo_fractional  # noqa: F401

margin = {"resin": 40, "glue": 25, "varnish": 55}  # for an hour of production
changeover = {"resin": 4, "glue": 1, "varnish": 9}  # hours
longest_run = {"resin": 30, "glue": 60, "varnish": 20}

m = pyo.ConcreteModel()
m.made = pyo.Var(margin, domain=pyo.Binary)
m.hours = pyo.Var(margin, domain=pyo.NonNegativeReals)
m.cycle, m.rate = pyo.Var(domain=pyo.NonNegativeReals), pyo.Var()
m.run = pyo.Constraint(margin, rule=lambda m, p: m.hours[p] <= longest_run[p] * m.made[p])
m.length = pyo.Constraint(
    expr=m.cycle == 12 + sum(m.hours[p] + changeover[p] * m.made[p] for p in margin)
)
m.profit = pyo.Constraint(expr=m.rate * m.cycle == sum(margin[p] * m.hours[p] for p in margin))
m.objective = pyo.Objective(expr=m.rate, sense=pyo.maximize)

pyo.assert_optimal_termination(pyo.SolverFactory("dinkelbach").solve(m))
print(f"{m.rate.value:.3f} an hour, in a cycle of {m.cycle.value:.0f} hours")
