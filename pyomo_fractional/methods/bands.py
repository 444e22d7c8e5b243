"""Follow the ratio towards a zero denominator, or towards infinity, through widening bands.

Each band is compact and keeps the denominators positive, as the paper assumes. If widening stops
paying, the optimum is attained. If not, the gains either shrink, and sum to a supremum that is not
attained, or they do not, and the ratio is unbounded.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Vector
from ..algebra.program import far_out
from .outcome import Finding, Verdict
from .search import NOISE, Band, End, Search

_WIDENING = 29.0
_LEVELS = 5
_BY_TREND = " (judged by its trend over six orders of magnitude)"
_SOLVED = (End.PROVEN, End.LOCAL)


class _Stage(NamedTuple):
    ratio: float
    edge: str  # how the best point presses against the band, if it does
    ceiling: float
    end: End


def explore(
    search: Search, iterate: Callable[[Band], End], capped: bool
) -> tuple[Finding | None, End]:
    """`iterate` finds the best ratio in a band. Without a finding, the End says how it ended."""
    search.best = None
    anchor = search.inner_point()
    if anchor is None:
        return None, End.INFEASIBLE
    stages: list[_Stage] = []
    for level in range(_LEVELS):
        band = _band(search, anchor, level, capped)
        if search.best is None:
            search.consider(anchor, replace(band, tolerance=None))
        end = iterate(band)
        if end in (End.RUNAWAY, End.SHORT):
            return None, end
        if end not in _SOLVED:  # the band is finer than the subsolver can resolve
            break
        stages.append(_Stage(search.ratio, _edge(search, band), band.ceiling, end))
        if search.is_closed(search.bound):
            return None, End.PROVEN
        settled = _has_settled(search, stages)
        if settled and _drifts(search, stages[:-1]):
            return _extrapolate(search, stages), end
        if (
            capped
            and (settled or not stages[-1].edge)
            and _ends_uncapped(search, iterate, band, stages)
        ):
            capped = False
        if not (capped or band.floors):
            break
    if len(stages) > 2 and (_drifts(search, stages) or _keeps_pace(search, stages)):
        finding = _extrapolate(search, stages)
        beyond = capped and finding.verdict is not Verdict.UNATTAINED
        if not (beyond and _ends_uncapped(search, iterate, band, stages)) or stages[-1].edge:
            return finding, end
        capped = False
    if capped or not stages or (stages[-1].edge and not _has_settled(search, stages)):
        if len(stages) > 1 and _drifts(search, stages):
            return _may_be_unattained(stages[-1].edge), End.STALLED
        return None, End.STALLED
    search.prove(stages[-1].ceiling)
    return None, stages[-1].end


def _band(search: Search, anchor: Vector, level: int, capped: bool) -> Band:
    program, at, widening = search.program, Evaluation(anchor), _WIDENING**level
    floors = {
        f: 0.83 * min(at.value(f), program.typical_size(f)) / widening for f in search.vanishing
    }
    band = Band(floors, tolerance=NOISE / widening if floors and level else None)
    if capped:
        reach = 3.1 * widening * max(1.0, float(np.abs(anchor).max()))
        band.bounds = search.capped_bounds(reach)
    return band


def _edge(search: Search, band: Band) -> str:
    assert search.best
    point, at = search.best.point, Evaluation(search.best.point)
    owners = dict(search.problem.guards)
    for function, floor in band.floors.items():
        if at.value(function) <= 1.5 * floor:  # an interior-point method stops short of it
            where = (
                f"the denominator in {owners[function]}"
                if function in owners
                else "the denominator"
            )
            return f"as {where} goes to 0"
    if band.bounds is not None:
        for own, cap in zip(search.program.box, band.bounds, strict=True):
            pressed = np.flatnonzero(np.isinf(own) & (np.abs(point - cap) <= 1e-3 * np.abs(cap)))
            if len(pressed) and search.program.origin:
                return f"as '{search.program.origin.variables[pressed[0]].name}' goes to infinity"
    return ""


def _has_settled(search: Search, stages: list[_Stage]) -> bool:
    return len(stages) > 1 and stages[-1].ratio - stages[-2].ratio <= search.tolerance()


def _drifts(search: Search, stages: list[_Stage]) -> bool:
    """Whether the best point followed the edge through the last widening, and gained by it."""
    return len(stages) > 1 and all(s.edge for s in stages[-2:]) and not _has_settled(search, stages)


def _keeps_pace(search: Search, stages: list[_Stage]) -> bool:
    """Whether the last gain continues a drift, though the gap closed short of the edge."""
    if len(stages) < 4 or not _drifts(search, stages[:-1]):
        return False
    first, second, third = np.diff([stage.ratio for stage in stages[-4:]])
    return bool(second < first / 2 and third * first > 0.8 * second**2)


def _ends_uncapped(
    search: Search, iterate: Callable[[Band], End], band: Band, stages: list[_Stage]
) -> bool:
    """At a good enough q the subproblem may be bounded after all."""
    free = Band(band.floors, tolerance=band.tolerance)
    if (end := iterate(free)) in _SOLVED:
        stages[-1] = _Stage(search.ratio, _edge(search, free), free.ceiling, end)
    return end in _SOLVED


def _extrapolate(search: Search, stages: list[_Stage]) -> Finding:
    """Sum the gains as a geometric series (Aitken)."""
    earlier, gain = np.diff([stage.ratio for stage in stages[-3:]]).tolist()
    rate = gain / earlier if earlier > 0 else math.inf
    last = stages[-1]._replace(edge=stages[-2].edge)
    if _falls_further_out(search):
        return Finding(Verdict.STALLED, "the optimum lies at very large values of the variables")
    if rate >= 0.9 and search.bound == math.inf:
        return Finding(
            Verdict.UNBOUNDED, f"it keeps improving, no more slowly, {last.edge}{_BY_TREND}"
        )
    if search.bound == math.inf and (rate > 0.5 or last.end is End.LOCAL):
        return _may_be_unattained(last.edge)
    if search.bound == math.inf or rate <= 0.5:
        reached = last.ceiling if last.ceiling < math.inf else last.ratio
        limit = reached + gain * rate / (1 - rate)
        search.prove(max(search.ratio, limit if abs(limit) > 1e-6 * gain else 0.0))
    return Finding(Verdict.UNATTAINED, last.edge + _BY_TREND)


def _falls_further_out(search: Search) -> bool:
    """Whether a trend towards infinity turns, beyond the widest band."""
    assert search.best
    point, program = search.best.point, search.program
    far = far_out(point, program.box, 1e3)
    probes = (np.where(far, factor * point, point) for factor in (1.0, 30.0, 1e3, 1e8))
    values = [search.problem.value(probe) for probe in probes if program.contains(probe)]
    return any(
        after < before - 0.01 * abs(before) - search.tolerance()
        for before, after in itertools.pairwise(values)
    )


def _may_be_unattained(edge: str) -> Finding:
    return Finding(Verdict.STALLED, f"it keeps improving {edge}, so it may be not attained")
