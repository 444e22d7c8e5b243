"""A model is written once, and gives both a Pyomo model and the value of each of its points.

A recipe is a function of a toolkit and a random generator. It is run once for Pyomo, and once for
each point, with the same draws. So it must not branch on the value of a variable.
"""

import itertools
import math
import operator
import random
from fractions import Fraction

import pyomo.environ as pyo

from pyomo_fractional import max_of, min_of

from .truth import best_of

TIE = 1e-5  # a point that misses a limit by less might pass within a solver's tolerance
UNDEFINED = math.nan  # spreads through arithmetic, but not out of a branch that is not taken

_RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    "==": operator.eq,
    ">=": operator.ge,
    ">": operator.gt,
}


def enumerated(recipe, seed):
    """The Pyomo model, and every point of its grid as (values by name, objective).

    The objective is None at a point that is outside the problem. A defined variable is left out of
    the values where it is undefined. A continuous amount is listed at its two bounds.
    """
    model, points, _ = next(_stages(recipe, seed))
    return model, points


def series(recipe, seed):
    """Yields the model, options and truth; and again after each change of the model's Params."""
    for model, points, sign in _stages(recipe, seed):
        yield model, {}, best_of((value for _, value in points if value is not None), sign, 1.0)


def draw(recipe, seed):
    return next(series(recipe, seed))


def _stages(recipe, seed):
    for attempt in itertools.count():
        key = f"{recipe.__name__} {seed} {attempt}"
        survey = _run(recipe, key, Survey(random.Random(f"anchor {key}")))
        tables = [_table(recipe, key, survey, stage) for stage in range(survey.stages)]
        if not any(point.is_tied for table in tables for point in table):
            break
    written = _run(recipe, key, Symbols(recipe.__name__, survey.typicals))
    for stage, table in enumerate(tables):
        written.set_stage(stage)
        yield written.model, [point.entry() for point in table], survey.sign


def _run(recipe, key, toolkit):
    recipe(toolkit, random.Random(key))
    return toolkit


def _table(recipe, key, survey, stage):
    grid = itertools.product(*survey.axes)
    return [_run(recipe, key, Numbers(point, survey.typicals, stage)) for point in grid]


class Symbols:
    """Writes the Pyomo model."""

    log, exp, sqrt = map(staticmethod, (pyo.log, pyo.exp, pyo.sqrt))
    divide, power = operator.truediv, operator.pow

    def __init__(self, name, typicals):
        self.model = pyo.ConcreteModel(name)
        self.model.rows = pyo.ConstraintList()
        self._typicals, self._names, self._changing = iter(typicals), itertools.count(), []

    def _add(self, letter, component):
        self.model.add_component(f"{letter}{next(self._names)}", component)
        return component

    def integer(self, low, high):
        """The bounds need not be whole."""
        return self._add("n", pyo.Var(domain=pyo.Integers, bounds=(low, high)))

    def binary(self):
        return self._add("b", pyo.Var(domain=pyo.Binary))

    def amount(self, low, high):
        """Continuous. The recipe must see to it that one of the two bounds is best."""
        return self._add("a", pyo.Var(bounds=(low, high)))

    def param(self, *values):
        """With one value for each solve of a series. The last one stays."""
        param = self._add("p", pyo.Param(initialize=values[0], mutable=True, within=pyo.Reals))
        self._changing.append((param, values))
        return param

    def fixed(self, *values):
        variable = self._add("f", pyo.Var())
        variable.fix(values[0])
        self._changing.append((variable, values))
        return variable

    def set_stage(self, stage):
        for component, values in self._changing:
            component.set_value(_at(values, stage))

    def defined(self, expression, low=None, high=None, times=None):
        """A variable z with z == expression, or z * times == expression for a positive `times`."""
        variable = self._add("z", pyo.Var(bounds=(low, high)))
        self.model.rows.add((variable if times is None else variable * times) == expression)
        return variable

    def row(self, low, body, high):
        if low is None or high is None:
            self.model.rows.add(body <= high if low is None else body >= low)
        else:
            self.model.rows.add(pyo.inequality(low, body, high))

    def objective(self, expression, sign):
        """`sign` is 1 to maximise."""
        sense = pyo.maximize if sign > 0 else pyo.minimize
        self.model.obj = pyo.Objective(expr=expression, sense=sense)

    def typical(self, expression):
        """Its value at one random point, the same for the whole model. It makes limits bind."""
        return next(self._typicals)

    def if_(self, left, relation, right, then, otherwise):
        return pyo.Expr_if(_RELATIONS[relation](left, right), then, otherwise)

    def abs(self, a):
        return abs(a)

    def min(self, *terms):
        return min_of(terms)

    def max(self, *terms):
        return max_of(terms)


