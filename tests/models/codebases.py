"""Small models after real Pyomo codebases, with the starting values that their users would have."""

import math

import pyomo.environ as pyo
from pyomo.environ import NonNegativeReals, maximize, minimize


def bounds_of_defined_variables():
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


def contracted_rates(n=30):
    """Cyclic scheduling: the bounds of rate = amount / cycle are the contracts, and they bind."""
    m, products = pyo.ConcreteModel(), range(n)
    m.rate = pyo.Var(products, bounds=(5, 6))
    m.amount = pyo.Var(products, bounds=(0, 100))
    m.cycle = pyo.Var(bounds=(4, 10))
    m.per_cycle = pyo.Constraint(products, rule=lambda m, i: m.rate[i] * m.cycle == m.amount[i])
    m.store = pyo.Constraint(expr=sum(m.amount.values()) <= 70 * n)
    cross = sum(math.sin(i * j + i) * m.rate[i] * m.rate[j] for i in products for j in range(i))
    sales = sum(20 * (-1) ** i * m.amount[i] for i in products)
    m.obj = pyo.Objective(expr=(sales + cross - 900) / m.cycle, sense=maximize)
    return m


def sign_check_takes_all_the_time(n=300):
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


def no_local_solve_first(n=100):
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


def signs_split_32_ways():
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


def optimum_on_its_own_bound():
    """A least reflux ratio of 0, which is z's lower bound. A nonlinear row keeps D above 20."""
    m = pyo.ConcreteModel()
    m.reflux, m.product = pyo.Var(domain=NonNegativeReals), pyo.Var(bounds=(0, 100))
    m.purity, m.z = pyo.Var(bounds=(0, 1)), pyo.Var(bounds=(0, 5))
    m.recovery = pyo.Constraint(expr=m.product * m.purity == 20)
    m.quality = pyo.Constraint(expr=m.purity * (m.reflux + m.product) <= 30 + m.reflux)
    m.define = pyo.Constraint(expr=m.z * m.product == m.reflux)
    m.obj = pyo.Objective(expr=m.z, sense=minimize)
    return m


def large_output_from_zero(n=48):
    """A levelised cost, with an output that may be 0 and is 14,000 at the optimum."""
    m, hours = pyo.ConcreteModel(), range(n)
    m.size = pyo.Var(bounds=(0, 1000))
    m.power, m.stock, m.sold = (pyo.Var(hours, domain=NonNegativeReals) for _ in range(3))
    m.cap = pyo.Constraint(hours, rule=lambda m, t: m.power[t] <= m.size)
    m.balance = pyo.Constraint(
        hours,
        rule=lambda m, t: m.stock[t] == 0.99 * m.stock[(t - 1) % n] + 0.7 * m.power[t] - m.sold[t],
    )
    cost = 5e4 + 400 * m.size + sum((60 + 40 * math.sin(t / 4)) * m.power[t] for t in hours)
    m.obj = pyo.Objective(expr=cost / sum(m.sold.values()), sense=minimize)
    return m


# The global optimum, and the options for solve(). Each comment says how the value was verified.
EXPECTED = {
    # By symmetry, a search in one variable.
    "bounds_of_defined_variables": (3.054020714, {}),
    # Gurobi, in the rates and 1/cycle.
    "contracted_rates": (189.31171, {}),
    # Simulation, and a search over the area.
    "sign_check_takes_all_the_time": (2.32976329, {"solver": "ipopt"}),
    # Simulation, and a search over the temperature.
    "no_local_solve_first": (0.7096939129, {}),
    # The same problem as the first.
    "signs_split_32_ways": (3.054020714, {"solver": "ipopt"}),
    # z >= 0, and reflux 0, product 20, purity 1 is feasible.
    "optimum_on_its_own_bound": (0.0, {"iteration_limit": 1}),
    # Closed form: run at full size in the 20 cheapest hours.
    "large_output_from_zero": (75.33742659, {"method": "charnes_cooper"}),
}
