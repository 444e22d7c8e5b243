"""Perspectives, rows that compare ratios, and Sharpe ratios less a charge, against SciPy."""

import itertools
import random

import numpy as np
import pyomo.environ as pyo
from scipy.optimize import linprog, minimize, minimize_scalar

from .truth import Truth, best_of, dot, spread

_FINE = {"ftol": 1e-15, "maxiter": 300}


def perspectives(seed):
    """Users share a band. The ratio is concave over linear, so a local optimum is the optimum."""
    rng = random.Random(f"perspectives {seed}")
    count, band, idle = rng.randint(2, 4), spread(rng, 2, 50), spread(rng, 0.1, 5)
    gains = [spread(rng, 0.5, 50) for _ in range(count)]
    rate = rng.choice(
        [
            lambda t, b, p: b * t.log(1 + p / b),
            lambda t, b, p: b * t.log((b + p) / b),
            lambda t, b, p: b * (t.log(b + p) - t.log(b)),
            lambda t, b, p: b * t.log(b + p) - b * t.log(b),
            lambda t, b, p: -b * t.log(b / (b + p)),
            lambda t, b, p: b * (1 - t.exp(-p / b)),
            lambda t, b, p: b * p / (b + p),
            lambda t, b, p: b**0.3 * p**0.6,
            lambda t, b, p: (b**-2 + p**-2) ** -0.5,
            lambda t, b, p: 3 * p + 2 * b - p**2 / (200 * b),
        ]
    )

    def ratio(t, x):
        rates = (rate(t, x[i], gain * x[count + i]) for i, gain in enumerate(gains))
        return sum(rates) / (idle + sum(x[count + i] for i in range(count)))

    bounds = [(0.1, band)] * count + [(0.01, 2.0)] * count
    shares, unit = [1] * count + [0] * count, rng.choice([1, 1, 1e-4, 1e6])
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(2 * count), bounds=lambda m, j: bounds[j])
    m.band = pyo.Constraint(expr=dot(shares, m.x) <= band)
    m.obj = pyo.Objective(expr=unit * ratio(pyo, m.x), sense=pyo.maximize)
    x = np.array([band / count] * count + [0.1] * count)
    for _ in range(3):
        size, row = ratio(np, x), {"type": "ineq", "fun": lambda x: band - x @ shares}
        x = minimize(
            lambda x, size=size: -ratio(np, x) / size,
            x,
            method="SLSQP",
            jac="3-point",
            bounds=bounds,
            constraints=row,
            options=_FINE,
        ).x
    return m, {}, Truth("optimal", unit * float(ratio(np, x)))


def compared_ratios(seed):
    """Two blends of three sources. The grade of the first may pass the second's by only so much."""
    rng = random.Random(f"compared ratios {seed}")
    grades, is_whole = sorted(rng.sample(range(1, 20), 3)), rng.random() < 0.5
    gains, costs = ([rng.randint(1, 20) for _ in range(6)] for _ in range(2))
    factor, step = rng.choice([(1.1, 0), (0.9, 0), (1, 0.5), (1, -0.25)])
    metal = np.array([[*grades, 0, 0, 0], [0, 0, 0, *grades]])
    tonnes, charge = 1 * (metal > 0), rng.randint(1, 30)

    def grade(k, x):
        return dot(metal[k].tolist(), x) / dot(tonnes[k].tolist(), x)

    def ratio(x):
        return dot(gains, x) / (charge + dot(costs, x))

    m, unit = pyo.ConcreteModel(), rng.choice([1, 1, 1e-4, 1e5])
    m.x = pyo.Var(range(6), domain=pyo.Integers if is_whole else pyo.Reals, bounds=(0, 3))
    m.mill = pyo.Constraint([0, 1], rule=lambda m, k: (2, dot(tonnes[k].tolist(), m.x), 6))
    m.steady = pyo.Constraint(expr=grade(0, m.x) <= factor * grade(1, m.x) + step)
    m.obj = pyo.Objective(expr=unit * ratio(m.x), sense=pyo.maximize)
    if is_whole:
        x = np.array(list(itertools.product(range(4), repeat=6))).T
        x = x[:, ((tonnes @ x >= 2) & (tonnes @ x <= 6)).all(axis=0)]
        is_steady = grade(0, x) <= factor * grade(1, x) + step + 1e-12
        return m, {}, best_of(unit * ratio(x)[is_steady], 1)

    def best_at(level):
        """With the second grade at least at this level, by Charnes and Cooper's LP."""
        blends = [metal[0] - (factor * level + step) * tonnes[0], level * tonnes[1] - metal[1]]
        rows = np.vstack([blends, -tonnes, tonnes, np.eye(6)])
        rows = np.column_stack([rows, [0, 0, 2, 2, -6, -6] + [-3] * 6])
        data = -np.array([*gains, 0]), rows, np.zeros(12), [[*costs, charge]], [1]
        # The search for the peak would gain from a looser row.
        return -linprog(*data, options={"primal_feasibility_tolerance": 1e-10}).fun

    least = max(grades[0], (grades[0] - step) / factor)
    return m, {}, Truth("optimal", unit * _highest(best_at, least, grades[-1]))


