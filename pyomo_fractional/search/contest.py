"""Our own method and its rivals take turns, and most time goes to whichever is closing the gap.

They share the ledger, so each prunes with the others' points.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple, Protocol

from . import shares
from .progress import Progress

_OWN = "a local solve or our own method"


class Rival(Protocol):
    """A search of the whole model that can be stopped, and then goes on from where it was."""

    method: str  # for the results, should its bound be the best
    needs_no_subsolver: bool
    finds_all_points: bool
    bound: float  # what it has proven so far

    @property
    def name(self) -> str: ...

    @property
    def is_finished(self) -> bool: ...

    @property
    def is_sure_to_end(self) -> bool:
        """With a proof, given the time."""

    def take_turn(self, seconds: float) -> None: ...


@dataclass(eq=False)
class _Track:
    """A contender's bound, against the time that it has used."""

    bound: float = math.inf
    seconds: float = 0.0
    allowance: float = 0.0  # seconds; negative after a turn that has overrun
    last_progress: float = 0.0  # its seconds at that time

    def add(self, seconds: float, bound: float) -> None:
        self.seconds, self.bound = self.seconds + seconds, bound
        self.allowance = min(self.allowance - seconds, 0.0)

    def outlook(self, distance: Callable[[float], float]) -> tuple[float, float, float]:
        """The seconds that it still needs, at its pace so far. Then what decides among equals."""
        left = distance(self.bound)
        gain = distance(math.inf) - left
        return left * self.seconds / gain if gain > 0 else math.inf, self.bound, self.seconds


class Beside(Enum):
    """With whom a tactic takes turns."""

    NOBODY = auto()
    BOX_TREE = auto()  # and only while a subproblem is both nonlinear and discrete
    RIVALS = auto()  # the box tree, and the global solver on the model as written
    RIVALS_IF_SLOW = auto()  # the same, once its own gap is slow to close


class _Own(NamedTuple):
    """Our own method, while it can be paused."""

    track: _Track
    bound: Callable[[], float]
    company: Beside
    began: float  # its present turn

    @property
    def end(self) -> float:
        return self.began + self.track.allowance


