"""Prove functions convex or concave, from quadratic forms and the rules of composition."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from ..tolerances import SEMIDEFINITE
from .arithmetic import multiple, varying_multiple
from .functions import Atom, Function, Terms, fill, total
from .intervals import MONOTONE, Interval, Intervals


class Curvature(NamedTuple):
    convex: bool
    concave: bool

    def times(self, factor: float) -> "Curvature":
        if factor == 0:
            return AFFINE
        return self if factor > 0 else Curvature(self.concave, self.convex)


AFFINE, UNKNOWN = Curvature(True, True), Curvature(False, False)
CONVEX, CONCAVE = Curvature(True, False), Curvature(False, True)


def _sign(ends: Interval) -> int:
    return 1 if ends[0] >= 0 else -1 if ends[1] <= 0 else 0


def _bends_with_sign(curvature: Curvature) -> Callable[[Interval], Curvature]:
    return lambda ends: curvature.times(_sign(ends)) if _sign(ends) else UNKNOWN


# The curvature of an operator of one argument, over the range of that argument.
_BENDS: dict[str, Callable[[Interval], Curvature]] = {
    **dict.fromkeys(("exp", "abs", "cosh", "max"), lambda ends: CONVEX),
    **dict.fromkeys(("log", "log10", "sqrt", "acosh", "min"), lambda ends: CONCAVE),
    **dict.fromkeys(("sinh", "asin", "atanh"), _bends_with_sign(CONVEX)),
    **dict.fromkeys(("tanh", "atan", "asinh"), _bends_with_sign(CONCAVE)),
    "sin": lambda ends: CONCAVE if ends[0] >= 0 and ends[1] <= math.pi else UNKNOWN,
    "cos": lambda ends: CONCAVE if max(map(abs, ends)) <= math.pi / 2 else UNKNOWN,
}


class Curvatures:
    """The curvature of functions over a box."""

    def __init__(self, intervals: Intervals) -> None:
        self._intervals = intervals
        self._atoms: dict[Atom, Curvature] = {}
        self._functions: dict[Function, Curvature] = {}

    def of(self, function: Function) -> Curvature:
        if function.is_affine:
            return AFFINE
        if function not in self._functions:
            fill(self._atoms, function, self._atom)
            parts = [self._atoms[atom].times(c) for atom, c in function.atoms.items()]
            if function.quadratic:
                parts.append(_of_matrix(bordered_matrix(function, with_border=False)[1]))
            self._functions[function] = _in_common(parts)
        return self._functions[function]

    def is_concave(self, terms: Terms) -> bool:
        """Term by term if that shows it; if not, after like terms have cancelled."""
        if all(self.of(function).times(weight).concave for weight, function in terms):
            return True
        return self.of(total(terms)).concave

    def slopes(self, atom: Atom) -> list[int]:
        """For each argument: 1 if the atom never falls as it rises, -1 if never rises, else 0."""
        name = atom.operator
        if name in MONOTONE:
            return [MONOTONE[name][0]]
        if name in ("min", "max"):
            return [1] * len(atom.args)
        signs = [_sign(self._intervals.of(arg)) for arg in atom.args]
        if name in ("abs", "cosh"):
            return signs
        if name == "mul":
            return signs[::-1]
        if name == "div":
            return [signs[1], -signs[0] * abs(signs[1])]
        if name == "pow":
            return _slopes_of_power(atom.args[0], atom.args[1], signs[0])
        return [0] * len(atom.args)

    def _atom(self, atom: Atom) -> Curvature:
        special = self._special(atom)
        return self._composed(atom) if special is UNKNOWN else special

    def _composed(self, atom: Atom) -> Curvature:
        parts = [self._outer(atom)]
        if any(parts[0]) and not all(arg.is_affine for arg in atom.args):
            for slope, arg in zip(self.slopes(atom), atom.args, strict=True):
                if not arg.is_affine:
                    parts.append(self.of(arg).times(slope) if slope else UNKNOWN)
        return _in_common(parts)

    def _outer(self, atom: Atom) -> Curvature:
        """The curvature of the operator itself, over the range of its arguments."""
        name, args = atom.operator, atom.args
        if name in _BENDS:
            return _BENDS[name](self._intervals.of(args[0]))
        if name == "mul" and args[0].key == args[1].key:
            return CONVEX
        if name == "div" and args[0].is_constant:
            return _bends_with_sign(CONVEX.times(args[0].constant))(self._intervals.of(args[1]))
        return self._of_power(*args) if name == "pow" else UNKNOWN

    def _of_power(self, base: Function, exponent: Function) -> Curvature:
        if base.is_constant:
            return CONVEX if base.constant > 0 else UNKNOWN
        degree = exponent.constant
        if not exponent.is_constant or degree <= 0:
            return UNKNOWN
        if degree < 1:
            return CONCAVE
        if degree % 2 == 0 or (degree % 1 and base.is_affine):
            return CONVEX
        return _bends_with_sign(CONVEX)(self._intervals.of(base))

    def _special(self, atom: Atom) -> Curvature:
        """Well-known functions that composition alone does not recognise."""
        name, args = atom.operator, atom.args
        if name == "sqrt":
            return self._of_root(*args)
        if name == "div":
            return self._of_quotient(*args)
        if name == "log" and self._is_sum_of_exponentials(args[0]):
            return CONVEX
        if name == "mul" and (_is_entropy(*args) or _is_entropy(*args[::-1])):
            return CONVEX
        return UNKNOWN

    def _of_root(self, radicand: Function) -> Curvature:
        """A norm, or a geometric mean."""
        if is_sum_of_squares(radicand):
            return CONVEX
        return CONCAVE if self._is_product_of_nonnegatives(radicand) else UNKNOWN

    def _of_quotient(self, top: Function, bottom: Function) -> Curvature:
        """A hyperbola such as x/(1 + x), or a quadratic over a linear function."""
        if not (bottom.is_affine and (sign := _sign(self._intervals.of(bottom)))):
            return UNKNOWN
        if (factor := varying_multiple(top, bottom)) is not None:
            return CONVEX.times(sign * (top.constant - factor * bottom.constant))
        return CONVEX.times(sign) if is_sum_of_squares(top) else UNKNOWN

    def _is_product_of_nonnegatives(self, function: Function) -> bool:
        if function.constant or function.linear or function.atoms or len(function.quadratic) != 1:
            return False
        [(pair, coefficient)] = function.quadratic.items()
        return coefficient > 0 and all(self._intervals.lower[j] >= 0 for j in pair)

    def _is_sum_of_exponentials(self, function: Function) -> bool:
        return not (function.linear or function.quadratic or function.constant < 0) and all(
            atom.operator == "exp" and c > 0 and self.of(atom.args[0]).convex
            for atom, c in function.atoms.items()
        )


def _slopes_of_power(base: Function, exponent: Function, sign_of_base: int) -> list[int]:
    if exponent.is_constant and exponent.constant > 0:
        return [sign_of_base if exponent.constant % 2 == 0 else 1, 0]
    if base.is_constant and base.constant > 0:
        return [0, 1 if base.constant > 1 else -1]
    return [0, 0]


def _is_entropy(factor: Function, other: Function) -> bool:
    """Whether factor·other is a positive multiple of u·log(u), with u affine."""
    if not factor.is_affine or other.sole_atom is None:
        return False
    coefficient, atom = other.sole_atom
    return atom.operator == "log" and coefficient * (multiple(factor, atom.args[0]) or 0) > 0


def _in_common(parts: list[Curvature]) -> Curvature:
    return Curvature(all(part.convex for part in parts), all(part.concave for part in parts))


def is_sum_of_squares(function: Function) -> bool:
    """Whether a function is a quadratic that is nowhere negative."""
    if function.atoms or not function.quadratic:
        return False
    return is_semidefinite(bordered_matrix(function)[1])


def bordered_matrix(
    function: Function, with_border: bool = True
) -> tuple[np.ndarray, sparse.csr_array]:
    """A quadratic's columns, and twice its symmetric matrix. The column -1 stands for 1."""
    first, second, values = function.quadratic_arrays
    if with_border:
        columns, linear = function.linear_arrays
        first = np.concatenate([first, columns, [-1]])
        second = np.concatenate([second, np.full(len(columns) + 1, -1)])
        values = np.concatenate([values, linear, [float(function.constant)]])
    used, places = np.unique(np.concatenate([first, second]), return_inverse=True)
    half = sparse.csr_array((values, np.split(places, 2)), shape=(len(used), len(used)))
    return used, half + half.T


def _of_matrix(matrix: sparse.csr_array) -> Curvature:
    return Curvature(is_semidefinite(matrix), is_semidefinite(-matrix))


def is_semidefinite(matrix: sparse.csr_array) -> bool:
    """Whether a symmetric matrix is positive semidefinite, up to rounding, at any scale."""
    diagonal = matrix.diagonal()
    used = abs(matrix).sum(axis=1) > 0
    if (diagonal[used] <= 0).any():
        return False
    if matrix.count_nonzero() == used.sum():
        return True
    unit = sparse.diags(1 / np.sqrt(diagonal[used]))
    shifted = unit @ matrix[used][:, used] @ unit + SEMIDEFINITE * sparse.identity(used.sum())
    try:
        if shifted.nnz > 0.05 * shifted.shape[0] ** 2:
            linalg.cholesky(shifted.toarray())
            return True
        # With no pivoting, the signs of U's diagonal are those of the eigenvalues.
        lu = splu(shifted.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except (linalg.LinAlgError, RuntimeError):
        return False
    return bool((lu.perm_r == lu.perm_c).all() and (lu.U.diagonal() > 0).all())
