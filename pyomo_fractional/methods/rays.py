"""What a linear ratio tends to at infinity. Integers make no difference to that (Meyer 1974)."""

import math

from ..algebra.evaluation import Evaluation
from ..algebra.program import Row
from ..reductions.homogeneous import direction, recession_cone
from ..subsolvers.protocol import Status, Subproblem
from .search import NOISE, Search


def best_ray(search: Search) -> float:
    """The best limit along any ray of the feasible set; -inf if D grows along none."""
    program, session = search.program, search.session
    top, bottom = map(direction, search.problem.parts)
    gain, growth = (f.scaled(1 / program.typical_size(f)) for f in (top, bottom))
    for reach, rise in ((1.0, 0.0), (math.inf, 1.0)):
        if rise and bottom.is_constant:
            break
        cone = recession_cone(program, reach).extended(rows=[Row(rise, growth, rise)])
        reply = session.solve(Subproblem(cone, ((1.0, gain),)))
        session.halt_if_stopped(reply)
        if rise and reply.status in (Status.UNBOUNDED, Status.INFEASIBLE):
            return math.inf if reply.status is Status.UNBOUNDED else -math.inf
        if reply.status is not Status.OPTIMAL or reply.point is None:
            raise session.failure(reply.message)
        at = Evaluation(reply.point)
        if rise:
            return at.value(top) / at.value(bottom)
        if at.value(gain) > NOISE:
            return math.inf
    return -math.inf
