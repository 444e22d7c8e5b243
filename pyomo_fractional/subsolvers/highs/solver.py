"""HiGHS on matrices: the model is passed once, and then only its changes. The basis is kept."""

import time
from dataclasses import replace
from functools import cache

import highspy
import numpy as np
from scipy import sparse

from ...algebra.functions import Mask, Terms, Vector
from ...algebra.program import Program
from ...tolerances import CAREFUL, FINEST_DUAL, GROSS_ERROR, ROW_ABSOLUTE
from ..checking.pruning import prunes_too_much
from ..checking.tangents import Plane, further_rows, plane
from ..protocol import Ground, Reply, Settings, Status, Subproblem
from .linear_program import NAME, LinearProgram
from .resident import Resident
from .tall import TallProgram

_CAREFUL = {"mip_feasibility_tolerance": CAREFUL, "dual_feasibility_tolerance": FINEST_DUAL}
# Near the optimal q the relaxation is tight and the start is good, so sub-MIPs, restarts and a
# large pool of cuts cost several times the search itself.
# A model that outlasts the node limit gets them back.
_LEAN = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_allow_restart": False,
    "mip_pool_soft_limit": 30,
    "mip_max_nodes": 3000,
}
_QP_SCALES = (1.0, 1 / 97, 61.0, 1 / 5003)


@cache
def has_option(name: str) -> bool:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs.getOptionType(name)[0] == highspy.HighsStatus.kOk


class Highs:
    name = NAME
    is_local = False

    def __init__(self) -> None:
        self._resident, self._tall = Resident(), TallProgram()
        self._with_hessian: LinearProgram | None = None
        self._hard: object = None  # the rows on which the lean settings were not enough

    @staticmethod
    def takes(subproblem: Subproblem) -> bool:
        if subproblem.program.ordered_sets or not subproblem.has_linear_rows:
            return False
        return subproblem.degree == 1 or (
            subproblem.degree == 2 and subproblem.is_convex and not subproblem.has_integers
        )

    def release(self) -> None:
        pass

    def solve(self, subproblem: Subproblem, settings: Settings) -> Reply:
        if subproblem.has_integers:
            return self._solve_milp(subproblem, settings)
        if subproblem.degree == 1 and not subproblem.rows and TallProgram.takes(subproblem.program):
            return self._solve_tall(subproblem, settings)
        lp = self._posed(subproblem)
        lp.set_options(_options(subproblem, settings, {}))
        if subproblem.degree == 2:
            return self._solve_qp(lp, subproblem)
        self._set_hessian(lp, ())
        objective = plane(subproblem.objective, np.zeros(lp.size))
        found = lp.maximise(
            objective.slopes, objective.constant, objective.sizes, subproblem.time_limit
        )
        return Reply(found.status, found.point, found.bound, Ground.MULTIPLIERS, message=lp.words)

    def _solve_milp(self, subproblem: Subproblem, settings: Settings) -> Reply:
        began, program = time.perf_counter(), subproblem.program
        lp, lean = self._posed(subproblem), self._hard is not program.rows
        lp.set_options(_options(subproblem, settings, _LEAN if lean else {}))
        self._set_hessian(lp, ())
        objective = plane(subproblem.objective, np.zeros(lp.size))
        lp.set_gains(objective.slopes, objective.constant[0])
        if subproblem.start is not None:
            lp.highs.setSolution(lp.size, np.arange(lp.size, dtype=np.int32), subproblem.start)
        found = lp.run(subproblem.time_limit)
        if not (lean and found.status in (Status.FAILED, Status.OWN_LIMIT)):
            ground = Ground.NONE if prunes_too_much(settings.options, NAME) else Ground.OWN_BOUND
            return Reply(found.status, found.point, found.bound, ground, message=lp.words)
        self._hard = program.rows
        start = subproblem.start if found.point is None else found.point
        left = max(0.0, subproblem.time_limit - (time.perf_counter() - began))
        return self._solve_milp(replace(subproblem, start=start, time_limit=left), settings)

    def _solve_tall(self, subproblem: Subproblem, settings: Settings) -> Reply:
        program = subproblem.program
        objective = plane(subproblem.objective, np.zeros(program.size))
        options = _options(subproblem, settings, {})
        found, words = self._tall.maximise(program, objective, options, subproblem.time_limit)
        return Reply(found.status, found.point, found.bound, Ground.MULTIPLIERS, message=words)

    def _posed(self, subproblem: Subproblem) -> LinearProgram:
        program = subproblem.program
        more = further_rows(subproblem, np.zeros(program.size)) if subproblem.rows else None
        lp = self._resident.holding(program.linear, program, more)
        lp.set_integers(program.integer & (not subproblem.relaxed))
        return lp

    def _solve_qp(self, lp: LinearProgram, subproblem: Subproblem) -> Reply:
        """Its active-set method can cycle, or call a wrong point optimal; seldom at every scale."""
        for factor in _QP_SCALES:
            objective = tuple((factor * w, function) for w, function in subproblem.objective)
            at_zero = plane(objective, np.zeros(lp.size))
            lp.set_gains(at_zero.slopes, at_zero.constant[0])
            self._set_hessian(lp, objective)
            status, point, _, multipliers = lp.run(subproblem.time_limit)
            reply = Reply(status, point, message=lp.words)
            if status is Status.OPTIMAL and point is not None and multipliers is not None:
                if _is_stationary(lp, plane(objective, point), point, multipliers):
                    return replace(reply, multipliers=multipliers / factor)
                reply = replace(reply, status=Status.FAILED, message="its point is not optimal")
            elif status is Status.OWN_LIMIT:
                reply = replace(reply, status=Status.FAILED)
            elif status is not Status.FAILED:
                break
            lp.highs.clearSolver()
        return reply

    def _set_hessian(self, lp: LinearProgram, objective: Terms) -> None:
        parts = [-w * function.hessian(lp.size) for w, function in objective if function.quadratic]
        if parts or self._with_hessian is lp:
            lower = sparse.tril(sum(parts, sparse.csr_array((lp.size, lp.size))), format="csc")
            form = highspy.HessianFormat.kTriangular
            lp.highs.passHessian(lp.size, lower.nnz, form, lower.indptr, lower.indices, lower.data)
        self._with_hessian = lp if parts else None


