"""The two sides of the toolkit must describe the same model, or the oracle would mean nothing."""

import math

import pyomo.environ as pyo
import pytest

from tests.differential.combined import RECIPES
from tests.differential.judge import taken
from tests.differential.toolkit import enumerated, series


def value_in_pyomo(model, values):
    variables = list(model.component_data_objects(pyo.Var))
    if len(values) < len(variables):
        return None
    for variable in variables:
        variable.set_value(values[variable.name], skip_validation=True)
    try:
        ranges = [(v.lb, v.value, v.ub) for v in variables]
        ranges += [(r.lb, float(pyo.value(taken(r.body))), r.ub) for r in model.rows.values()]
        value = float(pyo.value(taken(model.obj.expr)))
    except (ArithmeticError, TypeError, ValueError):
        return None
    return value if all(is_within(*entry) for entry in ranges) else None


def is_within(low, value, high):
    return (low is None or value >= low - 1e-9) and (high is None or value <= high + 1e-9)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", RECIPES)
def test_pyomo_agrees_at_every_point(name, seed):
    model, points = enumerated(RECIPES[name], seed)
    expected = [value for _, value in points]
    assert [value_in_pyomo(model, values) for values, _ in points] == pytest.approx(expected)


def test_only_what_is_taken_must_be_defined():
    def recipe(t, rng):
        n = t.integer(-0.5, 3.5)
        t.defined(t.if_(n, ">", 0, t.divide(6, n), 0), high=4)
        t.objective(t.log(3 - n), 1)

    assert enumerated(recipe, 0)[1] == [
        ({"n0": 0, "z1": 0}, math.log(3)),
        ({"n0": 1, "z1": 6}, None),
        ({"n0": 2, "z1": 3}, 0),
        ({"n0": 3, "z1": 2}, None),
    ]


def test_a_model_with_a_near_tie_is_drawn_again():
    def recipe(t, rng):
        n = t.integer(0, 3)
        t.row(None, n, rng.choice([2, 2 - 1e-7]))
        t.objective(n, 1)

    assert {enumerated(recipe, seed)[0].rows[1].ub for seed in range(10)} == {2}


def test_a_series_changes_the_model_with_the_truth():
    def recipe(t, rng):
        t.objective(t.param(1, 2, 3) * t.integer(0, 2) + t.fixed(10, 20), 1)

    stages = [(m.p0.value, m.f2.value, truth.value) for m, _, truth in series(recipe, 0)]
    assert stages == [(1, 10, 12), (2, 20, 24), (3, 20, 26)]
