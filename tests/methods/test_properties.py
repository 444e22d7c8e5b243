"""Random problems against exact oracles: both senses, every sign of D, any scale."""

import os

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from tests.oracles import LinearRatio, linear_ratios, scales
from tests.support import condition, ends, model_of, need, objective, solve

SOLVER = os.environ.get("PROPERTY_SOLVER")  # to run these on another subsolver
methods = st.sampled_from(["auto", "dinkelbach", "charnes_cooper", "ritter"])


def check(problem, model, answer, scale, **options):
    outcome, value = answer
    results = solve(model, solver=SOLVER, **options)
    stopped = condition(results) == "maxIterations" and "iteration_limit" in options
    assert stopped or condition(results) == outcome, results.extra_info.message
    if value is None:
        return
    best, room = problem.sign * float(value) * scale, 1e-8 * scale * max(1, abs(value))
    incumbent, bound = ends(results)
    for found, proven in [
        (incumbent, bound),
        *((r.ratio, r.bound) for r in results.extra_info.history),
    ]:
        assert found is None or problem.sign * found <= best + room
        assert problem.sign * proven >= best - room
    if not stopped:
        assert problem.sign * bound == pytest.approx(best, rel=1e-6, abs=room)
    if not stopped and outcome == "optimal":
        assert problem.sign * objective(model) == pytest.approx(best, rel=1e-6, abs=room)


@given(linear_ratios(), scales, scales, st.sampled_from([{}, {"method": "dinkelbach", "start": 0}]))
def test_integer_models_agree_with_enumeration(problem, a, b, options):
    check(problem, problem.model(pyo.Integers, a, b), problem.by_enumeration(), a / b, **options)


@given(linear_ratios(open_ended=True), scales, scales, methods)
@example(LinearRatio((1, 0, -1), (1, 0, -1), (), ((0, None), (0, 1)), 1), 1.0, 1e-9, "auto")
def test_continuous_models_agree_with_vertex_enumeration(problem, a, b, method):
    check(problem, problem.model(pyo.Reals, a, b), problem.by_vertices(), a / b, method=method)


@given(
    linear_ratios(), scales, st.booleans(), st.integers(0, 2), st.sampled_from(["auto", 0, -9, 9])
)
def test_early_stops_bracket_the_optimum(problem, scale, integer, limit, start):
    answer = problem.by_enumeration() if integer else problem.by_vertices()
    model = problem.model(pyo.Integers if integer else pyo.Reals, scale)
    check(problem, model, answer, scale, iteration_limit=limit, start=start)


@settings(max_examples=settings.default.max_examples // 4)
@given(linear_ratios(open_ended=True), scales, scales)
def test_direct_method_agrees_with_vertex_enumeration(problem, a, b):
    need("ipopt", "scip")
    check(problem, problem.model(pyo.Reals, a, b), problem.by_vertices(), a / b, method="direct")


def quadratic_problem(seed):
    """Concave over convex on a polytope with an equality and a duplicate row; and its optimum."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 7))
    p, r = (rng.integers(-2, 3, (int(rng.integers(1, n + 1)), n)) for _ in range(2))
    a, rows = rng.integers(-2, 6, n), rng.integers(-2, 4, (3, n))
    rows[2], inner = 2 * rows[0], rng.uniform(0, 1, n)
    limits = rows @ inner + [0.5, 0.0, 1.0]

    def dot(weights, x):
        return sum(float(w) * x[j] for j, w in enumerate(weights))

    def top(x):
        return dot(a, x) + 1 - dot(a, inner) - sum(dot(w, x) ** 2 - dot(w, inner) ** 2 for w in p)

    def ratio(x):
        return top(x) / (1 + sum(dot(w, x) ** 2 for w in r) + x[0])

    def constraints(x):
        yield sum(x.values()) == inner.sum()
        yield from (dot(w, x) <= b for w, b in zip(rows, limits, strict=True) if w.any())

    point, values = inner, []
    for _ in range(4):  # SLSQP can stop early, and needs room if a row repeats the equality
        point = minimize(
            lambda x: -ratio(x),
            0.9 * point + 0.1 * inner,
            method="SLSQP",
            bounds=[(0, 2)] * n,
            constraints=[
                {"type": "eq", "fun": lambda x: x.sum() - inner.sum()},
                {"type": "ineq", "fun": lambda x: limits[:2] - rows[:2] @ x + 1e-10},
            ],
            options={"ftol": 1e-14, "maxiter": 500},
        ).x
        if abs(point.sum() - inner.sum()) < 1e-8 and (rows @ point <= limits + 1e-8).all():
            values.append(ratio(point))
    return lambda: model_of(ratio, rows=constraints, size=n, bounds=(0, 2)), max(values)


# The extra seeds have a singular Hessian at q = 0, or make Ipopt lose feasibility.
SEEDS = sorted({*range(settings.default.max_examples // 5), 264, 312, 502, 783, 877})


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", ["dinkelbach", "ritter", "direct"])
def test_quadratic_models_agree_with_slsqp(seed, method):
    need(*["ipopt"] * (method == "direct"))
    build, best = quadratic_problem(seed)
    model = build()
    assert condition(solve(model, method=method, solver=SOLVER)) == "optimal"
    assert objective(model) == pytest.approx(best, rel=1e-6)
