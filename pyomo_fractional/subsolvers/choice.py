"""Find the subsolvers that a name or an object stands for, or choose from those installed."""

import logging
import shutil
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

from pyomo.common.enums import SolverAPIVersion
from pyomo.common.errors import ApplicationError
from pyomo.contrib.solver.common.factory import SolverFactory as NewFactory
from pyomo.opt import SolverFactory as LegacyFactory
from pyomo.opt import UnknownSolver

from ..errors import UnsupportedModelError
from .highs import solver as highs
from .interfaces.legacy import LegacyInterface
from .interfaces.meta_solvers import meta_solver
from .interfaces.new import NewInterface
from .ipopt.embedded import EmbeddedIpopt
from .ipopt.executable import IpoptExecutable, find_ipopt, only_it_honours
from .ipopt.options import is_bonmins
from .ipopt.scaling_suffix import ScalingNotice
from .protocol import Settings, Subproblem, Subsolver
from .scip.solver import Scip
from .scip.translation import pyscipopt_available

logger = logging.getLogger(__name__)

_PACKAGES = {
    "ipopt": "pip install casadi",
    "scip": "pip install pyscipopt",
    "bonmin": "conda install -c conda-forge coin-or-bonmin",
    "gurobi": "pip install gurobipy",
    "cplex": "pip install cplex",
    "xpress": "pip install xpress",
    "glpk": "conda install -c conda-forge glpk, or apt install glpk-utils",
    "cbc": "conda install -c conda-forge coincbc, or apt install coinor-cbc",
}
# The interfaces that a plain name stands for, best first.
_INTERFACES = {
    "ipopt": ("ipopt", "ipopt_casadi"),
    "scip": (Scip.name, "scip"),
    "gurobi": ("gurobi_persistent", "gurobi_direct_minlp", "gurobi"),
    "gurobi_direct": ("gurobi_direct", "gurobi_direct_minlp"),
    "cplex": ("cplex_persistent", "cplex"),
    "xpress": ("xpress_persistent", "xpress"),
}
_LARGE_QP = 1000  # variables; beyond this an active-set method is slower than an interior one


class Choice:
    """The subsolvers for one solver object. Each is made on first use, and then kept."""

    def __init__(self, wanted: Any) -> None:
        self.wanted = wanted
        self._needs_executable = self._has_seen_model = False
        self._scaling_notice = ScalingNotice()
        self._made: dict[str, Subsolver | None] = {}
        self._object = None if wanted is None or isinstance(wanted, str) else _adapt(wanted)
        if isinstance(wanted, str) and not any(map(self._get, self._interfaces())):
            raise _missing(wanted, f"The subsolver '{wanted}' is not available.")

    @classmethod
    def why_missing(cls, wanted: Any) -> ApplicationError | None:
        try:
            cls(wanted)
        except ApplicationError as error:
            return error
        return None

    def stands_for(self, wanted: Any) -> bool:
        return self.wanted == wanted if isinstance(wanted, str) else self.wanted is wanted

    def release(self, but: Subsolver | None = None) -> None:
        """Make way for one subsolver. With none, the solve has ended, and so do paused searches."""
        for subsolver in (self._object, *self._made.values()):
            if subsolver is None or subsolver is but:
                continue
            subsolver.release()
            if but is None and hasattr(subsolver, "abandon"):
                subsolver.abandon()

    def candidates(self, subproblem: Subproblem) -> Iterator[Subsolver]:
        """Those that may take a subproblem, best first."""
        if subproblem.program.origin and not self._has_seen_model:
            self._has_seen_model = True
            self._scaling_notice.give(subproblem.program.origin.model)
        wants_local = subproblem.local and self.wanted is None
        for subsolver in self._installed_for(subproblem):
            if subsolver.takes(subproblem) and (subsolver.is_local or not wants_local):
                yield subsolver
                if self.wanted == "ipopt":  # the embedded one only stands in where that cannot run
                    return

    def _installed_for(self, subproblem: Subproblem) -> Iterable[Subsolver]:
        if self._object:
            return [self._object]
        names = _suitable(subproblem) if self.wanted is None else self._interfaces()
        if self.wanted is None and self._needs_executable and not subproblem.has_integers:
            names = [name for name in names if name != "ipopt_casadi"]
        return filter(None, map(self._get, names))

    def consider(self, settings: Settings) -> None:
        """Begin a solve. The embedded Ipopt is the faster, but some options are beyond it."""
        self._has_seen_model = False
        self._needs_executable = (
            self.wanted in (None, "ipopt")
            and any(only_it_honours(*option) for option in settings.options.items())
            and self._get("ipopt") is not None
        )

    def is_local(self, subproblem: Subproblem) -> bool:
        """Whether only local solvers, and at least one, would take a subproblem."""
        return {subsolver.is_local for subsolver in self.candidates(subproblem)} == {True}

    def label(self, subsolver: Subsolver) -> str:
        """The name under which the user knows a subsolver."""
        if self._object or isinstance(subsolver, EmbeddedIpopt):
            return subsolver.name
        return self.wanted or _family(subsolver.name)

    def note(self, label: str) -> str:
        if self.wanted != "ipopt" or label != EmbeddedIpopt.name:
            return ""
        if self._get("ipopt"):
            return "the embedded ipopt_casadi stood in for Ipopt, which takes no integers"
        return "the embedded ipopt_casadi stood in for an Ipopt executable"

    def settings_for(self, subsolver: Subsolver, settings: Settings) -> Settings:
        """When the choice is ours, each option goes to the solver whose option it is."""
        if self.wanted not in (None, "ipopt") or not settings.options:
            return settings
        own = {k: v for k, v in settings.options.items() if self._goes_to(subsolver, k, v)}
        return replace(settings, options=own)

    def _goes_to(self, subsolver: Subsolver, option: str, value: Any) -> bool:
        if self.wanted is None and _owner(option) != _family(subsolver.name):
            return False
        if isinstance(subsolver, IpoptExecutable) and self._get("ipopt_casadi"):
            return not is_bonmins(option, value)
        has_gone_elsewhere = isinstance(subsolver, EmbeddedIpopt) and self._needs_executable
        return not (has_gone_elsewhere and only_it_honours(option, value))

    def warn_of_unused_options(self, settings: Settings, used: set[str]) -> None:
        families = set(map(_family, used))
        if self.wanted is None and (
            idle := [k for k in settings.options if _owner(k) not in families]
        ):
            logger.warning(
                "solver_options %s had no effect: the subsolver that was chosen, %s, has no such "
                "options. Name the one you mean with solver=.",
                idle,
                " and ".join(sorted(used)),
            )

    def refusal(self, subproblem: Subproblem, detail: str) -> Exception:
        """The error for a subproblem that no candidate takes."""
        kind, best = subproblem.describe(), _family(_suitable(subproblem)[0])
        if error := subproblem.external_refusal():
            return error
        if self.wanted is None and not detail:
            return _missing(best, f"No installed solver takes this model, which is {kind}.")
        name = self._object.name if self._object else self.wanted or best
        return UnsupportedModelError(
            f"The subsolver '{name}' cannot take this model, which is {kind}"
            f"{f': {detail}' if detail else ''}. Leave solver= out to have one chosen, or use "
            f"solver='{best}'{f' ({_PACKAGES[best]})' if best in _PACKAGES else ''}."
        )

    def _interfaces(self) -> tuple[str, ...]:
        return _INTERFACES.get(self.wanted, (self.wanted,))

    def _get(self, name: str) -> Subsolver | None:
        if name not in self._made:
            self._made[name] = _BUILT_IN.get(name, lambda: _from_factories(name))()
        return self._made[name]


