"""What earlier releases pickled still opens.

Each file holds the outcome of maximising z, with z*(1 + x[0] + x[1]) == x[0] + gain*x[1],
gain = 4 and x from 0 to 2.
"""

import pickle

import pyomo.environ as pyo
import pytest

from tests.support import ROOT, solve

BEST = pytest.approx(8 / 3)


def stored(name):
    return pickle.loads((ROOT / "tests" / "stored" / "0.1.0" / f"{name}.pickle").read_bytes())


def test_results_of_both_kinds():
    legacy, new = stored("legacy_results"), stored("results")
    assert legacy.problem.lower_bound == new.incumbent_objective == BEST
    assert legacy.solution(0).variable["x[1]"]["Value"] == 2
    for extra in (legacy.extra_info, new.extra_info):
        assert (extra.is_global, extra.method) == (True, "dinkelbach")
        assert extra.history[-1].ratio == extra.history[-1]["ratio"] == BEST


def test_sweep_rows():
    solved, failed = stored("sweep_rows")
    assert (solved.objective, solved.values["x[1]"]) == (BEST, 2)
    assert "'gian'" in failed.message


@pytest.mark.parametrize("name", ["parametric", "charnes_cooper"])
def test_transformed_models_can_be_solved_and_reversed(name):
    model, token = stored(name)
    assert solve(model).extra_info.is_global
    assert model.z.value == BEST
    pyo.SolverFactory("highs").solve(model)
    pyo.TransformationFactory(f"fractional.{name}").apply_to(model, reverse=token)
    assert model.obj.active and not hasattr(model, "fractional")
    assert pyo.value(model.define.body) == pytest.approx(0, abs=1e-9)
