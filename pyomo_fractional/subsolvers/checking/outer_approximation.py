"""Bound a convex subproblem by ever more tangents (Kelley 1960; Westerlund and Pettersson 1995).

This serves where a subsolver has a good point but no bound. Each concave term gets a column and
tangents of its own, which is far tighter than tangents to their sum.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...algebra.evaluation import Evaluation
from ...algebra.functions import Function, Terms, Vector, total
from ...algebra.linear_system import cancelled
from ...algebra.program import Program, Row, linear_system, tangent
from ...algebra.residuals import residuals
from ...tolerances import CAREFUL, FAR, MATRIX_RANGE, SAME_NUMBER, SUBSOLVER_NOISE
from ..highs.linear_program import LinearProgram, Solution
from ..protocol import Status, Subproblem
from .tangents import plane

_ROUNDS = 60
_ON_THE_WAY = (2**-30, 2**-12, 2**-4, 1)
_TO_OPTIMALITY = {
    "mip_rel_gap": 0,
    "mip_abs_gap": SUBSOLVER_NOISE / 10,
    "mip_feasibility_tolerance": CAREFUL,
}


class ConcaveTerms:
    """Concave functions, each written as an affine one of some new columns."""

    def __init__(self, program: Program, first_column: int) -> None:
        self._program, self._first = program, first_column
        self._columns: dict[object, int] = {}
        self.pieces: list[Function] = []

    def linear(self, function: Function) -> Function:
        if function.is_affine:
            return function
        curvature, parts = self._program.curvatures.of, list(_pieces(function))
        if not all(curvature(piece).concave for _, piece in parts):
            parts = [(1.0, Function(0.0, {}, function.quadratic, function.atoms))]
        linear = dict(function.linear)
        for weight, piece in parts:
            if piece.key not in self._columns:
                self._columns[piece.key] = self._first + len(self.pieces)
                self.pieces.append(piece)
            linear[self._columns[piece.key]] = weight
        return Function(function.constant, linear)

    def ceilings(self) -> Vector:
        return np.array([self._program.intervals.of(piece)[1] for piece in self.pieces])

    def cuts(self, point: Vector, inner: Vector, claimed: Vector | None = None) -> list[Row]:
        """Tangents to the pieces that fall short of what is claimed for them.

        Where there is none, as at the foot of a logarithm, one is taken on the way to `inner`,
        or if that lies at the foot too, on the way into the box.
        """
        point, rows = np.clip(point, *self._program.box), []
        ends = inner, np.clip(self._program.generic_point, *self._program.box)
        steps = (0 * point, *(share * (end - point) for end in ends for share in _ON_THE_WAY))
        places = [Evaluation(point + step) for step in steps]
        for k, piece in enumerate(self.pieces):
            value = places[0].value(piece)
            if claimed is not None and claimed[k] - value <= SAME_NUMBER * abs(value):
                continue
            for at in places:
                line = tangent(piece, at)
                steepest = max(map(abs, line.linear.values()), default=0.0)
                if math.isfinite(line.constant) and steepest < 1 / MATRIX_RANGE[0]:
                    limit = cancelled(line.constant, at.magnitude(piece))
                    rows.append(
                        Row(-limit, Function(0.0, {**line.linear, self._first + k: -1.0}), math.inf)
                    )
                    break
        return rows


def _pieces(function: Function) -> Iterator[tuple[float, Function]]:
    for atom, c in function.atoms.items():
        yield abs(c), Function(atoms={atom: math.copysign(1.0, c)})
    quadratic = function.quadratic
    is_diagonal = all(i == j for i, j in quadratic)
    for part in [{pair: c} for pair, c in quadratic.items()] if is_diagonal else [quadratic]:
        size = max(map(abs, part.values()))
        yield size, Function(quadratic=part).scaled(1 / size)


def outer_approximation(
    subproblem: Subproblem, seeds: Sequence[Vector], seconds_left: Callable[[], float]
) -> tuple[Solution, bool]:
    """Go on until the bound reaches the goal or a point passes it. True if integers had a part."""
    master = _Master(subproblem, seeds, seconds_left)
    for whole in [False, True] if subproblem.has_integers else [False]:
        status, is_over = master.refine(whole)
        if is_over:
            break
    return Solution(status, master.best, master.bound), whole


class _Master:
    """The linear relaxation by the tangents so far, with the bound and the point that it gave."""

    def __init__(
        self, subproblem: Subproblem, seeds: Sequence[Vector], seconds_left: Callable[[], float]
    ) -> None:
        program = subproblem.program
        self._subproblem, self._seconds_left = subproblem, seconds_left
        self._terms = terms = ConcaveTerms(program, program.size)
        objective, rows = _linear_model(subproblem, terms)
        self._size = size = program.size + len(terms.pieces)
        self._box = (
            np.append(program.box[0], np.full(len(terms.pieces), -math.inf)),
            np.append(program.box[1], terms.ceilings()),
        )
        self._inner = np.clip(seeds[0], *program.box)
        rows += [cut for seed in seeds for cut in terms.cuts(seed, self._inner)]
        system = program.linear.widened(size).stacked(linear_system(rows, size))
        self._lp = LinearProgram(system, self._box)
        self._lp.set_options(_TO_OPTIMALITY)
        self._slopes, self._sizes, self._constant = plane(objective, np.zeros(size))
        self.bound = math.inf
        self.best: Vector | None = None

    def refine(self, whole: bool) -> tuple[Status, bool]:
        """Solve and cut, with the integers `whole` or relaxed. True if nothing is left to do."""
        subproblem, size = self._subproblem, self._subproblem.program.size
        pieces = np.zeros(self._size - size, dtype=bool)
        self._lp.set_integers(np.append(subproblem.program.integer & whole, pieces))
        for _ in range(_ROUNDS):
            found = self._solve()
            if found.point is None:
                break
            x = found.point[:size]
            value = self._offer(x, whole)
            goal = subproblem.goal
            if self.bound <= goal or value > goal + subproblem.abs_gap > -math.inf:
                return Status.OPTIMAL, True
            cuts = self._terms.cuts(x, self._inner, found.point[size:])
            if not cuts or (not whole and self._is_relaxation_spent(found.point)):
                break
            cuts += self._terms.cuts((x + 7 * self._inner) / 8, self._inner)
            self._lp.add_rows(linear_system(cuts, self._size))
        is_stopped = found.status in (Status.TIME_LIMIT, Status.INTERRUPTED)
        return found.status, is_stopped or self.bound == -math.inf

    def _solve(self) -> Solution:
        """If it is unbounded, a point far out shows where tangents are wanted."""
        found = self._maximise()
        self.bound, count = min(self.bound, found.bound), len(self._terms.pieces)
        if found.status in (Status.UNBOUNDED, Status.INFEASIBLE_OR_UNBOUNDED) and count:
            reach = np.append(1 + np.abs(self._inner), np.full(count, math.inf)) * FAR ** (1 / 4)
            self._lp.set_box((np.maximum(self._box[0], -reach), np.minimum(self._box[1], reach)))
            found = self._maximise()
            self._lp.set_box(self._box)
        return found

    def _maximise(self) -> Solution:
        return self._lp.maximise(self._slopes, self._constant, self._sizes, self._seconds_left())

    def _offer(self, x: Vector, whole: bool) -> float:
        """Keeps a point of the subproblem, and gives its value. Any other has the value -inf."""
        subproblem = self._subproblem
        if whole != subproblem.has_integers or not _is_feasible(subproblem, x):
            return -math.inf
        self.best = x
        return Evaluation(x).total(subproblem.objective)

    def _is_relaxation_spent(self, point: Vector) -> bool:
        """Whether more tangents alone will not bring the bound down to the goal."""
        subproblem = self._subproblem
        if point @ self._slopes + self._constant[0] <= subproblem.goal:
            return True  # what keeps the bound up lies beyond reach
        return subproblem.has_integers and _passes(subproblem, point[: subproblem.program.size])


def _linear_model(subproblem: Subproblem, terms: ConcaveTerms) -> tuple[Terms, list[Row]]:
    sides = [total(row) for row in subproblem.rows]
    for lower, function, upper, *_ in subproblem.program.curved_rows:
        sides += [function.shifted(-lower)] if lower > -math.inf else []
        sides += [(-function).shifted(upper)] if upper < math.inf else []
    affine = tuple((w, Function(f.constant, f.linear)) for w, f in subproblem.objective)
    curved = total((w, Function(0.0, {}, f.quadratic, f.atoms)) for w, f in subproblem.objective)
    return (*affine, (1.0, terms.linear(curved))), [
        Row(0.0, terms.linear(f), math.inf) for f in sides
    ]


def _is_feasible(subproblem: Subproblem, x: Vector) -> bool:
    program, at = subproblem.program, Evaluation(x)
    curved = residuals(program, x).broken[len(program.linear_rows) :]
    return not curved.any() and all(at.total(row) >= -SUBSOLVER_NOISE for row in subproblem.rows)


def _passes(subproblem: Subproblem, x: Vector) -> bool:
    """Whether a point shows that the relaxation alone will not reach the goal."""
    return (
        _is_feasible(subproblem, x) and Evaluation(x).total(subproblem.objective) > subproblem.goal
    )
