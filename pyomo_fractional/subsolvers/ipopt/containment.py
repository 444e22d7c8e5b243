"""Keep the embedded solvers from what belongs to the process: its output, and Ctrl-C."""

import ctypes
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import cache, partial
from importlib import import_module
from io import StringIO
from pathlib import Path
from typing import Any

from pyomo.common.tee import TeeStream, capture_output

from ..process import deferring_ctrl_c, exclusively

_PERIOD = 0.01  # seconds for which Bonmin may hold Ctrl-C


@contextmanager
def captured(is_bonmin: bool, streams: Sequence[Any] = ()) -> Iterator[StringIO]:
    """Yields the log. Ipopt prints through Python, and Bonmin from C++ whatever its options say."""
    log = StringIO()
    with exclusively():
        if is_bonmin or streams:
            with capture_output(TeeStream(log, *streams), capture_fd=is_bonmin):
                yield log
        else:
            with redirect_stdout(log), redirect_stderr(log):
                yield log


def run_bonmin(solver: Any, inputs: dict[str, Any]) -> tuple[Any, bool]:
    """The result, and whether Ctrl-C has stopped the search.

    Bonmin installs a handler of its own, for good. Once that has run, every later search fails, and
    the next Ctrl-C ends the process. So we keep taking the signal back, and stop Bonmin ourselves.
    """
    flag, interruptions = _abort_flag(), []
    with ExitStack() as stack:
        if flag is not None:
            stack.callback(setattr, flag, "value", False)
            stop = partial(setattr, flag, "value", True)
            interruptions = stack.enter_context(deferring_ctrl_c(stop))
        take_back = _way_back_to_the_handler()
        stack.callback(take_back)
        if flag is not None:
            stack.enter_context(_repeating(take_back))
        return solver(**inputs), bool(interruptions)


@cache
def _abort_flag() -> ctypes.c_bool | None:
    """What Bonmin's own handler sets. There is no call for it, and a build may not export it."""
    if_loaded = getattr(os, "RTLD_NOLOAD", 0)  # the wheel has several copies
    for path in Path(import_module("casadi").__path__[0]).glob("libbonmin[.-]*"):
        with suppress(OSError, ValueError):
            return ctypes.c_bool.in_dll(ctypes.CDLL(str(path), if_loaded), "BonminAbortAll")
    return None


def _way_back_to_the_handler() -> Callable[[], Any]:
    """The module `signal` cannot see a handler that C has set, and serves the main thread alone."""
    handler, python = ctypes.c_void_p, ctypes.pythonapi
    get = ctypes.PYFUNCTYPE(handler, ctypes.c_int)(("PyOS_getsig", python))
    put = ctypes.PYFUNCTYPE(handler, ctypes.c_int, handler)(("PyOS_setsig", python))
    return partial(put, signal.SIGINT, get(signal.SIGINT))


@contextmanager
def _repeating(action: Callable[[], Any]) -> Iterator[None]:
    done = threading.Event()

    def repeat() -> None:
        while not done.wait(_PERIOD):
            action()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
