"""Recipes in which features meet. Each has one theme, and mixes in the others at random."""

import math

from .features import Features


def stacked_functions(t, rng):
    """Functions of ratios two deep, with variables and bounds for some steps."""
    f = Features(t, rng)
    x = f.integers()
    inner = f.quotient(f.linear(x), f.linear(x))
    if f.chance(0.25):
        inner = rng.choice([t.min, t.max])(inner, f.ratio(x))
    stack = f.function(f.step(f.function(inner), 0.4))
    if f.chance(0.25):
        f.limit(f.step(stack))
        stack = f.ratio(x)
    f.finish(x, stack)


def guarded_branches(t, rng):
    """An Expr_if around a quotient, logarithm or root: reported, in a row or in the objective."""
    f = Features(t, rng)
    x = f.integers()
    term, top, bottom = f.guarded(x[0], x), f.linear(x), f.linear(x)
    place = rng.choice(["reported", "reported", "row", "numerator", "numerator", "added"])
    if place == "reported":
        t.defined(term, rng.choice([None, 0]))
    elif place == "row":
        f.limit(f.step(term) + f.weighted(x[1:], 1, 3))
    elif place == "numerator":
        top = top + f.step(term)
    if f.chance(0.3):  # may leave only the idle branch
        t.row(None, f.coefficient(2, 6) * x[0] - sum(x[1:]), 0)
    ratio = t.divide(top, bottom)
    f.finish(x, ratio + f.step(term) if place == "added" else ratio)


def specified_sums(t, rng):
    """A sum of ratios under a ratio row that binds, and so implies fractional bounds."""
    f = Features(t, rng)
    x = [t.binary() for _ in range(rng.randint(2, 4))] if f.chance(0.1) else f.integers(3)
    grade = f.ratio(x)
    if f.chance(0.75):  # so narrow that rounding finds no point, and the tree must
        middle = round(64 * t.typical(grade))
        t.row((middle - 1) / 64, grade, (middle + 1) / 64)
    else:
        f.limit(grade)
    terms = [f.step(f.ratio(x), 0.03) for _ in range(rng.randint(3, 4))]
    f.side_rows(x, 0.02)
    t.objective(sum(terms), f.sign())


def fractional_bounds(t, rng):
    """Bounds such as budget / price, written or implied by a row, under each kind of objective."""
    f = Features(t, rng, fractional=0.7)
    x = f.integers(low=rng.choice([0, 0, 1]))
    if f.chance(0.5):
        f.limit(f.coefficient(3, 9) * x[0] + rng.choice([0.4, 1.3, 2.6]))
        t.row(None, f.coefficient(3, 5) * x[1], f.number(rng.randint(5, 14)))
    objectives = (
        lambda: f.ratio(x),
        lambda: f.ratio(x) + f.ratio(x),
        lambda: f.ratio(x) + f.ratio(x) + f.ratio(x),
        lambda: rng.choice([t.min, t.max])(f.ratio(x), f.ratio(x)),
        lambda: t.divide(f.linear(x), t.sqrt(f.linear([n**2 for n in x]))),
        lambda: t.divide(f.linear([n**2 for n in x]), f.linear(x)),
        lambda: t.divide(f.linear(x), f.weighted(x)),
    )
    f.finish(x, rng.choice(objectives)())


def switched_products(t, rng):
    """Products of binaries, and of a binary and an amount.

    With the rest fixed the objective is a linear ratio in the continuous amounts, which no row
    limits. So it is best at a corner.
    """
    f = Features(t, rng)
    on = [t.binary() for _ in range(rng.randint(2, 4))]
    low, size = rng.choice([0, 0, 1]), rng.choice([3, 40, 2500])
    amounts = [t.amount(low, rng.randint(1, 4) * size) for _ in range(rng.randint(0, 2))]
    count = f.integer(0, 3)

    def pairs():
        return [math.prod(rng.sample(on, rng.randint(2, min(3, len(on))))) for _ in range(2)]

    def form():
        switched = [rng.choice([b, 1 - b]) * a for a in (count, *amounts) for b in [rng.choice(on)]]
        return f.linear([*on, *switched]) + f.weighted(pairs(), -1, 6) + 2

    if f.chance(0.5):
        f.limit(f.weighted([*pairs(), on[0] * count, on[1]], 1, 4))
    ratio = t.divide(form(), form())
    f.side_rows([*on, count])
    t.objective(t.log(ratio) if f.chance(0.15) else ratio, f.sign())


