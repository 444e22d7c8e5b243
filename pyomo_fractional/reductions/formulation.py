"""From a model as written to the Problems that the methods solve."""

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..algebra.curvature import Curvatures
from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function
from ..algebra.reuse import reused
from ..errors import UnsupportedModelError
from ..modelling.model_reader import Reading
from ..modelling.writing import text
from .form import Form, restored
from .objective import definitions, factors, logarithms, monotone, shares, shortfalls
from .problem import Problem
from .questions import Asking, located
from .quotients import Quotient, Quotients
from .rows import big_m, cases, choices, equalities, implied_bounds, polyhedron, reported
from .rows.clearing import Clearing, TooManySigns
from .scaling import exponents, terms, units
from .scaling.huge_bounds import without_huge_bounds

Reduction = Callable[[Form], Form | Asking[Form]]

# They are applied in this order, again and again, until none changes anything.
REDUCTIONS: tuple[Reduction, ...] = (
    reported.reduce,
    implied_bounds.reduce,
    choices.reduce,
    definitions.reduce,
    equalities.reduce,
    shares.reduce,
    shortfalls.reduce,
    factors.reduce,
    monotone.reduce,
    logarithms.reduce,
)

_UNSPLIT = (
    "an Expr_if could not be turned into a binary, which needs a linear condition, bounded "
    "variables, and branches that are defined everywhere"
)


class Purpose(NamedTuple):
    for_solver: bool = True  # else there is one problem, in the user's own variables
    sums: bool = False  # a sum of ratios is accepted
    defer: bool = False  # bounds that seldom bind, and would do harm, may be left out
    reductions: tuple[Reduction, ...] = REDUCTIONS

    def without(self, reduction: Reduction) -> "Purpose":
        return self._replace(reductions=tuple(r for r in self.reductions if r is not reduction))


@dataclass(frozen=True, eq=False)
class Formulation:
    """The best of `problems` solves the model. They differ in a sign or in the ratio chosen."""

    reading: Reading
    problems: Sequence[Problem]
    is_relaxation: bool = False  # their bounds hold for the model, but their points need not

    @property
    def form(self) -> Form:
        """That of the first problem, which for a transformation is the only one."""
        return self.problems[0].form

    @property
    def sign(self) -> int:
        return self.form.sign

    @property
    def obstacle(self) -> str:
        """Why the model, or a case of it, had to be taken as written."""
        return next(filter(None, (problem.form.obstacle for problem in self.problems)), "")

    @property
    def usual_size(self) -> float:
        """Of the objective as written. The least estimate, for it sets what counts as 0."""
        return min(filter(None, map(self._usual_size, self.problems)), default=0.0)

    def _usual_size(self, problem: Problem) -> float:
        program, links = problem.program, problem.form.outer.links
        at = Evaluation(program.generic_point)
        written = Evaluation(restored(problem.form.steps, at.point))
        sizes = [written.magnitude(self.reading.accurate_objective)]
        if not links:
            sizes += [
                program.typical_size(top) / (at.magnitude(bottom) or math.nan)
                for top, bottom, *_ in problem.ratios
            ]
        outermost = abs(float(links[0].weight)) if links else 0.0
        return min((size for size in sizes if 0 < size < math.inf), default=outermost)


def formulate(reading: Reading, purpose: Purpose) -> Asking[Formulation]:
    program = without_huge_bounds(reading.program) if purpose.defer else reading.program
    form = Form(program, reading.objective, reading.sense)
    if purpose.for_solver:  # arrays would not keep the Params that a transformation writes back
        form = yield from polyhedron.reduce(form)
    form = yield from _simplest(form, purpose)
    if sums := _refused_sums(form, purpose):
        raise _sum_of_ratios(reading, sums[0])
    problems: list[Problem] = []
    is_relaxation = program is not reading.program
    for case in (yield from _cases(form, purpose)):
        case = in_natural_units(case, purpose) if purpose.for_solver else case
        found, has_deferred = yield from located(_problems(case, purpose, reading), case.steps)
        problems, is_relaxation = problems + found, is_relaxation or has_deferred
    return Formulation(reading, problems, is_relaxation)


def _simplest(written: Form, purpose: Purpose) -> Asking[Form]:
    """Reduced in full if that leads to ratios, and else with its objective as written."""
    form = yield from _simplified(written, purpose.reductions)
    is_refused = bool(_refused_sums(form, purpose))
    if not is_refused and _is_progress(written, form, _pieces(form, purpose)):
        return replace(form, obstacle="")
    obstacle = "its rows define a sum of ratios" if is_refused else form.obstacle
    if form.objective is not written.objective:
        plain = purpose.without(definitions.reduce).without(monotone.reduce)
        form = yield from _simplified(written, plain.reductions)
    return replace(form, obstacle=obstacle)


def _refused_sums(form: Form, purpose: Purpose) -> list[list[Quotient]]:
    return [] if purpose.sums else [piece for piece in _pieces(form, purpose) if len(piece) > 1]


def _cases(form: Form, purpose: Purpose) -> Asking[list[Form]]:
    """One for each side of the conditions that are left, unless those must go to a subsolver."""
    if not (purpose.for_solver and cases.has_conditions(form)):
        return [form]
    sides = []
    for side in cases.split(form) or ():
        sides.append((yield from _simplest(replace(side, obstacle=""), purpose)))
    if sides and not any(_refused_sums(side, purpose) for side in sides):
        return sides
    return [replace(form, obstacle=form.obstacle or _UNSPLIT)]


