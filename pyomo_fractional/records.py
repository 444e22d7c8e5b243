"""Dataclasses that users read by attribute or by key."""

from collections.abc import Iterable
from typing import Any


class Record:
    def keys(self) -> Iterable[str]:
        return vars(self).keys()

    # No __iter__: pandas would take a record for a list, and lose the names.
    def __contains__(self, field: str) -> bool:
        return field in vars(self)

    def __getitem__(self, field: str) -> Any:
        return vars(self)[field]
