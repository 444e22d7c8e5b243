"""The energy efficiency of a radio link in watts and hertz, against water-filling."""

import math
import random

import pyomo.environ as pyo
from scipy.optimize import brentq

from .truth import Truth, spread


def _efficiency(gains, lows, most, drain, circuit):
    """The best nats for each joule. Every channel is filled to one level, within its bounds."""

    def parts(level):
        powers = [min(max(level - 1 / g, low), most) for g, low in zip(gains, lows, strict=True)]
        rate = sum(math.log1p(g * p) for g, p in zip(gains, powers, strict=True))
        return rate, drain * sum(powers) + circuit

    def surplus(log_q):
        rate, power = parts(1 / (drain * math.exp(log_q)))
        return rate - math.exp(log_q) * power

    rate, power = parts(1 / (drain * math.exp(brentq(surplus, -40, 40, xtol=1e-14))))
    return rate / power


def radio_links(seed):
    rng = random.Random(f"radio links {seed}")
    channels = range(rng.choice([1, 1, 2, 3]))
    noise, most = spread(rng, 1e-15, 1e-12), rng.choice([0.1, 0.2, 1, 20])
    gains = [spread(rng, 1e-12, 1e-8) for _ in channels]
    drain, circuit = rng.choice([1, 2.5, 4]), spread(rng, 0.01, 10)
    bandwidth = rng.choice([1, 1.8e5, 2e7]) / rng.choice([1, math.log(2)])

    m = pyo.ConcreteModel()
    m.power = pyo.Var(channels, bounds=(0, most))
    heard = least_heard = noise
    if len(channels) == 1 and rng.random() < 0.7:  # a neighbour, who is best at its quietest
        leak, quietest = spread(rng, 1e-13, 1e-10), spread(rng, 1e-3, 0.05)
        m.neighbour = pyo.Var(bounds=(quietest, 0.2))
        heard, least_heard = noise + leak * m.neighbour, noise + leak * quietest
    lows = [0.0 for _ in channels]
    if rng.random() < 0.4:
        target = gains[0] * most / least_heard * spread(rng, 1e-3, 0.9)
        lows[0], signal = target * least_heard / gains[0], gains[0] * m.power[0]
        row = rng.choice([signal / heard >= target, signal >= target * heard])
        m.quality = pyo.Constraint(expr=row)

    rate = bandwidth * sum(pyo.log(1 + gains[i] * m.power[i] / heard) for i in channels)
    power = drain * sum(m.power.values()) + circuit
    best = bandwidth * _efficiency([g / least_heard for g in gains], lows, most, drain, circuit)
    if rng.random() < 0.25:
        m.obj = pyo.Objective(expr=power / rate, sense=pyo.minimize)
        return m, {}, Truth("optimal", 1 / best)
    m.obj = pyo.Objective(expr=rate / power, sense=pyo.maximize)
    return m, {}, Truth("optimal", best)
