"""What belongs to the process stays as it was: its output, and Ctrl-C.

Most of these run in a process of their own, which a fault may end or leave without output.
"""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

from tests.models.false_answers import dot
from tests.subsolvers.test_limits import market_split
from tests.support import ROOT, condition, model_of, need, run_python, solve

pytestmark = pytest.mark.skipif(os.name == "nt", reason="it sends itself signals")


def in_a_process(function, *arguments):
    call = f"{function.__name__}(*{arguments!r})"
    script = f"import tests.subsolvers.test_process as t; t.{call}; print('It has returned.')"
    assert "It has returned." in run_python("-c", script, cwd=ROOT)


def wavy(shift, **options):
    return model_of(
        lambda x: (x[0] * x[1] + pyo.sin(x[0] + shift) + 2) / (1 + x[0] ** 2 + x[1]),
        rows=lambda x: [x[0] * x[1] <= 3],
        bounds=(0, 3),
        **options,
    )


def solve_in_threads(solver):
    def answer(shift):
        results = solve(wavy(shift), solver=solver)
        return results.extra_info.is_global, round(results.problem.lower_bound, 5)

    def outputs():
        return sys.stdout, sys.stderr, os.fstat(1).st_ino, os.fstat(2).st_ino

    before, in_turn = outputs(), [answer(shift) for shift in range(8)]
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(answer, range(8))) == in_turn
    assert outputs() == before


@pytest.mark.parametrize("solver", [None, "scip_direct", "ipopt_casadi"])
def test_solves_in_threads_agree_and_leave_the_output_alone(solver):
    need("ipopt", solver or "scip")
    in_a_process(solve_in_threads, solver)


@contextmanager
def ctrl_c_after(seconds):
    """Gives what starts the clock."""
    timer = threading.Timer(seconds, os.kill, (os.getpid(), signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    try:
        yield lambda *_: timer.ident is None and timer.start()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, handler)


def press_ctrl_c_after_bonmin(options):
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for name, keywords in (("dinkelbach", {"solver": "ipopt_casadi"}), ("ipopt_casadi", {})):
        pyo.SolverFactory(name).solve(wavy(0, domain=pyo.Integers), options=options, **keywords)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


@pytest.mark.parametrize("options", [{}, {"node_limit": 1000}])
def test_bonmin_gives_ctrl_c_back(options):
    need("ipopt")
    in_a_process(press_ctrl_c_after_bonmin, options)


def press_ctrl_c_in_bonmin():
    signal.signal(signal.SIGINT, signal.default_int_handler)
    solver, m = NewFactory("ipopt_casadi"), market_split()
    solver.solve(wavy(0, domain=pyo.Integers))  # so that its libraries are loaded
    for _ in range(2):
        with subprocess.Popen(f"sleep 1; kill -INT {os.getpid()}", shell=True):
            lenient = {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
            results = solver.solve(m, time_limit=30, **lenient)
        assert results.termination_condition.name == "interrupted"
    results = solver.solve(wavy(0, domain=pyo.Integers))
    assert results.termination_condition.name == "convergenceCriteriaSatisfied"


def test_bonmin_can_be_interrupted_twice_and_works_afterwards():
    need("ipopt")
    in_a_process(press_ctrl_c_in_bonmin)


@pytest.mark.parametrize("make", [lambda: "appsi_highs", lambda: pyo.SolverFactory("highs")])
def test_ctrl_c_in_pyomos_interfaces_to_highs(make):
    m, solver = market_split(), make()
    with ctrl_c_after(1.5) as start:
        start()
        results = solve(m, solver=solver, start=0.9, time_limit=15)
    assert condition(results) == "resourceInterrupt", results.extra_info.message


def test_ctrl_c_stops_a_long_qp(monkeypatch):
    if "kHighsCallbackQpInterrupt" not in highspy.cb.HighsCallbackType.__members__:
        pytest.skip("this HiGHS cannot interrupt a QP")
    random, size, endings = np.random.default_rng(0), 1500, []
    m = model_of(
        lambda x: dot(random.uniform(1, 2, size), x) / (1 + sum(x[j] ** 2 for j in x)),
        rows=lambda x: [dot(random.uniform(0, 1, size), x) <= 10 for _ in range(40)],
        size=size,
        bounds=(0, 1),
    )
    run = highspy.Highs.run
    with ctrl_c_after(0.02) as start:

        def watched(highs):
            if not highs.getHessianNumNz():
                return run(highs)
            start()
            try:
                return run(highs)
            finally:
                endings.append(highs.getModelStatus().name)

        monkeypatch.setattr(highspy.Highs, "run", watched)
        results = solve(m, solver="highs", start=1.0, time_limit=30)
    assert (condition(results), endings) == ("resourceInterrupt", ["kInterrupt"])
