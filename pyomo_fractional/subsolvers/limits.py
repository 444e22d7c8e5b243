"""The limits of a subsolver: keep its own within ours, and tell which of them has stopped it."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from .protocol import Reply, Status

# What solvers call their time limit, in lower case. Those of GLPK and Xpress are whole numbers.
_IN_WHOLE_SECONDS = {"tmlim", "maxtime"}
_IN_SECONDS = {
    *_IN_WHOLE_SECONDS,
    *("timelimit", "time_limit", "bonmin.time_limit", "limits/time", "sec", "seconds"),
    *("max_cpu_time", "max_wall_time"),
}
_REACHED = r" ?limit( reached| exceeded|$)"  # a log may also echo the limits that were set
_TIME_LIMIT = re.compile(rf"time{_REACHED}|time exceeded", re.IGNORECASE)
_OTHER_LIMIT = re.compile(
    rf"(node|sol|solution|improvement|restart|work){_REACHED}|solutions found reached",
    re.IGNORECASE,
)


def within(options: Mapping[str, Any], seconds: float) -> dict[str, Any]:
    """The user's options win over ours, but a longer time limit among them must not."""
    return {
        name: (math.ceil(seconds) if name.lower() in _IN_WHOLE_SECONDS else seconds)
        if _seconds(name, value) > seconds
        else value
        for name, value in options.items()
    }


def allowed(options: Mapping[str, Any], seconds: float) -> float:
    """The time that a solver has with these options."""
    return min([seconds, *(own for item in options.items() if (own := _seconds(*item)) > 0)])


def _seconds(name: str, value: Any) -> float:
    """NaN for any other option."""
    try:
        return float(value) if name.lower() in _IN_SECONDS else math.nan
    except (TypeError, ValueError):
        return math.nan


def with_its_limit(reply: Reply, is_late: bool) -> Reply:
    """Interfaces take some limits for errors, and others all for a limit on iterations."""
    if reply.status not in (Status.FAILED, Status.OWN_LIMIT):
        return reply
    if _OTHER_LIMIT.search(reply.message) and reply.status is Status.FAILED:
        return replace(reply, status=Status.OWN_LIMIT)
    if _TIME_LIMIT.search(reply.message) or (is_late and reply.status is Status.OWN_LIMIT):
        return replace(reply, status=Status.TIME_LIMIT)
    return reply
