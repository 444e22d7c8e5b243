"""A point counts only if it meets the model as written, each row on its own scale."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest

from pyomo_fractional.proof.evidence import Flaw, Point
from tests.proof.ledgers import ledger_of
from tests.support import model_of


def appraise(model, *values):
    ledger = ledger_of(model)
    return ledger.appraise(np.array([values[x.index()] for x in ledger.reading.origin.variables]))


def with_row(row, **options):
    return model_of(lambda x: (x[0] + 1) / (x[1] + 2), rows=lambda x: [row(x)], **options)


def plant():
    m = with_row(lambda x: x[0] <= 1e6 * x[1], bounds=(0, 1000))
    m.x[1].domain = pyo.Binary
    return m


@pytest.mark.parametrize("sense, value", [(pyo.maximize, 0.75), (pyo.minimize, -0.75)])
def test_the_value_is_the_objective_as_one_to_be_maximised(sense, value):
    assert appraise(with_row(lambda x: x[0] <= 5, sense=sense), 2.0, 2.0).value == value


@pytest.mark.parametrize("output", [1e-3, 1e-9, 1e-14])
def test_a_shut_plant_makes_exactly_nothing(output):
    assert "rows[1]" in appraise(plant(), output, 0.0).text
    assert isinstance(appraise(plant(), output, output / 1e6), Flaw)


def test_integers_are_rounded_before_the_value_is_taken():
    point = appraise(plant(), 5.0, 1 - 1e-9)
    assert (sorted(point.x), point.value) == ([1, 5], 2)


def test_a_fraction_is_not_rounded_into_a_point():
    assert "x[1]" in appraise(plant(), 5.0, 0.6).text


def test_a_tiny_floor_is_not_met_by_zero():
    as_row, as_bound = with_row(lambda x: x[0] + x[1] >= 1e-9), plant()
    as_bound.x[0].setlb(1e-9)
    assert "rows[1]" in appraise(as_row, 0.0, 0.0).text
    assert "x[0]" in appraise(as_bound, 0.0, 1.0).text
    assert isinstance(appraise(as_row, 1e-9, 0.0), Point)


@pytest.mark.parametrize("unit", [1e-13, 1e-6, 1, 1e9])
@pytest.mark.parametrize("power", [1, 2])
def test_a_row_is_judged_alike_in_any_unit(unit, power):
    m = with_row(lambda x: unit * x[0] ** power + unit * x[1] <= 3 * unit)
    assert isinstance(appraise(m, 1.0, 2 + 1e-13), Point)
    assert isinstance(appraise(m, 1.0, 2 + 1e-5), Flaw)


@pytest.mark.parametrize(
    "model, values",
    [
        (with_row(lambda x: x[0] <= 5), (math.nan, 1.0)),
        (with_row(lambda x: x[0] >= 0), (math.inf, 1.0)),
        (with_row(lambda x: x[0] <= 5), (1.0, -2.0)),
        (with_row(lambda x: x[0] <= 5), (-1.0, -2.0)),
        (with_row(lambda x: x[0] <= 5), (1.0, -2 + 1e-15)),
        (with_row(lambda x: x[0] / x[1] <= 5), (0.0, 0.0)),
        (with_row(lambda x: pyo.log(x[0]) <= 5), (-1.0, 1.0)),
        (with_row(lambda x: x[0] / (x[1] - 1) >= 5), (1.0, 1 + 1e-15)),
    ],
    ids=["nan", "inf", "pole", "0/0", "near pole", "0/0 in a row", "log", "near pole in a row"],
)
def test_a_point_where_something_is_undefined_is_not_admitted(model, values):
    assert isinstance(appraise(model, *values), Flaw)


def test_a_tiny_denominator_that_is_not_rounding_is_admitted():
    point = appraise(model_of(lambda x: x[0] / x[1]), 3e-13, 1e-13)
    assert point.value == pytest.approx(3)


def test_an_ordered_set_is_checked():
    m = model_of(lambda x: (x[0] + x[1]) / (1 + x[2]), size=3, bounds=(0, 1))
    m.adjacent = pyo.SOSConstraint(var=m.x, sos=2)
    assert appraise(m, 1.0, 1.0, 0.0).value == 2
    assert "adjacent" in appraise(m, 1.0, 0.0, 1.0).text


def test_a_tiny_squared_error_keeps_its_digits():
    point = appraise(model_of(lambda x: (x[0] - 0.1) ** 2, pyo.minimize, size=1), 0.1 + 2.0**-20)
    assert point.value == pytest.approx(-(2.0**-40), rel=1e-9, abs=0)
    assert not point.is_zero
