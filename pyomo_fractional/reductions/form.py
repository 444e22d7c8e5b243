"""A model on its way to a simpler one, with the way back."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from ..algebra.arithmetic import Substitution
from ..algebra.functions import Function, Vector
from ..algebra.program import Program
from .outer import Outer


class Step(Protocol):
    """How a reduction has changed the columns."""

    def back(self, point: Vector) -> Vector: ...

    def forth(self, point: Vector) -> Vector: ...


class Guard(NamedTuple):
    """A function that is gone from the rows. Points where it is 0 are still outside the problem."""

    function: Function
    name: str  # as in "the denominator in 'purity'"
    nonnegative: bool = False  # it is known to be


class SideCondition(NamedTuple):
    """The source of a row that seldom binds, such as the bounds of an eliminated variable."""

    name: str


@dataclass(frozen=True, eq=False)
class Form:
    """Maximise outer(objective) over a program."""

    program: Program
    objective: Function
    outer: Outer = Outer()
    steps: tuple[Step, ...] = ()
    guards: tuple[Guard, ...] = ()
    obstacle: str = ""  # why a variable that stands for a ratio could not be replaced by it

    def substituted(self, substitute: Substitution, curved_only: bool = False) -> Form:
        """The very same form if nothing is replaced."""
        program = self.program
        new = {
            id(row): row.with_function(function)
            for row in (program.curved_rows if curved_only else program.rows)
            if (function := substitute(row.function)) is not row.function
        }
        if new:
            program = replace(program, rows=[new.get(id(row), row) for row in program.rows])
        objective = substitute(self.objective)
        guards = tuple(guard._replace(function=substitute(guard.function)) for guard in self.guards)
        if not new and objective is self.objective and guards == self.guards:
            return self
        return replace(self, program=program, objective=objective, guards=guards)

    @property
    def curved_functions(self) -> list[Function]:
        return [self.objective, *(row.function for row in self.program.curved_rows)]

    def has(self, operator: str) -> bool:
        return any(a.operator == operator for f in self.curved_functions for a in f.all_atoms)


def restored(steps: Sequence[Step], point: Vector) -> Vector:
    """The user's variables at a point of the reduced model."""
    for step in reversed(steps):
        point = step.back(point)
    return point


def reduced(steps: Sequence[Step], point: Vector) -> Vector:
    for step in steps:
        point = step.forth(point)
    return point
