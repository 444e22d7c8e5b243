"""Size a solar hydrogen plant with a steady offtake, for the least cost per kilogram.

Building nothing is feasible and makes the denominator 0. The model needs no guard against that.
"""

import numpy as np
import pyomo.environ as pyo

import pyomo_fractional  # noqa: F401

hours = range(14 * 24)  # two weeks, which stand for the year
daylight = np.maximum(0, np.sin(2 * np.pi * (np.array(hours) - 6) / 24))
sun = daylight * np.random.default_rng(7).uniform(0.5, 1, 14).repeat(24)
kg_per_mwh = 19

m = pyo.ConcreteModel()
m.solar, m.electrolyser = pyo.Var(bounds=(0, 200)), pyo.Var(bounds=(0, 100))  # MW
m.tank = pyo.Var(domain=pyo.NonNegativeReals)  # kg
m.offtake = pyo.Var(domain=pyo.NonNegativeReals)  # kg an hour
m.power = pyo.Var(hours, domain=pyo.NonNegativeReals)
m.stored = pyo.Var(hours, domain=pyo.NonNegativeReals)
m.supply = pyo.Constraint(hours, rule=lambda m, t: m.power[t] <= sun[t] * m.solar)
m.rating = pyo.Constraint(hours, rule=lambda m, t: m.power[t] <= m.electrolyser)
m.room = pyo.Constraint(hours, rule=lambda m, t: m.stored[t] <= m.tank)


@m.Constraint(hours)
def balance(m, t):
    return m.stored[t] == m.stored[(t - 1) % len(hours)] + kg_per_mwh * m.power[t] - m.offtake


yearly_cost = 2e6 + 5.5e4 * m.solar + 1.1e5 * m.electrolyser + 45 * m.tank
m.cost = pyo.Objective(expr=yearly_cost / (8760 * m.offtake))

pyo.assert_optimal_termination(pyo.SolverFactory("dinkelbach").solve(m))
print(
    f"{pyo.value(m.cost):.3f} a kilogram, with {m.solar.value:.0f} MW of panels, "
    f"{m.electrolyser.value:.0f} MW of electrolysis and a tank of {m.tank.value:.0f} kg"
)
