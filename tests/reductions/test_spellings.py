"""One random problem, written in many ways."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import pyomo.environ as pyo
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st

from pyomo_fractional import max_of, min_of
from tests.oracles import LinearRatio, affine, forms, linear_ratios
from tests.reductions.disguises import (
    BREAKS,
    FUNCTIONS,
    QUOTIENTS,
    REPORTS,
    RISING,
    Numbers,
    Outside,
    Symbols,
)
from tests.support import condition, objective, solve, unchanged


def named(m, top, bottom):
    m.part = pyo.Block()
    m.part.top, m.part.bottom = pyo.Expression(expr=top), pyo.Expression(expr=bottom)
    m.part.ratio = pyo.Expression(expr=m.part.top / m.part.bottom)
    return m.part.ratio


def with_factors(m, top, bottom):
    m.a, m.b = pyo.Param(mutable=True, initialize=-4), pyo.Var(initialize=-0.25)
    m.b.fix()
    return m.a * top / (bottom / m.b)


def defined(row):
    def spell(m, top, bottom):
        m.z = pyo.Var()
        m.define = pyo.Constraint(expr=row(m.z, top, bottom, m.sign))
        return m.z

    return spell


def two_variables(m, top, bottom):
    m.n, m.d = pyo.Var(), pyo.Var()
    m.first, m.second = pyo.Constraint(expr=m.n == top), pyo.Constraint(expr=bottom - m.d == 0)
    return m.n / m.d


def chained(m, top, bottom):
    m.percent = pyo.Var(bounds=(-1e6, 1e6))
    m.scale = pyo.Constraint(
        expr=m.percent == 100 * defined(lambda z, n, d, s: z == n / d)(m, top, bottom)
    )
    return m.percent / 100


SPELLINGS = {
    "reciprocal": lambda m, n, d: (1 / d) * n,
    "power": lambda m, n, d: n * d**-1,
    "negated": lambda m, n, d: -(n / -d),
    "affine": lambda m, n, d: 2 * (n - 3 * d) / (2 * d) + 3,
    "terms": lambda m, n, d: (n + m.x[0]) / d - 3 * m.x[0] / (3 * d),
    "ratio of ratios": lambda m, n, d: (n / (m.x[0] + 9)) / (d / (m.x[0] + 9)),
    "cancelling product": lambda m, n, d: (n / (m.x[0] + 9)) * ((m.x[0] + 9) / d),
    "rates": lambda m, n, d: ((n - m.x[0] - 9) / (m.x[0] + 9) + 1) / (d / (m.x[0] + 9)),
    "named": named,
    "factors": with_factors,
    "equality": defined(lambda z, n, d, s: n / d == z),
    "inequality": defined(lambda z, n, d, s: s * z - s * n / d <= 0),
    "two variables": two_variables,
    "chained": chained,
}
MULTIPLIED_OUT = {
    "product": defined(lambda z, n, d, s: -z * d + n == 0),
    "limited product": defined(lambda z, n, d, s: s * n >= s * d * z),
}


def check(problem, m, expression, answer):
    m.obj = pyo.Objective(expr=expression, sense=problem.sense)
    with unchanged(m, but_values=True):
        results = solve(m, solver="highs")
    assert condition(results) == answer[0], results.extra_info.message
    if answer[1] is not None:
        assert objective(m) == pytest.approx(float(answer[1]), rel=1e-6, abs=1e-9)


def spelled(problem, spelling):
    m = problem.variables(pyo.Integers)
    m.sign = problem.sign
    return m, spelling(m, affine(problem.top, m.x), affine(problem.bottom, m.x))


@given(linear_ratios(), st.sampled_from(list(SPELLINGS)))
def test_every_spelling_agrees_with_enumeration(problem, name):
    check(problem, *spelled(problem, SPELLINGS[name]), problem.by_enumeration())


@given(
    linear_ratios(positive=True), st.sampled_from(list(SPELLINGS | MULTIPLIED_OUT)), st.booleans()
)
@example(LinearRatio((1, 0), (1, 1), ((-1, -1),), ((0, 1),), -1), "limited product", False)
def test_spellings_with_a_positive_denominator_also_transform(problem, name, transform):
    m, expression = spelled(problem, (SPELLINGS | MULTIPLIED_OUT)[name])
    outcome, best = answer = problem.by_enumeration()
    if not transform or outcome != "optimal":
        return check(problem, m, expression, answer)
    m.obj = pyo.Objective(expr=expression, sense=problem.sense)
    pyo.TransformationFactory("fractional.parametric").apply_to(m)
    m.fractional.q = float(best)
    m.keep = pyo.Constraint(expr=sum(m.x.values()) >= 0)
    pyo.assert_optimal_termination(pyo.SolverFactory("highs").solve(m))
    assert pyo.value(m.fractional.objective) == pytest.approx(0, abs=1e-6)
    return None


@given(linear_ratios(), st.data(), st.sampled_from(["<=", ">=", "==", "range"]), st.integers(-2, 2))
def test_ratio_constraints_agree_with_enumeration(problem, data, kind, limit):
    top, bottom = (data.draw(forms(len(problem.bounds))) for _ in range(2))
    low, high = {"<=": (None, limit), ">=": (limit, None), "==": (limit, limit)}.get(
        kind, (limit, 3)
    )

    def holds(x):
        value = Fraction(affine(top, x), affine(bottom, x))
        return (low is None or value >= low) and (high is None or value <= high)

    m, expression = spelled(problem, lambda m, n, d: n / d)
    m.share = pyo.Constraint(expr=(low, affine(top, m.x) / affine(bottom, m.x), high))
    points = (
        x for x in problem.integer_points() if affine(bottom, x) and affine(problem.bottom, x)
    )
    check(problem, m, expression, problem.best(problem.ratio(x) for x in points if holds(x)))


@given(linear_ratios(), st.data(), st.sampled_from(["helper", "variable", "distance"]))
def test_the_worst_of_ratios_agrees_with_enumeration(problem, data, form):
    top, bottom = (data.draw(forms(len(problem.bounds))) for _ in range(2))
    assume(form != "distance" or problem.sign < 0)
    m, first = spelled(problem, lambda m, n, d: n / d)
    ratios, worst = (
        [first, affine(top, m.x) / affine(bottom, m.x)],
        min if problem.sign > 0 else max,
    )
    points = [x for x in problem.integer_points() if affine(problem.bottom, x)]
    values = (
        worst(problem.ratio(x), Fraction(affine(top, x), affine(bottom, x)))
        for x in points
        if affine(bottom, x)
    )
    expression = (min_of if problem.sign > 0 else max_of)(ratios)
    if form == "variable":
        expression = m.worst = pyo.Var()
        m.limit = pyo.Constraint([0, 1], rule=lambda m, i: m.sign * (m.worst - ratios[i]) <= 0)
    elif form == "distance":
        expression, values = (
            abs(first - 0.75),
            (abs(problem.ratio(x) - Fraction(3, 4)) for x in points),
        )
    check(problem, m, expression, problem.best(values))


@given(linear_ratios(positive=True), st.data())
def test_kinks_in_any_position_agree_with_enumeration(problem, data):
    first, second = (data.draw(forms(len(problem.bounds))) for _ in range(2))
    weight = data.draw(st.sampled_from([-2, 1]))

    def parts(x, least):
        top = least([affine(problem.top, x), affine(first, x)]) + weight * abs(affine(second, x))
        return top, affine(problem.bottom, x) + abs(affine(first, x))

    m = problem.variables(pyo.Integers)
    top, bottom = parts(m.x, min_of)
    check(
        problem,
        m,
        top / bottom,
        problem.best(Fraction(*parts(x, min)) for x in problem.integer_points()),
    )


def check_disguise(problem, write, solver="highs"):
    """`write` takes a kit, the numerator and the denominator, and gives the objective."""

    def written(kit):
        return write(kit, affine(problem.top, kit.x), affine(problem.bottom, kit.x))

    values = []
    for x in problem.integer_points():
        with suppress(Outside):
            values.append(written(Numbers(x)))
    outcome, best = problem.best(values)
    m = problem.variables(pyo.Integers)
    m.obj = pyo.Objective(expr=written(Symbols(m)), sense=problem.sense)
    with unchanged(m, but_values=True):
        results = solve(m, solver=solver, time_limit=10)
    assert condition(results) == outcome, results.extra_info.message
    if best is None:
        return
    expected = pytest.approx(float(best), rel=1e-6, abs=1e-9)
    assert objective(m) == expected
    assert written(Numbers(x.value for x in m.x.values())) == expected
    for row in m.meanings.values():
        assert min(row.lslack(), row.uslack()) >= -1e-7
    for record in results.extra_info.history:
        assert problem.sign * (record.bound - best) >= 0 or record.bound == expected


def one_of(table):
    return st.sampled_from(list(table))


@given(
    linear_ratios(positive=True),
    one_of(BREAKS),
    one_of(QUOTIENTS),
    st.lists(one_of(FUNCTIONS), max_size=2),
    one_of(REPORTS),
    st.booleans(),
)
def test_disguises_compose(problem, price, quotient, functions, report, is_bounded):
    def write(kit, top, bottom):
        REPORTS[report](kit, bottom)
        value = QUOTIENTS[quotient](kit, BREAKS[price](kit, top), bottom)
        for name in functions:
            value = FUNCTIONS[name](kit, value)
        return kit.bounded_by(problem.sign, [value]) if is_bounded else value

    check_disguise(problem, write)


@pytest.mark.parametrize("sign, solver", [(-1, "highs"), (1, "scip")])
@given(linear_ratios(positive=True), one_of(QUOTIENTS), one_of(REPORTS))
def test_a_square_whose_base_changes_sign_is_not_taken_to_rise(sign, solver, problem, name, report):
    def write(kit, top, bottom):
        REPORTS[report](kit, bottom)
        return (QUOTIENTS[name](kit, top, bottom) - 0.75) ** 2

    check_disguise(replace(problem, sign=sign), write, solver)


@given(linear_ratios(), st.sampled_from(["logs", "squares", "cubes"]), one_of(REPORTS))
def test_a_function_of_each_part_agrees_with_enumeration(problem, form, report):
    assume(report == "none" or all(low >= 0 for low, _ in problem.bounds))

    def write(kit, top, bottom):
        REPORTS[report](kit, kit.x[0] + 1)
        if form == "logs":
            return kit.log(top) - kit.log(bottom)
        return kit.over(*(part ** (2 if form == "squares" else 3) for part in (top, bottom)))

    check_disguise(problem, write, "scip" if form == "squares" and problem.sign > 0 else "highs")


@given(linear_ratios(positive=True), one_of(QUOTIENTS), one_of(RISING), st.booleans())
def test_the_worst_under_one_function_agrees_with_enumeration(problem, quotient, name, is_bounded):
    def write(kit, top, bottom):
        ratios = QUOTIENTS[quotient](kit, top, bottom), kit.over(5 - kit.x[0], 2 + kit.x[0])
        worst = kit.bounded_by if is_bounded else kit.worst
        return worst(problem.sign, [RISING[name](kit, ratio) for ratio in ratios])

    check_disguise(problem, write)
