"""What is particular to each method, and how many subsolves it takes."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

from benchmarks.families import dot, facilities, production, radio, transport
from pyomo_fractional import UnsupportedModelError, min_of
from tests.cases import CASES, paper
from tests.support import (
    PAPER_RATIO,
    condition,
    ends,
    model_of,
    need,
    objective,
    optimum,
    solve,
    unchanged,
)


def test_ritter_gives_the_papers_ratio_to_machine_precision():
    assert optimum(paper(), method="ritter") == pytest.approx(PAPER_RATIO, abs=1e-14)


def test_ritter_takes_300_variables():
    rng = np.random.default_rng(0)
    gain, bend, rows = (
        rng.uniform(-1, 3, 300),
        rng.uniform(0.5, 2, 300),
        rng.uniform(0, 1, (20, 300)),
    )

    def build():
        return model_of(
            lambda x: (
                (dot(gain, x.values()) - sum(x[j] ** 2 for j in x))
                / (40 + dot(bend, (x[j] ** 2 for j in x)))
            ),
            rows=lambda x: [dot(row, x.values()) <= 45 for row in rows],
            size=300,
            bounds=(0, 0.5),
        )

    model = build()
    results = solve(model, method="ritter")
    assert (condition(results), results.extra_info.subsolves) == ("optimal", 1)
    assert objective(model) == pytest.approx(optimum(build()), rel=1e-8)


@pytest.mark.parametrize(
    "method, build, cause",
    [
        ("ritter", lambda: production(600), "at most 500 variables"),
        ("ritter", lambda: radio(5), "numerator is not quadratic"),
        (
            "ritter",
            lambda: model_of(lambda x: x[0] ** 2 / (1 + x[1]), bounds=(0, 1)),
            "not concave",
        ),
        ("charnes_cooper", paper, "numerator is not linear"),
        ("charnes_cooper", CASES["empty_selection"].build, r"'buy\[0\]' is an integer"),
        ("charnes_cooper", CASES["worst_of_ratios"].build, "several ratios"),
        ("charnes_cooper", CASES["sharpe_all_below_risk_free"].build, "positive ratio"),
    ],
)
def test_a_method_that_does_not_apply_says_why(method, build, cause):
    model = build()
    with (
        unchanged(model),
        pytest.raises(UnsupportedModelError, match=f'{cause}.*method="dinkelbach"'),
    ):
        solve(model, method=method)


def test_charnes_cooper_is_one_lp():
    model = production(200)
    assert solve(model, method="charnes_cooper").extra_info.subsolves == 1
    assert objective(model) == pytest.approx(optimum(production(200)), rel=1e-9)


def test_the_least_risk_for_a_unit_of_return_is_one_qp():
    m = model_of(
        lambda x: pyo.sqrt(x[0] ** 2 + 4 * x[1] ** 2) / (x[0] + x[1]), pyo.minimize, bounds=(0, 1)
    )
    assert optimum(m, solver="highs") == pytest.approx(0.8**0.5)


def test_a_riskless_gain_is_unbounded():
    m = model_of(
        lambda x: (x[0] + x[1]) / pyo.sqrt(x[0] ** 2),
        rows=lambda x: [x[0] + x[1] == 1],
        bounds=(0, 1),
    )
    assert condition(solve(m, solver="highs")) == "unbounded"


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_radio_is_proven_optimal_by_a_local_subsolver(method):
    assert optimum(radio(), method=method, solver="ipopt") == pytest.approx(2.412712, rel=1e-6)


def test_a_sum_of_ratios_is_only_local_on_a_local_subsolver():
    m = model_of(lambda x: x[0] / (1 + x[1]) + x[1] / (2 + x[0]), bounds=(0, 1))
    assert condition(solve(m, method="direct", solver="ipopt")) == "locallyOptimal"
    need("scip")
    assert optimum(m, method="direct") == pytest.approx(1)


def test_a_sum_of_ratios_with_a_pole_is_unbounded():
    need("scip")
    m = model_of(lambda x: 1 / x[0] + x[1] / (2 + x[0]), bounds=(0, 1))
    assert condition(solve(m, method="direct")) == "unbounded"


def test_the_worst_of_200_ratios_takes_at_most_12_subsolves():
    rng = np.random.default_rng(3)
    tops, bottoms = rng.uniform(0, 1, (2, 200, 200))
    m = model_of(
        lambda x: min_of(
            dot(a, x.values()) / (0.1 + dot(b, x.values()))
            for a, b in zip(tops, bottoms, strict=True)
        ),
        rows=lambda x: [sum(x.values()) == 1],
        size=200,
        bounds=(0, 1),
    )
    results = solve(m)
    incumbent, bound = ends(results)
    assert results.extra_info.subsolves <= 12
    assert bound - incumbent <= 1e-6 * incumbent
    assert objective(m) == pytest.approx(incumbent)
    q = incumbent * (1 + 1e-4)
    beyond = linprog(np.zeros(200), q * bottoms - tops, [-0.1 * q] * 200, np.ones((1, 200)), [1])
    assert beyond.status == 2


@pytest.mark.parametrize(
    "build, most",
    [(lambda: production(2000), 5), (lambda: transport(30, 60), 5), (lambda: radio(200), 6)],
)
def test_the_automatic_start_saves_subsolves(build, most):
    need("ipopt")
    assert solve(build()).extra_info.subsolves <= most


def test_the_relaxation_leaves_few_integer_subproblems():
    model = facilities(25, 80, 1)
    assert len(solve(model).extra_info.history) <= 2
    assert objective(model) == pytest.approx(3.7367951, rel=1e-7)


def test_a_sharpe_ratio_with_a_limit_on_turnover_needs_only_highs():
    m = model_of(
        lambda x: (x[0] + x[1]) / pyo.sqrt(x[0] ** 2 + x[1] ** 2),
        rows=lambda x: [x[0] + x[1] == 1, abs(x[0] - 1) + abs(x[1]) <= 0.4],
    )
    assert optimum(m, solver="highs") == pytest.approx(1 / (0.8**2 + 0.2**2) ** 0.5)


def test_highs_is_told_why_it_cannot_take_a_negative_sharpe_ratio():
    with pytest.raises(UnsupportedModelError, match="No feasible point has a positive ratio"):
        solve(CASES["sharpe_all_below_risk_free"].build(), solver="highs")


def test_a_sum_of_ratios_on_an_open_set_gets_a_point():
    need("scip")
    m = model_of(lambda x: x[0] / (1 + x[0]) + x[1] / (1 + x[1]), bounds=(0, None))
    results = solve(m, method="direct", time_limit=20)
    assert condition(results) != "optimal"
    assert objective(m) == pytest.approx(2, abs=1e-2)


def test_a_solver_object_starts_from_the_best_of_its_earlier_optima_if_that_is_still_feasible():
    m = model_of(lambda x: 0, rows=lambda x: [x[0] + 2 * x[1] <= 4], bounds=(0, 3))
    m.price = pyo.Param([0, 1], mutable=True, initialize=0)
    m.obj.expr = (m.price[0] * m.x[0] + m.price[1] * m.x[1]) / (9 + m.x[0] + m.x[1])
    solver = pyo.SolverFactory("dinkelbach")
    for prices, best in [((5, 0), 15 / 12), ((0, 5), 10 / 11), ((4, 0), 1)]:
        m.price.store_values(dict(enumerate(prices)))
        m.x.set_values({0: None, 1: None})
        results = solver.solve(m)
        assert objective(m) == pytest.approx(best)
    assert results.extra_info.subsolves == 1
    m.x[0].setub(1)
    solver.solve(m)
    assert objective(m) == pytest.approx(0.4)
