"""Habits of Pyomo and its solvers that would make a false proof, were they believed."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.core.base.block import BlockData, declare_custom_block
from scipy.optimize import brentq, nnls

from benchmarks.families import radio, read_portfolio, sharpe
from pyomo_fractional import UnsupportedModelError
from tests.models.false_answers import dot
from tests.models.judging import assert_nothing_false, assert_proven
from tests.support import condition, model_of, need, needs_data, solve, unchanged

LIMIT = {"time_limit": 10}


@declare_custom_block("Tank", new_ctype=True)
class TankData(BlockData):
    pass


def test_an_active_block_of_an_unknown_type_is_refused_by_name():
    m = model_of(lambda x: 5 * x[0] / (x[0] + 2), size=1, bounds=(0, 8))
    m.tank = Tank()  # noqa: F821 (the decorator defines it)
    m.tank.cap = pyo.Constraint(expr=m.x[0] <= 3)
    with unchanged(m), pytest.raises(UnsupportedModelError, match="'tank' is a Tank"):
        solve(m, **LIMIT)
    m.tank.deactivate()
    assert_proven(m, solve(m, **LIMIT), 4)


def test_a_grey_box_is_refused_by_name():
    from pyomo.contrib.pynumero.interfaces.external_grey_box import ExternalGreyBoxBlock

    m = model_of(lambda x: 5 * x[0] / (x[0] + 2), size=1, bounds=(0, 8))
    m.box = ExternalGreyBoxBlock()
    with pytest.raises(UnsupportedModelError, match="'box' is a ExternalGreyBoxBlock"):
        solve(m, **LIMIT)


def box_qp(size=16):
    """Linear in each variable by itself, so a corner is best."""
    rng = np.random.default_rng(3)
    pairs = np.triu(rng.integers(-50, 51, (size, size)), 1)
    gains, costs = rng.integers(-50, 51, size).tolist(), rng.integers(1, 20, size).tolist()
    corners = np.array(list(itertools.product((0, 1), repeat=size)))
    best = (((corners @ pairs + gains) * corners).sum(axis=1) / (100 + corners @ costs)).max()

    def ratio(x):
        top = dot(gains, x) + sum(x[i] * dot(row, x) for i, row in enumerate(pairs.tolist()))
        return top / (100 + dot(costs, x))

    return model_of(ratio, size=size, bounds=(0, 1)), best


@pytest.mark.parametrize("name", ["gurobi_direct", "gurobi_persistent"])
def test_the_incumbent_of_legacy_gurobi_is_no_bound(name):
    need("gurobi")
    m, best = box_qp()
    results = solve(m, solver=pyo.SolverFactory(name), options={"MIPGapAbs": 5e4}, **LIMIT)
    assert_nothing_false(m, results, best)


def knapsack(size=16):
    gains, costs, sizes = np.random.default_rng(2).integers(20, 100, (3, size))
    picks = np.array(list(itertools.product((0, 1), repeat=size)))
    picks = picks[picks @ sizes <= 20 * size]
    m = model_of(
        lambda x: dot(gains.tolist(), x) / (900 + dot(costs.tolist(), x)),
        rows=lambda x: [dot(sizes.tolist(), x) <= 20 * size],
        size=size,
        domain=pyo.Binary,
    )
    return m, (picks @ gains / (900 + picks @ costs)).max()


@pytest.mark.parametrize(
    "solver, options",
    [
        ("appsi_cbc", {"allowableGap": 500}),
        ("appsi_cbc", {"ratioGap": 1e6}),
        ("cbc", {"allowableGap": 500}),
        ("ipopt_casadi", {"allowable_gap": 500}),
    ],
)
def test_the_gap_that_we_asked_for_is_no_bound_when_the_user_widens_it(solver, options):
    m, best = knapsack()
    assert_nothing_false(m, solve(m, solver=solver, options=options, **LIMIT), best)


@pytest.mark.parametrize("name", ["scipy.local", "my_gurobi_like", "baronet"])
def test_a_local_solver_is_not_global_by_its_name(name):
    need("ipopt")

    class Wrapper:
        def __init__(self):
            self.real, self.name = NewFactory("ipopt_casadi"), name

        def __getattr__(self, attribute):
            return getattr(self.real, attribute)

        def solve(self, model, **options):
            results = self.real.solve(model, **options)
            results.solver_name, results.objective_bound = name, results.incumbent_objective
            return results

    def hills(x):
        return (2 + np.sin(x) * x) / (20 + x)

    m = model_of(
        lambda x: (2 + pyo.sin(x[0]) * x[0]) / (20 + x[0]), size=1, bounds=(0, 16), initialize=2
    )
    results = solve(m, solver=type(name, (Wrapper,), {})(), **LIMIT)
    assert condition(results) == "locallyOptimal", results.extra_info.message
    assert_nothing_false(m, results, hills(np.linspace(0, 16, 10**6)).max())


@pytest.mark.parametrize("solver", [None, "highs", "appsi_highs", "glpk"])
@pytest.mark.parametrize("tiny", [2e-10, 2e-14])
def test_a_tiny_coefficient_on_a_huge_variable_is_not_dropped(tiny, solver):
    m = model_of(
        lambda x: 6 * x[0] / (x[0] + 1),
        rows=lambda x: [x[0] <= 0.2 + tiny * x[1], x[1] + x[2] <= 0.8 / tiny],
        size=3,
        bounds=(0, 0.8 / tiny),
    )
    m.x[0].setub(2)
    assert_proven(m, solve(m, solver=solver, **LIMIT), 3)


@pytest.fixture(params=["executable", "object", "embedded"])
def ipopt(request):
    if request.param == "embedded":
        return "ipopt_casadi"
    request.getfixturevalue("executables")("ipopt")
    return pyo.SolverFactory("ipopt") if request.param == "object" else "ipopt"


def by_water_filling(channels):
    gain = np.random.default_rng(1).exponential(10, channels)

    def excess(q):
        level = brentq(lambda w: np.maximum(w - 1 / gain, 0).sum() - 0.2 * channels, 0, 100)
        power = np.maximum(min(level, 1 / (2 * q)) - 1 / gain, 0)
        return np.log1p(gain * power).sum() - q * (0.1 * channels + 2 * power.sum())

    return brentq(excess, 0.1, 100)


def test_ipopt_proves_a_concave_ratio(ipopt):
    m = radio(200)
    assert_proven(m, solve(m, solver=ipopt, **LIMIT), by_water_filling(200))


@pytest.mark.parametrize(
    "options",
    [
        {"acceptable_iter": 1, "acceptable_tol": 1e3, "acceptable_compl_inf_tol": 1e3},
        {"tol": 0.1, "compl_inf_tol": 0.1},
    ],
    ids=["acceptable", "tol"],
)
def test_ipopts_optimal_is_no_bound_at_a_loose_tolerance(ipopt, options):
    m = radio(200)
    results = solve(m, solver=ipopt, options=options, time_limit=3)
    assert_nothing_false(m, results, by_water_filling(200))


@needs_data
def test_the_barrier_does_not_leave_a_sharpe_ratio_short(ipopt):
    mean, cov = read_portfolio("port5")
    root = np.linalg.cholesky(cov)
    weights, _ = nnls(root.T, np.linalg.solve(root, mean))
    m, best = sharpe("port5"), mean @ weights / np.sqrt(weights @ cov @ weights)
    assert_proven(m, solve(m, solver=ipopt, time_limit=30), best)
