"""The searches of the model as written that take turns with our own method.

Which does best on a model that is not convex cannot be known beforehand.
"""

import math
from dataclasses import replace
from functools import cached_property

from ..algebra.functions import Vector
from ..methods import boxes
from ..proof.evidence import Bound, Reason
from ..reductions import plain
from ..subsolvers import slsqp
from ..subsolvers.checking.numerical_range import why_out_of_range
from ..subsolvers.limits import allowed
from ..subsolvers.protocol import Reply, Status, Subproblem
from ..subsolvers.session import Halt, NoSubsolver
from ..tolerances import COST, DEFAULT_GAP, GROSS_ERROR, SUBSOLVER_NOISE
from . import shares
from .contest import Rival
from .progress import Progress
from .region import Region, RegionSearch

_FEW = 24  # free variables, for the box tree
HANDFUL = 5  # of them; the box tree then finds points as well as any solver
_TO_POLISH = 60  # variables


def rivals_for(progress: Progress) -> list[Rival]:
    """A user who names a method gets that method, and one who names a local solver gets that."""
    options, session, reading = progress.options, progress.session, progress.ledger.reading
    if options.method not in ("auto", "branch_and_bound") or options.delta:
        return []
    program, is_auto = reading.program, options.method == "auto"
    whole = Subproblem(program, ((1.0, reading.objective),))
    if is_auto and session.choice.wanted is not None and session.is_local(whole):
        return []
    rivals: list[Rival] = []
    if boxes.free_count(program) <= _FEW and not boxes.why_not(program, reading.objective):
        rivals.append(BoxTree(progress))
    has_conditions = any(atom.operator == "choice" for atom in whole.all_atoms)  # none takes those
    if is_auto and not has_conditions and session.has_global_solver_for(whole):
        rivals.append(GlobalSolver(progress, not any(rival.finds_all_points for rival in rivals)))
    return rivals


class BoxTree:
    """Branch and bound on boxes. It rests on no reduction, and on no solver's word."""

    name = "the tree of boxes"
    method = "branch_and_bound"
    needs_no_subsolver = True

    def __init__(self, progress: Progress) -> None:
        problem, session = plain.as_written(progress.ledger.reading), progress.session
        self._search = RegionSearch(Region(problem, progress.ledger.whole), progress)
        self.bound, self.is_finished = math.inf, False
        self.finds_all_points = boxes.free_count(problem.program) <= HANDFUL
        # Its end may be ages away, so only a time limit makes it worth waiting for.
        self.is_sure_to_end = problem.program.is_bounded and session.time_limit < math.inf

    @cached_property
    def _tree(self) -> boxes.BoxTree:
        return boxes.BoxTree(self._search.program, self._search.problem.objective)

    def take_turn(self, seconds: float) -> None:
        search, session, tree = self._search, self._search.session, self._tree
        end, before = session.seconds + seconds, search.best
        try:
            while not self.is_finished and session.seconds < end:
                nodes = tree.nodes
                self.is_finished = not tree.step(search.target, self._offer)
                search.admit(Bound(tree.bound, Reason.BOXES))
                search.progress.record_nodes(tree.nodes - nodes)
                session.seconds_left()
        finally:
            self.bound = tree.bound
            search.admit(Bound(tree.bound, Reason.BOXES))
        if search.best is not before:
            self._polish()

    def _offer(self, x: Vector) -> float:
        self._search.try_point(x)
        return self._search.target

    def _polish(self) -> None:
        """A point within the gap has only half the digits of its value."""
        search, program = self._search, self._search.program
        if search.best and not program.integer.all() and slsqp.takes(program, _TO_POLISH):
            point, objective = search.best.point, search.problem.objective
            seconds = shares.BRIEF.seconds(search.session)
            search.offer(
                slsqp.solve(program.with_integers_at(point), objective, point, seconds).point
            )