def _suitable(subproblem: Subproblem) -> list[str]:
    local, everywhere = ["ipopt_casadi", "ipopt"], list(_INTERFACES["scip"])
    if subproblem.has_integers or subproblem.program.ordered_sets:
        others = everywhere + local + ["bonmin"]
    else:
        convex = subproblem.is_convex or subproblem.local
        others = local + everywhere if convex else everywhere + local
    if not highs.Highs.takes(subproblem):
        return others
    large = subproblem.degree == 2 and subproblem.program.size > _LARGE_QP
    return [*local, "highs", *everywhere] if large else ["highs", *others]


def _family(name: str) -> str:
    return name.partition("_")[0]


def _owner(option: str) -> str:
    return "highs" if highs.has_option(option) else "scip" if "/" in option else "ipopt"


def _missing(name: str, problem: str) -> ApplicationError:
    if name in ("scip_direct", "scip_persistent") and name not in NewFactory:
        return ApplicationError(
            f"{problem} This Pyomo has no such interface: use solver='scip' ({_PACKAGES['scip']})."
        )
    for word, command in _PACKAGES.items():
        if word in name.split("_"):
            return ApplicationError(f"{problem} To get {word}: {command}")
    return ApplicationError(
        f"{problem} Check the name against `pyomo help --solvers`, or leave solver= out to have "
        "one chosen (pip install casadi pyscipopt, for nonlinear models)."
    )


_BUILT_IN: dict[str, Callable[[], Subsolver | None]] = {
    "highs": highs.Highs,
    "ipopt": find_ipopt,
    "ipopt_casadi": lambda: EmbeddedIpopt() if find_spec("casadi") else None,
    Scip.name: lambda: Scip() if pyscipopt_available else None,
}


def _from_factories(name: str) -> Subsolver | None:
    # The legacy factory takes any other name for an AMPL executable, and logs a traceback.
    if not (name in NewFactory or name.split(":")[0] in LegacyFactory or shutil.which(name)):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # notices about size-limited licences
        solver = NewFactory(name) if name in NewFactory else LegacyFactory(name)
        return _adapt(solver, name) if _is_available(solver) else None


def _is_available(solver: Any) -> bool:
    try:
        return bool(solver.available()) if hasattr(solver, "available") else True
    except ApplicationError:
        return False


def _adapt(solver: Any, name: str | None = None) -> Subsolver:
    if isinstance(solver, UnknownSolver):
        raise _missing(solver.type, f"The subsolver '{solver.type}' is not available.")
    usable = hasattr(solver, "solve") and not isinstance(solver, type)
    version = solver.api_version() if usable and hasattr(solver, "api_version") else None
    if not usable or version == SolverAPIVersion.APPSI:
        raise ValueError(
            f"solver must be a name or an object from a Pyomo SolverFactory, not {solver!r}."
        )
    is_ours = name is not None
    name = _name_of_available(solver) if name is None else name
    interface = NewInterface if version == SolverAPIVersion.V2 else LegacyInterface
    return meta_solver(solver, name, is_ours) or interface(solver, name, is_ours)


def _name_of_available(solver: Any) -> str:
    name = getattr(solver, "name", None)
    name = name if isinstance(name, str) else type(solver).__name__
    if _is_available(solver):
        return name
    if name == "ipopt":
        raise ApplicationError(
            "The subsolver 'ipopt' is not available: check the path of its executable. "
            f"Or pass the name 'ipopt', not an object, to use the embedded one ({_PACKAGES[name]})."
        )
    raise _missing(name, f"The subsolver '{name}' is not available.")
