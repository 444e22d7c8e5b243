"""What is known of particular solvers. Others work too, but nothing is proven on their word.

A solver is known by the module of Pyomo's that its class comes from. The general interface to AMPL
executables, and a wrapper of the user's, are known by the exact name of the solver behind them.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...tolerances import CAREFUL, EXACTLY_WHOLE, IPOPT, SUBSOLVER_NOISE
from ..highs.linear_program import reset_threads
from ..protocol import Status


def _reported_bound(solver: Any, results: Any) -> Any:
    return results.problem.lower_bound


def _gurobis_bound(solver: Any, results: Any) -> Any:
    """Without integers, these interfaces report the incumbent. They have no public way to ask."""
    return getattr(solver._solver_model, "ObjBound", None)


def _scips_bound(solver: Any, results: Any) -> Any:
    """From the executable's log. Pyomo passes it on as a bound only at an optimum."""
    return getattr(results.solver, "dual_bound", None)


def _no_status(solver: Any) -> str:
    return ""


# Pyomo takes some limits of these libraries for errors, and has no public way to their status.
def _cplexs_status(solver: Any) -> str:
    return solver._solver_model.solution.get_status_string()


def _gurobis_status(solver: Any) -> str:
    import gurobipy

    model, codes = getattr(solver, "_solver_model", None), gurobipy.GRB.Status
    status = getattr(model, "Status", None)
    names = (name for name in dir(codes) if name.isupper() and getattr(codes, name) == status)
    return next(names, "").lower().replace("_", " ") if status else ""


def _scips_status(solver: Any) -> str:
    return solver._solver_model.getStatus()


@dataclass(frozen=True)
class Dialect:
    family: str = ""  # whose list of options it takes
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
    last_status: Callable[[Any], str] = _no_status
    # Behind Pyomo's legacy interface: what that misreads or drops, and the native names of limits.
    endings: Mapping[str, Status] = field(default_factory=dict)  # by the solver's own words
    incumbent: Callable[[Any], Iterable[tuple[Any, float]]] | None = None  # at a limit
    counts_processor_time: bool = False
    punctual_options: str | None = None  # a file without which it overruns its time limit
    dual_bound: Callable[[Any, Any], Any] = _reported_bound
    time_limit: str | None = None
    rel_gap: str | None = None
    abs_gap: str | None = None
    threads: str | None = None


UNKNOWN = Dialect()
_LOCAL = Dialect(takes_integers=False)
_LINEAR = Dialect(proves_lps=True, bounds_integers=True)
_GLOBAL = replace(_LINEAR, searches_globally=True, always_branches=True)
_IPOPT = replace(_LOCAL, time_limit="max_cpu_time", counts_processor_time=True, usual=IPOPT)
_GUROBI = replace(
    _LINEAR,
    family="gurobi",
    searches_globally=True,
    careful=dict.fromkeys(("FeasibilityTol", "IntFeasTol", "OptimalityTol"), CAREFUL),
    time_limit="TimeLimit",
    rel_gap="MIPGap",
    abs_gap="MIPGapAbs",
    threads="Threads",
)
_GUROBIPY = replace(_GUROBI, last_status=_gurobis_status)
_CPLEX = replace(
    _LINEAR,
    family="cplex",
    highest_degree=2,
    time_limit="timelimit",
    rel_gap="mip_tolerances_mipgap",
    abs_gap="mip_tolerances_absmipgap",
    threads="threads",
)
_XPRESS = replace(
    _LINEAR,
    family="xpress",
    time_limit="timelimit",
    rel_gap="miprelstop",
    abs_gap="mipabsstop",
    threads="threads",
)
_HIGHS = replace(
    _LINEAR,
    family="highs",
    highest_degree=2,
    before_threads=reset_threads,
    noisy=True,
    careful={"mip_feasibility_tolerance": CAREFUL},
)
#: SCIP 10 sees symmetries between nonlinear terms that have none, and then cuts off the optimum.
NO_SYMMETRY = {"misc/usesymmetry": 0}
_SCIP = replace(
    _GLOBAL,
    family="scip",
    usual=NO_SYMMETRY,
    noisy=True,
    careful={"numerics/feastol": CAREFUL},
    rel_gap="limits/gap",
    abs_gap="limits/absgap",
)
# With its default ordering, the Ipopt inside PySCIPOpt aborts the process on larger models.
_PYSCIPOPT = replace(
    _SCIP,
    usual={**NO_SYMMETRY, "nlpi/ipopt/optfile": str(Path(__file__).with_name("scip_ipopt.opt"))},
    last_status=_scips_status,
)
_SCIP_EXECUTABLE = replace(
    _SCIP,
    dual_bound=_scips_bound,
    time_limit="limits/time",
    endings={
        "gap limit reached": Status.OPTIMAL,
        "infeasible or unbounded": Status.INFEASIBLE_OR_UNBOUNDED,
    },
)
_GLPK = Dialect(family="glpk", highest_degree=1, bounds_integers=True, vague_when_unsolvable=True)
_CBC = Dialect(
    family="cbc",
    highest_degree=1,
    bounds_integers=True,
    threads="threads",
    usual={
        "increment": SUBSOLVER_NOISE / 10,  # by default it drops branches that gain 1e-5,
        "integerTolerance": EXACTLY_WHOLE,  # and those whose point leans on an integer
        "preprocess": "off",  # beside a small floor, that fixes variables wrongly
        "mipOptions": 1056,  # with its default of 1057, it then aborts on two rows and two columns
    },
    careful={"primalTolerance": CAREFUL},
)
_BARON = replace(
    _GLOBAL, time_limit="MaxTime", rel_gap="EpsR", abs_gap="EpsA", counts_processor_time=True
)

_LEGACY, _APPSI, _NEW = "solvers.plugins.solvers", "contrib.appsi.solvers", "contrib.solver.solvers"
_BY_MODULE = {
    f"pyomo.{package}.{module}": dialect
    for package, modules in {
        _LEGACY: {
            "IPOPT": _IPOPT,
            "CONOPT": _LOCAL,
            "GUROBI": _GUROBI,
            "gurobi_direct": replace(_GUROBIPY, dual_bound=_gurobis_bound),
            "CPLEX": _CPLEX,
            "cplex_direct": replace(_CPLEX, last_status=_cplexs_status),
            "xpress_direct": _XPRESS,
            "mosek_direct": replace(_LINEAR, highest_degree=2),
            "SCIPAMPL": _SCIP_EXECUTABLE,
            "GLPK": _GLPK,
            "CBCplugin": _CBC,
            "BARON": _BARON,
        },
        _APPSI: {
            "ipopt": replace(_IPOPT, incumbent=lambda solver: solver._primal_sol.items()),
            "gurobi": _GUROBI,
            "cplex": _CPLEX,
            "highs": _HIGHS,
            "cbc": replace(
                _CBC, bounds_integers=False, incumbent=lambda solver: solver._primal_sol.values()
            ),
            "maingo": _GLOBAL,
        },
        _NEW: {
            "ipopt": _IPOPT,
            "highs": _HIGHS,
            "gurobi.gurobi_direct_base": _GUROBIPY,
            **dict.fromkeys(("gurobi_direct", "gurobi_persistent"), _GUROBIPY),  # in Pyomo 6.9.5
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
    "bonmin": Dialect(
        time_limit="bonmin.time_limit", counts_processor_time=True, punctual_options="bonmin.opt"
    ),
    "couenne": replace(_GLOBAL, time_limit="time_limit", counts_processor_time=True),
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
