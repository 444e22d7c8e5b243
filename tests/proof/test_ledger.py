"""What the ledger keeps, what it voids, and what it derives."""

import itertools
import math

import pytest

from pyomo_fractional.proof.evidence import Bound, Flaw, Limit, Reason
from tests.proof.ledgers import claim, offer, on_a_line


def test_an_empty_ledger_knows_nothing():
    ledger = on_a_line()
    assert (ledger.level, ledger.bound.value, ledger.is_closed) == (-math.inf, math.inf, False)


def test_the_best_admitted_point_is_kept():
    ledger = on_a_line()
    offers = [offer(ledger, value) for value in (3, 7, 11, 5)]
    assert [isinstance(result, Flaw) for result in offers] == [False, False, True, False]
    assert (ledger.best.value, ledger.level) == (7, 7)
    assert "x[0]" in ledger.rejection


def test_a_point_is_no_bound():
    ledger = on_a_line()
    offer(ledger, 10)
    assert ledger.bound.value == math.inf


@pytest.mark.parametrize(
    "bound", [Bound(5.0), Bound(-math.inf), Bound(math.nan, Reason.GLOBAL_SEARCH, "solver")]
)
def test_a_bound_needs_a_reason_and_a_number(bound):
    ledger = on_a_line()
    ledger.admit(bound, ledger.whole)
    assert ledger.bound.value == math.inf


def test_the_tightest_bound_counts():
    ledger = on_a_line()
    for value in (9, 6, 8):
        claim(ledger, value)
    assert ledger.bound.value == 6


@pytest.mark.parametrize("lie", [4, -math.inf])
@pytest.mark.injects_a_fault
def test_in_any_order_a_point_voids_all_that_a_false_witness_has_said(lie):
    evidence = [
        lambda ledger: offer(ledger, 5),
        lambda ledger: claim(ledger, lie, "liar"),
        lambda ledger: claim(ledger, 6, "liar"),
        lambda ledger: claim(ledger, 8, "honest"),
    ]
    for order in itertools.permutations(evidence):
        ledger = on_a_line()
        for add in order:
            add(ledger)
        assert (ledger.level, ledger.bound.value, ledger.refuted) == (5, 8, {"liar"})


def test_a_point_outside_the_set_refutes_nothing():
    ledger = on_a_line()
    claim(ledger, 10)
    offer(ledger, 12)
    assert (ledger.bound.value, ledger.refuted) == (10, set())


@pytest.mark.injects_a_fault
def test_a_point_that_passes_a_bound_by_a_rows_tolerance_refutes_nothing():
    ledger = on_a_line()
    claim(ledger, 5)
    offer(ledger, 5 + 1e-7)
    assert ledger.is_closed
    offer(ledger, 5 + 1e-4)
    assert not ledger.is_closed


@pytest.mark.injects_a_fault
def test_a_limit_refutes_as_a_point_does():
    ledger = on_a_line()
    claim(ledger, 4)
    ledger.approach(Limit(5.0, "along a ray"), ledger.whole)
    assert (ledger.level, ledger.bound.value) == (5, math.inf)


def test_a_limit_is_only_approached_until_a_point_ties_with_it():
    ledger = on_a_line()
    ledger.approach(Limit(5.0, "along a ray"), ledger.whole)
    offer(ledger, 5 - 1e-8)
    assert ledger.is_only_approached
    offer(ledger, 5)
    assert not ledger.is_only_approached


def test_a_cover_gives_its_worst_bound_once_every_part_has_one():
    ledger = on_a_line()
    left, right = ledger.split(ledger.whole, 2)
    inner = ledger.split(right, 2)
    for part, value in ((left, 3), (inner[0], -math.inf), (inner[1], 7)):
        assert ledger.bound.value == math.inf
        claim(ledger, value, part=part)
    assert ledger.bound.value == 7
    assert ledger.leaves == [left, *inner]


def test_the_best_of_two_covers_counts():
    ledger = on_a_line()
    for values in ((2, 6), (9, 1)):
        for part, value in zip(ledger.split(ledger.whole, 2), values, strict=True):
            claim(ledger, value, part=part)
    assert ledger.bound.value == 6


def test_a_part_inherits_the_bounds_above_it_and_not_those_beside_it():
    ledger = on_a_line()
    left, right = ledger.split(ledger.whole, 2)
    claim(ledger, 8)
    claim(ledger, 3, part=left)
    offer(ledger, 7, right)
    assert (ledger.bound_on(left), ledger.bound_on(right), ledger.refuted) == (3, 8, set())


@pytest.mark.injects_a_fault
def test_a_witness_caught_in_one_part_is_believed_in_none():
    ledger = on_a_line()
    left, right = ledger.split(ledger.whole, 2)
    claim(ledger, -math.inf, part=left)
    claim(ledger, 6, part=right)
    offer(ledger, 7, right)
    assert ledger.bound_on(left) == math.inf


@pytest.mark.injects_a_fault
def test_a_point_of_the_whole_voids_a_cover_that_it_beats():
    ledger = on_a_line()
    for part in ledger.split(ledger.whole, 2):
        claim(ledger, 4, part=part)
    offer(ledger, 5)
    assert ledger.bound.value == math.inf


@pytest.mark.parametrize(
    "gap, value, near, far",
    [
        ({}, 5, 5 + 4e-6, 5 + 6e-6),
        ({"relative": 0.1}, 5, 5.4, 5.6),
        ({"absolute": 1.0}, 5, 5.9, 6.1),
        ({}, 1e-12, 1.0000005e-12, 1.01e-12),
        ({}, 0, 1e-12, 1e-8),
    ],
)
def test_the_gap_is_relative_unless_the_value_is_zero(gap, value, near, far):
    ledger = on_a_line(**gap)
    offer(ledger, value)
    claim(ledger, far)
    assert not ledger.is_closed
    claim(ledger, near)
    assert ledger.is_closed
