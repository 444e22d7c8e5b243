"""Small random models for the rewritings that the differential families seldom reach."""

import itertools

import pyomo.environ as pyo

from tests.differential.features import Features
from tests.differential.toolkit import Symbols


def equal_weights(t, rng):
    """A Sharpe ratio of shares, whose total may be 0."""
    f = Features(t, rng)
    x = [f.integer(0, rng.randint(1, 2)) for _ in range(3)]
    shares = [t.divide(n, sum(x)) for n in x]
    risk = f.weighted([s**2 for s in shares]) + shares[0] * shares[1]
    sharpe = t.divide(f.weighted(shares) - rng.choice([0, 2]), t.sqrt(risk))
    f.finish(x, t.if_(sum(x), ">=", 1, sharpe, 3) if f.chance(0.2) else sharpe)


def downside_risk(t, rng):
    f = Features(t, rng)
    x = f.integers()
    gains = [f.weighted(x, -4, 4) + f.coefficient(-2, 2) for _ in range(2)]
    risk = sum(((t.abs(gain) + f.sign() * gain) / 2) ** 2 for gain in gains)
    f.finish(x, t.divide(f.linear(x), t.sqrt(risk + rng.choice([0, 1]))))


def balances(t, rng):
    """Equalities give one denominator two names, or pin a factor."""
    f = Features(t, rng)
    a, b, c = x = f.integers(3)
    bottom = a + rng.choice([1, 2]) * b + rng.choice([0, 1])
    alias = t.defined(rng.choice([1, 3, -2]) * bottom)
    if f.chance(0.5):
        pin = rng.randint(0, 2)
        t.row(pin, c, pin)
    f.finish(x, t.divide(f.linear(x) + a * c, bottom) + t.divide(f.linear(x), alias))


def common_factors(t, rng):
    """As in 2PR/(P + R), where the factor that cancels may be 0."""
    f = Features(t, rng)
    hits, alarms, misses = x = f.integers(3)
    precision, recall = t.divide(hits, hits + alarms), t.divide(hits, hits + misses + 1)
    score = rng.choice(
        [
            t.divide(2 * precision * recall, precision + recall),
            t.divide(hits**2 - alarms**2, (hits - alarms) * f.linear(x)),
            t.divide(precision, recall),
            t.divide(f.linear(x), hits - 1) * t.divide(hits - 1, f.linear(x)),
        ]
    )
    if f.chance(0.3):
        f.limit(score)
        score = f.ratio(x)
    f.finish(x, score)


def jumps(t, rng):
    """An Expr_if on a linear condition, whose branches meet or do not."""
    f = Features(t, rng)
    x = f.integers()
    load, limit = f.weighted(x, 1, 2), rng.randint(1, 5)
    beyond = rng.choice([limit + rng.choice([-1, 3]) * (load - limit), f.linear(x), x[0] * x[1]])
    tariff = t.if_(load, rng.choice(["<", "<=", ">=", ">"]), limit, load, beyond)
    if f.chance(0.3):
        f.limit(tariff)
    f.finish(x, t.divide(f.linear(x) + tariff, f.linear(x)))


def nested_conditions(t, rng):
    """The inner condition is undefined where it is not reached. The outer one holds a third."""
    f = Features(t, rng)
    x = f.integers()
    mean = t.divide(f.linear(x), x[0])
    inner = t.if_(mean, ">=", rng.randint(4, 12) + 0.3, f.linear(x), 1)
    batches = t.if_(x[0] * x[1], ">=", rng.randint(1, 3), 2 * x[0], x[0])
    term = t.if_(batches, ">=", 1, inner, rng.randint(0, 9))
    if f.chance(0.2):
        t.defined(term)
        term = 0
    f.finish(x, t.divide(f.linear(x) + term, f.linear(x)))


def idle_factors(t, rng):
    """A factor cancels in a branch, and is 0 where the other branch is taken."""
    f = Features(t, rng)
    x = f.integers()
    cost = t.if_(x[0], ">=", 1, t.divide(x[0] * f.linear(x), x[0]), rng.randint(0, 9))
    f.finish(x, t.divide(f.linear(x) + cost, f.linear(x)))


def open_signs(t, rng):
    """Denominators of either sign, in the objective and in a row."""
    f = Features(t, rng)
    x = f.integers(low=rng.choice([0, -2]))

    def ratio():
        return t.divide(f.linear(x), f.weighted(x, 1, 2) - rng.choice([1, 2, 2.5]))

    if f.chance(0.6):
        f.limit(rng.choice([ratio(), t.abs(ratio()), t.min(ratio(), ratio()), ratio() + x[0]]))
    objective = rng.choice([ratio(), ratio() + ratio(), t.max(ratio(), ratio()), t.abs(ratio())])
    t.objective(objective, f.sign())


