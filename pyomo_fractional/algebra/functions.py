"""The form in which expressions are analysed, evaluated and passed to subsolvers.

A Function is a constant, linear and quadratic terms in numbered columns, and multiples of Atoms.
An Atom is any other operator applied to Functions. Nothing here recurses.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .live import Live, identity, is_always
from .matrices import from_arrays

Vector = NDArray[np.float64]
Mask = NDArray[np.bool_]
Box = tuple[Vector, Vector]  # lower and upper bounds
T = TypeVar("T")

_NO_TERMS: dict[Any, float] = {}


class Atom:
    """An operator applied to Functions. Equal atoms are one object, so like terms merge."""

    __slots__ = ("operator", "args", "detail", "serial", "__weakref__")
    operator: str
    args: tuple[Function, ...]
    detail: Any
    serial: int  # greater than that of every atom inside

    _known: WeakValueDictionary[Hashable, Atom] = WeakValueDictionary()
    _serials = itertools.count()

    def __new__(cls, operator: str, args: tuple[Function, ...], detail: Any = None) -> Atom:
        key = (operator, id(detail), *(arg.key for arg in args))
        atom = cls._known.get(key)
        if atom is None:
            atom = cls._known[key] = super().__new__(cls)
            atom.operator, atom.args, atom.detail = operator, args, detail
            atom.serial = next(cls._serials)
        return atom

    def __reduce__(self) -> tuple[Any, ...]:
        return Atom, (self.operator, self.args, self.detail)

    def as_function(self) -> Function:
        return Function(atoms={self: 1.0})


class Function:
    """constant + Σ linear[j]·x[j] + Σ quadratic[i, j]·x[i]·x[j] + Σ atoms[a]·a; never changed."""

    def __init__(
        self,
        constant: float = 0.0,
        linear: dict[int, float] = _NO_TERMS,
        quadratic: dict[tuple[int, int], float] = _NO_TERMS,
        atoms: dict[Atom, float] = _NO_TERMS,
    ) -> None:
        self.constant = constant
        self.linear = linear
        self.quadratic = quadratic
        self.atoms = atoms

    def __reduce__(self) -> tuple[Any, ...]:
        return Function, (self.constant, self.linear, self.quadratic, self.atoms)

    @staticmethod
    def of_vector(slopes: Vector, constant: float = 0.0) -> Function:
        used = np.flatnonzero(slopes)
        return Function(constant, dict(zip(used.tolist(), slopes[used].tolist(), strict=True)))

    @staticmethod
    def of_column(column: int) -> Function:
        return Function(0.0, {column: 1.0})

    @property
    def is_constant(self) -> bool:
        return not (self.linear or self.quadratic or self.atoms)

    @property
    def is_affine(self) -> bool:
        return not (self.quadratic or self.atoms)

    @property
    def sole_atom(self) -> tuple[float, Atom] | None:
        """(c, atom), if this is a constant plus c·atom."""
        if self.linear or self.quadratic or len(self.atoms) != 1:
            return None
        [(atom, coefficient)] = self.atoms.items()
        return coefficient, atom

    @cached_property
    def key(self) -> Hashable:
        return (
            identity(self.constant),
            _identities(self.linear),
            _identities(self.quadratic),
            frozenset((atom.serial, identity(c)) for atom, c in self.atoms.items()),
        )

    @cached_property
    def pattern(self) -> Hashable:
        """Equal for functions that differ in their numbers alone."""
        return frozenset(self.linear), frozenset(self.quadratic), frozenset(self.atoms)

    @cached_property
    def nesting_atoms(self) -> list[Atom]:
        """Those of its own atoms that have others inside."""
        return [atom for atom in self.atoms if any(arg.atoms for arg in atom.args)]

    @cached_property
    def all_atoms(self) -> list[Atom]:
        """Atoms at any depth, inner ones first."""
        return atoms_within([self])

    @cached_property
    def columns(self) -> frozenset[int]:
        """The columns used at any depth."""
        found: set[int] = set()
        for part in (self, *(arg for atom in self.all_atoms for arg in atom.args)):
            found.update(part.linear, *part.quadratic)
        return frozenset(found)

    @cached_property
    def linear_arrays(self) -> tuple[NDArray[np.intp], Vector]:
        count = len(self.linear)
        columns = np.fromiter(self.linear, np.intp, count)
        return columns, np.fromiter(self.linear.values(), float, count)

    @cached_property
    def quadratic_arrays(self) -> tuple[NDArray[np.intp], NDArray[np.intp], Vector]:
        count = len(self.quadratic)
        pairs = np.fromiter(itertools.chain.from_iterable(self.quadratic), np.intp, 2 * count)
        return pairs[::2], pairs[1::2], np.fromiter(self.quadratic.values(), float, count)

    def linear_vector(self, size: int) -> Vector:
        columns, coefficients = self.linear_arrays
        vector = np.zeros(size)
        vector[columns] = coefficients
        return vector

    def hessian(self, size: int) -> sparse.csr_array:
        """The Hessian of the quadratic terms."""
        first, second, coefficients = self.quadratic_arrays
        upper = sparse.csr_array((coefficients, (first, second)), shape=(size, size))
        return upper + upper.T

    def without(self, atoms: Iterable[Atom]) -> Function:
        dropped = set(atoms)
        kept = {atom: c for atom, c in self.atoms.items() if atom not in dropped}
        return Function(self.constant, self.linear, self.quadratic, kept)

    def shifted(self, amount: float) -> Function:
        return Function(self.constant + amount, self.linear, self.quadratic, self.atoms)

    def scaled(self, factor: float) -> Function:
        return self if is_always(factor, 1) else total([(factor, self)])

    def __add__(self, other: Function) -> Function:
        return total([(1.0, self), (1.0, other)])

    def __sub__(self, other: Function) -> Function:
        return total([(1.0, self), (-1.0, other)])

    def __neg__(self) -> Function:
        return self.scaled(-1.0)


def _identities(terms: dict[Any, float]) -> frozenset:
    if Live in map(type, terms.values()):
        return frozenset(zip(terms, map(identity, terms.values()), strict=True))
    return frozenset(terms.items())


ONE = Function(1.0)
Terms = tuple[tuple[float, Function], ...]


class Accumulator:
    """A Function under construction."""

    __slots__ = ("constant", "linear", "quadratic", "atoms")

    def __init__(self) -> None:
        self.constant = 0.0
        self.linear: dict[int, float] = {}
        self.quadratic: dict[tuple[int, int], float] = {}
        self.atoms: dict[Atom, float] = {}

    def add(self, weight: float, function: Function) -> None:
        if function.constant:
            self.constant += weight * function.constant
        _add_terms(self.linear, weight, function.linear)
        _add_terms(self.quadratic, weight, function.quadratic)
        _add_terms(self.atoms, weight, function.atoms)

    def finish(self) -> Function:
        return Function(
            self.constant, _nonzero(self.linear), _nonzero(self.quadratic), _nonzero(self.atoms)
        )


def _add_terms(target: dict[T, float], weight: float, terms: dict[T, float]) -> None:
    if not target and is_always(weight, 1):
        target.update(terms)
        return
    for key, coefficient in terms.items():
        target[key] = target.get(key, 0.0) + weight * coefficient


def _nonzero(terms: dict[T, float]) -> dict[T, float]:
    if not all(terms.values()):
        terms = {key: coefficient for key, coefficient in terms.items() if coefficient}
    return terms or _NO_TERMS


def total(terms: Iterable[tuple[float, Function]]) -> Function:
    accumulator = Accumulator()
    for weight, function in terms:
        accumulator.add(weight, function)
    return accumulator.finish()


def linear_entries(functions: Sequence[Function]) -> tuple[np.ndarray, np.ndarray, Vector]:
    """How many linear terms each function has, and the columns and coefficients of them all."""
    terms = [function.linear for function in functions]
    counts = np.fromiter(map(len, terms), np.int32, len(terms))
    flatten, count = itertools.chain.from_iterable, int(counts.sum())
    columns = np.fromiter(flatten(terms), np.int32, count)
    return counts, columns, np.fromiter(flatten(map(dict.values, terms)), float, count)


def affine_parts(functions: Sequence[Function], size: int) -> tuple[sparse.csr_array, Vector]:
    """The linear terms of some functions as a matrix, and their constants."""
    counts, columns, values = linear_entries(functions)
    starts = np.zeros(len(counts) + 1, dtype=np.int32)
    np.cumsum(counts, out=starts[1:])
    constants = np.array([function.constant for function in functions], dtype=float)
    return from_arrays(values, columns, starts, size), constants


def atoms_within(
    functions: Iterable[Function], enter: Callable[[Atom], bool] | None = None
) -> list[Atom]:
    """The atoms in some functions, inner ones first, leaving out those that `enter` rejects."""
    found: set[Atom] = set()
    waiting = [function for function in functions if function.atoms]
    if not waiting:
        return []
    while waiting:
        for atom in waiting.pop().atoms:
            if atom not in found and (enter is None or enter(atom)):
                found.add(atom)
                waiting.extend(atom.args)
    return sorted(found, key=lambda atom: atom.serial)


def fill(memo: dict[Atom, T], function: Function, compute: Callable[[Atom], T]) -> None:
    """Compute something for each atom of a function that lacks it, inner atoms first."""
    if not function.atoms.keys() <= memo.keys():
        for atom in atoms_within([function], lambda atom: atom not in memo):
            memo[atom] = compute(atom)
