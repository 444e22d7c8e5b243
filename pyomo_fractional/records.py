"""Dataclasses that users read by attribute or by key."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar


class Record:
    def keys(self) -> Iterable[str]:
        return vars(self).keys()

    # No __iter__: pandas would take a record for a list, and lose the names.
    def __contains__(self, field: str) -> bool:
        return field in vars(self)

    def __getitem__(self, field: str) -> Any:
        return vars(self)[field]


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
