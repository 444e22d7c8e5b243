"""Ranges where a variable goes to infinity or to 0, and plain ones give ∞/∞, 0/0 or 0·∞.

With t the variable's size, or its inverse, each node is t^p·log(t)^q times a number in a range.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...tolerances import SAME_NUMBER
from .curves import LOG
from .graph import ONE, Form, Node
from .operators import OPERATORS, product_range
from .ranges import LARGEST, TINY, Array, Operator, Range
from .tape import Enclosure, Tape, operator_of

_FAR, _NEAR = 8.0, 1 / 64  # from where a variable is on its way to infinity, or to 0
_STEEP = 8  # the power that stands in for an exponential


class Order(NamedTuple):
    power: Fraction = Fraction(0)
    logs: Fraction = Fraction(0)

    def plus(self, other: Order, times: float = 1) -> Order:
        return Order(*(a + b * Fraction(times) for a, b in zip(self, other, strict=True)))


LEVEL = Order()


class Term(NamedTuple):
    order: Order
    factor: Range


def enclose(tape: Tape, boxes: Range, is_continuous: Array) -> Enclosure:
    """As the tape's own enclosure, but with limits taken where that has infinite ends."""
    plain = tape.enclose(boxes)
    if math.isfinite(plain.ends.sum()):
        return plain
    is_open = np.isinf(plain.ends).any(axis=(0, 1))
    near, size = np.abs(boxes.nearest_zero), boxes.size
    is_far = np.isinf(size) & (near >= _FAR)
    ends_at_zero = (boxes.lo == 0) != (boxes.hi == 0)
    is_near = is_open & is_continuous & ends_at_zero & (size <= _NEAR)
    if not (is_far.any() or is_near.any()):
        return plain
    known = plain.ends
    for variable in np.flatnonzero(is_far.any(axis=1)).tolist():
        [due] = np.nonzero(is_far[variable])
        known[..., due] = _Limit(tape, known[..., due], variable, near[variable, due], 1).ends()
    for variable in np.flatnonzero(is_near.any(axis=1)).tolist():
        [due] = np.nonzero(is_near[variable])
        beside = _Limit(tape, known[..., due], variable, 1 / size[variable, due], -1).ends()
        both = _with_face(tape, beside, boxes.of_boxes(due), variable)
        known[..., due] = np.clip(both, known[:, :1, due], known[:, 1:, due])
    return tape.enclose(boxes, known)


def _with_face(tape: Tape, ends: Array, boxes: Range, variable: int) -> Array:
    """A limit at 0 says nothing of the points at which the variable is 0."""
    boxes.lo[variable] = boxes.hi[variable] = 0.0
    face = tape.enclose(boxes)
    both = np.stack([np.minimum(ends, face.ends)[:, 0], np.maximum(ends, face.ends)[:, 1]], axis=1)
    return both if face.undefined is None else np.where(face.undefined[:, None], ends, both)


def _padded(found: Range) -> Range:
    lo, hi = np.minimum(found.lo, LARGEST), np.maximum(found.hi, -LARGEST)
    lo, hi = lo - SAME_NUMBER * np.abs(lo), hi + SAME_NUMBER * np.abs(hi)
    return Range(np.fmax(lo, -np.inf), np.fmin(hi, np.inf))


