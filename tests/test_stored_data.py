"""What earlier releases pickled still opens.

Unless a test says otherwise, a file holds the outcome of maximising z, with
z*(1 + x[0] + x[1]) == x[0] + gain*x[1], gain = 4 and x from 0 to 2.
"""

import pickle
from functools import partial

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.version import version_info

from tests.support import ROOT, solve

BEST = pytest.approx(8 / 3)

needs_their_pyomo = pytest.mark.skipif(
    version_info < (6, 11), reason="the file holds classes of Pyomo 6.11, which older ones misread"
)


def load(release, name):
    return pickle.loads((ROOT / "tests" / "stored" / release / f"{name}.pickle").read_bytes())


@pytest.fixture(params=["0.1.0", "0.2.0"])
def stored(request):
    return partial(load, request.param)


def assert_details(extra):
    assert (extra.is_global, extra.method) == (True, "dinkelbach")
    assert extra.history[-1].ratio == extra.history[-1]["ratio"] == BEST
    assert not extra.conflict


def test_legacy_results(stored):
    results = stored("legacy_results")
    assert results.problem.lower_bound == BEST
    assert results.solution(0).variable["x[1]"]["Value"] == 2
    assert_details(results.extra_info)


@needs_their_pyomo
def test_new_results(stored):
    results = stored("results")
    assert results.incumbent_objective == BEST
    assert_details(results.extra_info)


def test_sweep_rows(stored):
    solved, failed = stored("sweep_rows")
    assert (solved.objective, solved.values["x[1]"]) == (BEST, 2)
    assert "'gian'" in failed.message


@needs_their_pyomo
@pytest.mark.parametrize("name", ["parametric", "charnes_cooper"])
def test_transformed_models_can_be_solved_and_reversed(stored, name):
    model, token = stored(name)
    assert solve(model).extra_info.is_global
    assert model.z.value == BEST
    pyo.SolverFactory("highs").solve(model)
    pyo.TransformationFactory(f"fractional.{name}").apply_to(model, reverse=token)
    assert model.obj.active and not hasattr(model, "fractional")
    assert pyo.value(model.define.body) == pytest.approx(0, abs=1e-9)


def test_the_records_of_a_tree():
    """Of z plus two other ratios."""
    results = load("0.2.0", "tree_results")
    last = results.extra_info.history[-1]
    assert last["nodes"] == last.nodes > 0
    assert last.ratio == results.problem.lower_bound


@pytest.mark.skipif(np.__version__ < "2", reason="the file holds arrays of NumPy 2")
def test_value_functions():
    """Of that model, of one in millions with a price break, and of a quadratic ratio."""
    plain, in_millions, quadratic = load("0.2.0", "value_functions")
    assert plain.root == in_millions.root == BEST
    assert plain.solution(plain.root)["z"] == BEST
    assert in_millions.solution(in_millions.root)["x[1]"] == pytest.approx(2e6)
    assert quadratic(0) == pytest.approx(8.25)
