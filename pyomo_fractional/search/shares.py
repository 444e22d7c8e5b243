"""Every share of the time that a solve hands out."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ..subsolvers.session import Session


class Share(NamedTuple):
    fraction: float  # of the time that is left
    at_most: float = math.inf  # seconds

    def seconds(self, session: Session) -> float:
        return min(self.fraction * session.seconds_left(), self.at_most)


class Budget:
    """A share that many steps spend between them. None gets more than half of what is left."""

    def __init__(self, share: Share, session: Session) -> None:
        self._session = session
        self._left = min(share.fraction * session.time_limit, share.at_most)

    @property
    def is_spent(self) -> bool:
        return self._left < SHORTEST_TURN

    @contextmanager
    def step(self) -> Iterator[None]:
        began = self._session.seconds
        with self._session.within(self._left / 2):
            yield
        self._left -= self._session.seconds - began


#: For all the questions about signs together, apart from those that one LP answers.
SIGNS = Share(0.1, 5.0)
#: For the local solve from the user's own values.
FIRST_START = Share(0.5)
#: For local solves from other starts.
OTHER_STARTS = Share(0.3, 5.0)
#: For one subsolve that a method can do without.
BRIEF = Share(0.2, 5.0)
#: For a search that may never end: past a pole, on an open set, or to confirm a trend.
GUESS = Share(0.5, 5.0)
#: For naming a conflict: this share of the time limit, but at least these seconds if they are left.
CONFLICT, LEAST_FOR_A_CONFLICT = 0.1, 2.0
#: Of the search for a conflict: for the linear proof that suggests one, and for each trial solve.
CERTIFICATE, TRIAL = Share(0.8), Share(0.5)

# ---- Turns. Our own method and its rivals take them in rounds.

#: Seconds for our own method alone. Most solves need no more.
HEAD_START = 0.25
#: The same for a tree, and for one whose gap is by then within NEAR_GAP of its best value.
TREES_HEAD_START, HEAD_START_IF_NEAR, NEAR_GAP = 0.7, 2.0, 0.1
#: Seconds for a rival's first turn, and at least for the leader's.
FIRST_TURN = 0.1
#: Seconds. The box tree keeps its first turn for as long as it looks like ending within them.
OPENING = 0.5
#: Of the time so far: the leader's turn in a round. So the turns grow.
LEADERS_TURN = 0.3
#: Of the leader's turn, for each of the others.
TRAILING = 0.16
#: Seconds. A shorter turn is saved up for the next round.
SHORTEST_TURN = 0.04
#: Of a rival's turn. It may go on for so much longer, to finish the node that it is at.
OVERTIME = 3.0
#: Of a gap. A turn that closes less of it, and finds no better point, has made no progress.
PROGRESS = 0.01
#: Seconds without progress, after which a rival that may never end is stopped.
PATIENCE = 2.0
#: Seconds, after which a solve with no time limit says how it is doing.
BEFORE_A_WARNING = 30.0