class GlobalSolver:
    """What the user would get from the plain solver."""

    method = "direct"
    needs_no_subsolver = finds_all_points = False

    def __init__(self, progress: Progress, is_wanted_for_points: bool) -> None:
        problem, session = plain.within_range(progress.ledger.reading), progress.session
        self._search = RegionSearch(Region(problem, progress.ledger.whole), progress)
        self._judged: tuple[float, bool] | None = None  # at which level, and with what outcome
        self._counts = False  # whether its word on that subproblem does
        self._subproblem: Subproblem | None = None
        self._seconds = allowed(session.settings.options, math.inf)  # by its own time limit
        self._is_wanted_for_points, self._has_ended = is_wanted_for_points, False
        self.bound = math.inf
        self.name = f"{session.expected_subsolver(self._posed(False))} on the model as written"

    @property
    def is_sure_to_end(self) -> bool:
        """Whether its word will count. A first point can rule out values that are out of range."""
        level = self._search.ledger.level
        if self._judged is None or not (self._judged[1] or self._judged[0] == level):
            lifted = self._search.session.lifted(self._posed(careful=False))
            self._judged = level, not why_out_of_range(lifted)
        return self._judged[1]

    @property
    def is_finished(self) -> bool:
        return self._has_ended or not (self._is_wanted_for_points or self.is_sure_to_end)

    def _weight(self) -> float:
        """Of the objective, so that the gap is far wider than the solver's absolute tolerances."""
        ledger = self._search.ledger
        is_telling = math.isfinite(ledger.level) and not (ledger.best and ledger.best.is_zero)
        size = (abs(ledger.level) if is_telling else ledger.usual) or ledger.usual or 1.0
        is_tame = COST / 8 <= size <= COST**3
        return 1.0 if is_tame else 2.0 ** round(math.log2(COST / size))

    def _posed(self, careful: bool) -> Subproblem:
        search, gap, weight = self._search, self._search.options.gap, self._weight()
        return Subproblem(
            plain.where_better_than(search.problem, self._known(1.0)),
            ((weight, search.problem.objective),),
            known=self._known(weight),
            # Its own point may pass ours by a tolerance.
            rel_gap=max(gap.relative / 2, gap.relative - DEFAULT_GAP) * (0.5 if careful else 0.95),
            abs_gap=max(weight * gap.absolute / 2, SUBSOLVER_NOISE / 10),
            careful=careful,
        )

    def _known(self, weight: float) -> float:
        best = self._search.ledger.best
        return weight * (best.value - GROSS_ERROR * abs(best.value)) if best else -math.inf

    def take_turn(self, seconds: float) -> None:
        search, session = self._search, self._search.session
        if self._subproblem is None or (self.is_sure_to_end and not self._counts):
            self._subproblem, self._counts = self._posed(careful=False), self.is_sure_to_end
        subproblem = self._subproblem
        search.adopt_best()
        seconds, began = min(seconds, self._seconds), session.seconds
        timed = replace(
            subproblem,
            start=search.best.point if search.best else None,
            known=self._known(subproblem.objective[0][0]),
            time_limit=seconds,
            overtime=shares.OVERTIME * seconds,
        )
        try:
            reply = session.solve(timed)
        except (NoSubsolver, Halt) as error:
            self._has_ended = True
            if isinstance(error, Halt) and error.status is not Status.FAILED:
                raise
            return
        self._seconds -= session.seconds - began
        self._take(subproblem, reply)

    def _take(self, subproblem: Subproblem, reply: Reply) -> None:
        search, [(weight, _)] = self._search, subproblem.objective
        search.offer(reply.point)
        self.bound = min(self.bound, reply.bound / weight)
        search.admit(Bound(reply.bound / weight, Reason.SEARCH_AS_WRITTEN, reply.witness))
        if reply.status is Status.TIME_LIMIT and self._seconds > 0:
            return
        is_off_by_a_tolerance = reply.status is Status.OPTIMAL and reply.bound < math.inf
        self._has_ended = subproblem.careful or not is_off_by_a_tolerance
        self._subproblem = self._posed(careful=True)
        if reply.status is Status.INTERRUPTED or not search.is_settled:
            search.session.halt_if_stopped(reply)
