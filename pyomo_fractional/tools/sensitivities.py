"""Which inputs drive the optimum: derivatives from one solve, and swings from two more each."""

import logging
import math
import numbers
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from pyomo.common.collections import ComponentSet
from pyomo.core import ComponentUID
from pyomo.core.base.component import ComponentBase
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.opt import TerminationCondition

from ..modelling.inputs import is_input, read_with_inputs
from ..plugin.dinkelbach import ReadingSolver, condition_of
from ..plugin.duals import derivatives
from ..records import Record
from ..subsolvers.process import exclusively
from ..transforms.base import read_original
from .common import checked_options, keeping_fresh
from .sweeps import SweepRow, sweep

logger = logging.getLogger(__name__)

_MOST_CAUSES = 5  # in a warning
_SOLVED = (TerminationCondition.optimal, TerminationCondition.locallyOptimal)
_FATAL = (TerminationCondition.infeasible, TerminationCondition.unbounded)


@dataclass(frozen=True)
class SensitivityRow(Record):
    """A number that no optimum supports is None, and its solve's condition says why."""

    name: str
    value: float
    derivative: float | None
    elasticity: float | None
    objective: float | None  # the optimum at `value`
    termination_condition: TerminationCondition
    low: float | None = None
    high: float | None = None
    low_condition: TerminationCondition | None = None
    high_condition: TerminationCondition | None = None


def sensitivity(
    model: Any,
    *,
    inputs: Any = None,
    swing: float | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    **options: Any,
) -> list[SensitivityRow]:
    """How the optimum depends on each mutable Param and fixed variable, most influential first.

    All derivatives come from one solve, with its integers held fixed. `inputs` picks components,
    their entries, slices or names. With `swing=0.1`, each input is also solved at 0.9 and 1.1 times
    its value, as `sweep` would with `executor` and `progress`. `options` are those of the solver.
    The model is left as it was.
    """
    options = checked_options(model, options, executor)
    if swing is not None and not (isinstance(swing, numbers.Real) and 0 < swing < 1):
        raise ValueError(
            f"swing is a share of each value between 0 and 1, such as 0.1 for 10%, not {swing!r}."
        )
    picked = None if inputs is None else ComponentSet(_picked(model, inputs))
    with exclusively(), keeping_fresh(model):
        rows = _at_the_optimum(model, picked, options)
    found = [row for _, row in rows]
    if swing and found and found[0].termination_condition != TerminationCondition.resourceInterrupt:
        scenarios = [
            {ComponentUID(entry): factor * row.value}
            for entry, row in rows
            for factor in (1 - swing, 1 + swing)
        ]
        ends = sweep(model, scenarios, executor=executor, progress=progress, **options)
        found = list(map(_swung, found, ends[::2], ends[1::2]))
        _warn_of_errors(scenarios, ends)
    return sorted(found, key=lambda row: _influence(row, swing or 0.0), reverse=True)


def _picked(model: Any, inputs: Any) -> Iterator[Any]:
    is_single = isinstance(inputs, str | ComponentBase | IndexedComponent_slice)
    for given in inputs if isinstance(inputs, Iterable) and not is_single else [inputs]:
        found = model.find_component(given) if isinstance(given, str) else given
        entries = [x for x in _entries(found) if is_input(x) and x.model() is model.model()]
        if not entries:
            name = given.name if isinstance(given, ComponentBase) else given
            raise ValueError(
                f"'{name}' is not a mutable Param of the model, nor a fixed variable. "
                "Declare a Param with mutable=True to make it an input."
            )
        yield from entries


def _entries(found: Any) -> list[Any]:
    if isinstance(found, IndexedComponent_slice):
        return [entry for member in found for entry in _entries(member)]
    is_indexed = isinstance(found, ComponentBase) and found.is_indexed()
    return list(found.values()) if is_indexed else [found]


def _at_the_optimum(
    model: Any, picked: ComponentSet | None, options: dict
) -> list[tuple[Any, SensitivityRow]]:
    """Each input, with its row."""
    reading = read_original(model)
    read = read_with_inputs(reading, lambda entry: picked is None or entry in picked)
    if picked is None and not read.inputs:
        raise ValueError(
            f"'{model.name}' has no inputs to vary. Declare its Params with mutable=True, since "
            "Pyomo writes any other into the expressions as a plain number."
        )
    outcome = ReadingSolver(**options).outcome(reading)
    condition, optimum = condition_of(outcome), outcome.objective if outcome.is_solved else None
    slopes: Sequence[float] = [math.nan] * len(read.inputs)
    if optimum is not None and outcome.point is not None:
        slopes = (reading.sense * derivatives(read, outcome.point) + 0.0).tolist()
    pairs = list(zip(read.inputs, slopes, strict=True))
    if picked:
        unused = picked - ComponentSet(read.inputs)
        pairs += [(entry, math.nan if optimum is None else 0.0) for entry in unused]
    return [(entry, _row(entry, slope, optimum, condition)) for entry, slope in pairs]


def _row(entry: Any, slope: float, optimum: float | None, condition: Any) -> SensitivityRow:
    value = entry(exception=False)
    value = float(value) if isinstance(value, numbers.Real) else math.nan
    if not math.isfinite(slope):
        return SensitivityRow(entry.name, value, None, None, optimum, condition)
    elasticity = (slope and slope * value / optimum + 0.0) if optimum else None
    return SensitivityRow(entry.name, value, slope, elasticity, optimum, condition)


def _swung(row: SensitivityRow, low: SweepRow, high: SweepRow) -> SensitivityRow:
    return replace(
        row,
        low=low.objective if low.termination_condition in _SOLVED else None,
        high=high.objective if high.termination_condition in _SOLVED else None,
        low_condition=low.termination_condition,
        high_condition=high.termination_condition,
    )


def _warn_of_errors(scenarios: Sequence[dict], ends: Sequence[SweepRow]) -> None:
    """The condition `error` does not say why, as for a value outside its Param's domain."""
    causes = [
        f"'{name}' at {number:.6g}: {' '.join(end.message.split())}"
        for scenario, end in zip(scenarios, ends, strict=True)
        for name, number in scenario.items()
        if end.termination_condition == TerminationCondition.error
    ]
    if causes:
        logger.warning(
            "%d of the swings could not be solved, so the derivative stands in for them in the "
            "order of the rows.\n%s",
            len(causes),
            "\n".join(causes[:_MOST_CAUSES]),
        )


def _influence(row: SensitivityRow, swing: float) -> tuple[bool, float, float]:
    """A swing that leaves the model without an optimum outweighs any other.

    For an end that is not known, the derivative gives an estimate.
    """
    slope = row.derivative * row.value if row.derivative else 0.0
    optima = [number for number in (row.low, row.objective, row.high) if number is not None]
    if row.objective is not None:
        ends = (row.low, -swing), (row.high, swing)
        optima += [row.objective + share * slope for end, share in ends if end is None]
    is_fatal = not {row.low_condition, row.high_condition}.isdisjoint(_FATAL)
    span = max(optima, default=0.0) - min(optima, default=0.0)
    return is_fatal, span, abs(slope)
