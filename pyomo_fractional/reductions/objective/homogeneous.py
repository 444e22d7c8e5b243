"""Ratios and polyhedra in homogeneous coordinates: y = t·x, with t as the last column."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from ...algebra.functions import Atom, Function
from ...algebra.live import is_always
from ...algebra.program import Program, Row, reused_program
from ...algebra.quadratics import is_sum_of_squares
from ..problem import Problem
from ..rows.lifting import Lifting, kink_positions

_forms: WeakKeyDictionary[Problem, "ConicForm | None"] = WeakKeyDictionary()


def why_not_linear(problem: Problem) -> str | None:
    """What keeps a problem from being one linear ratio over a polyhedron."""
    if cause := problem.why_not_polyhedral():
        return cause
    for name, part in zip(("numerator", "denominator"), problem.parts, strict=True):
        if not part.is_affine:
            return f"the {name} is not linear"
    return None


@dataclass(frozen=True)
class ConicForm:
    """The ratio is offset + weight·r/fixed or offset + fixed/(weight·r), r = free or √free."""

    program: Program
    fixed: Function
    free: Function
    weight: float = 1.0
    offset: float = 0.0
    inverse: bool = False

    def ratio(self, fixed: float, free: float) -> float:
        part = self.weight * (free if self.free.is_affine else math.sqrt(max(free, 0.0)))
        if self.inverse:
            return self.offset + (fixed / part if part else math.inf)
        return self.offset + part / fixed


def _lifted(problem: Problem) -> Problem:
    """With linear rows for each abs, min and max, as in a limit on turnover or a downside risk.

    In a denominator they are taken to be wanted small. That holds where the ratio is positive, so
    it is done only under a root, for Schaible's substitution assumes the same.
    """
    if len(problem.ratios) > 1:
        return problem
    [ratio] = problem.ratios
    root = ratio.denominator.sole_atom
    wishes = [
        (1.0, ratio.numerator),
        (-1.0 * bool(root and root[1].operator == "sqrt"), ratio.denominator),
    ]
    positions = kink_positions(problem.program, (wish for wish in wishes if wish[0]))
    in_bottom = not wishes[1][0] and not positions.keys().isdisjoint(ratio.denominator.all_atoms)
    if not (positions and all(positions.values())) or in_bottom:
        return problem
    lifting = Lifting(problem.program, positions, ordered_sets=False)
    top, bottom = map(lifting.rewrite, problem.parts)
    return replace(
        problem,
        program=lifting.program,
        ratios=(ratio._replace(numerator=top, denominator=bottom),),
    )


def conic_form(problem: Problem) -> ConicForm | None:
    """Integers are allowed here."""
    if problem not in _forms:
        _forms[problem] = _conic_form(_lifted(problem))
    return _forms[problem]


def _conic_form(problem: Problem) -> ConicForm | None:
    program = problem.program
    if len(problem.ratios) > 1 or program.curved_rows or program.ordered_sets:
        return None
    top, bottom = problem.parts
    if not bottom.is_affine:
        return _over_a_norm(program, top, bottom)
    if top.is_affine:
        return ConicForm(program, bottom, top)
    if (norm := _as_norm(top)) and norm[0] < 0:
        return ConicForm(program, bottom, norm[1].args[0], norm[0])
    return None


def _over_a_norm(program: Program, top: Function, bottom: Function) -> ConicForm | None:
    """The numerator is affine, but for a multiple of the same norm."""
    if (norm := _as_norm(bottom)) is None:
        return None
    scale, root = norm
    if not (rest := top.without([root])).is_affine:
        return None
    offset = top.atoms.get(root, 0.0) / scale
    return ConicForm(program, rest, root.args[0], scale, offset, inverse=True)


def _as_norm(function: Function) -> tuple[float, Atom] | None:
    """(c, root), if a function is c times the root of a sum of squares."""
    if function.constant or function.sole_atom is None:
        return None
    root = function.sole_atom[1]
    is_norm = root.operator == "sqrt" and is_sum_of_squares(root.args[0])
    return function.sole_atom if is_norm else None


def why_not_conic(problem: Problem) -> str | None:
    return (
        None
        if conic_form(problem) and not problem.program.is_discrete
        else why_not_linear(_lifted(problem))
    )


def homogeneous(function: Function, t: int) -> Function:
    """t·f(y/t) for an affine f, and t²·f(y/t) for a quadratic one."""
    if function.is_affine:
        return Function(
            0.0, function.linear | ({t: function.constant} if function.constant else {})
        )
    border = homogeneous(Function(function.constant, function.linear), t).linear
    return Function(quadratic=function.quadratic | {(j, t): c for j, c in border.items()})


@reused_program
def cone_over(program: Program) -> Program:
    return homogeneous_program(program)


def homogeneous_program(
    program: Program, bounds: Sequence[tuple[float, float]] | None = None
) -> Program:
    """The cone over a polyhedron. `bounds` stands in for the program's own."""
    t = program.size
    lower, upper = np.append(np.full(t, -math.inf), 0.0), np.full(t + 1, math.inf)
    limits = list(program.rows)
    own = zip(program.lower.tolist(), program.upper.tolist(), strict=True)
    for column, (low, high) in enumerate(bounds or own):
        if is_always(low, 0):
            lower[column], low = 0.0, -math.inf
        if is_always(high, 0):
            upper[column], high = 0.0, math.inf
        limits.append(Row(low, Function.of_column(column), high))
    rows = []
    for low, function, high, source, _ in limits:
        sides = [(0.0, low, math.inf), (-math.inf, high, 0.0)]
        for below, limit, above in [(0.0, low, 0.0)] if low == high else sides:
            if math.isfinite(limit):
                rows.append(Row(below, homogeneous(function.shifted(-limit), t), above, source))
    return Program(lower, upper, np.zeros(t + 1, dtype=bool), rows)
