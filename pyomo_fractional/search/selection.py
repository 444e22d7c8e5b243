"""Which algorithm a problem is given to first."""

import math
from collections.abc import Callable

from ..errors import UnsupportedModelError
from ..methods import direct
from ..methods.common.cone import Cone
from ..methods.common.parametric import is_quasi_concave
from ..methods.common.protocol import Options
from ..methods.cones import tree as cones
from ..methods.ritter import root as ritter
from ..methods.sums.terms import Sum, has_products
from ..reductions.objective.homogeneous import conic_form, why_not_conic
from ..reductions.problem import Problem
from ..subsolvers.protocol import Subproblem
from ..subsolvers.session import Session
from .findings import typical_subproblem
from .region import RegionSearch

METHODS = ("dinkelbach", "charnes_cooper", "ritter", "direct", "branch_and_bound")
TAKE_SUMS = ("auto", "direct", "branch_and_bound")
_WHY_NOT: dict[str, Callable[[Problem], str | None]] = {
    "charnes_cooper": why_not_conic,
    "ritter": ritter.why_not,
}


def selected(problem: Problem, options: Options) -> tuple[Problem, str, str]:
    """The problem in the form that the algorithm takes, the algorithm, and the method's name."""
    method, may_branch = options.method, _may_branch(options)
    problem = problem if may_branch else problem.merged() or problem
    if (
        tree := _tree_for(problem)
        if may_branch
        else "sums" * (problem.summed and method != "direct")
    ):
        return problem, tree, "branch_and_bound"
    method = _for_one_ratio(problem, options) if method == "auto" else _checked(method, problem)
    needs_no_other = method == "branch_and_bound" or not problem.has_ratio
    return problem, "dinkelbach" if needs_no_other else method, method


def _may_branch(options: Options) -> bool:
    """A start or a δ of the user's asks for the iteration."""
    is_free = options.method == "auto" and options.start == "auto" and not options.delta
    return is_free or options.method == "branch_and_bound"


def _tree_for(problem: Problem) -> str:
    if problem.summed or _compares_ratios(problem):
        return "sums"
    return "cones" if cones.takes(problem) else "sums" if _needs_our_tangents(problem) else ""


def _needs_our_tangents(problem: Problem) -> bool:
    """A global solver takes a perspective for non-convex, and branches on it besides integers."""
    is_one_ratio = problem.has_ratio and len(problem.ratios) == 1
    if not (is_one_ratio and problem.program.integer.any() and has_products(problem)):
        return False
    return Sum(problem).is_relaxable


def _compares_ratios(problem: Problem) -> bool:
    """Whether nothing but the ratios in its rows keeps its subproblems from being convex."""
    row = problem.program.nonconvex_row
    if row is None or not row.function.atoms or (len(problem.ratios) > 1 and not problem.summed):
        return False
    return (terms := Sum(problem)).has_ratios_in_rows and terms.is_relaxable


def _checked(method: str, problem: Problem) -> str:
    if method in _WHY_NOT and (cause := _WHY_NOT[method](problem)):
        raise UnsupportedModelError(
            f'method="{method}" does not apply: {cause}. Use method="dinkelbach".'
        )
    return method


def _for_one_ratio(problem: Problem, options: Options) -> str:
    """One subsolve serves a Sharpe ratio, and a cone, where N - q·D would be unbounded."""
    is_one_ratio = problem.has_ratio and len(problem.ratios) == 1
    if options.start != "auto" or not is_one_ratio or problem.program.is_discrete:
        return "dinkelbach"
    return "charnes_cooper" if _is_cone_or_root(problem) else "dinkelbach"


def _is_cone_or_root(problem: Problem) -> bool:
    [(top, bottom, floor, _)] = problem.ratios
    is_unlimited = bottom.is_affine and problem.program.intervals.of(bottom)[1] == math.inf
    is_cone = floor == 0 and is_unlimited
    form = conic_form(problem) if is_cone or top.atoms or bottom.atoms else None
    return form is not None and (is_cone or not form.free.is_affine)


def has_structure(session: Session, problem: Problem) -> bool:
    """Whether its subproblems are convex, or it is a sum that our own tree takes."""
    if (problem.summed and Sum(problem).is_relaxable) or _compares_ratios(problem):
        return True
    return is_quasi_concave(session, problem.merged() or problem)


def first_subproblem(search: RegionSearch) -> Subproblem:
    """One of the class that the algorithm will pose, to tell the user which subsolver takes it."""
    problem, algorithm = search.problem, search.region.algorithm
    form = {"charnes_cooper": conic_form, "cones": cones.form_of}.get(algorithm)
    if form and (found := form(problem)):
        return Cone(found).outline
    if algorithm == "sums" and Sum(problem).is_relaxable:
        return Subproblem(search.program, ())
    return direct.pose(search) if algorithm == "direct" else typical_subproblem(search)
