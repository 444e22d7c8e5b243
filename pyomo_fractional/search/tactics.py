"""What is tried on a region, in what order, and for what share of the time.

A region goes down the table once, and gets each tactic whose conditions hold. It leaves when it is
settled, or when a tactic names its successors: smaller regions, or the same one for another round.

A linear ratio gets a first q and "Dinkelbach, convex". A Sharpe ratio gets "Charnes-Cooper", or
with integers "tree of cones". A flowsheet has had a local solve before it comes here, and gets
"Dinkelbach, non-convex", in turns with two rivals that search the model as written:

- the box tree, if few variables are left free once equations have defined the others;
- the global solver. Where its word would not count (see numerical_range.py) it only seeks points.
"""

from collections.abc import Callable
from typing import NamedTuple

from ..methods import projected_gradient
from . import first_q, infinity, obstacles, poles, rays, shares, splitting, starts, steps
from .contest import Beside
from .findings import Findings
from .region import RegionSearch

Condition = Callable[[RegionSearch, Findings], bool]
Action = Callable[[RegionSearch, Findings], Findings]


class Tactic(NamedTuple):
    name: str
    when: tuple[Condition, ...]  # all must hold
    run: Action
    once: bool = False  # rows of one name are one tactic, which then runs just once in a region
    share: shares.Share | None = None  # else it may take all the time that is left
    beside: Beside = Beside.NOBODY  # with whom it takes turns; see contest.py and rivals.py
    even_if_settled: bool = False


def _given_to(*algorithms: str) -> Condition:
    """As selection.py has decided. Dinkelbach's iteration finishes what any of them leaves.

    A sum that our tree does not settle is restated, and then given to "direct".
    """
    return lambda search, _: search.region.algorithm in algorithms


def _just(action: Callable[[RegionSearch], None]) -> Action:
    """One that hands evidence to the ledger, and adds nothing to the findings."""

    def run(search: RegionSearch, findings: Findings) -> Findings:
        action(search)
        return findings

    return run


def _is_a_sum(search: RegionSearch, _: Findings) -> bool:
    return search.problem.summed


def _is_no_sum(search: RegionSearch, _: Findings) -> bool:
    return not search.problem.summed


def _may_leave_the_paper(search: RegionSearch, _: Findings) -> bool:
    """Unless method="dinkelbach" and a start of the user's ask for just the paper's steps."""
    return not search.options.follows_paper


def _is_linear_and_open(search: RegionSearch, _: Findings) -> bool:
    return rays.are_exact(search.problem) and not search.program.is_bounded


def _is_quadratic(search: RegionSearch, _: Findings) -> bool:
    return all(part.quadratic or part.is_constant for part in search.problem.parts)


def _has_no_point(search: RegionSearch, _: Findings) -> bool:
    return search.best is None


def _has_a_limit(search: RegionSearch, _: Findings) -> bool:
    return search.ledger.limit is not None


