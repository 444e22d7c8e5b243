"""The dual simplex method with bound flipping, on many small linear programs at once.

Nothing rests on its accuracy, since any multipliers give a valid bound.
"""

from typing import NamedTuple

import numpy as np

from ...tolerances import BOX_PIVOT, ROUNDING
from .ranges import TINY, Array


class Solutions(NamedTuple):
    steps: Array  # by variable and program
    multipliers: Array  # by row and program
    is_infeasible: Array  # the multipliers then combine the rows into one that cannot hold


def least_cost(costs: Array, matrix: Array, slacks: Array) -> Solutions:
    """Minimise costs·y, for y in [0, 1] with slacks + matrix·y >= 0. No cost is negative.

    The matrix is by variable, row and program.
    """
    variables, rows, count = matrix.shape
    scales = np.maximum(np.abs(matrix).max(axis=0), np.abs(slacks)) + TINY
    table = np.zeros((count, rows + 1, variables + 1))
    table[:, :-1, :-1], table[:, :-1, -1] = (matrix / scales).T, (slacks / scales).T
    table[:, -1, :-1] = costs.T
    found = Solutions(
        np.zeros((variables, count)), np.zeros((rows, count)), np.zeros(count, dtype=bool)
    )
    tableaux = _Tableaux(table)
    for _ in range(2 * min(rows, variables) + 4):
        if not tableaux.iterate(found):
            break
    else:
        tableaux.finish(np.ones(len(tableaux.programs), dtype=bool), found)
    return found._replace(multipliers=np.nan_to_num(found.multipliers / scales, posinf=0.0))


class _Tableaux:
    """Each row gives a basic variable in terms of the others, which are 0. The last is the cost.

    Variables are numbered before slacks. One that is flipped stands for 1 less itself.
    """

    def __init__(self, table: Array) -> None:
        count, rows, self.variables = len(table), table.shape[1] - 1, table.shape[2] - 1
        self.table, self.programs = table, np.arange(count)
        self.nonbasic = np.tile(np.arange(self.variables), (count, 1))
        self.basic = np.tile(self.variables + np.arange(rows), (count, 1))
        self.flipped = np.zeros((count, self.variables + rows), dtype=bool)

    def iterate(self, found: Solutions) -> bool:
        """Returns whether any program is left."""
        values = self.table[:, :-1, -1]
        excess = np.maximum(-values, np.where(self.basic < self.variables, values - 1, -1.0))
        leaving = excess.argmax(axis=1)
        is_done = ~(excess.max(axis=1) > ROUNDING)
        self.finish(is_done, found)
        if is_done.all():
            return False
        leaving = leaving[~is_done]
        self._turn_to_zero(leaving)
        entering, passed, is_blocked = self._ratio_test(leaving)
        if is_blocked.any():
            self._record_rays(is_blocked, leaving[is_blocked], found)
            entering, passed, leaving = (a[~is_blocked] for a in (entering, passed, leaving))
        self._flip(passed)
        self._pivot(leaving, entering)
        return bool(len(self.programs))

    def _turn_to_zero(self, leaving: Array) -> None:
        """A variable that leaves at 1 is flipped first."""
        [high] = np.nonzero(self.table[np.arange(len(leaving)), leaving, -1] > 0)
        self.table[high, leaving[high]] *= -1
        self.table[high, leaving[high], -1] += 1
        self.flipped[high, self.basic[high, leaving[high]]] ^= True

    def _ratio_test(self, leaving: Array) -> tuple[Array, Array, Array]:
        """The cheapest variables go to their other bound, until one can make up the rest."""
        each = np.arange(len(leaving))
        row = self.table[each, leaving]
        gains, need = row[:, :-1], -row[:, -1:]
        helps = gains > BOX_PIVOT * np.minimum(need, 1.0)
        ratios = np.where(helps, self.table[:, -1, :-1] / gains, np.inf)
        order = ratios.argsort(axis=1)
        reach = np.where(helps, np.where(self.nonbasic < self.variables, gains, np.inf), 0.0)
        total = reach[each[:, None], order].cumsum(axis=1)
        is_short = total < np.minimum(need, total[:, -1:])
        passed = np.empty_like(is_short)
        passed[each[:, None], order] = is_short
        is_blocked = ~(total[:, -1] >= need[:, 0] * (1 - BOX_PIVOT))
        return order[each, is_short.sum(axis=1)], passed, is_blocked

    def _flip(self, passed: Array) -> None:
        programs, columns = np.nonzero(passed)
        self.table[:, :, -1] += np.einsum("prv,pv->pr", self.table[:, :, :-1], 1.0 * passed)
        self.table[programs, :, columns] *= -1
        self.flipped[programs, self.nonbasic[programs, columns]] ^= True

    def _pivot(self, leaving: Array, entering: Array) -> None:
        table, each = self.table, np.arange(len(leaving))
        pivots, column = table[each, leaving, entering], table[each, :, entering]
        row = table[each, leaving] / -pivots[:, None]
        row[each, entering] = 1 / pivots
        table[each, :, entering] = 0.0
        table += column[:, :, None] * row[:, None, :]
        table[each, leaving] = row
        left = self.basic[each, leaving]
        self.basic[each, leaving] = self.nonbasic[each, entering]
        self.nonbasic[each, entering] = left

    def _record_rays(self, blocked: Array, leaving: Array, found: Solutions) -> None:
        [places], programs = np.nonzero(blocked), self.programs[blocked]
        ray, each = np.zeros(self.flipped[blocked].shape), np.arange(len(places))
        ray[each[:, None], self.nonbasic[blocked]] = -self.table[places, leaving, :-1]
        ray[each, self.basic[places, leaving]] = 1.0
        self.finish(blocked, found)
        found.multipliers[:, programs] = np.fmax(ray[:, self.variables :].T, 0.0)
        found.is_infeasible[programs] = True

    def finish(self, done: Array, found: Solutions) -> None:
        """Record the present solutions of some programs, and drop those."""
        if not done.any():
            return
        table, flipped, programs = self.table[done], self.flipped[done], self.programs[done]
        (values, prices), each = np.zeros((2, *flipped.shape)), np.arange(len(table))[:, None]
        values[each, self.basic[done]] = table[:, :-1, -1]
        prices[each, self.nonbasic[done]] = table[:, -1, :-1]
        steps = np.where(flipped, 1 - values, values)[:, : self.variables]
        found.steps[:, programs] = np.fmin(np.fmax(steps.T, 0.0), 1.0)
        found.multipliers[:, programs] = np.fmax(prices[:, self.variables :].T, 0.0)
        for name in ("table", "programs", "basic", "nonbasic", "flipped"):
            setattr(self, name, getattr(self, name)[~done])
