"""Any Pyomo solver as a subsolver: what its two interfaces have in common."""

import logging
import math
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

from pyomo.common import tee
from pyomo.contrib.solver.common.util import IncompatibleModelError

from ..errors import OptionError
from .dialects import dialect_of
from .host import Host
from .protocol import Reply, Settings, Subproblem

logger = logging.getLogger(__name__)

# Pyomo's interfaces have no common type of error for a model that is beyond them.
_REFUSAL = re.compile(
    r"non-?linear|quadratic|degree|not support|unsupported|(unrecognized|unexpected) expression|"
    r"cannot handle|not convex|non-?convex|not PSD|SOS",
    re.IGNORECASE,
)


class CannotTake(Exception):
    """The subsolver turned out not to take this class of subproblem."""


class PyomoSolver:
    """Subclasses call the solver, through Pyomo's new interface or its legacy one."""

    def __init__(self, solver: Any, name: str) -> None:
        self.name, self.solver = name, solver
        self.dialect = dialect_of(name, *(base.__name__ for base in type(solver).__mro__))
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
        if self._host is None or self._host.program is not subproblem.program:
            self.release()
            self._host = Host(subproblem.program)
            self._host.open()
        if settings.threads and self.dialect.before_threads:
            self.dialect.before_threads()
        host, previous, self._previous = self._host, self._previous, None
        try:
            with host.posing(subproblem), self._silenced():
                self._update(host, subproblem, previous)
                self._was_used = True
                reply = self._call(host, subproblem, settings)
            self._previous = subproblem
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
        if not self.dialect.reports_bounds:
            reply = replace(reply, bound=math.inf)
        return replace(reply, is_global=self.dialect.searches_globally)

    @contextmanager
    def _silenced(self) -> Iterator[None]:
        """Discard a library's output. In Pyomo's pipe, a long log blocks the solver for ever."""
        config = getattr(self.solver, "config", {})
        with ExitStack() as stack:
            if self.dialect.noisy and "tee" in config and not config["tee"]:
                stack.callback(setattr, tee, "OVERRIDE_CAPTURE_OUTPUT", tee.OVERRIDE_CAPTURE_OUTPUT)
                tee.OVERRIDE_CAPTURE_OUTPUT &= tee.CaptureOutputMode.DISABLE_FD_CAPTURE
                for descriptor, stream in ((1, sys.stdout), (2, sys.stderr)):
                    stream.flush()
                    stack.enter_context(tee.redirect_fd(descriptor, synchronize=False))
            yield

    def _learn_name(self, reported: object) -> None:
        """A wrapper of the user's may hide which solver it is, until that reports its name."""
        if self.dialect == dialect_of():
            self.dialect = dialect_of(reported)


def negated_bound(bound: Any) -> float:
    """A bound on the host's minimum, as one on the subproblem's maximum."""
    return -float(bound) if isinstance(bound, int | float) and abs(bound) < 1e19 else math.inf