def powers_and_logarithms(t, rng):
    """A rising function of a ratio, spelled so that the ratio is not in sight."""
    f = Features(t, rng)
    x = f.integers()
    top, bottom = f.linear(x) - rng.choice([0, 0, 9]), f.weighted(x) + rng.choice([0, 1, 4])
    p, squares = rng.choice([0.5, 1.5, 2, 3, 4]), f.linear([n**2 for n in x])
    disguise = rng.choice(
        [
            t.divide(t.power(top, p), f.coefficient(1, 3) * t.power(bottom, p)),
            t.divide(top**2, squares),
            t.divide(squares, top**2),
            t.divide(f.coefficient(1, 5), t.power(t.divide(top, bottom), p)),
            t.log(top) - rng.choice([1, 0.5, 2]) * t.log(bottom),
            rng.choice([t.min, t.max])(t.log(t.divide(top, bottom)), t.log(f.ratio(x)), 0.3),
            t.min(t.divide(top, t.sqrt(squares)), 2.7),
            t.power(2, t.divide(top, bottom)),
        ]
    )
    if f.chance(0.25):
        f.limit(disguise)
        disguise = f.ratio(x)
    f.finish(x, disguise)


def epigraph(t, rng):
    """The objective is a variable that rows only limit. Its best value is the one listed."""
    f = Features(t, rng)
    x, sign = f.integers(), f.sign()
    parts = [(f.linear(x), f.linear(x)) for _ in range(rng.randint(1, 2))]
    cap = rng.choice([None, 1.1])
    if isinstance(t, Symbols):
        level = t.defined(0, *(None, cap)[::sign])
        del t.model.rows[len(t.model.rows)]
        for top, bottom in parts:
            t.row(0, sign * (top - level * bottom), None)
    else:
        limits = [t.divide(*part) for part in parts] + ([cap] if cap else [])
        level = t.defined((t.min if sign > 0 else t.max)(*limits))
    t.objective(level, sign)


def extreme_sizes(t, rng):
    """Units far from 1, a lazy big-M, and a bound that stands for no limit."""
    f = Features(t, rng)
    on, count = t.binary(), f.integer(0, 4)
    unit = rng.choice([1e-7, 1e8])
    flow = t.amount(0, 3 * unit)
    stock = t.defined((count + 1) * unit, 0, rng.choice([None, 1e20]))
    t.row(None, count - rng.choice([3, 1e4]) * on, rng.choice([0, 1]))
    scale = rng.choice([1e-9, 1, 1e9])
    gain = rng.choice([t.sqrt, t.abs, t.log])(scale * (1 + flow / unit + count))
    t.objective(t.divide(gain + stock / unit, f.linear([on, flow / unit])), f.sign())


def kinks(t, rng):
    """An abs, min or max in any position, and a special ordered set."""
    f = Features(t, rng)
    x = [t.integer(-1, 1), t.integer(0, 2), t.integer(0, 1)]

    def kink():
        a, b = (f.weighted(x, -3, 3) + rng.choice([0, 0.5]) for _ in range(2))
        return rng.choice([t.abs(a), t.min(a, b), t.max(a, b), t.max(a, 0), t.min(a, 0)])

    place = rng.choice(["row", "set", "nested", "product", "branch"])
    term = kink()
    if place == "row":
        f.limit(kink() + x[0])
    elif place == "set":
        _ordered_set(t, x, rng.randint(1, 2))
    elif place == "nested":
        term = rng.choice([t.min, t.max])(f.sign() * term, x[1])
    elif place == "product":
        term = term * (x[0] + rng.choice([0, 1, -1]))
    else:
        term = t.if_(x[1], ">=", 1, t.abs(t.log(x[1]) - 0.5), term)
    t.objective(term + f.weighted(x), f.sign())


def _ordered_set(t, members, level):
    if isinstance(t, Symbols):
        t.model.ordered = pyo.SOSConstraint(rule=lambda _: members, sos=level)
    else:
        pairs = itertools.combinations(enumerate(members), 2)
        t.row(None, sum(abs(a * b) for (i, a), (j, b) in pairs if j - i >= level), 0)


RECIPES = {
    recipe.__name__: recipe
    for recipe in (
        equal_weights,
        downside_risk,
        balances,
        common_factors,
        jumps,
        nested_conditions,
        idle_factors,
        open_signs,
        powers_and_logarithms,
        epigraph,
        extreme_sizes,
        kinks,
    )
}
