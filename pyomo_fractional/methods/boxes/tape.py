"""A graph laid out for batches: like operators of one depth are one array operation."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from .curves import Power
from .forms import OUTWARDS, Forms
from .graph import Form, Graph, Node
from .operators import OPERATORS
from .ranges import EPSILON, LARGEST, TINY, Array, Operator, Plane, Range, level_plane, times

_ULPS = 4  # by which NumPy's functions may be off
_WIDEST = LARGEST**0.25  # stands for an infinite width where only proportions matter

Limits = Callable[[Form], tuple[float, float]]


class Group(NamedTuple):
    operator: Operator
    nodes: slice
    args: list[slice]  # among its level's forms
    are_kinks: bool


class Level(NamedTuple):
    forms: Forms
    groups: list[Group]


class Enclosure(NamedTuple):
    """The ranges of everything on a tape, for each box of a batch."""

    ends: Array  # by node, side and box
    args: list[Range]  # by level
    undefined: Array | None  # by node and box, if any node is so throughout a box

    @property
    def nodes(self) -> Range:
        return Range(self.ends[:, 0], self.ends[:, 1])

    @property
    def is_saturated(self) -> Array:
        """For each box, whether something may lie beyond the range of floats."""
        least, most = np.abs(self.nodes.nearest_zero), self.nodes.size
        return np.asarray(((least > LARGEST / 2) | ((most > 0) & (most < 2 * TINY))).any(axis=0))

    def of_boxes(self, boxes: Array) -> Enclosure:
        if len(boxes) == self.ends.shape[-1]:
            return self
        args = [args.of_boxes(boxes) for args in self.args]
        return Enclosure(self.ends.take(boxes, axis=-1), args, None)


class Tape:
    """Arrays have a row for the constant 1, one for each variable, and one for each other node."""

    def __init__(
        self,
        graph: Graph,
        outputs: Sequence[Form],
        limits: Limits | None = None,
        kinks: Collection[int] = (),
    ) -> None:
        """The `kinks` are nodes that may stay in a plane, as if they were variables."""
        self._graph, self._kinks = graph, kinks
        self.operators = [(place, graph.nodes[place]) for place in graph.used_by(outputs)]
        self.variables = slice(1, graph.variables + 1)
        alike = defaultdict(list)
        for place, node in self.operators:
            kind = node.depth, node.operator, Power.kind(node.exponent), place in kinks
            alike[kind].append(place)
        kinds = sorted(alike)
        order = [*range(self.variables.stop), *(place for kind in kinds for place in alike[kind])]
        self.size, self.places = len(order), np.zeros(len(graph.nodes), dtype=int)
        self.places[order] = np.arange(self.size)
        self.levels = [
            self._level([alike[kind] for kind in same], limits)
            for _, same in itertools.groupby(kinds, key=lambda kind: kind[0])
        ]

    def forms(self, forms: Sequence[Form], limits: Limits | None = None) -> Forms:
        compiled = Forms(forms, self.places)
        if any(whole := [self._graph.is_whole(form) for form in forms]):
            compiled.whole = np.flatnonzero(whole)
        if limits and np.isfinite(known := np.array([limits(form) for form in forms])).any():
            compiled.limits = Range(known[:, :1], known[:, 1:])
        return compiled

    def _level(self, members: list[list[int]], limits: Limits | None) -> Level:
        forms: list[Form] = []
        groups = [self._group(places, forms) for places in members]
        compiled = self.forms(forms, limits)
        for group in groups:
            compiled.snaps[group.args[0].start : group.args[-1].stop] = not group.operator.jumps
        return Level(compiled, groups)

    def _group(self, places: list[int], forms: list[Form]) -> Group:
        """Appends its arguments to `forms`."""
        nodes, first, args = [self._graph.nodes[k] for k in places], self.places[places[0]], []
        for column in zip(*(node.args for node in nodes), strict=True):
            args.append(slice(len(forms), len(forms) + len(nodes)))
            forms += column
        return Group(
            operator_of(nodes), slice(first, first + len(nodes)), args, places[0] in self._kinks
        )

    def values(self, points: Array) -> Array:
        """Of every node. NaN where it is undefined."""
        values = np.empty((self.size, points.shape[-1]))
        values[0], values[self.variables] = 1.0, points
        for forms, groups in self.levels:
            args = forms.values(values)
            for operator, nodes, places, _ in groups:
                found = operator.value(*(args[place] for place in places))
                values[nodes] = found + 0 * found  # infinity becomes NaN
        return values

    def enclose(self, boxes: Range, known: Array | None = None) -> Enclosure:
        """`known` has ends for the nodes that were found in another way."""
        ends = np.empty((self.size, 2, boxes.lo.shape[-1]))
        ends[0], ends[self.variables, 0], ends[self.variables, 1] = 1.0, *boxes
        undefined, all_args = None, []
        for level in self.levels:
            all_args.append(args := level.forms.ranges(ends))
            for operator, nodes, places, _ in level.groups:
                found = operator.range(*(args.part(place) for place in places))
                _store(found, ends[nodes], operator.is_exact)
                if known is not None:
                    ends[nodes] = np.clip(ends[nodes], known[nodes, :1], known[nodes, 1:])
            undefined = self._undefined(level, args, undefined)
        return Enclosure(ends, all_args, undefined)

    def _undefined(self, level: Level, args: Range, known: Array | None) -> Array | None:
        inner = None if known is None else level.forms.sizes(known) > 0
        for operator, nodes, places, _ in level.groups:
            parts = [args.part(place) for place in places]
            found = operator.undefined(*parts)
            if inner is not None:
                inherited = operator.inherited([inner[place] for place in places], *parts)
                found = inherited if found is None else found | inherited
            if found is not None and found.any():
                known = np.zeros((self.size, found.shape[-1])) if known is None else known
                known[nodes] = found
        return known

    def pull_back(self, enclosure: Enclosure, weights: Array, sizes: Array) -> Array:
        """Bound weighted sums of nodes from above by planes in the variables, in place.

        `weights` is by node, sum and box. Afterwards its first rows hold the intercepts and the
        slopes. `sizes` is treated alike, but without any cancelling, and so measures rounding.
        Returns the weights that have stayed on kinks.
        """
        stayed = np.zeros_like(weights if self._kinks else weights[:0])
        for level, args in zip(self.levels[::-1], enclosure.args[::-1], strict=True):
            active = [group for group in level.groups if sizes[group.nodes].any()]
            if not active:
                continue
            inner = np.zeros((2, level.forms.count, *weights.shape[1:]))
            for group in active:
                out, parts = enclosure.nodes.part(group.nodes), [args.part(k) for k in group.args]
                if group.are_kinks:
                    is_bent = (group.operator.slack(out, *parts) > 0) & (out.width < np.inf)
                    stayed[group.nodes] = np.minimum(weights[group.nodes], 0.0) * is_bent[:, None]
                    weights[group.nodes] -= stayed[group.nodes]
                plane = _plane_for(weights[group.nodes], group.operator, out, parts)
                _hand_down(plane, group, weights, sizes, inner)
            level.forms.spread(inner[0], weights)
            level.forms.spread(inner[1], sizes, signed=False)
        return stayed

    def blame(self, enclosure: Enclosure, weights: Array) -> Array:
        """How much of the planes' slack is due to each variable, given the nodes' weights."""
        widths = np.minimum(enclosure.nodes.width, _WIDEST)
        rates = np.zeros_like(weights)  # blame for each unit of width
        for level, args in zip(self.levels[::-1], enclosure.args[::-1], strict=True):
            inner = np.zeros_like(args.lo)
            for operator, nodes, places, _ in level.groups:
                if not (weights[nodes].any() or rates[nodes].any()):
                    continue
                out, parts = enclosure.nodes.part(nodes), [args.part(place) for place in places]
                slack = np.fmin(operator.slack(out, *parts), _WIDEST)
                shares = operator.shares(out, *parts)
                due = (weights[nodes] * slack + rates[nodes] * widths[nodes]) / (sum(shares) + TINY)
                for place, share in zip(places, shares, strict=True):
                    np.multiply(due, share, out=inner[place])
            total = level.forms.sizes(widths)
            level.forms.spread(np.where(total > 0, np.fmax(inner, 0.0) / total, 0.0), rates, False)
        return rates[self.variables] * widths[self.variables]


def operator_of(nodes: list[Node]) -> Operator:
    if nodes[0].operator == "pow":
        return Power(np.array([[node.exponent] for node in nodes]))
    return OPERATORS[nodes[0].operator]


def _store(found: Range, ends: Array, is_exact: bool = False) -> None:
    """Rounded outwards. What has overflowed is at least the largest float, and NaN is anything."""
    ends[:, 0], ends[:, 1] = found
    if not np.isfinite(ends.sum()):
        ends[:, 0] = np.fmax(np.minimum(found.lo, LARGEST), -np.inf)
        ends[:, 1] = np.fmin(np.maximum(found.hi, -LARGEST), np.inf)
    if not is_exact:
        ends += np.abs(ends) * (_ULPS * EPSILON * OUTWARDS)


def _hand_down(plane: Plane, group: Group, weights: Array, sizes: Array, inner: Array) -> None:
    """Move a group's weights and sizes to the constant, and to its arguments in `inner`."""
    weight, size = weights[group.nodes], sizes[group.nodes]
    weights[0] += times(weight, plane.intercept).sum(axis=0)
    sizes[0] += (size * plane.size).sum(axis=0)
    for place, slope in zip(group.args, plane.slopes, strict=True):
        if slope is not None:
            np.multiply(weight, slope, out=inner[0, place])
            np.multiply(size, np.abs(slope), out=inner[1, place])


