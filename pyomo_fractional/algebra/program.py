"""A feasible set: columns with bounds, and rows."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .curvature import Curvatures
from .evaluation import Evaluation
from .functions import Function, Vector
from .intervals import Intervals, tighten

FEASIBILITY_TOLERANCE = 1e-5  # ten times that of most solvers, who apply theirs to scaled rows


class Row(NamedTuple):
    lower: float
    function: Function
    upper: float
    source: Any = None  # the user's constraint from which it comes
    as_written: bool = False  # that constraint is active, and says just this

    @property
    def name(self) -> str:
        return "an auxiliary row" if self.source is None else f"'{self.source.name}'"


class Column(NamedTuple):
    lower: float = -math.inf
    upper: float = math.inf
    integer: bool = False


class OrderedSet(NamedTuple):
    """A special ordered set: at most `level` adjacent members are not 0."""

    level: int
    members: tuple[Function, ...]
    source: Any


@dataclass(frozen=True, eq=False)
class Origin:
    """The Pyomo components behind a program. Its first columns are these variables."""

    model: Any
    variables: Sequence[Any]
    components: Sequence[Any]  # the active objective and constraints
    fixed: Sequence[Any] = ()  # the variables that were read as numbers


@dataclass(frozen=True, eq=False)
class LinearSystem:
    matrix: sparse.csr_array
    lower: Vector
    upper: Vector
    rows: Sequence[Row]


@dataclass(frozen=True, eq=False)
class Program:
    lower: Vector
    upper: Vector
    integer: NDArray[np.bool_]
    rows: Sequence[Row]
    ordered_sets: Sequence[OrderedSet] = ()
    origin: Origin | None = None
    units: Vector | None = None  # if set, the origin's variables are these multiples of columns
    _sizes: dict[Function, float] = field(default_factory=dict, init=False, repr=False)

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def is_discrete(self) -> bool:
        return bool(self.integer.any() or self.ordered_sets)

    def extended(self, columns: Sequence[Column] = (), rows: Iterable[Row] = ()) -> Program:
        return replace(
            self,
            lower=np.append(self.lower, [column.lower for column in columns]),
            upper=np.append(self.upper, [column.upper for column in columns]),
            integer=np.append(self.integer, np.array([c.integer for c in columns], dtype=bool)),
            rows=[*self.rows, *rows],
        )

    def renewed(self) -> Program:
        """A copy that keeps what is known of the rows, and forgets other functions."""
        copy = replace(self)
        kept = vars(self).keys() & {"linear", "box", "curved_rows", "nonconvex_row"}
        vars(copy).update({name: vars(self)[name] for name in kept})
        return copy

    def columns_at(self, values: Vector) -> Vector:
        """The point at which the origin's variables have these values."""
        return values if self.units is None else values / self.units

    def values_at(self, point: Vector) -> Vector:
        return point if self.units is None else point * self.units

    def completed_bounds(self, bounds: tuple[Vector, Vector]) -> tuple[Vector, Vector]:
        """Other bounds for the first columns, followed by those of the remaining ones."""
        lower, upper = bounds
        return np.append(lower, self.lower[len(lower) :]), np.append(
            upper, self.upper[len(upper) :]
        )

    @cached_property
    def with_level(self) -> Program:
        """The same set with one more column, a free one, for max-min objectives."""
        return self.extended([Column()])

    @cached_property
    def curved_rows(self) -> list[Row]:
        return [row for row in self.rows if row.function.atoms or row.function.quadratic]

    @cached_property
    def linear(self) -> LinearSystem:
        rows = (
            [row for row in self.rows if row.function.is_affine] if self.curved_rows else self.rows
        )
        return linear_system(rows, self.size)

    @cached_property
    def box(self) -> tuple[Vector, Vector]:
        """The bounds as the linear rows tighten them; valid for the continuous relaxation too."""
        system = self.linear
        return tighten(system.matrix, system.lower, system.upper, self.lower, self.upper)

    @cached_property
    def is_bounded(self) -> bool:
        return bool(np.isfinite(self.box).all())

    @cached_property
    def intervals(self) -> Intervals:
        return Intervals(*self.box)

    @cached_property
    def curvatures(self) -> Curvatures:
        return Curvatures(self.intervals)

    @cached_property
    def nonconvex_row(self) -> Row | None:
        """The first row that is not proven to cut out a convex set."""
        for row in self.curved_rows:
            convex, concave = self.curvatures.of(row.function)
            if (row.upper < math.inf and not convex) or (row.lower > -math.inf and not concave):
                return row
        return None

    @cached_property
    def generic_point(self) -> Vector:
        """A point within the bounds, away from 0 and 1, where functions tend to be singular."""
        inset = 0.73 * np.minimum(1.0, self.upper - self.lower)
        point = np.clip(0.73, self.lower + inset / 8, self.upper - inset / 8)
        return np.where(self.upper <= 0, self.upper - inset, point)

    def typical_size(self, function: Function) -> float:
        """How far a function moves when a typical variable moves by 1, or over its whole range."""
        if function not in self._sizes:
            if function.is_affine:
                columns, slopes = function.linear_arrays
            else:
                gradient = Evaluation(self.generic_point).gradient(function)
                columns, slopes = Function(0.0, gradient).linear_arrays
            moves = np.abs(slopes) * np.minimum(1.0, self.upper[columns] - self.lower[columns])
            moves = moves[np.isfinite(moves) & (moves > 0)]
            size = np.sort(moves)[(len(moves) - 1) // 2] if len(moves) else abs(function.constant)
            self._sizes[function] = float(size) or 1.0
        return self._sizes[function]

    def violated_row(self, point: Vector, tolerance: float = FEASIBILITY_TOLERANCE) -> str | None:
        """The name of a row that a point violates. Long rows get room for rounding error."""
        system = self.linear
        activity = system.matrix @ point
        excess = np.maximum(system.lower - activity, activity - system.upper)
        if not (excess <= tolerance).all():
            room = tolerance * np.maximum(1.0, 0.1 * (abs(system.matrix) @ np.abs(point)))
            if len(broken := np.flatnonzero(~(excess <= room))):
                return system.rows[broken[0]].name
        at = Evaluation(point)
        for row in self.curved_rows:
            value = at.value(row.function)
            slack = tolerance * max(1.0, 0.1 * at.magnitude(row.function))
            if not float(row.lower) - slack <= value <= float(row.upper) + slack:
                return row.name
        for level, members, source in self.ordered_sets:
            used = [k for k, member in enumerate(members) if abs(at.value(member)) > tolerance]
            if used and used[-1] - used[0] >= level:
                return f"'{source.name}'"
        return None

    def snapped(self, point: Vector, relaxed: bool = False) -> Vector:
        """The point within its bounds, with whole numbers for integers."""
        point = np.clip(point, self.lower, self.upper)
        return (point if relaxed else np.where(self.integer, np.round(point), point)) + 0.0

    def contains(self, point: Vector, tolerance: float = 1e-9) -> bool:
        return bool(
            np.isfinite(point).all()
            and (np.abs(self.snapped(point) - point) <= tolerance).all()
            and self.violated_row(point, tolerance) is None
        )


def far_out(point: Vector, bounds: tuple[Vector, Vector], size: float) -> NDArray[np.bool_]:
    """Which coordinates are beyond a size, in a direction in which they have no bound."""
    lower, upper = bounds
    return (np.abs(point) > size) & np.isinf(np.where(point > 0, upper, lower))


def linear_system(rows: Sequence[Row], size: int) -> LinearSystem:
    """The linear parts of some rows, as a matrix."""
    terms = [row.function.linear for row in rows]
    starts = np.zeros(len(rows) + 1, dtype=np.int32)
    np.cumsum(np.fromiter(map(len, terms), np.int32, len(rows)), out=starts[1:])
    flatten, count = itertools.chain.from_iterable, int(starts[-1])
    columns = np.fromiter(flatten(terms), np.int32, count)
    values = np.fromiter(flatten(map(dict.values, terms)), float, count)
    constants = np.array([row.function.constant for row in rows], dtype=float)
    return LinearSystem(
        sparse.csr_array((values, columns, starts), shape=(len(rows), size)),
        np.array([row.lower for row in rows], dtype=float) - constants,
        np.array([row.upper for row in rows], dtype=float) - constants,
        rows,
    )
