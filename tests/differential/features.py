"""The features that any recipe may mix with its own theme."""

import math


class Features:
    def __init__(self, t, rng, named=None, fractional=0.1, stages=1):
        """`named` is the share of numbers that are Params or fixed variables, and `fractional` the
        share of integers with such a bound. Coefficients change over `stages` solves."""
        self.t, self.rng, self.fractional, self.stages = t, rng, fractional, stages
        self.named = rng.choice([0, 0, 0, 0.15]) if named is None else named

    def chance(self, share):
        return self.rng.random() < share

    def sign(self):
        return self.rng.choice([1, -1])

    def number(self, *values):
        if not self.chance(self.named):
            return values[0]
        return self.rng.choice([self.t.param, self.t.fixed])(*values)

    def coefficient(self, low, high):
        return self.number(*(self.rng.randint(low, high) for _ in range(self.stages)))

    def integer(self, low, high):
        if self.chance(self.fractional):
            high += self.rng.choice([0.2, 0.5, 0.64, 0.9])
            low -= self.rng.choice([0, 0, 0.3, 0.75])
        return self.t.integer(low, high)

    def integers(self, count=None, low=0):
        count = count or self.rng.randint(2, 3)
        return [self.integer(low, low + self.rng.randint(2, 7 - count)) for _ in range(count)]

    def weighted(self, x, low=1, high=9):
        return sum(self.coefficient(low, high) * item for item in x)

    def linear(self, x):
        """Positive where x is not negative."""
        return self.weighted(x) + self.coefficient(1, 9)

    def ratio(self, x):
        return self.t.divide(self.linear(x), self.linear(x))

    def limits(self, expression, sides=None):
        """A lower limit, an upper one or both, in eighths. The typical point meets them."""
        eighths = 8 * self.t.typical(expression)
        low = (math.floor(eighths) - self.rng.choice([0, 0, 1])) / 8
        high = (math.ceil(eighths) + self.rng.choice([0, 0, 1])) / 8
        sides = sides or self.rng.choice(["low", "high", "low", "high", "both"])
        return (None if sides == "high" else low), (None if sides == "low" else high)

    def limit(self, expression, sides=None):
        low, high = (end and self.number(end) for end in self.limits(expression, sides))
        self.t.row(low, expression, high)

    def band(self, expression):
        """A two-sided row with a constant in its body."""
        body = expression + self.sign() * self.coefficient(1, 12)
        middle = round(self.t.typical(body))
        low, high = middle - self.rng.randint(1, 4), middle + self.rng.randint(1, 9)
        self.t.row(self.number(low), body, self.number(high))

    def budget(self, x):
        spent = self.weighted(x, 1, 5)
        self.t.row(None, spent, self.number(round(self.t.typical(spent)) + self.rng.randint(0, 6)))

    def step(self, expression, share=0.3):
        """The expression, or a variable that stands for it and may have bounds."""
        if not self.chance(share):
            return expression
        return self.t.defined(expression, *(self.limits(expression) if self.chance(0.4) else ()))

    def quotient(self, top, bottom, share=0.2):
        """For a positive `bottom`, in any of the ways that people write it."""
        if self.chance(share):
            return self.t.defined(top, times=bottom)
        return self.step(self.t.divide(self.step(top, share / 2), bottom), share)

    def guarded(self, c, x):
        """An Expr_if around something that is undefined at c = 0, where it is not taken."""
        t, rng = self.t, self.rng
        a, b = self.coefficient(1, 5), self.coefficient(1, 5)
        term = rng.choice(
            [
                t.divide(a * c + b * c**2, c),
                t.divide(c * self.linear(x), b * c),
                t.divide(self.linear(x), c),
                t.divide(a * c, c**2 + b * c),
                a * t.log(c),
                t.divide(a * t.log(c), c),
                a * t.sqrt(c - 1),
            ]
        )
        relation, limit = rng.choice([(">", 0), (">=", 1), (">=", 2), ("==", 0), ("<=", 0)])
        branches = term, rng.choice([0, 0, 1, 6])
        if relation in ("==", "<="):
            branches = branches[::-1]
        return t.if_(c, relation, self.number(limit), *branches)

    def side_rows(self, x, share=0.12):
        """Each of the other themes, now and then. No x may be negative."""
        a, b = self.rng.sample(x, 2)
        rows = (
            lambda: self.limit(self.ratio(x)),
            lambda: self.band(self.weighted(x, 1, 3)),
            lambda: self.limit(a * b + self.weighted(x, 1, 3)),
            lambda: self.limit(self.t.abs(a - self.coefficient(1, 2) * b) + a),
            lambda: self.t.defined(self.guarded(a, x)),
            lambda: self.t.defined(self.t.divide(self.linear(x), a + b)),
        )
        if self.chance(0.5):
            self.budget(x)
        for row in rows:
            if self.chance(share):
                row()

    def function(self, r):
        """Of a positive r. Some are not monotone, and some are not defined for every r."""
        t = self.t
        near = round(8 * t.typical(r)) / 8
        return self.rng.choice(
            [
                lambda: t.log(r),
                lambda: t.log(1 + r),
                lambda: t.sqrt(r),
                lambda: t.exp(-r),
                lambda: t.power(r, self.number(self.rng.choice([2, 3, 0.5, -1]))),
                lambda: t.divide(r, 1 + r),
                lambda: t.divide(self.coefficient(1, 5), r),
                lambda: self.coefficient(2, 9) - self.coefficient(1, 3) * r,
                lambda: t.abs(r - near - 1 / 64),
                lambda: (r - near - 1 / 64) ** 2,
                lambda: t.sqrt(r - near + 0.13),
                lambda: t.log(near + 0.13 - r),
                lambda: t.min(r, near),
                lambda: t.max(r, near),
            ]
        )()

    def finish(self, x, objective, sign=None):
        self.side_rows(x)
        self.t.objective(self.step(objective, 0.1), sign or self.sign())
