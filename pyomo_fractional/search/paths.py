"""Follow the objective along a path, to infinity or to a zero denominator, with no subsolve."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Vector
from ..algebra.limits import limit
from ..algebra.linear_system import LinearSystem
from ..algebra.operators import KINKS
from ..algebra.residuals import residuals
from ..proof.denominators import vanished_at
from ..proof.evidence import Flaw, Limit, Point
from ..proof.paths import limit_of
from ..reductions.form import restored
from ..reductions.rows.choices import BREAK
from ..tolerances import CLEAN, NEAR, ROUNDING
from .region import RegionSearch

# Decades. The path is looked at closely while a solution may still lie there, and then in leaps.
_DECADES = (*range(21), 25, 30, 40, 60, 100, 150, 200, 250, 300)
_FAR_ENOUGH = 60
_INWARD_DECADES = _DECADES[:23]  # beyond these, products of small numbers would underflow to 0
_MOST_AXES = 20


def to_nearby_zeros(search: RegionSearch, point: Vector) -> None:
    for zero in (search.program.at_bounds(point, NEAR), *_projections(search, point)):
        if name := search.problem.zero_at(zero):
            inwards(search, point, zero, name)


def _projections(search: RegionSearch, point: Vector) -> list[Vector]:
    """The nearest zeros of the affine denominators that are small."""
    at, program, zeros = Evaluation(point), search.program, []
    may_move = ~program.integer & (program.lower < point) & (point < program.upper)
    for function, *_ in search.problem.vanishing:
        if function.is_affine and at.value(function) <= NEAR * at.magnitude(function):
            normal = function.linear_vector(program.size) * may_move
            if normal.any():
                zeros.append(point - at.value(function) * normal / (normal @ normal))
    return zeros[:3]


def to_infinity(search: RegionSearch, point: Vector, thorough: bool) -> None:
    """Straight on, and along the axes that have no end."""
    program, (lower, upper) = search.program, search.program.box
    outwards(search, point, point * program.far_out(point, 1.0), thorough)
    sides = ((1.0, upper), (-1.0, lower))
    axes = [(j, side) for side, end in sides for j in np.flatnonzero(np.isinf(end))]
    for column, side in sorted(axes, key=lambda axis: -axis[1] * point[axis[0]])[:_MOST_AXES]:
        step = np.zeros(program.size)
        step[column] = side * max(1.0, abs(point[column]))
        outwards(search, point, step, thorough)


def outwards(search: RegionSearch, base: Vector, direction: Vector, thorough: bool = True) -> None:
    """Unless `thorough`, the path is left as soon as it falls."""
    for way in _cleaned(
        np.where(np.isinf(np.where(direction > 0, *search.program.box[::-1])), direction, 0.0)
    ):
        way = _along_the_rows(search.program.linear, way)
        end = np.where(way != 0, np.copysign(math.inf, way), base)
        how = f"as {search.program.name_of(int(np.abs(way).argmax()))} goes to infinity"
        _follow(search, lambda s, way=way: base + (s - 1) * way, end, how, thorough)


def inwards(search: RegionSearch, base: Vector, zero: Vector, name: str) -> None:
    """From a base that is almost there, the path begins further back, so that a trend can show."""
    is_near = np.abs(base - zero).max() <= NEAR * np.abs(base).max()
    # The whole direction comes last: its smallest part may be all that keeps a denominator off 0.
    for way in _cleaned((base - zero) / (NEAR if is_near else 1.0), (CLEAN, NEAR, 0.0)):
        _follow(search, lambda s, way=way: zero + way / s, zero, towards(search, zero, name))


def towards(search: RegionSearch, zero: Vector, name: str) -> str:
    """How a limit at a zero is approached, with the denominator as the user wrote it."""
    with np.errstate(all="ignore"):
        written = vanished_at(search.ledger.reading, restored(search.problem.form.steps, zero))
    return f"as {name} goes to 0" + (f" (that is {written})" if written and name != BREAK else "")


def _cleaned(direction: Vector, shares: tuple[float, ...] = (CLEAN, NEAR)) -> Iterator[Vector]:
    """Without its noise, which a long path would magnify; and without all its small parts."""
    sizes, counts = np.abs(direction), {0}
    for share in shares:
        kept = sizes > share * sizes.max(initial=0)
        if kept.sum() not in counts:
            counts.add(int(kept.sum()))
            yield direction * kept


def _along_the_rows(system: LinearSystem, way: Vector) -> Vector:
    """A direction that only just drifts across some rows, made to run along them."""
    slopes, sizes = system.matrix @ way, system.sizes @ np.abs(way)
    limited = np.isfinite(np.where(slopes > 0, system.upper, system.lower))
    drifts = limited & (np.abs(slopes) > ROUNDING * sizes)
    if not drifts.any() or (np.abs(slopes) > NEAR * sizes)[drifts].any():
        return way
    rows = np.flatnonzero((np.abs(slopes) <= NEAR * sizes) & (sizes > 0))
    matrix = sparse.diags(1 / sizes[rows]) @ system.matrix[rows] @ sparse.diags(way)
    shares = lsqr(matrix, -slopes[rows] / sizes[rows], atol=ROUNDING, btol=ROUNDING)[0]
    return way + way * shares


class _Walk(NamedTuple):
    points: list[Point]  # of the model as written
    places: list[Vector]  # the same in the problem's columns
    has_left: bool  # the feasible set
    decade: int  # the last that was looked at


def _follow(
    search: RegionSearch, path: Callable[..., Vector], end: Vector, how: str, thorough: bool = True
) -> None:
    with np.errstate(over="ignore", invalid="ignore"):
        walk = _walk(search, path, bool(np.isfinite(end).all()), thorough)
    if not walk.points:
        return
    approached = None if walk.has_left else _limit(search, walk, end, how)
    if approached is None:  # the path has a best point, and the first that is as good will do
        top = max(point.value - 4 * point.error for point in walk.points)
        first = next(k for k, point in enumerate(walk.points) if point.value >= top)
        search.try_point(walk.places[first])
    elif approached.value > search.level or approached.is_still_rising:
        search.ledger.approach(approached, search.region.part)
    if search.best is None:
        search.try_point(walk.places[0])


def _walk(
    search: RegionSearch, path: Callable[..., Vector], is_inward: bool, thorough: bool
) -> _Walk:
    has_ended = search.problem.is_at_a_guard if is_inward and _has_a_jump(search) else _never
    points: list[Point] = []
    places: list[Vector] = []
    for decade in _INWARD_DECADES if is_inward else _DECADES:
        x = search.program.snapped(path(10.0**decade))
        if points and has_ended(x):
            break
        if isinstance(point := _appraised(search, x), Flaw):
            if points or decade > 3:
                return _Walk(points, places, point.is_outside, decade)
        elif not thorough and _has_fallen(points, point):
            return _Walk([], [], False, decade)
        else:
            points.append(point)
            places.append(x)
    return _Walk(points, places, False, decade)


def _never(_: Vector) -> bool:
    return False


def _has_a_jump(search: RegionSearch) -> bool:
    return any(guard.name == BREAK for guard in search.problem.guards)


def _has_fallen(earlier: list[Point], point: Point) -> bool:
    return bool(earlier) and point.value < earlier[0].value - 4 * point.error


def _appraised(search: RegionSearch, x: Vector) -> Point | Flaw:
    point = search.ledger.appraise(restored(search.problem.form.steps, x))
    if isinstance(point, Flaw):
        return point
    found = residuals(search.program, x)
    return Flaw("it has left the region") if (found.excess[found.broken] > 0).any() else point


def _limit(search: RegionSearch, walk: _Walk, end: Vector, how: str) -> Limit | None:
    form, is_outward = search.problem.form, bool(np.isinf(end).any())
    has_kinks = any(atom.operator in (*KINKS, "choice") for atom in form.objective.all_atoms)
    has_kinks |= any(link.operator == "cap" for link in form.outer.links)
    is_complete = walk.decade >= _FAR_ENOUGH or not is_outward
    by_algebra, usual = _by_algebra(search, end, walk.places[-1]), search.ledger.usual
    found = limit_of(walk.points, by_algebra, is_outward, is_complete, usual, has_kinks, how)
    if found is None or is_outward:
        return found
    return found._replace(near=_near(search, walk.points, found.value))


def _near(search: RegionSearch, points: list[Point], limit: float) -> Point | None:
    """The first that is well within the gap of a limit, for later ones are nearer to 0/0."""
    if not math.isfinite(limit):
        return None
    close = limit - search.ledger.gap_at(limit, at_last=True) / 2
    best = max(points, key=lambda point: point.value - point.error)
    return next((point for point in points if point.value - point.error >= close), best)


def _by_algebra(search: RegionSearch, end: Vector, near: Vector) -> float:
    problem = search.problem
    for objective in (problem.form.objective, problem.objective):
        if not math.isnan(value := limit(objective, end, near)):
            return problem.form.outer(value)
    return math.nan
