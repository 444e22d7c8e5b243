"""One solver object follows a model through random changes. A new one says what is true.

The new one gets a copy of the model, so the two share nothing that could have gone stale.
"""

import random

import pyomo.environ as pyo

from .judge import claim_of, ends_of
from .truth import Truth

SOLVES = 8
GAP = 1e-8  # for both, since a point within the gap of a limit may count as optimal


class Changing:
    """A model with Params in every place, and the changes that it can undergo."""

    def __init__(self, rng):
        self.rng, self.model = rng, pyo.ConcreteModel("changing")
        m, self.shape = self.model, rng.choice(["box", "box", "open", "cone", "tall", "curved"])
        self._numbers, self._habit = [], rng.choice([0.05, 0.3, 0.8])
        m.x = pyo.Var(range(2 if self.shape == "tall" else rng.randint(2, 4)), bounds=(0, None))
        m.rows = pyo.ConstraintList()
        self._unit = rng.choice([1, 1, 1, 1e-5, 1e5]) if self.shape != "curved" else 1
        for x in m.x.values() if self.shape in ("box", "curved") else ():
            x.setlb(self.number(0, 0, 1, -2) / self.unit(x))
            x.setub(self.number(3, 5, 9) / self.unit(x))
        m.shared = pyo.Expression(expr=self.linear())
        m.nested = pyo.Expression(expr=m.shared + self.linear())
        kinds = [self.linear_row, self.ratio_row, self.ratio_row]
        kinds += [self.curved_row] * (self.shape == "curved")
        kind = rng.choice(kinds)
        for _ in range(rng.randint(125, 140) if self.shape == "tall" else rng.randint(1, 5)):
            m.rows.add((kind if self.shape == "tall" else rng.choice(kinds))())
        m.obj = pyo.Objective(expr=self.objective(), sense=rng.choice([pyo.maximize, pyo.minimize]))

    def unit(self, x):
        return self._unit if x.index() == 0 else 1

    def number(self, *values):
        """Plain, a Param, a product with one, or a fixed variable."""
        rng, first = self.rng, self.rng.choice(values[:3])
        if rng.random() > self._habit:
            return first
        param = pyo.Param(initialize=first, mutable=True, within=pyo.Reals)
        self.model.add_component(f"p{len(self._numbers)}", param)
        self._numbers.append((param, values))
        return rng.choice([param, param, 2 * param / 2])

    def fixed(self, *values):
        variable = pyo.Var()
        self.model.add_component(f"p{len(self._numbers)}", variable)
        variable.fix(values[0])
        self._numbers.append((variable, values))
        return variable

    def linear(self, constants=(0, 1, 4, -3, -40)):
        slopes = (self.number(*self.rng.sample(range(1, 9), 3), 0, -2) for _ in self.model.x)
        terms = (c * self.unit(x) * x for c, x in zip(slopes, self.model.x.values(), strict=True))
        return sum(terms) + (0 if self.shape == "cone" else self.number(*constants))

    def part(self):
        m = self.model
        return self.rng.choice([m.shared, m.nested]) if self.rng.random() < 0.3 else self.linear()

    def linear_row(self):
        if self.shape == "cone":
            return self.part() <= self.number(2, 3, 5, 1) * self.linear()
        if self.rng.random() < 0.2 and self.shape != "tall":
            return self.part() >= self.fixed(1, 0, 5, 12)
        return self.part() <= self.number(20, 30, 45, 8, 1e20)

    def ratio_row(self):
        bottom = self.linear((0, 1, 4)) if self.shape == "tall" else self.part()
        ratio = self.number(1, 1, 2, -1) * (self.linear() / bottom) + self.number(0, 0, 0.5)
        if self.rng.random() < 0.2 and self.shape != "tall":
            return pyo.inequality(self.number(0.25, 0.5, 0, 1), ratio, self.number(2, 3, 1))
        return ratio <= (self.number(6, 9, 12) if self.shape == "tall" else self.number(2, 3, 1.5))

    def curved_row(self):
        squares = sum(self.number(1, 2, 0.5, 0) * x**2 for x in self.model.x.values())
        return squares <= self.number(16, 30, 50, 4)

    def objective(self):
        ratio = self.part() / self.linear()
        if self.shape == "box" and self.rng.random() < 0.2:
            return ratio + self.number(1, 2, -1, 0) * self.linear() / self.linear((1, 4, 9))
        return self.number(1, 1, 3, -1) * ratio

    def change(self):
        changes = [self._set_numbers] * 6 + [self._set_bound, self._fix, self._switch_row]
        changes += [self._set_domain, self._set_objective, self._set_shared, lambda: None]
        self.rng.choice(changes)()

    def _set_numbers(self):
        """Often those that were made last, which are the objective's."""
        numbers = self._numbers[-self.rng.choice([4, 0]) :]
        for number, values in self.rng.sample(numbers, min(len(numbers), self.rng.randint(1, 3))):
            number.set_value(self.rng.choice(values))

    def scenario(self):
        """For `sweep`."""
        numbers = self.rng.sample(self._numbers, min(len(self._numbers), 3))
        return {number.name: {None: self.rng.choice(values)} for number, values in numbers}

    def _any_variable(self):
        return self.rng.choice(list(self.model.x.values()))

    def _set_bound(self):
        x = self._any_variable()
        if x.fixed:
            return
        if self.rng.random() < 0.5:
            x.setlb(self.rng.choice([0, 1, -1]) / self.unit(x))
        else:
            x.setub(self.rng.choice([1, 2, 7]) / self.unit(x))

    def _fix(self):
        x = self.model.x[0]  # the others stay free, so that there is always something to solve
        if x.fixed:
            x.unfix()
        else:
            x.setlb(0)
            x.setub(3 / self.unit(x))
            x.fix(self.rng.choice([0, 1, 2]) / self.unit(x))

    def _switch_row(self):
        row = self.rng.choice(list(self.model.rows.values()))
        row.deactivate() if row.active else row.activate()

    def _set_domain(self):
        x = self.model.x[1]
        if x.has_ub():
            x.domain = pyo.Reals if x.is_integer() else pyo.Integers

    def _set_objective(self):
        if self.rng.random() < 0.5:
            self.model.obj.sense = -self.model.obj.sense
        else:
            self.model.obj.expr = self.objective()

    def _set_shared(self):
        self.model.shared.expr = self.linear()


def _truth(model):
    """None unless a new solver proves something."""
    copy = model.clone()
    try:
        results = pyo.SolverFactory("dinkelbach").solve(copy, rel_gap=GAP, time_limit=5)
    except ValueError:  # as when a denominator has become the constant 0
        return None
    claim, (value, bound) = claim_of(results), ends_of(copy, results)
    if claim == "unattained":
        return Truth(claim, bound - GAP * abs(bound) * -copy.obj.sense, 1.0)
    return claim and Truth(claim, value if claim == "optimal" else None, 1.0)


def series(seed):
    changing = Changing(random.Random(f"series {seed}"))
    for _ in range(SOLVES):
        if truth := _truth(changing.model):
            yield changing.model, {"rel_gap": GAP}, truth
        changing.change()


def random_changes(seed):
    return next(series(seed))
