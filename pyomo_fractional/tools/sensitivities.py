"""Which inputs drive the optimum: derivatives from one solve, and swings from two more each."""

import math
import numbers
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

from pyomo.common.collections import ComponentSet
from pyomo.core import ComponentUID
from pyomo.core.base.component import ComponentBase
from pyomo.opt import TerminationCondition

from ..modelling.inputs import is_input, read_with_inputs
from ..plugin.dinkelbach import ReadingSolver, condition_of
from ..plugin.duals import derivatives
from ..records import Record
from ..subsolvers.process import exclusively
from ..transforms.base import read_original
from .common import checked_options, keeping_fresh
from .sweeps import SweepRow, sweep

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
    their entries or their names. With `swing=0.1`, each input is also solved at 0.9 and 1.1 times
    its value, as `sweep` would with `executor` and `progress`. `options` are those of the solver.
    The model is left as it was.
    """
    options = checked_options(model, options, executor)
    if swing is not None and not (isinstance(swing, numbers.Real) and 0 < swing < math.inf):
        raise ValueError(f"swing is a share of each value, such as 0.1, and not {swing!r}.")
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
    return sorted(found, key=_influence, reverse=True)


def _picked(model: Any, inputs: Any) -> Iterator[Any]:
    is_single = isinstance(inputs, str | ComponentBase) or not isinstance(inputs, Iterable)
    for given in [inputs] if is_single else inputs:
        found = model.find_component(given) if isinstance(given, str) else given
        entries = []
        if isinstance(found, ComponentBase) and found.model() is model.model():
            entries = list(filter(is_input, found.values() if found.is_indexed() else [found]))
        if not entries:
            name = given.name if isinstance(given, ComponentBase) else given
            raise ValueError(
                f"'{name}' is not a mutable Param of the model, nor a fixed variable. "
                "Declare a Param with mutable=True to make it an input."
            )
        yield from entries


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


def _influence(row: SensitivityRow) -> tuple[bool, float, float]:
    """A swing that leaves the model without an optimum outweighs any other."""
    optima = [number for number in (row.low, row.objective, row.high) if number is not None]
    is_fatal = not {row.low_condition, row.high_condition}.isdisjoint(_FATAL)
    span = max(optima, default=0.0) - min(optima, default=0.0)
    return is_fatal, span, abs(row.derivative * row.value) if row.derivative else 0.0
