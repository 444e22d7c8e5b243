"""The one plain sentence that says how a solve ended, and what to do about it."""

import math

from .outcome import Finding, Verdict


def sentence(
    finding: Finding,
    objective: float | None,
    bound: float | None,
    signs_proven: bool,
    notes: list[str],
) -> str:
    verdict, cause = finding
    known = (
        "no feasible point was found"
        if objective is None
        else f"the best value is {objective:.10g}"
    )
    if bound is not None and math.isfinite(bound):
        known += f" and the bound is {bound:.10g}"
    doubt = "the model is not proven convex"
    if not signs_proven:
        doubt = "the sign of a denominator is not proven"
    texts = {
        Verdict.OPTIMAL: (
            f"The solve stopped as asked, since {cause}: {known}"
            if cause
            else f"The optimum is {objective or 0:.10g}, proven global"
        ),
        Verdict.LOCAL: (
            f"The value {objective or 0:.10g} is a local optimum only, because {doubt}; "
            "for a proof, bound the variables, keep denominators from 0 and use a global subsolver"
        ),
        Verdict.INFEASIBLE: (
            "The model is infeasible: "
            + (cause or "no point meets all the constraints, or a denominator is 0 at all that do")
        ),
        Verdict.LOCALLY_INFEASIBLE: (
            f"No feasible point was found, but one may exist, because {doubt}; "
            "try other initial values or a global subsolver"
        ),
        Verdict.UNBOUNDED: (
            f"The objective is unbounded{f': {cause}' if cause else ''}; "
            "add the bound or constraint that is missing"
        ),
        Verdict.UNATTAINED: (
            f"The best value, {bound or 0:.6g}, is not attained: it is only approached {cause}; "
            "add a bound or constraint against that to get a solution"
        ),
        Verdict.STALLED: (
            f"The iteration stalled ({cause or 'it finds no better point, and no proof'}): "
            f"{known}; rescale or bound the variables, widen rel_gap, or try another subsolver"
        ),
        Verdict.TIME_LIMIT: f"The time limit was reached: {known}",
        Verdict.ITERATION_LIMIT: f"The iteration limit was reached: {known}",
        Verdict.INTERRUPTED: f"The solve was stopped by {cause}: {known}",
        Verdict.FAILED: f"{cause}: {known}",
    }
    return "; ".join([texts[verdict], *notes]) + "."