class Contest:
    def __init__(
        self, progress: Progress, rivals: Callable[[Progress], Sequence[Rival]] = lambda _: ()
    ) -> None:
        """`rivals` is called when they are first needed."""
        self._progress, self._make_rivals = progress, rivals
        self._own: _Own | None = None
        self._has_begun = False
        self._credited = -math.inf  # the best value, when its finder was last noted

    @cached_property
    def _tracks(self) -> dict[Rival, _Track]:
        return {rival: _Track() for rival in self._make_rivals(self._progress)}

    @property
    def _rivals(self) -> dict[Rival, _Track]:
        """Those that are still in the running."""
        return {rival: track for rival, track in self._tracks.items() if not rival.is_finished}

    @property
    def has_rivals(self) -> bool:
        return bool(self._tracks)

    @property
    def has_a_global_solver(self) -> bool:
        """Whether one is among the rivals, and its word will count."""
        return any(rival.is_sure_to_end and not rival.needs_no_subsolver for rival in self._rivals)

    @property
    def has_a_box_tree_for_points(self) -> bool:
        """Whether so few variables are free that it finds them as well as any solver."""
        return any(rival.finds_all_points for rival in self._tracks)

    def open(self) -> None:
        """The first turns of a rival that needs no subsolver. They settle most small models."""
        for rival, track in self._rivals.items():
            while rival.needs_no_subsolver and self._is_worth_opening_with(rival, track):
                track.allowance = shares.FIRST_TURN
                self._give_turn(rival, track)

    def _is_worth_opening_with(self, rival: Rival, track: _Track) -> bool:
        if rival.is_finished or self._progress.ledger.is_closed:
            return False
        return (
            not track.seconds or track.seconds + track.outlook(self._distance)[0] < shares.OPENING
        )

    @contextmanager
    def beside(self, bound: Callable[[], float], company: Beside) -> Iterator[None]:
        """While this lasts, our own method may be paused. `bound` says how far it has come."""
        track = _Track(allowance=shares.HEAD_START)
        self._own = _Own(track, bound, company, self._progress.session.seconds)
        try:
            yield
        finally:
            self._own = None

    def _beside(self, own: _Own) -> dict[Rival, _Track]:
        if own.company is Beside.RIVALS_IF_SLOW and not (self._has_begun or self._is_slow(own)):
            return {}
        takes_all = own.company is not Beside.BOX_TREE
        return {r: track for r, track in self._rivals.items() if takes_all or r.needs_no_subsolver}

    def _is_slow(self, own: _Own) -> bool:
        ledger, seconds = self._progress.ledger, self._progress.session.seconds - own.began
        is_near = own.bound() - ledger.level <= shares.NEAR_GAP * abs(ledger.level) < math.inf
        return seconds > (shares.HEAD_START_IF_NEAR if is_near else shares.TREES_HEAD_START)

    @property
    def seconds_to_pause(self) -> float:
        """What is left of our own method's turn."""
        if self._own is None or not self._beside(self._own):
            return math.inf
        return max(self._own.end - self._progress.session.seconds, shares.SHORTEST_TURN)

    def pause_if_due(self) -> bool:
        """Our own method calls this between its steps. True if the rivals have had their turns."""
        own, session, ledger = self._own, self._progress.session, self._progress.ledger
        if own is None or session.seconds < own.end or not self._beside(own):
            return False
        own.track.add(session.seconds - own.began, own.bound())
        if not self._has_begun:  # a head start is no debt
            own.track.allowance = 0.0
        while own.track.allowance < shares.SHORTEST_TURN and not ledger.is_closed:
            self._round(self._beside(own), own.track)
        self._own = own._replace(began=session.seconds)
        return True

    def finish(self) -> bool:
        """The rivals go on alone while the gap is open, and any is sure to end or makes progress.

        True if they have had a turn.
        """
        ledger, has_run = self._progress.ledger, False
        while not (ledger.stop or ledger.is_nearly_closed) and (hopeful := self._hopeful()):
            self._round(hopeful)
            has_run = True
        if self._has_begun:
            self._credit(_OWN)
        return has_run

    def _hopeful(self) -> dict[Rival, _Track]:
        return {
            rival: track
            for rival, track in self._rivals.items()
            if rival.is_sure_to_end
            or track.seconds - track.last_progress < max(shares.PATIENCE, track.last_progress)
        }

    def _round(self, rivals: dict[Rival, _Track], *own: _Track) -> None:
        """Each gets its allowance, and the rivals spend theirs."""
        tracks = [*own, *rivals.values()]
        leader = min(tracks, key=lambda track: track.outlook(self._distance))
        turn = max(shares.LEADERS_TURN * self._progress.session.seconds, shares.FIRST_TURN)
        for track in tracks:
            usual = turn if track is leader else shares.TRAILING * turn
            track.allowance += usual if track.seconds else shares.FIRST_TURN
        for rival, track in rivals.items():
            if track.allowance >= shares.SHORTEST_TURN and not self._progress.ledger.is_closed:
                self._give_turn(rival, track)

    def _give_turn(self, rival: Rival, track: _Track) -> None:
        progress, session, ledger = self._progress, self._progress.session, self._progress.ledger
        began, level, bound, proven = session.seconds, ledger.level, rival.bound, ledger.bound
        self._has_begun = True
        self._credit(_OWN)
        try:
            rival.take_turn(min(track.allowance, session.seconds_left()))
        finally:
            self._credit(rival.name)
            if ledger.bound.value < proven.value and (ledger.is_closed or self._own is None):
                progress.method = rival.method
        track.add(session.seconds - began, rival.bound)
        if not ledger.closes(ledger.level, level) or _has_fallen(bound, rival.bound, ledger.level):
            track.last_progress = track.seconds
        progress.record_nodes(always=ledger.is_closed)

    def _credit(self, finder: str) -> None:
        """With the best point, if that has improved since the last turn."""
        ledger = self._progress.ledger
        if ledger.best and not ledger.closes(ledger.best.value, self._credited):
            ledger.finder, self._credited = finder, ledger.best.value

    def _distance(self, bound: float) -> float:
        """The logarithm of a bound's gap, over the gap that is wanted."""
        ledger = self._progress.ledger
        if not math.isfinite(level := ledger.level):
            return 1.0
        widest = abs(level) or ledger.usual or 1.0  # a gap of 100% is as good as no bound
        wanted = ledger.gap_at(level, at_last=True) or widest
        return math.log(max(min(bound - level, widest) / wanted, 1.0))


def _has_fallen(before: float, after: float, level: float) -> bool:
    """Whether a bound has closed a fair share of its gap."""
    gap = after - level if math.isfinite(level) else abs(after)
    return before - after > shares.PROGRESS * gap