def _highest(function, low, high):
    """By a grid, and a fine search round each of its peaks."""
    places = np.linspace(low, high, 25)
    values = np.array([function(place) for place in places])
    padded, best = np.pad(values, 1, constant_values=-np.inf), values.max()
    for k in np.flatnonzero((values >= padded[:-2]) & (values > padded[2:] + 1e-12)):
        ends = places[max(k - 1, 0)], places[min(k + 1, len(places) - 1)]
        peak = minimize_scalar(lambda t: -function(t), bounds=ends, options={"xatol": 1e-9})
        best = max(best, -peak.fun)
    return float(best)


def penalised_sharpe(seed):
    """Four assets, with a charge for turnover, concentration or variance, and at times a limit."""
    rng = np.random.default_rng([7, seed])
    mean, loading = rng.uniform(-0.02, 0.16, 4).round(3), rng.normal(0, 0.1, (4, 2))
    mean[0], held = abs(mean[0]) + 0.05, rng.dirichlet(np.ones(4))
    cov = loading @ loading.T + np.diag(rng.uniform(0.05, 0.3, 4) ** 2)
    fee, crowding, aversion = rng.uniform(0.05, 1, 3) * (rng.random(3) < 0.5) + [0.01, 0, 0]
    cap = (held @ held) * rng.choice([1.1, 10])

    def variance(w):
        return sum(w[i] * dot(row, w) for i, row in enumerate(cov.tolist()))

    def squares(w):
        return sum(w[i] ** 2 for i in range(4))

    def utility(t, w, turnover):
        charges = float(crowding) * squares(w) + float(aversion) * 10 * variance(w)
        return dot(mean.tolist(), w) / t.sqrt(variance(w)) - float(fee) * turnover - charges

    m, sign = pyo.ConcreteModel(), int(rng.choice([1, -1]))
    m.w = pyo.Var(range(4), bounds=(0, 1))
    m.invested = pyo.Constraint(expr=sum(m.w.values()) == 1)
    if cap < 1:
        m.spread = pyo.Constraint(expr=squares(m.w) <= float(cap))
    turnover = sum(abs(m.w[i] - float(held[i])) for i in range(4))
    sense = pyo.maximize if sign > 0 else pyo.minimize
    m.obj = pyo.Objective(expr=sign * utility(pyo, m.w, turnover), sense=sense)
    rows = [
        {"type": "eq", "fun": lambda z: z[:4].sum() - 1},
        {"type": "ineq", "fun": lambda z: [*z[4:] - z[:4] + held, *z[4:] + z[:4] - held]},
        {"type": "ineq", "fun": lambda z: cap - squares(z)},
    ]
    grid = np.vstack([held, np.eye(4), rng.dirichlet(np.full(4, 0.5), 3000)]).T
    values = np.where(squares(grid) <= cap, utility(np, grid, abs(grid.T - held).sum(1)), -np.inf)
    best = -np.inf
    for w in grid.T[[0, *np.argsort(-values)[:3]]]:
        w = minimize(
            lambda z: -utility(np, z, z[4:].sum()),
            [*w, *abs(w - held)],
            method="SLSQP",
            jac="3-point",
            bounds=[(0, 1)] * 8,
            constraints=rows,
            options=_FINE,
        ).x[:4]
        if abs(w.sum() - 1) <= 1e-11 and squares(w) <= cap + 1e-11:
            best = max(best, utility(np, w, abs(w - held).sum()))
    return m, {}, Truth("optimal", sign * float(best), 1.0)
