"""A model on its way to a simpler one, with the way back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from ..algebra.arithmetic import Substitution
from ..algebra.branches import is_nowhere_defined, unconditional_atoms
from ..algebra.functions import Atom, Function, Vector
from ..algebra.program import Program, Row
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


class Cancellation(NamedTuple):
    function: Function
    guards: Sequence[Guard]


class SideCondition(NamedTuple):
    """The source of a row that seldom binds, such as the bounds of an eliminated variable."""

    name: str


@dataclass(frozen=True, eq=False)
class Form:
    """Maximise outer(objective) over a program."""

    program: Program
    objective: Function
    sense: int  # 1 if the user maximises, and -1 if the objective here is the negative of theirs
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
        objective = substitute(self.objective)
        changed = [row.function for row in new.values()] + [objective] * (
            objective is not self.objective
        )
        if is_nowhere_defined(changed):
            return self._emptied()
        if new:
            program = replace(program, rows=[new.get(id(row), row) for row in program.rows])
        guards = tuple(guard._replace(function=substitute(guard.function)) for guard in self.guards)
        if not new and objective is self.objective and guards == self.guards:
            return self
        return replace(self, program=program, objective=objective, guards=guards)

    def _emptied(self) -> Form:
        """With no point at all, as where the branch that is taken divides by 0."""
        program = replace(self.program, rows=[Row(1.0, Function(), 1.0)], implied=None)
        return replace(self, program=program, objective=Function(), guards=())

    def cancelled(self, rule: Callable[[Atom, list[Function]], Cancellation | None]) -> Form:
        """With the atoms that a rule simplifies replaced, and guards for what it has cancelled.

        A guard holds everywhere, so the rule is not given what stands only in a branch.
        """
        always = set(unconditional_atoms(self.curved_functions))
        guards: dict[Function, Guard] = {}

        def replacement(atom: Atom, args: list[Function]) -> Function | None:
            if atom not in always or (found := rule(atom, args)) is None:
                return None
            guards.update((guard.function, guard) for guard in found.guards)
            return found.function

        simpler = self.substituted(Substitution({}, replacement), curved_only=True)
        return replace(simpler, guards=(*simpler.guards, *guards.values())) if guards else simpler

    @property
    def sign(self) -> int:
        """1 if the model's ratio is to be maximised, and -1 if minimised."""
        return self.outer.sign if self.outer.links else self.sense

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
