"""Whose option is it? One solve may use both of the embedded solvers, Ipopt and Bonmin."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from ...errors import OptionError
from .containment import captured, run_bonmin
from .translation import casadi

_QUIET = {"print_level": 0, "sb": "yes"}


def is_bonmins(name: str, value: Any) -> bool:
    """Whether only Bonmin knows an option. It knows all of Ipopt's too."""
    return _is_unknown("ipopt", name, value) and not _is_unknown("bonmin", name, value)


def for_ipopt(options: Mapping[str, Any]) -> dict[str, Any]:
    bonmins = {name: value for name, value in options.items() if is_bonmins(name, value)}
    check_for_bonmin(bonmins)
    return {name: value for name, value in options.items() if name not in bonmins}


def check_for_bonmin(options: Mapping[str, Any]) -> None:
    """CasADi checks these only as Bonmin runs, when an error could have any other cause."""
    for name, value in options.items():
        if complaint := _complaint("bonmin", name, value):
            raise OptionError(f"Bonmin rejects the solver_options { ({name: value}) }: {complaint}")


def cause_of(error: RuntimeError) -> str:
    """What CasADi says, without the places in its source."""
    return re.sub(r".*\.cpp:\d+: ", "", str(error).strip().splitlines()[-1])


def _is_unknown(solver: str, name: str, value: Any) -> bool:
    return _complaint(solver, name, value).startswith("No such")


def _complaint(solver: str, name: str, value: Any) -> str:
    return _tried(solver, name, value) if isinstance(value, str | int | float) else ""


@lru_cache(typed=True)
def _tried(solver: str, name: str, value: Any) -> str:
    """Neither lists its options, so each is tried on a problem of one variable."""
    x = casadi.MX.sym("x")
    options = {solver: {**_QUIET, name: value}, "print_time": False}
    try:
        with captured(is_bonmin=solver == "bonmin"):
            trial = casadi.nlpsol("trial", solver, {"x": x, "f": x**2}, options)
            if solver == "bonmin":
                run_bonmin(trial, {})
    except RuntimeError as error:
        return cause_of(error) if re.search("option|type mismatch", str(error)) else ""
    return ""
