"""What earlier releases pickled still opens.

Each file holds the outcome of maximising z, with z*(1 + x[0] + x[1]) == x[0] + gain*x[1],
gain = 4 and x from 0 to 2.
"""

import pickle

import pyomo.environ as pyo
import pytest
from pyomo.version import version_info

from tests.support import ROOT, solve

BEST = pytest.approx(8 / 3)

needs_their_pyomo = pytest.mark.skipif(
    version_info < (6, 11), reason="the file holds classes of Pyomo 6.11, which older ones misread"
)


def stored(name):
    return pickle.loads((ROOT / "tests" / "stored" / "0.1.0" / f"{name}.pickle").read_bytes())


def assert_details(extra):
    assert (extra.is_global, extra.method) == (True, "dinkelbach")
    assert extra.history[-1].ratio == extra.history[-1]["ratio"] == BEST


def test_legacy_results():
    results = stored("legacy_results")
    assert results.problem.lower_bound == BEST
    assert results.solution(0).variable["x[1]"]["Value"] == 2
    assert_details(results.extra_info)


@needs_their_pyomo
def test_new_results():
    results = stored("results")
    assert results.incumbent_objective == BEST
    assert_details(results.extra_info)


def test_sweep_rows():
    solved, failed = stored("sweep_rows")
    assert (solved.objective, solved.values["x[1]"]) == (BEST, 2)
    assert "'gian'" in failed.message


@needs_their_pyomo
@pytest.mark.parametrize("name", ["parametric", "charnes_cooper"])
def test_transformed_models_can_be_solved_and_reversed(name):
    model, token = stored(name)
    assert solve(model).extra_info.is_global
    assert model.z.value == BEST
    pyo.SolverFactory("highs").solve(model)
    pyo.TransformationFactory(f"fractional.{name}").apply_to(model, reverse=token)
    assert model.obj.active and not hasattr(model, "fractional")
    assert pyo.value(model.define.body) == pytest.approx(0, abs=1e-9)
