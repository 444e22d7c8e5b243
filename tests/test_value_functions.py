import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from benchmarks.families import radio
from pyomo_fractional import (
    UnsupportedModelError,
    plot_convergence,
    plot_value_function,
    value_function,
)
from tests.cases import CASES, paper
from tests.methods.test_properties import SEEDS, quadratic_problem
from tests.oracles import affine, linear_ratios
from tests.support import PAPER_RATIO, model_of, need, optimum, solve, unchanged


def test_the_papers_function():
    m = paper()
    with unchanged(m):
        f = value_function(m, -0.9, 5)
    assert f.exact
    assert f.breakpoints == pytest.approx([-0.775255128608411, 4], abs=1e-11)
    assert f.root == pytest.approx(PAPER_RATIO, abs=1e-13)
    for q in np.linspace(-0.77, 4, 12):
        expected = np.array([22 - 39 * q - 6 * q * q, 16 - 4 * q, 43 + 18 * q]) / (29 + 10 * q)
        assert [f(q), f.solution(q)[m.x], f.solution(q)["y"]] == pytest.approx(expected, abs=1e-12)
    with pytest.raises(ValueError, match="outside"):
        f(6)


def assert_lemmas(f, sign, best):
    """F is convex (concave for a minimum) and strictly decreasing, and its root is the optimum."""
    values = f(np.linspace(f.q_min, f.q_max, 41))
    assert (np.diff(values) < 0).all()
    assert (sign * np.diff(values, 2) >= -1e-9).all()
    assert f.root == pytest.approx(float(best), rel=1e-6, abs=1e-9)


@given(linear_ratios(positive=True), st.booleans())
def test_lemmas_on_linear_models(problem, integer):
    outcome, best = problem.by_enumeration() if integer else problem.by_vertices()
    assume(outcome == "optimal" and abs(best) <= 30)
    f = value_function(problem.model(pyo.Integers if integer else pyo.Reals), -30.1, 30.3)
    assert f.exact
    assert_lemmas(f, problem.sign, best)
    if integer:
        lines = [
            (affine(problem.top, x), affine(problem.bottom, x)) for x in problem.integer_points()
        ]
        edges = [f.q_min, *f.breakpoints, f.q_max]
        pick = max if problem.sign > 0 else min
        assert f(edges) == pytest.approx(
            [pick(n - q * d for n, d in lines) for q in edges], abs=1e-8
        )
        slopes = np.diff(f(edges)) / np.diff(edges)
        assert slopes == pytest.approx(np.round(slopes), abs=1e-7)
        assert (np.abs(np.diff(slopes)) > 0.5).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_lemmas_on_quadratic_models(seed):
    need("ipopt")
    build, best = quadratic_problem(seed)
    f, m = value_function(build(), 0, 3 * best), build()
    assert f.exact
    assert_lemmas(f, 1, best)
    top, bottom = m.obj.expr.args
    for q in (0, 0.37 * best, 2.9 * best):
        m.obj.expr = top - q * bottom
        pyo.SolverFactory("ipopt_casadi").solve(m)
        assert f(q) == pytest.approx(pyo.value(m.obj), abs=1e-6)


def test_other_models_are_sampled_and_say_so(caplog):
    need("ipopt")
    f = value_function(radio(5), 0.5, 5)
    assert (f.exact, f.breakpoints) == (False, [])
    assert "sampled" in caplog.text
    assert_lemmas(f, 1, optimum(radio(5)))


def defined_ratio():
    m = model_of(lambda x: x[2], size=3, bounds=lambda m, j: (0, 2 if j < 2 else None))
    m.define = pyo.Constraint(rule=lambda m: m.x[2] * (2 + m.x[0] + m.x[1]) == m.x[0] + 4 * m.x[1])
    return m


@pytest.mark.parametrize(
    "build, exact", [(paper, True), (defined_ratio, True), (lambda: radio(3), False)]
)
def test_it_can_be_pickled_without_the_model(build, exact):
    if not exact:
        need("ipopt")
    f = value_function(build(), 0.25, 5)
    copy, grid = pickle.loads(packed := pickle.dumps(f)), np.linspace(0.25, 5, 9)
    assert b"pyomo.core" not in packed
    assert (copy.exact, copy.root, copy.breakpoints) == (exact, f.root, f.breakpoints)
    assert [(copy(q), copy.solution(q)) for q in grid] == [(f(q), f.solution(q)) for q in grid]


def test_a_root_outside_the_range_is_none():
    assert value_function(paper(), 1, 2).root is None


@pytest.mark.parametrize(
    "name, message",
    [
        ("first_subproblem_unbounded", "infinite at q = 0.*q_min"),
        ("no_feasible_point", "infeasible"),
        ("worst_of_ratios", "several ratios"),
        ("pole_inside_the_set", "both signs"),
    ],
)
def test_refusals(name, message):
    with pytest.raises(UnsupportedModelError, match=message):
        value_function(CASES[name].build(), 0, 5)


def test_plots_show_the_solve():
    need("matplotlib")
    results = solve(paper(), method="dinkelbach", start=0)
    history, ax = results.extra_info.history, plot_convergence(results)
    assert [list(line.get_ydata()) for line in ax.lines] == [
        [r[k] for r in history] for k in ("ratio", "bound")
    ]
    ax.clear()
    assert plot_value_function(value_function(paper(), -0.9, 5), results, ax=ax) is ax
    lines = {line.get_label().split()[0]: list(line.get_xdata()) for line in ax.lines}
    assert lines["root"] == pytest.approx([PAPER_RATIO])
    assert lines["breakpoints"] == pytest.approx([-0.7752551, 4])
    assert lines["Newton"][::2] == [r.q for r in history]


@pytest.mark.parametrize("q_max", [1e4, 1e9, 1e12])
def test_a_wide_range_loses_no_breakpoint(q_max):
    f = value_function(paper(), -0.9, q_max)
    assert f.breakpoints == pytest.approx([-0.775255128608411, 4], abs=1e-9)
    assert f.root == pytest.approx(PAPER_RATIO, abs=1e-12)
    assert f(2) == pytest.approx((22 - 78 - 24) / 49)
    m = model_of(lambda x: (x[0] + 4 * x[1]) / (2 + x[0] + x[1]), bounds=(0, 2))
    f = value_function(m, -q_max, q_max)
    assert (f.breakpoints, f.root) == (pytest.approx([1, 4]), pytest.approx(2))
