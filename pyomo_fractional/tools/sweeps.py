"""Solve one model for many values of its mutable Params."""

import math
import os
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, lru_cache
from typing import Any

from pyomo.core import ComponentUID, Param, Var
from pyomo.opt import TerminationCondition

from ..modelling.inputs import is_input
from ..plugin.dinkelbach import condition_of, resolver
from ..records import Record
from ..subsolvers.highs.linear_program import reset_threads
from ..subsolvers.process import exclusively
from .common import checked_options, keeping_fresh, progress_bar

Scenario = Mapping[Any, Any]

_LARGEST_CHUNK = 100

# A fork copies no threads, so a worker would wait for ever for those of HiGHS. The start of a sweep
# is too late to see to that: the pool may have forked already.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=reset_threads)


@dataclass(frozen=True)
class SweepRow(Record):
    objective: float | None
    termination_condition: TerminationCondition
    message: str
    values: dict[str, float] = field(default_factory=dict)


def sweep(
    model: Any,
    scenarios: Iterable[Scenario],
    *,
    executor: Executor | None = None,
    progress: bool | None = None,
    **options: Any,
) -> list[SweepRow]:
    """Solve `model` once for each scenario, and leave it as it was.

    A scenario maps the name of a mutable Param or a fixed variable to a value, or to a dict by
    index; all others keep the model's values. `executor` runs chunks of scenarios in parallel.
    `progress` forces the bar on or off. `options` are those of the solver. A scenario that fails
    gives a row that says why.
    """
    scenarios = _as_list(scenarios)
    options = checked_options(model, options, executor)
    rows = [_failure("The sweep was interrupted before this scenario.", interrupted=True)] * len(
        scenarios
    )
    if executor is None:
        found: Iterable[tuple[int, SweepRow]] = enumerate(_solve_each(model, scenarios, options))
    else:
        found = _distribute(_packed(model, options), scenarios, executor)
    with keeping_fresh(model), progress_bar(len(scenarios), progress) as bar:
        try:
            for place, row in found:
                rows[place] = row
                bar.update()
        except KeyboardInterrupt:
            pass  # the rows so far are worth having, and the others say what happened
    return rows


def _as_list(scenarios: Any) -> list[Scenario]:
    given = scenarios.to_dict("records") if hasattr(scenarios, "columns") else list(scenarios)
    if not all(hasattr(scenario, "items") for scenario in given):
        raise TypeError(
            "scenarios must be a list of dicts, such as [{'rate': 0.1}, {'rate': 0.2}]."
        )
    return given


def _failure(message: str, interrupted: bool = False) -> SweepRow:
    condition = (
        TerminationCondition.resourceInterrupt if interrupted else TerminationCondition.error
    )
    return SweepRow(None, condition, message)


def _solve_each(model: Any, scenarios: Sequence[Scenario], options: dict) -> Iterator[SweepRow]:
    solve, find = resolver(model, options), cache(model.find_component)
    fixed = {x.name: x for x in model.component_data_objects(Var) if x.fixed}
    names_in = lru_cache(1)(lambda origin: [x.name for x in origin.variables])
    for scenario in scenarios:
        try:
            with exclusively(), _applied(model, scenario, find):
                outcome = solve()
                given = {name: x.value for name, x in fixed.items()}
        except Exception as error:
            yield _failure(f"{type(error).__name__}: {error}")
            continue
        values = {}
        if outcome.reading and outcome.point is not None:
            names = names_in(outcome.reading.origin)
            values = dict(zip(names, outcome.point.tolist(), strict=True)) | given
        yield SweepRow(outcome.objective, condition_of(outcome), outcome.message, values)
        if "Ctrl-C" in outcome.message:  # the solve swallowed it
            return


@contextmanager
def _applied(model: Any, scenario: Scenario, find: Callable[[str], Any]) -> Iterator[None]:
    earlier = []
    try:
        for name, given in scenario.items():
            top = model.model() if isinstance(name, ComponentUID) else model  # where those start
            found = find(name) if isinstance(name, str) else top.find_component(name)
            for entry, number in _entries(found, name, given):
                earlier.append((entry, entry(exception=False), entry.ctype is Var and entry.stale))
                if entry.ctype is Var:
                    entry.set_value(number, skip_validation=True)
                else:
                    entry.set_value(number)
        yield
    finally:
        for before in reversed(earlier):
            _restore(*before)


def _restore(entry: Any, number: Any, stale: bool) -> None:
    if entry.ctype is Var:
        entry.set_value(number, skip_validation=True)
        entry.stale = stale
    elif number is None:
        entry.clear()
    else:
        entry.set_value(number)


def _entries(found: Any, name: Any, given: Any) -> list[tuple[Any, Any]]:
    """Each entry that a scenario sets, with its value."""
    if found is None or found.ctype not in (Param, Var):
        entries = [(None, given)]
    elif hasattr(given, "items"):
        entries = [(found[index], number) for index, number in given.items()]
    elif found.is_indexed():
        entries = [(found[index], given) for index in found.index_set()]
    else:
        entries = [(found, given)]
    if not all(is_input(entry) for entry, _ in entries):
        raise ValueError(f"'{name}' is not a mutable Param of the model, nor a fixed variable.")
    return entries


def _solve_chunk(packed: bytes, scenarios: Sequence[Scenario], attempt: str) -> list[SweepRow]:
    """`attempt` is unique, since Dask answers a call that it has seen with that call's failure."""
    import cloudpickle

    with exclusively():
        model, options = cloudpickle.loads(packed)
        return list(_solve_each(model, scenarios, options))


def _packed(model: Any, options: dict) -> bytes:
    import cloudpickle  # unlike pickle, it takes the lambda rules that models keep

    try:
        return cloudpickle.dumps((model, options))
    except Exception as error:
        raise ValueError(
            f"The model or an option cannot be sent to workers ({error}). "
            "Give the subsolver by name, or sweep without an executor."
        ) from error


def _chunks(count: int) -> list[range]:
    size = max(1, min(_LARGEST_CHUNK, math.ceil(count / (2 * (os.cpu_count() or 1)))))
    return [range(count)[first : first + size] for first in range(0, count, size)]


def _distribute(
    packed: bytes, scenarios: Sequence[Scenario], executor: Executor
) -> Iterator[tuple[int, SweepRow]]:
    running: dict[Future, range] = {}
    suspects: list[range] = []  # a dying worker takes all its tasks along, so each runs again alone

    def submit(chunk: range) -> None:
        own = [scenarios[k] for k in chunk]
        try:
            future = executor.submit(_solve_chunk, packed, own, uuid.uuid4().hex)
        except RuntimeError as error:  # a pool that has lost a worker takes no more work
            future = Future()
            future.set_exception(error)
        running[future] = chunk

    try:
        for chunk in _chunks(len(scenarios)):
            submit(chunk)
        alone = False
        while running or suspects:
            if not running:
                alone = True
                submit(suspects.pop())
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                chunk = running.pop(future)
                try:
                    yield from zip(chunk, future.result(), strict=False)
                except Exception as error:
                    if len(chunk) > 1:
                        submit(chunk[: len(chunk) // 2])
                        submit(chunk[len(chunk) // 2 :])
                    elif alone:
                        yield chunk[0], _failure(f"Its worker failed: {error!r}")
                    else:
                        suspects.append(chunk)
    finally:
        for future in running:
            future.cancel()
