"""What a method is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple, Protocol

from ...algebra.functions import Vector
from ...algebra.program import Program
from ...proof.evidence import Bound, Reason
from ...proof.ledger import Gap
from ...records import Iteration
from ...reductions.problem import Problem
from ...subsolvers.protocol import Reply, Status, Subproblem
from ...subsolvers.session import Session
from .tree import Tree


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    start: float | str = "auto"
    gap: Gap = Gap()
    delta: float = 0.0
    iteration_limit: int = 100
    on_start: Callable[[str, str, str], None] | None = None  # class, method and subsolver
    on_iteration: Callable[[Iteration], Any] | None = None  # a true result stops the solve

    @property
    def follows_paper(self) -> bool:
        return self.method == "dinkelbach" and self.start != "auto"


class Precision(IntEnum):
    DEFAULT = 0
    TIGHT = 1  # the subsolver gets finer tolerances
    EXACT = 2  # LPs whose bounds we check stand in for it


class Incumbent(NamedTuple):
    ratio: float
    point: Vector


class Excess(NamedTuple):
    """At each point, N - q·D is within its bound for one of the ratios at least."""

    q: float
    bounds: list[float]


@dataclass(frozen=True)
class Attempt:
    """How a method has ended."""

    subproblem: Subproblem | None = None  # its last one
    reply: Reply = Reply(Status.OPTIMAL)
    tried: tuple[float, ...] = ()  # values of q
    excess: Excess | None = None  # the last that was proven
    is_tree_exhausted: bool = False
    is_within_delta: bool = False


class Search(Protocol):
    """The search of one region, as far as a method sees it. Values are the problem's ratio.

    Evidence is handed over as it arises, so a limit or a failure loses nothing.
    """

    @property
    def problem(self) -> Problem: ...

    @property
    def program(self) -> Program: ...

    @property
    def precision(self) -> Precision: ...

    @property
    def options(self) -> Options: ...

    @property
    def session(self) -> Session: ...

    # ---- Where it stands

    @property
    def best(self) -> Incumbent | None:
        """The best point in this region."""

    @property
    def ray(self) -> float:
        """The ratio's best limit at infinity, if that is known. Below it, F is infinite."""

    @property
    def start(self) -> Vector | None:
        """For a subsolver."""

    @property
    def hint(self) -> Vector | None:
        """A point that shows how large things are, while there is no best one."""

    def ratio_at(self, gaps: float = 0.0) -> float:
        """The best value in any region, plus some multiples of the gap. -inf if there is none."""

    @property
    def target(self) -> float:
        """The ratio that a node of a tree must be able to pass."""

    @property
    def is_settled(self) -> bool: ...

    @property
    def is_nearly_settled(self) -> bool:
        """Whether the gap would count as closed, if the search could do no more."""

    # ---- Evidence

    def offer(self, point: Vector | None, slack: float = 0.0) -> None:
        """A subsolver's point. With `slack`, it may replace a best point that is less accurate."""

    def try_point(self, point: Vector) -> None:
        """A guess, which is not worth a repair."""

    def admit(self, bound: Bound) -> None: ...

    def expect(self, ratio: float) -> None:
        """A bound that is likely, but not proven."""

    def refute(self, witness: str) -> None:
        """A solver has claimed a bound that the best point beats."""

    # ---- Work and records

    def solve(
        self, subproblem: Subproblem, on_pause: Callable[[Reply], bool] = lambda reply: True
    ) -> Reply:
        """A long search may be paused. `on_pause` gets its news, and says whether it goes on."""

    def solve_briefly(self, subproblem: Subproblem) -> Reply | None:
        """Within a small share of the time. None if no subsolver takes it."""

    def follow(self, tree: Tree, reason: Reason, cutoff: Callable[[], float] = ...) -> None:
        """Search a tree. `cutoff` bounds whatever its nodes have cut off."""

    def before_iteration(self) -> None:
        """Raises Halt at a limit."""

    def record(self, q: float, f: float | None) -> None: ...

    def count_node(self) -> None:
        """One that the tree does not see, such as a step of a dive."""

    def record_nodes(self, always: bool = False) -> None:
        """Else only at a better point, and about once a second."""
