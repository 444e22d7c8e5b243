"""A cheap first point for a large concave ratio. Each Newton step that it saves is a subsolve.

Projected gradient steps, with the lengths of Barzilai and Borwein (1988), climb the ratio within
the bounds. (SciPy's L-BFGS-B costs as much as the subsolves would.) If that leaves the rows, the
point is the last feasible one on the way there. It is a guess, and proves nothing.
"""

import math

import numpy as np

from ..algebra.batches import batched
from ..algebra.evaluation import Evaluation
from ..algebra.functions import Vector
from ..algebra.linear_system import LinearSystem
from ..algebra.program import Program
from ..algebra.threads import one_thread
from ..reductions.problem import Problem
from ..tolerances import CLIMB, FIRST_STEP
from .common.parametric import is_convex_at
from .common.protocol import Search

_STEPS = 50


def climb(search: Search) -> None:
    if search.best is None:
        search.try_point(np.clip(0.0, *search.program.box))
    if search.best is None:
        return
    start = search.best.point
    with one_thread(), np.errstate(all="ignore"):
        end = _best_in_box(search, start)
        share = _feasible_share(search.program.linear, start, end)
        search.try_point(start + share * (end - start))


def _best_in_box(search: Search, point: Vector) -> Vector:
    """The slopes are those of N - q·D, which is concave. The ratio itself flattens far out."""
    (top, bottom), box = search.problem.parts, search.program.box

    def at(x: Vector) -> tuple[float, Vector, Vector]:
        here = Evaluation(x)
        denominator = here.value(bottom)
        ratio = here.value(top) / denominator if denominator > 0 else math.nan
        return ratio, here.slopes(top), here.slopes(bottom)

    q, gains, costs = at(point)
    length = FIRST_STEP / np.abs(gains - q * costs).max()
    for _ in range(_STEPS):
        search.session.seconds_left()
        slopes = gains - q * costs
        trial = np.clip(point + length * slopes, *box)
        step = trial - point
        if not slopes @ step > 0:
            break
        ratio, new_gains, new_costs = at(trial)
        if not ratio >= q:
            length /= 4
            continue
        if ratio - q <= CLIMB * abs(q):
            return trial
        bend = step @ (slopes - new_gains + q * new_costs)
        length = step @ step / bend if bend > 0 else 4 * length
        point, q, gains, costs = trial, ratio, new_gains, new_costs
    return point


def is_worth_it(search: Search, *_: object) -> bool:
    """Only where gradients come as arrays, there is an optimum, and no equation is in the way."""
    problem, sign = search.problem, search.problem.form.sign
    if problem.is_linear or len(problem.ratios) != 1 or not problem.has_ratio:
        return False
    is_cheap = _is_batched(problem) and _is_cut_out_by_inequalities(problem.program)
    return is_cheap and problem.ratios[0].floor > 0 and is_convex_at(search.session, problem, sign)


def _is_batched(problem: Problem) -> bool:
    batches, rests = zip(*map(batched, problem.parts), strict=True)
    return any(batches) and not any(rest.atoms for rest in rests)


def _is_cut_out_by_inequalities(program: Program) -> bool:
    is_polytope = program.is_bounded and not (program.is_discrete or program.curved_rows)
    return is_polytope and bool((program.linear.lower < program.linear.upper).all())


def _feasible_share(rows: LinearSystem, start: Vector, end: Vector) -> float:
    level, change = rows.matrix @ start, rows.matrix @ (end - start)
    room = np.where(change > 0, rows.upper, rows.lower) - level
    return float(np.clip((room / change)[change != 0].min(initial=1.0), 0.0, 1.0))
