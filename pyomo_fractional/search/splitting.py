"""Where a subsolver's tolerances keep a gap open: smaller regions, or finer tolerances."""

import math
from dataclasses import replace

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Vector
from ..algebra.program import Program, Row
from ..methods.common.parametric import least_at
from ..methods.common.protocol import Attempt, Excess, Precision
from ..methods.common.tree import halves
from ..methods.dinkelbach import Start
from ..proof.bounds import from_reply
from ..reductions.problem import Ratio
from ..reductions.rows import big_m
from ..reductions.scaling.terms import unit_factor
from ..subsolvers.protocol import Ground, Status
from ..tolerances import GROSS_ERROR, SUBSOLVER_NOISE
from .findings import Findings
from .region import RegionSearch
from .repair import integer_to_branch_on

_MOST_EXACT_NODES = 3000  # they only mend a tolerance, and must not turn into a search of their own
_SMALL = 16  # times smaller than at the best point, for a denominator to get a region of its own


def may_split(search: RegionSearch, _: Findings) -> bool:
    has_had_enough = (
        search.precision is Precision.EXACT and search.progress.nodes > _MOST_EXACT_NODES
    )
    return not (search.is_nearly_settled or search.problem.summed or has_had_enough)


def _split(findings: Findings, children: list[RegionSearch]) -> Findings:
    return replace(findings, successors=tuple((child, Findings()) for child in children))


def off_small_denominators(search: RegionSearch, findings: Findings) -> Findings:
    """Where F(q) is 0 up to noise, only points with a small denominator can still be better.

    A subsolver cannot tell those from 0/0, but the rows say much about them.
    """
    excess, reply, ceiling = findings.attempt.excess, findings.attempt.reply, search.ratio_at(0.9)
    is_believed = reply.ground is not Ground.NONE and reply.witness not in search.ledger.refuted
    is_split_already = search.region.is_near_zero or search.precision is Precision.EXACT
    if excess is None or not (is_believed and excess.q < ceiling < math.inf) or is_split_already:
        return findings
    if (programs := _near_zeros(search, excess, ceiling)) is None:
        return findings
    rest, *parts = search.ledger.split(search.region.part, len(programs) + 1)
    search.ledger.admit(from_reply(search.problem.form.outer(ceiling), reply), rest)
    precision = Precision.EXACT if search.problem.is_linear else search.precision
    return _split(
        findings,
        [
            search.branch(big_m.tightened(program), part, is_near_zero=True, precision=precision)
            for program, part in zip(programs, parts, strict=True)
        ],
    )


def _near_zeros(search: RegionSearch, excess: Excess, ceiling: float) -> list[Program] | None:
    """The sets outside which no ratio passes a ceiling. None unless they are small."""
    reference = search.best.point if search.best else search.hint
    if reference is None:
        return None
    at, programs = Evaluation(reference), []
    for ratio, bound in zip(search.problem.ratios, excess.bounds, strict=True):
        if (most := bound / (ceiling - excess.q)) < ratio.floor:
            continue
        if not (ratio.denominator.is_affine and 0 < _SMALL * most <= at.value(ratio.denominator)):
            return None
        programs.append(_with_small_denominator(search.program, ratio, most, excess.q))
    return programs


def _with_small_denominator(program: Program, ratio: Ratio, most: float, q: float) -> Program:
    rows = [Row(-math.inf, ratio.denominator, most)]
    if ratio.numerator.is_affine:  # a point that breaks this has a ratio below q
        rows.append(Row(min(q * ratio.floor, q * most), ratio.numerator, math.inf))
    factors = (unit_factor(program.typical_size(row.function)) for row in rows)
    return program.extended(rows=map(Row.scaled, rows, factors))


def on_an_integer(search: RegionSearch, findings: Findings) -> Findings:
    """The subsolver's bound holds, but its point needs an integer that is not quite whole."""
    if (found := _culprit(search, findings)) is None:
        return findings
    program, precision = search.program, max(search.precision, Precision.TIGHT)
    boxes = halves(program.bounds, *found)
    parts = search.ledger.split(search.region.part, len(boxes))
    return _split(
        findings,
        [
            search.branch(big_m.tightened(program.within(box)), part, precision=precision)
            for box, part in zip(boxes, parts, strict=True)
        ],
    )


def _culprit(search: RegionSearch, findings: Findings) -> tuple[int, float] | None:
    """The integer and its value: one that rounding spoils, or one that keeps a denominator at 0."""
    program, reply, zero = search.program, findings.attempt.reply, findings.zero
    is_pointless = reply.bound == math.inf and search.best is not None and zero is None
    if reply.point is None or not program.integer.any() or is_pointless:
        return None
    suspects = [(program, reply.point)] * _beats_the_best(search, findings.attempt, reply.point)
    suspects += [] if zero is None else [(_without_zeros(search), zero)]
    for rows, point in suspects:
        column = integer_to_branch_on(rows, point, search.session.seconds_left())
        if column is not None:
            return column, point[column]
    return None


def _beats_the_best(search: RegionSearch, attempt: Attempt, point: Vector) -> bool:
    """Whether a subsolver's point is worth more, before rounding, than any that was admitted."""
    subproblem = attempt.subproblem
    if search.best is None or search.precision is Precision.EXACT or subproblem is None:
        return True
    return least_at(subproblem, point) > least_at(subproblem, search.best.point) + SUBSOLVER_NOISE


def _without_zeros(search: RegionSearch) -> Program:
    program = search.program
    affine = (f for f, *_ in search.problem.vanishing if f.is_affine)
    rows = (Row(GROSS_ERROR, f.scaled(1 / program.typical_size(f)), math.inf) for f in affine)
    return program.extended(rows=rows)


def may_gain_from_precision(search: RegionSearch, findings: Findings) -> bool:
    attempt = findings.attempt
    if (
        search.is_nearly_settled
        or attempt.subproblem is None
        or search.precision is Precision.EXACT
    ):
        return False
    is_refuted = attempt.reply.witness in search.ledger.refuted
    if search.precision is Precision.DEFAULT:
        return is_refuted or _has_finished(attempt)
    has_lps = search.problem.is_linear and not search.problem.summed
    return has_lps and (is_refuted or (_has_finished(attempt) and _has_closed_its_gap(attempt)))


def _has_finished(attempt: Attempt) -> bool:
    """Whether the subsolver has come to an end, on a subproblem for which there can be a bound."""
    reply, subproblem = attempt.reply, attempt.subproblem
    can_be_bounded = reply.ground is not Ground.NONE or bool(subproblem and subproblem.is_convex)
    return reply.status in (Status.OPTIMAL, Status.INFEASIBLE) and can_be_bounded


def _has_closed_its_gap(attempt: Attempt) -> bool:
    """Then only its tolerances are in the way."""
    reply, subproblem = attempt.reply, attempt.subproblem
    if reply.point is None or subproblem is None or reply.ground is Ground.TANGENTS:
        return True
    value = least_at(subproblem, reply.point)
    return reply.bound - value <= subproblem.abs_gap + GROSS_ERROR * (1 + abs(value))


def with_more_precision(search: RegionSearch, findings: Findings) -> Findings:
    """The same region again, with every q untried."""
    finer = search.restated(replace(search.region, precision=Precision(search.precision + 1)))
    afresh = replace(
        findings,
        attempt=replace(findings.attempt, tried=(), excess=None),
        first=Start(0.0) if search.ray == -math.inf else None,
        is_first_a_guess=True,
        done=findings.done - {"direct"} if search.problem.summed else findings.done,
    )
    return replace(findings, successors=((finer, afresh),))
