"""Measure variables in units of their natural size, where that is far from 1.

Subsolvers' tolerances are absolute, and they drop a term such as 1e-16·x² however large x is. The
sizes are those that bring the terms of each function closest together, in their logarithms (Curtis
and Reid 1972). The fit is by absolute errors, so that one stray floor or big-M does not sway it.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from ...algebra.arithmetic import Substitution
from ...algebra.functions import Atom, Function, Vector, atoms_within, linear_entries
from ...algebra.intervals import Interval
from ...algebra.operators import COMPARISONS
from ...algebra.program import Program, reused_program
from ...algebra.reuse import reused
from ...algebra.threads import one_thread
from ...tolerances import TAME_CURVED, TAME_LINEAR
from ..form import Form

# All sizes here are logarithms to base 2, so that rescaling causes no rounding error.
_WEIGHT_OF_LIMITS = 0.05  # many are lazy caps, or floors that only keep 0 away
_WEIGHT_OF_HABIT = _WEIGHT_OF_LIMITS / 50  # for the user's own units
_REWEIGHTINGS = 5
_OUTWEIGHS_AN_OBJECTIVE = 50  # rows that hold a column
_DEGREES = {"sqrt": (0.5, 0.0), "abs": (1.0, 0.0), "mul": (1.0, 1.0), "div": (1.0, -1.0)}
_SCALE_FREE = {*_DEGREES, "pow", "min", "max", *COMPARISONS, "choice"}


@dataclass(frozen=True, eq=False)
class Scaled:
    units: Vector

    def back(self, point: Vector) -> Vector:
        return point * self.units

    def forth(self, point: Vector) -> Vector:
        return point / self.units


def reduce(form: Form) -> Form:
    program = form.program
    if program.ordered_sets or program.integer.all():
        return form
    is_linear = _has_linear_subproblems(form)
    is_up_to_the_rows = is_linear and _outweigh_any_objective(program)
    units = _units_of_rows(program) if is_up_to_the_rows else _natural_units(form, is_linear)
    if units is None:
        return form
    substitute = _substitution(units)
    return replace(
        form,
        program=_in_units(program, units),
        objective=substitute(form.objective),
        guards=tuple(g._replace(function=substitute(g.function)) for g in form.guards),
        steps=(*form.steps, Scaled(units)),
    )


def _substitution(units: Vector) -> Substitution:
    changed = {j: Function(0.0, {j: unit}) for j, unit in enumerate(units.tolist()) if unit != 1}
    return Substitution(changed)


@reused_program
def _in_units(program: Program, units: Vector) -> Program:
    implied, substitute = program.implied, _substitution(units)
    return replace(
        program,
        lower=program.lower / units,
        upper=program.upper / units,
        rows=[row.with_function(substitute(row.function)) for row in program.rows],
        implied=implied and (implied[0] / units, implied[1] / units),
        rescaled=True,
    )


@reused
def _outweigh_any_objective(program: Program) -> bool:
    uses = np.bincount(program.linear.matrix.indices, minlength=program.size)
    return bool(uses.min() >= _OUTWEIGHS_AN_OBJECTIVE)


@reused
def _units_of_rows(program: Program) -> Vector | None:
    return _natural_units(Form(program, Function(), 1), is_linear=True)


def _natural_units(form: Form, is_linear: bool) -> Vector | None:
    program, terms = form.program, _curved_terms(form)
    least, most = np.log2(np.full((program.size, 2), TAME_LINEAR)).T
    if not is_linear:
        watched = list(
            frozenset().union(*(f.columns for f in form.curved_functions if not f.is_affine))
        )
        least[watched], most[watched] = np.log2(TAME_CURVED)
    # One step of the fit shows less than the whole, but is enough to pass an ordinary model.
    pulls, trusts = _pulls_of_linear_rows(program) + _pulls(program, terms)
    first = _within_bounds(program, pulls / np.where(trusts > 0, trusts, 1))
    if ((first >= least / 2) & (first <= most / 2)).all():
        return None
    pairs: Any = zip(terms[:-1], _linear_terms(program), strict=False)
    terms = _Terms._make([*map(np.hstack, pairs), terms.size_count])
    with one_thread():
        sizes = _within_bounds(program, _fit(program, terms))
    return None if ((sizes >= least) & (sizes <= most)).all() else 2.0 ** sizes.round()


def _has_linear_subproblems(form: Form) -> bool:
    return not (form.program.curved_rows or form.objective.quadratic) and all(
        atom.operator in ("div", "min", "max", "abs") and not any(f.quadratic for f in atom.args)
        for atom in form.objective.all_atoms
    )


def _within_bounds(program: Program, sizes: Vector) -> Vector:
    low, high = program.box
    least, most = np.maximum(low, -high), np.maximum(-low, high)
    clipped = (2.0 ** sizes.clip(-300, 300)).clip(least, np.where(most > 0, most, 1.0))
    return np.where(program.integer | (program.lower == program.upper), 0.0, np.log2(clipped))


class _Terms(NamedTuple):
    """Each term's size is its `log` plus two others' sizes, each times a degree.

    The sizes are numbered: those of the columns first, and then those of the functions.
    """

    owners: np.ndarray  # the function that each term belongs to
    logs: Vector
    places: np.ndarray
    degrees: Vector
    weights: Vector
    size_count: int


def _linear_terms(program: Program) -> _Terms:
    system, size = program.linear, program.size
    matrix, owners = system.matrix, system.owners
    switch = program.integer[matrix.indices] & (system.lower != system.upper)[owners]
    weights = np.where(switch, _WEIGHT_OF_LIMITS, 1)
    entries = size + owners, matrix.data, matrix.indices, 0, 1, 0, weights
    return _table([*_limits(size, system.lower, system.upper), entries], size + len(system.lower))


def _curved_terms(form: Form) -> _Terms:
    first = form.program.size + len(form.program.linear.lower)
    functions, limits, places = _curved_parts(form, first)
    nested = [
        (first + k, c, places[atom], places[atom] + len(atom.args) - 1, *degrees, 1.0)
        for k, function in enumerate(functions)
        for atom, c in function.atoms.items()
        if (degrees := _degrees(atom))
    ]
    groups: list[Any] = [np.reshape(nested, (-1, 7)).T, *_limits(first, *np.transpose(limits))]
    counts, columns, coefficients = linear_entries(functions)
    owners = first + np.repeat(np.arange(len(counts)), counts)
    groups.append((owners, coefficients, columns, 0, 1, 0, 1))
    for k, function in enumerate(functions):
        if function.quadratic:
            one, other, coefficients = function.quadratic_arrays
            groups.append((first + k, coefficients, one, other, 1, 1, 1))
    return _table(groups, first + len(functions))


def _limits(first: int, lower: Vector, upper: Vector) -> list[tuple]:
    weights = np.where(lower == upper, 0.5, _WEIGHT_OF_LIMITS)
    return [(first + np.arange(len(end)), end, 0, 0, 0, 0, weights) for end in (lower, upper)]


def _table(groups: list[Any], size_count: int) -> _Terms:
    """A group has owners, coefficients, two places, two degrees and weights: arrays or numbers."""
    table, start = np.empty((7, sum(len(group[1]) for group in groups))), 0
    for group in groups:
        end = start + len(group[1])
        for k, part in enumerate(group):
            table[k, start:end] = part
        start = end
    table = table.compress(np.isfinite(table[1]) & (table[1] != 0), axis=1)
    owners, places = table[0].astype(int), table[2:4].astype(int)
    return _Terms(owners, np.log2(np.abs(table[1])), places, table[4:6], table[6], size_count)


def _curved_parts(form: Form, first: int) -> tuple[list[Function], list[Interval], dict[Atom, int]]:
    """The atoms' arguments, the curved rows and the objective, and what each is measured against.

    Their sizes are numbered from `first`. Each atom comes with the number of its first argument.
    """
    functions: list[Function] = []
    limits: list[Interval] = []
    places = {}
    for atom in atoms_within(form.curved_functions):
        places[atom] = first + len(functions)
        functions += atom.args
        limits += [(f.constant or _is_against_one(atom),) * 2 for f in atom.args]
    for lower, function, upper, *_ in form.program.curved_rows:
        functions.append(function)
        limits.append((lower - function.constant, upper - function.constant))
    return [*functions, form.objective], [*limits, (0.0, 0.0)], places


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


def _in_users_units(program: Program, terms: _Terms) -> tuple[Vector, Vector]:
    """All sizes while the columns' are 0, and how far each term then is from its function's."""
    owners, logs, places, degrees, weights, count = terms
    sizes, totals = np.zeros(count), np.bincount(owners, weights, count)
    for _ in range(3 if places.max(initial=0) >= program.size else 1):  # inner functions first
        own = logs + (degrees * sizes[places]).sum(axis=0)
        sizes = np.bincount(owners, weights * own, count) / np.where(totals > 0, totals, 1)
    return sizes, logs + (degrees * sizes[places]).sum(axis=0) - sizes[owners]


@reused
def _pulls_of_linear_rows(program: Program) -> np.ndarray:
    return _pulls(program, _linear_terms(program))


def _pulls(program: Program, terms: _Terms) -> np.ndarray:
    """For each column, its weighted distances to its functions' other terms, and their weight."""
    owners, _, places, degrees, weights, count = terms
    _, errors = _in_users_units(program, terms)
    is_column = (places < program.size) & (degrees != 0)
    fixed = ~(is_column & ~program.integer[places * is_column]).any(axis=0)
    anchors = np.bincount(owners, weights * fixed, count)
    shift = np.bincount(owners, weights * fixed * errors, count) / np.where(anchors > 0, anchors, 1)
    pull, trust = (
        shift[owners] - errors,
        weights * np.where(anchors > 0, anchors.clip(max=1), 1)[owners],
    )
    columns, own = places[is_column], is_column.nonzero()[1]
    return np.array([np.bincount(columns, a[own], program.size) for a in (pull * trust, trust)])


