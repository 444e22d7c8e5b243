"""Linear rows as a matrix: the bounds that they imply, and those that their multipliers prove."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..tolerances import FLAT, IDLE_MULTIPLIERS, ROUNDING, ROW, SAME_NUMBER
from .functions import Box, Mask, Vector
from .matrices import at_rows, from_arrays, stacked, with_entries

_MOST_SWEEPS = 20

Entries = tuple[np.ndarray, np.ndarray, Vector]  # rows, columns and numbers


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """lower <= matrix @ x <= upper."""

    matrix: sparse.csr_array
    lower: Vector
    upper: Vector

    @cached_property
    def sizes(self) -> sparse.csr_array:
        return with_entries(self.matrix, np.abs(self.matrix.data))

    @cached_property
    def owners(self) -> np.ndarray:
        """The row of each entry."""
        return np.repeat(np.arange(len(self.lower)), np.diff(self.matrix.indptr))

    def at(self, point: Vector) -> tuple[Vector, Vector]:
        """The rows' values, and the sizes of their terms."""
        return self.matrix @ point, self.sizes @ np.abs(point)

    def stacked(self, other: "LinearSystem") -> "LinearSystem":
        if not len(other.lower):
            return self
        lower, upper = np.append(self.lower, other.lower), np.append(self.upper, other.upper)
        return LinearSystem(stacked(self.matrix, other.matrix), lower, upper)

    def widened(self, size: int) -> "LinearSystem":
        """The same rows, with more columns."""
        if size == self.matrix.shape[1]:
            return self
        parts = self.matrix.data, self.matrix.indices, self.matrix.indptr
        return LinearSystem(from_arrays(*parts, size), self.lower, self.upper)

    def at_rows(self, rows: np.ndarray) -> "LinearSystem":
        return LinearSystem(at_rows(self.matrix, rows), self.lower[rows], self.upper[rows])

    def entries_unlike(self, other: "LinearSystem") -> Entries:
        """Its own, with 0 for those that only the other has. The two have one shape."""
        own, theirs = self.matrix, other.matrix
        if all(map(np.array_equal, (own.indptr, own.indices), (theirs.indptr, theirs.indices))):
            places = np.flatnonzero(own.data != theirs.data)
            rows = np.searchsorted(own.indptr, places, side="right") - 1
            return rows, own.indices[places], own.data[places]
        own = own.copy()  # SciPy may sort in place, and other arrays rely on the order
        rows, columns = (own != theirs.copy()).nonzero()
        return rows, columns, np.ravel(own[rows, columns]) if len(rows) else np.empty(0)

    @cached_property
    def inequalities(self) -> tuple[np.ndarray, np.ndarray, Vector, Vector]:
        """Rows, columns and weights of the entries, and the limits, with each side as a "<=".

        The upper sides keep their rows' numbers, and the lower sides follow them.
        """
        count, owners, matrix = len(self.lower), self.owners, self.matrix
        above, below = (
            np.isfinite(e)[owners] & (matrix.data != 0) for e in (self.upper, self.lower)
        )
        return (
            np.append(owners[above], count + owners[below]),
            np.append(matrix.indices[above], matrix.indices[below]).astype(np.intp),
            np.append(matrix.data[above], -matrix.data[below]),
            np.append(self.upper, -self.lower),
        )

    def tightened(self, box: Box, integer: Mask | None = None) -> Box | None:
        """The bounds that the rows imply; None if no point can meet them to our tolerance."""
        rows, columns, weights, limits = self.inequalities
        rising, count = weights > 0, len(limits)
        lower, upper = box[0].copy(), box[1].copy()
        whole = None if integer is None or not integer.any() else integer[columns]
        for sweep in range(_MOST_SWEEPS):
            before = lower.copy(), upper.copy()
            least = weights * np.where(rising, lower[columns], upper[columns])
            endless = np.isinf(least)
            least[endless] = 0.0
            open_terms = np.bincount(rows, endless, count)
            activity = np.bincount(rows, least, count)
            terms = np.bincount(rows, np.abs(least), count) + np.abs(limits)
            if ((activity - limits > ROW * terms) & (open_terms == 0)).any():
                return None
            slack, terms = limits[rows] - (activity[rows] - least), terms[rows]
            alone = np.bincount(rows, least != 0, count)[rows] == (least != 0)
            others = np.where(alone, np.abs(limits[rows]), terms - np.abs(least))
            # Rounded outwards, but what cancels is 0, so that signs survive.
            error = ROUNDING * terms * ~alone
            slack = np.where(np.abs(slack) <= ROUNDING * others, 0.0, slack + error)
            slack = np.where(endless, slack, np.maximum(slack, least))
            implied = slack / weights
            if whole is not None:
                step = np.abs(weights)
                steps = np.floor((slack + np.minimum(ROW * others, step / 2)) / step)
                implied = np.where(whole, steps * np.sign(weights), implied)
            usable = open_terms[rows] == endless
            np.minimum.at(upper, columns[usable & rising], implied[usable & rising])
            np.maximum.at(lower, columns[usable & ~rising], implied[usable & ~rising])
            if (crossed := lower > upper).any():
                ends = lower[crossed], upper[crossed]
                room = ROW * _reach(crossed, columns, terms / abs(weights))
                if _has_integer(crossed, integer) or (ends[0] - ends[1] > room).any():
                    return None
                lower[crossed] = np.maximum(ends[1], before[0][crossed])
                upper[crossed] = np.minimum(ends[0], before[1][crossed])
            if not _has_moved(before, (lower, upper), integer, first=not sweep):
                break
        return lower, upper

    def changed(self, entries: Vector, lower: Vector, upper: Vector) -> "LinearSystem":
        """With other numbers in the same places."""
        system = LinearSystem(with_entries(self.matrix, entries), lower, upper)
        vars(system)["owners"] = self.owners
        return system

    def usable(self, multipliers: Vector) -> Vector:
        """With 0 for those that push against no limit."""
        limits = np.where(multipliers > 0, self.upper, self.lower)
        return np.where(np.isfinite(limits), multipliers, 0.0)

    def reduced_costs(self, gains: Vector, multipliers: Vector) -> Vector:
        pulls = multipliers[self.owners] * self.matrix.data
        return gains - np.bincount(self.matrix.indices, pulls, len(gains))

    def dual_bound(
        self,
        box: Box,
        gains: Vector,
        sizes: Vector,
        multipliers: Vector,
        point: Vector,
        flat: float = FLAT,
    ) -> tuple[float, float]:
        """A bound on gains·x, which holds for any multipliers (Neumaier and Shcherbina 2004).

        `sizes` are those of the terms that each gain is the sum of. The bound comes with the size
        of its own terms. A reduced cost within `flat` of its terms is 0 where there is no bound.
        """
        limits = np.where(multipliers > 0, self.upper, self.lower)
        multipliers = self.usable(multipliers)
        limits, strength = np.where(multipliers != 0, limits, 0.0), np.abs(multipliers)
        columns, best = self.matrix.indices, (math.inf, 0.0)
        for share in IDLE_MULTIPLIERS:
            y = np.where(strength > share * strength.max(initial=0), multipliers, 0.0)
            pulls = y[self.owners] * self.matrix.data
            costs = gains - np.bincount(columns, pulls, len(gains))
            terms = sizes + np.bincount(columns, np.abs(pulls), len(gains))
            ends = np.where(costs > 0, box[1], box[0])
            is_flat = np.abs(costs) <= terms * np.where(np.isinf(ends), flat, SAME_NUMBER)
            parts = np.append(y * limits, costs * np.where(is_flat, point, ends))
            best = min(best, (float(parts.sum()), float(np.abs(parts).sum())))
            if best[0] - gains @ point <= SAME_NUMBER * best[1] < math.inf:
                break
        return best


def _reach(chosen: Mask, columns: np.ndarray, sizes: Vector) -> Vector:
    """The largest size among the entries of some columns."""
    largest = np.zeros(len(chosen))
    np.maximum.at(largest, columns, sizes)
    return largest[chosen]


def _has_moved(before: Box, after: Box, integer: Mask | None, first: bool) -> bool:
    """Whether another sweep is likely to pay: an integer has moved, or a range has halved."""
    moved = (before[0] != after[0]) | (before[1] != after[1])
    if not moved.any():
        return False
    opened = np.isinf(before).sum() > np.isinf(after).sum()
    halved = (after[1] - after[0] < (before[1] - before[0]) / 2).any()
    return bool(first or opened or halved or _has_integer(moved, integer))


def _has_integer(chosen: Mask, integer: Mask | None) -> bool:
    return integer is not None and bool((chosen & integer).any())


def cancelled_each(totals: Vector, terms: Vector) -> Vector:
    return np.where((np.abs(totals) <= ROUNDING * terms) & (terms < math.inf), 0.0, totals)


def cancelled(total: float, terms: float) -> float:
    """0 in place of a sum that is nothing but the rounding error of its terms."""
    return 0.0 if abs(total) <= ROUNDING * terms < math.inf else total
