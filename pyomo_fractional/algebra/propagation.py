"""The bounds on variables that nonlinear rows imply (feasibility-based bound tightening)."""

import math
from collections.abc import Callable, Iterator, Sequence

from ..tolerances import ROUNDING, SAME_NUMBER
from .functions import Atom, Box, Function
from .intervals import EVERYTHING, Interval, Intervals, product, quotient, times
from .program import Program, Row

_MOST_TERMS = 60  # the work on a row grows with the square of its length
_PASSES = 3
_INVERSES: dict[str, Callable[[float], float]] = {
    "exp": lambda y: math.log(y) if y > 0 else -math.inf,
    "log": math.exp,
    "log10": lambda y: 10**y,
    "sqrt": lambda y: max(y, 0.0) ** 2,
}


def implied_box(program: Program, rows: Sequence[Row]) -> Box:
    """The box of a program, as some of its curved rows tighten it."""
    box = program.box
    for _ in range(_PASSES):
        intervals = Intervals(box[0].copy(), box[1].copy())
        opened = [_narrow(row, intervals) for row in rows]
        box = intervals.lower, intervals.upper
        box = program.linear.tightened(box) or box
        if not any(opened):
            break
    return box


def _narrow(row: Row, intervals: Intervals) -> bool:
    """Whether a variable has gained a bound or a sign."""
    intervals.forget()
    waiting, gained = [(row.function, (float(row.lower), float(row.upper)))], False
    for _ in range(_MOST_TERMS):
        if not waiting:
            break
        for target, (low, high) in _shares(*waiting.pop(), intervals):
            low, high = low - SAME_NUMBER * abs(low), high + SAME_NUMBER * abs(high)
            if isinstance(target, Atom):
                waiting += _arguments(target, (low, high), intervals)
                continue
            old = intervals.of_column(target)
            new = max(old[0], low), min(old[1], high)
            if new != old and -math.inf < new[1] >= new[0] < math.inf:
                intervals.narrow(target, new)
                gained |= any(
                    a != b and (math.isinf(a) or a * b <= 0) for a, b in zip(old, new, strict=True)
                )
    return gained


def _shares(
    function: Function, ends: Interval, intervals: Intervals
) -> Iterator[tuple[int | Atom, Interval]]:
    """The range of each column and atom of a function, given that of the whole."""
    if len(function.linear) + len(function.quadratic) + len(function.atoms) > _MOST_TERMS:
        return
    terms = _term_ranges(function, intervals)
    for target in dict.fromkeys(part for parts, _ in terms for part in parts):
        left = _left_over(ends, [span for parts, span in terms if target not in parts])
        if left == EVERYTHING:
            continue
        if isinstance(target, Atom):
            yield target, quotient(left, (float(function.atoms[target]),) * 2)
        elif span := _column_range(function, target, left, intervals):
            yield target, span


def _term_ranges(function: Function, intervals: Intervals) -> list[tuple[tuple, Interval]]:
    """For each term, the columns or the atom that it holds, and its range."""
    box = intervals.of_column
    terms: list[tuple[tuple, Interval]] = [((), (float(function.constant),) * 2)]
    terms += [((j,), times(float(c), box(j))) for j, c in function.linear.items()]
    for (i, j), c in function.quadratic.items():
        low, high = product(box(i), box(j))
        terms.append(((i, j), times(float(c), (max(low, 0.0) if i == j else low, high))))
    terms += [((a,), times(float(c), intervals.of_atom(a))) for a, c in function.atoms.items()]
    return terms


def _left_over(ends: Interval, others: list[Interval]) -> Interval:
    """The range of the rest of a sum, given those of the whole and of its other terms."""
    return (
        _outwards([ends[0], *(-high for _, high in others)], -1),
        _outwards([ends[1], *(-low for low, _ in others)], 1),
    )


def _column_range(
    function: Function, column: int, ends: Interval, intervals: Intervals
) -> Interval | None:
    """Given the range of the terms that hold it. None if they are its square and others."""
    low = high = float(function.linear.get(column, 0.0))
    for (i, j), c in function.quadratic.items():
        if i != j and column in (i, j):
            span = times(float(c), intervals.of_column(i + j - column))
            low, high = low + span[0], high + span[1]
    square = float(function.quadratic.get((column, column), 0.0))
    if not square:
        return _factor(ends, (low, high))
    reach = math.sqrt(max(quotient(ends, (square, square))[1], 0.0))
    return (-reach, reach) if low == high == 0 else None


def _outwards(terms: list[float], side: int) -> float:
    total, error = sum(terms), ROUNDING * sum(map(abs, terms))
    return total + side * error * (total != 0) if math.isfinite(total) else side * math.inf


def _factor(whole: Interval, other: Interval) -> Interval:
    """The range of one factor of a product. It is free where the other can be 0 with the whole."""
    is_free = whole[0] <= 0 <= whole[1] and other[0] <= 0 <= other[1]
    return EVERYTHING if is_free else quotient(whole, other)


def _arguments(atom: Atom, ends: Interval, intervals: Intervals) -> list[tuple[Function, Interval]]:
    """The ranges of an atom's arguments, given its own."""
    if atom.operator in ("mul", "div"):
        first, last = atom.args
        one, other = intervals.of(first), intervals.of(last)
        if atom.operator == "mul":
            return [(first, _factor(ends, other)), (last, _factor(ends, one))]
        return [(first, product(ends, other)), (last, _factor(one, ends))]
    try:
        span = _preimage(atom, ends, intervals)
    except OverflowError:
        return []
    return [(atom.args[0], span)] if span else []


def _preimage(atom: Atom, ends: Interval, intervals: Intervals) -> Interval | None:
    """Of a range, under a function of one argument. None if it is not known."""
    name, args = atom.operator, atom.args
    if name in _INVERSES:
        return _INVERSES[name](ends[0]), _INVERSES[name](ends[1])
    if name == "abs":
        return -ends[1], ends[1]
    if not (name == "pow" and args[1].is_constant and (degree := args[1].constant) > 0):
        return None
    low, high = (max(end, 0.0) ** (1 / float(degree)) for end in ends)
    if degree % 1 or intervals.of(args[0])[0] >= 0:
        return low, high
    return (-high, high) if degree % 2 == 0 else None
