"""What all the searches of one solve share: options, subsolvers, the ledger and the history."""

import logging
import math
from dataclasses import replace

from ..methods.common.protocol import Options
from ..proof.ledger import Ledger
from ..records import Iteration, TreeIteration
from ..subsolvers.protocol import Status
from ..subsolvers.session import Halt, Session
from . import shares

logger = logging.getLogger(__name__)

_BETWEEN_RECORDS = 1.0  # seconds, in a tree


class Progress:
    """Values are for maximisation; records are turned to the user's sense."""

    def __init__(self, session: Session, ledger: Ledger, options: Options) -> None:
        self.session, self.ledger, self.options = session, ledger, options
        self.method = options.method
        self.iterations = self.nodes = 0
        self.for_signs = shares.Budget(shares.SIGNS, session)
        self._records: list[Iteration] = []
        self._done: set[str] = set()
        self._has_warned = session.time_limit < math.inf

    def is_first(self, task: str) -> bool:
        """True only the first time that it is asked of a task."""
        is_new = task not in self._done
        self._done.add(task)
        return is_new

    def before_iteration(self) -> None:
        self.session.seconds_left()
        if self.iterations >= self.options.iteration_limit:
            raise Halt(Status.OWN_LIMIT)

    def record(self, q: float, f: float | None) -> None:
        """Of an iteration. `f` is in the user's sense already."""
        self.iterations += 1
        self._append(Iteration(self.ledger.reading.sense * q + 0.0, f, *self._standing()))

    def record_nodes(self, count: int = 0, always: bool = False) -> None:
        """In a tree there is a record at each better point, about once a second, and at the end."""
        self.nodes += count
        best = self.ledger.best
        ratio = self.ledger.reading.sense * best.value if best else None
        if always or self._is_news(ratio):
            self._append(TreeIteration(ratio or 0.0, None, *self._standing(), self.nodes))
        self.warn_if_slow()

    def _is_news(self, ratio: float | None) -> bool:
        if not self._records:
            return True
        last = self._records[-1]
        return last.ratio != ratio or self.session.seconds > last.seconds + _BETWEEN_RECORDS

    def _standing(self) -> tuple[float | None, float, float]:
        ledger, sense = self.ledger, self.ledger.reading.sense
        ratio = sense * ledger.best.value + 0.0 if ledger.best else None
        return ratio, sense * max(ledger.bound.value, ledger.level) + 0.0, self.session.seconds

    def _append(self, record: Iteration) -> None:
        self._records.append(record)
        if self.options.on_iteration and self.options.on_iteration(record):
            self.session.stop_requested = True

    @property
    def has_records(self) -> bool:
        return bool(self._records)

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
        left = shares.BEFORE_A_WARNING - self.session.seconds
        return math.inf if self._has_warned else max(left, 1.0)

    def warn_if_slow(self) -> None:
        if not self._has_warned and self.session.seconds >= shares.BEFORE_A_WARNING:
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
