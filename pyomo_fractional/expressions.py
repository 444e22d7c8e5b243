"""The least and the greatest of several Pyomo expressions."""

from collections.abc import Iterable, Mapping
from typing import Any

from pyomo.core.base.indexed_component import IndexedComponent
from pyomo.core.expr.numeric_expr import MaxExpression, MinExpression
from pyomo.core.expr.relational_expr import RelationalExpression


def min_of(iterable: Iterable[Any]) -> Any:
    """The least of several expressions or numbers, as a Pyomo expression."""
    return MinExpression(_members(iterable, "min_of"))


def max_of(iterable: Iterable[Any]) -> Any:
    """The greatest of several expressions or numbers, as a Pyomo expression."""
    return MaxExpression(_members(iterable, "max_of"))


def _members(iterable: Iterable[Any], caller: str) -> tuple[Any, ...]:
    # Iterating over an indexed component gives its indices, which nobody means here.
    if isinstance(iterable, IndexedComponent | Mapping):
        iterable = iterable.values()
    members = tuple(iterable)
    if not members:
        raise ValueError(f"{caller}() needs at least one expression.")
    for member in members:
        if isinstance(member, RelationalExpression):
            raise ValueError(f"{caller}() takes numeric expressions, not the relation {member}.")
    return members
