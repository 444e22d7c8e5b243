"""Maximise Σ N_k(x)/D_k(x). No single q serves a sum, and its local optima need not be global.

A model that is convex once each ratio's value and denominator are fixed gets a tree of linear
relaxations (Benson 2002). Its ratios may stand in rows, too.
"""

import math

import numpy as np

from ...algebra.functions import Function, Vector
from ...proof.evidence import Bound, Reason
from ...subsolvers import slsqp
from ...subsolvers.protocol import Subproblem
from ...tolerances import COST, FIRST_GAP, ROUNDING
from ..common.protocol import Attempt, Search
from ..common.tree import Tree
from . import menus
from .nodes import Nodes
from .polyhedron import Polyhedron
from .relaxation import Relaxation
from .terms import Sum, is_curved

_MOST_TO_POLISH = 60  # variables


def run(search: Search) -> Attempt:
    search.before_iteration()
    session, terms = search.session, Sum(menus.linearised(search.problem))
    polyhedron = Polyhedron(search, terms)
    ranges = _ranges(terms, polyhedron)
    if polyhedron.is_empty:
        search.admit(Bound(-math.inf, Reason.MULTIPLIERS))
    if ranges is None or (x := polyhedron.some_point) is None:
        return Attempt()
    polyhedron.improve(x)
    if (session.has_other_subsolver or search.best is None) and not terms.sides:
        _start_by_subsolver(search, terms, polyhedron)
    ranges = ranges[0], _worth_searching(terms, ranges[1], cutoff := search.ratio_at())
    x = search.best.point if search.best and is_curved(search.problem) else x
    relaxation = Relaxation(terms, *ranges, x, session)
    if (x := relaxation.point_to_scale_by(session)) is not None:
        relaxation = Relaxation(terms, *ranges, x, session)
    nodes = Nodes(search, terms, polyhedron, relaxation, cutoff)
    tree = Tree([(math.inf, relaxation.root)], nodes.expand, lambda bound: bound <= search.target)
    search.follow(tree, Reason.ENVELOPES, lambda: nodes.cutoff)
    _polish(search)
    search.record_nodes(always=True)
    return Attempt(is_tree_exhausted=True)


def _polish(search: Search) -> None:
    """A point within the gap has only half the digits of its value, and duals need more."""
    program, session = search.program, search.session
    if search.best and not program.is_discrete and slsqp.takes(program, _MOST_TO_POLISH):
        seconds = session.time_limit - session.seconds
        search.offer(
            slsqp.solve(program, search.problem.objective, search.best.point, seconds).point
        )


def _ranges(terms: Sum, polyhedron: Polyhedron) -> tuple[Vector, Vector] | None:
    """Of each denominator and each ratio; None if a ratio that is not concave has no finite one."""
    bottoms, ratios = [], []
    if not (terms.ratios and terms.ratios[0].denominator.is_affine):  # it needs some point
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
    spare = most @ terms.weights + terms.program.intervals.of(terms.rest)[1] - known
    spare += ROUNDING * (np.abs(most) @ terms.weights + abs(known))
    needed = np.maximum(least, most - 2 * max(spare, 0.0))
    return np.column_stack([np.where(terms.weights > 0, needed, least), most])


def _start_by_subsolver(search: Search, terms: Sum, polyhedron: Polyhedron) -> None:
    """Any subsolver can maximise the sum's tangent."""
    program = search.program
    x = search.best.point if search.best else polyhedron.some_point
    assert x is not None
    slopes = np.nan_to_num(terms.slopes(x)) if terms.value(x) > -math.inf else 0 * x
    tangent = Function.of_vector(slopes)
    objective = ((COST / program.typical_size(tangent), tangent),)
    if reply := search.solve_briefly(Subproblem(program, objective, rel_gap=10 * FIRST_GAP)):
        search.offer(reply.point)
