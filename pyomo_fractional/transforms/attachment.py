"""Put a Program onto the user's model as one Block, and take it off again."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from pyomo.common.modeling import unique_component_name
from pyomo.core import Block, Constraint, ConstraintList, Integers, Reals, Var

from ..algebra.program import Program
from ..modelling.writing import Writer

BLOCK_NAME = "fractional"


@dataclass
class Attachment:
    """A block with a program's new columns and rows, and the user's components that it replaces."""

    block: Any
    variables: Sequence[Any]
    replaced: Sequence[Any]

    @classmethod
    def of(cls, program: Program, block: Any = None, new: Sequence[Any] = ()) -> "Attachment":
        """Build the block, without touching any model. It may come with its `new` variables."""
        own = program.origin.variables if program.origin else []
        if block is None:
            block = Block(concrete=True)
            block.auxiliary = Var(range(program.size - len(own)))
            new = list(block.auxiliary.values())
        for column, variable in enumerate(new, len(own)):
            _declare(variable, program, column)
        variables = [*own, *new]
        block.rows = ConstraintList()
        for row in _new_rows(program, Writer(variables)):
            block.rows.add(row)
        return cls(block, variables, _replaced(program))

    def attach(self, model: Any) -> None:
        model.add_component(unique_component_name(model, BLOCK_NAME), self.block)
        for component in self.replaced:
            component.deactivate()

    def detach(self) -> None:
        """Safe to call at any stage of `attach`."""
        for component in self.replaced:
            component.activate()
        if (model := self.block.parent_block()) is not None:
            model.del_component(self.block)


def _declare(variable: Any, program: Program, column: int) -> None:
    ends = (float(program.lower[column]), float(program.upper[column]))
    variable.bounds = tuple(None if math.isinf(end) else end for end in ends)
    variable.domain = Integers if program.integer[column] else Reals


def _new_rows(program: Program, write: Writer) -> Iterator[Any]:
    for row in program.rows:
        if row.as_written and program.origin:
            continue
        if not row.function.is_constant:
            yield write.row(row)
        elif not row.lower <= row.function.constant <= row.upper:
            yield Constraint.Infeasible


def _replaced(program: Program) -> list[Any]:
    """The user's components that the program does not keep as they are written."""
    if program.origin is None:
        return []
    kept = {id(row.source) for row in program.rows if row.as_written}
    kept.update(id(ordered.source) for ordered in program.ordered_sets)
    return [item for item in program.origin.components if id(item) not in kept]
