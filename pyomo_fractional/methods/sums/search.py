"""Maximise Σ N_k(x)/D_k(x). No single q serves a sum, and its local optima need not be global.

Concave-over-linear terms on a polyhedron get a tree of linear relaxations. Any other sum gets local
solves from several starts, and then a global subsolver.
"""

import math

import numpy as np

from ...algebra.functions import Function, Vector
from ...proof.evidence import Bound, Reason
from ...subsolvers.protocol import Subproblem
from ...tolerances import COST, FIRST_GAP, ROUNDING
from .. import dinkelbach, direct, local
from ..search import Search
from ..tree import Tree
from .nodes import Nodes
from .polyhedron import Polyhedron
from .relaxation import Relaxation
from .terms import Sum

_SECONDS_FOR_A_START = 2.0


def run(search: Search) -> None:
    terms, session = Sum(search.problem), search.session
    search.before_iteration()
    search.try_point(search.current)
    wants_local = (
        search.options.method == "auto"
        and session.choice.wanted is not None
        and session.is_local(direct.pose(search))
    )
    if not (wants_local or terms.why_not_relaxable()) and _branch_and_bound(search, terms):
        return
    if terms.is_concave and search.program.nonconvex_row is None:
        search.problem = search.problem.undivided()
    elif merged := search.problem.merged():
        search.problem = merged
    search.progress.method = "direct" if search.problem.summed else "dinkelbach"
    (direct if search.problem.summed else dinkelbach).run(search)


def pose(search: Search) -> Subproblem:
    is_relaxable = Sum(search.problem).why_not_relaxable() is None
    return Subproblem(search.program, ()) if is_relaxable else direct.pose(search)


def _branch_and_bound(search: Search, terms: Sum) -> bool:
    """Whether that has closed the gap."""
    session, polyhedron = search.session, Polyhedron(search, terms)
    ranges = _ranges(terms, polyhedron)
    if polyhedron.is_empty:
        search.admit(Bound(-math.inf, Reason.MULTIPLIERS))
    if ranges is None or (x := polyhedron.some_point) is None:
        return polyhedron.is_empty
    search.reason = Reason.ENVELOPES
    polyhedron.improve(x)
    if session.has_other_subsolver or search.best is None:
        _start_by_subsolver(search, terms, polyhedron)
    ranges = ranges[0], _worth_searching(terms, ranges[1], cutoff := search.ratio_at())
    relaxation = Relaxation(terms, *ranges, x, session)
    if (x := relaxation.point_to_scale_by(session)) is not None:
        relaxation = Relaxation(terms, *ranges, x, session)
    nodes = Nodes(search, terms, polyhedron, relaxation, cutoff)
    tree = Tree([(math.inf, relaxation.root)], nodes.expand, lambda bound: bound <= search.target)
    search.follow(tree, lambda: nodes.cutoff)
    local.polish(search)
    search.progress.record_node(last=True)
    return search.is_fine_enough


def _ranges(terms: Sum, polyhedron: Polyhedron) -> tuple[Vector, Vector] | None:
    """Of each denominator and each ratio; None if a ratio that is not concave has no finite one."""
    bottoms, ratios = [], []
    if not terms.ratios:
        polyhedron.range_of(Function())
    for ratio in terms.ratios:
        low, high = polyhedron.range_of(ratio.denominator)
        bottoms.append((low := max(low, ratio.floor), max(low, high)))
        if not 0 < low <= bottoms[-1][1] < math.inf:
            return None
        ratios.append(sorted(polyhedron.range_of_ratio(ratio, bottoms[-1])))
    if not np.isfinite(ratios).all():
        return None
    return np.reshape(bottoms, (-1, 2)), np.reshape(ratios, (-1, 2))


def _worth_searching(terms: Sum, ratios: Vector, known: float) -> Vector:
    """The ranges within which the sum can pass a known value.

    Near a small floor, a cost per unit is so large that the values that matter would be lost.
    """
    least, most = ratios.T
    spare = most.sum() + terms.program.intervals.of(terms.rest)[1] - known
    spare += ROUNDING * (np.abs(most).sum() + abs(known))
    return np.column_stack([np.maximum(least, most - 2 * max(spare, 0.0)), most])


def _start_by_subsolver(search: Search, terms: Sum, polyhedron: Polyhedron) -> None:
    """Any subsolver can maximise the sum's tangent."""
    program, session = search.program, search.session
    x = search.best.point if search.best else polyhedron.some_point
    assert x is not None
    slopes = np.nan_to_num(terms.slopes(x)) if terms.value(x) > -math.inf else 0 * x
    tangent = Function.of_vector(slopes)
    subproblem = Subproblem(
        program,
        ((COST / program.typical_size(tangent), tangent),),
        rel_gap=10 * FIRST_GAP,
        time_limit=session.share_of_time(0.2, _SECONDS_FOR_A_START),
    )
    if session.expected_subsolver(subproblem) is not None:
        reply = session.solve(subproblem)
        search.offer(reply.point)
        session.halt_if_stopped(reply.status, has_share=True)
