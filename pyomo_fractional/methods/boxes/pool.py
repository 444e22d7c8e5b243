"""The boxes that wait to be cut."""

from typing import NamedTuple

import numpy as np

from .ranges import LARGEST, Array, Range

_ROOM = 2**22  # numbers. A pool that holds more is searched depth first, and so stops growing.


class Entries(NamedTuple):
    boxes: Range
    bounds: Array
    depths: Array
    edges: Array
    cuts: Array


class Pool:
    def __init__(self, variables: int) -> None:
        self._variables = variables
        self._rows = np.empty((0, 2 * variables + 2))  # both ends, the edge and the cut
        self._bounds = np.empty(0)  # -inf in a vacant place
        self._depths = np.empty(0)

    @property
    def bound(self) -> float:
        return float(self._bounds.max(initial=-np.inf))

    def add(self, entries: Entries) -> None:
        count = len(entries.bounds)
        if (lacking := count - np.count_nonzero(self._bounds == -np.inf)) > 0:
            self._grow(max(int(lacking), len(self._bounds) // 2))
        places = np.flatnonzero(self._bounds == -np.inf)[:count]
        self._rows[places] = np.vstack([*entries.boxes, entries.edges, entries.cuts]).T
        self._depths[places] = entries.depths
        self._bounds[places] = entries.bounds

    def _grow(self, count: int) -> None:
        self._rows, self._depths, self._bounds = (
            np.concatenate([self._rows, np.empty((count, self._rows.shape[1]))]),
            np.append(self._depths, np.zeros(count)),
            np.append(self._bounds, np.full(count, -np.inf)),
        )

    def next(self, count: int) -> tuple[Array, Entries]:
        """Some boxes and their places. They stay until they are removed."""
        [places] = np.nonzero(self._bounds > -np.inf)
        if len(places) > count:
            places = places[np.argpartition(self._priorities(places), -count)[-count:]]
        columns, n = self._rows[places].T, self._variables
        boxes, edges = Range(columns[:n], columns[n : 2 * n]), columns[-2].astype(int)
        return places, Entries(
            boxes, self._bounds[places], self._depths[places], edges, columns[-1]
        )

    def _priorities(self, places: Array) -> Array:
        if len(places) * (self._rows.shape[1] + 8) > _ROOM:
            return self._depths[places]
        bounds = self._bounds[places]
        if bounds.max() < np.inf:
            return bounds
        return np.where(bounds < np.inf, bounds, LARGEST * (1 - 1 / (2 + self._depths[places])))

    def remove(self, places: Array) -> None:
        self._bounds[places] = -np.inf

    def prune(self, level: float) -> None:
        self._bounds[self._bounds <= level] = -np.inf