def _fit(program: Program, terms: _Terms) -> Vector:
    (owners, logs, places, degrees, weights, count), size = terms, program.size
    free = np.append(~program.integer, np.ones(count - size, dtype=bool))
    numbers = np.tile(np.arange(len(logs)), 2)
    factors = sparse.csr_array((degrees.ravel(), (numbers, places.ravel())), (len(logs), count))
    identity = sparse.identity(count, format="csr")
    ends = np.abs(program.bounds)
    sides, bounded = np.nonzero((ends > 0) & (ends < np.inf) & free[:size])
    matrix = sparse.vstack([factors - identity[owners], identity[bounded], identity[:size]])
    matrix = (matrix @ sparse.diags(free.astype(float))).tocsr()
    targets = np.concatenate([-logs, np.log2(ends[sides, bounded]), np.zeros(size)])
    weights = np.concatenate(
        [weights, np.full(len(bounded), _WEIGHT_OF_LIMITS), np.full(size, _WEIGHT_OF_HABIT)]
    )
    sizes, trust = _in_users_units(program, terms)[0], np.sqrt(weights)
    for _ in range(_REWEIGHTINGS):
        sizes = lsqr(sparse.diags(trust) @ matrix, trust * targets, x0=sizes, iter_lim=50)[0]
        trust = np.sqrt(weights / np.maximum(1.0, np.abs(matrix @ sizes - targets)))
    return sizes[:size]
