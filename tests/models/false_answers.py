"""Small models that invite a false answer. Values come from enumeration or a closed form."""

import math

import pyomo.environ as pyo
from pyomo.environ import Binary, NonNegativeReals, maximize, minimize


def dot(coefficients, x):
    return sum(c * x[i] for i, c in enumerate(coefficients))


def plants(count, big_m, capacity=None):
    """A plant makes nothing unless it is open."""
    m = pyo.ConcreteModel()
    m.open = pyo.Var(range(count), domain=Binary)
    m.make = pyo.Var(range(count), bounds=lambda m, i: (0, capacity and capacity[i]))
    m.link = pyo.Constraint(range(count), rule=lambda m, i: m.make[i] <= big_m * m.open[i])
    return m


# ---- Binaries that switch an output on


def small_order_under_big_m():
    """The least unit cost of a line with a set-up charge, a lazy M and a small least order."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0.001, 1000)), pyo.Var(domain=Binary)
    m.link = pyo.Constraint(expr=m.x <= 1e6 * m.y)
    m.obj = pyo.Objective(expr=(2 * m.x + 5000 * m.y) / m.x, sense=minimize)
    return m


def floor_against_zero_over_zero():
    """The least unit cost of a plant, with output of at least 1e-6 only to keep 0/0 away."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(1e-6, 10)), pyo.Var(domain=Binary)
    m.link = pyo.Constraint(expr=m.x <= 100 * m.y)
    m.obj = pyo.Objective(expr=(14 * m.x + 190 * m.y) / m.x, sense=minimize)
    return m


def floor_hides_the_best_plant():
    """The most output for the money from three plants, with a floor of 1e-9 that never binds."""
    m = plants(3, 1000, [100, 1000, 1000])
    m.floor = pyo.Constraint(expr=sum(m.make.values()) >= 1e-9)
    cost = dot([330, 440, 150], m.open) + dot([5, 15, 15], m.make)
    m.obj = pyo.Objective(expr=dot([1, 1, 3], m.make) / cost, sense=maximize)
    return m


def floor_looks_infeasible():
    """The least unit cost of two plants that share a supply, with a floor of 1e-9 on output."""
    m = plants(2, 100)
    m.supply = pyo.Constraint(expr=m.make[0] + m.make[1] <= 150)
    m.floor = pyo.Constraint(expr=m.make[0] + m.make[1] >= 1e-9)
    cost = dot([400, 900], m.open) + dot([11, 8], m.make)
    m.obj = pyo.Objective(expr=cost / (m.make[0] + m.make[1]), sense=minimize)
    return m


def bonmin_finds_no_point():
    """The most output for the money under a lazy M, by someone who always asks for Ipopt."""
    m = plants(2, 1e7, [10, 100])
    m.supply = pyo.Constraint(expr=m.make[0] + m.make[1] <= 60)
    m.order = pyo.Constraint(expr=m.make[0] + m.make[1] >= 0.01)
    cost = dot([9, 6], m.open) + dot([14, 20], m.make)
    m.obj = pyo.Objective(expr=(m.make[0] + m.make[1]) / cost, sense=maximize)
    return m


def idle_plants_with_glpk():
    """The least unit cost where both plants may stay shut, by someone who has only GLPK."""
    m = plants(2, 1e4, [10, 10])
    cost = dot([30, 9], m.open) + dot([1, 9], m.make)
    m.obj = pyo.Objective(expr=cost / dot([2, 1], m.make), sense=minimize)
    return m


# ---- Sets without a bound


def economies_of_scale():
    """A unit cost that falls towards 2: the fixed part fades fast, and the equipment slowly."""
    m = pyo.ConcreteModel()
    m.size = pyo.Var(bounds=(1, None))
    m.obj = pyo.Objective(expr=(2 * m.size + m.size**0.9 + 5000) / m.size, sense=minimize)
    return m


def slow_learning_curve():
    """The hours for a unit fall towards 2, with the logarithm of the number made."""
    m = pyo.ConcreteModel()
    m.made = pyo.Var(bounds=(2, None))
    m.obj = pyo.Objective(expr=2 + 1 / pyo.log(m.made), sense=minimize)
    return m


def racks_and_requests():
    """Revenue over cost, with racks priced in thousands and requests in millionths."""
    m = pyo.ConcreteModel()
    m.racks = pyo.Var(range(2), domain=NonNegativeReals)
    m.requests = pyo.Var(domain=NonNegativeReals)
    revenue = dot([9000, 5000], m.racks) + 3e-6 * m.requests
    cost = dot([7000, 4000], m.racks) + 1e-6 * m.requests + 600
    m.obj = pyo.Objective(expr=revenue / cost, sense=maximize)
    return m


def ray_with_ipopt():
    """Revenue over cost rises towards 3 as the main product, which has no limit, grows."""
    m = pyo.ConcreteModel()
    m.main, m.extra = pyo.Var(domain=NonNegativeReals), pyo.Var(bounds=(0, 30))
    m.mix = pyo.Constraint(expr=2 * m.extra - m.main <= -1)
    cost = 4 * m.main + 2 * m.extra + 70
    m.obj = pyo.Objective(expr=(12 * m.main + 5 * m.extra) / cost, sense=maximize)
    return m


# ---- A quotient inside a function, in the units of its trade


def radio_link_in_watts():
    """The rate for each watt of a link that hears a neighbour, with gains and noise in SI units."""
    m = pyo.ConcreteModel()
    m.power, m.neighbour = pyo.Var(bounds=(0, 0.2)), pyo.Var(bounds=(0.02, 0.2))
    sinr = 3e-10 * m.power / (1e-13 + 1e-11 * m.neighbour)
    m.obj = pyo.Objective(expr=pyo.log(1 + sinr) / (m.power + 1), sense=maximize)
    return m


def log_return_in_dollars():
    """The log return of a fund that may add three projects, with billions written out."""
    m = pyo.ConcreteModel()
    m.go = pyo.Var(range(3), domain=Binary)
    worth, paid = 7e9 + dot([9e9, 2e9, 3e9], m.go), 6e9 + dot([4e9, 7e9, 1e9], m.go)
    m.obj = pyo.Objective(expr=pyo.log(worth / paid), sense=maximize)
    return m


# The outcome and its value.
EXPECTED = {
    "small_order_under_big_m": ("optimal", 7),
    "floor_against_zero_over_zero": ("optimal", 33),
    "floor_hides_the_best_plant": ("optimal", 20 / 101),
    "floor_looks_infeasible": ("optimal", 15),
    "bonmin_finds_no_point": ("optimal", 10 / 149),
    "idle_plants_with_glpk": ("optimal", 2),
    "economies_of_scale": ("unattained", 2),
    "slow_learning_curve": ("unattained", 2),
    "racks_and_requests": ("unattained", 3),
    "ray_with_ipopt": ("unattained", 3),
    "radio_link_in_watts": ("optimal", math.log(201) / 1.2),
    "log_return_in_dollars": ("optimal", math.log(19 / 11)),
}

OPTIONS = {
    "bonmin_finds_no_point": {"solver": "ipopt"},
    "idle_plants_with_glpk": {"solver": "glpk"},
    "ray_with_ipopt": {"solver": "ipopt"},
}
