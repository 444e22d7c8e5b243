"""Data envelopment analysis: each branch's efficiency, under the weights that suit it best."""

import numpy as np
import pyomo.environ as pyo

from pyomo_fractional import sweep

rng = np.random.default_rng(7)
inputs, outputs = rng.uniform(10, 50, (15, 2)), rng.uniform(10, 50, (15, 2))

m = pyo.ConcreteModel()
m.used = pyo.Param([0, 1], mutable=True, initialize=1)
m.made = pyo.Param([0, 1], mutable=True, initialize=1)
m.v = pyo.Var([0, 1], domain=pyo.NonNegativeReals)
m.u = pyo.Var([0, 1], domain=pyo.NonNegativeReals)


def efficiency(made, used):
    return sum(made[k] * m.u[k] for k in m.u) / sum(used[k] * m.v[k] for k in m.v)


m.at_most_one = pyo.Constraint(range(15), rule=lambda m, b: efficiency(outputs[b], inputs[b]) <= 1)
m.score = pyo.Objective(expr=efficiency(m.made, m.used), sense=pyo.maximize)

branches = [
    {"used": dict(enumerate(used)), "made": dict(enumerate(made))}
    for used, made in zip(inputs, outputs, strict=True)
]
for branch, row in enumerate(sweep(m, branches)):
    print(f"branch {branch:2}: {row.objective:.3f} ({row.termination_condition})")
