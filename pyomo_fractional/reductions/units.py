"""Measure variables in units of their natural size, where that is far from 1.

Subsolvers' tolerances are absolute, and they drop a term such as 1e-16·x² however large x is. The
sizes are those that bring the terms of each function closest together, by least squares on their
logarithms (Curtis and Reid 1972). They are used only if no part of the model speaks against them.
"""

import itertools
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import lsqr

from ..algebra.arithmetic import Substitution
from ..algebra.functions import Atom, Function, Vector, atoms_within
from ..algebra.operators import COMPARISONS
from ..algebra.program import Program, Row, linear_system

_TINY = 2e-4
# All sizes here are logarithms to base 2, so that rescaling causes no rounding error.
_SMALL, _LARGE = -6.0, 13.0
_TOLERABLE = 4.0  # between a term and the mean of its function
_WEIGHT_OF_BOUNDS = 0.03  # many are mere big-Ms
_DEGREES = {"sqrt": (0.5, 0.0), "abs": (1.0, 0.0), "mul": (1.0, 1.0), "div": (1.0, -1.0)}
_SCALE_FREE = {*_DEGREES, "pow", "min", "max", *COMPARISONS, "choice"}


def rescaled(program: Program, objective: Function) -> tuple[Program, Function] | None:
    """The same problem in better units, if it needs them."""
    units = _natural_units(program, objective)
    if units is None:
        return None
    changed = {j: Function(0.0, {j: unit}) for j, unit in enumerate(units.tolist()) if unit != 1}
    substitute = Substitution(changed)
    box = replace(program, lower=program.lower / units, upper=program.upper / units, units=units)
    rows = []
    for lower, function, upper, source, _ in program.rows:
        function = substitute(function)
        factor = unit_factor(size := box.typical_size(function))
        factor *= 128 if size > 1e3 else 1  # the user's row is checked to a fixed tolerance
        rows.append(Row(factor * lower, function.scaled(factor), factor * upper, source))
    return replace(box, rows=rows), substitute(objective)


def magnified(program: Program) -> Program:
    """Multiply up each row whose limit is so small that subsolvers would take it for 0."""
    system = program.linear
    ends = np.abs([system.lower, system.upper])
    suspects = itertools.compress(system.rows, np.logical_or(*((ends > 0) & (ends < _TINY))))
    larger = {}
    for row in (*suspects, *program.curved_rows):
        lower, function, upper, source, _ = row
        limit = max(abs(x) for x in (lower, upper, function.constant) if math.isfinite(x))
        noise = 1e-11 if function.is_affine else 1e-15
        if 0 < limit < _TINY and limit > noise * program.typical_size(function):
            factor = unit_factor(limit)
            larger[id(row)] = Row(factor * lower, function.scaled(factor), factor * upper, source)
    if not larger:
        return program
    return replace(program, rows=[larger.get(id(row), row) for row in program.rows])


def unit_factor(size: float) -> float:
    """A factor that brings a row of this size within reach of solvers' tolerances."""
    return 1.0 if 0.1 <= size <= 1e3 else 2.0 ** -round(math.log2(size))


def _natural_units(program: Program, objective: Function) -> Vector | None:
    if program.ordered_sets or program.integer.all() or _is_tame(program, objective):
        return None
    if (sizes := _fit(program, _terms(program, objective))) is None:
        return None
    curved = [objective, *(row.function for row in program.curved_rows)]
    watched = list(frozenset().union(*(f.columns for f in curved if not f.is_affine)))
    return 2.0 ** sizes.round() if _has_extreme(sizes[watched]) else None


def _has_extreme(sizes: Vector) -> bool:
    return bool(((sizes < _SMALL) | (sizes > _LARGE)).any())


def _is_tame(program: Program, objective: Function) -> bool:
    """Subsolvers scale a linear model themselves, unless it has tiny numbers."""
    atoms = objective.all_atoms
    if program.curved_rows or objective.quadratic:
        return False
    if not all(a.operator == "div" and all(arg.is_affine for arg in a.args) for a in atoms):
        return False
    system, bottoms = program.linear, [atom.args[1] for atom in atoms]
    entries = np.abs(system.matrix.data)
    limits = np.append(system.lower, system.upper) / (entries.max(initial=0) or 1)
    constants = [f.constant / program.typical_size(f) for f in bottoms]
    numbers = np.abs(np.concatenate([limits, program.lower, program.upper, constants]))
    if (entries < _TINY**2).any():
        return False
    if not ((numbers > 0) & (numbers < _TINY)).any():
        return True
    ends = [np.divide(program.intervals.of(f), program.typical_size(f)) for f in bottoms]
    return all(max(low, -high) > _TINY for low, high in ends)  # they keep no denominator from 0


