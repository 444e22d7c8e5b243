"""The solution x(q) of a parametric quadratic program, one active set at a time (Ritter 1962).

While the active set stays the same, x(q) = x(q0) + Σ v[k]·s/(1 + λ[k]·s) with s = q - q0, where λ
are the eigenvalues of D's Hessian relative to the subproblem's, on the face of the active rows.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.optimize import brentq

from ...algebra.functions import Vector
from ...algebra.quadratics import is_semidefinite
from ...reductions.problem import Problem
from ...tolerances import (
    ACTIVE_SET_ZERO,
    CLEAN,
    INDEPENDENT,
    ROUNDING,
    SAME_BREAKPOINT,
    SAME_NUMBER,
)

MOST_VARIABLES, MOST_ROWS = 500, 5000  # the algebra is dense


class NoSolution(Exception):
    """The subproblem is unbounded at some q, or too degenerate to follow."""


@dataclass(frozen=True, eq=False)
class Piece:
    """x(q) for q from `low` to `high`."""

    low: float
    high: float
    q0: float
    x0: Vector
    directions: Vector
    eigenvalues: Vector

    def point(self, q: float) -> Vector:
        s = q - self.q0
        # Where the Hessian turns singular, a direction that is mere noise would meet a pole.
        return self.x0 + self.directions @ (
            s / np.maximum(1 + self.eigenvalues * s, 10 * SAME_BREAKPOINT)
        )


def why_not(problem: Problem) -> str | None:
    if cause := problem.why_not_polyhedral():
        return cause
    for name, part in zip(("numerator", "denominator"), problem.parts, strict=True):
        if part.atoms:
            return f"the {name} is not quadratic"
    program = problem.program
    if program.size > MOST_VARIABLES or len(program.rows) > MOST_ROWS:
        return (
            f"it takes at most {MOST_VARIABLES} variables and {MOST_ROWS} rows, "
            f"and the model has {program.size} and {len(program.rows)}"
        )
    return None


class ParametricQp:
    """Maximise N - q·D subject to rows·x <= limits, of which the first few are equalities."""

    def __init__(self, problem: Problem) -> None:
        program, (top, bottom) = problem.program, problem.parts
        size, system = program.size, program.linear
        self._hessians = -top.hessian(size).toarray(), bottom.hessian(size).toarray()
        self._slopes = top.linear_vector(size), bottom.linear_vector(size)
        self._q_scale = program.typical_size(top) / program.typical_size(bottom)
        matrix = np.vstack([system.matrix.toarray(), np.eye(size)])
        lower, upper = (
            np.append(system.lower, program.lower),
            np.append(system.upper, program.upper),
        )
        norms = np.linalg.norm(matrix, axis=1)
        equal = (lower == upper) & (norms > 0)
        above, below = (np.isfinite(end) & ~equal & (norms > 0) for end in (upper, lower))
        norms = np.concatenate([norms[equal], norms[above], norms[below]])
        self._rows = np.vstack([matrix[equal], matrix[above], -matrix[below]]) / norms[:, None]
        self._limits = np.concatenate([upper[equal], upper[above], -lower[below]]) / norms
        self._equalities = int(equal.sum())
        self._x = np.zeros(size)
        self._active: list[int] = []
        self._q, self._r = np.eye(size), np.empty((size, 0))  # the QR factors of the active rows

    def _hessian(self, q: float) -> Vector:
        return self._hessians[0] + q * self._hessians[1]

    def is_concave(self, q: float) -> bool:
        return is_semidefinite(sparse.csr_array(self._hessian(q)))

    def last_concave(self, inside: float, towards: float) -> float:
        """How far q can go from a value at which the subproblem is concave."""
        if self.is_concave(towards):
            return towards
        for _ in range(40):
            middle = (inside + towards) / 2
            inside, towards = (middle, towards) if self.is_concave(middle) else (inside, middle)
        return inside

    def start_from(self, point: Vector) -> None:
        """Begin at a feasible point, with independent rows that are active there."""
        self._x = point.copy()
        tight = self._limits - self._rows @ point <= CLEAN * (1 + np.abs(point).max(initial=0))
        tight[: self._equalities] = True
        for row in np.flatnonzero(tight).tolist():
            if np.linalg.norm(self._rows[row] @ self._q[:, len(self._active) :]) > INDEPENDENT:
                self._activate(row)

    def pieces(self, first: float, last: float) -> Iterator[Piece]:
        """The pieces from `first` to `last`, in order.

        The next active set is the optimal one a little past a breakpoint, provided that its piece
        reaches back to that breakpoint. So degenerate and duplicate rows need no pivoting rule.
        """
        # The algebra of a piece loses digits far from its own q, so a wide range goes by decades.
        marks = self._q_scale * 10.0 ** np.arange(1, 30)
        ends = [first, *(q for q in (*-marks[::-1], *marks) if first < q < last), last]
        for low, high in itertools.pairwise(ends):
            yield from self._pieces(float(low), float(high))

    def _pieces(self, first: float, last: float) -> Iterator[Piece]:
        resolution = SAME_BREAKPOINT * max(abs(first), abs(last), self._q_scale / 1000)
        q, step = first, (last - first) / 1000
        while q < last:
            probe = q + min(step, (last - q) / 2)
            self._optimise(probe)
            piece = self._piece(probe, q, last)
            if piece.low > q + resolution and probe - q > resolution:
                step = 0.47 * (piece.low - q)
                continue
            high = last if piece.high > last - resolution else max(piece.high, probe)
            yield replace(piece, low=q, high=high)
            q, step = high, min((last - first) / 1000, max(0.047 * (high - q), 2 * resolution))

    def _activate(self, row: int) -> None:
        place = len(self._active)
        self._q, self._r = linalg.qr_insert(self._q, self._r, self._rows[row], place, "col")
        self._active.append(row)

    def _face(self, hessian: Vector) -> tuple[Vector, Vector]:
        """Directions along the active rows: the curved, scaled to curvature 1, and the flat."""
        free = self._q[:, len(self._active) :]
        values, vectors = np.linalg.eigh(free.T @ hessian @ free)
        curved = values > ACTIVE_SET_ZERO * np.abs(hessian).max()
        return free @ vectors[:, curved] / np.sqrt(values[curved]), free @ vectors[:, ~curved]

    def _multipliers(self, gradients: Vector) -> Vector:
        count = len(self._active)
        projected = self._q[:, :count].T @ gradients
        return linalg.solve_triangular(self._r[:count], projected) if count else projected

    def _gradient(self, q: float) -> tuple[Vector, float]:
        """And the size of the terms that it is made of."""
        parts = self._slopes[0], -q * self._slopes[1], -self._hessian(q) @ self._x
        return np.sum(parts, axis=0), float(np.abs(parts).max())

    def _optimise(self, q: float) -> None:
        """A primal active-set method, from the current point and rows."""
        hessian, budget = self._hessian(q), 20 * (len(self._rows) + 10)
        for iteration in range(budget):
            if count := len(self._active):
                error = self._limits[self._active] - self._rows[self._active] @ self._x
                self._x += self._q[:, :count] @ linalg.solve_triangular(self._r[:count], error, "T")
            (gradient, size), (curved, flat) = self._gradient(q), self._face(hessian)
            step, reach = flat @ (flat.T @ gradient), math.inf
            if np.abs(step).max() <= ACTIVE_SET_ZERO * size:
                step, reach = curved @ (curved.T @ gradient), 1.0
            rates = self._rows @ step
            blocking = np.flatnonzero(rates > 10 * ACTIVE_SET_ZERO * np.linalg.norm(step))
            lengths = (self._limits[blocking] - self._rows[blocking] @ self._x).clip(0) / rates[
                blocking
            ]
            if lengths.min(initial=math.inf) < reach:
                self._x += lengths.min() * step
                self._activate(int(blocking[lengths.argmin()]))
                continue
            if reach == math.inf:
                raise NoSolution(f"the subproblem is unbounded at q = {q:.6g}")
            self._x += step
            multipliers, rows = self._multipliers(self._gradient(q)[0]), np.array(self._active)
            wrong = np.flatnonzero(
                (multipliers < -ACTIVE_SET_ZERO * size) & (rows >= self._equalities)
            )
            if not len(wrong):
                return
            # The most negative is the fastest; the first by number (Bland) cannot cycle.
            place = int(wrong[(multipliers if iteration < budget // 4 else rows)[wrong].argmin()])
            self._q, self._r = linalg.qr_delete(self._q, self._r, place, 1, "col")
            del self._active[place]
        raise NoSolution(f"the active set does not settle at q = {q:.6g}")

    def _piece(self, q: float, first: float, last: float) -> Piece:
        """The current active set's piece, up to where a slack or a multiplier reaches 0."""
        hessian, bend = self._hessian(q), self._hessians[1]
        curved, flat = self._face(hessian)
        eigenvalues, rotation = np.linalg.eigh(curved.T @ bend @ curved)
        modes, drift = curved @ rotation, self._slopes[1] + bend @ self._x
        directions = -modes * (modes.T @ drift)
        piece = Piece(q, q, q, self._x.copy(), directions, eigenvalues)
        if np.abs(flat.T @ drift).max(initial=0) > 1000 * ACTIVE_SET_ZERO * np.abs(drift).max():
            return piece  # x jumps at this very q
        # Each event is a row of coefficients on 1, s, s/(1 + λs) and s²/(1 + λs).
        gradient, size = self._gradient(q)
        forces = np.column_stack([gradient, -drift, -hessian @ directions, -bend @ directions])
        inequalities = np.array(self._active, dtype=int) >= self._equalities
        multipliers = self._multipliers(forces)[inequalities] / (size or 1.0)
        idle = np.setdiff1d(np.arange(self._equalities, len(self._rows)), self._active)
        rows, room = self._rows[idle], self._limits[idle] - self._rows[idle] @ self._x
        moves = -rows @ directions
        slacks = np.column_stack([room, 0 * room, moves, 0 * moves]) / (1 + np.abs(self._x).max())
        events = np.vstack([multipliers, slacks])
        events[:, 0] = events[:, 0].clip(0) + ROUNDING
        low, high = (q + _first_event(events, eigenvalues, end - q) for end in (first, last))
        return replace(piece, low=low, high=high)


