"""Duals and reduced costs, against finite differences."""

import pyomo.environ as pyo
import pytest

from pyomo_fractional import min_of
from tests.cases import CASES, paper
from tests.support import model_of, optimum, solve


def with_suffixes(m):
    m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return m


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"solver": "ipopt"},
        {"solver": "gurobi"},
        {"method": "ritter"},
        {"method": "direct", "solver": "ipopt"},
    ],
)
def test_the_papers_dual(options):
    m = with_suffixes(paper())
    solve(m, **options)
    assert m.dual[m.limit] == pytest.approx(0.859150358, abs=1e-6)
    assert m.rc[m.x] == 0


def blend(form, sign, shifts):
    m = model_of(lambda x: 0, pyo.maximize if sign > 0 else pyo.minimize, size=3, bounds=(0, 4))
    x, m.z = m.x, pyo.Var()
    x[2].setlb(0.5 + shifts[2])
    m.total = pyo.Constraint(expr=x[0] + x[1] + x[2] <= 5 + shifts[0])
    m.share = pyo.Constraint(expr=-x[1] / (-x[0] - x[1]) >= 0.3 + shifts[1])
    top, bottom = sign * (5 * x[0] + 2 * x[1] - x[2]), 9 + x[0] + x[1] + x[2]
    m.obj.expr = {
        "plain": 3 * top / bottom + 1,
        "worst": sign * min_of([sign * top / bottom, (x[1] + 6) / 9]),
        "kink": (top - sign * abs(x[0] - 1)) / bottom,
        "defined": m.z,
    }[form]
    if form == "defined":
        m.define = pyo.Constraint(expr=m.z * bottom - top == shifts[3])
    return with_suffixes(m)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("form", ["plain", "worst", "kink", "defined"])
def test_suffixes_refer_to_the_rows_as_written(form, sign):
    def best(place, step):
        return optimum(blend(form, sign, [step * (k == place) for k in range(4)]), rel_gap=1e-10)

    m = blend(form, sign, [0] * 4)
    solve(m)
    found = [m.dual[m.total], m.dual[m.share], m.rc[m.x[2]], m.dual.get(m.component("define"), 0)]
    slopes = [(best(place, 1e-4) - best(place, -1e-4)) / 2e-4 for place in range(4)]
    assert found == pytest.approx(slopes, abs=1e-5)
    assert sum(abs(slope) > 1e-3 for slope in slopes) >= 2


@pytest.mark.parametrize("solver", ["highs", "glpk", "appsi_highs"])
def test_suffixes_on_an_integer_model_stay_empty(solver):
    m = with_suffixes(CASES["empty_selection"].build())
    assert optimum(m, solver=solver) == pytest.approx(17 / 7)
    assert not m.dual
