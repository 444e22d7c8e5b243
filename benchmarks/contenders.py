"""Ways to get the best ratio. Each prepares outside the clock, and returns the call to be timed."""

from pathlib import Path

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.contrib.solver.common.results import SolutionStatus
from pyomo.repn import generate_standard_repn
from scipy import sparse

import pyomo_fractional

from .measure import Answer


def objective_of(model):
    return next(model.component_data_objects(pyo.Objective, active=True))


def solved(model, name, **options):
    """One solve through Pyomo's new interface, whose results have the bound."""
    results = SolverFactory(name).solve(
        model, load_solutions=False, raise_exception_on_nonoptimal_result=False, **options
    )
    value, status = None, results.solution_status
    if status in (SolutionStatus.optimal, SolutionStatus.feasible):
        results.solution_loader.load_vars()
        value = pyo.value(objective_of(model))
    if name == "dinkelbach":
        return Answer(value, results.objective_bound, results.extra_info.is_global)
    is_done = results.termination_condition.name == "convergenceCriteriaSatisfied"
    return Answer(value, results.objective_bound, is_done and value is not None)


def ours(model, limit, **options):
    return lambda: solved(model, "dinkelbach", time_limit=limit, **options)


def scip(model, cap, rel_gap=1e-6):
    """On the model as written. Without that file of options, its Ipopt can abort the process."""
    file = Path(pyomo_fractional.__file__).parent / "subsolvers" / "interfaces" / "scip_ipopt.opt"
    # A long log fills the pipe through which Pyomo captures it, and SCIP then waits for ever.
    options = {"nlpi/ipopt/optfile": str(file), "display/verblevel": 0}
    return lambda: solved(
        model, "scip_direct", time_limit=cap, rel_gap=rel_gap, solver_options=options
    )


def gurobi(model, cap, rel_gap):
    """On the model as written."""
    return lambda: solved(model, "gurobi_direct_minlp", time_limit=cap, rel_gap=rel_gap)


def _parametric(model):
    numerator, denominator = model.ratio.expr.args
    model.ratio.deactivate()
    model.q = pyo.Param(mutable=True, initialize=0.0)
    model.gap = pyo.Objective(expr=numerator - model.q * denominator, sense=model.ratio.sense)


def _iterate(model, solver):
    for _ in range(50):
        solver.solve(model)
        ratio = pyo.value(model.ratio.expr)
        if abs(ratio - model.q.value) <= 1e-6 * abs(ratio):
            return ratio
        model.q = ratio
    raise RuntimeError("no convergence")


def hand_loop(model, solver="highs"):
    """What users write today: Dinkelbach from q = 0, with a mutable Param and one solver."""

    def run():
        _parametric(model)
        return _iterate(model, pyo.SolverFactory(solver))

    return run


def floor(model, optimum):
    """One cold solve of N - q*·D. Its ratio equals q* only if q* is the optimum."""
    _parametric(model)
    model.q = optimum

    def run():
        pyo.SolverFactory("highs").solve(model)
        return pyo.value(model.ratio.expr)

    return run


def cvxpy_dqcp(model, solver):
    """Bisection on the model in matrix form."""
    import cvxpy as cp

    variables = list(model.component_data_objects(pyo.Var))
    place = {id(variable): j for j, variable in enumerate(variables)}
    x = cp.Variable(len(variables), nonneg=True)  # so that CVXPY sees the denominator's sign

    def matrix(expressions):
        forms = [generate_standard_repn(expression) for expression in expressions]
        result = sparse.lil_array((len(forms), len(variables)))
        for i, form in enumerate(forms):
            result[[i], [place[id(v)] for v in form.linear_vars]] = form.linear_coefs
        return result.tocsr(), np.array([form.constant for form in forms])

    def affine(expression):
        slopes, constant = matrix([expression])
        return slopes.toarray()[0] @ x + constant[0]

    rows = list(model.component_data_objects(pyo.Constraint))
    left, constants = matrix(row.body for row in rows)
    limits = np.array([row.ub for row in rows]) - constants
    lower, upper = np.array([variable.bounds for variable in variables], dtype=float).T
    constraints = [left @ x == limits if rows[0].equality else left @ x <= limits]
    constraints += [x >= lower, x <= upper]
    numerator, denominator = model.ratio.expr.args
    if denominator.polynomial_degree() == 1:
        ratio = affine(numerator) / affine(denominator)
    else:
        form, covariance = generate_standard_repn(denominator.arg(0)), np.zeros((x.size, x.size))
        for (u, v), coefficient in zip(form.quadratic_vars, form.quadratic_coefs, strict=True):
            covariance[place[id(u)], place[id(v)]] += coefficient
        factor = np.linalg.cholesky((covariance + covariance.T) / 2)
        excess = cp.Variable(nonneg=True)
        constraints.append(excess == affine(numerator))
        ratio = excess / cp.norm(factor.T @ x)

    def run():
        cp.Problem(cp.Maximize(ratio), constraints).solve(qcp=True, solver=solver)
        return float(ratio.value)

    return run


def our_sweep(family, limit):
    model, scenarios = family

    def run():
        rows = pyomo_fractional.sweep(model, scenarios, time_limit=limit)
        if any(str(row.termination_condition) != "optimal" for row in rows):
            return Answer(None, proven=False)
        return np.mean([row.objective for row in rows])

    return run


def hand_sweep(family):
    """One persistent solver for all scenarios, each of which starts from the last q."""
    model, scenarios = family

    def run():
        _parametric(model)
        solver, values = pyo.SolverFactory("highs"), []
        for scenario in scenarios:
            for name, entries in scenario.items():
                model.component(name).store_values(entries)
            values.append(_iterate(model, solver))
        return np.mean(values)

    return run
