"""What many tests use."""

import io
import os
import shutil
import subprocess
import sys
import warnings
from contextlib import contextmanager
from difflib import unified_diff
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.contrib.appsi.cmodel import cmodel_available
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory

import pyomo_fractional  # noqa: F401
from benchmarks.families import DATA

ROOT = Path(__file__).parents[1]
PAPER_RATIO = -13 / 4 + (683 / 48) ** 0.5

needs_data = pytest.mark.skipif(not DATA.exists(), reason="the public test data is absent")

_MODULES = {"ipopt": "casadi", "scip": "pyscipopt", "gurobi": "gurobipy", "highs": "highspy"}
_WITH_PYOMO = ("mindtpy", "multistart")
_PROGRAMS = {"glpk": "glpsol", "cbc": "cbc"}


@cache
def is_installed(name):
    return bool(
        shutil.which(_PROGRAMS[name]) if name in _PROGRAMS else find_spec(_MODULES.get(name, name))
    )


def need(*names):
    """Skip without a solver or library, unless REQUIRED_SOLVERS lists it: then fail."""
    for name in names:
        if name in ("appsi_cbc", "appsi_cplex") and not cmodel_available:
            pytest.skip("this Pyomo has no compiled extension for APPSI")
        if name in ("scip_direct", "scip_persistent") and name not in NewFactory:
            pytest.skip("this Pyomo has no interface to PySCIPOpt")
        name = name.lower().removeprefix("appsi_").partition("_")[0]
        if not is_installed(name):
            lack(name, name)


def lack(what, key):
    required = key in os.environ.get("REQUIRED_SOLVERS", "").split()
    (pytest.fail if required else pytest.skip)(f"{what} is not installed")


def need_subsolver(solver):
    if isinstance(solver, str) and solver not in _WITH_PYOMO and not shutil.which(solver):
        need(solver)


def solve(model, **options):
    """Through the legacy factory."""
    need_subsolver(options.get("solver"))
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        return pyo.SolverFactory("dinkelbach").solve(model, **options)


def solve_new(model, **options):
    """Through the new factory, with nothing raised or loaded."""
    need_subsolver(options.get("solver"))
    lenient = {"raise_exception_on_nonoptimal_result": False, "load_solutions": False}
    return NewFactory("dinkelbach").solve(model, **lenient | options)


def condition(results):
    return str(results.solver.termination_condition)


def objective(model):
    return pyo.value(next(model.component_data_objects(pyo.Objective, active=True)))


def ends(results):
    """The incumbent's value and the bound."""
    pair = results.problem.lower_bound, results.problem.upper_bound
    return pair if results.problem.sense == pyo.maximize else pair[::-1]


def optimum(model, **options):
    """The value of a solve that must be proven optimal, and must change only values."""
    with unchanged(model, but_values=True):
        results = solve(model, **options)
    assert condition(results) == "optimal", results.extra_info.message
    return objective(model)


def model_of(expression, sense=pyo.maximize, rows=lambda x: (), size=2, **variable_options):
    """A model in x[0], x[1], ... from functions of x."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), **variable_options)
    m.rows = pyo.ConstraintList()
    for row in rows(m.x):
        m.rows.add(row)
    m.obj = pyo.Objective(expr=expression(m.x), sense=sense)
    return m


def state(model, values=True, but=()):
    variables = list(model.component_data_objects(pyo.Var))
    before = [variable.value for variable in variables]
    text, flags = io.StringIO(), [variable.stale for variable in variables]
    for variable in variables:
        variable.set_value(variable.value if variable.fixed else None, skip_validation=True)
        variable.stale = True
    for component in model.component_objects():
        if component.ctype is pyo.Suffix:  # a solve fills these
            text.write(f"{component.name} {component.direction} {component.active}")
        elif not issubclass(component.ctype, pyo.Block):
            component.pprint(text)
    for variable, value, flag in zip(variables, before, flags, strict=True):
        variable.set_value(value, skip_validation=True)
        variable.stale = flag
    attributes = sorted(set(vars(model)) - set(but))
    return text.getvalue(), attributes, before if values else None


@contextmanager
def unchanged(model, but_values=False, but=()):
    before = state(model, not but_values, but)
    yield
    after = state(model, not but_values, but)
    assert after == before, "\n".join(unified_diff(before[0].split("\n"), after[0].split("\n")))


def restored(model, but_values=False):
    """After a transformation. Pyomo's own `apply_to` leaves an attribute on every model."""
    return unchanged(model, but_values, but=["_transformation_data"])


def run_python(*arguments, cwd=None):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], cwd=cwd, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr
