"""Small models after real Pyomo codebases, with the starting values that their users would have."""

import math

import pyomo.environ as pyo
from pyomo.environ import NonNegativeReals, maximize, minimize

from benchmarks import flowsheet_families

bounds_of_defined_variables = flowsheet_families.evaporators
signs_split_32_ways = flowsheet_families.evaporators_with_totals
sign_check_takes_all_the_time = flowsheet_families.membrane
no_local_solve_first = flowsheet_families.batch_reactor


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
