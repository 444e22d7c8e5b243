"""A feasible set: columns with bounds, and rows."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Any, NamedTuple

import numpy as np

from ..tolerances import CLEAN, ROW
from .curvature import Curvatures
from .evaluation import Evaluation
from .functions import Box, Function, Mask, Vector, affine_parts
from .intervals import Intervals
from .linear_system import LinearSystem
from .ratio_rows import RatioRows, is_linear_ratio
from .reuse import reused

_OF_CURVED_ROWS = {"curved_rows", "ratio_rows", "other_curved_rows"}
_OF_ROWS = {"linear", "linear_rows", *_OF_CURVED_ROWS}


class Row(NamedTuple):
    lower: float
    function: Function
    upper: float
    source: Any = None  # the user's constraint from which it comes
    as_written: bool = False  # that constraint is active, and says just this

    @property
    def name(self) -> str:
        return "an auxiliary row" if self.source is None else f"'{self.source.name}'"

    def scaled(self, factor: float) -> Row:
        """By a positive factor."""
        function = self.function.scaled(factor)
        return Row(factor * self.lower, function, factor * self.upper, self.source)

    def with_function(self, function: Function) -> Row:
        same = function is self.function
        return self if same else Row(self.lower, function, self.upper, self.source)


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


@dataclass(frozen=True, eq=False)
class Program:
    lower: Vector
    upper: Vector
    integer: Mask
    rows: Sequence[Row]
    ordered_sets: Sequence[OrderedSet] = ()
    origin: Origin | None = None
    rescaled: bool = False  # the columns are only multiples of the origin's variables
    implied: Box | None = None  # tighter bounds, which solvers are not given
    _sizes: dict[Function, float] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        """An integer's bounds are whole, whoever has made the program."""
        if self.integer.any():
            vars(self)["lower"], vars(self)["upper"] = _whole(self.bounds, self.integer, CLEAN)

    @property
    def size(self) -> int:
        return len(self.lower)

    @property
    def bounds(self) -> Box:
        return self.lower, self.upper

    @property
    def is_discrete(self) -> bool:
        return bool(self.integer.any() or self.ordered_sets)

    def name_of(self, column: int) -> str:
        known = self.origin is not None and column < len(self.origin.variables)
        return f"'{self.origin.variables[column].name}'" if self.origin and known else "a variable"

    def extended(self, columns: Sequence[Column] = (), rows: Iterable[Row] = ()) -> Program:
        lower, upper = [column.lower for column in columns], [column.upper for column in columns]
        implied, new = self.implied, list(rows)
        extended = replace(
            self,
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, upper),
            integer=np.append(self.integer, np.array([c.integer for c in columns], dtype=bool)),
            rows=[*self.rows, *new],
            implied=implied and (np.append(implied[0], lower), np.append(implied[1], upper)),
        )
        if "linear" in vars(self):
            more = linear_system([row for row in new if row.function.is_affine], extended.size)
            vars(extended)["linear"] = self.linear.widened(extended.size).stacked(more)
        curved = [row for row in new if not row.function.is_affine]
        vars(extended)["curved_rows"] = self.curved_rows + curved
        return extended

    def within(self, box: Box) -> Program:
        """The part of the set that lies in a box."""
        lower, upper = np.maximum(self.lower, box[0]), np.minimum(self.upper, box[1])
        return self.with_columns(lower, upper, self.integer)

    def with_columns(self, lower: Vector, upper: Vector, integer: Mask) -> Program:
        """What is known of the rows alone is kept."""
        copy = replace(self, lower=lower, upper=upper, integer=integer)
        vars(copy).update({name: vars(self)[name] for name in vars(self).keys() & _OF_ROWS})
        return copy

    def with_rows_at(self, changed: Mapping[int, Row]) -> Program:
        """What is known of the curved rows alone is kept, if none of them is involved."""
        copy = replace(self, rows=[changed.get(k, row) for k, row in enumerate(self.rows)])
        involved = (*changed.values(), *(self.rows[k] for k in changed))
        if all(row.function.is_affine for row in involved):
            known = vars(self).keys() & _OF_CURVED_ROWS
            vars(copy).update({name: vars(self)[name] for name in known})
        return copy

    def with_integers_at(self, point: Vector) -> Program:
        if not self.integer.any():
            return self
        whole = self.snapped(point)
        lower, upper = (np.where(self.integer, whole, end) for end in self.bounds)
        return self.within((lower, upper))

    def forget_functions(self) -> None:
        """Free what it has worked out for functions, or a series of objectives would pile up."""
        self._sizes.clear()
        for name in ("intervals", "curvatures", "with_level"):
            vars(self).pop(name, None)

    @cached_property
    def with_level(self) -> Program:
        """The same set with one more column, a free one, for max-min objectives."""
        return self.extended([Column()])

    @cached_property
    def curved_rows(self) -> list[Row]:
        return [row for row in self.rows if row.function.atoms or row.function.quadratic]

    @cached_property
    def other_curved_rows(self) -> list[Row]:
        """Those that are not among the `ratio_rows`."""
        return [row for row in self.curved_rows if not is_linear_ratio(row.function)]

    @cached_property
    def ratio_rows(self) -> RatioRows:
        return RatioRows([row[:3] for row in self.curved_rows], self.size)

    @cached_property
    def linear_rows(self) -> Sequence[Row]:
        return [r for r in self.rows if r.function.is_affine] if self.curved_rows else self.rows

    @cached_property
    def linear(self) -> LinearSystem:
        return linear_system(self.linear_rows, self.size)

    @cached_property
    def _propagated(self) -> Box | None:
        lower, upper = self.bounds
        if self.implied:
            # They come from rows, and a point may miss those by a little.
            slack = np.minimum(ROW * (1 + np.abs(self.implied).min(axis=0)), 0.5)
            least, most = _whole(self.implied, self.integer, slack)
            lower = np.clip(least, lower, upper)
            upper = np.clip(most, lower, upper)
        if (self.lower > self.upper).any():
            return None
        return self.linear.tightened((lower, upper), self.integer)

    @property
    def is_plainly_empty(self) -> bool:
        return self._propagated is None

    @property
    def box(self) -> Box:
        """The bounds as the linear rows tighten them. An integer's are whole."""
        return self._propagated or self.bounds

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
        inset = 0.73 * self._steps
        point = np.clip(0.73, self.lower + inset / 8, self.upper - inset / 8)
        return np.where(self.upper <= 0, self.upper - inset, point)

    def typical_size(self, function: Function) -> float:
        """How far a function moves when a typical variable moves by 1, or over its whole range."""
        if function not in self._sizes:
            moves = self._moves(function)
            moves = moves[(moves > 0) & (moves < math.inf)]
            moves.sort()
            size = moves[(len(moves) - 1) // 2] if len(moves) else abs(function.constant)
            self._sizes[function] = float(size) or 1.0
        return self._sizes[function]

    def _moves(self, function: Function) -> Vector:
        if function.is_affine:
            columns, slopes = function.linear_arrays
            return np.abs(slopes) * self._steps[columns]
        moves = np.abs(Evaluation(self.generic_point).slopes(function)) * self._steps
        # A curve that happens to be flat at this one point, as an S-curve is, gives no size.
        return moves[moves > CLEAN * moves[moves < math.inf].max(initial=0)]

    @cached_property
    def _steps(self) -> Vector:
        return np.minimum(1.0, self.upper - self.lower)

    def snapped(self, point: Vector, relaxed: bool = False) -> Vector:
        """The point within its bounds, with whole numbers for integers."""
        point = np.minimum(np.maximum(point, self.lower), self.upper)
        return (point if relaxed else np.where(self.integer, point.round(), point)) + 0.0

    def at_bounds(self, point: Vector, distance: float) -> Vector:
        """With each coordinate that is so near to a bound, or to 0, moved there."""
        for target in (*self.box, np.clip(0.0, *self.box)):
            point = np.where(np.abs(point - target) <= distance, target, point)
        return self.snapped(point)

    def far_out(self, point: Vector, size: float) -> Mask:
        """Which coordinates are beyond a size, in a direction in which they have no bound."""
        lower, upper = self.box
        return (np.abs(point) > size) & np.isinf(np.where(point > 0, upper, lower))

    def linearised(self, point: Vector) -> LinearSystem:
        """The linear rows, and then the tangents of the others. It may hold NaN."""
        at = Evaluation(point)
        return self.linear.stacked(
            linear_system(
                [r.with_function(tangent(r.function, at)) for r in self.curved_rows], self.size
            )
        )


def reused_program(step: Callable[..., Program]) -> Callable[..., Program]:
    """`reused`, for a step from one program to another, or to the very same."""

    @reused
    @wraps(step)
    def other(program: Program, *inputs: Any) -> Program | None:
        found = step(program, *inputs)
        return None if found is program else found  # a cycle would keep it in memory

    @wraps(step)
    def again(program: Program, *inputs: Any) -> Program:
        if (found := other(program, *inputs)) is None:
            return program
        found.forget_functions()
        return found

    return again


def _whole(box: Box, integer: Mask, slack: float | Vector) -> Box:
    lower, upper = box
    return (
        np.where(integer, np.ceil(lower - slack) + 0.0, lower),
        np.where(integer, np.floor(upper + slack), upper),
    )


def tangent(function: Function, at: Evaluation) -> Function:
    slopes = Function(0.0, at.gradient(function))
    return slopes.shifted(at.value(function) - at.value(slopes))


def linear_system(rows: Sequence[Row], size: int) -> LinearSystem:
    """The linear parts of some rows."""
    matrix, constants = affine_parts([row.function for row in rows], size)
    return LinearSystem(
        matrix,
        np.array([row.lower for row in rows], dtype=float) - constants,
        np.array([row.upper for row in rows], dtype=float) - constants,
    )
