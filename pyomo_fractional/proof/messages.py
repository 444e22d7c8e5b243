"""The sentences that say how a solve ended, what to do about it, and why its bound holds."""

import math

from . import advice
from .evidence import Obstacle, Reason, Stop
from .ledger import Ledger
from .verdict import Verdict, gravest_obstacle

_DOUBTS = {
    Obstacle.SIGN_UNPROVEN: (
        "the sign of a denominator is not proven, so the search stayed on the side where it started"
    ),
    Obstacle.NOT_CONVEX: "the model is not proven convex",
}
_OF_A_LIMIT = (Verdict.UNATTAINED, Verdict.STALLED)
_REASONS = {
    Reason.INTERVALS: "interval arithmetic on the variables' bounds",
    Reason.EIGENVALUE: "the largest generalised eigenvalue of the two quadratic forms",
    Reason.MULTIPLIERS: "the multipliers of a convex subproblem, checked against its rows",
    Reason.TANGENTS: "a linear relaxation, by tangents, of a convex subproblem, solved on HiGHS",
    Reason.OWN_BOUND: "the dual bound of {} on a subproblem that is convex apart from its integers",
    Reason.GLOBAL_SEARCH: "the dual bound of a global search by {}",
    Reason.ENVELOPES: "a tree of linear relaxations of the ratios, solved on HiGHS",
    Reason.CONES: "a tree of convex quadratic relaxations in Schaible's variables",
    Reason.BOXES: "a tree of boxes, each bounded by arithmetic alone",
    Reason.SEARCH_AS_WRITTEN: "the dual bound of a global search by {} on the model as written",
}


def message(ledger: Ledger, verdict: Verdict) -> str:
    """With no full stop, so that notes can follow."""
    if verdict is Verdict.OPTIMAL and not ledger.is_nearly_closed:
        return f"The solve stopped as asked, since abs(F(q)) is below delta: {_standing(ledger)}"
    if verdict is Verdict.UNBOUNDED or (verdict in _OF_A_LIMIT and ledger.is_only_approached):
        return _of_the_limit(ledger, verdict)
    return _of_the_search(ledger, verdict)


def _value(ledger: Ledger) -> str:
    return f"{ledger.reading.sense * ledger.best.value + 0.0:.10g}" if ledger.best else ""


def _bound(ledger: Ledger) -> str:
    return f"{ledger.reading.sense * max(ledger.bound.value, ledger.level) + 0.0:.10g}"


def _standing(ledger: Ledger) -> str:
    known = f"the best value is {_value(ledger)}" if ledger.best else "no feasible point was found"
    if not math.isfinite(ledger.bound.value):
        return known
    gap = advice.relative_gap(ledger)
    width = f" (a gap of {_percentage(gap)})" if 0 < gap < math.inf else ""
    return f"{known} and the bound is {_bound(ledger)}{width}"


def _percentage(gap: float) -> str:
    return f"{advice.rounded_up(100 * gap)}%"


def _optimum(ledger: Ledger) -> str:
    """A gap that the user has widened may hide a better point, and they must hear of it."""
    if ledger.is_closed_by_default:
        return f"The optimum is {_value(ledger)}, proven global"
    gap = advice.relative_gap(ledger)
    width = _percentage(gap) if gap < math.inf else "the gap that you set"
    return (
        f"The value {_value(ledger)} is within {width} of the optimum, by a proven global bound "
        f"of {_bound(ledger)}"
    )


