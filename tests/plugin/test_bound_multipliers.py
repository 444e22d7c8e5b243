"""The suffixes from which users of Ipopt warm-start."""

import pickle
import shutil

import pyomo.environ as pyo
import pytest

from tests.support import need, solve, solve_new

NAMES = ("ipopt_zL_out", "ipopt_zU_out")
BOUNDS = [(1, 2), (0, 3), (0, None), (None, None), (1, 1), (None, 4)]
# At x = (1, 3, 1, 1, 1, 4), N = 25 and D = 6, and the ratio's slopes are (6·N' - 25·D')/36.
SLOPES = ({0: -44 / 36, 1: 0, 2: 0, 4: 0}, {0: 0, 1: 11 / 36, 4: 6 / 36, 5: 6 / 36})

both_senses = pytest.mark.parametrize("sign", [1, -1])


def build(sign):
    m = pyo.ConcreteModel()
    x = m.x = pyo.Var(range(6), bounds=lambda m, j: BOUNDS[j], initialize=1)
    m.same, m.one = pyo.Constraint(expr=x[2] == x[3]), pyo.Constraint(expr=x[3] == 1)
    ratio = (x[0] + 6 * x[1] + x[2] + x[4] + x[5]) / (1 + 2 * x[0] + x[1])
    m.obj = pyo.Objective(expr=sign * ratio, sense=pyo.maximize if sign > 0 else pyo.minimize)
    for name in NAMES:
        m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return m


def assert_multipliers(m, sign):
    for name, slopes in zip(NAMES, SLOPES, strict=True):
        found = {x.index(): number for x, number in m.component(name).items()}
        assert found == pytest.approx({j: sign * slope for j, slope in slopes.items()}, abs=1e-7)


def load_later(m):
    m.solutions.load_from(pickle.loads(pickle.dumps(solve(m, load_solutions=False))))


@both_senses
@pytest.mark.parametrize("run", [solve, lambda m: solve_new(m, load_solutions=True), load_later])
def test_they_are_on_the_ratios_scale(run, sign):
    run(m := build(sign))
    assert_multipliers(m, sign)


@both_senses
def test_the_embedded_ipopt_fills_them_too(sign):
    need("ipopt")
    pyo.SolverFactory("ipopt_casadi").solve(m := build(sign))
    assert_multipliers(m, sign)


@both_senses
@pytest.mark.skipif(not shutil.which("ipopt"), reason="there is no Ipopt executable")
def test_the_executable_gives_the_same_on_the_model_as_written(sign):
    pyo.SolverFactory("ipopt").solve(m := build(sign))
    m.ipopt_zL_out.setdefault(m.x[4], 0)  # its file leaves out an exact zero
    assert_multipliers(m, sign)


def test_an_integer_model_empties_them():
    solve(m := build(1))
    m.x[1].domain = pyo.Integers
    solve(m)
    assert not m.ipopt_zL_out and not m.ipopt_zU_out
