"""Keep long runs of small array operations on one thread.

BLAS wakes its threads for each operation. On a busy machine that can take a thousand times as long
as the arithmetic.
"""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

from pyomo.common.dependencies import attempt_import

threadpoolctl, is_installed = attempt_import("threadpoolctl")


@cache
def _controller() -> Any:
    return threadpoolctl.ThreadpoolController()


def one_thread() -> AbstractContextManager:
    return _controller().limit(limits=1, user_api="blas") if is_installed else nullcontext()
