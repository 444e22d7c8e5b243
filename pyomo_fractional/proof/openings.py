"""The bounds that the model as written gives away, before any search."""

import math

import numpy as np

from ..algebra.intervals import Intervals
from ..algebra.program import Program
from ..algebra.reuse import reused
from .evidence import Bound, Reason
from .ledger import Ledger

_MOST_ATOMS = 200  # a longer objective is not worth going through twice


def open_with(ledger: Ledger) -> None:
    program, objective = ledger.reading.program, ledger.reading.accurate_objective
    if cause := _plain_contradiction(program):
        ledger.admit(Bound(-math.inf, Reason.INTERVALS, detail=cause), ledger.whole)
    elif len(objective.all_atoms) <= _MOST_ATOMS:
        most = Intervals(*program.bounds).of(objective)[1]
        ledger.admit(Bound(most, Reason.INTERVALS), ledger.whole)


@reused
def _plain_contradiction(program: Program) -> str:
    """Crossed bounds and false rows without variables, on which solvers differ."""
    if (crossed := program.lower > program.upper).any():
        return f"no value lies within the bounds of {program.name_of(int(crossed.argmax()))}"
    system = program.linear
    is_constant = np.diff(system.matrix.indptr) == 0
    false = (system.lower > system.upper) | (
        is_constant & ((system.lower > 0) | (system.upper < 0))
    )
    return f"{program.linear_rows[int(false.argmax())].name} cannot hold" if false.any() else ""
