"""The best of a·x/√Q(x) over a box and some rows, as a small convex QP in z = (t·x, t).

The QP is max a·z - Q(z)/2 over a cone. It is solved on the few columns and rows that matter, by
non-negative least squares on its dual (Lawson and Hanson 1974). Integers outside Q are "switches":
they stand at whichever bound suits each row, and act through the bounds that they imply.

No bound rests on that solve. If multipliers show a·x <= <z, x> on the whole node, in the inner
product of Q, then the ratio is at most √Q(z) by the Cauchy-Schwarz inequality.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import nnls

from ...algebra.functions import Box, Mask, Vector
from ...reductions.objective.homogeneous import ConicForm, homogeneous
from ...tolerances import CLEAN, CONE_MARGIN, CONE_RIDGE, GROSS_ERROR

_MOST_ROUNDS = 40
_SPREAD = 4  # times the least, for the risk of a unit of any column
_MOST_NEW = 12  # columns in a round, unless more are at work already


class Optimum(NamedTuple):
    bound: float  # on the ratio; inf if none is proven
    x: Vector | None  # with 0 for the switches
    rows: Mask  # the sides of rows that bind


class Relaxation:
    def __init__(self, form: ConicForm) -> None:
        program, self._form = form.program, form
        system, size = program.linear, program.size
        self.is_switch = program.integer.copy()
        self.is_switch[list(form.free.columns)] = False
        self._own, self._switches = np.flatnonzero(~self.is_switch), np.flatnonzero(self.is_switch)
        kept = np.append(self._own, size)
        square = homogeneous(form.free, size).hessian(size + 1)[kept][:, kept].toarray() / 2
        self._units = _units(np.abs(program.box).max(axis=0)[self._own], square.diagonal()[:-1])
        units = np.append(self._units, 1.0)
        square *= np.outer(units, units)
        risk = float(np.median(square.diagonal()[square.diagonal() > 0]))
        gains = form.fixed.linear_vector(size)
        gain = float(np.abs(gains[self._own] * self._units).max(initial=0)) or 1.0
        self._square, self._scale = square / risk, gain / math.sqrt(risk) / form.weight
        self._gains = gains[self._own] * self._units / gain
        self._switch_gains, self._constant = (
            gains[self._switches] / gain,
            form.fixed.constant / gain,
        )
        # A row with one column of its own says no more than the bounds that it implies.
        shared = np.flatnonzero(np.diff(system.matrix[:, self._own].indptr) > 1)
        matrix = system.matrix[shared].toarray()
        limits = np.append(system.upper[shared], -system.lower[shared])
        matrix, limits = np.vstack([matrix, -matrix])[limits < math.inf], limits[limits < math.inf]
        norms = np.abs(matrix[:, self._own] * self._units).max(axis=1, initial=0, keepdims=True)
        norms[norms == 0] = 1.0
        self._rows, self._limits = matrix[:, self._own] * self._units / norms, limits / norms[:, 0]
        self._switch_rows = matrix[:, self._switches] / norms
        self.has_switches = bool(self._switch_rows.any() or self._switch_gains.any())
        self.first = Optimum(math.inf, None, np.full(len(limits), len(limits) <= _MOST_NEW))

    def solve(self, box: Box, parent: Optimum) -> Optimum:
        lower, upper = box[0][self._own] / self._units, box[1][self._own] / self._units
        limits, constant = self._limits, self._constant
        if self.has_switches:
            ends = box[0][self._switches], box[1][self._switches]
            limits = limits + _most(-self._switch_rows, *ends)
            constant += float(_most(self._switch_gains, *ends))
        # A column is left out while it can rest at a bound of 0.
        columns = (lower != 0) & (upper != 0)
        if parent.x is not None:
            columns |= (parent.x[self._own] != 0) & (lower < upper)
        rows, gains = parent.rows & (limits < math.inf), np.append(self._gains, constant)
        margins = CONE_MARGIN * np.append((lower >= 0) * 1.0 - (upper <= 0), 1.0)
        for _ in range(_MOST_ROUNDS if constant < math.inf else 0):
            found = self._restricted(gains + margins, (lower, upper), limits, columns, rows)
            if found is None:
                break
            z, multipliers = found
            costs = gains - self._square @ z
            costs[:-1] -= multipliers @ self._rows
            costs[-1] += multipliers[rows] @ limits[rows]
            pulls = np.where(costs[:-1] > 0, upper != 0, lower != 0) * np.abs(costs[:-1]) * ~columns
            slack = np.where(limits < math.inf, limits, 0.0) * z[-1] - self._rows @ z[:-1]
            broken = ~rows & (limits < math.inf) & (slack < -CLEAN * np.abs(z).max())
            if not (pulls.any() or broken.any()):
                is_proven = costs[-1] + _most(costs[:-1], lower, upper) <= 0
                needed = 2 * CONE_RIDGE * np.abs(z).max()  # the ridge's pull grows with z
                if is_proven or not margins[-1] < needed < GROSS_ERROR:
                    return self._optimum(z, is_proven, multipliers > 0, box)
                margins = np.sign(margins) * 2 * needed
            strongest = np.argsort(-pulls)[: max(_MOST_NEW, int(columns.sum()))]
            columns[strongest[pulls[strongest] > 0]] = True
            rows = rows | broken
        return Optimum(math.inf, None, rows)

    def _restricted(
        self, gains: Vector, box: Box, limits: Vector, columns: Mask, rows: Mask
    ) -> tuple[Vector, Vector] | None:
        """The QP's solution, and the multipliers of the rows."""
        used = np.append(np.flatnonzero(columns), len(columns))
        count, lower, upper = len(used), box[0][columns], box[1][columns]
        # Each side·z <= 0: the rows, the upper bounds, the lower ones, and t >= 0.
        unit = np.eye(count)
        sides = np.vstack([self._rows[rows][:, used % len(columns)], unit[:-1], -unit])
        sides[:, -1] = np.concatenate([-limits[rows], -upper, lower, [-1.0]])
        sides = sides[np.isfinite(sides[:, -1])]
        found = _on_cone(self._square[used][:, used] + CONE_RIDGE * unit, gains[used], sides)
        if found is None:
            return None
        z, multipliers = np.zeros(len(gains)), np.zeros(len(rows))
        z[used], multipliers[rows] = found[0], found[1][: rows.sum()]
        return z, multipliers

    def _optimum(self, z: Vector, is_proven: bool, rows: Mask, box: Box) -> Optimum:
        norm = math.sqrt(max(float(z @ self._square @ z), 0.0))
        bound = self._form.offset + self._scale * norm if is_proven else math.inf
        if not z[-1] > CONE_MARGIN * max(np.abs(z).max(), 1.0):
            return Optimum(bound, None, rows)
        x, shares = np.zeros(len(self.is_switch)), z[:-1] / z[-1]
        shares[np.abs(shares) <= CLEAN * np.abs(shares).max(initial=0)] = 0.0
        x[self._own] = np.clip(shares * self._units, box[0][self._own], box[1][self._own])
        return Optimum(bound, x, rows)


