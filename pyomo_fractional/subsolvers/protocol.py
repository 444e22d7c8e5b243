"""What a subsolver is asked, and what it answers."""

import math
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import Any, Protocol

from ..algebra.functions import Atom, Function, Terms, Vector
from ..algebra.program import Program
from ..errors import UnsupportedModelError
from ..tolerances import SUBSOLVER_NOISE


class Status(Enum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    INFEASIBLE_OR_UNBOUNDED = "infeasible or unbounded"
    TIME_LIMIT = "time limit"
    OWN_LIMIT = "its own limit"  # on nodes, iterations or solutions
    PAUSED = "paused"  # for its rivals, or to tell the user how it is doing
    INTERRUPTED = "interrupted"
    FAILED = "failed"


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Maximise a weighted sum of functions over a program.

    From one call to the next the functions stay the same objects and only the weights change,
    so that an adapter translates each function once.
    """

    program: Program
    objective: Terms
    rows: tuple[Terms, ...] = ()  # further weighted sums, each at least 0
    relaxed: bool = False  # integrality is dropped
    start: Vector | None = None
    known: float = -math.inf  # a value that some point is known to reach
    goal: float = -math.inf  # a bound that would settle the matter, and is worth further work
    abs_gap: float = SUBSOLVER_NOISE / 10
    rel_gap: float = 0.0
    time_limit: float = math.inf
    overtime: float = 0.0  # further seconds in which a search that will go on may finish its node
    careful: bool = False  # the usual tolerances were too coarse
    local: bool = False  # a local optimum is all that is wanted

    def with_time_limit(self, seconds: float) -> "Subproblem":
        """A copy that keeps what has been worked out."""
        timed = copy(self)
        vars(timed)["time_limit"] = seconds
        return timed

    def within(self, seconds: float) -> "Subproblem":
        """A copy whose time limit and overtime together are no longer than that."""
        timed = self.with_time_limit(min(self.time_limit, seconds))
        vars(timed)["overtime"] = min(self.overtime, max(seconds - self.time_limit, 0.0))
        return timed

    @property
    def functions(self) -> tuple[Function, ...]:
        return tuple(function for terms in (self.objective, *self.rows) for _, function in terms)

    @property
    def has_integers(self) -> bool:
        return not self.relaxed and bool(self.program.integer.any())

    @property
    def has_linear_rows(self) -> bool:
        return not self.program.curved_rows and all(
            function.is_affine for terms in self.rows for _, function in terms
        )

    @cached_property
    def degree(self) -> float:
        """1 if linear, 2 if quadratic anywhere, else infinite."""
        functions = [*self.functions, *(row.function for row in self.program.curved_rows)]
        if any(function.atoms for function in functions):
            return math.inf
        return 2 if any(function.quadratic for function in functions) else 1

    @cached_property
    def is_convex(self) -> bool:
        """Apart from integrality."""
        return self.degree == 1 or (
            self.program.nonconvex_row is None
            and all(map(self.program.curvatures.is_concave, (self.objective, *self.rows)))
        )

    @property
    def all_atoms(self) -> list[Atom]:
        functions = [*self.functions, *(row.function for row in self.program.curved_rows)]
        return [atom for function in functions for atom in function.all_atoms]

    def external_refusal(self) -> UnsupportedModelError | None:
        """The error from a subsolver that cannot call external functions, if there are any."""
        for atom in self.all_atoms:
            if atom.operator == "external":
                return UnsupportedModelError(
                    f"The model calls the external function '{atom.detail.getname()}', which this "
                    "solver cannot. Write it with Pyomo's operators, or use an Ipopt executable."
                )
        return None

    def describe(self) -> str:
        """The class, and the part of the model that is to blame for it."""
        kind = {1: "linear", 2: "quadratic"}.get(int(min(self.degree, 3)), "nonlinear")
        words = ["non-convex"] * (not self.is_convex) + ["mixed-integer"] * self.has_integers
        cause = ""
        if self.program.ordered_sets:
            cause = f" ('{self.program.ordered_sets[0].source.name}' is a special ordered set)"
        elif self.program.curved_rows:
            row = self.program.nonconvex_row or self.program.curved_rows[0]
            name = "an abs, min or max, as it is used," if row.source is None else row.name
            cause = f" ({name} is not linear)"
        elif self.degree > 1:
            cause = " (the objective is not linear in the form N - q*D)"
        return " ".join([*words, kind]) + cause


class Ground(Enum):
    """What a reply's bound rests on."""

    NONE = auto()
    MULTIPLIERS = auto()  # we have checked it ourselves
    TANGENTS = auto()  # it is that of a linear relaxation, which HiGHS has solved
    OWN_BOUND = auto()  # the subsolver's dual bound, on a subproblem that is convex
    GLOBAL_SEARCH = auto()  # the dual bound of a subsolver that searches globally


@dataclass(frozen=True)
class Reply:
    """The point meets the rows to a subsolver's tolerance. Its integers are not yet rounded."""

    status: Status
    point: Vector | None = None
    bound: float = math.inf  # on the objective; -inf if there is no point at all
    ground: Ground = Ground.NONE
    witness: str = ""  # the solver on whose word the bound rests, unless we have checked it
    multipliers: Vector | None = None  # of the linear rows, the curved ones, and the further ones
    message: str = ""
    is_doubted: bool = False  # it has failed only in that the solver does not vouch for its optimum


@dataclass(frozen=True)
class Settings:
    """What the user wants of the subsolver."""

    options: Mapping[str, Any] = field(default_factory=dict)
    threads: int | None = None
    symbolic_labels: bool = False
    keep_files: bool = False
    working_dir: str | None = None


class Subsolver(Protocol):
    name: str

    @property
    def is_local(self) -> bool:
        """Whether it takes nonlinear subproblems, and finds only their local optima."""

    def takes(self, subproblem: Subproblem) -> bool:
        """False only if it is known not to."""

    def solve(self, subproblem: Subproblem, settings: Settings) -> Reply: ...

    def release(self) -> None:
        """Let go of the last subproblem, and give back a solver object as it was lent.

        One that can go on with a search on which time ran out also has `abandon`, to free those.
        """
