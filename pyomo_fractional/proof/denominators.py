"""Name the denominators that are 0, or may be, as the user wrote them."""

import re
from collections.abc import Collection, Iterator
from itertools import islice
from typing import NamedTuple

from ..algebra.branches import unconditional_atoms
from ..algebra.evaluation import Evaluation
from ..algebra.functions import Function, Vector
from ..algebra.program import Program, Row, linear_system
from ..algebra.quadratics import is_sum_of_squares
from ..modelling.model_reader import Reading
from ..modelling.writing import text
from ..tolerances import VANISHED

_MOST_TO_EXAMINE = 20
_WIDTH = 50
_COEFFICIENT = re.compile(r"(?<![\w.])\d+\.\d+(e[-+]\d+)?(?=\*)")


class _Denominator(NamedTuple):
    function: Function
    owner: str

    def named(self, reading: Reading) -> str:
        return f"{_shown(self.function, reading)} in {self.owner}"


def _denominators(reading: Reading) -> Iterator[_Denominator]:
    objective = Row(0.0, reading.objective, 0.0, reading.component)
    for row in (objective, *reading.program.curved_rows):
        for atom in unconditional_atoms([row.function]):
            if atom.operator == "div":
                yield _Denominator(atom.args[1], row.name)


def vanished_at(reading: Reading, x: Vector) -> str:
    """The first that is 0 at a point, if any is."""
    at = Evaluation(x)
    for function, _ in _denominators(reading):
        if abs(at.value(function)) <= VANISHED * at.magnitude(function):
            return _shown(function, reading)
    return ""


def one_that_may_vanish(reading: Reading, in_rows: Collection[str] | None = None) -> str:
    """The first that the bounds and the linear rows do not plainly keep from 0, with its place."""
    program = reading.program
    named = (d for d in _denominators(reading) if in_rows is None or d.owner[1:-1] in in_rows)
    doubtful = (d for d in named if _spans_zero(d.function, program))
    found = (d for d in islice(doubtful, _MOST_TO_EXAMINE) if _rows_allow_zero(d.function, program))
    return next((denominator.named(reading) for denominator in found), "")


def left_out(reading: Reading) -> str:
    """With integers, a whole choice can be outside the problem, such as to make none of a blend."""
    name = reading.program.integer.any() and one_that_may_vanish(reading)
    return f"any choice that makes a denominator 0, such as {name}, was left out" if name else ""


def _spans_zero(function: Function, program: Program) -> bool:
    low, high = program.intervals.of(function)
    return low <= 0 <= high


def _rows_allow_zero(function: Function, program: Program) -> bool:
    """As far as the propagation of bounds can tell."""
    zeros = _affine_zeros(function)
    systems = (linear_system([Row(0.0, f, 0.0) for f in zero], program.size) for zero in zeros)
    return any(
        program.linear.stacked(system).tightened(program.box, program.integer) is not None
        for system in systems
    )


def _affine_zeros(function: Function) -> list[list[Function]]:
    """The usual ways in which it comes to be 0, each as affine functions that are all 0 then."""
    if function.is_affine:
        return [[function]]
    if function.sole_atom and not function.constant:
        atom = function.sole_atom[1]
        if atom.operator in ("min", "abs", "sqrt") and not any(arg.atoms for arg in atom.args):
            return [zero for arg in atom.args for zero in _affine_zeros(arg)]
    if not (function.constant or function.linear) and is_sum_of_squares(function):
        return [[Function.of_column(j) for j in function.columns]]
    return [[]]


def _shown(function: Function, reading: Reading) -> str:
    """Long decimals would leave no room for the variables."""
    written = text(function, reading.origin.variables, width=10 * _WIDTH)
    written = _COEFFICIENT.sub(lambda found: f"{float(found[0]):.4g}", written)
    return written if len(written) <= _WIDTH else written[:_WIDTH].rpartition(" ")[0] + " ..."
