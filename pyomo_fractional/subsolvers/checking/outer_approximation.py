"""Bound a convex subproblem by ever more tangents (Kelley 1960; Westerlund and Pettersson 1995).

This serves where a subsolver has a good point but no bound. Each concave term gets a column and
tangents of its own, which is far tighter than tangents to their sum.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...algebra.evaluation import Evaluation
from ...algebra.functions import Function, Terms, Vector, total
from ...algebra.linear_system import LinearSystem, cancelled
from ...algebra.program import Program, Row, linear_system, tangent
from ...algebra.residuals import residuals
from ...tolerances import CAREFUL, FAR, MATRIX_RANGE, SAME_NUMBER, SUBSOLVER_NOISE
from ..highs.linear_program import LinearProgram, Solution
from ..protocol import Status, Subproblem
from .tangents import plane

_ROUNDS = 60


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

        Where there is none, as at the foot of a logarithm, one is taken on the way to `inner`.
        """
        point, rows = np.clip(point, *self._program.box), []
        places = [
            Evaluation(point + share * (inner - point)) for share in (0, 2**-30, 2**-12, 2**-4, 1)
        ]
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
    program, size = subproblem.program, subproblem.program.size
    terms = ConcaveTerms(program, size)
    objective, rows = _linear_model(subproblem, terms)
    count = len(terms.pieces)
    box = (
        np.append(program.box[0], np.full(count, -math.inf)),
        np.append(program.box[1], terms.ceilings()),
    )
    inner = np.clip(seeds[0], *program.box)

    def system(rows: list[Row]) -> LinearSystem:
        return linear_system(rows, size + count)

    rows += [cut for seed in seeds for cut in terms.cuts(seed, inner)]
    lp = LinearProgram(program.linear.widened(size + count).stacked(system(rows)), box)
    lp.set_options(
        {
            "mip_rel_gap": 0,
            "mip_abs_gap": SUBSOLVER_NOISE / 10,
            "mip_feasibility_tolerance": CAREFUL,
        }
    )
    slopes, sizes, constant = plane(objective, np.zeros(size + count))
    bound, best = math.inf, None
    for whole in [False, True] if subproblem.has_integers else [False]:
        lp.set_integers(np.append(program.integer & whole, np.zeros(count, dtype=bool)))
        for _ in range(_ROUNDS):
            found = lp.maximise(slopes, constant, sizes, seconds_left())
            bound = min(bound, found.bound)
            if found.status in (Status.UNBOUNDED, Status.INFEASIBLE_OR_UNBOUNDED) and count:
                reach = np.append(1 + np.abs(inner), np.full(count, math.inf)) * FAR ** (1 / 4)
                lp.set_box((np.maximum(box[0], -reach), np.minimum(box[1], reach)))
                found = lp.maximise(slopes, constant, sizes, seconds_left())
                lp.set_box(box)
            if found.point is None:
                break
            x = found.point[:size]
            is_point = whole == subproblem.has_integers and _is_feasible(subproblem, x)
            value = Evaluation(x).total(subproblem.objective) if is_point else -math.inf
            best = x if is_point else best
            if bound <= subproblem.goal or value > subproblem.goal + subproblem.abs_gap > -math.inf:
                return Solution(Status.OPTIMAL, best, bound), whole
            if not (cuts := terms.cuts(x, inner, found.point[size:])):
                break
            if not whole and found.point @ slopes + constant[0] <= subproblem.goal:
                break  # what keeps the bound up lies beyond reach
            if subproblem.has_integers and not whole and _passes(subproblem, x):
                break
            lp.add_rows(system(cuts + terms.cuts((x + 7 * inner) / 8, inner)))
        if bound == -math.inf or found.status in (Status.TIME_LIMIT, Status.INTERRUPTED):
            break
    return Solution(found.status, best, bound), whole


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
