"""A model's inputs, its mutable Params and fixed variables, read as columns of their own.

The derivative with respect to an input is then an entry of a gradient, like any other.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData
from pyomo.core.expr import native_types

from ..algebra.functions import Accumulator, Function, Vector
from ..algebra.program import Column, Program, Row
from .expression_reader import ExpressionReader
from .model_reader import Reading


def is_input(node: Any) -> bool:
    if isinstance(node, ParamData):
        return bool(node.parent_component().mutable)
    return isinstance(node, VarData) and bool(node.fixed)


@dataclass(frozen=True, eq=False)
class WithInputs:
    """The columns are the reading's, and then one for each input, which its bounds pin down."""

    inputs: Sequence[Any]
    program: Program
    objective: Function  # to be maximised
    bounds: dict[int, tuple[Function, Function]]  # of the variables whose bounds hold inputs

    def extend(self, point: Vector) -> Vector:
        return np.append(point, self.program.lower[len(point) :])


def read_with_inputs(reading: Reading, is_wanted: Callable[[Any], bool]) -> WithInputs:
    """Inputs that are not wanted stay numbers."""
    variables, program = reading.origin.variables, reading.program
    reader, changeable = (
        _InputReader(variables, is_wanted),
        set(reading.dependencies.places.tolist()),
    )
    with PauseGC():
        objective = reader.read(reading.component.expr).scaled(reading.sense)
        rows = [
            new
            for place, row in enumerate(program.rows)
            for new in (_rows(reader, row.source) if place in changeable else [row])
        ]
        ends = ((j, (x.lower, x.upper)) for j, x in enumerate(variables))
        bounds = {
            j: (reader.read_limit(lower), reader.read_limit(upper))
            for j, (lower, upper) in ends
            if not {type(lower), type(upper)} <= native_types
        }
    inputs = reader.variables[len(variables) :]
    columns = [Column(number, number) for number in map(_finite_value, inputs)]
    return WithInputs(inputs, replace(program, rows=rows).extended(columns), objective, bounds)


def _finite_value(node: Any) -> float:
    number = node(exception=False)
    return float(number) if number is not None and math.isfinite(number) else 0.0


def _rows(reader: "_InputReader", constraint: Any) -> Iterator[Row]:
    """With the limits moved into the function."""
    lower, body, upper = constraint.to_bounded_expression()
    function = reader.read(body)
    sides = [(0.0, lower, math.inf), (-math.inf, upper, 0.0)]
    for low, limit, high in [(0.0, upper, 0.0)] if constraint.equality else sides:
        if limit is not None and math.isfinite((end := reader.read_limit(limit)).constant):
            yield Row(low, function - end, high, constraint)


class _InputReader(ExpressionReader):
    def __init__(self, variables: Sequence[Any], is_wanted: Callable[[Any], bool]) -> None:
        super().__init__()
        self._is_wanted = is_wanted
        for variable in variables:
            super().column(variable)

    def read_limit(self, limit: Any) -> Function:
        """A limit that is absent or infinite is an infinite constant."""
        if limit is None:
            return Function(math.inf)
        function = self.read(limit)
        is_infinite = type(limit) not in native_types and math.isinf(limit())
        return Function(math.inf) if is_infinite else function

    def column(self, variable: Any) -> int | None:
        """An input with no finite value gets a column too, but stays a number."""
        if (column := self._columns.get(id(variable))) is not None:
            return column
        if not (is_input(variable) and self._is_wanted(variable)):
            return None
        if id(variable) not in self.fixed_variables:
            self.fixed_variables[id(variable)] = variable
            self.variables.append(variable)
            if _finite_value(variable) == variable(exception=False):
                self._columns[id(variable)] = len(self.variables) - 1
        return self._columns.get(id(variable))

    def _number(self, node: Any) -> float | None:
        if node.__class__ not in native_types and (
            node.is_expression_type() or self.column(node) is not None
        ):
            return None
        return super()._number(node)

    def _visit(self, node: Any, weight: float, into: Accumulator) -> None:
        if isinstance(node, ParamData) and (column := self.column(node)) is not None:
            into.linear[column] = into.linear.get(column, 0.0) + weight
        else:
            super()._visit(node, weight, into)
