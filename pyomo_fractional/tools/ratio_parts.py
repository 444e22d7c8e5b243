"""The numerator and the denominator of a model's one ratio, as near as can be to its spelling."""

import math
from dataclasses import dataclass, replace

from ..algebra.arithmetic import apply, multiple
from ..algebra.functions import Function
from ..algebra.program import Program, Row
from ..errors import UnsupportedModelError
from ..modelling.model_reader import Reading
from ..reductions.form import Form
from ..reductions.formulation import Purpose, formulate
from ..reductions.objective import definitions, monotone
from ..reductions.problem import Problem
from ..reductions.questions import answered
from ..reductions.rows import implied_bounds, reported
from ..search.answers import Answers
from ..search.progress import Progress
from ..tolerances import ROW

# The fewest reductions that show a ratio are taken. The others would cancel or rescale its parts.
_DEFINING = (reported.reduce, implied_bounds.reduce, definitions.reduce)
_CHAINS = ((), _DEFINING, (*_DEFINING, monotone.reduce))


@dataclass(frozen=True, eq=False)
class RatioParts:
    """The objective is best where top/bottom is greatest, and bottom is not negative."""

    form: Form
    program: Program  # with its ratio rows as written
    top: Function
    bottom: Function
    signs: tuple[int, int]  # by which top and bottom give the user's N and D
    cleared: Program  # the same set, with its ratio rows multiplied out


def ratio_parts(reading: Reading, progress: Progress) -> RatioParts:
    problem = _one_ratio(reading, progress)
    form, [ratio] = problem.form, problem.ratios
    top, bottom, side = ratio.numerator, ratio.denominator, -1 if ratio.flipped else 1
    sense = form.sign
    if (sole := form.objective.sole_atom) and sole[1].operator == "div":
        written_top, written_bottom = sole[1].args
        if written_bottom.scaled(side).key == bottom.key:  # so a*(N/D) + b does not change N
            sense = 1 if sole[0] > 0 else -1
            top = written_top.scaled(sense * side)
    program = form.program
    if ratio.floor and program.is_discrete and program.intervals.of(bottom)[0] <= 0:
        program = program.extended(rows=[Row(ratio.floor * (1 - ROW), bottom, math.inf)])
    return RatioParts(form, program, top, bottom, (sense * side, side), problem.program)


def _one_ratio(reading: Reading, progress: Progress) -> Problem:
    for chain in _CHAINS:
        purpose = Purpose(for_solver=False, sums=True, reductions=chain)
        [problem] = answered(formulate(reading, purpose), Answers(progress)).problems
        if problem.has_ratio:
            break
    problem = _over_one_denominator(problem)
    if cause := _why_not(problem):
        raise UnsupportedModelError(
            f"'{reading.component.name}' has no one numerator and denominator to trade off, "
            f"because {cause}."
        )
    return problem


def _over_one_denominator(problem: Problem) -> Problem:
    """The worst of ratios that share a denominator is the worst of their numerators over it."""
    if problem.summed or len(problem.ratios) == 1:
        return problem
    first, tops = problem.ratios[0], []
    for top, bottom, *_ in problem.ratios:
        if not (factor := multiple(bottom, first.denominator)):
            return problem
        tops.append(top.scaled(1 / factor))
    return replace(problem, ratios=(first._replace(numerator=apply("min", tops)),))


def _why_not(problem: Problem) -> str:
    instead = "Use sweep() on a limit for one of its parts instead"
    if len(problem.ratios) > 1:
        kind = "a sum of terms" if problem.summed else "the worst of several ratios"
        return f"it is {kind} with different denominators. {instead}"
    if not (problem.has_ratio or problem.form.obstacle or _divides(problem.form.objective)):
        return "it has no denominator that can vary. Params and fixed variables count as numbers"
    if not problem.has_ratio:
        cause = problem.form.obstacle or "it is not one ratio"
        return f"{cause}. Write the objective as N / D"
    if not problem.signs_proven:
        return "its denominator may take either sign. Add a constraint that gives it one"
    return ""


def _divides(function: Function) -> bool:
    return any(atom.operator == "div" for atom in function.all_atoms)
