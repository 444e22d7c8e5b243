"""Dataclasses that users read by attribute or by key."""

from collections.abc import Iterable, Iterator
from typing import Any


class Record:
    def keys(self) -> Iterable[str]:
        return vars(self).keys()

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __getitem__(self, field: str) -> Any:
        return vars(self)[field]