def _first_event(events: Vector, eigenvalues: Vector, end: float) -> float:
    """The s nearest to 0, on the way to `end`, at which one of the event functions reaches 0.

    Every basis function has a monotone derivative, so an interval's ends bound each event's slope
    on it. Intervals are halved until each event is proven positive or monotone there.
    """

    def values(s: float) -> Vector:
        bent = s / (1 + eigenvalues * s)
        return events @ np.concatenate([[1.0, s], bent, s * bent])

    def slopes(s: float) -> Vector:
        inverse = 1 / (1 + eigenvalues * s)
        return np.concatenate([[0.0, 1.0], inverse**2, s * inverse * (1 + inverse)])

    nearest_pole = (-eigenvalues * end).max(initial=0.0)
    end = end if nearest_pole < 1 - ACTIVE_SET_ZERO else end / nearest_pole * (1 - ACTIVE_SET_ZERO)
    rising, falling = events.clip(min=0), events.clip(max=0)
    near, width = 0.0, end
    while abs(near) < abs(end):
        far = near + width if abs(near + width) < abs(end) else end
        changes = np.array([slopes(near), slopes(far)]) * (far - near)
        least, most = changes.min(axis=0), changes.max(axis=0)
        here, there = values(near), values(far)
        positive = here + np.minimum(0, rising @ least + falling @ most) > 0
        monotone = rising @ most + falling @ least < 0
        idle = np.abs([here, values((near + far) / 2), there]).max(axis=0) < ACTIVE_SET_ZERO
        if not (positive | monotone | idle).all() and abs(width) > SAME_NUMBER * abs(end):
            width /= 2
            continue
        crossing = (there < 0) & ~idle
        if crossing.any():

            def lowest(s: float, crossing: NDArray[np.bool_] = crossing) -> float:
                return float(values(s)[crossing].min())

            return (
                near
                if lowest(near) <= 0
                else brentq(lowest, near, far, xtol=ROUNDING * abs(end) / 10)
            )
        near, width = far, 2 * width
    return end
