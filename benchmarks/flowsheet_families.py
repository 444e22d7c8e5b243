"""Non-convex process models, with the initial values that their users would have."""

import pyomo.environ as pyo
from pyomo.environ import NonNegativeReals, maximize, minimize


def evaporators():
    """Evaporators: rows define the objective's variables. Only with their bounds is it convex."""
    m, stages = pyo.ConcreteModel(), range(5)
    m.water = pyo.Var(stages, bounds=(0.1, 1), initialize=0.5)
    m.salt = pyo.Var(stages, domain=NonNegativeReals, initialize=0.06)
    m.molality = pyo.Var(stages, domain=NonNegativeReals, initialize=1)
    m.fraction = pyo.Constraint(stages, rule=lambda m, s: m.salt[s] * (m.water[s] + 0.035) == 0.035)
    m.convert = pyo.Constraint(
        stages, rule=lambda m, s: m.molality[s] == m.salt[s] / (1 - m.salt[s]) / 0.058
    )
    distilled = 0.1 + sum(1 - m.water[s] for s in stages)
    m.obj = pyo.Objective(expr=(2 + sum(m.molality.values())) / distilled, sense=minimize)
    return m


def evaporators_with_totals():
    """Five property rows divide by 1 - salt. Only nonlinear rows say that salt is below 1."""
    m, stages = pyo.ConcreteModel(), range(5)
    m.water = pyo.Var(stages, bounds=(0.1, 1), initialize=0.5)
    m.salt = pyo.Var(stages, domain=NonNegativeReals, initialize=0.06)
    m.molality = pyo.Var(stages, domain=NonNegativeReals, initialize=1)
    m.work = pyo.Var(domain=NonNegativeReals, initialize=5)
    m.distilled = pyo.Var(domain=NonNegativeReals, initialize=2.5)
    m.fraction = pyo.Constraint(stages, rule=lambda m, s: m.salt[s] * (m.water[s] + 0.035) == 0.035)
    m.convert = pyo.Constraint(
        stages, rule=lambda m, s: m.molality[s] == m.salt[s] / (1 - m.salt[s]) / 0.058
    )
    m.energy = pyo.Constraint(expr=m.work == sum(m.molality.values()))
    m.balance = pyo.Constraint(expr=m.distilled == 5.1 - sum(m.water.values()))
    m.obj = pyo.Objective(expr=(2 + m.work) / m.distilled, sense=minimize)
    return m


def membrane(n=300):
    """A membrane with good starting values, and an annuity row with a nonlinear denominator."""
    m, cells = pyo.ConcreteModel(), range(1, n + 1)
    m.interest = pyo.Var(initialize=0.09)
    m.annuity = pyo.Constraint(expr=m.interest / (1 - 1 / (1 + m.interest) ** 25) == 0.1)
    m.area = pyo.Var(bounds=(0.1, 10), initialize=1)
    m.flow = pyo.Var(range(n + 1), domain=NonNegativeReals, initialize=1e-3)
    m.pressure = pyo.Var(range(n + 1), bounds=(1e4, 1e7), initialize=6e6)
    m.flow[0].fix(1e-3)
    m.pressure[0].fix(6e6)

    @m.Constraint(cells)
    def flux(m, s):
        drive = m.pressure[s] - 2e6 * pyo.exp(1e-3 / m.flow[s] - 1)
        return 1e3 * (m.flow[s - 1] - m.flow[s]) == 1e-7 * m.area / n * drive

    @m.Constraint(cells)
    def friction(m, s):
        return m.pressure[s - 1] - m.pressure[s] == 1e5 / n * m.area * (1e3 * m.flow[s]) ** 1.75

    permeate = 1.01 - 1e3 * m.flow[n]
    m.obj = pyo.Objective(expr=(1 + m.interest * m.area) / permeate, sense=minimize)
    return m


def batch_reactor(n=100):
    """A discretised batch reactor: non-convex, with one degree of freedom."""
    m, steps = pyo.ConcreteModel(), range(1, n + 1)
    m.heat = pyo.Var(bounds=(300, 400), initialize=340)
    m.k = pyo.Var([1, 2], domain=NonNegativeReals, initialize=1)
    m.a = pyo.Var(range(n + 1), domain=NonNegativeReals, initialize=0.5)
    m.b = pyo.Var(range(n + 1), domain=NonNegativeReals, initialize=0.5)
    m.a[0].fix(1)
    m.b[0].fix(0)
    m.first = pyo.Constraint(expr=m.k[1] == 4e3 * pyo.exp(-2500 / m.heat))
    m.second = pyo.Constraint(expr=m.k[2] == 6e5 * pyo.exp(-5000 / m.heat))
    m.da = pyo.Constraint(steps, rule=lambda m, t: m.a[t - 1] - m.a[t] == m.k[1] * m.a[t] ** 2 / n)
    m.db = pyo.Constraint(
        steps, rule=lambda m, t: m.b[t] - m.b[t - 1] == m.a[t - 1] - m.a[t] - m.k[2] * m.b[t] / n
    )
    m.obj = pyo.Objective(expr=m.b[n] / (1.2 - m.a[n]), sense=maximize)
    return m


# The optima, from simulation and a search over the one degree of freedom.
REFERENCE = {
    evaporators: 3.054020714,
    evaporators_with_totals: 3.054020714,
    membrane: 2.32976329,
    batch_reactor: 0.7096939129,
}
