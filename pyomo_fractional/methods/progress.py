"""What all the searches of one solve share: options, subsolvers, the ledger and the history."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from ..proof.ledger import Gap, Ledger
from ..records import Record
from ..subsolvers.protocol import Status
from ..subsolvers.session import Halt, Session

logger = logging.getLogger(__name__)

PATIENCE = 30.0  # seconds, after which a global search with no time limit says how it is doing
_BETWEEN_RECORDS = 1.0  # seconds, in a tree


@dataclass(frozen=True)
class Iteration(Record):
    """One step, on the scale and in the sense of the user's objective."""

    q: float
    f: float | None  # F(q); None if the step gave no value
    ratio: float | None  # the best so far; None before the first feasible point
    bound: float
    seconds: float
    nodes: ClassVar[int] = 0


@dataclass(frozen=True)
class TreeIteration(Iteration):
    nodes: int = 0  # type: ignore[misc]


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


class Progress:
    """Values are for maximisation; records are turned to the user's sense."""

    def __init__(self, session: Session, ledger: Ledger, options: Options) -> None:
        self.session, self.ledger, self.options = session, ledger, options
        self.method = options.method
        self.iterations = self.nodes = 0
        self.has_tried_locally = self.has_announced = False
        self._records: list[Iteration] = []
        self._has_warned = session.time_limit < math.inf

    def before_iteration(self) -> None:
        self.session.seconds_left()
        if self.iterations >= self.options.iteration_limit:
            raise Halt(Status.OWN_LIMIT)

    def record(self, q: float, f: float | None) -> None:
        """Of an iteration. `f` is in the user's sense already."""
        self.iterations += 1
        self._append(Iteration(self.ledger.reading.sense * q + 0.0, f, *self._standing()))

    def record_node(self, last: bool = False) -> None:
        """In a tree there is a record at each better point, about once a second, and at the end."""
        ledger, previous = self.ledger, self._records[-1] if self._records else None
        ratio = ledger.reading.sense * ledger.best.value if ledger.best else None
        if last or not previous or previous.ratio != ratio or self.is_due:
            self._append(TreeIteration(ratio or 0.0, None, *self._standing(), self.nodes))
        self.warn_if_slow()

    @property
    def is_due(self) -> bool:
        return (
            not self._records or self.session.seconds > self._records[-1].seconds + _BETWEEN_RECORDS
        )

    def _standing(self) -> tuple[float | None, float, float]:
        ledger, sense = self.ledger, self.ledger.reading.sense
        ratio = sense * ledger.best.value + 0.0 if ledger.best else None
        return ratio, sense * max(ledger.bound.value, ledger.level) + 0.0, self.session.seconds

    def _append(self, record: Iteration) -> None:
        self._records.append(record)
        if self.options.on_iteration and self.options.on_iteration(record):
            self.session.stop_requested = True

    @property
    def history(self) -> tuple[Iteration, ...]:
        """No record keeps a bound that later evidence has taken back."""
        sense = self.ledger.reading.sense
        final = max(self.ledger.bound.value, self.ledger.level)
        return tuple(
            replace(record, bound=sense * final + 0.0) if sense * record.bound < final else record
            for record in self._records
        )

    @property
    def seconds_to_warning(self) -> float:
        return math.inf if self._has_warned else max(PATIENCE - self.session.seconds, 1.0)

    def warn_if_slow(self, now: bool = False) -> None:
        if not self._has_warned and (now or self.session.seconds >= PATIENCE):
            self._has_warned = True
            ratio, bound, seconds = self._standing()
            logger.warning(
                "The global search has run for %.0f s, and there is no time_limit. The best value "
                "so far is %s, and the bound is %.8g. Ctrl-C ends the search and returns them. For "
                "a quick local answer, use solver='ipopt'.",
                seconds,
                "unknown" if ratio is None else f"{ratio:.8g}",
                bound,
            )
