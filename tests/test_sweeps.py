import multiprocessing
import os
import signal
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager

import pyomo.environ as pyo
import pytest

from pyomo_fractional import sweep
from tests.support import need, optimum, solve, unchanged

GAINS = [1, 2, 3, 4, 5, 6, 7, 8]
SCENARIOS = [{"gain": {1: gain}} for gain in GAINS]
BEST = [2 * gain / 3 for gain in GAINS]


def build():
    m = pyo.ConcreteModel()
    m.gain = pyo.Param([0, 1], mutable=True, initialize={0: 0.1, 1: 9})
    m.least = pyo.Param(mutable=True, initialize=0)
    m.x = pyo.Var([0, 1], bounds=(0, 2))
    m.enough = pyo.Constraint(rule=lambda m: m.x[0] >= m.least)
    m.obj = pyo.Objective(
        rule=lambda m: pyo.sum_product(m.gain, m.x) / (1 + m.x[0] + m.x[1]), sense=pyo.maximize
    )
    return m


class Fatal:
    """A value that kills the process that uses it."""

    def items(self):
        os._exit(1)


def test_rows_come_in_order_and_failures_say_why():
    m = build()
    with unchanged(m):
        rows = sweep(
            m, [{"least": 3}, {"gian": 1}, {"gain": {0: float("nan")}}, {"gain": {5: 1}}, {}]
        )
    assert [str(row.termination_condition) for row in rows] == [
        "infeasible",
        *["error"] * 3,
        "optimal",
    ]
    for row, cause in zip(rows[1:], ["'gian'", "'gain[0]' is nan", "'5'"], strict=False):
        assert cause in row.message
    assert (rows[-1].objective, rows[-1]["values"]) == (pytest.approx(6), {"x[0]": 0, "x[1]": 2})


def test_pandas_takes_the_rows():
    need("pandas")
    import pandas

    table = pandas.DataFrame(sweep(build(), SCENARIOS, method="charnes_cooper"))
    assert list(table.columns) == ["objective", "termination_condition", "message", "values"]
    assert list(table.objective) == pytest.approx(BEST)


def test_a_bad_option_fails_at_once():
    with pytest.raises(ValueError, match="relgap"):
        sweep(build(), SCENARIOS, relgap=1)


@pytest.mark.parametrize("progress", [None, True])
def test_the_bar_shows_only_on_request_without_a_terminal(progress, capsys):
    sweep(build(), SCENARIOS, progress=progress)
    assert ("8/8" in capsys.readouterr().err) == bool(progress)


def test_ctrl_c_keeps_the_rows_so_far():
    seen = []

    def callback(record):
        seen.append(record)
        if len(seen) == 3:
            raise KeyboardInterrupt

    rows = sweep(build(), SCENARIOS, callback=callback, method="charnes_cooper")
    assert [str(row.termination_condition) for row in rows] == ["optimal"] * 2 + [
        "resourceInterrupt"
    ] * 6


def test_threads():
    with ThreadPoolExecutor(2) as pool:
        assert [row.objective for row in sweep(build(), SCENARIOS, executor=pool)] == pytest.approx(
            BEST
        )


def test_a_process_pool_and_its_death():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert [row.objective for row in sweep(build(), SCENARIOS, executor=pool)] == pytest.approx(
            BEST
        )
        rows = sweep(build(), [*SCENARIOS, {"gain": Fatal()}], executor=pool)
    assert rows[0].objective == pytest.approx(BEST[0])
    assert "worker failed" in rows[-1].message


def test_a_dask_cluster_loses_only_the_scenario_that_kills_its_worker():
    need("distributed")
    import dask
    from distributed import Client, LocalCluster

    fatal = type("Fatal", (), {"items": lambda self: os._exit(1)})()  # pickled by value
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        rows = sweep(build(), [*SCENARIOS, {"gain": fatal}], executor=client.get_executor())
    assert "KilledWorker" in rows[-1].message
    assert [row.objective for row in rows[:-1]] == pytest.approx(BEST)


