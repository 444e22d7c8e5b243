"""Set the powers of six radio links that disturb each other, for the most bits per joule."""

import math

import pyomo.environ as pyo

import pyomo_fractional  # noqa: F401

NOISE = 0.01
GAIN = [  # what each receiver hears of each transmitter
    [1.90, 0.12, 0.45, 0.08, 0.30, 0.05],
    [0.20, 1.10, 0.07, 0.60, 0.04, 0.15],
    [0.55, 0.09, 1.40, 0.11, 0.25, 0.70],
    [0.03, 0.40, 0.18, 2.30, 0.06, 0.22],
    [0.35, 0.05, 0.28, 0.14, 0.90, 0.10],
    [0.06, 0.21, 0.50, 0.33, 0.08, 1.60],
]
links = range(len(GAIN))

m = pyo.ConcreteModel()
m.power = pyo.Var(links, bounds=(0, 1))


@m.Expression(links)
def rate(m, k):
    heard = NOISE + sum(GAIN[k][j] * m.power[j] for j in links if j != k)
    return pyo.log(1 + GAIN[k][k] * m.power[k] / heard) / math.log(2)


m.served = pyo.Constraint(links, rule=lambda m, k: m.rate[k] >= 0.25)
joules = 1 + 5 * sum(m.power.values())
m.efficiency = pyo.Objective(expr=sum(m.rate.values()) / joules, sense=pyo.maximize)

# The ratio is not quasi-concave. With so few variables, branch and bound proves the best.
pyo.assert_optimal_termination(pyo.SolverFactory("dinkelbach").solve(m, rel_gap=1e-4))
print(f"{pyo.value(m.efficiency):.3f} bits per joule and hertz")
for k in links:
    print(f"link {k}: {1000 * m.power[k].value:5.1f} mW, {pyo.value(m.rate[k]):.2f} bit/s/Hz")
