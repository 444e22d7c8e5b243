"""What is known of particular solvers. Others work too, but nothing is proven on their word.

A solver is known by the module of Pyomo's that its class comes from. The general interface to AMPL
executables, and a wrapper of the user's, are known by the exact name of the solver behind them.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..tolerances import CAREFUL, IPOPT, SUBSOLVER_NOISE
from .linear_program import reset_threads


def _reported_bound(solver: Any, results: Any) -> Any:
    return results.problem.lower_bound


def _gurobis_bound(solver: Any, results: Any) -> Any:
    """Without integers, these interfaces report the incumbent. They have no public way to ask."""
    return getattr(solver._solver_model, "ObjBound", None)


@dataclass(frozen=True)
class Dialect:
    takes_integers: bool = True
    highest_degree: float = math.inf
    proves_lps: bool = False  # its "optimal" means a dual feasible basis, to a fine tolerance
    bounds_integers: bool = False  # it reports the dual bound of its tree
    searches_globally: bool = False
    always_branches: bool = False  # on convex subproblems too, so that it has a dual bound there
    vague_when_unsolvable: bool = False  # says "other" for both infeasible and unbounded
    before_threads: Callable[[], None] | None = None  # makes it accept a number of threads
    noisy: bool = False  # its library writes to the terminal, past Python
    usual: Mapping[str, Any] = field(default_factory=dict)  # native options that it always gets
    careful: Mapping[str, Any] = field(default_factory=dict)
    # Behind Pyomo's legacy interface: the dual bound, and the native names of limits.
    dual_bound: Callable[[Any, Any], Any] = _reported_bound
    time_limit: str | None = None
    rel_gap: str | None = None
    abs_gap: str | None = None
    threads: str | None = None


UNKNOWN = Dialect()
_LOCAL = Dialect(takes_integers=False)
_LINEAR = Dialect(proves_lps=True, bounds_integers=True)
_GLOBAL = replace(_LINEAR, searches_globally=True, always_branches=True)
_IPOPT = replace(_LOCAL, time_limit="max_cpu_time", usual=IPOPT)
_GUROBI = replace(
    _LINEAR,
    searches_globally=True,
    careful=dict.fromkeys(("FeasibilityTol", "IntFeasTol", "OptimalityTol"), CAREFUL),
    time_limit="TimeLimit",
    rel_gap="MIPGap",
    abs_gap="MIPGapAbs",
    threads="Threads",
)
_CPLEX = replace(
    _LINEAR,
    highest_degree=2,
    time_limit="timelimit",
    rel_gap="mip_tolerances_mipgap",
    abs_gap="mip_tolerances_absmipgap",
    threads="threads",
)
_XPRESS = replace(
    _LINEAR, time_limit="timelimit", rel_gap="miprelstop", abs_gap="mipabsstop", threads="threads"
)
_HIGHS = replace(
    _LINEAR,
    highest_degree=2,
    before_threads=reset_threads,
    noisy=True,
    careful={"mip_feasibility_tolerance": CAREFUL},
)
_SCIP = replace(
    _GLOBAL,
    noisy=True,
    careful={"numerics/feastol": CAREFUL},
    rel_gap="limits/gap",
    abs_gap="limits/absgap",
)
# With its default ordering, the Ipopt inside PySCIPOpt aborts the process on larger models.
_PYSCIPOPT = replace(
    _SCIP, usual={"nlpi/ipopt/optfile": str(Path(__file__).with_name("scip_ipopt.opt"))}
)
_GLPK = Dialect(highest_degree=1, bounds_integers=True, vague_when_unsolvable=True)
_CBC = Dialect(
    highest_degree=1,
    bounds_integers=True,
    threads="threads",
    usual={"increment": SUBSOLVER_NOISE / 10},  # by default it drops branches that gain 1e-5
    careful={"integerTolerance": CAREFUL, "primalTolerance": CAREFUL},
)
_BARON = replace(_GLOBAL, time_limit="MaxTime", rel_gap="EpsR", abs_gap="EpsA")

_LEGACY, _APPSI, _NEW = "solvers.plugins.solvers", "contrib.appsi.solvers", "contrib.solver.solvers"
_BY_MODULE = {
    f"pyomo.{package}.{module}": dialect
    for package, modules in {
        _LEGACY: {
            "IPOPT": _IPOPT,
            "CONOPT": _LOCAL,
            "GUROBI": _GUROBI,
            "gurobi_direct": replace(_GUROBI, dual_bound=_gurobis_bound),
            "CPLEX": _CPLEX,
            "cplex_direct": _CPLEX,
            "xpress_direct": _XPRESS,
            "mosek_direct": replace(_LINEAR, highest_degree=2),
            "SCIPAMPL": _SCIP,
            "GLPK": _GLPK,
            "CBCplugin": _CBC,
            "BARON": _BARON,
        },
        _APPSI: {
            "ipopt": _IPOPT,
            "gurobi": _GUROBI,
            "cplex": _CPLEX,
            "highs": _HIGHS,
            "cbc": replace(_CBC, bounds_integers=False),
            "maingo": _GLOBAL,
        },
        _NEW: {
            "ipopt": _IPOPT,
            "highs": _HIGHS,
            "gurobi.gurobi_direct_base": _GUROBI,
            "xpress.xpress_base": _XPRESS,
            "scip.scip_direct": _PYSCIPOPT,
            "scip.scip_persistent": _PYSCIPOPT,
        },
        "contrib.pynumero.algorithms.solvers": {"cyipopt_solver": _LOCAL},
    }.items()
    for module, dialect in modules.items()
}
_BY_NAME = {
    "ipopt": _IPOPT,
    "highs": _HIGHS,
    "scip_direct": _SCIP,
    "scip_persistent": _SCIP,
    **dict.fromkeys(("gurobi_direct", "gurobi_persistent", "gurobi_direct_minlp"), _GUROBI),
    "bonmin": Dialect(time_limit="bonmin.time_limit"),
    "couenne": replace(_GLOBAL, time_limit="time_limit"),
    "antigone": _GLOBAL,
    **dict.fromkeys(("conopt", "minos", "snopt", "pounce"), _LOCAL),
}


def dialect_of(solver: Any) -> Dialect:
    for base in type(solver).__mro__:
        if base.__module__ in _BY_MODULE:
            return _BY_MODULE[base.__module__]
        if base.__module__ == f"pyomo.{_LEGACY}.ASL":
            return dialect_named(Path(str(solver.options.solver)).stem)
    return UNKNOWN


def dialect_named(name: object) -> Dialect:
    return _BY_NAME.get(str(name), UNKNOWN)
