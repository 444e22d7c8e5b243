"""Which products to offer, for the most margin from customers who choose by a mixed logit.

Each segment buys a product in proportion to its appeal, so the margin is a sum of ratios.
"""

import numpy as np
import pyomo.environ as pyo

import pyomo_fractional  # noqa: F401

rng = np.random.default_rng(7)
products, segments = range(16), range(4)
margin, share = rng.uniform(2, 10, 16), [0.4, 0.3, 0.2, 0.1]
appeal = np.exp(rng.normal(0, 1, (4, 16)) - 0.3 * margin)  # buying nothing has an appeal of 1

m = pyo.ConcreteModel()
m.offer = pyo.Var(products, domain=pyo.Binary)
m.shelf = pyo.Constraint(expr=sum(m.offer.values()) <= 5)


def margin_from(s):
    earned = sum(margin[p] * appeal[s, p] * m.offer[p] for p in products)
    return earned / (1 + sum(appeal[s, p] * m.offer[p] for p in products))


m.margin = pyo.Objective(expr=sum(share[s] * margin_from(s) for s in segments), sense=pyo.maximize)

pyo.assert_optimal_termination(pyo.SolverFactory("dinkelbach").solve(m))
offered = [p for p in products if m.offer[p].value]
print(f"{pyo.value(m.margin):.4f} a customer, from products {offered}")
