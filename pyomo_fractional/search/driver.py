"""Take each region down the table of tactics, the one with the best bound first."""

import math
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from dataclasses import replace

from ..methods.common.tree import Node, Tree
from ..proof.evidence import Obstacle
from ..reductions.formulation import Formulation
from ..subsolvers.protocol import Status
from ..subsolvers.session import Halt, NoSubsolver
from . import obstacles, rays, selection, steps, ties
from .contest import Beside, Contest
from .findings import Findings, is_open
from .memory import Memory
from .progress import Progress
from .region import Region, RegionSearch
from .tactics import TACTICS, Tactic

_State = tuple[RegionSearch, Findings]


def cover(
    formulation: Formulation, progress: Progress, contest: Contest, memory: Memory
) -> list[RegionSearch]:
    """A region for each problem. Those that hold the best point so far come first."""
    ledger, problems, searches = progress.ledger, formulation.problems, []
    is_whole = all(problem.signs_proven for problem in problems)
    parts = ledger.split(ledger.whole, len(problems) + (not is_whole))
    if not is_whole:
        ledger.give_up(parts[-1], Obstacle.SIGN_UNPROVEN)
    for problem, part in zip(problems, parts, strict=False):
        problem, algorithm, progress.method = selection.selected(problem, progress.options)
        region = Region(problem, part, algorithm, is_relaxation=formulation.is_relaxation)
        region = replace(region, memory=memory) if len(problems) == 1 else region
        searches.append(RegionSearch(region, progress, contest))
        searches[-1].adopt_best()
    return sorted(searches, key=lambda search: search.best is None)


def settle_all(searches: list[RegionSearch]) -> None:
    progress = searches[0].progress
    _announce(searches[0])
    # Each region answers to the ledger itself, so the tree's bounds only set the order.
    roots = [(math.inf, (search, Findings())) for search in searches]
    tree = Tree(roots, _successors, lambda _: progress.ledger.level == math.inf)
    while tree.step():
        pass
    if progress.nodes and any(search.region.part.covers for search in searches):
        progress.record_nodes(always=True)
    elif progress.ledger.best and not progress.has_records:  # no method was needed
        progress.record(progress.ledger.best.value, None)


def _announce(search: RegionSearch) -> None:
    progress = search.progress
    if progress.options.on_start and progress.is_first("the heading"):
        subsolver = progress.session.expected_subsolver(selection.first_subproblem(search))
        progress.options.on_start(search.problem.describe(), progress.method, subsolver or "none")


def finish(searches: list[RegionSearch], contest: Contest) -> None:
    """The rivals take over what is left open. No limit is called "not attained" unexamined."""
    if searches and not obstacles.has_the_named_solver_failed(searches[0]) and contest.finish():
        for search in searches:
            search.adopt_best()
            if steps.has_a_new_best_point(search, Findings()):
                steps.follow_paths(search, Findings())
    for search in searches:
        with suppress(NoSubsolver):
            ties.seek(search)
        rays.come_near(search)


def _successors(_: float, state: _State) -> Iterable[Node[_State | None]]:
    for search, findings in settle(*state).successors or ():
        yield search.ledger.bound_on(search.region.part), (search, findings)


def settle(search: RegionSearch, findings: Findings) -> Findings:
    is_unsettled = is_open(search, findings)
    for tactic in TACTICS:
        if (is_unsettled or tactic.even_if_settled) and _applies(tactic, search, findings):
            findings = _run(tactic, search, replace(findings, done=findings.done | {tactic.name}))
            if findings.successors is not None:
                break
            is_unsettled = is_open(search, findings)
    return findings


def _applies(tactic: Tactic, search: RegionSearch, findings: Findings) -> bool:
    if tactic.once and tactic.name in findings.done:
        return False
    return all(holds(search, findings) for holds in tactic.when)


def _run(tactic: Tactic, search: RegionSearch, findings: Findings) -> Findings:
    session = search.session
    with ExitStack() as stack:
        if tactic.share:
            stack.enter_context(session.within(tactic.share.seconds(session)))
        if tactic.beside is not Beside.NOBODY:
            stack.enter_context(search.contest.beside(lambda: search.forecast, tactic.beside))
        try:
            return tactic.run(search, findings)
        except NoSubsolver as refusal:
            return obstacles.after_refusal(search, findings, refusal)
        except Halt as halt:
            if halt.status is not Status.FAILED:
                raise
            return obstacles.after_crash(search, findings, str(halt))
