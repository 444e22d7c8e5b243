"""Leave out bounds that stand for "no limit", such as 1e20. That is a relaxation."""

import math
from dataclasses import replace

import numpy as np

from ...algebra.program import Program, Row, reused_program
from ...tolerances import HUGE


@reused_program
def without_huge_bounds(program: Program) -> Program:
    """The very same program if it has none."""
    system = program.linear
    ends = np.concatenate([-program.lower, program.upper, -system.lower, system.upper])
    if not ((ends >= HUGE) & (ends < math.inf)).any():
        return program
    return replace(
        program,
        lower=np.where(program.lower <= -HUGE, -math.inf, program.lower),
        upper=np.where(program.upper >= HUGE, math.inf, program.upper),
        rows=list(map(_opened, program.rows)),
    )


def _opened(row: Row) -> Row:
    far = HUGE * max(map(abs, row.function.linear.values()), default=math.inf)
    if not (-math.inf < row.lower <= -far or far <= row.upper < math.inf):
        return row
    lower = -math.inf if row.lower <= -far else row.lower
    return Row(lower, row.function, math.inf if row.upper >= far else row.upper, row.source)
