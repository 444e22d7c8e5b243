"""The outcome follows from the ledger alone."""

import math

import pytest

from pyomo_fractional.proof.evidence import Limit, Obstacle, Stop
from pyomo_fractional.proof.messages import message, proof
from pyomo_fractional.proof.verdict import Verdict, verdict
from tests.proof.ledgers import claim, offer, on_a_line


def filled(point=None, bound=None, limit=None, obstacle=None, stop=None):
    ledger = on_a_line()
    if bound is not None:
        claim(ledger, bound)
    if point is not None:
        offer(ledger, point)
    if limit is not None:
        ledger.approach(Limit(limit, "as 'x' grows"), ledger.whole)
    ledger.whole.obstacle = obstacle and (obstacle, "")
    ledger.stop = stop and (stop, "the cause")
    return ledger


@pytest.mark.parametrize(
    "expected, evidence",
    [
        ("OPTIMAL", {"point": 5, "bound": 5}),
        ("OPTIMAL", {"point": 5, "bound": 5, "limit": 5}),
        ("OPTIMAL", {"point": 5, "bound": 5, "stop": Stop.TIME_LIMIT}),
        ("OPTIMAL", {"point": 5, "bound": 6, "stop": Stop.DELTA}),
        ("LOCAL", {"point": 5, "stop": Stop.DELTA}),
        ("LOCAL", {"point": 5, "obstacle": Obstacle.NOT_CONVEX}),
        ("LOCAL", {"point": 5, "bound": 9, "obstacle": Obstacle.SIGN_UNPROVEN}),
        ("INFEASIBLE", {"bound": -math.inf}),
        ("LOCALLY_INFEASIBLE", {"obstacle": Obstacle.NOT_CONVEX}),
        ("UNBOUNDED", {"limit": math.inf}),
        ("UNBOUNDED", {"point": 5, "bound": 5, "limit": math.inf}),
        ("UNATTAINED", {"point": 4, "bound": 5, "limit": 5}),
        ("STALLED", {}),
        ("STALLED", {"point": 5}),
        ("STALLED", {"point": 5, "bound": 5.001}),
        ("STALLED", {"point": 5, "bound": 4}),
        ("STALLED", {"point": 5, "bound": -math.inf}),
        ("STALLED", {"point": 4, "limit": 5, "obstacle": Obstacle.NOT_CONVEX}),
        ("TIME_LIMIT", {"point": 5, "bound": 6, "stop": Stop.TIME_LIMIT}),
        ("ITERATION_LIMIT", {"stop": Stop.ITERATION_LIMIT}),
        ("INTERRUPTED", {"point": 5, "bound": 5, "stop": Stop.INTERRUPTED}),
        ("FAILED", {"point": 5, "stop": Stop.FAILURE}),
        ("FAILED", {"point": 5, "obstacle": Obstacle.FAILURE}),
    ],
    ids=str,
)
@pytest.mark.injects_a_fault
def test_the_verdict(expected, evidence):
    assert verdict(filled(**evidence)) is Verdict[expected]


def test_an_obstacle_counts_only_in_a_part_that_may_hold_a_better_point():
    ledger = filled(point=5)
    failed, doubtful = ledger.split(ledger.whole, 2)
    failed.obstacle, doubtful.obstacle = (Obstacle.FAILURE, "a crash"), (Obstacle.NOT_CONVEX, "")
    assert verdict(ledger) is Verdict.FAILED
    claim(ledger, 3, part=failed)
    assert verdict(ledger) is Verdict.LOCAL
    claim(ledger, 5, part=doubtful)
    assert verdict(ledger) is Verdict.OPTIMAL
    assert "in the worst of 2 branches" in proof(ledger, Verdict.OPTIMAL)


def test_one_empty_part_does_not_make_the_model_infeasible():
    ledger = filled()
    empty, doubtful = ledger.split(ledger.whole, 2)
    claim(ledger, -math.inf, part=empty)
    doubtful.obstacle = Obstacle.NOT_CONVEX, ""
    assert verdict(ledger) is Verdict.LOCALLY_INFEASIBLE


def test_a_limit_without_a_bound_is_given_as_an_estimate():
    ledger = filled(point=4, limit=5)
    assert "estimated at 5, which is not proven" in message(ledger, verdict(ledger))
    assert proof(ledger, verdict(ledger)).startswith("There is no bound")


@pytest.mark.injects_a_fault
def test_a_refuted_bound_is_not_quoted_and_its_witness_is_named():
    ledger = filled(point=5, bound=4)
    assert "the bound is" not in message(ledger, verdict(ledger))
    assert "contradicts what solver has claimed" in proof(ledger, verdict(ledger))
