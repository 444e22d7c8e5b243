"""Which subsolver is used, and what it is told."""

import highspy
import pyomo.environ as pyo
import pytest
from pyomo.common.errors import ApplicationError
from pyomo.contrib.solver.solvers.highs import Highs

from benchmarks.families import facilities, radio
from benchmarks.series_families import production
from pyomo_fractional import UnsupportedModelError
from pyomo_fractional.subsolvers.ipopt import embedded as embedded_ipopt
from tests.cases import CASES, paper
from tests.support import ROOT, condition, model_of, need, optimum, run_python, solve, unchanged


@pytest.mark.parametrize(
    "build, name",
    [
        (CASES["tiny_ratio"].build, "highs"),
        (CASES["empty_selection"].build, "highs"),
        (paper, "highs"),
        (lambda: radio(5), "ipopt"),
        (CASES["ratio_minus_cost"].build, "highs"),
        (CASES["sharpe_all_below_risk_free"].build, "scip"),
    ],
)
@pytest.mark.usefixtures("no_box_tree")
def test_the_choice_follows_the_class(build, name):
    need(name)
    assert solve(build()).extra_info.subsolver.startswith(name)


def without(modules, case):
    return run_python(
        "-c",
        f"import sys; sys.modules.update(dict.fromkeys({modules}))\n"
        "from tests.support import *; from tests.cases import CASES\n"
        "import pyomo_fractional.search.rivals as rivals; rivals._FEW = -1  # as if it were large\n"
        f"try: print(condition(solve(CASES['{case}'].build())))\n"
        "except Exception as error: print(type(error).__name__, error)",
        cwd=ROOT,
    )


def test_without_scip_the_answer_is_local_and_without_either_the_error_has_the_command():
    need("ipopt")
    assert without(["pyscipopt"], "sharpe_all_below_risk_free").strip() == "locallyOptimal"
    output = without(["pyscipopt", "casadi"], "sharpe_all_below_risk_free")
    assert "ApplicationError" in output
    assert "pip install pyscipopt" in output


def test_scip_needs_no_interface_of_pyomos():
    need("scip")
    script = (
        "import pyomo.environ as pyo\n"
        "from pyomo.contrib.solver.common.factory import SolverFactory\n"
        "for factory in SolverFactory, pyo.SolverFactory: factory.unregister('scip_direct')\n"
        "import pyomo_fractional\n"
        "assert pyo.SolverFactory('dinkelbach:scip').available()\n"
        "try: pyo.SolverFactory('dinkelbach:scip_direct').available()\n"
        "except Exception as error: print(error)"
    )
    assert "use solver='scip'" in run_python("-c", script, cwd=ROOT)


def test_a_missing_subsolver_is_an_application_error():
    solver = pyo.SolverFactory("dinkelbach:no_such_solver")
    assert not solver.available(exception_flag=False)
    with pytest.raises(ApplicationError, match="no_such_solver.*pip install"):
        solver.solve(paper())


@pytest.mark.parametrize("name", ["highs", "glpk", "appsi_highs"])
def test_a_subsolver_that_cannot_take_the_model_names_the_row(name):
    m = paper()
    m.disc = pyo.Constraint(expr=m.x**2 + m.y**2 <= 4)
    with (
        unchanged(m),
        pytest.raises(UnsupportedModelError, match=f"'{name}'.*'disc'.*solver='ipopt'"),
    ):
        solve(m, solver=name)


def test_options_reach_the_subsolver(caplog):
    results = solve(radio(5), solver="ipopt_casadi", options={"max_iter": 0})
    assert condition(results) != "optimal"
    for name in ("highs", "ipopt_casadi"):
        with pytest.raises(ValueError, match="no_such_option"):
            solve(paper(), solver=name, options={"no_such_option": 1})
    solve(paper(), options={"max_iter": 0})
    assert "['max_iter'] had no effect" in caplog.text


def test_the_subsolvers_gap_comes_from_ours():
    class Spy(Highs):
        gaps = []

        def solve(self, model, **options):
            self.gaps.append(options["abs_gap"])
            return super().solve(model, **options)

    last = []
    for gap in (1e-6, 1e-4):
        optimum(CASES["ratio_defines_a_variable"].build(), solver=Spy(), rel_gap=gap, start=0)
        last.append(Spy.gaps[-1])
    assert last[1] == pytest.approx(100 * last[0], rel=0.01)


def test_a_legacy_object_keeps_its_own_settings():
    subsolver = pyo.SolverFactory("highs")
    subsolver.options["presolve"] = "off"
    before = subsolver.config.value()
    optimum(paper(), solver=subsolver, time_limit=50, options={"random_seed": 3})
    assert {name: subsolver.config.value()[name] for name in before} == before


def counting(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args: calls.append(name) or original(*args))
    return calls


def test_highs_gets_the_rows_once_for_many_solves_of_one_model(monkeypatch):
    loads = counting(monkeypatch, highspy.Highs, "addRows")
    (m, scenarios), solver = production("price", 30, 5), pyo.SolverFactory("dinkelbach")
    history = solver.solve(m).extra_info.history
    for scenario in scenarios:
        m.price.store_values(scenario["price"])
        solver.solve(m)
    assert len(loads) == 1
    assert len(solver.solve(m).extra_info.history) == 1 < len(history)


def test_ipopt_translates_once_for_all_iterations(monkeypatch):
    need("ipopt")
    translations = counting(monkeypatch, embedded_ipopt, "Translation")
    assert solve(radio(20), solver="ipopt_casadi").extra_info.subsolves > 2
    assert len(translations) == 1


def test_after_a_crash_the_next_choice_is_tried():
    need("scip")
    m = model_of(lambda x: x[0] / (1 + x[1]), rows=lambda x: [1e16 * x[0] <= 1e16], bounds=(0, 2))
    assert optimum(m) == pytest.approx(1)


@pytest.mark.parametrize(
    "solver, options",
    [("scip", {"no/such": 1}), ("gurobi", {"NoSuch": 1}), ("ipopt_casadi", {"tol": "fine"})],
)
def test_a_rejected_option_is_named(solver, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        solve(paper(), solver=solver, options=options)


def test_a_solver_object_stays_silent(capfd):
    solve(CASES["empty_selection"].build(), solver=pyo.SolverFactory("highs"))
    solve(facilities(3, 5), solver=pyo.SolverFactory("highs"))
    assert capfd.readouterr() == ("", "")


def test_a_long_log_does_not_block_the_subsolver():
    need("scip")
    script = (
        "from benchmarks.families import facilities; from tests.support import solve; "
        "noise = {'display/freq': 1, 'display/verblevel': 5, 'display/lpinfo': True}; "
        "print(solve(facilities(10, 30), solver='scip', options=noise).extra_info.is_global)"
    )
    assert run_python("-c", script, cwd=ROOT) == "True\n"
