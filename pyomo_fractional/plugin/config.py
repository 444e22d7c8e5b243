"""The options of the `dinkelbach` solver."""

import difflib
import math
from collections.abc import Callable, Mapping
from typing import Any

from pyomo.common.config import Bool, ConfigValue, In, NonNegativeFloat, NonNegativeInt
from pyomo.contrib.solver.common.config import BranchAndBoundConfig

from ..search.selection import METHODS
from ..tolerances import DEFAULT_GAP

METHOD_NAMES = ("auto", *METHODS)


def _start(value: Any) -> float | str:
    if value in ("auto", "current"):
        return value
    try:
        if math.isfinite(number := float(value)):
            return number
    except (TypeError, ValueError):
        pass
    raise ValueError('start must be "auto", "current" or a finite number')


def _callback(value: Any) -> Callable[..., Any]:
    if not callable(value):
        raise ValueError("callback must be a function of one argument, the iteration's record")
    return value


class DinkelbachConfig(BranchAndBoundConfig):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.get("rel_gap").set_default_value(DEFAULT_GAP)
        self.rel_gap = DEFAULT_GAP
        for name, default, domain, description in (
            ("solver", None, None, "The subsolver: a Pyomo solver's name, or a solver object."),
            ("method", "auto", In(METHOD_NAMES), "The algorithm."),
            ("start", "auto", _start, "The first q: 'auto', a number, or 'current'."),
            ("delta", None, NonNegativeFloat, "Stop once abs(F(q)) is below this."),
            ("iteration_limit", 100, NonNegativeInt, "The most iterations for the whole solve."),
            ("callback", None, _callback, "Gets each iteration's record; true stops the solve."),
            ("keepfiles", False, Bool, "Keep the files of a subsolver that works through files."),
        ):
            self.declare(name, ConfigValue(default=default, domain=domain, description=description))


def for_one_call(config: Any, arguments: Mapping[str, Any]) -> Any:
    """A copy of a solver's config with one call's arguments, which do not outlive the copy."""
    arguments = dict(arguments)
    require_known(config, arguments)
    options = {**config.solver_options.value(), **(arguments.pop("solver_options", None) or {})}
    copy = config(value=arguments, preserve_implicit=True)
    copy.solver_options.set_value(options)
    for name, value in copy.items():
        if isinstance(value, float) and math.isnan(value):
            raise ValueError(f"The option '{name}' is NaN. Give it a number, or None.")
    return copy


def require_known(config: Any, names: Mapping[str, Any]) -> None:
    for name in names:
        if name == "executable":
            raise ValueError(
                "Give the executable to the subsolver, and that to solve(): "
                "solve(model, solver=SolverFactory(name, executable=...))."
            )
        if name not in config:
            close = difflib.get_close_matches(name, list(config), n=1)
            hint = f"Did you mean '{close[0]}'?" if close else f"The options are {sorted(config)}."
            raise ValueError(
                f"Unknown option '{name}'. {hint} A subsolver's own options go in solver_options."
            )
