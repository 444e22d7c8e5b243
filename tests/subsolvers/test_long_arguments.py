"""Columns for long arguments: the same problem, with a sparse Hessian."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pyomo_fractional.algebra.arithmetic import apply, divide
from pyomo_fractional.algebra.evaluation import Evaluation
from pyomo_fractional.algebra.functions import Function
from pyomo_fractional.algebra.program import Program, Row
from pyomo_fractional.subsolvers.ipopt.embedded import EmbeddedIpopt
from pyomo_fractional.subsolvers.ipopt.long_arguments import with_short_arguments
from pyomo_fractional.subsolvers.ipopt.translation import Translation, casadi
from pyomo_fractional.subsolvers.protocol import Settings, Status, Subproblem
from tests.support import need

SIZE = 120
SUM = Function.of_vector(np.ones(SIZE))
SQUARES = Function(0.0, {}, {(j, j): 1.0 for j in range(SIZE)})
RATIO = divide(SUM, SQUARES.shifted(30))  # at most 1, where every column is 0.5
LONG = {
    "quotient": RATIO,
    "product": apply("mul", [SUM, SQUARES]),
    "logarithm": apply("log", [SUM.shifted(1)]),
    "nested": apply("exp", [RATIO + SUM.scaled(0.01)]),
}


def posed(objective, rows=(), size=SIZE, **changes):
    program = Program(np.zeros(size), np.ones(size), np.zeros(size, bool), list(rows))
    return Subproblem(program, ((1.0, objective),), **changes)


def everywhere(function, **changes):
    further = (((2.0, function.shifted(1)),),)
    return replace(posed(function, [Row(-math.inf, -function, 1)], **changes), rows=further)


def functions_of(subproblem):
    return [*subproblem.functions, *(row.function for row in subproblem.program.rows)]


@pytest.mark.parametrize("name", LONG)
def test_a_point_keeps_its_values_and_meets_the_new_rows_and_bounds(name):
    for start in (np.zeros(SIZE), np.ones(SIZE), np.random.default_rng(0).random(SIZE)):
        old = everywhere(LONG[name], start=start)
        new = with_short_arguments(old)
        before, after = ([*map(Evaluation(s.start).value, functions_of(s))] for s in (old, new))
        assert after == pytest.approx(before + [0] * (new.program.size - SIZE), abs=1e-9)
        assert new.start[:SIZE] == pytest.approx(start)
        assert new.program.snapped(new.start) == pytest.approx(new.start)


@pytest.mark.parametrize("name", LONG)
def test_the_hessian_is_sparse(name):
    need("ipopt")

    def entries(subproblem):
        functions = functions_of(subproblem)
        translation = Translation(functions, subproblem.program.size)
        return casadi.hessian(casadi.sum1(translation.stack(functions)), translation.x)[0].nnz()

    subproblem = everywhere(LONG[name])
    assert entries(subproblem) == SIZE**2
    assert entries(with_short_arguments(subproblem)) < 2 * SIZE


def test_the_optimum_is_the_same():
    need("ipopt")
    reply = EmbeddedIpopt().solve(with_short_arguments(posed(RATIO)), Settings())
    assert reply.status is Status.OPTIMAL
    assert reply.point[:SIZE] == pytest.approx(0.5, abs=1e-5)


def test_an_argument_gets_one_column_however_often_it_is_used():
    subproblem = everywhere(apply("sqrt", [SUM]) + apply("exp", [SUM.shifted(0)]))
    assert with_short_arguments(subproblem).program.size == SIZE + 1


def test_a_start_outside_the_domain_is_finite():
    inner = SUM + apply("log", [Function.of_column(0)])
    subproblem = posed(apply("exp", [inner]), start=np.zeros(SIZE))
    assert np.isfinite(with_short_arguments(subproblem).start).all()


def test_nothing_is_done_where_nothing_is_gained():
    dense = Function(1.0, {}, {(i, j): 1.0 for j in range(SIZE) for i in range(j + 1)})
    few = apply("log", [Function.of_vector(np.ones(9))])
    for subproblem in (*map(posed, [SQUARES, apply("sqrt", [dense]), few]), posed(few, size=9)):
        assert with_short_arguments(subproblem) is subproblem
