"""The user's Ipopt executable, through Pyomo's NL-file interface."""

import math
import os
import shutil
import time
from pathlib import Path
from typing import Any

from pyomo.common.fileutils import Executable
from pyomo.core import Suffix
from pyomo.opt import SolverFactory

from ..interfaces.host import Host
from ..interfaces.legacy import LegacyInterface
from ..protocol import Reply, Settings, Status, Subproblem
from .embedded import WARM_START, WORTH_A_COLD_START

_ITS_OWN = ("hsllib", "pardisolib", "halt_on_ampl_error", "wantsol")
# The suffixes in which Ipopt gives its multipliers, and those in which it takes them back.
_MULTIPLIERS = {"dual": "dual", "ipopt_zL_out": "ipopt_zL_in", "ipopt_zU_out": "ipopt_zU_in"}
# A small fixed barrier is slow when q has jumped.
_WARM = {**WARM_START, "mu_strategy": "adaptive"}


def only_it_honours(name: str, value: Any) -> bool:
    """The embedded Ipopt has no HSL, no AMPL interface, and no sight of the model's suffixes."""
    return (
        name in _ITS_OWN
        or name.startswith("OF_")
        or (name == "linear_solver" and value != "mumps")
        or (name, value)
        in (("linear_system_scaling", "mc19"), ("nlp_scaling_method", "user-scaling"))
    )


def find_ipopt() -> "IpoptExecutable | None":
    path = shutil.which("ipopt") or Executable("ipopt").path()
    # Where `idaes get-extensions` puts it. Unlike Path.home(), expanduser works without a home.
    folder = os.path.expandvars("%LOCALAPPDATA%/idaes") if os.name == "nt" else "~/.idaes"
    folder = os.environ.get("IDAES_DATA") or os.path.expanduser(folder)
    path = path or shutil.which("ipopt", path=Path(folder, "bin"))
    return IpoptExecutable(SolverFactory("ipopt", executable=path), "ipopt", True) if path else None


class IpoptExecutable(LegacyInterface):
    """A convex subproblem starts from the multipliers of the last one."""

    _is_warm = False

    def release(self) -> None:
        self._is_warm = False
        super().release()

    def _host_for(self, subproblem: Subproblem, settings: Settings) -> Host:
        host = super()._host_for(subproblem, settings)
        for name in _MULTIPLIERS.values():
            host.model.del_component(name)  # the user's multipliers are on another scale
            host.model.add_component(name, Suffix(direction=Suffix.EXPORT))
        return host

    def _call(self, host: Host, subproblem: Subproblem, settings: Settings) -> Reply:
        was_warm = self._is_warm and subproblem.is_convex
        start, began = host.point(), time.perf_counter()
        reply = super()._call(host, subproblem, settings)
        self._is_warm = reply.status is Status.OPTIMAL
        left = subproblem.time_limit - (time.perf_counter() - began)
        if not (was_warm and left > 0 and reply.status in WORTH_A_COLD_START):
            return reply
        host.start_at(start)
        return self._call(host, subproblem.with_time_limit(left), settings)

    def _arguments(self, subproblem: Subproblem, settings: Settings) -> dict[str, Any]:
        return {**super()._arguments(subproblem, settings), "suffixes": list(_MULTIPLIERS)}

    def _native_options(self, subproblem: Subproblem, settings: Settings) -> dict[str, Any]:
        options = super()._native_options(subproblem, settings)
        if subproblem.time_limit < math.inf and (self.solver.version() or ()) >= (3, 14):
            options["max_wall_time"] = subproblem.time_limit
        return options | (_WARM if self._is_warm and subproblem.is_convex else {})

    def _load(self, results: Any, host: Host) -> None:
        """Straight into the suffixes that the next subsolve exports."""
        solution, components = results.solution(0), results._smap.bySymbol
        for name in _MULTIPLIERS.values():
            host.model.component(name).clear()
        for symbol, entry in solution.constraint.items():
            host.model.dual[components[symbol]] = entry["Dual"]
        sides = [(name, host.model.component(_MULTIPLIERS[name])) for name in _MULTIPLIERS]
        for symbol, entry in solution.variable.items():
            variable = components[symbol]
            variable.set_value(entry["Value"], skip_validation=True)
            for name, suffix in sides:
                if name in entry:
                    suffix[variable] = entry[name]