# fmt: off
TACTICS = (
    # ---- What costs next to nothing
    Tactic("intervals", (), _just(steps.bound_by_intervals), once=True, even_if_settled=True),
    Tactic("known points", (), _just(steps.try_known_points), once=True, even_if_settled=True),
    Tactic("eigenvalue", (_given_to("dinkelbach"), _is_quadratic, _may_leave_the_paper),
           _just(starts.from_eigenvector), once=True),

    # ---- The algorithms that need no q
    Tactic("a start for the tree", (_given_to("sums"), steps.is_a_curved_sum, steps.has_a_tree),
           _just(steps.start_as_written), once=True),
    Tactic("tree for sums", (_given_to("sums"), steps.has_a_tree),
           steps.search_sum, once=True, beside=Beside.RIVALS_IF_SLOW),
    Tactic("restate the sum", (_is_a_sum,), steps.restate_sum, once=True),
    Tactic("tree of cones", (_given_to("cones"),),
           steps.search_cones, once=True, beside=Beside.RIVALS_IF_SLOW),
    Tactic("Charnes-Cooper", (_given_to("charnes_cooper"),), steps.substitute, once=True),
    Tactic("zero of the cone", (_given_to("charnes_cooper"),), poles.examine_last_point, once=True),
    Tactic("no positive ratio", (steps.has_no_positive_ratio,),
           steps.leave_the_substitution, once=True),

    # ---- With no convexity to rely on, a point comes first
    Tactic("box tree", (steps.is_never_convex, steps.has_no_named_subsolver),
           _just(steps.let_the_box_tree_start), once=True),
    Tactic("local starts", (steps.is_never_convex,), _just(starts.solve_locally), once=True),
    Tactic("paths from the best point", (steps.is_never_convex, steps.has_a_new_best_point),
           steps.follow_paths),
    Tactic("direct", (_given_to("direct"), steps.needs_direct, steps.direct_may_not_end),
           steps.solve_directly, once=True, share=shares.GUESS, beside=Beside.RIVALS),
    Tactic("direct", (_given_to("direct"), steps.needs_direct),
           steps.solve_directly, once=True, beside=Beside.RIVALS),

    # ---- The iteration on q
    Tactic("rays", (_is_linear_and_open,), _just(rays.find_best), once=True),
    Tactic("gradient steps", (_may_leave_the_paper, projected_gradient.is_worth_it),
           _just(projected_gradient.climb), once=True),
    Tactic("first q", (_is_no_sum,), first_q.choose, once=True),
    Tactic("Ritter's first point", (_given_to("ritter"),), steps.solve_for_ritter, once=True),
    Tactic("Ritter", (_given_to("ritter"), steps.has_a_root_to_find),
           _just(steps.follow_ritters_path), once=True, even_if_settled=True),
    Tactic("Dinkelbach, convex", (steps.has_a_convex_q,),
           steps.iterate_while_convex, beside=Beside.BOX_TREE),
    Tactic("box tree", (steps.has_lost_convexity, steps.has_no_named_subsolver),
           _just(steps.let_the_box_tree_start), once=True),
    Tactic("local starts", (steps.has_lost_convexity,), _just(starts.solve_locally), once=True),
    Tactic("Dinkelbach, non-convex", (steps.has_a_non_convex_q,),
           steps.iterate, beside=Beside.RIVALS),
    Tactic("Dinkelbach, briefly", (steps.has_a_q_that_may_not_end,),
           steps.iterate, share=shares.GUESS, beside=Beside.RIVALS),
    Tactic("Ritter", (_given_to("ritter"), steps.has_a_root_to_find),
           _just(steps.follow_ritters_path), once=True, even_if_settled=True),

    # ---- Where the paper's assumptions fail: a denominator reaches 0, or the set has no bound
    Tactic("any point", (_has_no_point, steps.is_stuck), poles.seek_point, beside=Beside.RIVALS),
    Tactic("path to a zero", (), poles.examine_last_point),
    Tactic("paths from the best point", (steps.has_a_new_best_point,),
           steps.follow_paths, even_if_settled=True),
    Tactic("ever larger boxes", (steps.is_stuck, infinity.may_run_away), infinity.try_boxes),
    Tactic("limit by intervals", (_has_a_limit,), _just(steps.confirm_limit_by_intervals)),
    Tactic("another round", (steps.has_a_q,), steps.go_round_again),

    # ---- No q is left, and the gap is still open
    Tactic("a local optimum only", (obstacles.is_final,), obstacles.accept_local_optimum),
    Tactic("split off small denominators", (splitting.may_split,),
           splitting.off_small_denominators),
    Tactic("split on an integer", (splitting.may_split,), splitting.on_an_integer),
    Tactic("finer tolerances", (splitting.may_gain_from_precision,), splitting.with_more_precision),
    Tactic("give up", (), obstacles.give_up),
)
# fmt: on
