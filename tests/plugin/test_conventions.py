"""What existing Pyomo code expects of a solver."""

import io
import json
import logging
import math
import pickle
import subprocess
import sys

import pyomo.environ as pyo
import pytest
from pyomo.common.tempfiles import TempfileManager
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError

import pyomo_fractional
from benchmarks.families import facilities
from pyomo_fractional import UnsupportedModelError
from tests.cases import CASES, paper
from tests.support import (
    PAPER_RATIO,
    condition,
    model_of,
    need,
    objective,
    solve,
    solve_new,
    unchanged,
)

ABSTRACT = """
import pyomo.environ as pyo
model = pyo.AbstractModel()
model.gain = pyo.Param([1, 2])
model.x = pyo.Var([1, 2], bounds=(0, 2))
model.unused = pyo.Var(bounds=(3, 4))
model.obj = pyo.Objective(
    rule=lambda m: pyo.summation(m.gain, m.x) / (1 + m.x[1] + m.x[2]), sense=pyo.maximize
)
"""


# `pyomo help` would ask the NEOS server for its solvers.
OFFLINE_COMMAND = """
from unittest.mock import patch
from pyomo.scripting.pyomo_main import main
with patch("pyomo.neos.kestrel.kestrelAMPL"):
    main()
"""


def command(*arguments, cwd=None):
    call = [sys.executable, "-c", OFFLINE_COMMAND, *arguments]
    return subprocess.run(call, cwd=cwd, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize(
    "arguments, shown",
    [
        (["--solver=dinkelbach", "--stream-solver"], "Subsolver: highs"),
        (["--solver=dinkelbach:glpk", "--stream-solver"], "Subsolver: glpk"),
        (
            [
                "--solver=dinkelbach",
                "--stream-solver",
                "--solver-options=method=ritter presolve=off",
            ],
            "ritter",
        ),
    ],
)
def test_the_pyomo_command(tmp_path, arguments, shown):
    need("glpk")
    (tmp_path / "model.py").write_text(ABSTRACT)
    (tmp_path / "data.dat").write_text("param gain := 1 1 2 4;")
    assert shown in command(
        "solve", *arguments, "--save-results=out.json", "model.py", "data.dat", cwd=tmp_path
    )
    solution = json.loads((tmp_path / "out.json").read_text())["Solution"][1]
    assert solution["Objective"]["obj"]["Value"] == pytest.approx(8 / 3)
    assert solution["Variable"]["x[2]"]["Value"] == pytest.approx(2)


def test_pyomo_help_lists_us():
    assert "+dinkelbach" in command("help", "--solvers")


def test_both_kinds_of_results_carry_the_same_facts():
    model = paper()
    legacy, new = solve(model), solve_new(paper())
    pyo.assert_optimal_termination(legacy)
    pyo.assert_optimal_termination(new)
    assert new.incumbent_objective == legacy.problem.lower_bound == pytest.approx(PAPER_RATIO)
    assert new.objective_bound == legacy.problem.upper_bound == pytest.approx(PAPER_RATIO)
    parts = [pyo.value(part) for part in model.obj.expr.args]
    for extra in (legacy.extra_info, new.extra_info):
        assert (extra.method, extra["subsolver"], extra.is_global) == ("dinkelbach", "highs", True)
        assert [extra.numerator, extra.denominator] == pytest.approx(parts)
        assert list(dict(extra.history[0])) == ["q", "f", "ratio", "bound", "seconds"]


def test_tee_prints_a_header_rows_and_a_sentence(capfd):
    results = solve(paper(), tee=True, method="dinkelbach", start=0)
    lines = capfd.readouterr().out.splitlines()
    assert "quadratic ratio" in lines[1]
    assert lines[2].split() == ["iter", "q", "F(q)", "ratio", "bound", "gap", "time"]
    assert len(lines) == 5 + len(results.extra_info.history)
    assert lines[-2:] == [results.extra_info.proof, results.extra_info.message]


def test_nothing_given_to_one_call_leaks_into_the_next(tmp_path, capfd):
    with pyo.SolverFactory("dinkelbach", method="ritter") as solver:
        solver.options["presolve"] = "off"
        before, log = solver.config.value(), tmp_path / "solve.log"
        first = solver.solve(
            paper(),
            timelimit=0,
            options={"random_seed": 1},
            logfile=log,
            method="dinkelbach",
            warmstart=True,
        )
        assert (condition(first), solver.config.value()) == ("maxTimeLimit", before)
        assert solver.solve(paper()).extra_info.method == "ritter"
    assert log.read_text().splitlines()[-1] == first.extra_info.message
    assert capfd.readouterr().out == ""


def test_the_constructors_options_hold(capfd):
    solver = pyo.SolverFactory("dinkelbach", tee=True, options={"iteration_limit": 1})
    assert condition(solver.solve(paper())) == "maxIterations"
    assert "F(q)" in capfd.readouterr().out
    solver.options["no_such_option"], solver.config.solver = 1, "highs"
    with pytest.raises(ValueError, match="no_such_option"):
        solver.solve(paper())


def test_keepfiles_and_symbolic_labels_reach_the_subsolver(tmp_path, request):
    request.addfinalizer(lambda: setattr(TempfileManager, "tempdir", None))
    TempfileManager.tempdir = str(tmp_path)
    solve(
        CASES["negative_denominator"].build(),
        solver="glpk",
        keepfiles=True,
        symbolic_solver_labels=True,
    )
    assert "carbon" in next(tmp_path.glob("*.lp")).read_text()


def test_availability_version_and_the_serial_manager():
    solver, model = pyo.SolverFactory("dinkelbach"), paper()
    assert solver.available()
    assert ".".join(map(str, solver.version())) == pyomo_fractional.__version__
    with pyo.SolverManagerFactory("serial") as manager:
        pyo.assert_optimal_termination(manager.solve(model, opt=solver))
    assert objective(model) == pytest.approx(PAPER_RATIO)


def test_a_solution_can_be_pickled_and_loaded_later():
    model = paper()
    with unchanged(model):
        results = solve(model, load_solutions=False, suffixes=["dual"], callback=lambda r: None)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = pickle.loads(pickle.dumps(results))
    for form in ("json", "yaml"):
        results.write(ostream=(text := io.StringIO()), format=form)
        assert "0.52215" in text.getvalue()
    model.solutions.load_from(results)
    assert objective(model) == pytest.approx(PAPER_RATIO)
    assert model.dual[model.limit] == pytest.approx(0.859150358)


def test_the_new_interfaces_loader():
    model = paper()
    with unchanged(model):
        results = solve_new(model, tee=True, callback=lambda r: None)
    assert pickle.loads(pickle.dumps(results)).extra_info.history == results.extra_info.history
    assert results.solution_loader.get_duals()[model.limit] == pytest.approx(0.859150358)
    results.solution_loader.load_vars()
    assert objective(model) == pytest.approx(PAPER_RATIO)
    assert not model.x.stale


def test_the_new_interface_raises_as_pyomos_solvers_do():
    solver, model = NewFactory("dinkelbach"), CASES["no_feasible_point"].build()
    with pytest.raises(NoOptimalSolutionError, match="infeasible"):
        solver.solve(model)
    with pytest.raises(NoFeasibleSolutionError):
        solver.solve(model, raise_exception_on_nonoptimal_result=False)
    assert solve_new(model).termination_condition.name == "provenInfeasible"


def test_the_log_goes_through_logging_and_no_handler_is_added(caplog):
    loggers = [logging.getLogger(name) for name in (None, "pyomo", "pyomo_fractional")]
    with caplog.at_level(logging.DEBUG, "pyomo_fractional"):
        before = [list(logger.handlers) for logger in loggers]
        message = solve(paper()).extra_info.message
        assert [logger.handlers for logger in loggers] == before
    assert message in caplog.text
    assert not loggers[-1].handlers


def spoiled(change):
    m = model_of(lambda x: x[0] / (1 + x[1]), bounds=(0, 1))
    m.price = pyo.Param([1, 2], mutable=True, initialize={1: math.nan})
    change(m)
    return m


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda m: m.obj.deactivate(), "no active objective"),
        (
            lambda m: m.add_component("other", pyo.Objective(expr=m.x[0])),
            "'obj', 'other'.*Deactivate",
        ),
        (lambda m: m.rows.add(m.price[1] * m.x[0] <= 1), r"rows\[1\].*'price\[1\]' is nan"),
        (lambda m: m.rows.add(m.x[0] <= m.price[1]), r"rows\[1\].*'price\[1\]' is nan"),
        (
            lambda m: m.obj.set_value(pyo.exp(m.price[2] * m.x[0])),
            r"'obj'.*'price\[2\]' has no value",
        ),
        (lambda m: m.x[0].setub(m.price[1]), r"bounds of 'x\[0\]'"),
        (lambda m: m.x[1].fix(), r"fixed variable 'x\[1\]' has no value"),
        (lambda m: m.x[1].fix(-1), "'obj'.*undefined"),
    ],
)
def test_bad_models_get_an_error_that_names_the_cause(change, message):
    model = spoiled(change)
    with unchanged(model), pytest.raises(UnsupportedModelError, match=message):
        solve(model)


