"""A ratio of quadratic forms starts from its largest eigenvalue, and from that one's vector."""

from ..proof.evidence import Bound, Reason
from ..reductions.objective.eigenvalues import largest_eigenpair
from . import local
from .search import Search


def run(search: Search) -> None:
    if search.options.follows_paper or (pair := largest_eigenpair(search.problem)) is None:
        return
    search.before_iteration()
    search.admit(Bound(pair.bound, Reason.EIGENVALUE))
    for point in pair.points:
        search.try_point(point)
    search.record(pair.bound, None)
    if not search.is_settled:
        local.solve_from(search, [search.program.snapped(point) for point in pair.points[:4]])
