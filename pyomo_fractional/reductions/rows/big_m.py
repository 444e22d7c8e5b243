"""Round what the rows imply for integers, and shrink lazy big-Ms to what the bounds need.

The points stay the same. But an integer that is off by a solver's tolerance now frees much less.
"""

from dataclasses import replace

import numpy as np

from ...algebra.functions import Box, Function
from ...algebra.program import Program, Row, reused_program

_LAZY = 16  # times what is needed; less than that is left to the subsolver's own presolve


@reused_program
def tightened(program: Program) -> Program:
    """The very same program if nothing is gained."""
    if not program.integer.any() or program.is_plainly_empty:
        return program
    whole, box = program.integer, program.box
    lower, upper = (np.where(whole, new, old) for new, old in zip(box, program.bounds, strict=True))
    if (lower != program.lower).any() or (upper != program.upper).any():
        program = program.within((lower, upper))
    return _with_least_big_ms(program, box)


def _with_least_big_ms(program: Program, box: Box) -> Program:
    system = program.linear
    rows, columns, weights, limits = system.inequalities
    count, tops = len(system.lower), np.where(weights > 0, box[1][columns], box[0][columns])
    most = weights * tops
    excess = (np.bincount(rows, most, len(limits)) - np.where(np.isinf(limits), 0, limits))[rows]
    one_sided = np.isinf(limits[(rows + count) % (2 * count or 1)])
    free = (program.integer & (program.lower < program.upper))[columns]
    lazy = np.flatnonzero(one_sided & free & (excess > 0) & (np.abs(weights) > _LAZY * excess))
    changed: dict[int, Row] = {}
    for row, column, room, top in zip(
        *(a[lazy].tolist() for a in (rows, columns, excess, tops)), strict=True
    ):
        old = program.linear_rows[row % count]
        changed[id(old)] = _shrunk(changed.get(id(old), old), column, room, top)
    if not changed:
        return program
    return replace(program, rows=[changed.get(id(row), row) for row in program.rows])


def _shrunk(row: Row, column: int, excess: float, tight_at: float) -> Row:
    """One step of the integer, from where the row is tightest, need only free it by `excess`."""
    old = row.function.linear[column]
    new = excess if old > 0 else -excess
    lower, upper = (end - row.function.constant - old * tight_at for end in (row.lower, row.upper))
    function = Function(0.0, row.function.linear | {column: new})
    return Row(lower + new * tight_at, function, upper + new * tight_at, row.source)
