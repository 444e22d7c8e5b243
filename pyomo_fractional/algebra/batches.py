"""Long sums of like atoms, such as a logarithm for each channel, evaluated as arrays."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from .functions import Atom, Function, Vector, affine_parts

LONG = 30  # terms; from here on, arrays are faster than a loop

# For each operator, its value and its partial derivatives.
_OPERATORS: dict[str, Callable[..., tuple[Vector, ...]]] = {
    "log": lambda u: (np.log(u), 1 / u),
    "log10": lambda u: (np.log10(u), 1 / (u * np.log(10))),
    "exp": lambda u: (np.exp(u), np.exp(u)),
    "sqrt": lambda u: (np.sqrt(u), 0.5 / np.sqrt(u)),
    "div": lambda u, v: (u / v, 1 / v, -u / v / v),
}


class Batch:
    """Multiples of one operator, applied to affine arguments."""

    def __init__(self, atoms: Sequence[Atom], weights: Sequence[float]) -> None:
        self.atoms, self._weights = atoms, np.array(weights, dtype=float)
        self._operator = _OPERATORS[atoms[0].operator]
        self._width = 1 + max(max(arg.linear, default=0) for atom in atoms for arg in atom.args)
        columns = zip(*(atom.args for atom in atoms), strict=True)
        self._args = [affine_parts(args, self._width) for args in columns]

    def _at(self, point: Vector) -> list[Vector]:
        x = point[: self._width]
        with np.errstate(all="ignore"):
            results = self._operator(*(matrix @ x + shift for matrix, shift in self._args))
            return [self._weights * np.where(np.isinf(r), np.nan, r) for r in results]

    def values(self, point: Vector) -> Vector:
        return self._at(point)[0]

    def magnitude(self, point: Vector) -> float:
        values, *partials = self._at(point)
        size = np.abs(point[: self._width])
        inner = (abs(matrix) @ size + np.abs(shift) for matrix, shift in self._args)
        carried = sum(np.nansum(np.abs(p) * u) for p, u in zip(partials, inner, strict=True))
        return float(np.abs(values).sum() + carried)

    def add_slopes(self, point: Vector, slopes: Vector) -> None:
        for partial, (matrix, _) in zip(self._at(point)[1:], self._args, strict=True):
            slopes[: self._width] += partial @ matrix


class Batched(NamedTuple):
    batches: list[Batch]
    rest: Function


_known: WeakKeyDictionary[Function, Batched] = WeakKeyDictionary()


def batched(function: Function) -> Batched:
    """A function with many atoms, as batches and what is left."""
    if function not in _known:
        groups = _long_groups(function)
        _known[function] = Batched(
            [Batch(atoms, [function.atoms[atom] for atom in atoms]) for atoms in groups],
            function.without(atom for atoms in groups for atom in atoms),
        )
    return _known[function]


def _long_groups(function: Function) -> list[list[Atom]]:
    alike = defaultdict(list)
    for atom in function.atoms:
        if atom.operator in _OPERATORS and all(arg.is_affine for arg in atom.args):
            alike[atom.operator].append(atom)
    return [atoms for atoms in alike.values() if len(atoms) >= LONG]
