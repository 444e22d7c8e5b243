"""Keep the embedded solvers from what belongs to the process: its output, and Ctrl-C."""

import ctypes
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import cache
from importlib.resources import files
from io import StringIO
from pathlib import Path
from typing import Any

from pyomo.common.tee import TeeStream, capture_output

from ..process import exclusively, keeping_ctrl_c


@contextmanager
def contained(is_bonmin: bool, streams: Sequence[Any] = ()) -> Iterator[StringIO]:
    """Yields the log, which the streams get too.

    Ipopt prints through Python. Bonmin prints from C++, whatever its options say, and it takes
    Ctrl-C for itself for good.
    """
    log = StringIO()
    with exclusively(), keeping_ctrl_c():
        if is_bonmin or streams:
            with capture_output(TeeStream(log, *streams), capture_fd=is_bonmin):
                yield log
        else:
            with redirect_stdout(log), redirect_stderr(log):
                yield log


def bonmin_was_interrupted() -> bool:
    """Clears the flag that Ctrl-C has set, which would otherwise stop every later search too."""
    flag = _abort_flag()
    was_set, flag.value = flag.value, False
    return was_set


@cache
def _abort_flag() -> ctypes.c_bool:
    """Bonmin has no call to reach it. A build that does not export it gets a stand-in."""
    if_loaded = getattr(os, "RTLD_NOLOAD", 0)  # the wheel has several copies
    for path in sorted(Path(str(files("casadi"))).glob("libbonmin[.-]*")):
        with suppress(OSError, ValueError):
            return ctypes.c_bool.in_dll(ctypes.CDLL(str(path), if_loaded), "BonminAbortAll")
    return ctypes.c_bool()
