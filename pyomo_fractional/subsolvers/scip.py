"""Pyomo's direct interface to SCIP, made to start from a whole point."""

from typing import Any

from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.core import value


def starting_scip() -> Any:
    """A global search prunes nothing until it has a point, which SCIP may take long to find.

    Pyomo passes on the integers' values alone, and has no public way to pass more. If these private
    names change, the method is merely no longer called.
    """
    base: Any = SolverFactory.get_class("scip_direct")

    class ScipDirect(base):
        def _mipstart(self) -> None:
            model = self._solver_model
            point = model.createSol()
            for known in (self._pyomo_var_to_solver_var_map, self._pyomo_param_to_solver_param_map):
                for component, column in known.items():
                    point[column] = component.value
            try:
                point[self._obj_var] = float(value(self._objective.expr, exception=False))
            except (ArithmeticError, TypeError, ValueError):
                return
            model.addSol(point)

    return ScipDirect(name="scip_direct")
