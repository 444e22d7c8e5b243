"""What is known of particular solvers, by a word in their name. Others work without an entry."""

from collections.abc import Callable
from dataclasses import dataclass

from .highs import reset_threads


@dataclass(frozen=True)
class Dialect:
    searches_globally: bool = False
    takes_integers: bool = True
    highest_degree: float = float("inf")
    reports_bounds: bool = True
    vague_when_unsolvable: bool = False  # says "other" for both infeasible and unbounded
    before_threads: Callable[[], None] | None = None  # makes it accept a number of threads
    noisy: bool = False  # its library writes to the terminal, past Python
    # The native options behind Pyomo's legacy interface.
    time_limit: str | None = None
    rel_gap: str | None = None
    abs_gap: str | None = None
    threads: str | None = None


_LOCAL = Dialect(takes_integers=False, reports_bounds=False)
_IPOPT = Dialect(takes_integers=False, reports_bounds=False, time_limit="max_cpu_time")
_GLOBAL = Dialect(searches_globally=True)

_DIALECTS = {
    "casadi": Dialect(reports_bounds=False),
    "cyipopt": _LOCAL,
    "ipopt": _IPOPT,
    "pounce": _IPOPT,
    "gurobi": Dialect(
        searches_globally=True,
        time_limit="TimeLimit",
        rel_gap="MIPGap",
        abs_gap="MIPGapAbs",
        threads="Threads",
    ),
    "cplex": Dialect(
        highest_degree=2,
        time_limit="timelimit",
        rel_gap="mip_tolerances_mipgap",
        abs_gap="mip_tolerances_absmipgap",
        threads="threads",
    ),
    "xpress": Dialect(
        time_limit="timelimit", rel_gap="miprelstop", abs_gap="mipabsstop", threads="threads"
    ),
    "highs": Dialect(highest_degree=2, before_threads=reset_threads, noisy=True),
    "scip": Dialect(searches_globally=True, noisy=True),
    "glpk": Dialect(highest_degree=1, reports_bounds=False, vague_when_unsolvable=True),
    "cbc": Dialect(highest_degree=1, threads="threads"),
    **dict.fromkeys(("baron", "couenne", "maingo", "antigone"), _GLOBAL),
    **dict.fromkeys(("conopt", "minos", "snopt"), _LOCAL),
}


def dialect_of(*names: object) -> Dialect:
    for name in names:
        for word, dialect in _DIALECTS.items():
            if word in str(name).lower():
                return dialect
    return Dialect()
