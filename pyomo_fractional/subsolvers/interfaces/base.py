"""Any Pyomo solver as a subsolver: what its two interfaces have in common."""

import logging
import math
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

from pyomo.common import tee
from pyomo.contrib.solver.common.util import IncompatibleModelError

from ...algebra.evaluation import Evaluation
from ...compatibility import no_descriptor_capture
from ...errors import OptionError
from ...tolerances import GROSS_ERROR, HUGE, SUBSOLVER_NOISE
from ..checking.pruning import prunes_too_much
from ..limits import allowed, with_its_limit, within
from ..protocol import Ground, Reply, Settings, Status, Subproblem
from .dialects import UNKNOWN, dialect_named, dialect_of
from .host import Host

logger = logging.getLogger(__name__)

# Pyomo's interfaces have no common type of error for a model that is beyond them.
_REFUSAL = re.compile(
    r"non-?linear|quadratic|degree|not support|unsupported|(unrecognized|unexpected) expression|"
    r"cannot handle|not convex|non-?convex|not PSD|SOS",
    re.IGNORECASE,
)
# What Pyomo would log at every subsolve, about a model that is ours and not the user's.
_IDLE_WARNINGS = {
    "pyomo.repn.plugins.nl_writer": "not exported as part of the NL file",
    "pyomo.core": "Loading a SolverResults object with a warning status",
}


class CannotTake(Exception):
    """The subsolver turned out not to take this class of subproblem."""


