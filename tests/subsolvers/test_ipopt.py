"""Which Ipopt is used, and what reaches it."""

import os
import shutil
import sys

import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.opt.solver import SystemCallSolver
from pyomo.version import version_info

from benchmarks.families import radio
from tests.cases import CASES, paper
from tests.executables import folder
from tests.models.judging import assert_nothing_false, assert_proven
from tests.proof.test_libraries import by_water_filling, knapsack
from tests.support import condition, lack, model_of, need, optimum, solve, unchanged

INTERFACES = pytest.mark.parametrize("make", [str, NewFactory], ids=["legacy", "new"])


@pytest.fixture
def both(executables):
    need("ipopt")
    executables("ipopt")


def test_without_an_executable_the_embedded_one_stands_in():
    extra = solve(paper(), solver="ipopt").extra_info
    assert extra.subsolver == "ipopt_casadi"
    assert "stood in for an Ipopt executable" in extra.message


def test_the_executable_of_idaes_is_found(tmp_path, monkeypatch):
    if not shutil.which("ipopt", path=folder()):
        lack("the executable ipopt", "executables")
    (tmp_path / "bin").symlink_to(folder())
    monkeypatch.setenv("IDAES_DATA", str(tmp_path))
    assert solve(paper(), solver="ipopt").extra_info.subsolver == "ipopt"


