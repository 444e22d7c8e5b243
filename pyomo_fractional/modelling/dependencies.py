"""Which Params and fixed variables each row was read from, and what their values were."""

from collections.abc import Sequence
from copy import copy

import numpy as np

from .expression_reader import ExpressionReader, value_or_nan

OBJECTIVE = -1  # stands in for the place of a row


class Dependencies:
    def __init__(self, reader: ExpressionReader, marks: Sequence[tuple[int, int, int]]) -> None:
        """`marks` has the place of each row that has moved the reader's mark, and that mark."""
        self._nodes, self._values = reader.numbers, np.array(reader.values, dtype=float)
        self.places, self._ends, borrowings = np.array(marks, dtype=int).reshape(-1, 3).T
        # Shared expressions can nest, so a row that borrows any depends on all that are borrowed.
        self._borrowers = self.places[borrowings > np.append(0, borrowings[:-1])]
        self._is_borrowed = np.zeros(len(self._nodes), dtype=bool)
        for span in set(reader.borrowed):
            self._is_borrowed[span.start : span.stop] = True

    def renewed(self) -> tuple["Dependencies", list[int]]:
        """With today's values, and the places of the rows in which one of them differs."""
        new = copy(self)
        new._values = np.fromiter(map(value_or_nan, self._nodes), float, len(self._nodes))
        changed = np.flatnonzero(new._values != self._values)
        places = set(self.places[np.searchsorted(self._ends, changed, side="right")].tolist())
        if self._is_borrowed[changed].any():
            places.update(self._borrowers.tolist())
        return new, sorted(places)
