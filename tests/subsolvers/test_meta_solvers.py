"""MindtPy, multistart and GDPopt, which drive other solvers."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError
from pyomo.version import version_info

from pyomo_fractional import UnsupportedModelError
from tests.cases import paper
from tests.models.judging import assert_nothing_false, assert_proven
from tests.proof.test_libraries import knapsack
from tests.subsolvers.test_limits import market_split
from tests.support import PAPER_RATIO, condition, model_of, need, solve, unchanged

OPTIONS = {"mindtpy": {}, "multistart": {"iterations": 2}}


@pytest.fixture(autouse=True)
def their_solvers(executables):
    executables("ipopt")
    need("glpk")


@pytest.mark.parametrize("make", [str, pyo.SolverFactory], ids=["name", "object"])
@pytest.mark.parametrize("name", OPTIONS)
def test_a_convex_model_is_proven_and_left_as_it_was(name, make):
    m = paper()
    with unchanged(m, but_values=True):
        results = solve(m, solver=make(name), options=OPTIONS[name], time_limit=100)
    assert_proven(m, results, PAPER_RATIO)


@pytest.mark.parametrize("name", OPTIONS)
def test_their_answer_on_a_non_convex_model_is_local(name):
    m = model_of(
        lambda x: (2 + pyo.sin(x[0]) * x[0]) / (20 + x[0]), size=1, bounds=(0, 16), initialize=2
    )
    grid = np.linspace(0, 16, 10**6)
    results = solve(m, solver=name, options=OPTIONS[name])
    if name == "mindtpy" and version_info < (6, 10, 1):
        assert "does not say how it has ended" in results.extra_info.message
        return
    assert condition(results) == "locallyOptimal", results.extra_info.message
    assert_nothing_false(m, results, ((2 + np.sin(grid) * grid) / (20 + grid)).max())


def test_mindtpy_takes_integers():
    m, best = knapsack(8)
    with unchanged(m, but_values=True):
        assert_proven(m, solve(m, solver="mindtpy"), best)


def test_the_cuts_of_mindtpy_prove_nothing_on_a_non_convex_model():
    m = model_of(
        lambda x: (2 + pyo.sin(x[0]) * x[0] + x[1]) / (20 + x[0] + x[1]),
        rows=lambda x: [pyo.cos(x[0]) + x[1] <= 2.5],
        bounds=(0, 16),
        initialize=2,
    )
    m.x[0].domain = pyo.Integers
    whole = np.arange(17)
    most = 2.5 - np.cos(whole)
    results = solve(m, solver="mindtpy")
    assert condition(results) == "locallyOptimal", results.extra_info.message
    best = ((2 + np.sin(whole) * whole + most) / (20 + whole + most)).max()
    assert_nothing_false(m, results, best)


def test_mindtpy_keeps_the_time_limit():
    assert condition(solve(market_split(), solver="mindtpy", time_limit=1)) == "maxTimeLimit"


def test_multistart_gets_no_more_starts_than_fit_into_the_time_limit(monkeypatch):
    solver, starts = pyo.SolverFactory("multistart"), []

    def spy(model, real=solver.solve, **keywords):
        starts.append(keywords["iterations"])
        return real(model, **keywords | {"iterations": 0})

    monkeypatch.setattr(solver, "solve", spy)
    solve(paper(), solver=solver, options={"iterations": 10**9}, time_limit=100)
    assert 0 < max(starts) < 10**6


def test_multistart_with_ipopt_refuses_integers():
    with pytest.raises(UnsupportedModelError, match="would start ipopt, which takes no integers"):
        solve(knapsack(4)[0], solver="multistart", options=OPTIONS["multistart"])


@pytest.mark.parametrize("name", OPTIONS)
def test_an_unknown_option_is_named(name):
    with pytest.raises(ValueError, match="no option 'itrations'"):
        solve(paper(), solver=name, options={"itrations": 2})


@pytest.mark.parametrize("name", ["gdpopt", "gdpopt.loa"])
def test_gdpopt_is_refused_with_the_reason(name):
    solver = pyo.SolverFactory("dinkelbach", solver=name)
    assert not solver.available(exception_flag=False)
    with pytest.raises(ApplicationError, match="works on disjunctions, and a subproblem has none"):
        solver.solve(paper())