def tiny_terms(t, rng):
    """The logarithm of a risk that falls far below any solver's tolerance."""
    f = Features(t, rng)
    x = f.integers(low=1)
    shares = [rng.choice([0.001, 0.01, 0.02, 0.05, 0.1, 0.3]) for _ in x]
    stages = list(zip(shares, x, strict=True))
    if f.chance(0.5):
        risk = t.exp(sum(math.log(share) * n for share, n in stages))
    else:
        risk = rng.choice([math.prod, math.prod, sum])(t.power(share, n) for share, n in stages)
    if f.chance(0.4):
        risk = t.defined(risk, rng.choice([0, None]))
    nines, cost = -t.log(risk), f.weighted(x) + f.coefficient(10, 70)
    if f.chance(0.2):
        f.limit(nines, "low")
        f.finish(x, f.ratio(x))
    elif f.chance(0.25):
        f.finish(x, t.divide(cost, nines + 1), -1)
    else:
        f.finish(x, t.divide(nines, cost), 1)


def wide_curves(t, rng):
    """An S-curve on so wide a range that its inner exponential passes 1e20."""
    f = Features(t, rng)
    x = [f.integer(0, rng.choice([60, 80, 100])), f.integer(0, rng.randint(1, 3))]
    distance = rng.choice([0.5, 1, 1, 2]) * (f.number(rng.randint(20, 70)) - x[0])
    curve = f.step(t.divide(1, 1 + t.exp(rng.choice([1, 1, -1]) * distance)), 0.2)
    if f.chance(0.5):
        t.row(f.number(rng.randint(1, 6)), sum(x), None)
    flat, steep = f.linear(x[1:]) + f.coefficient(1, 12) * curve, f.linear(x)
    f.side_rows(x, 0.05)
    t.objective(t.divide(*rng.sample([flat, steep], 2)), f.sign())


def banded_rows(t, rng):
    """Two-sided rows with constants, in models that need a global solver."""
    f = Features(t, rng)
    x = f.integers()
    for _ in range(rng.randint(1, 2)):
        f.band(rng.choice([sum(x), f.weighted(x, 1, 3), x[0] * x[1], x[0] ** 2 + x[1]]))
    top = f.linear(x) + rng.choice([x[0] * x[1], x[0] * x[1], x[0] ** 2, 0])
    f.finish(x, t.divide(top, f.linear(x)))


def fixed_anywhere(t, rng):
    """Fixed variables as exponents, limits, denominators, factors and conditions."""
    f = Features(t, rng, named=0.3)
    x = f.integers()
    a, b = x[:2]

    def fixed(low, high):
        return t.fixed(rng.randint(low, high))

    terms = (
        lambda: t.power(a, fixed(1, 3)) + b**2,
        lambda: t.power(fixed(2, 3), a) + b,
        lambda: t.divide(f.linear(x), fixed(1, 4)),
        lambda: t.divide(f.linear(x), a + fixed(0, 2)),
        lambda: fixed(0, 2) * a * b + a,
        lambda: t.if_(fixed(0, 2), ">=", 1, a * b, f.linear(x)),
        lambda: t.if_(a, "<=", fixed(0, 2), f.linear(x), b),
        lambda: t.log(fixed(2, 5)) * a + t.sqrt(b + fixed(0, 2)),
    )
    body = rng.choice(terms)()
    low, high = f.limits(body)
    if f.chance(0.4):
        low, high = t.fixed(math.floor(t.typical(body))), math.ceil(t.typical(body)) + 5
    t.row(low, body, high)
    top = f.linear(x) + (rng.choice(terms)() if f.chance(0.5) else 0)
    f.finish(x, t.divide(top, f.linear(x)))


def changed_params(t, rng):
    """Four solves, between which signs, curvature, limits and coefficients change."""
    f = Features(t, rng, named=0.5, stages=4)
    x = f.integers()

    def changing(*choices):
        return rng.choice([t.param, t.fixed])(*rng.choices(choices, k=f.stages))

    objectives = (
        lambda: t.divide(f.linear(x), f.linear(x) - changing(0, 0, 7, 12, 200)),
        lambda: t.divide(f.linear(x) + changing(-2, 0, 3) * x[0] ** 2, f.linear(x)),
        lambda: t.divide(f.linear(x) + t.power(x[0], changing(1, 2, 3)), f.linear(x)),
        lambda: f.ratio(x) + changing(-1, 0, 1, 2) * f.ratio(x),
        lambda: changing(-2, 1, 3) * t.log(f.quotient(f.linear(x), f.linear(x))),
        lambda: t.divide(t.if_(x[0], ">=", changing(0, 1, 2, 9), f.linear(x), 3), f.linear(x)),
    )
    t.row(changing(0, 0, 1, 3, 30), sum(x), None)
    f.finish(x, rng.choice(objectives)())


RECIPES = {
    recipe.__name__: recipe
    for recipe in (
        stacked_functions,
        guarded_branches,
        specified_sums,
        fractional_bounds,
        switched_products,
        tiny_terms,
        wide_curves,
        banded_rows,
        fixed_anywhere,
        changed_params,
    )
}
