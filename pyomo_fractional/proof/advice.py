"""What the user can do about an outcome. Only what applies to their model is advised."""

import math
from decimal import ROUND_UP, Context

import numpy as np

from .denominators import one_that_may_vanish
from .ledger import Ledger


def relative_gap(ledger: Ledger) -> float:
    """Infinite without a point or a bound, and at the value 0."""
    if ledger.best is None or not ledger.best.value:
        return math.inf
    return (max(ledger.bound.value, ledger.level) - ledger.best.value) / abs(ledger.best.value)


def rounded_up(number: float) -> str:
    """To two digits, so that a gap is never understated."""
    return f"{Context(2, ROUND_UP).create_decimal_from_float(number).normalize():f}"


def on_a_local_optimum(ledger: Ledger, has_a_cause: bool) -> str:
    """`has_a_cause` if a global subsolver was there, and something has voided its word."""
    remedies = _for_the_model(ledger)
    if not has_a_cause:
        remedies.append("use a global subsolver")
    return " and ".join(remedies) or "tighten the variables' bounds, or try another subsolver"


def on_a_stall(ledger: Ledger) -> str:
    rescaling = [] if ledger.reading.program.integer.all() else ["rescale the variables"]
    remedies = [*(_for_the_model(ledger) or rescaling), *_a_wider_gap(ledger)]
    return _one_of([*remedies, "try another subsolver"])


def on_time(ledger: Ledger) -> str:
    remedies = ["raise time_limit"]
    if ledger.best is None:
        remedies.append("give the variables initial values that meet the constraints")
    elif not _a_wider_gap(ledger):
        remedies += _for_the_model(ledger)
    return _one_of(remedies + _a_wider_gap(ledger))


def on_emptiness(ledger: Ledger) -> str:
    name = one_that_may_vanish(ledger.reading)
    otherwise = f", or a denominator is 0 at all that do, such as {name}" if name else ""
    return f"no point meets all the constraints{otherwise}"


def _for_the_model(ledger: Ledger) -> list[str]:
    program, remedies = ledger.reading.program, []
    if len(columns := np.flatnonzero(np.isinf(program.box).any(axis=0))):
        curved = (ledger.reading.objective, *(row.function for row in program.curved_rows))
        used = frozenset().union(*(function.columns for function in curved))
        first = next((j for j in columns.tolist() if j in used), int(columns[0]))
        more = f" ({program.name_of(first)} and {len(columns) - 1} more have no bound)"
        one = f" ({program.name_of(first)} has no bound)"
        remedies.append("bound the variables" + (more if len(columns) > 1 else one))
    if name := one_that_may_vanish(ledger.reading):
        remedies.append(f"keep the denominator {name} from 0")
    return remedies


def _a_wider_gap(ledger: Ledger) -> list[str]:
    gap = relative_gap(ledger)
    return [f"accept this with rel_gap={rounded_up(gap)}"] if 0 < gap < 0.25 else []


def _one_of(remedies: list[str]) -> str:
    *others, last = remedies
    return f"{', '.join(others)}, or {last}" if others else last
