"""Everything that differs between the versions of Pyomo that we support.

Pyomo 6.10.1 reworked its solution loaders, and added a switch for the capture of output. The rest
of the package is written for that version, and this module supplies it on 6.9.5 and 6.10.0.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from pyomo.common import tee
from pyomo.contrib.solver.common import solution_loader
from pyomo.contrib.solver.common.util import NoSolutionError

if hasattr(solution_loader, "SolutionLoader"):
    from pyomo.contrib.solver.common.solution_loader import NoSolutionSolutionLoader, SolutionLoader
else:

    class SolutionLoader(solution_loader.SolutionLoaderBase):  # type: ignore[no-redef]
        def get_primals(self, vars_to_load: Sequence[Any] | None = None) -> Mapping[Any, float]:
            return self.get_vars(vars_to_load)

        def load_solution(self) -> None:
            self.load_vars()
            self.load_import_suffixes()

    class NoSolutionSolutionLoader(SolutionLoader):  # type: ignore[no-redef]
        def __init__(self, model: Any, err_msg: str) -> None:
            self.err_msg = err_msg

        def get_number_of_solutions(self) -> int:
            return 0

        def _refuse(self, *arguments: Any, **keywords: Any) -> Any:
            raise NoSolutionError(self.err_msg)

        get_vars = get_duals = get_reduced_costs = load_import_suffixes = _refuse


def loaded_values(loader: Any) -> Mapping[Any, float]:
    """The variables' values in any solver's solution loader."""
    return loader.get_vars() if hasattr(loader, "get_vars") else loader.get_primals()


@contextmanager
def no_descriptor_capture() -> Iterator[None]:
    """Keep Pyomo from sending file descriptors 1 and 2 through a pipe, where it can be told so.

    The pipe blocks a library that writes a long log while it holds the GIL, as PySCIPOpt does.
    The versions without the switch have no interface to PySCIPOpt, and HiGHS releases the GIL.
    """
    if not hasattr(tee, "OVERRIDE_CAPTURE_OUTPUT"):
        yield
        return
    before = tee.OVERRIDE_CAPTURE_OUTPUT
    tee.OVERRIDE_CAPTURE_OUTPUT &= tee.CaptureOutputMode.DISABLE_FD_CAPTURE
    try:
        yield
    finally:
        tee.OVERRIDE_CAPTURE_OUTPUT = before