class Forgetless(Executor):
    """Like Dask, it answers a call that it has seen with the old future. Its first call dies."""

    def __init__(self):
        self.futures = {}

    def submit(self, function, *arguments):
        if (key := repr(arguments)) not in self.futures:
            future = self.futures[key] = Future()
            if len(self.futures) == 1:
                future.set_exception(OSError("a neighbour has killed the worker"))
            else:
                future.set_result(function(*arguments))
        return self.futures[key]


def test_a_second_try_is_not_answered_with_the_failure_of_the_first():
    [row] = sweep(build(), SCENARIOS[:1], executor=Forgetless())
    assert row.objective == pytest.approx(BEST[0])


def knapsack():
    m = pyo.ConcreteModel()
    m.room = pyo.Param(mutable=True, initialize=150)
    m.x = pyo.Var(range(12), domain=pyo.Binary)
    weight, worth = (sum((20 + k * j * j % 37) * m.x[j] for j in m.x) for k in (7, 11))
    m.fits = pyo.Constraint(expr=weight <= m.room)
    m.obj = pyo.Objective(expr=worth / (500 + weight), sense=pyo.maximize)
    return m


@contextmanager
def forked_pool():
    """A worker that hangs is ended by an alarm, and its rows then fail the test."""
    if "fork" not in multiprocessing.get_all_start_methods():
        pytest.skip("this system cannot fork")
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork"), signal.alarm, (60,)) as pool:
        yield pool


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize("forks_early", [False, True])
def test_a_pool_that_forks_after_a_solve_with_threads(forks_early):
    m = knapsack()
    best = optimum(m, threads=2)
    with forked_pool() as pool:
        if forks_early:
            pool.submit(int).result()
        [row] = sweep(m, [{}], executor=pool)
    assert row.objective == pytest.approx(best)


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_a_pool_that_forks_during_a_sweep_on_threads():
    begun, released = threading.Event(), threading.Event()

    class Waiting:
        def items(self):
            begun.set()
            released.wait()
            return {}.items()

    with ThreadPoolExecutor(2) as threads, forked_pool() as pool:
        threads.submit(sweep, build(), [Waiting()], executor=threads)
        try:
            assert begun.wait(60)
            [row] = sweep(build(), SCENARIOS[:1], executor=pool)
        finally:
            released.set()
    assert row.objective == pytest.approx(BEST[0])


@pytest.mark.parametrize("index", [(), ([0],)])
def test_a_param_without_a_value_is_left_without_one(index):
    m = build()
    m.most = pyo.Param(*index, mutable=True, within=pyo.NonNegativeReals)
    m.cap = pyo.Constraint(expr=m.x[1] <= (m.most[0] if index else m.most))
    rows = sweep(m, [{"most": 1}, {"most": 2}, {}])
    assert [row.objective for row in rows] == [pytest.approx(4.5), pytest.approx(6), None]
    assert "has no value" in rows[2].message


def test_a_solution_stays_fresh():
    m = build()
    solve(m)
    sweep(m, SCENARIOS[:2])
    assert not m.x[1].stale


def test_our_options_may_come_in_options_as_for_solve():
    [row] = sweep(build(), SCENARIOS[:1], solver="highs", options={"iteration_limit": 0})
    assert str(row.termination_condition) == "maxIterations"


def test_scenarios_may_be_a_data_frame():
    frame = pytest.importorskip("pandas").DataFrame({"least": [0, 2]})
    assert [row.objective for row in sweep(build(), frame)] == pytest.approx([6, 18.2 / 5])


def test_a_scenario_sets_a_fixed_variable_but_no_free_one():
    m = build()
    m.x[0].fix(0)
    with unchanged(m):
        moved, free, plain = sweep(m, [{"x[0]": 1}, {"x": 1}, {}])
    assert (moved.objective, moved.values["x[0]"]) == (pytest.approx(18.1 / 4), 1)
    assert "'x' is not a mutable Param of the model, nor a fixed variable" in free.message
    assert plain.objective == pytest.approx(6)
