"""What earlier solves of the same model have found. It only suggests where to start."""

import numpy as np

from ..algebra.functions import Function, Vector

_MOST_NUMBERS = 10_000


class Memory:
    def __init__(self) -> None:
        self.value: float | None = None  # the last optimum, as the user has it
        self._points = np.empty((0, 0))

    def keep(self, value: float, x: Vector) -> None:
        self.value, room = value, _MOST_NUMBERS // max(len(x), 1)
        earlier = self._points[:room] if self._points.shape[1] == len(x) else np.empty((0, len(x)))
        self._points = np.vstack([x, earlier])

    def best_point(self, top: Function, bottom: Function, size: int) -> Vector | None:
        """The earlier optimum with the best linear ratio now. It may no longer be feasible."""
        if not self._points.size or self._points.shape[1] != size:
            return None
        tops, bottoms = (self._points @ f.linear_vector(size) + f.constant for f in (top, bottom))
        ratios = np.divide(tops, bottoms, out=np.full(len(tops), -np.inf), where=bottoms > 0)
        return self._points[ratios.argmax()]
