"""Share power so that the worst signal-to-interference ratio is as good as it can be."""

import numpy as np
import pyomo.environ as pyo

from pyomo_fractional import min_of

links = range(6)
gain = np.random.default_rng(7).uniform(0.01, 0.1, (6, 6)) + np.diag([1.0, 0.8, 0.4, 1.2, 0.6, 0.9])

m = pyo.ConcreteModel()
m.power = pyo.Var(links, bounds=(0, 1))


def quality(i):
    interference = sum(gain[i, j] * m.power[j] for j in links if j != i)
    return gain[i, i] * m.power[i] / (0.05 + interference)


m.worst = pyo.Objective(expr=min_of(quality(i) for i in links), sense=pyo.maximize)

pyo.assert_optimal_termination(pyo.SolverFactory("dinkelbach").solve(m))
print("qualities", [round(float(pyo.value(quality(i))), 3) for i in links])
