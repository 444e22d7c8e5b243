"""Our solvers behind Pyomo's legacy interface.

The stock wrapper rejects keywords of our own, lets one call's arguments leak into the next, drops
`extra_info`, and leaves `model.solutions` empty, so this one replaces its `solve`.
"""

import ast
import logging
import re
import shlex
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from pyomo.common.collections import Bunch
from pyomo.common.config import ConfigDict
from pyomo.common.errors import ApplicationError
from pyomo.contrib.solver.common.base import LegacySolverWrapper
from pyomo.contrib.solver.common.results import SolutionStatus
from pyomo.opt import TerminationCondition, check_optimal_termination

from ..subsolvers.interfaces.legacy import replace_entries
from .config import for_one_call
from .legacy_results import fill_unused_variables, legacy_results, load, store
from .solution import deliver

logger = logging.getLogger(__name__)

_RENAMED = {"timelimit": "time_limit", "options": "solver_options"}
# Accepted for the sake of existing calls. Feasible current values always serve as a warm start.
_WITHOUT_EFFECT = ("warmstart", "solver_io", "solnfile", "file_determinism", "validate")
# Quoted text and true escapes, or else a backslash that stands for itself, as in a Windows path.
_BACKSLASH = re.compile(r"""'[^']*'|"(?:\\.|[^"\\])*"|\\[\s'"\\]|(\\)""")


class LegacySolver(LegacySolverWrapper):
    _from_command = False

    def __init__(self, **kwds: Any) -> None:
        super().__init__(**translated(kwds))
        if "raise_exception_on_nonoptimal_result" not in kwds:
            self.config.raise_exception_on_nonoptimal_result = False

    def warm_start_capable(self) -> bool:
        return True

    def has_capability(self, name: str) -> bool:
        return name in ("linear", "integer", "quadratic_objective", "quadratic_constraint")

    def set_options(self, options: str | Mapping[str, Any]) -> None:
        """Takes 'name=value ...' too. Our names set our options, the rest the subsolver's."""
        self._from_command |= isinstance(options, ConfigDict)
        for name, value in translated(
            _parsed(options) if isinstance(options, str) else options
        ).items():
            (self.config if name in self.config else self.options)[name] = value

    def solve(
        self,
        model: Any,
        *,
        logfile: str | Path | None = None,
        suffixes: Sequence[str] | None = None,
        report_timing: bool = False,
        options_string: str = "",
        **kwds: Any,
    ) -> Any:
        kwds = translated(kwds)
        options = {**self.options, **_parsed(options_string), **kwds.get("solver_options", {})}
        config = for_one_call(self.config, self.pop_own_options(options) | kwds)
        replace_entries(config.solver_options, options)
        with ExitStack() as stack:
            if logfile is not None:
                config.tee = [*config.tee, stack.enter_context(open(logfile, "w"))]
            results = self._timed_run(model, config)
        loads = config.load_solutions
        deliver(model, results, config, loads=False)
        legacy = legacy_results(model, results)
        legacy.extra_info = Bunch(**dict(results.extra_info.items()))
        found = results.solution_status is not SolutionStatus.noSolution
        if found:
            (load if loads else store)(model, results, legacy, suffixes or ())
        elif loads and hasattr(model, "solutions"):
            model.solutions.clear(clear_symbol_maps=False)
        if self._from_command:
            _finish_command(model, legacy, found)
        if report_timing:
            sys.stdout.write(f"{results.timing_info.wall_time:8.2f} seconds required for solver\n")
        return legacy

    @staticmethod
    def pop_own_options(options: dict[str, Any]) -> dict[str, Any]:
        """Take out the entries that are ours beyond doubt, and not the subsolver's."""
        return {}


def _finish_command(model: Any, legacy: Any, found: bool) -> None:
    """`pyomo solve` shows no message by itself, and ends with 0 unless something is raised."""
    if found:
        fill_unused_variables(model)
    elif legacy.solver.termination_condition == TerminationCondition.error:
        raise ApplicationError(legacy.solver.message)
    if not check_optimal_termination(legacy):
        logger.warning(legacy.solver.message)


def translated(arguments: Mapping[str, Any]) -> dict[str, Any]:
    renamed: dict[str, Any] = {}
    for name, value in arguments.items():
        if name in _WITHOUT_EFFECT or (name in _RENAMED and value is None):
            continue
        if (new_name := _RENAMED.get(name, name)) in renamed:
            raise ValueError(f"'{name}' and its other spelling were both given. Use one of them.")
        renamed[new_name] = _converted(new_name, value)
    return renamed


def _converted(name: str, value: Any) -> Any:
    if name == "tee" and isinstance(value, int | None):
        return bool(value)
    if name == "solver_options" and isinstance(value, str | None):
        return _parsed(value or "")
    return value


def _parsed(text: str) -> dict[str, Any]:
    options = {}
    for word in shlex.split(_BACKSLASH.sub(lambda found: found[0] + (found[1] or ""), text)):
        name, equals, value = word.partition("=")
        if not equals:
            raise ValueError(f"Expected name=value among the solver's options, but got '{word}'.")
        options[name] = value
        with suppress(ValueError, SyntaxError):
            options[name] = ast.literal_eval(value)
    return options
