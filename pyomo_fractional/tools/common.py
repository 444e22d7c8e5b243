"""What the tools share: the solver's options, the progress bar, and leaving no trace."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from types import SimpleNamespace
from typing import Any

from pyomo.core import Var

from ..modelling.model_reader import active_components
from ..plugin.dinkelbach import Dinkelbach, LegacyDinkelbach
from ..plugin.legacy import translated
from ..subsolvers.choice import Choice


def checked_options(model: Any, options: dict[str, Any], executor: Any = None) -> dict[str, Any]:
    """As the new interface names them. What would fail in every solve fails here, once."""
    if not (executor is None or hasattr(executor, "submit")):
        raise TypeError(f"executor must be a concurrent.futures.Executor, not {executor!r}.")
    options = translated(options)
    theirs = dict(options.get("solver_options", {}))
    options = LegacyDinkelbach.pop_own_options(theirs) | options | {"solver_options": theirs}
    options |= {"load_solutions": False, "raise_exception_on_nonoptimal_result": False}
    active_components(model)
    Choice(Dinkelbach(**options).config.solver)
    return options


def progress_bar(total: int, progress: bool | None) -> Any:
    """Unless `progress` says otherwise, it shows on a terminal or in a notebook."""
    is_seen = "IPython" in sys.modules or getattr(sys.stderr, "isatty", bool)()
    if not (is_seen if progress is None else progress):  # the import takes as long as ten solves
        return nullcontext(SimpleNamespace(n=0, update=lambda steps=1: None))
    from tqdm.auto import tqdm

    return tqdm(total=total, disable=None if progress is None else not progress)


@contextmanager
def keeping_fresh(model: Any) -> Iterator[None]:
    """Any of Pyomo's solvers marks the variables of all models stale."""
    fresh = [x for x in model.component_data_objects(Var) if not x.stale]
    try:
        yield
    finally:
        for variable in fresh:
            variable.stale = False