class _Terms(NamedTuple):
    """The size of each term is `logs + factors @ sizes`: of columns first, then of functions."""

    owners: NDArray[np.intp]  # the function that each term belongs to
    logs: Vector
    factors: sparse.csr_array


def _terms(program: Program, objective: Function) -> _Terms:
    functions: list[Function] = []
    limits, places = [], {}
    for atom in atoms_within([objective, *(row.function for row in program.curved_rows)]):
        places[atom] = program.size + len(functions)
        functions += atom.args
        limits += [(f.constant or _is_against_one(atom), 0.0) for f in atom.args]
    for lower, function, upper, *_ in program.rows:
        functions.append(function)
        limits.append((lower - function.constant, upper - function.constant))
    # Each term has two factors, with an exponent each.
    nested = [
        (owner, c, places[atom], places[atom] + len(atom.args) - 1, *degrees)
        for owner, function in enumerate(functions)
        for atom, c in function.atoms.items()
        if (degrees := _degrees(atom))
    ]
    linear = linear_system([Row(0.0, f, 0.0) for f in functions], program.size).matrix.tocoo()
    groups: list[Any] = [
        np.reshape(nested, (-1, 6)).T,
        (np.repeat(range(len(functions)), 2), np.ravel(limits), 0, 0, 0, 0),
        (linear.row, linear.data, linear.col, 0, 1, 0),
    ]
    for owner, function in enumerate(functions):
        if function.quadratic:
            first, second, coefficients = function.quadratic_arrays
            groups.append((owner, coefficients, first, second, 1, 1))
    table = np.hstack([np.broadcast_arrays(*group) for group in groups])
    table = table[:, np.isfinite(table[1]) & (table[1] != 0)]
    count = table.shape[1]
    entries = np.tile(np.arange(count), 2), table[2:4].ravel().astype(int)
    factors = sparse.csr_array((table[4:].ravel(), entries), (count, program.size + len(functions)))
    factors.eliminate_zeros()
    return _Terms(table[0].astype(np.intp), np.log2(np.abs(table[1])), factors)


def _is_against_one(atom: Atom) -> bool:
    """Whether an argument is meant to be near 1, as in exp(x) and log(x/k), but not in log(x)."""
    if atom.operator in ("log", "log10"):
        return 1 not in atom.args[0].linear.values()
    return atom.operator not in _SCALE_FREE


def _degrees(atom: Atom) -> tuple[float, float] | None:
    """The powers of its first and last arguments that an atom grows like."""
    if atom.operator == "pow" and atom.args[1].is_constant:
        return float(atom.args[1].constant), 0.0
    return _DEGREES.get(atom.operator)


def _fit(program: Program, terms: _Terms) -> Vector | None:
    """The columns' sizes; None if all is well as it is, or if the evidence conflicts."""
    (owners, logs, factors), size = terms, program.size
    free = np.append(~program.integer, np.ones(factors.shape[1] - size, dtype=bool))
    free[:size] &= np.bincount(factors.indices, minlength=size)[:size] > 0
    identity = sparse.identity(len(free), format="csr")
    matrix = (factors - identity[size + owners]) @ sparse.diags(free.astype(float))
    guess, counts = np.zeros(len(free)), np.bincount(owners, minlength=len(free) - size).clip(1)
    for _ in range(3):  # a function takes its size from those inside it
        guess[size:] = np.bincount(owners, logs + factors @ guess, len(counts)) / counts

    def mismatch(sizes: Vector) -> Vector:
        worst = np.zeros(len(counts))
        np.maximum.at(worst, owners, np.abs(matrix @ sizes + logs))
        return worst

    ends = np.abs([program.lower, program.upper])
    sides, bounded = np.nonzero((ends > 0) & (ends < np.inf) & free[:size])
    hints, before = np.log2(ends[sides, bounded]), mismatch(guess)
    if (before < -_SMALL / 2).all() and not _has_extreme(hints):
        return None
    system = sparse.vstack([matrix, _WEIGHT_OF_BOUNDS * identity[bounded]], format="csr")
    sizes = lsqr(system, np.append(-logs, _WEIGHT_OF_BOUNDS * hints), x0=guess, iter_lim=100)[0]
    if (mismatch(sizes) > np.maximum(before + 1, _TOLERABLE)).any():
        return None
    low, high = program.box
    least, most = np.maximum(low, -high), np.maximum(-low, high)
    return np.log2((2.0 ** sizes[:size]).clip(least, np.where(most > 0, most, 1.0))) * free[:size]