def _of_the_limit(ledger: Ledger, verdict: Verdict) -> str:
    assert ledger.limit
    value, how = ledger.reading.sense * ledger.limit.value + 0.0, ledger.limit.how
    trend = " (a trend suggested it, and a bound confirms it)" * ledger.limit.by_trend
    remedy = "add a bound or constraint against that to get a solution"
    nearly = remedy
    if ledger.nearest and ledger.closes(ledger.level, ledger.nearest.value, at_last=True):
        nearly = "the solution is a valid point within the gap of that value"
    elif points := [point.value for point in (ledger.best, ledger.nearest) if point]:
        nearly = (
            f"the solution is a valid point whose value is {ledger.reading.sense * max(points):.6g}"
            "; add a bound or constraint against that to get an optimum"
        )
    return {
        Verdict.UNBOUNDED: (
            f"The objective is unbounded: it improves without limit {how}; "
            "add the bound or constraint that is missing"
        ),
        Verdict.UNATTAINED: (
            f"The best value, {value:.6g}, is not attained: it is only approached {how}{trend}; "
            + nearly
        ),
        Verdict.STALLED: (
            f"The objective keeps improving {how}, so there may be no optimum. Its limit is "
            f"estimated at {value:.6g}, which is not proven: {_standing(ledger)}; {remedy}"
        ),
    }[verdict]


def _of_the_search(ledger: Ledger, verdict: Verdict) -> str:
    if verdict is Verdict.OPTIMAL:
        return _optimum(ledger)
    if verdict is Verdict.INFEASIBLE:
        return f"The model is infeasible: {ledger.bound.detail or advice.on_emptiness(ledger)}"
    value, known, (kind, cause) = _value(ledger), _standing(ledger), gravest_obstacle(ledger)
    doubt = _DOUBTS.get(kind, _DOUBTS[Obstacle.NOT_CONVEX])
    doubt, cause = (doubt, ledger.stop[1]) if ledger.stop else (cause or doubt, cause)
    return {
        Verdict.LOCAL: (
            f"The value {value} is a local optimum only, because {doubt}; "
            f"for a proof, {advice.on_a_local_optimum(ledger, has_a_cause=bool(cause))}"
        ),
        Verdict.LOCALLY_INFEASIBLE: (
            f"No feasible point was found, but one may exist, because {doubt}; "
            "try other initial values or a global subsolver"
        ),
        Verdict.STALLED: (
            f"The search stalled ({cause or 'it finds no better point, and no proof'}): {known}; "
            + advice.on_a_stall(ledger)
        ),
        Verdict.TIME_LIMIT: f"The time limit was reached: {known}; {advice.on_time(ledger)}",
        Verdict.ITERATION_LIMIT: f"{cause or 'The iteration limit was reached'}: {known}",
        Verdict.INTERRUPTED: f"The solve was stopped by {cause}: {known}",
        Verdict.FAILED: f"{cause}: {known}; try another subsolver, or rescale the model",
    }[verdict]


def proof(ledger: Ledger, verdict: Verdict) -> str:
    """Why the bound holds, or why there is none."""
    bound, parts = ledger.bound, len(ledger.leaves)
    if verdict is Verdict.UNBOUNDED and ledger.limit:
        return f"There is no bound: feasible points pass every value {ledger.limit.how}."
    if bound.value == math.inf:
        why = _why_no_bound(ledger)
        return f"There is no bound, because {why[0].lower()}{why[1:]}."
    claim = "That no point exists" if bound.value == -math.inf else "The bound"
    source = _REASONS[bound.reason].format(bound.witness.partition(",")[0])
    cover = f", in the worst of {parts} branches that cover the model" * (
        parts > 1 and bound not in ledger.whole.bounds
    )
    finder = f", and the point comes from {ledger.finder}" * bool(ledger.finder)
    return f"{claim} follows from {source}{cover}{finder}."


def _why_no_bound(ledger: Ledger) -> str:
    if ledger.stop and ledger.stop[0] is not Stop.DELTA:
        return "the solve ended before one was proven"
    if ledger.is_beyond_solvers:
        return "the objective still improves at values that are beyond any subsolver's range"
    if ledger.refuted:
        return f"a feasible point contradicts what {min(ledger.refuted)} has claimed"
    kind, cause = gravest_obstacle(ledger)
    if kind is Obstacle.NOT_CONVEX and not cause:
        return f"{_DOUBTS[kind]}, and no global subsolver has bounded it"
    return cause or _DOUBTS.get(kind, "no subproblem has given one")
