"""Small linear ratio problems, and their answers in exact arithmetic, without the package."""

import itertools
from dataclasses import dataclass
from fractions import Fraction

import pyomo.environ as pyo
from hypothesis import strategies as st


def affine(form, x):
    """A form is its coefficients, and then its constant."""
    return sum(c * x[j] for j, c in enumerate(form[:-1])) + form[-1]


@dataclass(frozen=True)
class LinearRatio:
    top: tuple
    bottom: tuple
    rows: tuple  # forms that must be at least 0
    bounds: tuple
    sign: int  # 1 to maximise

    def variables(self, domain):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(len(self.bounds)), domain=domain, bounds=lambda m, j: self.bounds[j])
        m.rows = pyo.ConstraintList()
        for row in self.rows:
            m.rows.add(affine(row, m.x) >= 0)
        return m

    @property
    def sense(self):
        return pyo.maximize if self.sign > 0 else pyo.minimize

    def model(self, domain, top_scale=1.0, bottom_scale=1.0):
        m = self.variables(domain)
        top = affine([top_scale * c for c in self.top], m.x)
        bottom = affine([bottom_scale * c for c in self.bottom], m.x)
        m.obj = pyo.Objective(expr=top / bottom, sense=self.sense)
        return m

    def integer_points(self):
        grid = itertools.product(*(range(low, high + 1) for low, high in self.bounds))
        return [x for x in grid if all(affine(row, x) >= 0 for row in self.rows)]

    def best(self, values):
        values = list(values)
        return (
            ("optimal", self.sign * max(self.sign * v for v in values))
            if values
            else ("infeasible", None)
        )

    def ratio(self, x):
        return Fraction(affine(self.top, x), affine(self.bottom, x))

    def by_enumeration(self):
        return self.best(self.ratio(x) for x in self.integer_points() if affine(self.bottom, x))

    def by_vertices(self):
        """From the extreme rays of each side's cone: vertices (t > 0) and directions."""
        size, reached, approached = len(self.bounds), [], []
        units = [tuple(int(i == j) for i in range(size + 1)) for j in range(size + 1)]
        rows = [*self.rows, units[-1]]
        for unit, (low, high) in zip(units, self.bounds, strict=False):
            rows.append((*unit[:-1], -low))
            if high is not None:
                rows.append((*(-c for c in unit[:-1]), high))
        for side in (1, -1):
            top = [self.sign * side * c for c in self.top]
            bottom = [side * c for c in self.bottom]
            rays = [(_dot(top, y), _dot(bottom, y), y[-1]) for y in _extreme_rays([*rows, bottom])]
            if not (any(t for *_, t in rays) and any(d for _, d, _ in rays)):
                continue
            if any(n > 0 and d == 0 for n, d, _ in rays):
                return "unbounded", None
            has_apex = any(t and n == d == 0 for n, d, t in rays)
            for n, d, t in rays:
                if d:
                    (reached if t or has_apex else approached).append(Fraction(n, d))
        if not reached + approached:
            return "infeasible", None
        best = max(reached + approached)
        return "optimal" if best in reached else "other", self.sign * best


def _dot(a, b):
    return sum(x * y for x, y in zip(a, b, strict=True))


def _determinant(matrix):
    if not matrix:
        return 1
    return sum(
        (-1) ** j * c * _determinant([row[:j] + row[j + 1 :] for row in matrix[1:]])
        for j, c in enumerate(matrix[0])
    )


def _extreme_rays(rows):
    size = len(rows[0])
    for active in itertools.combinations(map(tuple, rows), size - 1):
        normal = [
            (-1) ** j * _determinant([r[:j] + r[j + 1 :] for r in active]) for j in range(size)
        ]
        for ray in (normal, [-c for c in normal]):
            if any(ray) and all(_dot(row, ray) >= 0 for row in rows):
                yield ray


def forms(size, low=-6, high=6, constants=(-8, 8)):
    coefficients = st.tuples(*[st.integers(low, high)] * size).filter(any)
    return st.builds(lambda c, k: (*c, k), coefficients, st.integers(*constants))


@st.composite
def linear_ratios(draw, open_ended=False, positive=False):
    size = draw(st.integers(1, 3))
    lows = [0 if positive else draw(st.sampled_from([0, 0, -2, 1])) for _ in range(size)]
    widths = st.sampled_from([1, 2, 4, *[None] * (2 * open_ended)])
    bounds = tuple((low, (width := draw(widths)) and low + width) for low in lows)
    top = draw(forms(size))
    bottom = draw(forms(size, 0, 6, (1, 8)) if positive else forms(size))
    if not positive and draw(st.integers(0, 3)) == 0:  # 0/0 at the origin
        top, bottom = (*top[:-1], 0), (*map(abs, bottom[:-1]), 0)
    rows = tuple(draw(st.lists(forms(size, constants=(-3, 10)), max_size=3)))
    return LinearRatio(top, bottom, rows, bounds, draw(st.sampled_from([1, -1])))


scales = st.sampled_from([1.0, 1.0, 1e-9, 3e-5, 0.1, 7e3, 1e9])