def _plane_for(weight: Array, operator: Operator, out: Range, args: list[Range]) -> Plane:
    """Above the nodes whose weight is positive, and below the others."""
    if weight.min() >= 0:
        return _finite_plane(True, operator, out, args)
    below = _finite_plane(False, operator, out, args)
    if weight.max() <= 0:
        return below
    return _finite_plane(True, operator, out, args).where(weight > 0, below)


def _finite_plane(above: bool, operator: Operator, out: Range, args: list[Range]) -> Plane:
    """With an axis for the sums. Only the intercept may be infinite."""
    plane = operator.plane(above, out, *args)
    finite = np.isfinite(sum((s for s in plane.slopes if s is not None), plane.size))
    if not operator.is_exact:
        finite &= ~_has_underflowed(plane, args)
    if not finite.all():
        plane = plane.where(finite, level_plane(above, out, len(args)))
        plane = plane._replace(size=np.where(np.isfinite(plane.size), plane.size, 0.0))
    slopes = [None if slope is None else slope[:, None] for slope in plane.slopes]
    return Plane(slopes, plane.intercept[:, None], plane.size[:, None])


def _has_underflowed(plane: Plane, args: list[Range]) -> Array:
    """Whether a slope is too small for a float, on an argument so large that it would matter."""
    found = np.zeros(plane.size.shape, dtype=bool)
    for slope, arg in zip(plane.slopes, args, strict=True):
        if slope is not None and (is_lost := np.abs(slope) < TINY).any():
            found |= is_lost & (np.abs(arg.middle) > 1 / EPSILON)
    return found
