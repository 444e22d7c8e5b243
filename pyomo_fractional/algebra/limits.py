"""What a function tends to at infinity or at a pole, where the algebra of limits tells."""

import math

import numpy as np

from ..tolerances import VANISHED
from .evaluation import Evaluation
from .functions import Atom, Function, Vector, fill
from .operators import COMPARISONS, ON_ARRAYS

_NOT_CONTINUOUS = (*COMPARISONS, "choice", "ceil", "floor", "tan", "external")


def limit(function: Function, end: Vector, near: Vector) -> float:
    """The limit on the way from `near` to `end`, which may be infinite. NaN if indeterminate."""
    x, before = end.tolist(), Evaluation(near)
    atoms: dict[Atom, float] = {}

    def of(part: Function) -> float:
        terms = [float(part.constant), *(c * x[j] for j, c in part.linear.items())]
        terms += [c * x[i] * x[j] for (i, j), c in part.quadratic.items()]
        terms += [c * atoms[atom] for atom, c in part.atoms.items()]
        result = sum(terms)
        if math.isfinite(result) and abs(result) <= VANISHED * sum(map(abs, terms)):
            return math.copysign(0.0, before.value(part))
        return result

    def of_atom(atom: Atom) -> float:
        varying_power = atom.operator == "pow" and not any(arg.is_constant for arg in atom.args)
        if atom.operator in _NOT_CONTINUOUS or varying_power:
            return math.nan
        with np.errstate(all="ignore"):
            return float(ON_ARRAYS[atom.operator](*map(of, atom.args)))

    fill(atoms, function, of_atom)
    return of(function)
