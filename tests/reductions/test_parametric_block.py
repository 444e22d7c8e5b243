"""`fractional.parametric` gains each reduction that its block can express, and names the others."""

import pyomo.environ as pyo
import pytest

from tests.models import reported
from tests.reductions.corners import BEST, FORMS, corner, form, with_a_report
from tests.support import objective, restored

PARAMETRIC = "fractional.parametric"


def iterate_by_hand(m):
    """The loop of the paper, on a linear solver."""
    block, highs = m.fractional, pyo.SolverFactory("highs")
    block.q = 1
    for _ in range(6):
        pyo.assert_optimal_termination(highs.solve(m, timelimit=10))
        block.q = pyo.value(block.numerator / block.denominator)


@pytest.mark.parametrize("name", FORMS)
def test_a_hand_loop_on_the_block_finds_the_optimum_as_written(name, caplog):
    m, outer = form(name)
    with restored(m, but_values=True):
        token = pyo.TransformationFactory(PARAMETRIC).apply_to(m)
        iterate_by_hand(m)
        assert pyo.value(m.fractional.original) == pytest.approx(outer(BEST))
        pyo.TransformationFactory(PARAMETRIC).apply_to(m, reverse=token)
    assert objective(m) == pytest.approx(outer(BEST))
    if name == "jump":
        assert "the block allows either branch" in caplog.text
    else:
        assert caplog.messages == []


@pytest.mark.parametrize("most, share", [(None, 0.5), (0.4, 0.4)])
def test_a_reported_figure_keeps_its_bound_and_gets_its_value_back(most, share):
    m = corner(lambda m, n, d: with_a_report(m, n, d, most))
    token = pyo.TransformationFactory(PARAMETRIC).apply_to(m)
    iterate_by_hand(m)
    pyo.TransformationFactory(PARAMETRIC).apply_to(m, reverse=token)
    assert (m.share.value, m.x[0].value) == pytest.approx((share, 6 * share))


def test_an_eigenvalue_problem_is_named_as_beyond_the_block(caplog):
    pyo.TransformationFactory(PARAMETRIC).apply_to(reported.build("rayleigh_quotient"))
    assert "cannot express that it is an eigenvalue problem" in caplog.text
