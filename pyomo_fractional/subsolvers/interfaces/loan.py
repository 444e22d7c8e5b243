"""Borrow the user's persistent solver, and give it back with the instance that it had."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# Pyomo has no public way to set an instance aside. It lives in the solver's private attributes,
# with the gaps and limits that the library was last told. `set_instance` binds them all anew,
# but it first closes or invalidates these.
_CLOSED = {"_solver_model", "_last_results_object"}


class Loan:
    def __init__(self, solver: Any) -> None:
        self._solver = solver
        self._ours: dict[str, Any] | None = None

    @staticmethod
    def is_possible(solver: Any) -> bool:
        """Not for a wrapper, whose instance is in another object."""
        return hasattr(type(solver), "set_instance") and any(
            base.__module__.startswith("pyomo.") and "set_instance" in vars(base)
            for base in type(solver).__mro__
        )

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """The solver holds our instance meanwhile, and the user's before and after."""
        theirs = self._instance()
        self._hold(self._ours or theirs | dict.fromkeys(_CLOSED & theirs.keys()))
        try:
            yield
        finally:
            self._ours = self._instance()
            self._hold(theirs)

    def end(self) -> None:
        self._ours = None

    def _instance(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self._solver).items() if name.startswith("_")}

    def _hold(self, instance: dict[str, Any]) -> None:
        for name in self._instance():
            del vars(self._solver)[name]
        vars(self._solver).update(instance)
