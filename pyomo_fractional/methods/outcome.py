"""What a solve is asked for, and what comes of it."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

from ..algebra.functions import Vector
from ..modelling.model_reader import Reading
from ..records import Record


class Verdict(Enum):
    OPTIMAL = auto()
    LOCAL = auto()
    INFEASIBLE = auto()
    LOCALLY_INFEASIBLE = auto()
    UNBOUNDED = auto()
    UNATTAINED = auto()
    STALLED = auto()
    TIME_LIMIT = auto()
    ITERATION_LIMIT = auto()
    INTERRUPTED = auto()
    FAILED = auto()


class Finding(NamedTuple):
    verdict: Verdict
    cause: str = ""


@dataclass(frozen=True)
class Iteration(Record):
    """One step, on the scale and in the sense of the user's objective."""

    q: float
    f: float | None  # F(q); None if the subsolve gave no value
    ratio: float | None  # the best so far; None before the first feasible point
    bound: float
    seconds: float


@dataclass(frozen=True)
class Options:
    method: str = "auto"
    start: float | str = "auto"
    rel_gap: float = 1e-6
    abs_gap: float = 0.0
    delta: float = 0.0
    iteration_limit: int = 100
    on_start: Callable[[str, str, str], None] | None = None  # class, method and subsolver
    on_iteration: Callable[[Iteration], Any] | None = None  # a true result stops the solve

    @property
    def follows_paper(self) -> bool:
        return self.method == "dinkelbach" and self.start != "auto"


@dataclass(frozen=True, eq=False)
class Outcome:
    """On the scale and in the sense of the user's objective."""

    verdict: Verdict
    message: str
    reading: Reading | None  # None if the solve was stopped before the model had been read
    point: Vector | None
    objective: float | None
    bound: float | None
    numerator: float | None
    denominator: float | None
    method: str
    subsolver: str
    subsolves: int
    history: tuple[Iteration, ...]
