"""SCIP as a subsolver. A search that has run out of time goes on when it is asked for again."""

import logging
import math
import time
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...algebra.evaluation import Evaluation
from ...algebra.functions import Vector
from ...errors import OptionError
from ...tolerances import CAREFUL
from ..checking.pruning import prunes_too_much
from ..interfaces.base import negated_bound
from ..interfaces.dialects import NO_SYMMETRY
from ..interfaces.vouching import is_beaten
from ..limits import allowed
from ..process import silenced
from ..protocol import Ground, Reply, Settings, Status, Subproblem
from .translation import Translation, can_write

logger = logging.getLogger(__name__)

_MOST_PAUSED = 3  # each holds its tree in memory
_NODES = "limits/totalnodes"
_NO_LIMIT = 1e20  # seconds
# With its default ordering, the Ipopt inside PySCIPOpt aborts the process on larger models.
_IPOPT_OPTIONS = Path(__file__).parents[1] / "interfaces" / "scip_ipopt.opt"
# Every other status that ends in "limit" is a limit that the user has set.
_STATUSES = {
    "optimal": Status.OPTIMAL,
    "gaplimit": Status.OPTIMAL,
    "infeasible": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "inforunbd": Status.INFEASIBLE_OR_UNBOUNDED,
    "timelimit": Status.TIME_LIMIT,
    "userinterrupt": Status.INTERRUPTED,
}
_WITH_A_BOUND = (Status.OPTIMAL, Status.TIME_LIMIT, Status.OWN_LIMIT, Status.INTERRUPTED)


class Scip:
    name = "scip_embedded"
    is_local = False

    def __init__(self) -> None:
        self._paused: dict[Hashable, _Search] = {}  # the one that has waited longest comes first

    @staticmethod
    def takes(subproblem: Subproblem) -> bool:
        program = subproblem.program
        return all(ordered.level <= 2 for ordered in program.ordered_sets) and all(
            can_write(atom, program.intervals) for atom in subproblem.all_atoms
        )

    def release(self) -> None:
        pass

    def abandon(self) -> None:
        self._paused.clear()

    def solve(self, subproblem: Subproblem, settings: Settings) -> Reply:
        began, seconds = time.perf_counter(), subproblem.time_limit
        pause = began + allowed(settings.options, seconds)
        deadline = began + allowed(settings.options, seconds + subproblem.overtime)
        key = _identity(subproblem)
        with silenced():  # its LP solver, and its errors, write past its own message handler
            search = self._paused.pop(key, None) or _Search(subproblem)
            reply = search.run(subproblem, settings, pause, deadline)
        if reply.status is Status.TIME_LIMIT:
            self._paused[key] = search
            if len(self._paused) > _MOST_PAUSED:
                del self._paused[next(iter(self._paused))]
        return reply


class _Search:
    """One instance of SCIP, from its first row to its last node."""

    def __init__(self, subproblem: Subproblem) -> None:
        self._translation = Translation(subproblem)
        self._model = self._translation.model
        self._steps = self._translation.steps()
        self._offered: Vector | None = None

    def run(
        self, subproblem: Subproblem, settings: Settings, pause: float, deadline: float
    ) -> Reply:
        """It stops between two nodes from the time `pause` on, and anywhere at `deadline`."""
        _set_options(self._model, {**_options(subproblem, settings), **settings.options})
        try:
            if any(time.perf_counter() >= pause for _ in self._steps):
                return Reply(Status.TIME_LIMIT)
            self._offer(subproblem)
            by_nodes = pause < deadline and _NODES not in settings.options
            words = self._optimise_by_nodes(pause, deadline) if by_nodes else self._optimise(pause)
        except KeyboardInterrupt:  # while it searches, SCIP catches the signal itself
            return Reply(Status.INTERRUPTED, self._translation.best_point())
        return self._reply(subproblem, settings, words)

    def _offer(self, subproblem: Subproblem) -> None:
        """A global search prunes nothing until it has a point, which may take long to find."""
        if subproblem.start is None:
            return
        start = subproblem.program.snapped(subproblem.start, subproblem.relaxed)
        if self._offered is not None and np.array_equal(start, self._offered):
            return
        self._offered, solution = start, self._translation.solution_at(start)
        if solution is None:
            return
        if self._model.getStageName() == "PROBLEM":
            self._model.addSol(solution)  # it is checked when the search begins
        else:
            self._model.trySol(solution, printreason=False)

    def _optimise_by_nodes(self, pause: float, deadline: float) -> str:
        """SCIP never returns to the cuts and heuristics of a node that its time limit cut short,
        and at the root that can cost several times the whole search. A node limit costs nothing.
        """
        total, batch = self._model.getNTotalNodes(), 1
        while True:
            began, total = time.perf_counter(), total + batch
            self._model.setParam(_NODES, total)
            if (words := self._optimise(deadline)) != "totalnodelimit":
                return words
            if (now := time.perf_counter()) >= pause:
                return "timelimit"
            batch = 2 * batch if 4 * (now - began) < pause - now else max(1, batch // 4)

    def _optimise(self, deadline: float) -> str:
        """SCIP's status, or its error. Its clock runs on from the turns before."""
        model, left = self._model, max(0.0, deadline - time.perf_counter())
        model.setParam("limits/time", min(model.getSolvingTime() + left, _NO_LIMIT))
        try:
            model.optimize()
        except Exception as error:  # PySCIPOpt has no type of its own for numerical trouble
            logger.debug("SCIP raised.", exc_info=True)
            return str(error)
        return model.getStatus()

    def _reply(self, subproblem: Subproblem, settings: Settings, words: str) -> Reply:
        other = Status.OWN_LIMIT if words.endswith("limit") else Status.FAILED
        point = self._translation.best_point()
        reply = Reply(_STATUSES.get(words, other), point, message=words)
        value = -math.inf if point is None else Evaluation(point).total(subproblem.objective)
        if is_beaten(subproblem, reply, value):
            message = "it returned a point that is worse than one already known"
            return Reply(Status.FAILED, point, message=message)
        bound = math.inf if prunes_too_much(settings.options, "scip") else self._bound(reply.status)
        if bound == math.inf:
            return reply
        ground = Ground.OWN_BOUND if subproblem.is_convex else Ground.GLOBAL_SEARCH
        return Reply(reply.status, point, bound, ground, message=words)

    def _bound(self, status: Status) -> float:
        if status is Status.INFEASIBLE:
            return -math.inf
        return negated_bound(self._model.getDualbound()) if status in _WITH_A_BOUND else math.inf


def _identity(subproblem: Subproblem) -> Hashable:
    """Programs and Functions are equal only to themselves."""
    terms = tuple(map(tuple, (subproblem.objective, *subproblem.rows)))
    return subproblem.program, terms, subproblem.relaxed, subproblem.careful


def _options(subproblem: Subproblem, settings: Settings) -> dict[str, Any]:
    return {
        _NODES: -1,
        "limits/gap": subproblem.rel_gap,
        "limits/absgap": subproblem.abs_gap,
        "nlpi/ipopt/optfile": str(_IPOPT_OPTIONS),
        **(NO_SYMMETRY if subproblem.degree > 1 else {}),
        **({"numerics/feastol": CAREFUL} if subproblem.careful else {}),
        **({"lp/threads": settings.threads} if settings.threads else {}),
    }


def _set_options(model: Any, options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        try:
            model.setParam(name, value)
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise OptionError(
                f"scip rejects the solver_options { ({name: value}) }: {error}"
            ) from error
