"""What all threads share: the process's output, and its handler of Ctrl-C."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from pyomo.common import tee

from ..compatibility import no_descriptor_capture

_lock = threading.RLock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):  # a fork does not copy the thread that holds the lock
    os.register_at_fork(after_in_child=_renew_lock)


@contextmanager
def exclusively() -> Iterator[None]:
    """One thread at a time. A redirection puts back what it found, which must not be another's."""
    with _lock:
        yield


@contextmanager
def silenced() -> Iterator[None]:
    """Discard what a library writes past Python. In Pyomo's pipe, a long log would block it."""
    with exclusively(), no_descriptor_capture(), ExitStack() as stack:
        for descriptor, stream in ((1, sys.stdout), (2, sys.stderr)):
            if stream is not None:
                stream.flush()
            stack.enter_context(tee.redirect_fd(descriptor, synchronize=False))
        yield


def hears_ctrl_c() -> bool:
    """Whether Ctrl-C would raise KeyboardInterrupt in this thread."""
    return (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )


@contextmanager
def deferring_ctrl_c(react: Callable[[], None] = lambda: None) -> Iterator[list[int]]:
    """Ctrl-C fills the list and raises nothing, so that a library can be asked to stop."""
    interruptions: list[int] = []

    def handler(number: int, _: object) -> None:
        interruptions.append(number)
        react()

    if not hears_ctrl_c():
        yield interruptions
        return
    signal.signal(signal.SIGINT, handler)
    try:
        yield interruptions
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def noticing_ctrl_c() -> AbstractContextManager[list[int]]:
    """Ctrl-C raises as usual, and fills the list too, since a library may swallow the exception."""
    return deferring_ctrl_c(lambda: signal.default_int_handler(signal.SIGINT, None))