def test_an_abstract_model_must_be_built():
    scope = {}
    exec(ABSTRACT, scope)
    with pytest.raises(UnsupportedModelError, match="create_instance"):
        solve(scope["model"])


@pytest.mark.parametrize(
    "options, message",
    [
        ({"relgap": 1}, "Did you mean 'rel_gap'"),
        ({"method": "newton"}, "ritter"),
        ({"start": "zero"}, "finite number"),
        ({"solver": 3}, "name or an object"),
    ],
)
def test_bad_options_get_an_error_that_names_them(options, message):
    with pytest.raises(ValueError, match=message):
        solve(paper(), **options)


@pytest.mark.parametrize("tee", [1, 0, None])
def test_tee_takes_what_legacy_solvers_take(tee, capsys):
    solve(paper(), tee=tee)
    assert bool(capsys.readouterr().out) == bool(tee)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"rel_gap": math.nan}, "'rel_gap' is NaN"),
        ({"timelimit": math.nan}, "'time_limit' is NaN"),
        ({"executable": "glpsol"}, r"SolverFactory\(name, executable"),
        ({"options": {"method": "dinklebach"}}, "charnes_cooper"),
    ],
)
def test_a_bad_option_is_explained(options, message):
    with pytest.raises(ValueError, match=message):
        solve(paper(), **options)


