"""A function that leaves the model still limits it to the points at which it is defined."""

import math
from dataclasses import replace
from typing import NamedTuple

from ..algebra.arithmetic import varying_multiple
from ..algebra.branches import may_be_undefined, unconditional_atoms
from ..algebra.functions import Atom, Function
from ..algebra.intervals import Interval, times
from ..algebra.operators import COMPARISONS
from ..algebra.program import Program, Row
from .form import Form, Guard, SideCondition


class Domain(NamedTuple):
    rows: tuple[Row, ...] = ()
    guards: tuple[Guard, ...] = ()

    def imposed_on(self, form: Form) -> Form:
        program = form.program.extended(rows=self.rows) if self.rows else form.program
        return replace(form, program=program, guards=(*form.guards, *self.guards))

    @staticmethod
    def of_all(domains: "list[Domain]") -> "Domain":
        rows = tuple(row for domain in domains for row in domain.rows)
        return Domain(rows, tuple(guard for domain in domains for guard in domain.guards))


class _Need(NamedTuple):
    """What an operator asks of one of its arguments."""

    argument: Function
    nonnegative: bool
    nonzero: bool

    def beyond(self, ends: Interval, is_nonzero: bool = False) -> "_Need":
        """What is left to ask, if the argument is known to lie in a range."""
        low, high = ends
        may_vanish = low <= 0 <= high and not is_nonzero
        return _Need(self.argument, self.nonnegative and low < 0, self.nonzero and may_vanish)

    @property
    def is_met(self) -> bool:
        return not (self.nonnegative or self.nonzero)


def domain_of(function: Function, program: Program, owner: Row) -> Domain | None:
    """None if rows and guards cannot express it, as when it depends on the branch taken."""
    needs = _needs_of(function, program)
    choices = (atom for atom in function.all_atoms if atom.operator == "choice")
    if needs is None or not all(_is_safe(choice, program) for choice in choices):
        return None
    source, name = SideCondition(owner.name.strip("'")), f"the denominator in {owner.name}"
    return Domain(
        tuple(Row(0.0, need.argument, math.inf, source) for need in needs if need.nonnegative),
        tuple(Guard(need.argument, name) for need in needs if need.nonzero),
    )


def _needs_of(function: Function, program: Program) -> list[_Need] | None:
    """Of the atoms that stand in no branch. None if one of them cannot be expressed."""
    needs = []
    for atom in filter(may_be_undefined, unconditional_atoms([function])):
        if (need := _need_of(atom, program)) is None:
            return None
        needs.append(need)
    return needs


def _need_of(atom: Atom, program: Program) -> _Need | None:
    """Beyond what the bounds ensure. None if it is not a matter of one argument's sign."""
    name, first, last = atom.operator, atom.args[:1], atom.args[-1:]
    if name == "div":
        need = _Need(last[0], nonnegative=False, nonzero=True)
    elif name in ("log", "log10", "sqrt"):
        need = _Need(first[0], nonnegative=True, nonzero=name != "sqrt")
    elif name == "pow" and last[0].is_constant:
        need = _Need(first[0], bool(last[0].constant % 1), nonzero=last[0].constant < 0)
    else:
        return None
    return need.beyond(program.intervals.of(need.argument))


def _is_safe(choice: Atom, program: Program) -> bool:
    """Whether each branch is defined wherever it is taken, as in Expr_if(x > 0, 1/x, 0)."""
    test, *branches = choice.args
    for truth, branch in zip((True, False), branches, strict=True):
        needs = _needs_of(branch, program)
        if needs is None or not all(_given(test, truth, need).is_met for need in needs):
            return False
    return True


def _given(test: Function, truth: bool, need: _Need) -> _Need:
    """What is left of a need, once a condition is known to be true or false."""
    if test.sole_atom is None or (comparison := test.sole_atom[1]).operator not in COMPARISONS:
        return need
    gap = comparison.args[0] - comparison.args[1]
    if not (slope := varying_multiple(need.argument, gap)):
        return need
    at_break = need.argument.constant - slope * gap.constant
    gaps, holds_the_break = _SIDES[comparison.operator, truth]
    low, high = times(slope, gaps)
    return need.beyond((low + at_break, high + at_break), at_break == 0 and not holds_the_break)


# The range of a - b where a comparison of a and b is true or false, and whether 0 is in it.
_SIDES = {
    ("le", True): ((-math.inf, 0.0), True),
    ("le", False): ((0.0, math.inf), False),
    ("lt", True): ((-math.inf, 0.0), False),
    ("lt", False): ((0.0, math.inf), True),
    ("eq", True): ((0.0, 0.0), True),
    ("eq", False): ((-math.inf, math.inf), False),
}
