"""Any Pyomo solver as a subsolver: what its two interfaces have in common."""

import logging
import math
import re
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

from pyomo.contrib.solver.common.util import IncompatibleModelError

from ...errors import OptionError
from ...tolerances import HUGE
from ..checking.pruning import prunes_too_much
from ..limits import allowed, with_its_limit, within
from ..process import exclusively, noticing_ctrl_c, silenced
from ..protocol import Reply, Settings, Status, Subproblem
from .dialects import UNKNOWN, dialect_named, dialect_of
from .host import Host
from .loan import Loan
from .vouching import vouched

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
    "pyomo.opt": "Solver ",  # of a failure, with the whole log; the results have its last words
}


class CannotTake(Exception):
    """The subsolver turned out not to take this class of subproblem."""


class PyomoSolver:
    """Subclasses call the solver, through Pyomo's new interface or its legacy one."""

    def __init__(self, solver: Any, name: str, is_ours: bool) -> None:
        """`is_ours` unless the user has made the object, and may use it again."""
        self.name, self.solver, self._is_ours = name, solver, is_ours
        self.dialect = dialect_of(solver)
        self._loan = Loan(solver) if not is_ours and Loan.is_possible(solver) else None
        self._host: Host | None = None
        self._previous: Subproblem | None = None  # what the solver holds of this host
        self._was_used = False
        self._refused: set[str] = set()

    def _update(self, host: Host, subproblem: Subproblem, previous: Subproblem | None) -> None:
        """Persistent solvers follow changes by themselves, but not after an exception."""
        if previous is None and self._was_used and hasattr(self.solver, "set_instance"):
            self.solver.set_instance(host.model)

    def _call(self, host: Host, subproblem: Subproblem, settings: Settings) -> Reply:
        raise NotImplementedError

    def _host_for(self, subproblem: Subproblem, settings: Settings) -> Host:
        is_set = getattr(getattr(self.solver, "config", None), "symbolic_solver_labels", False)
        return Host(subproblem.program, is_labelled=settings.symbolic_labels or is_set)

    @property
    def is_local(self) -> bool:
        return not self.dialect.searches_globally and self.dialect.highest_degree > 2

    def _tuning(self, subproblem: Subproblem) -> dict[str, Any]:
        """Options of ours. Behind the user's wrapper, a persistent solver would keep them."""
        if not (self._is_ours or self._loan) and hasattr(self.solver, "set_instance"):
            return {}
        return {**self.dialect.usual, **(self.dialect.careful if subproblem.careful else {})}

    def takes(self, subproblem: Subproblem) -> bool:
        return (
            subproblem.degree <= self.dialect.highest_degree
            and (self.dialect.takes_integers or not subproblem.has_integers)
            and not (self._refused and subproblem.describe() in self._refused)
        )

    def release(self) -> None:
        self._host = self._previous = None
        if self._loan:
            self._loan.end()
            self._was_used = False

    def solve(self, subproblem: Subproblem, settings: Settings) -> Reply:
        if self._host is None or not self._host.holds(subproblem.program):
            self.release()
            self._host = self._host_for(subproblem, settings)
        seconds, began = allowed(settings.options, subproblem.time_limit), time.perf_counter()
        try:
            reply = self._run(self._host, subproblem, settings)
        except subprocess.TimeoutExpired:  # Pyomo has ended the process, and its point is lost
            return Reply(Status.TIME_LIMIT)
        except (CannotTake, OptionError):
            raise
        except Exception as error:
            logger.debug("%s raised.", self.name, exc_info=True)
            self._raise_for_cause(error, subproblem, settings)
            raise
        reply = with_its_limit(reply, is_late=time.perf_counter() - began >= seconds)
        if prunes_too_much({**self._own_options, **settings.options}, self.dialect.family):
            return replace(reply, bound=math.inf)
        return vouched(self.dialect, subproblem, reply)

    def _run(self, host: Host, subproblem: Subproblem, settings: Settings) -> Reply:
        if settings.threads and self.dialect.before_threads:
            self.dialect.before_threads()
        previous, self._previous = self._previous, None
        limited = replace(settings, options=within(settings.options, subproblem.time_limit))
        host.pose(subproblem)
        with self._in_use(), noticing_ctrl_c() as interruptions:
            try:
                self._update(host, subproblem, previous)
                self._was_used = True
                reply = self._call(host, subproblem, limited)
            except Exception:
                if not interruptions:
                    raise
                reply = Reply(Status.FAILED)
        if interruptions:  # HiGHS swallows the exception, and then seems to have failed
            return Reply(Status.INTERRUPTED, reply.point)
        self._previous = subproblem
        return reply

    def _raise_for_cause(
        self, error: Exception, subproblem: Subproblem, settings: Settings
    ) -> None:
        """If the error is the solver's way to refuse an option, or a class of subproblem."""
        if settings.options and re.search("param|option", str(error), re.IGNORECASE):
            raise OptionError(
                f"{self.name} rejects the solver_options {dict(settings.options)}: {error}"
            ) from error
        refused = isinstance(error, IncompatibleModelError | NotImplementedError)
        linear = subproblem.degree == 1 and not subproblem.program.ordered_sets
        if not linear and (refused or _REFUSAL.search(f"{type(error).__name__} {error}")):
            self._refused.add(subproblem.describe())
            raise CannotTake(" ".join(str(error).split())[:200]) from error

    @property
    def _own_options(self) -> dict[str, Any]:
        """Those that the user has set on the solver object."""
        return {}

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        """The solver is ours meanwhile, and is silent unless the user has asked for its log."""
        config = getattr(self.solver, "config", {})
        with exclusively(), ExitStack() as stack:
            for source in map(logging.getLogger, _IDLE_WARNINGS):
                source.addFilter(_is_news)
                stack.callback(source.removeFilter, _is_news)
            if self.dialect.noisy and "tee" in config and not config["tee"]:
                stack.enter_context(silenced())
            if self._loan:
                stack.enter_context(self._loan.in_use())
            yield

    def _learn_name(self, reported: object) -> None:
        """A wrapper of the user's may hide which solver it is, until that reports its name."""
        if self.dialect is UNKNOWN:
            self.dialect = dialect_named(reported)


def _is_news(record: logging.LogRecord) -> bool:
    return _IDLE_WARNINGS[record.name] not in record.getMessage()


def negated_bound(bound: Any) -> float:
    """A bound on the host's minimum, as one on the subproblem's maximum."""
    return -float(bound) if isinstance(bound, int | float) and abs(bound) < HUGE else math.inf
