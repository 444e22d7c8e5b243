"""Let Ctrl-C stop HiGHS and keep its incumbent."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import highspy

from ..process import deferring_ctrl_c, hears_ctrl_c

_LONG_LP = 20_000  # non-zeros; a shorter LP is not worth interrupting
# Where each method asks whether to stop. Older versions of HiGHS lack some.
_HOOKS_OF_A_TREE = {"kCallbackMipInterrupt"}
_OTHER_HOOKS = {
    "kCallbackSimplexInterrupt",
    "kCallbackIpmInterrupt",
    "kCallbackPdlpInterrupt",
    "kHighsCallbackQpInterrupt",
}


@contextmanager
def interruptible(highs: Any, has_integers: bool) -> Iterator[list[int]]:
    """Yields a list that Ctrl-C fills. Python sees signals only in callbacks."""
    is_long = has_integers or highs.getNumNz() + highs.getHessianNumNz() > _LONG_LP
    if not (is_long and hears_ctrl_c()):
        yield []
        return
    kinds = highspy.cb.HighsCallbackType.__members__
    names = kinds.keys() & (_HOOKS_OF_A_TREE if has_integers else _OTHER_HOOKS)
    hooks = [highs.callbacks[int(kinds[name])] for name in names]
    with deferring_ctrl_c() as interruptions:
        for hook in hooks:
            hook.subscribe(lambda event: event.interrupt(bool(interruptions)))
        try:
            yield interruptions
        finally:
            for hook in hooks:
                hook.clear()
