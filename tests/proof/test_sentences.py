"""`extra_info.proof` says why the bound holds, or why there is none."""

import math
import re

import pyomo.environ as pyo
import pytest

from tests.cases import paper
from tests.models import false_answers
from tests.support import condition, ends, model_of, solve, solve_new


def linear(rows=lambda x: [x[0] + 2 * x[1] <= 3, x[0] <= 2 * x[1]], **options):
    options = {"bounds": (0, 4)} | options
    return model_of(lambda x: (3 * x[0] + x[1]) / (1 + x[0] + x[1]), rows=rows, **options)


def saddle():
    return model_of(
        lambda x: (x[0] * x[1] - x[2] * x[0] + x[2]) / (1 + x[0] + x[1]),
        rows=lambda x: [x[0] + x[1] + x[2] == 5, x[0] * x[2] >= 1],
        size=3,
        bounds=(0, None),
        initialize=1,
    )


def waves(rows=lambda x: ()):
    def ratio(x):
        return (x[0] * pyo.sin(x[0]) - 0.1 * x[0] ** 2) / (1 + x[1] ** 2)

    return model_of(ratio, rows=rows, initialize=2)


def crossed():
    return linear(lambda x: [x[0] + x[1] <= 3], bounds=(2, 1))


def unbounded():
    return model_of(lambda x: x[0] / (1 + x[1]), bounds=(0, None))


def out_of_a_local_solvers_sight():
    return waves(lambda x: [x[0] * pyo.sin(x[0]) >= 7 + x[1] ** 2])


OUTCOMES = {
    "linear": (linear, {}, "optimal", "The bound follows from the multipliers"),
    "integer": (
        lambda: linear(domain=pyo.Integers),
        {"solver": "highs"},
        "optimal",
        "The bound follows from the dual bound of highs",
    ),
    "convex": (paper, {"solver": "ipopt"}, "optimal", "The bound follows .* convex subproblem"),
    "global": (saddle, {"solver": "scip"}, "optimal", "The bound .* global search by scip"),
    "eigenvalue": (
        lambda: model_of(
            lambda x: x[0] * x[1] / (x[0] ** 2 + 3 * x[1] ** 2),
            rows=lambda x: [x[0] ** 2 + x[1] ** 2 == 1],
        ),
        {},
        "optimal",
        "The bound follows from the largest generalised eigenvalue",
    ),
    "unattained": (false_answers.racks_and_requests, {}, "other", "The bound follows from"),
    "crossed bounds": (crossed, {}, "infeasible", "That no point exists follows from interval"),
    "infeasible": (
        lambda: linear(lambda x: [x[0] - x[1] >= 1, x[1] - x[0] >= 1]),
        {},
        "infeasible",
        "That no point exists follows from",
    ),
    "unbounded": (unbounded, {}, "unbounded", r"There is no bound: .*'x\[0\]'"),
    "local": (waves, {"solver": "ipopt"}, "locallyOptimal", "There is no bound, .* not proven con"),
    "time": (unbounded, {"time_limit": 0}, "maxTimeLimit", "There is no bound, .* ended before"),
    "iterations": (linear, {"iteration_limit": 0}, "maxIterations", "The bound .* interval arith"),
    "stopped": (
        paper,
        {"callback": lambda record: True, "start": 0, "method": "dinkelbach"},
        "resourceInterrupt",
        "The bound follows from",
    ),
}


@pytest.mark.parametrize("name", OUTCOMES)
def test_each_outcome_has_its_sentence_and_tee_prints_it(name, capsys):
    build, options, outcome, pattern = OUTCOMES[name]
    results = solve(build(), tee=True, **{"time_limit": 10} | options)
    proof = results.extra_info.proof
    assert condition(results) == outcome, results.extra_info.message
    assert re.fullmatch(f"{pattern}.*\\.", proof), proof
    assert capsys.readouterr().out.count(proof) == 1
    if outcome != "infeasible":
        assert math.isinf(ends(results)[1]) == proof.startswith("There is no bound")


def test_a_local_solvers_infeasible_proves_nothing():
    results = solve_new(out_of_a_local_solvers_sight(), solver="ipopt", time_limit=10)
    assert results.termination_condition.name != "provenInfeasible"
    assert results.extra_info.proof.startswith("There is no bound")


def test_both_factories_give_the_sentence_and_print_nothing_unasked(capsys):
    proofs = {run(linear(), time_limit=10).extra_info.proof for run in (solve, solve_new)}
    assert len(proofs) == 1
    assert capsys.readouterr().out == ""
