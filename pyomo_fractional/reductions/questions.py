"""What a reduction needs to know and cannot work out. It yields the question as a value."""

import math
from collections.abc import Callable, Generator, Sequence
from typing import NamedTuple, TypeVar

from ..algebra.functions import Function
from ..algebra.program import Program
from .form import Step

T = TypeVar("T")


class Question(NamedTuple):
    """How small can a function be on a set?"""

    program: Program
    function: Function
    thorough: bool = False  # the linear rows alone have not settled it
    steps: Sequence[Step] = ()  # from the user's variables to the program's columns


class Answer(NamedTuple):
    bound: float = -math.inf  # proven; +inf if the set is empty
    seen: float = -math.inf  # the least that a search has found, where it has no proof


Asking = Generator[Question, Answer, T]


def located(asking: Asking[T], steps: Sequence[Step]) -> Asking[T]:
    """The same questions, each with the steps that have led to its program."""
    try:
        question = next(asking)
        while True:
            question = asking.send((yield question._replace(steps=steps)))
    except StopIteration as end:
        return end.value


def answered(asking: Asking[T], answer: Callable[[Question], Answer]) -> T:
    try:
        question = next(asking)
        while True:
            question = asking.send(answer(question))
    except StopIteration as end:
        return end.value
