"""Hand a solution to the user, as Pyomo's new solver interface does."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.common.config import ConfigDict
from pyomo.contrib.solver.common.results import Results, SolutionStatus
from pyomo.contrib.solver.common.util import (
    NoDualsError,
    NoFeasibleSolutionError,
    NoOptimalSolutionError,
    NoReducedCostsError,
)
from pyomo.core import Objective, Suffix, minimize
from pyomo.core.staleflag import StaleFlagManager

from ..algebra.functions import Vector
from ..algebra.program import Origin
from ..compatibility import NoSolutionSolutionLoader, SolutionLoader
from .duals import Sensitivity

_NO_DUALS = "Duals and reduced costs exist only at a smooth optimum of a continuous model."
VARIABLE_SUFFIXES = ("rc", "ipopt_zL_out", "ipopt_zU_out")


class PicklableResults(Results):
    """Pyomo's own Results cannot be pickled."""

    def __reduce__(self) -> tuple[Any, ...]:
        fields = {name: self[name] for name in self}
        plain = {k: v.value() if isinstance(v, ConfigDict) else v for k, v in fields.items()}
        return _rebuilt, (plain,)


def _rebuilt(fields: dict[str, Any]) -> Results:
    results = PicklableResults()
    for name, value in fields.items():
        results[name] = value
    if "is_global" in results.extra_info and "conflict" not in results.extra_info:
        results.extra_info.conflict = ()  # earlier releases did not look for one
    return results


class PointLoader(SolutionLoader):
    """Holds its own copy of the point, so later solves do not affect it."""

    def __init__(
        self, origin: Origin, point: Vector, sensitivity: Callable[[], Sensitivity | None]
    ) -> None:
        self._pyomo_model = origin.model
        self.origin, self._values, self._compute = origin, point.tolist(), sensitivity
        senses = (item.sense for item in origin.components if item.ctype is Objective)
        self._minimises = next(senses, minimize) == minimize

    def __reduce__(self) -> tuple[Any, ...]:
        return NoSolutionSolutionLoader, (
            None,
            "Results lose their link to the model when pickled.",
        )

    @cached_property
    def sensitivity(self) -> Sensitivity | None:
        return self._compute()

    def get_number_of_solutions(self) -> int:
        return 1

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> ComponentMap:
        values = ComponentMap(zip(self.origin.variables, self._values, strict=True))
        if vars_to_load is None:
            return values
        return ComponentMap((x, values.get(x, x.value)) for x in vars_to_load)

    def load_vars(self, vars_to_load: Sequence[Any] | None = None) -> None:
        if vars_to_load is not None:
            return super().load_vars(vars_to_load)
        for variable, number in zip(self.origin.variables, self._values, strict=True):
            variable.set_value(number, skip_validation=True)
        return StaleFlagManager.mark_all_as_stale(delayed=True)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        if self.sensitivity is None:
            raise NoDualsError(_NO_DUALS)
        duals = self.sensitivity.duals
        if cons_to_load is None:
            return dict(duals)
        return {constraint: duals.get(constraint, 0.0) for constraint in cons_to_load}

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> ComponentMap:
        if self.sensitivity is None:
            raise NoReducedCostsError(_NO_DUALS)
        numbers = self.sensitivity.reduced_costs.tolist()
        costs = ComponentMap(zip(self.origin.variables, numbers, strict=True))
        if vars_to_load is None:
            return costs
        return ComponentMap((x, costs.get(x, 0.0)) for x in vars_to_load)

    def variable_suffix(self, name: str) -> ComponentMap:
        """In either sense, Ipopt's multiplier of a bound is the reduced cost due to it."""
        costs = self.get_reduced_costs()
        if name == "rc":
            return costs
        is_lower = name == "ipopt_zL_out"
        keep = max if is_lower == self._minimises else min
        return ComponentMap(
            (x, keep(0.0, cost))
            for x, cost in costs.items()
            if (x.has_lb() if is_lower else x.has_ub())
        )

    def load_import_suffixes(self) -> None:
        """A model that has no duals leaves its suffixes empty, rather than fail."""
        for suffix in import_suffixes(self.origin.model):
            suffix.clear()
            if suffix.local_name == "dual" and self.sensitivity:
                suffix.update(self.get_duals())
            elif suffix.local_name in VARIABLE_SUFFIXES and self.sensitivity:
                suffix.update(self.variable_suffix(suffix.local_name))


def no_solution(model: Any, message: str) -> SolutionLoader:
    wording = "The solver does not currently have a valid solution"  # Pyomo's, which users match
    return NoSolutionSolutionLoader(model, f"{wording}. {message}")


def import_suffixes(model: Any) -> list[Any]:
    return [s for s in model.component_objects(Suffix, active=True) if s.import_enabled()]


def _forget_duals(model: Any) -> None:
    """Those of an earlier solve would pass for current ones."""
    for suffix in import_suffixes(model):
        if suffix.local_name in ("dual", *VARIABLE_SUFFIXES):
            suffix.clear()


def deliver(model: Any, results: Results, config: Any, loads: bool) -> Results:
    """Raise or load, as the options ask."""
    message = results.extra_info.message
    found = results.solution_status is not SolutionStatus.noSolution
    is_optimal = results.solution_status is SolutionStatus.optimal
    raises = config.raise_exception_on_nonoptimal_result and not is_optimal
    if raises or not found:
        _forget_duals(model)
    if raises:
        raise NoOptimalSolutionError(
            f"{message} Pass raise_exception_on_nonoptimal_result=False to get the results."
        )
    if loads and not found:
        raise NoFeasibleSolutionError(f"{message} Pass load_solutions=False to get the results.")
    if loads:
        results.solution_loader.load_solution()
    return results
