import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

from pyomo_fractional import UnsupportedModelError, max_of, min_of
from pyomo_fractional.subsolvers.ipopt import embedded as embedded_ipopt
from tests.subsolvers.test_choice import counting
from tests.support import condition, model_of, need, objective, unchanged

INTRINSIC = "exp log log10 sqrt sin cos tan asin acos atan sinh cosh tanh asinh atanh ceil floor"
FUNCTIONS = {name: getattr(pyo, name) for name in INTRINSIC.split()} | {
    "acosh": lambda x: pyo.acosh(1 + x),
    "abs": lambda x: abs(x - 1),
    "powers": lambda x: (x - 1) ** 3 + 2**x + x**x + x**-1.5,
    "quotient": lambda x: -x / (1 + x * x * x),
    "extremes": lambda x: min_of([x, 1, 2 * x]) + 3 * max_of([x, -x]),
    "choices": lambda x: (
        pyo.Expr_if(x <= 1, x, 5) + pyo.Expr_if(pyo.inequality(0, x, 0.2), 7, x * x)
    ),
    "equality": lambda x: pyo.Expr_if(x == 2, 9, x) + pyo.Expr_if(x > 0, x, 4),
}


@pytest.fixture
def solver():
    need("ipopt")
    return pyo.SolverFactory("ipopt_casadi")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_operators_agree_with_pyomo(solver, name):
    m = model_of(
        lambda x: x[1], rows=lambda x: [x[0] == 0.4, x[1] == FUNCTIONS[name](x[0])], initialize=0.5
    )
    assert condition(solver.solve(m)) == "optimal"
    assert m.x[1].value == pytest.approx(pyo.value(FUNCTIONS[name](m.x[0])), abs=1e-7)


def test_new_numbers_need_no_translation_and_other_changes_are_noticed(solver, monkeypatch):
    translations = counting(monkeypatch, embedded_ipopt, "Translation")
    m = model_of(lambda x: 0, pyo.minimize, initialize=1)
    m.p, m.least = pyo.Param(mutable=True, initialize=0), pyo.Param(mutable=True, initialize=-9)
    m.target = pyo.Expression(expr=m.p * m.x[1] + pyo.exp(m.p) - 1)
    m.rows.add(m.x[0] >= m.least)
    m.obj.expr = (m.x[0] - m.target) ** 2
    m.x[1].fix(2)
    for change, best, count in (
        (lambda: None, 0, 1),
        (lambda: m.p.set_value(1), 3.7182818, 1),
        (lambda: m.x[1].fix(3), 4.7182818, 1),
        (lambda: m.least.set_value(6), 6, 1),
        (lambda: m.x[0].setlb(7), 7, 1),
        (lambda: m.target.set_value(8), 8, 2),
        (lambda: m.rows[1].set_value(m.x[0] >= 9), 9, 3),
        (lambda: m.rows.deactivate(), 8, 4),
    ):
        change()
        solver.solve(m)
        assert (m.x[0].value, len(translations)) == (pytest.approx(best, abs=1e-6), count)


@pytest.mark.parametrize("sign", [1, -1])
def test_duals_have_pyomos_signs(solver, sign):
    sense = pyo.minimize if sign > 0 else pyo.maximize
    m = model_of(
        lambda x: sign * (x[0] ** 2 + 3 * x[1]), sense, lambda x: [x[0] >= 2], bounds=(1, None)
    )
    m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solver.solve(m)
    assert (m.dual[m.rows[1]], m.rc[m.x[1]]) == pytest.approx((4 * sign, 3 * sign))


def test_integers_go_to_bonmin_in_silence(solver, capfd):
    m = model_of(
        lambda x: (x[0] - 2.4) ** 2 + (x[1] + 0.7) ** 2,
        pyo.minimize,
        domain=pyo.Integers,
        bounds=(-9, 9),
    )
    solver.solve(m)
    assert objective(m) == pytest.approx(0.25)
    assert tuple(capfd.readouterr()) == ("", "")


def test_limits_options_and_tee(solver, capfd):
    m = model_of(
        lambda x: 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2, pyo.minimize, initialize=-1
    )
    assert condition(solver.solve(m, timelimit=0)) == "maxTimeLimit"
    assert condition(solver.solve(m, options={"max_iter": 1})) == "maxIterations"
    assert condition(solver.solve(m, tee=True)) == "optimal"
    assert "Number of Iterations" in capfd.readouterr().out


def test_external_functions_are_refused_by_name():
    need("ipopt")
    m = model_of(lambda x: 0, bounds=(0, 1))
    m.lookup = pyo.ExternalFunction(lambda x: x * x)
    m.obj.expr = m.lookup(m.x[0]) / (1 + m.x[1])
    for solver in (NewFactory("ipopt_casadi"), NewFactory("dinkelbach", solver="ipopt_casadi")):
        with unchanged(m), pytest.raises(UnsupportedModelError, match="external function 'lookup'"):
            solver.solve(m)


def test_a_quasi_newton_hessian(solver):
    m = model_of(lambda x: -((x[0] - 2) ** 4) - (x[1] - 1) ** 2, bounds=(0, 1.5))
    solver.solve(m, options={"hessian_approximation": "limited-memory"})
    assert objective(m) == pytest.approx(-(0.5**4), abs=1e-6)


def test_a_condition_on_a_param_follows_it(solver):
    m = model_of(lambda x: 0, size=1, bounds=(0, 2))
    m.p = pyo.Param(mutable=True, initialize=1)
    m.obj.expr = pyo.Expr_if(m.p >= 2, m.x[0], -m.x[0])
    for m.p.value, best in ((1, 0), (3, 2)):
        solver.solve(m)
        assert m.x[0].value == pytest.approx(best, abs=1e-6)


@pytest.mark.parametrize("number", [0, float("nan")])
def test_a_param_that_turns_bad_between_solves_is_reported(solver, number):
    m = model_of(lambda x: x[0], size=1, bounds=(0, 2))
    m.p = pyo.Param(mutable=True, initialize=1)
    m.cap = pyo.Constraint(expr=m.x[0] <= 1 / m.p)
    solver.solve(m)
    m.p = number
    with pytest.raises(UnsupportedModelError, match="Cannot read 'cap'"):
        solver.solve(m)


def test_diverging_at_infeasible_points_is_not_called_unbounded(solver):
    m = model_of(lambda x: x[1], pyo.minimize, rows=lambda x: [x[1] >= x[0], x[1] <= x[0] - 1])
    assert "infeasible" in condition(solver.solve(m))
