"""How small can a function be over a program's linear rows? The bound is checked on those rows."""

import math

from ...reductions.questions import Answer, Question
from ...tolerances import COST
from ..protocol import Status
from .resident import Resident


class LinearAnswers:
    """Keeps its LP from one question to the next, while the rows stay the same."""

    def __init__(self) -> None:
        self._resident = Resident()

    def __call__(self, question: Question, seconds: float = math.inf) -> Answer:
        """Integers count only where the question is whether there is a point at all.

        Out of time, the answer is the bound so far. Ctrl-C raises KeyboardInterrupt.
        """
        program, function = question.program, question.function
        if program.is_plainly_empty:
            return Answer(math.inf)
        if not function.is_affine or not program.size:
            return Answer()
        lp = self._resident.holding(program.linear, program)
        scale = COST / program.typical_size(function)
        lp.set_integers(program.integer & function.is_constant)
        gains, constant = -scale * function.linear_vector(program.size), -scale * function.constant
        found = lp.maximise(gains, (constant, abs(constant)), seconds=seconds)
        if found.status is Status.INTERRUPTED:
            raise KeyboardInterrupt
        return Answer(-found.bound / scale + 0.0)
