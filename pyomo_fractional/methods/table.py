"""The methods, and which of them takes a problem."""

from collections.abc import Callable
from dataclasses import dataclass

from ..errors import UnsupportedModelError
from ..proof.ledger import Part
from ..reductions.formulation import Formulation
from ..reductions.problem import Problem
from ..subsolvers.protocol import Subproblem
from . import charnes_cooper, dinkelbach, direct, eigenvector, ritter
from .cones import search as cones
from .parametric import Parametric
from .progress import Progress
from .search import Search
from .sums import search as sums
from .sums.terms import Sum


@dataclass(frozen=True)
class Method:
    name: str
    run: Callable[[Search], None]
    why_not: Callable[[Problem], str | None] = lambda problem: None
    pose: Callable[[Search], Subproblem] = dinkelbach.typical_subproblem  # one of its subproblems
    takes_sums: bool = False


def _dinkelbach_after_eigenvector(search: Search) -> None:
    eigenvector.run(search)
    dinkelbach.run(search)


def _branch_and_bound(search: Search) -> None:
    """One ratio of another kind needs no tree but its subsolver's."""
    if search.problem.summed:
        sums.run(search)
    else:
        (cones.run if cones.takes(search.problem) else _dinkelbach_after_eigenvector)(search)


def _node_of_a_tree(search: Search) -> Subproblem:
    if search.problem.summed:
        return sums.pose(search)
    return (cones.pose if cones.takes(search.problem) else dinkelbach.typical_subproblem)(search)


METHODS = {
    method.name: method
    for method in (
        Method("dinkelbach", _dinkelbach_after_eigenvector),
        Method("charnes_cooper", charnes_cooper.run, charnes_cooper.why_not, charnes_cooper.pose),
        Method("ritter", ritter.run, ritter.why_not),
        Method("direct", direct.run, pose=direct.pose, takes_sums=True),
        Method("branch_and_bound", _branch_and_bound, pose=_node_of_a_tree, takes_sums=True),
    )
}


def takes_sums(name: str) -> bool:
    return name == "auto" or METHODS[name].takes_sums


def is_convex(progress: Progress, formulation: Formulation) -> bool:
    """Whether each problem's subproblem is, for a positive ratio or a negative one."""
    searches = (
        Search(progress, formulation, p.merged() or p, Part())
        for p in formulation.problems
        if not p.summed or Sum(p).why_not_relaxable()
    )
    return all(any(Parametric(search, q).is_convex for q in (1.0, -1.0)) for search in searches)


def chosen(search: Search) -> tuple[Search, Method]:
    """The method, and the search with its problem in the form that the method takes."""
    name = search.options.method
    if search.is_branch:
        return search, METHODS["dinkelbach"]
    is_free = search.options.start == "auto" and not search.options.delta
    has_tree = name == "branch_and_bound" or (name == "auto" and is_free)
    if not has_tree and (merged := search.problem.merged()):
        search.problem = merged
    problem = search.problem
    if name == "auto" and (problem.summed or (is_free and cones.takes(problem))):
        name = "branch_and_bound"
    elif name == "auto":
        at_once = search.options.start == "auto" and charnes_cooper.is_best_choice(problem)
        name = "charnes_cooper" if at_once else "dinkelbach"
    if cause := METHODS[name].why_not(problem):
        raise UnsupportedModelError(
            f'method="{name}" does not apply: {cause}. Use method="dinkelbach".'
        )
    search.progress.method = name
    return search, METHODS[name if problem.has_ratio else "dinkelbach"]


def announce(search: Search, method: Method) -> None:
    progress = search.progress
    if progress.options.on_start and not progress.has_announced:
        subsolver = search.session.expected_subsolver(method.pose(search))
        progress.options.on_start(search.problem.describe(), progress.method, subsolver or "none")
    progress.has_announced = True
