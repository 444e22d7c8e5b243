"""The methods, and which of them takes a problem."""

from collections.abc import Callable
from dataclasses import dataclass

from ..errors import UnsupportedModelError
from ..proof.ledger import Part
from ..reductions.formulation import Formulation
from ..reductions.problem import Problem
from ..subsolvers.protocol import Subproblem
from . import charnes_cooper, dinkelbach, direct, eigenvector, ritter
from .parametric import Parametric
from .progress import Progress
from .search import Search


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


METHODS = {
    method.name: method
    for method in (
        Method("dinkelbach", _dinkelbach_after_eigenvector),
        Method("charnes_cooper", charnes_cooper.run, charnes_cooper.why_not, charnes_cooper.pose),
        Method("ritter", ritter.run, ritter.why_not),
        Method("direct", direct.run, pose=direct.pose, takes_sums=True),
    )
}


def takes_sums(name: str) -> bool:
    return name == "auto" or METHODS[name].takes_sums


def is_convex(progress: Progress, formulation: Formulation) -> bool:
    """Whether each problem's subproblem is, for a positive ratio or a negative one."""
    searches = (
        Search(progress, formulation, p.merged() or p, Part()) for p in formulation.problems
    )
    return all(any(Parametric(search, q).is_convex for q in (1.0, -1.0)) for search in searches)


def chosen(search: Search) -> tuple[Search, Method]:
    """The method, and the search with its problem in the form that the method takes."""
    name = search.options.method
    if search.is_branch:
        return search, METHODS["dinkelbach"]
    if merged := search.problem.merged():
        search.problem = merged
    problem = search.problem
    if name == "auto":
        at_once = search.options.start == "auto" and charnes_cooper.is_best_choice(problem)
        name = "direct" if problem.summed else "charnes_cooper" if at_once else "dinkelbach"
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
