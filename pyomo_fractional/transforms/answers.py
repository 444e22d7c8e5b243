"""Answer the reductions' questions without a subsolver: over the linear rows, by SciPy."""

import math

from scipy.optimize import Bounds, LinearConstraint, milp

from ..algebra.linear_system import cancelled
from ..reductions.questions import Answer, Question

_INFEASIBLE = 2  # SciPy's status


def answer(question: Question) -> Answer:
    program, function, thorough, _ = question
    if thorough or not program.size:
        return Answer()
    system, size = program.linear, program.typical_size(function)
    slopes = function.linear_vector(program.size)
    result = milp(
        slopes / size,
        constraints=LinearConstraint(system.matrix, system.lower, system.upper),
        bounds=Bounds(program.lower, program.upper),
        integrality=program.integer & function.is_constant,
        options={"presolve": function.is_constant},
    )
    if not result.success:
        return Answer(math.inf if result.status == _INFEASIBLE else -math.inf)
    constant = float(function.constant)
    return Answer(
        cancelled(slopes @ result.x + constant, abs(slopes) @ abs(result.x) + abs(constant))
    )
