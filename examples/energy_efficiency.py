"""Share transmit power among channels, for the most bits per joule. Needs the `ipopt` extra."""

import numpy as np
import pyomo.environ as pyo

import pyomo_fractional  # noqa: F401

gain = np.random.default_rng(7).exponential(10, 32)
channels = range(len(gain))

m = pyo.ConcreteModel()
m.power = pyo.Var(channels, domain=pyo.NonNegativeReals)
radiated = sum(m.power.values())
m.budget = pyo.Constraint(expr=radiated <= 8)
bits = sum(pyo.log(1 + gain[k] * m.power[k]) for k in channels) / np.log(2)
m.efficiency = pyo.Objective(expr=bits / (3 + 2 * radiated), sense=pyo.maximize)

pyo.assert_optimal_termination(pyo.SolverFactory("dinkelbach").solve(m))
print(f"{pyo.value(m.efficiency):.4f} bits per joule and hertz, at {pyo.value(radiated):.2f} W")
