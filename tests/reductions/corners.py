"""One continuous linear ratio, whose best corner and duals are known in closed form."""

import pyomo.environ as pyo

from tests.support import model_of

# At x = (3, 2), on the row `total` and the upper bound of x[0].
BEST = 22 / 14
# The slopes of the ratio in the limit of `total`, which moves x[1], and in that bound.
BY_TOTAL, BY_BOUND = (3 * 14 - 22) / 14**2, (5 - 3) / 14


def corner(write, sense=pyo.maximize):
    """`write` takes the model, N and D. The ratio is least at the origin, where it is 1/9."""
    m = model_of(lambda x: 0, sense, bounds=(0, 3))
    m.total = pyo.Constraint(expr=m.x[0] + m.x[1] <= 5)
    m.obj.expr = write(m, 5 * m.x[0] + 3 * m.x[1] + 1, 9 + m.x[0] + m.x[1])
    return m


def through_a_row(m, n, d):
    m.t = pyo.Var()
    m.define = pyo.Constraint(expr=m.t + pyo.log(d) <= pyo.log(n))
    return m.t


def with_a_report(m, n, d, most=None):
    m.share = pyo.Var(bounds=(None, most))
    m.report = pyo.Constraint(expr=m.share == m.x[0] / (1 + m.x[0] + m.x[1]))
    return n / d


def with_two_names(m, n, d):
    m.cost = pyo.Var()
    m.same = pyo.Constraint(expr=2 * m.cost == 2 * d)
    return (n - m.x[0]) / d + m.x[0] / m.cost


def with_a_pinned_divisor(m, n, d):
    m.order = pyo.Var()
    m.contract = pyo.Constraint(expr=m.order == 4)
    return 4 * (n / d) / m.order


def with_a_kink(m, n, d):
    return pyo.Expr_if(m.x[0] <= 1, n + 2 * (m.x[0] - 1), n) / d


def with_a_jump(m, n, d):
    return pyo.Expr_if(m.x[0] >= 1, n, n - 1) / d


def as_a_harmonic_mean(m, n, d):
    first, second = n / (d + m.x[0]), n / (d - m.x[0])
    return 2 * first * second / (first + second)


def itself(r):
    return r


# How it is written, and the function of the ratio that this amounts to.
FORMS = {
    "log": (lambda m, n, d: 2 * pyo.log(n / d) + 1, lambda r: 2 * pyo.log(r) + 1),
    "decibels": (lambda m, n, d: 10 * pyo.log10(n / d), lambda r: 10 * pyo.log10(r)),
    "exp": (lambda m, n, d: 1 - pyo.exp(-n / d), lambda r: 1 - pyo.exp(-r)),
    "root": (lambda m, n, d: pyo.sqrt(1 + n / d), lambda r: (1 + r) ** 0.5),
    "squares": (lambda m, n, d: n**2 / d**2, lambda r: r**2),
    "falling": (lambda m, n, d: (n / d) ** -1.5, lambda r: r**-1.5),
    "two logs": (lambda m, n, d: pyo.log(n) - pyo.log(d), pyo.log),
    "row of logs": (through_a_row, pyo.log),
    "harmonic mean": (as_a_harmonic_mean, itself),
    "report": (with_a_report, itself),
    "two names": (with_two_names, itself),
    "pinned": (with_a_pinned_divisor, itself),
    "kink": (with_a_kink, itself),
    "jump": (with_a_jump, itself),
}


def form(name):
    """The model, in the sense that asks for the greatest ratio, and its function of the ratio."""
    write, outer = FORMS[name]
    return corner(write, pyo.maximize if outer(2) > outer(1) else pyo.minimize), outer
