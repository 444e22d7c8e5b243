"""SciPy's SLSQP, for local solves of small models where no nonlinear solver is at hand."""

import math
import time
import warnings

import numpy as np
from scipy.optimize import Bounds, minimize

from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function, Vector
from ..algebra.program import Program
from ..tolerances import HUGE, ROUNDING
from .protocol import Reply, Status

_STEPS = 200


class _TimeIsUp(Exception):
    pass


def takes(program: Program, most_columns: int) -> bool:
    return program.size <= most_columns and len(program.rows) <= 4 * most_columns


def solve(program: Program, objective: Function, start: Vector, seconds: float) -> Reply:
    """Maximise, with integrality dropped. The algebra is dense."""
    end, start = time.perf_counter() + seconds, np.clip(start, *program.bounds)
    scale, curved = abs(Evaluation(start).value(objective)), program.curved_rows
    scale = scale if 0 < scale < math.inf else 1.0
    lower = np.append(program.linear.lower, [row.lower for row in curved])
    upper = np.append(program.linear.upper, [row.upper for row in curved])
    matrix = program.linear.matrix.toarray()

    def cost(x: Vector) -> tuple[float, Vector]:
        if time.perf_counter() > end:
            raise _TimeIsUp
        at = Evaluation(x.copy())
        value, slopes = -at.value(objective) / scale, -at.slopes(objective) / scale
        return value if math.isfinite(value) else HUGE, np.nan_to_num(slopes)

    def side(kind: str, rows: np.ndarray, sign: int, limits: Vector) -> dict:
        def slack(x: Vector) -> Vector:
            values = [Evaluation(x).value(row.function) for row in curved]
            return sign * (np.append(matrix @ x, values)[rows] - limits[rows])

        def slopes(x: Vector) -> Vector:
            gradients = [Evaluation(x).slopes(row.function) for row in curved]
            return sign * np.vstack([matrix, *gradients])[rows]

        return {"type": kind, "fun": slack, "jac": slopes}

    equal = lower == upper
    sides = [
        ("eq", equal, 1, lower),
        ("ineq", ~equal & np.isfinite(lower), 1, lower),
        ("ineq", ~equal & np.isfinite(upper), -1, upper),
    ]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of steps that it has clipped to the bounds
            found = minimize(
                cost,
                start,
                jac=True,
                method="SLSQP",
                bounds=Bounds(*program.bounds),
                constraints=[side(*entry) for entry in sides if entry[1].any()],
                options={"ftol": ROUNDING, "maxiter": _STEPS},
            )
    except _TimeIsUp:
        return Reply(Status.TIME_LIMIT)
    point = found.x if np.isfinite(found.x).all() else None
    return Reply(Status.OPTIMAL if found.success else Status.FAILED, point, message=found.message)
