"""A second look before a proof is announced: each integer one step up and one step down.

It works on the model as written, so it can catch a bound that a rewriting or a subsolver has made
false. A bound that it catches is withdrawn.
"""

from collections.abc import Iterator

import numpy as np

from ..algebra.definitions import Definition, definitions
from ..algebra.functions import Mask, Vector
from ..algebra.moves import Moves
from ..algebra.program import Program
from ..tolerances import GROSS_ERROR, ROW
from .evidence import Point
from .ledger import Ledger

_AT_ONCE = 256  # neighbours


def try_neighbours(ledger: Ledger) -> None:
    """From a neighbour that is better by more than the gap, the climb goes on."""
    if not (ledger.reading.program.integer.any() and ledger.is_nearly_closed):
        return
    for _ in range(_AT_ONCE):
        if ledger.best is None or not any(
            isinstance(ledger.offer(x, ledger.whole), Point) for x in _better(ledger, ledger.best)
        ):
            return


def _better(ledger: Ledger, best: Point) -> Iterator[Vector]:
    """The neighbours that seem to be feasible, and to beat the best value by more than the gap."""
    program, objective = ledger.reading.program, ledger.reading.accurate_objective
    defined = _following_the_integers(program)
    columns, steps = _open_steps(program, best.x, [d.column for d in defined])
    level = ledger.level + ledger.gap_at(ledger.level)
    for first in range(0, len(columns), _AT_ONCE):
        some = slice(first, first + _AT_ONCE)
        with np.errstate(all="ignore"):
            moves = _moves(best.x, columns[some], steps[some], defined)
            values = moves.values(objective)
            hopeful = _within_curved_rows(program, moves, np.isfinite(values) & (values > level))
        for place in sorted(np.flatnonzero(hopeful).tolist(), key=lambda place: -values[place]):
            yield moves.point(place)


def _following_the_integers(program: Program) -> list[Definition]:
    """The defined variables that an integer has a bearing on."""
    moving, found = set(np.flatnonzero(program.integer).tolist()), []
    for definition in definitions(program) if len(moving) < program.size else ():
        if not moving.isdisjoint(definition.row.function.columns):
            moving.add(definition.column)
            found.append(definition)
    return found


def _open_steps(program: Program, x: Vector, defined: list[int]) -> tuple[np.ndarray, Vector]:
    """The columns and steps that no bound forbids, nor a linear row without a defined column."""
    rows, columns, weights, limits = program.linear.inequalities
    terms = np.bincount(rows, np.abs(weights * x[columns]), len(limits))
    slack = limits - np.bincount(rows, weights * x[columns], len(limits)) + ROW * terms
    slack[rows[np.isin(columns, defined)]] = np.inf
    found = []
    for step in (1.0, -1.0):
        is_open = program.integer & (program.lower <= x + step) & (x + step <= program.upper)
        is_open[columns[step * weights > slack[rows] + ROW * np.abs(weights)]] = False
        found.append(np.flatnonzero(is_open))
    return np.concatenate(found), np.repeat([1.0, -1.0], list(map(len, found)))


def _moves(x: Vector, columns: np.ndarray, steps: Vector, defined: list[Definition]) -> Moves:
    integers, places = np.unique(columns, return_inverse=True)
    shifts = np.zeros((len(steps), len(integers) + len(defined)))
    shifts[np.arange(len(steps)), places] = steps
    moves = Moves(x, np.append(integers, [d.column for d in defined]).astype(int), shifts)
    for column, factor, rest, _ in defined:
        moves.assign(column, -moves.values(rest) / moves.values(factor))
    return moves


def _within_curved_rows(program: Program, moves: Moves, hopeful: Mask) -> Mask:
    """Roughly; the ledger has the last word."""
    for lower, function, upper, *_ in program.curved_rows:
        if not hopeful.any():
            break
        if lower < upper:
            values = moves.values(function)
            room = GROSS_ERROR * (1 + np.abs(values))
            hopeful = hopeful & (lower - room <= values) & (values <= upper + room)
    return hopeful