class Numbers:
    """Works out one point, in integers and fractions as far as they go."""

    def __init__(self, point, typicals, stage):
        self._point, self._typicals, self._stage = iter(point), iter(typicals), stage
        self._names, self._values = itertools.count(), {}
        self._is_inside, self.is_tied = True, False

    def entry(self):
        values = {name: float(v) for name, v in self._values.items() if not math.isnan(v)}
        is_inside = self._is_inside and not math.isnan(self._objective)
        return values, float(self._objective) if is_inside else None

    def _add(self, letter, value):
        self._values[f"{letter}{next(self._names)}"] = value
        return value

    def _choose(self, axis):
        return next(self._point)

    def integer(self, low, high):
        return self._add("n", self._choose(range(math.ceil(low), math.floor(high) + 1)))

    def binary(self):
        return self._add("b", self._choose((0, 1)))

    def amount(self, low, high):
        return self._add("a", self._choose((low, high)))

    def param(self, *values):
        next(self._names)
        return _at(values, self._stage)

    def fixed(self, *values):
        return self._add("f", _at(values, self._stage))

    def defined(self, expression, low=None, high=None, times=None):
        value = expression if times is None else self.divide(expression, times)
        self.row(low, value, high)
        return self._add("z", value)

    def row(self, low, body, high):
        self._is_inside &= not math.isnan(body)
        for side, limit in ((-1, low), (1, high)):
            if limit is not None and side * body > side * limit:
                self._is_inside = False
                self.is_tied |= _is_near(body, limit)

    def objective(self, expression, sign):
        self._objective, self.sign = expression, sign

    def typical(self, expression):
        return next(self._typicals)

    def if_(self, left, relation, right, then, otherwise):
        if math.isnan(left - right):
            return UNDEFINED
        self.is_tied |= left != right and _is_near(left, right)
        return then if _RELATIONS[relation](left, right) else otherwise

    def divide(self, a, b):
        if b == 0:
            return UNDEFINED
        return Fraction(a, b) if isinstance(a, int) and isinstance(b, int) else a / b

    def power(self, base, exponent):
        is_undefined = math.isnan(base + exponent) or (base < 0 and exponent != int(exponent))
        if is_undefined:
            return UNDEFINED
        return self.divide(1, base**-exponent) if exponent < 0 else base**exponent

    def log(self, a):
        return math.log(a) if a > 0 else UNDEFINED

    def sqrt(self, a):
        return math.sqrt(a) if a >= 0 else UNDEFINED

    def exp(self, a):
        return math.exp(a)

    def abs(self, a):
        return abs(a)

    def min(self, *terms):
        return UNDEFINED if any(map(math.isnan, terms)) else min(terms)

    def max(self, *terms):
        return UNDEFINED if any(map(math.isnan, terms)) else max(terms)


class Survey(Numbers):
    """A first run, at a random point. It finds the grid, the typical values and the stages."""

    def __init__(self, rng):
        super().__init__((), (), 0)
        self._rng, self.axes, self.typicals, self.stages = rng, [], [], 1

    def _choose(self, axis):
        self.axes.append(axis)
        return self._rng.choice(axis)

    def param(self, *values):
        self.stages = max(self.stages, len(values))
        return values[0]

    fixed = param

    def typical(self, expression):
        self.typicals.append(1.0 if math.isnan(expression) else float(expression))
        return self.typicals[-1]


def _at(values, stage):
    return values[min(stage, len(values) - 1)]


def _is_near(value, limit):
    return abs(value - limit) < TIE * max(1, abs(limit))