def test_the_search_for_it_needs_no_home(monkeypatch):
    pwd = pytest.importorskip("pwd")
    for name in ("HOME", "IDAES_DATA"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(pwd, "getpwuid", {}.__getitem__)
    assert solve(paper(), solver="ipopt").extra_info.subsolver == "ipopt_casadi"


@pytest.mark.parametrize(
    "solver, options, used",
    [
        (None, {}, "ipopt_casadi"),
        (None, {"linear_solver": "mumps"}, "ipopt_casadi"),
        (None, {"halt_on_ampl_error": "yes"}, "ipopt"),
        (None, {"OF_mu_max": 1e4}, "ipopt"),
        (None, {"nlp_scaling_method": "user-scaling"}, "ipopt"),
        ("ipopt", {}, "ipopt"),
        ("ipopt", {"node_limit": 80}, "ipopt"),
    ],
)
def test_with_both_the_name_and_the_options_decide(both, solver, options, used):
    m = radio(5)
    results = solve(m, solver=solver, options=options)
    assert results.extra_info.subsolver == used
    assert_proven(m, results, by_water_filling(5))


def test_an_hsl_solver_is_asked_of_the_executable(both, monkeypatch):
    commands, run = [], SystemCallSolver._execute_command

    def spy(solver, command):
        commands.append(command.cmd)
        return run(solver, command)

    monkeypatch.setattr(SystemCallSolver, "_execute_command", spy)
    solve(radio(3), options={"linear_solver": "ma57"})
    assert "linear_solver=ma57" in commands[0]


def test_integers_go_to_bonmin_without_the_executables_options(both):
    m, best = knapsack(6)
    results = solve(m, solver="ipopt", options={"linear_solver": "ma57", "node_limit": 1000})
    assert_proven(m, results, best)
    assert "stood in for Ipopt, which takes no integers" in results.extra_info.message


@INTERFACES
@pytest.mark.parametrize(
    "options, outcome, words",
    [
        ({"max_iter": 0}, "maxIterations", "Maximum Number of Iterations Exceeded"),
        ({"max_cpu_time": 1e-9}, "maxTimeLimit", "time limit"),
        ({"linear_solver": "ma57", "hsllib": "no_hsl.so"}, "error", "no_hsl.so"),
    ],
)
def test_the_executable_stops_in_its_own_words(executables, make, options, outcome, words):
    executables("ipopt")
    if outcome == "error" and make is NewFactory and version_info < (6, 10):
        pytest.skip("this Pyomo drops the log of a failure")
    results = solve(radio(20), solver=make("ipopt"), options=options, time_limit=100)
    assert (condition(results), results.extra_info.subsolver) == (outcome, "ipopt")
    assert words in results.extra_info.message


@INTERFACES
def test_the_executable_rejects_an_unknown_option(executables, make):
    executables("ipopt")
    with pytest.raises(ValueError, match="no option 'max_itr'"):
        solve(paper(), solver=make("ipopt"), options={"max_itr": 5})


@pytest.mark.parametrize("build", [paper, lambda: knapsack(6)[0]], ids=["ipopt", "bonmin"])
@pytest.mark.parametrize("options", [{"node_limt": 5}, {"node_limit": -1}, {"node_limit": "few"}])
def test_the_embedded_solvers_reject_a_bad_option(build, options):
    need("ipopt")
    with pytest.raises(ValueError, match=next(iter(options))):
        pyo.SolverFactory("ipopt_casadi").solve(build(), options=options)


def test_warm_starts_save_the_executable_iterations(executables, monkeypatch):
    executables("ipopt")
    counts, run = [], SystemCallSolver._execute_command

    def spy(solver, command):
        code, log = run(solver, command)
        counts.append(int(log.split("Number of Iterations....:")[1].split()[0]))
        return code, log

    monkeypatch.setattr(SystemCallSolver, "_execute_command", spy)
    optimum(radio(300), solver="ipopt", method="dinkelbach", start=0)
    warm = sum(counts)
    optimum(radio(300), solver=pyo.SolverFactory("ipopt"), method="dinkelbach", start=0)
    assert warm < sum(counts) - warm


@pytest.fixture
def doubtful(executables, tmp_path):
    """Ipopt, but each optimum comes with the code for "solved, but error likely"."""
    executables("ipopt")
    script = tmp_path / "ipopt"
    script.write_text(
        f"#!{sys.executable} -S\n"
        "import pathlib, subprocess, sys\n"
        f"subprocess.run([{shutil.which('ipopt')!r}, *sys.argv[1:]])\n"
        "if sys.argv[1].endswith('.nl'):\n"
        "    file = pathlib.Path(sys.argv[1]).with_suffix('.sol')\n"
        "    file.write_text(file.read_text().replace('objno 0 0', 'objno 0 100'))\n"
    )
    os.chmod(script, 0o755)
    return str(script)


@pytest.mark.parametrize("factory", [pyo.SolverFactory, NewFactory], ids=["legacy", "new"])
def test_a_doubted_optimum_counts_only_as_far_as_we_can_check_it(doubtful, factory):
    m = radio(5)
    assert_proven(m, solve(m, solver=factory("ipopt", executable=doubtful)), by_water_filling(5))
    m, rough = radio(50), {"tol": 1e3, "compl_inf_tol": 1e3, "dual_inf_tol": 1e3}
    results = solve(
        m, solver=factory("ipopt", executable=doubtful), options=rough, iteration_limit=3
    )
    assert_nothing_false(m, results, by_water_filling(50))
    m = CASES["sharpe_all_below_risk_free"].build()
    results = solve(m, solver=factory("ipopt", executable=doubtful))
    assert condition(results) == "error"
    assert "Optimal Solution Found" in results.extra_info.message


def scaled():
    m = model_of(
        lambda x: pyo.log(1 + x[0]) / (1 + x[0] + x[1]), rows=lambda x: [x[0] <= 9], bounds=(0, 10)
    )
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor.update([(m.obj, 10), (m.x[0], 0.1), (m.rows[1], 2)])
    return m


@pytest.mark.parametrize("name", ["dinkelbach", "dinkelbach:ipopt", "ipopt_casadi"])
def test_the_neglect_of_scaling_factors_is_reported_once(both, name, caplog):
    m, solver = scaled(), pyo.SolverFactory(name)
    solver.solve(m)
    solver.solve(m)
    assert [record.message[:42] for record in caplog.records] == [
        "The suffix 'scaling_factor' is not applied"
    ]


@pytest.mark.parametrize("was_transformed", [False, True])
def test_an_ampl_solver_leaves_no_record_of_its_transformation(executables, was_transformed):
    executables("bonmin")
    m = paper()
    if was_transformed:
        pyo.TransformationFactory("core.relax_integer_vars").apply_to(m)
        m._transformation_data["mine"].kept = True
    with unchanged(m, but_values=True):
        assert condition(solve(m, solver="bonmin")) == "optimal"
    if was_transformed:
        assert m._transformation_data["mine"].kept
        assert "mpec.nl" not in m._transformation_data._data
