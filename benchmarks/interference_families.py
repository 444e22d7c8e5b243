"""Power control with interference: functions of ratios that are not even quasi-concave.

The channels and the published values are those of Matthiesen, Hellings, Jorswieck and Utschick
(2020). Row k of a channel's gains holds what receiver k hears of each transmitter.
"""

import json
import math
from functools import cache

import pyomo.environ as pyo

from .families import DATA

CHANNELS = DATA / "interference" / "channels.json"
PUBLISHED_ACCURACY = 0.01


@cache
def _channels():
    return json.loads(CHANNELS.read_text())


def _network(users, channel, noise):
    gains, m = _channels()[channel]["gains"], pyo.ConcreteModel()
    m.users = pyo.RangeSet(0, users - 1)
    m.power = pyo.Var(m.users, bounds=(0, 1))

    @m.Expression(m.users)
    def rate(m, k):
        heard = noise + sum(gains[k][j] * m.power[j] for j in m.users if j != k)
        return pyo.log(1 + gains[k][k] * m.power[k] / heard) / math.log(2)

    return m


def sum_rate(users, channel):
    """Published for 2 to 20 users."""
    m = _network(users, channel, noise=0.01)
    m.obj = pyo.Objective(expr=sum(m.rate.values()), sense=pyo.maximize)
    return m


def efficiency(users, channel):
    """The network's bits per joule. Published for 2 to 10 users."""
    m = _network(users, channel, noise=1)
    joules = 1 + 15 * sum(m.power.values())
    m.obj = pyo.Objective(expr=sum(m.rate.values()) / joules, sense=pyo.maximize)
    return m


def sum_efficiency(users, channel):
    """Each link's bits per joule, added up."""
    m = _network(users, channel, noise=0.01)
    links = (m.rate[k] / (1 + 4 * m.power[k]) for k in m.users)
    m.obj = pyo.Objective(expr=sum(links), sense=pyo.maximize)
    return m


def served_efficiency(users, channel):
    """Bits per joule, with a least rate for each link and a budget of power."""
    m = _network(users, channel, noise=0.01)
    m.served = pyo.Constraint(m.users, rule=lambda m, k: m.rate[k] >= 0.1 / users)
    m.budget = pyo.Constraint(expr=sum(m.power.values()) <= users / 3)
    joules = 1 + 5 * sum(m.power.values())
    m.obj = pyo.Objective(expr=sum(m.rate.values()) / joules, sense=pyo.maximize)
    return m


def published(family, users, channel):
    return _channels()[channel][family.__name__][str(users)]["value"]
