"""A limit is reported as that limit, and what was found until then is kept."""

import math
import subprocess

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.opt.solver import SystemCallSolver

from benchmarks.families import production
from pyomo_fractional.subsolvers.highs.linear_program import LinearProgram
from tests.cases import paper
from tests.models.false_answers import dot
from tests.models.judging import assert_feasible, assert_proven
from tests.support import condition, ends, model_of, need, optimum, solve


def market_split(rows=5, size=40):
    """Points are easy to find, and the proof takes hours (Cornuejols and Dawande, 1999)."""
    weights = np.random.default_rng(0).integers(0, 100, (rows, size)).tolist()
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), domain=pyo.Binary)
    m.miss = pyo.Var(range(rows), bounds=(0, 3000))
    m.split = pyo.Constraint(
        range(rows), rule=lambda m, i: dot(weights[i], m.x) + m.miss[i] == sum(weights[i]) // 2
    )
    m.obj = pyo.Objective(expr=(9 - m.miss[0]) / (10 + sum(m.miss.values())), sense=pyo.maximize)
    return m


@pytest.fixture
def solver(request):
    name, _, kind = request.param.partition(" ")
    (request.getfixturevalue("executables") if kind else need)(name)
    return pyo.SolverFactory(name) if kind else name


def assert_stopped(m, results, outcome):
    assert condition(results) == outcome, results.extra_info.message
    assert math.isfinite(ends(results)[0])
    assert_feasible(m)


@pytest.mark.parametrize(
    "solver, options",
    [
        ("highs", {"mip_max_nodes": 5}),
        ("scip", {"limits/nodes": 5}),
        ("scip", {"limits/solutions": 1}),
        ("scip executable", {"limits/nodes": 5}),
        ("scip executable", {"limits/solutions": 2}),
        ("gurobi", {"NodeLimit": 5}),
        ("gurobi", {"SolutionLimit": 1}),
        ("cbc", {"maxSolutions": 1}),
        ("cplex", {"mip_limits_nodes": 5}),
        ("cbc", {"maxNodes": 5}),
        ("ipopt_casadi", {"node_limit": 2}),
        ("bonmin executable", {"bonmin.node_limit": 2}),
    ],
    indirect=["solver"],
)
def test_a_limit_on_the_search_is_no_error(solver, options):
    m = market_split(3, 24)
    results = solve(m, solver=solver, options=options, start=0, time_limit=100)
    assert_stopped(m, results, "maxIterations")


def test_a_limit_on_iterations_is_no_error():
    results = solve(production(300), solver="highs", options={"simplex_iteration_limit": 1})
    assert condition(results) == "maxIterations"


@pytest.mark.parametrize(
    "solver, options",
    [
        ("highs", {"time_limit": 1e6}),
        ("scip", {"limits/time": 1e6}),
        ("scip executable", {"limits/time": 1e6}),
        ("gurobi", {"TimeLimit": 1e6}),
        ("glpk", {"tmlim": 10**6}),
        ("appsi_cbc", {}),
        ("ipopt_casadi", {"time_limit": 1e6}),
        ("bonmin executable", {}),
    ],
    indirect=["solver"],
)
def test_our_time_limit_holds_against_a_longer_one_and_the_incumbent_is_kept(solver, options):
    m = market_split()
    assert_stopped(m, solve(m, solver=solver, options=options, time_limit=3), "maxTimeLimit")


def test_the_time_limit_of_highs_does_not_add_up_over_solves(monkeypatch):
    m, solver = production(300), pyo.SolverFactory("dinkelbach:highs")
    solver.solve(m)
    margins, run = [], LinearProgram.run

    def spy(lp, *arguments):
        before = lp.highs.getRunTime()
        found = run(lp, *arguments)
        margins.append((before > 0, lp.highs.getOptionValue("time_limit")[1] - before))
        return found

    monkeypatch.setattr(LinearProgram, "run", spy)
    solver.solve(m, options={"time_limit": 64})
    assert (True, pytest.approx(64, abs=1e-9)) in margins


def test_a_process_that_pyomo_ends_has_reached_the_time_limit(monkeypatch):
    def end(solver, command):
        raise subprocess.TimeoutExpired(command.cmd, 1)

    monkeypatch.setattr(SystemCallSolver, "_execute_command", end)
    assert condition(solve(market_split(), solver="glpk", time_limit=100)) == "maxTimeLimit"


def test_a_crash_after_an_echo_of_the_limits_is_no_limit(monkeypatch):
    log = "Set parameter TimeLimit to value 100\nThe licence has expired"
    monkeypatch.setattr(SystemCallSolver, "_execute_command", lambda *_: (1, log))
    results = solve(market_split(), solver="glpk", time_limit=100)
    assert condition(results) == "error"
    assert "The licence has expired" in results.extra_info.message


@pytest.mark.parametrize("name, option", [("baron", "MaxTime"), ("couenne", "time_limit")])
def test_baron_and_couenne_are_told_the_time_limit(name, option, tmp_path, monkeypatch):
    """Neither is free to install. Pyomo's interface is real, up to the start of the process."""
    program = tmp_path / name
    program.write_text("#!/bin/sh\necho 1.0.0\n")
    program.chmod(0o755)
    solver, told = pyo.SolverFactory(name, executable=str(program)), []

    def spy(self, command):
        told.append(self.options[option])
        raise subprocess.TimeoutExpired(command.cmd, 1)

    monkeypatch.setattr(type(solver), "available", lambda *_, **__: True)
    monkeypatch.setattr(SystemCallSolver, "_execute_command", spy)
    solve(paper(), solver=solver, time_limit=1000)
    assert told
    assert all(0 < seconds <= 1000 for seconds in told)


@pytest.mark.parametrize("solver", [None, "highs", "glpk", "ipopt", "scip"])
@pytest.mark.parametrize("huge", [1e15, 1e20, 1e30])
def test_a_huge_bound_on_a_linear_ratio(solver, huge):
    def build():
        return model_of(
            lambda x: (3 * x[0] + x[1]) / (1 + x[0] + 2 * x[1]),
            rows=lambda x: [x[0] <= 2 + x[1] / 4],
            bounds=(0, huge),
        )

    for method in ("auto", "charnes_cooper"):
        m = build()
        assert_proven(m, solve(m, solver=solver, method=method), 2)


@pytest.mark.parametrize("huge", [1e15, 1e20, 1e30])
def test_a_huge_bound_on_a_sharpe_ratio(huge):
    m = model_of(
        lambda x: (x[0] + 2 * x[1]) / pyo.sqrt(x[0] ** 2 + 4 * x[1] ** 2),
        rows=lambda x: [x[0] + x[1] == 1],
        bounds=(-huge, huge),
    )
    assert_proven(m, solve(m, solver="highs"), math.sqrt(2))


@pytest.mark.parametrize("huge", [1e15, 1e20, 1e30])
def test_a_huge_bound_that_binds(huge):
    m = model_of(lambda x: x[0] / (1 + x[1]), bounds=(0, huge))
    assert optimum(m, solver="highs") == pytest.approx(huge, rel=1e-6)