def _units(reach: Vector, variances: Vector) -> Vector:
    """Of about equal risk, lest the ridge outweigh a money-market fund."""
    units = np.where((reach > 0) & (reach < math.inf), reach, 1.0)
    risks = units * np.sqrt(variances.clip(min=0))
    least = risks[risks > 0].min(initial=math.inf)
    return units / np.maximum(1.0, risks / (_SPREAD * least))


def _on_cone(square: Vector, gains: Vector, sides: Vector) -> tuple[Vector, Vector] | None:
    """Maximise gains·z - z·square·z/2 subject to sides·z <= 0; with the multipliers."""
    factor, failed = lapack.dpotrf(square, lower=1)
    if failed:
        return None
    inverse, count = lapack.dtrtri(factor, lower=1)[0], len(gains)
    try:
        weights = nnls(inverse @ sides.T, inverse @ gains, maxiter=10 * len(sides))[0]
    except (RuntimeError, np.linalg.LinAlgError):
        return None
    # The ridge magnifies the dual's rounding error, so z comes from the active sides.
    active = sides[weights > 0]
    system = np.zeros((count + len(active),) * 2)
    system[:count, :count], system[count:, :count], system[:count, count:] = (
        square,
        active,
        active.T,
    )
    *_, solution, failed = lapack.dgesv(system, np.append(gains, np.zeros(len(active))))
    if failed or not np.isfinite(solution).all():
        return None
    weights[weights > 0] = solution[count:].clip(min=0)
    return solution[:count], weights


def _most(weights: Vector, lower: Vector, upper: Vector) -> Vector:
    """Of a weighted sum over a box, for each row of weights."""
    ends = np.where(weights > 0, upper, np.where(weights < 0, lower, 0.0))
    return (weights * ends).sum(axis=-1)