class PyomoSolver:
    """Subclasses call the solver, through Pyomo's new interface or its legacy one."""

    def __init__(self, solver: Any, name: str, is_ours: bool) -> None:
        """`is_ours` unless the user has made the object, and may use it again."""
        self.name, self.solver, self._is_ours = name, solver, is_ours
        self.dialect = dialect_of(solver)
        self._host: Host | None = None
        self._previous: Subproblem | None = None  # what the solver holds of this host
        self._was_used = False
        self._refused: set[str] = set()

    def _update(self, host: Host, subproblem: Subproblem, previous: Subproblem | None) -> None:
        """Persistent solvers follow changes by themselves, but not a new block or an exception."""
        if previous is None and self._was_used and hasattr(self.solver, "set_instance"):
            self.solver.set_instance(host.model)

    def _call(self, host: Host, subproblem: Subproblem, settings: Settings) -> Reply:
        raise NotImplementedError

    def _host_for(self, subproblem: Subproblem) -> Host:
        return Host(subproblem.program)

    @property
    def is_local(self) -> bool:
        return not self.dialect.searches_globally and self.dialect.highest_degree > 2

    def _tuning(self, subproblem: Subproblem) -> dict[str, Any]:
        """Options of ours. A persistent solver would keep them, so the user's own gets none."""
        if not self._is_ours and hasattr(self.solver, "set_instance"):
            return {}
        return {**self.dialect.usual, **(self.dialect.careful if subproblem.careful else {})}

    def takes(self, subproblem: Subproblem) -> bool:
        return (
            subproblem.degree <= self.dialect.highest_degree
            and (self.dialect.takes_integers or not subproblem.has_integers)
            and not (self._refused and subproblem.describe() in self._refused)
        )

    def release(self) -> None:
        host, self._host, self._previous = self._host, None, None
        if host:
            host.close()

    def solve(self, subproblem: Subproblem, settings: Settings) -> Reply:
        if self._host is None or self._host.program.rows is not subproblem.program.rows:
            self.release()
            self._host = self._host_for(subproblem)
            self._host.open()
        if settings.threads and self.dialect.before_threads:
            self.dialect.before_threads()
        host, previous, self._previous = self._host, self._previous, None
        seconds, began = allowed(settings.options, subproblem.time_limit), time.perf_counter()
        limited = replace(settings, options=within(settings.options, subproblem.time_limit))
        try:
            with host.posing(subproblem), self._silenced():
                self._update(host, subproblem, previous)
                self._was_used = True
                reply = self._call(host, subproblem, limited)
            self._previous = subproblem
        except subprocess.TimeoutExpired:  # Pyomo has ended the process, and its point is lost
            return Reply(Status.TIME_LIMIT)
        except (CannotTake, OptionError):
            raise
        except Exception as error:
            logger.debug("%s raised.", self.name, exc_info=True)
            if settings.options and re.search("param|option", str(error), re.IGNORECASE):
                raise OptionError(
                    f"{self.name} rejects the solver_options {dict(settings.options)}: {error}"
                ) from error
            refused = isinstance(error, IncompatibleModelError | NotImplementedError)
            linear = subproblem.degree == 1 and not subproblem.program.ordered_sets
            if not linear and (refused or _REFUSAL.search(f"{type(error).__name__} {error}")):
                self._refused.add(subproblem.describe())
                raise CannotTake(" ".join(str(error).split())[:200]) from error
            raise
        reply = with_its_limit(reply, is_late=time.perf_counter() - began >= seconds)
        if prunes_too_much({**self._own_options, **settings.options}):
            return replace(reply, bound=math.inf)
        return self._vouched(subproblem, reply)

    @property
    def _own_options(self) -> dict[str, Any]:
        """Those that the user has set on the solver object."""
        return {}

    def _vouched(self, subproblem: Subproblem, reply: Reply) -> Reply:
        """The reply with a bound only if that is the solver's dual bound, and not its incumbent."""
        dialect, bound, point = self.dialect, reply.bound, reply.point
        value = -math.inf if point is None else Evaluation(point).total(subproblem.objective)
        discrete = subproblem.has_integers or bool(subproblem.program.ordered_sets)
        if subproblem.degree == 1 and not discrete:
            vouches = dialect.proves_lps
            if not dialect.always_branches:  # those stop at a gap even on an LP
                bound = value if reply.status is Status.OPTIMAL else math.inf
        elif discrete and subproblem.degree <= 2 and subproblem.is_convex:
            vouches = dialect.bounds_integers
        else:  # on a convex quadratic, most use a barrier method and report its last value
            barrier = (
                subproblem.degree == 2 and subproblem.is_convex and not dialect.always_branches
            )
            vouches = dialect.searches_globally and not barrier
        if reply.status is Status.INFEASIBLE:
            vouches |= dialect.proves_lps and subproblem.has_linear_rows and not discrete
            bound = -math.inf
        elif reply.status is not Status.OPTIMAL and not value + SUBSOLVER_NOISE < bound:
            vouches = False  # short of an optimum, some interfaces report the incumbent here
        elif reply.status is not Status.OPTIMAL and point is None:
            vouches &= reply.status is Status.TIME_LIMIT and dialect.always_branches
        if dialect.proves_lps and not discrete and _is_beaten(subproblem, reply, value):
            message = "it returned a point that is worse than one already known"
            return Reply(Status.FAILED, point, message=message)
        if not vouches or bound == math.inf:
            return replace(reply, bound=math.inf)
        is_global = dialect.searches_globally and not subproblem.is_convex
        ground = Ground.GLOBAL_SEARCH if is_global else Ground.OWN_BOUND
        return replace(reply, bound=bound, ground=ground)

    @contextmanager
    def _silenced(self) -> Iterator[None]:
        """Discard a library's output. In Pyomo's pipe, a long log blocks the solver for ever."""
        config = getattr(self.solver, "config", {})
        with ExitStack() as stack:
            for source in map(logging.getLogger, _IDLE_WARNINGS):
                source.addFilter(_is_news)
                stack.callback(source.removeFilter, _is_news)
            if self.dialect.noisy and "tee" in config and not config["tee"]:
                stack.enter_context(no_descriptor_capture())
                for descriptor, stream in ((1, sys.stdout), (2, sys.stderr)):
                    stream.flush()
                    stack.enter_context(tee.redirect_fd(descriptor, synchronize=False))
            yield

    def _learn_name(self, reported: object) -> None:
        """A wrapper of the user's may hide which solver it is, until that reports its name."""
        if self.dialect is UNKNOWN:
            self.dialect = dialect_named(reported)


def _is_news(record: logging.LogRecord) -> bool:
    return _IDLE_WARNINGS[record.name] not in record.getMessage()


def _is_beaten(subproblem: Subproblem, reply: Reply, value: float) -> bool:
    """Whether a supposed optimum is far below a value that is known to be reached."""
    if reply.status is not Status.OPTIMAL or reply.point is None or not subproblem.is_convex:
        return False
    at = Evaluation(reply.point)
    terms = sum(abs(weight) * at.magnitude(function) for weight, function in subproblem.objective)
    return (
        value
        < subproblem.known
        - GROSS_ERROR * (1 + terms)
        - subproblem.abs_gap
        - abs(value) * subproblem.rel_gap
    )


def negated_bound(bound: Any) -> float:
    """A bound on the host's minimum, as one on the subproblem's maximum."""
    return -float(bound) if isinstance(bound, int | float) and abs(bound) < HUGE else math.inf
