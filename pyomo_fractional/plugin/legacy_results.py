"""New-style Results as legacy SolverResults."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from pyomo.contrib.solver.common.results import (
    Results,
    legacy_solution_status_map,
    legacy_termination_condition_map,
)
from pyomo.core import Objective, SymbolMap, Var, maximize, minimize
from pyomo.core.base.label import NumericLabeler
from pyomo.opt import Solution, SolverResults, SolverStatus, TerminationCondition

from .solution import VARIABLE_SUFFIXES, PointLoader, import_suffixes

_STATUSES = {
    TerminationCondition.optimal: SolverStatus.ok,
    TerminationCondition.locallyOptimal: SolverStatus.ok,
    TerminationCondition.maxTimeLimit: SolverStatus.aborted,
    TerminationCondition.maxIterations: SolverStatus.aborted,
    TerminationCondition.resourceInterrupt: SolverStatus.aborted,
    TerminationCondition.error: SolverStatus.error,
}


def legacy_condition(new: Any, is_global: bool) -> TerminationCondition:
    condition = legacy_termination_condition_map[new]
    if condition == TerminationCondition.optimal and not is_global:
        return TerminationCondition.locallyOptimal
    return TerminationCondition.other if condition == TerminationCondition.unknown else condition


def legacy_results(model: Any, results: Results) -> SolverResults:
    legacy, is_global = SolverResults(), getattr(results.extra_info, "is_global", True)
    condition = legacy_condition(results.termination_condition, is_global)
    solver, problem = legacy.solver.add(), legacy.problem.add()
    solver.name, solver.termination_condition = results.solver_name, condition
    solver.status = _STATUSES.get(condition, SolverStatus.warning)
    solver.message = solver.termination_message = results.extra_info.message
    solver.wallclock_time = solver.time = results.timing_info.wall_time
    objective = next(model.component_data_objects(Objective, active=True), None)
    problem.name, problem.number_of_objectives = model.name, int(objective is not None)
    if isinstance(loader := results.solution_loader, PointLoader):
        problem.number_of_variables = len(loader.origin.variables)
        problem.number_of_constraints = len(loader.origin.components) - (objective is not None)
    problem.sense = minimize if objective is None else objective.sense
    ends = results.incumbent_objective, results.objective_bound
    for name, end in zip(
        ("lower_bound", "upper_bound"),
        ends if problem.sense == maximize else ends[::-1],
        strict=True,
    ):
        if end is not None:
            setattr(problem, name, end)
    legacy.timing_info = results.timing_info.value()
    return legacy


def load(model: Any, results: Results, legacy: SolverResults, suffixes: Sequence[str]) -> None:
    """Load the solution, and note it in `model.solutions`, where `store_to` looks for it."""
    results.solution_loader.load_solution()
    if hasattr(model, "solutions"):
        symbols = SymbolMap(NumericLabeler("x"))
        solution = _solution(model, results, suffixes, symbols.getSymbol, with_values=False)
        model.solutions.clear(clear_symbol_maps=False)
        model.solutions.add_symbol_map(symbols)
        model.solutions.index = model.solutions.add_solution(solution, id(symbols))


def store(model: Any, results: Results, legacy: SolverResults, suffixes: Sequence[str]) -> None:
    """Keep the solution in the results, by name, so that it survives pickling."""
    solution = _solution(model, results, suffixes, lambda item: item.name, with_values=True)
    # Pyomo reads this private flag to tell names from component ids, and has no setter for it.
    solution._cuid = False
    legacy.solution.insert(solution)
    if legacy.solver.status == SolverStatus.error:  # with which Pyomo would refuse to load it
        legacy.solver.status = SolverStatus.aborted


def _solution(
    model: Any,
    results: Results,
    suffixes: Sequence[str],
    label: Callable[[Any], str],
    with_values: bool,
) -> Solution:
    loader, solution = results.solution_loader, Solution()
    solution.status = legacy_solution_status_map(results)
    if results.incumbent_objective is not None and results.objective_bound is not None:
        solution.gap = abs(results.objective_bound - results.incumbent_objective)
    wanted = _wanted_suffixes(model, suffixes, loader)
    costs = [name for name in wanted if name != "dual"]
    if with_values or costs:
        _add_variables(solution, loader, costs, label)
        for objective in model.component_data_objects(Objective, active=True):
            solution.objective[label(objective)] = {"Value": results.incumbent_objective}
    if "dual" in wanted:
        _add_duals(solution, loader, label)
    return solution


def _wanted_suffixes(model: Any, suffixes: Sequence[str], loader: Any) -> list[str]:
    patterns = [*suffixes, *(suffix.local_name for suffix in import_suffixes(model))]
    return [
        name
        for name in ("dual", *VARIABLE_SUFFIXES)
        if any(re.fullmatch(pattern, name) for pattern in patterns) and loader.sensitivity
    ]


def _add_variables(
    solution: Solution, loader: Any, suffixes: list[str], label: Callable[[Any], str]
) -> None:
    for variable, number in loader.get_vars().items():
        solution.variable[label(variable)] = {"Value": number}
    for name in suffixes:
        for variable, number in loader.variable_suffix(name).items():
            solution.variable[label(variable)]["Rc" if name == "rc" else name] = number


def _add_duals(solution: Solution, loader: Any, label: Callable[[Any], str]) -> None:
    for constraint, number in loader.get_duals().items():
        if constraint.active:
            solution.constraint[label(constraint)] = {"Dual": number}


def fill_unused_variables(model: Any) -> None:
    """The results writer of `pyomo solve` fails on a variable that has no value."""
    for variable in model.component_data_objects(Var):
        if variable.value is None:
            ends = [end for end in variable.bounds if end is not None]
            allows_zero = (variable.lb or 0) <= 0 <= (variable.ub or 0)
            variable.set_value(0 if allows_zero else min(ends, key=abs), skip_validation=True)
