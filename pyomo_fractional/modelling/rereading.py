"""Read a model again, and skip the rows that cannot have changed."""

from collections.abc import Sequence
from dataclasses import replace
from operator import is_
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC

from ..algebra.functions import Function
from ..algebra.program import Row
from .model_reader import (
    Reading,
    blaming,
    read_columns,
    read_model,
    read_objective,
    read_row,
    require_numbers,
)


class Rereader:
    """Pyomo replaces an expression to change it, so the same objects mean the same structure.

    Then only bounds, and what holds Params or fixed variables, can differ. `live` is as for
    `ExpressionReader`; such rows follow their Params by themselves.
    """

    def __init__(self, live: bool = False) -> None:
        self._live = live
        self._last: Reading | None = None
        self._structure: list[Any] = []
        self.only_params_change = False  # the caller's promise, which saves a walk over the model

    def read_again(self) -> Reading | None:
        """None unless the structure is known to be the same."""
        if not (self.only_params_change and self._last) or self._last.program.ordered_sets:
            return None
        last, self._last = self._last, None
        self._last = self._refreshed(last)
        return self._last

    def read(
        self, model: Any, components: Sequence[Any], active: Sequence[Any] | None = None
    ) -> Reading:
        last, self._last = self._last, None
        active = components if active is None else active
        if last is not None and same_objects(
            self._structure, _structure(last, model, components, active)
        ):
            self._last = self._refreshed(last)
        else:
            self._last = read_model(model, components, self._live, active)
            self._structure = _structure(self._last, model, components, active)
        return self._last

    def _refreshed(self, last: Reading) -> Reading:
        program = last.program
        objectives, rows = (last.objective, last.accurate_objective), program.rows
        if not self._live:
            objectives, rows = _new_numbers(last)
        lower, upper, integer = read_columns(last.origin.variables)
        before = program.lower, program.upper, program.integer
        if rows is program.rows and all(map(np.array_equal, before, (lower, upper, integer))):
            program = program.renewed()
        else:
            program = replace(program, lower=lower, upper=upper, integer=integer, rows=rows)
        require_numbers(program, objectives[0], last.component)
        return replace(
            last, program=program, objective=objectives[0], accurate_objective=objectives[1]
        )


def _new_numbers(last: Reading) -> tuple[tuple[Function, Function], Sequence[Row]]:
    """The objective and the rows, which are the very same list if none has changed."""
    reader, rows, changed = last.reader, last.program.rows, {}
    reader.forget_values()
    with PauseGC():
        with blaming(last.component):
            objective = read_objective(reader, last.component)
        for place in last.changeable:
            with blaming(rows[place].source):
                new = read_row(reader, rows[place].source)
            if _numbers(new) != _numbers(rows[place]):
                changed[place] = new
    return objective, [changed.get(k, row) for k, row in enumerate(rows)] if changed else rows


def _numbers(row: Row) -> tuple[Any, ...]:
    function = row.function
    terms = function.linear, function.quadratic, function.atoms
    return row.lower, row.upper, function.constant, *terms


def same_objects(first: Sequence[Any], second: Sequence[Any]) -> bool:
    return len(first) == len(second) and all(map(is_, first, second))


def _structure(
    reading: Reading, model: Any, components: Sequence[Any], active: Sequence[Any]
) -> list[Any]:
    """Objects that are all still the same ones if the reading's structure still holds."""
    if reading.program.ordered_sets:  # these are changed in place
        return [object()]
    reader = reading.reader
    return [
        model,
        *components,
        *active,
        *(getattr(component, "expr", None) for component in components),
        getattr(reading.component, "sense", None),
        *(named.expr for named, _ in reader.named_expressions.values()),
        *(bool(x.fixed) for x in (*reader.variables, *reader.fixed_variables.values())),
    ]
