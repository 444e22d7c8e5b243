"""Which atoms count at a point. Those in a branch that is not taken need not be defined."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import chain

from .evaluation import Evaluation
from .functions import Atom, Function

_PARTIAL = {"div", "log", "log10", "sqrt", "tan", "asin", "acos", "acosh", "atanh", "external"}


def unconditional_atoms(functions: Iterable[Function]) -> list[Atom]:
    """Those that count at every point, inner ones first."""
    return _reached(functions, lambda choice: choice.args[:1])


def taken_atoms(function: Function, at: Evaluation) -> list[Atom]:
    """Those that count at one point, inner ones first."""

    def taken(choice: Atom) -> Sequence[Function]:
        test, yes, no = choice.args
        return test, yes if at.value(test) else no

    return _reached([function], taken)


def is_nowhere_defined(functions: Sequence[Function]) -> bool:
    """Whether a constant that counts at every point is undefined, as 1/0 is."""
    atoms = unconditional_atoms(functions)
    inner = (arg for a in atoms for arg in (a.args[:1] if a.operator == "choice" else a.args))
    return any(map(_holds_nan, (*functions, *inner)))


def _holds_nan(f: Function) -> bool:
    numbers = chain([f.constant], f.linear.values(), f.quadratic.values(), f.atoms.values())
    return any(map(math.isnan, numbers))


def may_be_undefined(atom: Atom) -> bool:
    """For some values of its arguments."""
    if atom.operator != "pow":
        return atom.operator in _PARTIAL
    base, exponent = atom.args
    if base.is_constant:
        return base.constant <= 0
    return not (exponent.is_constant and exponent.constant >= 0 and exponent.constant % 1 == 0)


def _reached(
    functions: Iterable[Function], within: Callable[[Atom], Sequence[Function]]
) -> list[Atom]:
    found: set[Atom] = set()
    waiting = list(functions)
    while waiting:
        for atom in waiting.pop().atoms.keys() - found:
            found.add(atom)
            waiting += within(atom) if atom.operator == "choice" else atom.args
    return sorted(found, key=lambda atom: atom.serial)
