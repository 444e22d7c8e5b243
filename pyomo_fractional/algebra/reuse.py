"""The one way in which work passes from one solve to the next: a pure step is not done twice.

Programs, their rows and their matrices never change. So what a step has worked out from one of
them stays true, and is kept with it. Nothing is ever invalidated: a change makes a new object, of
which nothing is known yet.
"""

from collections.abc import Callable, Generator
from functools import wraps
from inspect import isgeneratorfunction
from typing import Any, TypeVar, cast

import numpy as np

Step = TypeVar("Step", bound=Callable[..., Any])


def reused(step: Step) -> Step:
    """For a step that depends on nothing but its arguments, of which the first keeps the output.

    The others must be the same objects, or equal arrays. A step that asks questions may rely only
    on answers that are proofs.
    """

    name = f"{step.__module__}.{step.__qualname__}"

    def recalled(owner: Any, others: tuple) -> tuple | None:
        last = vars(owner).get(name)
        return last if last and all(map(_is_same, last[0], others)) else None

    def plainly(owner: Any, *others: Any) -> Any:
        if (last := recalled(owner, others)) is None:
            last = vars(owner)[name] = others, step(owner, *others)
        return last[1]

    def asking(owner: Any, *others: Any) -> Generator:
        if (last := recalled(owner, others)) is None:
            last = vars(owner)[name] = others, (yield from step(owner, *others))
        return last[1]

    return cast(Step, wraps(step)(asking if isgeneratorfunction(step) else plainly))


def _is_same(old: Any, new: Any) -> bool:
    return old is new or (isinstance(new, np.ndarray) and np.array_equal(old, new))