def in_natural_units(form: Form, purpose: Purpose) -> Form:
    is_split = not _is_sum(_pieces(form, purpose))
    form = replace(form, program=big_m.tightened(form.program))
    return terms.balanced_arguments(units.reduce(exponents.reduce(form)), splits_objective=is_split)


def _simplified(form: Form, reductions: Sequence[Reduction]) -> Asking[Form]:
    waiting = list(reductions)
    while waiting:
        result = waiting.pop(0)(form)
        simpler = (
            (yield from located(result, form.steps)) if isinstance(result, Generator) else result
        )
        changed = (
            simpler.objective is not form.objective or simpler.program.rows is not form.program.rows
        )
        form, waiting = simpler, list(reductions) if changed else waiting
    return form


def _pieces(form: Form, purpose: Purpose) -> list[list[Quotient]]:
    """The objective as the least of some sums of quotients."""
    return _taken_apart(form.objective, form.program.curvatures, purpose.sums)


@reused
def _taken_apart(objective: Function, curvatures: Curvatures, sums: bool) -> list[list[Quotient]]:
    quotients = Quotients(curvatures)
    pieces = quotients.pieces(objective)
    return [quotients.terms(piece, merge=len(pieces) > 1 or not sums) for piece in pieces]


def _is_progress(written: Form, form: Form, pieces: list[list[Quotient]]) -> bool:
    """Whether the reductions have led to ratios, and have not tangled up one that was plain."""
    quotients = Quotients(form.program.curvatures)
    found = [term for piece in pieces for term in piece]
    if not any(term.is_ratio for term in found):
        is_peeled = bool(form.outer.links) and form.program.curvatures.of(form.objective).concave
        return form.objective.is_constant or is_peeled or bool(_alternatives(form, quotients))
    return not (
        any(_is_tangled(term, quotients) for term in found)
        and Quotients(written.program.curvatures).holds_ratio(written.objective)
    )


def _is_tangled(term: Quotient, quotients: Quotients) -> bool:
    """Whether its numerator or its denominator has a product with a ratio inside."""
    atoms = (*term.numerator.atoms, *term.denominator.atoms)
    return any(a.operator == "mul" and quotients.holds_ratio(a.as_function()) for a in atoms)


def _is_sum(pieces: list[list[Quotient]]) -> bool:
    return any(len(piece) > 1 for piece in pieces)


def _problems(form: Form, purpose: Purpose, reading: Reading) -> Asking[tuple[list[Problem], bool]]:
    quotients, undivided = Quotients(form.program.curvatures), [Quotient(form.objective)]
    pieces = _pieces(form, purpose)
    objectives = [undivided if len(pieces) > 1 and _is_sum(pieces) else sum(pieces, [])]
    if purpose.for_solver:
        objectives = _alternatives(form, quotients) or objectives
    clearing, problems = Clearing(form, quotients, purpose.defer), []
    for ratios in objectives:
        summed = len(pieces) == 1 and len(ratios) > 1
        try:
            found = yield from clearing.problems(ratios, purpose.for_solver)
        except TooManySigns as error:
            if not summed:
                raise UnsupportedModelError(
                    f"{error} denominators in '{reading.component.name}' can take either sign. "
                    "Add bounds or constraints that give each of them one sign."
                ) from None
            found = yield from Clearing(form, quotients, False).problems(undivided, True)
            summed = False
        problems += [_finished(problem, summed, purpose) for problem in found]
    return problems, clearing.has_deferred


def _finished(problem: Problem, summed: bool, purpose: Purpose) -> Problem:
    program = terms.balanced_rows(problem.program) if purpose.for_solver else problem.program
    return replace(problem, program=program, summed=summed)


def _alternatives(form: Form, quotients: Quotients) -> list[list[Quotient]]:
    """If the objective is the greatest of some ratios: each, with the others' denominators."""
    if not any(atom.operator in ("abs", "min", "max") for atom in form.objective.atoms):
        return []
    opposites = quotients.pieces(-form.objective)
    branches = [quotients.terms(-piece) for piece in opposites] if len(opposites) > 1 else []
    if _is_sum(branches):
        return []
    every = tuple(f for [term] in branches for f in term.denominators if not f.is_constant)
    return [[term._replace(cancelled=every)] for [term] in branches]


def _sum_of_ratios(reading: Reading, quotients: list[Quotient]) -> UnsupportedModelError:
    variables = reading.origin.variables
    named = [
        f"({text(top.scaled(reading.sense), variables)})/({text(bottom, variables)})"
        for top, bottom, _ in quotients[:3]
        if max(top.columns | bottom.columns, default=0) < len(variables)
    ]
    more = f" and {len(quotients) - 3} more" if len(quotients) > 3 else ""
    return UnsupportedModelError(
        f"The objective '{reading.component.name}' is a sum of ratios with different denominators: "
        f"{', '.join(named)}{more}. Dinkelbach's theorem does not hold for such a sum. Solve it "
        """with SolverFactory('dinkelbach') and method="auto" or "branch_and_bound", or give it """
        'to a nonlinear subsolver with method="direct".'
    )
