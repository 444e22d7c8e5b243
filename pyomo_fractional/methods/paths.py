"""Follow the objective along a path, to infinity or to a zero denominator, with no subsolve."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from ..algebra.functions import Vector
from ..algebra.limits import limit
from ..algebra.linear_system import LinearSystem
from ..algebra.operators import KINKS
from ..algebra.residuals import residuals
from ..proof.evidence import Flaw, Point
from ..proof.paths import limit_of
from ..reductions.rows.choices import BREAK
from ..tolerances import CLEAN, NEAR, ROUNDING
from .search import Search

# Decades. The path is looked at closely while a solution may still lie there, and then in leaps.
_DECADES = (*range(21), 25, 30, 40, 60, 100, 150, 200, 250, 300)
_FAR_ENOUGH = 60


def outwards(search: Search, base: Vector, direction: Vector, thorough: bool = True) -> None:
    """Unless `thorough`, the path is left as soon as it falls."""
    for way in _cleaned(
        np.where(np.isinf(np.where(direction > 0, *search.program.box[::-1])), direction, 0.0)
    ):
        way = _along_the_rows(search.program.linear, way)
        end = np.where(way != 0, np.copysign(math.inf, way), base)
        how = f"as {search.program.name_of(int(np.abs(way).argmax()))} goes to infinity"
        _follow(search, lambda s, way=way: base + (s - 1) * way, end, how, thorough)


def along_powers(search: Search, near: Vector, far: Vector) -> None:
    """Each variable goes on growing by its own power, as it has from one point to the other."""
    with np.errstate(divide="ignore", invalid="ignore"):
        growth = np.nan_to_num(far / near, nan=1.0, posinf=1.0, neginf=1.0)
    grows = (growth > 2) & search.program.far_out(far, 0.0)
    if grows.sum() > 1:
        powers = np.log(np.where(grows, growth, 1.0)) / math.log(growth[grows].max())
        how = f"as {search.program.name_of(int(powers.argmax()))} goes to infinity"
        _follow(
            search, lambda s: far * s**powers, np.where(grows, np.copysign(math.inf, far), far), how
        )


def inwards(search: Search, base: Vector, zero: Vector, name: str) -> None:
    """From a base that is almost there, the path begins further back, so that a trend can show."""
    is_near = np.abs(base - zero).max() <= NEAR * np.abs(base).max()
    for way in _cleaned((base - zero) / (NEAR if is_near else 1.0)):
        _follow(search, lambda s, way=way: zero + way / s, zero, f"as {name} goes to 0")


def _cleaned(direction: Vector) -> Iterator[Vector]:
    """Without its noise, which a long path would magnify; and without all its small parts."""
    sizes, counts = np.abs(direction), {0}
    for share in (CLEAN, NEAR):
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


def _follow(
    search: Search, path: Callable[..., Vector], end: Vector, how: str, thorough: bool = True
) -> None:
    program, ledger = search.program, search.ledger
    seen: list[tuple[Point, Vector]] = []
    has_left, decade = False, 0
    with np.errstate(over="ignore", invalid="ignore"):
        for decade in _DECADES:
            x = program.snapped(path(10.0**decade))
            if seen and search.is_at_a_guard(x) and np.isfinite(end).all() and _jumps(search):
                break
            point = ledger.appraise(search.to_user(x))
            if isinstance(point, Flaw) and not (seen or decade > 3):
                continue
            found = residuals(program, x) if isinstance(point, Point) else None
            if isinstance(point, Flaw) or (found and (found.excess[found.broken] > 0).any()):
                has_left = not isinstance(point, Flaw) or point.is_outside
                break
            seen.append((point, x))
            if not thorough and point.value < seen[0][0].value - 4 * point.error:
                return
    if not seen:
        return
    points, is_outward = [point for point, _ in seen], bool(np.isinf(end).any())
    objective = search.problem.form.objective
    has_kinks = any(a.operator in (*KINKS, "choice") for a in objective.all_atoms) or any(
        link.operator == "cap" for link in search.outer.links
    )
    approached = None
    if not has_left:
        is_complete = decade >= _FAR_ENOUGH or not is_outward
        by_algebra = _by_algebra(search, end, seen[-1][1])
        approached = limit_of(
            points, by_algebra, is_outward, is_complete, ledger.usual, has_kinks, how
        )
    if approached and (approached.value > search.level or approached.is_still_rising):
        close = approached.value - NEAR * abs(approached.value)
        near = None if is_outward else next((p for p in points if p.value >= close), None)
        ledger.approach(approached._replace(near=near), search.part)
    elif not approached:  # the path has a best point, and the first that is as good will do
        top = max(point.value - 4 * point.error for point in points)
        search.try_point(next(x for point, x in seen if point.value >= top))
    if search.best is None:
        search.try_point(seen[0][1])


def _jumps(search: Search) -> bool:
    return any(guard.name == BREAK for guard in search.problem.guards)


def _by_algebra(search: Search, end: Vector, near: Vector) -> float:
    for objective in (search.problem.form.objective, search.problem.objective):
        if not math.isnan(value := limit(objective, end, near)):
            return search.outer(value)
    return math.nan
