"""The Ipopt in CasADi's wheel, run in process; Bonmin when there are integers."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...algebra.functions import Vector
from ...algebra.program import Row
from ...errors import OptionError
from ...tolerances import (
    BONMIN_BOUND_RELAXATION,
    IPOPT,
    IPOPT_SECONDS,
    NEAR,
    ROW_ABSOLUTE,
    WARM_BARRIERS,
)
from ..limits import allowed, with_its_limit, within
from ..protocol import Reply, Settings, Status, Subproblem
from .containment import captured, run_bonmin
from .options import cause_of, check_for_bonmin, for_ipopt
from .translation import Translation, casadi, current

_STATUSES = {
    "Solve_Succeeded": Status.OPTIMAL,
    "Solved_To_Acceptable_Level": Status.OPTIMAL,
    "Feasible_Point_Found": Status.OPTIMAL,
    "Infeasible_Problem_Detected": Status.INFEASIBLE,
    "Diverging_Iterates": Status.UNBOUNDED,
    "Maximum_WallTime_Exceeded": Status.TIME_LIMIT,
    "Maximum_CpuTime_Exceeded": Status.TIME_LIMIT,
    "Maximum_Iterations_Exceeded": Status.OWN_LIMIT,
    "NonIpopt_Exception_Thrown": Status.INTERRUPTED,  # how CasADi reports Ctrl-C
    "SUCCESS": Status.OPTIMAL,
    "INFEASIBLE": Status.INFEASIBLE,
    "CONTINUOUS_UNBOUNDED": Status.INFEASIBLE_OR_UNBOUNDED,
    "LIMIT_EXCEEDED": Status.OWN_LIMIT,  # or the time limit
    "USER_INTERRUPT": Status.INTERRUPTED,
}
_ACCURACY = {**IPOPT, "honor_original_bounds": "yes"}
WARM_START = {"warm_start_init_point": "yes", "max_iter": 200}
WORTH_A_COLD_START = (Status.FAILED, Status.INFEASIBLE, Status.OWN_LIMIT)
_DERIVATIVES = {"grad_f": "nlp_grad_f", "jac_g": "nlp_jac_g", "hess_lag": "nlp_hess_l"}


@dataclass(frozen=True)
class Details:
    """What Ipopt knows of its last point. Multipliers are gains for a unit rise of a bound."""

    objective: float
    is_feasible: bool
    rows: Sequence[Row]
    row_multipliers: Vector
    column_multipliers: Vector


class _Nlp:
    """A subproblem in CasADi, with its weights as parameters."""

    def __init__(self, subproblem: Subproblem) -> None:
        program, functions = subproblem.program, subproblem.functions
        self.key = _key(subproblem)
        rows = [*program.linear_rows, *program.curved_rows]
        self.places = np.flatnonzero([not row.function.is_constant for row in rows])
        self.rows = [rows[place] for place in self.places]
        bodies = [row.function for row in self.rows]
        self.translation = translation = Translation([*functions, *bodies], program.size)
        weights = casadi.MX.sym("w", len(functions))
        terms = iter(casadi.vertsplit(weights))
        objective, *extra = (
            sum((next(terms) * translation.stack([f]) for _, f in part), casadi.MX(0))
            for part in (subproblem.objective, *subproblem.rows)
        )
        g = casadi.vertcat(translation.stack(bodies) if bodies else casadi.MX(0, 1), *extra)
        p = casadi.vertcat(weights, *translation.parameters)
        self.problem = {"x": translation.x, "p": p, "f": -objective, "g": casadi.densify(g)}
        self.unused = np.ones(program.size, dtype=bool)
        self.unused[list(frozenset().union(*(f.columns for f in (*functions, *bodies))))] = False
        self.derivatives: dict[str, Any] = {}
        self.warm: dict[str, Any] = {}
        self.shares = np.zeros(len(functions))  # the last weights, beside the largest

    def inputs(self, subproblem: Subproblem, weights: list[float]) -> dict[str, Any]:
        program, extra = subproblem.program, len(subproblem.rows)
        start = program.generic_point if subproblem.start is None else subproblem.start
        resting = program.snapped(start)
        return {
            "x0": start,
            "p": weights + self.translation.parameter_values(),
            "lbx": np.where(self.unused, resting, program.lower),
            "ubx": np.where(self.unused, resting, program.upper),
            "lbg": np.array([current(row.lower) for row in self.rows] + [0.0] * extra),
            "ubg": np.array([current(row.upper) for row in self.rows] + [math.inf] * extra),
            **({} if subproblem.has_integers else self.warm),
        }

    def of_all_rows(self, subproblem: Subproblem, multipliers: Vector) -> Vector:
        """With a 0 for each constant row, which Ipopt is not given."""
        count, extra = len(subproblem.program.rows), len(subproblem.rows)
        spread = np.zeros(count + extra)
        spread[np.append(self.places, count + np.arange(extra))] = multipliers
        return spread

    def warm_start(self, weights: list[float]) -> dict[str, Any]:
        """Options. The less q has moved, the nearer to the boundary Ipopt can begin."""
        before, self.shares = (
            self.shares,
            np.divide(weights, max(map(abs, weights), default=1) or 1),
        )
        if not self.warm:
            return {}
        sizes = np.maximum(np.abs(before), np.abs(self.shares))
        move = (np.abs(self.shares - before) / np.where(sizes > 0, sizes, 1)).max(initial=0)
        barrier = float(np.clip(move**2, *WARM_BARRIERS))
        pushes = (f"warm_start_{kind}_push" for kind in ("bound", "mult_bound", "slack_bound"))
        return {**WARM_START, "mu_init": barrier, **dict.fromkeys(pushes, min(barrier, NEAR))}


def _key(subproblem: Subproblem) -> tuple[Any, ...]:
    lengths = [len(terms) for terms in subproblem.rows]
    return id(subproblem.program.rows), subproblem.program.size, subproblem.functions, lengths


class EmbeddedIpopt:
    name = "ipopt_casadi"
    is_local = True

    def __init__(self) -> None:
        self.details: Details | None = None
        self.log = ""
        self.streams: Sequence[Any] = ()  # where to copy the solver's output
        self._nlp: _Nlp | None = None
        self._rows: Sequence[Row] = ()  # kept, since the key holds their id

    def takes(self, subproblem: Subproblem) -> bool:
        return not (subproblem.external_refusal() or subproblem.program.ordered_sets)

    def release(self) -> None:
        if self._nlp:
            self._nlp.warm = {}

    def solve(self, subproblem: Subproblem, settings: Settings) -> Reply:
        if self._nlp is None or self._nlp.key != _key(subproblem):
            self._nlp, self._rows = _Nlp(subproblem), subproblem.program.rows
        if subproblem.has_integers:
            check_for_bonmin(settings.options)
        else:
            settings = replace(settings, options=for_ipopt(settings.options))
        nlp, began = self._nlp, time.perf_counter()
        was_warm = bool(nlp.warm)
        reply = self._run(nlp, subproblem, settings)
        if was_warm and reply.status in WORTH_A_COLD_START:
            left = subproblem.time_limit - (time.perf_counter() - began)
            return self._run(nlp, subproblem.with_time_limit(left), settings)
        return reply

    def _run(self, nlp: _Nlp, subproblem: Subproblem, settings: Settings) -> Reply:
        weights = [w for terms in (subproblem.objective, *subproblem.rows) for w, _ in terms]
        inputs, is_bonmin = nlp.inputs(subproblem, weights), subproblem.has_integers
        began = time.perf_counter(), time.process_time()  # Bonmin counts the processor's time
        with captured(is_bonmin, self.streams) as log:
            solver = self._solver(nlp, subproblem, settings, nlp.warm_start(weights))
            result, is_interrupted = (
                run_bonmin(solver, inputs) if is_bonmin else (solver(**inputs), False)
            )
        self.log = log.getvalue()
        outcome = "USER_INTERRUPT" if is_interrupted else solver.stats()["return_status"]
        status = _STATUSES.get(outcome, Status.FAILED)
        x, g, of_rows, of_columns = (result[k].full().ravel() for k in ("x", "g", "lam_g", "lam_x"))
        feasible = bool((np.abs(g.clip(inputs["lbg"], inputs["ubg"]) - g) <= ROW_ABSOLUTE).all())
        self.details = Details(-float(result["f"]), feasible, nlp.rows, of_rows, of_columns)
        point, multipliers, nlp.warm = x if np.isfinite(x).all() else None, None, {}
        if status is Status.OPTIMAL and not is_bonmin:
            nlp.warm = {"lam_g0": of_rows, "lam_x0": of_columns}
            multipliers = nlp.of_all_rows(subproblem, of_rows)
        reply = Reply(status, point, multipliers=multipliers, message=outcome.replace("_", " "))
        spent = max(time.perf_counter() - began[0], time.process_time() - began[1])
        return with_its_limit(reply, spent >= allowed(settings.options, subproblem.time_limit))

    def _solver(
        self, nlp: _Nlp, subproblem: Subproblem, settings: Settings, warm: dict[str, Any]
    ) -> Any:
        """Limits are fixed when a solver is made, so each call makes one, from kept derivatives."""
        seconds = min(max(subproblem.time_limit, IPOPT_SECONDS[0]), IPOPT_SECONDS[1])
        own: dict[str, Any] = {"sb": "yes", "print_level": 5 if self.streams else 0, **_ACCURACY}
        common = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
        common["no_nlp_grad"] = True
        if subproblem.has_integers:
            name, common["discrete"] = "bonmin", subproblem.program.integer.tolist()
            common["calc_multipliers"] = False
            own |= {
                "print_level": 0,
                "time_limit": seconds,
                "cutoff_decr": 0.1 * subproblem.abs_gap,
                "heuristic_dive_MIP_fractional": "no",  # it takes 60 s, whatever the limit is
            }
            own["bound_relax_factor"] = BONMIN_BOUND_RELAXATION
        else:
            name = "ipopt"
            own |= {"max_wall_time": seconds, **warm}
        try:
            options = {**common, **nlp.derivatives, name: own | within(settings.options, seconds)}
            solver = casadi.nlpsol("subproblem", name, nlp.problem, options)
        except RuntimeError as error:
            if not settings.options:
                raise
            cause = cause_of(error)
            raise OptionError(
                f"{name.title()} rejects the solver_options {dict(settings.options)}: {cause}"
            ) from error
        if name == "ipopt":
            nlp.derivatives = {
                key: solver.get_function(own)
                for key, own in _DERIVATIVES.items()
                if solver.has_function(own)
            }
        return solver
