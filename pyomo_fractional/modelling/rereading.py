"""Read a model again, and skip the rows that cannot have changed."""

from collections.abc import Sequence
from dataclasses import replace
from operator import is_
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import is_constant

from ..algebra.functions import Mask, Vector
from ..algebra.program import Row
from .dependencies import OBJECTIVE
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

    Then only bounds, and what holds a Param or a fixed variable with a new value, can differ.
    `live` is as for `ExpressionReader`; such rows follow their Params by themselves.
    """

    def __init__(self, live: bool = False) -> None:
        self._live = live
        self._last: Reading | None = None
        self._structure: list[Any] = []
        self._movable: list[int] | None = None  # the columns whose bounds hold Params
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
            self._movable = None
            self._structure = _structure(self._last, model, components, active)
        return self._last

    def _refreshed(self, last: Reading) -> Reading:
        """Whatever has not changed is the very same object as before."""
        reading, program, columns = last, last.program, self._columns(last)
        if columns and not all(map(np.array_equal, (*program.bounds, program.integer), columns)):
            reading = replace(last, program=program.with_columns(*columns))
        program.forget_functions()
        if not self._live:
            with PauseGC():
                reading = _with_new_numbers(reading)
        require_numbers(reading.program, reading.objective, last.component)
        return reading

    def _columns(self, last: Reading) -> tuple[Vector, Vector, Mask] | None:
        """None if they cannot have changed."""
        variables, program = last.origin.variables, last.program
        if not self.only_params_change:
            return read_columns(variables)
        if self._movable is None:
            self._movable = [j for j, x in enumerate(variables) if _has_params_in_bounds(x)]
        if not (places := self._movable):
            return None
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[places], upper[places], _ = read_columns([variables[j] for j in places])
        return lower, upper, program.integer


def _has_params_in_bounds(variable: Any) -> bool:
    return not (is_constant(variable.lower) and is_constant(variable.upper))


def _with_new_numbers(last: Reading) -> Reading:
    reader, program, changed = last.reader, last.program, {}
    dependencies, places = last.dependencies.renewed()
    objectives = last.objective, last.accurate_objective
    reader.forget_values()
    for place in places:
        if place == OBJECTIVE:
            with blaming(last.component):
                objectives = read_objective(reader, last.component)
            continue
        with blaming(program.rows[place].source):
            new = read_row(reader, program.rows[place].source)
        if _numbers(new) != _numbers(program.rows[place]):
            changed[place] = new
    if changed:
        program = program.with_rows_at(changed)
    return replace(
        last,
        program=program,
        objective=objectives[0],
        accurate_objective=objectives[1],
        dependencies=dependencies,
    )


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
