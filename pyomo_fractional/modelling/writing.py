"""Write Functions as Pyomo expressions."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from pyomo.core import quicksum

from ..algebra.functions import Atom, Function, atoms_within, fill
from ..algebra.live import is_always, symbolic
from ..algebra.operators import COMPARISONS, operator_of
from ..algebra.program import Row


class Writer:
    def __init__(
        self, variables: Sequence[Any], naming: Mapping[Atom, Callable] | None = None
    ) -> None:
        """`naming` has, for some atoms, what makes a named Expression of them."""
        self._variables, self._naming = variables, naming or {}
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
        expression = operator_of(atom).write(*map(self, atom.args))
        return self._naming[atom](expression) if atom in self._naming else expression


def repeated_atoms(functions: Sequence[Function]) -> list[Atom]:
    """Unless it has a name, Pyomo walks such an atom at each use, and nested ones multiply."""
    arguments = [argument for atom in atoms_within(functions) for argument in atom.args]
    uses = Counter(atom for function in (*functions, *arguments) for atom in function.atoms)
    return [atom for atom, count in uses.items() if count > 1 and atom.operator not in COMPARISONS]


def _times(coefficient: float, expression: Any) -> Any:
    return expression if is_always(coefficient, 1) else symbolic(coefficient) * expression


def text(function: Function, variables: Sequence[Any], width: int = 60) -> str:
    """The beginning of a function, for messages."""
    written = str(Writer(variables)(function))
    return written if len(written) <= width else written[:width] + "..."