def _options(subproblem: Subproblem, settings: Settings, extra: dict) -> dict:
    program: Program = subproblem.program
    options: dict = {}
    if subproblem.has_integers:
        options = {"mip_rel_gap": subproblem.rel_gap, "mip_abs_gap": subproblem.abs_gap}
    elif subproblem.degree == 2:
        options["qp_iteration_limit"] = 1000 + 50 * (program.size + len(program.rows))
        options["qp_regularization_value"] = FINEST_DUAL
    return {
        **options,
        **{name: value for name, value in extra.items() if has_option(name)},
        **(_CAREFUL if subproblem.careful else {}),
        **({"threads": settings.threads} if settings.threads else {}),
        **settings.options,
    }


def _is_stationary(lp: LinearProgram, objective: Plane, x: Vector, multipliers: Vector) -> bool:
    """Whether the multipliers of the rows and bounds that are active balance the gradient."""
    system = lp.system
    active = _may_push(multipliers, system.matrix @ x, system.lower, system.upper)
    pulls = (multipliers * active) @ system.matrix
    left = objective.slopes - pulls
    unexplained = np.abs(left)[~_may_push(left, x, *lp.box)].max(initial=0)
    return bool(unexplained <= GROSS_ERROR * np.abs([objective.sizes, pulls]).max() + ROW_ABSOLUTE)


def _may_push(force: Vector, level: Vector, lower: Vector, upper: Vector) -> Mask:
    """Whether each multiplier belongs to a limit that is reached."""
    return np.where(force > 0, upper - level, level - lower) <= ROW_ABSOLUTE * (1 + np.abs(level))
