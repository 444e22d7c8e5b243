"""Write Functions as Pyomo expressions."""

import math
from collections.abc import Sequence
from typing import Any

from pyomo.core import quicksum

from ..algebra.functions import Atom, Function, fill
from ..algebra.live import is_always, symbolic
from ..algebra.operators import operator_of
from ..algebra.program import Row


class Writer:
    def __init__(self, variables: Sequence[Any]) -> None:
        self._variables = variables
        self._atoms: dict[Atom, Any] = {}

    def __call__(self, function: Function) -> Any:
        fill(self._atoms, function, self._atom)
        x = self._variables
        terms = [_times(c, x[j]) for j, c in function.linear.items()]
        for (i, j), c in function.quadratic.items():
            terms.append(_times(c, x[i] ** 2) if i == j else _times(c, x[i]) * x[j])
        terms += [_times(c, self._atoms[atom]) for atom, c in function.atoms.items()]
        if function.constant or not terms:
            terms.append(symbolic(function.constant))
        return terms[0] if len(terms) == 1 else quicksum(terms)

    def row(self, row: Row) -> tuple[Any, ...]:
        """A row in the form that Constraint takes."""
        lower, upper = (
            None if math.isinf(end) else symbolic(end) for end in (row.lower, row.upper)
        )
        body = self(row.function)
        return (body, upper) if row.lower == row.upper else (lower, body, upper)

    def _atom(self, atom: Atom) -> Any:
        return operator_of(atom).write(*map(self, atom.args))


def _times(coefficient: float, expression: Any) -> Any:
    return expression if is_always(coefficient, 1) else symbolic(coefficient) * expression


def text(function: Function, variables: Sequence[Any], width: int = 60) -> str:
    """The beginning of a function, for messages."""
    written = str(Writer(variables)(function))
    return written if len(written) <= width else written[:width] + "..."
