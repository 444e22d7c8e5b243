"""The one tree search: best bound first. Whatever branches supplies its own nodes."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

import numpy as np

from ...algebra.functions import Box

State = TypeVar("State")
Node = tuple[float, State]  # a bound on what lies below the node, and what describes it


class Tree(Generic[State]):
    """`expand` gives nodes that cover a node. A leaf has a bound, and the state None."""

    def __init__(
        self,
        roots: Iterable[Node[State]],
        expand: Callable[[float, State], Iterable[Node[State | None]]],
        is_beaten: Callable[[float], bool],
    ) -> None:
        self._expand, self._is_beaten = expand, is_beaten
        self._open: list[tuple[float, int, State]] = []
        self._order = itertools.count(0, -1)  # among equals the latest goes first, which dives
        self._closed = self._current = -math.inf
        self._add(roots)

    @property
    def bound(self) -> float:
        """The worst over all leaves and open nodes. It holds at any moment."""
        return max(self._closed, self._current, -self._open[0][0] if self._open else -math.inf)

    def step(self) -> bool:
        """Expand one node; False if none is worth it."""
        if not self._open or self._is_beaten(-self._open[0][0]):
            return False
        self._current = -self._open[0][0]
        state = heapq.heappop(self._open)[2]
        children = self._expand(self._current, state)
        self._add((min(bound, self._current), child) for bound, child in children)
        self._current = -math.inf
        return True

    def _add(self, nodes: Iterable[Node[State | None]]) -> None:
        for bound, state in reversed(list(nodes)):
            if state is None:
                self._closed = max(self._closed, bound)
            else:
                heapq.heappush(self._open, (-bound, next(self._order), state))


def halves(box: Box, column: int, value: float) -> list[Box]:
    """The two boxes on either side of an integer's value, the upper one first."""
    lower, upper = box
    cut = min(max(np.floor(value), lower[column]), upper[column] - 1)
    above, below = lower.copy(), upper.copy()
    above[column], below[column] = cut + 1, cut
    return [(above, upper), (lower, below)]
