"""The sentences that say how a solve ended, what to do about it, and why its bound holds."""

import math

from .evidence import Obstacle, Reason, Stop
from .ledger import Ledger
from .verdict import Verdict, gravest_obstacle

_DOUBTS = {
    Obstacle.SIGN_UNPROVEN: (
        "the sign of a denominator is not proven, so the search stayed on the side where it started"
    ),
    Obstacle.NOT_CONVEX: "the model is not proven convex",
}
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
    sense, bound, limit = ledger.reading.sense, ledger.bound, ledger.limit
    value = sense * ledger.best.value + 0.0 if ledger.best else math.nan
    known = f"the best value is {value:.10g}" if ledger.best else "no feasible point was found"
    if math.isfinite(bound.value):
        known += f" and the bound is {sense * max(bound.value, ledger.level) + 0.0:.10g}"
    kind, cause = gravest_obstacle(ledger)
    if ledger.stop:
        cause = ledger.stop[1]
    doubt = (not ledger.stop and cause) or _DOUBTS.get(kind, _DOUBTS[Obstacle.NOT_CONVEX])
    approached = sense * limit.value + 0.0 if limit else math.nan
    how = limit.how if limit else ""
    trend = " (a trend suggested it, and a bound confirms it)" * bool(limit and limit.by_trend)
    if verdict is Verdict.OPTIMAL and not ledger.closes(bound.value, ledger.level, at_last=True):
        return f"The solve stopped as asked, since abs(F(q)) is below delta: {known}"
    if verdict is Verdict.STALLED and ledger.is_only_approached:
        return (
            f"The objective keeps improving {how}, so there may be no optimum. Its limit is "
            f"estimated at {approached:.6g}, which is not proven: {known}; add a bound or "
            "constraint against that to get a solution"
        )
    if verdict is Verdict.STALLED and not cause:
        cause = "it finds no better point, and no proof"
    return {
        Verdict.OPTIMAL: f"The optimum is {value:.10g}, proven global",
        Verdict.LOCAL: (
            f"The value {value:.10g} is a local optimum only, because {doubt}; for a proof, bound "
            "the variables, keep denominators from 0 and use a global subsolver"
        ),
        Verdict.INFEASIBLE: "The model is infeasible: "
        + (
            bound.detail
            or "no point meets all the constraints, or a denominator is 0 at all that do"
        ),
        Verdict.LOCALLY_INFEASIBLE: (
            f"No feasible point was found, but one may exist, because {doubt}; "
            "try other initial values or a global subsolver"
        ),
        Verdict.UNBOUNDED: (
            f"The objective is unbounded: it improves without limit {how}; "
            "add the bound or constraint that is missing"
        ),
        Verdict.UNATTAINED: (
            f"The best value, {approached:.6g}, is not attained: it is only approached {how}"
            f"{trend}; add a bound or constraint against that to get a solution"
        ),
        Verdict.STALLED: (
            f"The search stalled ({cause}): {known}; rescale or bound the variables, "
            "widen rel_gap, or try another subsolver"
        ),
        Verdict.TIME_LIMIT: f"The time limit was reached: {known}",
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
        kind, cause = gravest_obstacle(ledger)
        why = cause or _DOUBTS.get(kind, "no subproblem has given one")
        if kind is Obstacle.NOT_CONVEX and not cause:
            why += ", and no global subsolver has bounded it"
        if ledger.stop and ledger.stop[0] is not Stop.DELTA:
            why = "the solve ended before one was proven"
        elif ledger.is_beyond_solvers:
            why = "the objective still improves at values that are beyond any subsolver's range"
        elif ledger.refuted:
            why = f"a feasible point contradicts what {min(ledger.refuted)} has claimed"
        return f"There is no bound, because {why[0].lower()}{why[1:]}."
    claim = "That no point exists" if bound.value == -math.inf else "The bound"
    source = _REASONS[bound.reason].format(bound.witness.partition(",")[0])
    cover = f", in the worst of {parts} branches that cover the model" * (
        parts > 1 and bound not in ledger.whole.bounds
    )
    finder = f", and the point comes from {ledger.finder}" * bool(ledger.finder)
    return f"{claim} follows from {source}{cover}{finder}."
