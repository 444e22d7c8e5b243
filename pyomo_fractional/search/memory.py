"""What earlier solves of the same model have found. It only suggests where to start."""

import numpy as np

from ..algebra.functions import Function, Vector

_MOST_NUMBERS = 10_000


class Memory:
    def __init__(self) -> None:
        self.value: float | None = None  # the last optimum, as the user has it
        self._points, self._count = np.empty((0, 0)), 0

    def keep(self, value: float, x: Vector) -> None:
        """In place of the oldest, once there is no more room."""
        if self._points.shape[1] != len(x) or not self._count:
            self._points, self._count = np.empty((1 + _MOST_NUMBERS // max(len(x), 1), len(x))), 0
        self._points[self._count % len(self._points)] = x
        self.value, self._count = value, self._count + 1

    def best_point(self, top: Function, bottom: Function, size: int) -> Vector | None:
        """The earlier optimum with the best linear ratio now. It may no longer be feasible."""
        points = self._points[: self._count]
        if not points.size or points.shape[1] != size:
            return None
        tops, bottoms = (points @ f.linear_vector(size) + f.constant for f in (top, bottom))
        ratios = np.divide(tops, bottoms, out=np.full(len(tops), -np.inf), where=bottoms > 0)
        return points[ratios.argmax()].copy()
