"""The oracle for a piece that lacks its edge, on cases that can be seen at a glance."""

import math

import pytest

from tests.differential.jumps import Best, best_where_positive
from tests.oracles import LinearRatio

BEYOND = (0, 1, -2)  # y > 2


@pytest.mark.parametrize(
    ("top", "highs", "best"),
    [
        pytest.param((0, 1, 0), (3, 5), Best(5, True), id="away from the edge"),
        pytest.param((0, -1, 9), (3, 5), Best(7, False), id="on the edge alone"),
        pytest.param((0, 0, 4), (3, 5), Best(4, True), id="on the edge and away from it"),
        pytest.param((2, 0, 1), (None, 5), Best(2, False), id="at infinity"),
        pytest.param((0, 1, 0), (3, None), Best(math.inf), id="unbounded"),
        pytest.param((0, 1, 0), (3, 2), Best(-math.inf), id="nothing but the edge"),
    ],
)
def test_the_maximum_over_x_plus_1(top, highs, best):
    piece = LinearRatio(top, (1, 0, 1), (BEYOND,), tuple((0, high) for high in highs), 1)
    assert best_where_positive(piece, BEYOND) == best