class _Limit:
    """For t = |variable|^power, from `start` on."""

    def __init__(self, tape: Tape, ends: Array, variable: int, start: Array, power: int) -> None:
        self._tape, self._ends, self._log = tape, ends, np.log(start)
        sign = np.where(ends[variable + 1, 1] > 0, 1.0, -1.0)
        self._terms = {variable + 1: Term(Order(Fraction(power)), Range(sign, sign))}

    def ends(self) -> Array:
        """Those of all nodes, tightened."""
        for place, node in self._tape.operators:
            if any(inner in self._terms for arg in node.args for inner in arg):
                order, factor = self._applied(node, [self._sum(arg) for arg in node.args])
                self._terms[place] = term = Term(order, _padded(factor))
                plain = self._rescaled(term, LEVEL).within(*self._plain(place))
                self._ends[self._tape.places[place]] = plain
        return self._ends

    def _plain(self, node: int) -> Range:
        return Range(*self._ends[self._tape.places[node]])

    def _span(self, order: Order) -> Range:
        """The range of t^p·log(t)^q."""
        if order > LEVEL:
            least = np.minimum(1 / self._span(LEVEL.plus(order, -1)).hi, LARGEST)
            return Range(least, np.full_like(least, np.inf))
        power, logs = map(float, order)
        peak = np.maximum(self._log, -logs / power) if power else self._log
        most = np.maximum(np.exp(power * peak + logs * np.log(peak)), TINY)
        return _padded(Range(most * (order == LEVEL), most))

    def _rescaled(self, term: Term, order: Order) -> Range:
        if term.order == order:
            return term.factor
        return _padded(product_range(term.factor, self._span(term.order.plus(order, -1))))

    def _sum(self, form: Form) -> Term:
        terms = [
            (c, node, self._terms.get(node) or Term(LEVEL, self._plain(node)))
            for node, c in form.items()
            if c
        ]
        order, total = (
            max((t.order for *_, t in terms), default=LEVEL),
            np.zeros_like(self._ends[0]),
        )
        for c, node, term in terms:
            lo, hi = self._plain(node) if order == LEVEL else self._rescaled(term, order)
            total += _padded(Range(c * lo, c * hi) if c > 0 else Range(c * hi, c * lo))
        return Term(order, _padded(Range(*total)))

    def _applied(self, node: Node, args: list[Term]) -> Term:
        operator, factors = operator_of([node]), [arg.factor for arg in args]
        match node.operator:
            case "mul" | "div":
                order = args[0].order.plus(args[1].order, 1 if node.operator == "mul" else -1)
                return Term(order, operator.range(*factors))
            case "pow" | "sqrt" | "abs":
                power = {"sqrt": 0.5, "abs": 1}.get(node.operator, node.exponent)
                lo, hi = operator.range(factors[0].part(None))
                return Term(LEVEL.plus(args[0].order, power), Range(lo[0], hi[0]))
            case "max" | "choice" | "guard":
                return self._either(operator, *args)
            case "rate":
                order, factor = self._applied(Node("div"), args)
                return self._log1p(Term(order, _padded(factor)))
            case "log1p" | "log" | "exp":
                rules = {"log1p": self._log1p, "log": self._logarithm, "exp": self._exponential}
                return rules[node.operator](args[0])
        return Term(LEVEL, operator.range(*(self._rescaled(arg, LEVEL) for arg in args)))

    def _either(self, operator: Operator, *args: Term) -> Term:
        """For an operator whose value is one of its last two arguments."""
        order = max(arg.order for arg in args[-2:])
        tests = [self._rescaled(arg, LEVEL) for arg in args[:-2]]
        branches = (self._rescaled(arg, order) for arg in args[-2:])
        return Term(order, operator.range(*tests, *branches))

    def _logarithm(self, arg: Term) -> Term:
        """log(t)·(p + q·log(log(t))/log(t) + log(factor)/log(t))."""
        if not arg.order.power:
            return Term(LEVEL, LOG.range(self._rescaled(arg, LEVEL)))
        (power, logs), (lo, hi) = map(float, arg.order), LOG.range(arg.factor)
        peak = np.maximum(self._log, math.e)
        slow, room = logs * np.log(peak) / peak, SAME_NUMBER * abs(power)
        below, above = _padded(Range(np.minimum(lo, 0), np.maximum(hi, 0)))
        return Term(
            Order(logs=Fraction(1)),
            Range(
                power - room + below / self._log + 2 * np.minimum(slow, 0),
                power + room + above / self._log + 2 * np.maximum(slow, 0),
            ),
        )

    def _log1p(self, arg: Term) -> Term:
        if arg.order > LEVEL:
            one = self._rescaled(Term(LEVEL, self._plain(ONE)), arg.order)
            lo, hi = _padded(arg.factor)
            return self._logarithm(Term(arg.order, _padded(Range(lo + one.lo, hi + one.hi))))
        lo, hi = plain = self._rescaled(arg, LEVEL)
        if arg.order == LEVEL:
            return Term(LEVEL, OPERATORS["log1p"].range(plain))
        slopes = Range(1 / (1 + np.maximum(hi, 0)), 1 / np.clip(1 + lo, 0, 1))
        return Term(arg.order, product_range(arg.factor, slopes))

    def _exponential(self, arg: Term) -> Term:
        """exp(u) >= (e·u/k)^k, for positive u and k."""
        least = (math.e * np.abs(arg.factor.nearest_zero) / _STEEP) ** _STEEP
        if arg.order.power > 0 and (arg.factor.lo > 0).all():
            return Term(LEVEL.plus(arg.order, _STEEP), Range(least, np.full_like(least, np.inf)))
        if arg.order.power > 0 and (arg.factor.hi < 0).all():
            most = np.maximum(1 / least, TINY)
            return Term(LEVEL.plus(arg.order, -_STEEP), Range(np.zeros_like(least), most))
        return Term(LEVEL, OPERATORS["exp"].range(self._rescaled(arg, LEVEL)))
