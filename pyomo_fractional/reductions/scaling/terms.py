"""Bring rows, and the arguments of quotients, logarithms and powers, to a size near 1.

A solver gives each a variable of its own, with an absolute tolerance. To it, a gain of 1e-10 over
a noise of 1e-13 is 0/0. The factors are powers of 2, so the functions keep their values exactly.
"""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...algebra.arithmetic import Substitution, apply
from ...algebra.functions import Atom, Function, atoms_within
from ...algebra.operators import KINKS
from ...algebra.program import Program, reused_program
from ...tolerances import TAME_TERMS
from ..form import Form

_BALANCED = {"div", "mul", "log", "log10", "sqrt", "pow", *KINKS}


def unit_factor(*sizes: float) -> float:
    """1, unless all the sizes are tiny or all are huge: then it brings the nearest of them to 1."""
    nearest = min(max(1.0, min(sizes, default=1.0)), max(sizes, default=1.0))
    tame = TAME_TERMS[0] <= nearest <= TAME_TERMS[1]
    return 1.0 if tame or not 0 < nearest < math.inf else 2.0 ** -round(math.log2(nearest))


def _sizes(functions: Iterable[Function], reach: list[float], constant: bool = True) -> list[float]:
    sizes = []
    for f in functions:
        sizes += [abs(c) * reach[j] for j, c in f.linear.items()]
        if not f.is_affine:
            sizes += [abs(c) * reach[i] * reach[j] for (i, j), c in f.quadratic.items()]
            sizes += map(abs, f.atoms.values())
        sizes += [abs(f.constant)] * constant
    return [float(size) for size in sizes if size]


def _reach(program: Program) -> np.ndarray:
    """1 for each column, or its largest value if that is less."""
    return np.minimum(1.0, np.maximum(np.abs(program.lower), np.abs(program.upper)))


def balanced_arguments(form: Form, splits_objective: bool) -> Form:
    """With `splits_objective`, its quotients will be taken apart, and keep the user's N and D."""
    reach = _reach(form.program).tolist()
    outermost = atoms_within([form.objective], lambda atom: atom.operator in ("div", *KINKS))
    inner = (arg for atom in outermost if atom.operator == "div" for arg in atom.args)
    in_rows = (row.function for row in form.program.curved_rows)
    kept = set(outermost).difference(atoms_within([*inner, *in_rows])) if splits_objective else ()

    def factors(atom: Atom, args: list[Function]) -> list[float]:
        if atom.operator not in _BALANCED or (atom.operator == "pow" and not args[1].is_constant):
            return []
        if atom.operator == "div" and atom in kept:
            return []
        if atom.operator in KINKS:
            return [unit_factor(*_sizes(args, reach))] * len(args)
        is_exponent = [False, atom.operator == "pow"]
        return [
            1.0 if e else unit_factor(*_sizes([f], reach))
            for f, e in zip(args, is_exponent, strict=False)
        ]

    def balance(atom: Atom, args: list[Function]) -> Function | None:
        found = factors(atom, args)
        if all(factor == 1 for factor in found):
            return None
        name, (first, last) = atom.operator, (found[0], found[-1])
        inner = apply(name, [arg.scaled(k) for arg, k in zip(args, found, strict=True)])
        if name in ("log", "log10"):
            return inner.shifted(-getattr(math, name)(first))
        degree = float(args[1].constant) if name == "pow" else 0.5 if name == "sqrt" else 1.0
        return inner.scaled(first**-degree * {"div": last, "mul": 1 / last}.get(name, 1.0))

    atoms = atoms_within(form.curved_functions)
    if all(factor == 1 for atom in atoms for factor in factors(atom, list(atom.args))):
        return form
    return form.substituted(Substitution({}, balance), curved_only=True)


@reused_program
def balanced_rows(program: Program) -> Program:
    system, reach = program.linear, _reach(program)
    sizes = system.sizes.data * reach[system.matrix.indices]
    count = len(system.lower)
    not_tiny, not_huge = sizes >= TAME_TERMS[0], (sizes > 0) & (sizes <= TAME_TERMS[1])
    tame = np.logical_and(*(np.bincount(system.owners, m, count) for m in (not_tiny, not_huge)))
    suspects = [
        program.linear_rows[k] for k in np.flatnonzero(~tame).tolist()
    ] + program.curved_rows
    spans, new = reach.tolist() if suspects else [], {}
    for row in suspects:
        if (factor := unit_factor(*_sizes([row.function], spans, constant=False))) != 1:
            new[id(row)] = row.scaled(factor)
    return (
        replace(program, rows=[new.get(id(row), row) for row in program.rows]) if new else program
    )
