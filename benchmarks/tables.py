"""Markdown tables of measurements. Any run that is short of a right answer is noted in its cell."""

from collections import Counter
from statistics import geometric_mean

from .measure import AGREEMENT

NOT_RUN = "-"


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    row(*["---"] * len(cells))


def mean_seconds(runs):
    return geometric_mean(run.seconds for run in runs)


def cell(runs, known=None, sense=None, word="wrong"):
    """The time, and the faults. `known` has an answer or None for each run, to check it against.

    Without `sense`, only two answers that both claim the optimum are compared.
    """
    if not runs:
        return NOT_RUN
    if all(run.fault == "unlicensed" for run in runs):
        return "too large for the licence"
    faults = Counter(
        word if other and _differ(run, other, sense) else run.fault
        for run, other in zip(runs, known or [None] * len(runs), strict=True)
    )
    notes = [f"{count} {fault}" for fault, count in faults.items() if fault]
    return f"{mean_seconds(runs):.3g}" + (f" ({', '.join(notes)})" if notes else "")


def _differ(run, other, sense):
    if sense is not None:
        return run.contradicts(other, sense)
    both = run.answer.proven and other.proven
    return both and abs(run.value - other.value) > AGREEMENT * abs(other.value)


def against_ours(runs, own, sense=None):
    """A peer's cell. Nothing says which of two answers that differ is the wrong one."""
    return cell(runs, [run.answer for run in own] if runs else None, sense, "differing")


class Ratios:
    """A column of one contender's time over another's."""

    def __init__(self, digits=1):
        self._digits, self._values = digits, []

    def add(self, above, below):
        """A run that was cut off makes the ratio a bound. One that broke leaves no ratio."""
        faults = [{run.fault for run in runs} - {""} for runs in (above, below)]
        if not (above and below) or (faults[0] | faults[1]) - {"stopped"} or all(faults):
            self._values += [None] * bool(above and below and faults != [{"unlicensed"}, set()])
            return NOT_RUN
        sign = "> " if faults[0] else "< " if faults[1] else ""
        self._values.append((sign, mean_seconds(above) / mean_seconds(below)))
        return f"{sign}{self._values[-1][1]:.{self._digits}f}"

    @property
    def mean(self):
        if not (values := list(filter(None, self._values))):
            return NOT_RUN
        signs = {sign for sign, _ in values} - {""}
        sign = "about " if len(signs) > 1 else "".join(signs)
        mean = geometric_mean(value for _, value in values)
        left_out = len(self._values) - len(values)
        return f"{sign}{mean:.{self._digits}f}" + f" ({left_out} left out)" * bool(left_out)