def test_the_point_at_a_subsolvers_own_limit_can_be_loaded_later():
    m = facilities(10, 30)
    results = solve(m, solver="gurobi", options={"SolutionLimit": 1}, load_solutions=False)
    assert "SolutionLimit" in results.extra_info.message
    assert results.problem.number_of_variables == m.nvariables()
    m.solutions.load_from(results)
    assert objective(m) == pytest.approx(results.problem.lower_bound)


def test_the_command_fails_if_the_subsolver_does(tmp_path):
    need("glpk")
    (tmp_path / "model.py").write_text(
        "from pyomo.environ import *\nmodel = ConcreteModel()\nmodel.x = Var(bounds=(0, 1))\n"
        "model.o = Objective(expr=model.x / (1 + model.x))\n"
    )
    command = [sys.executable, "-m", "pyomo.scripting.pyomo_main", "solve", "model.py"]
    command += ["--solver=dinkelbach:glpk", "--solver-options=no_such=1"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode and "no_such" in done.stdout + done.stderr


@pytest.mark.parametrize(
    "written, meant",
    [
        (r"C:\runs\a.log", r"C:\runs\a.log"),
        (r'"C:\my runs\a.log"', r"C:\my runs\a.log"),
        (r"'\\host\runs\a.log'", r"\\host\runs\a.log"),
        (r"C:\\runs\\a.log", r"C:\runs\a.log"),
        (r"my\ runs/it\'s.log", "my runs/it's.log"),
    ],
)
def test_options_in_a_string_keep_the_backslashes_of_a_path(written, meant):
    solver = pyo.SolverFactory("dinkelbach")
    solver.set_options(f"log_file={written} mip_max_nodes=3")
    assert dict(solver.options) == {"log_file": meant, "mip_max_nodes": 3}
