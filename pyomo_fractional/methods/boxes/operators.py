"""Ranges and planes of the operators that take several arguments."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from .curves import CURVES, LOG1P
from .ranges import EPSILON, TINY, Array, Operator, Plane, Range, kept_from_zero, level_plane


def product_range(a: Range, b: Range) -> Range:
    if a.lo.min() >= 0 and b.lo.min() >= 0:
        lo, hi = a.lo * b.lo, np.fmax(a.hi * b.hi, 0.0)
        return Range(lo, np.maximum(hi, TINY * ((a.hi > 0) & (b.hi > 0))))
    corners = [np.where((x == 0) | (y == 0), 0.0, x * y) for x in a for y in b]
    return kept_from_zero(
        Range(reduce(np.minimum, corners), reduce(np.maximum, corners)),
        ((a.lo < 0) & (b.hi > 0)) | ((a.hi > 0) & (b.lo < 0)),
        ((a.hi > 0) & (b.hi > 0)) | ((a.lo < 0) & (b.lo < 0)),
    )


def mccormick(above: bool, a: Range, b: Range) -> tuple[Array, Array, Array, Array]:
    """The mean of McCormick's two planes for a·b, or the one that an open range leaves.

    Returns the two slopes, the intercept and its size.
    """
    a1, a2, (b1, b2) = a.lo, a.hi, (b[::-1] if above else b)
    first, second = a1 * b1, a2 * b2
    if not np.isfinite(first + second).all():
        # Against a fixed factor, any point of the other's range will do.
        a1, a2 = (np.where(b.lo == b.hi, a.nearest_zero, end) for end in (a1, a2))
        b1, b2 = (np.where(a.lo == a.hi, b.nearest_zero, end) for end in (b1, b2))
        has_first, has_second = np.isfinite(a1 * b1), np.isfinite(a2 * b2)
        a1, b1 = np.where(has_first, a1, a2), np.where(has_first, b1, b2)
        a2, b2 = np.where(has_second, a2, a1), np.where(has_second, b2, b1)
        first, second = a1 * b1, a2 * b2
    size = np.abs(first) + np.abs(second)
    return 0.5 * (b1 + b2), 0.5 * (a1 + a2), -0.5 * (first + second), size


def _relative_width(arg: Range) -> Array:
    return np.fmin(arg.width / (arg.size + TINY), 2.0)


class Product(Operator):
    def value(self, *args: Array) -> Array:
        return args[0] * args[1]

    def range(self, *args: Range) -> Range:
        return product_range(*args)

    def plane(self, above: bool, out: Range, *args: Range) -> Plane:
        by_first, by_second, intercept, size = mccormick(above, *args)
        return Plane([by_first, by_second], intercept, size)

    def slack(self, out: Range, *args: Range) -> Array:
        return np.fmax(args[0].width * args[1].width / 4, 0.0)

    def shares(self, out: Range, *args: Range) -> Sequence[Array]:
        return [_relative_width(arg) for arg in args]


class Quotient(Product):
    def value(self, *args: Array) -> Array:
        return args[0] / args[1]

    def range(self, *args: Range) -> Range:
        top, bottom = args
        if top.lo.min() >= 0 and bottom.lo.min() > 0:
            hi = np.maximum(top.hi / bottom.lo, TINY * (top.hi > 0))
            return Range(top.lo / bottom.hi, hi)
        negative = bottom.hi <= 0
        top, bottom = top.negated(negative), bottom.negated(negative)
        least, most = np.abs(bottom)
        out = Range(
            top.lo / np.where(top.lo < 0, least, most), top.hi / np.where(top.hi > 0, least, most)
        )
        lo, hi = kept_from_zero(out, top.lo < 0, top.hi > 0)
        pole = (bottom.lo < 0) & (top.size > 0)
        return Range(np.where(pole, -np.inf, lo), np.where(pole, np.inf, hi))

    def undefined(self, *args: Range) -> Array | None:
        return (args[1].lo == 0) & (args[1].hi == 0)

    def plane(self, above: bool, out: Range, *args: Range) -> Plane:
        """From a plane for quotient·denominator, which is the numerator."""
        negative = args[1].hi <= 0
        bottom = args[1].negated(negative)
        by_out, by_bottom, intercept, size = mccormick(not above, out, bottom)
        scale = 1 / np.where(bottom.lo < 0, np.nan, np.abs(by_out))
        signed = np.where(negative, -scale, scale)
        return Plane([signed, -by_bottom * signed], -intercept * scale, size * scale)

    def slack(self, out: Range, *args: Range) -> Array:
        return np.fmax(out.width * _relative_width(args[1]) / 2, 0.0)


class Rate(Operator):
    """log(1 + N/D). For N >= 0 and D > 0 it is concave in N and convex in D."""

    def value(self, *args: Array) -> Array:
        return np.log1p(args[0] / args[1])

    @staticmethod
    def _quotient(*args: Range) -> Range:
        lo, hi = Quotient().range(*args)
        if lo.min() >= 0:
            return Range(lo * (1 - EPSILON), hi * (1 + EPSILON))
        return Range(lo - EPSILON * np.abs(lo), hi + EPSILON * np.abs(hi))

    def range(self, *args: Range) -> Range:
        return LOG1P.range(self._quotient(*args))

    def undefined(self, *args: Range) -> Array | None:
        if args[0].lo.min() >= 0 and args[1].lo.min() > 0:
            return None
        return (self._quotient(*args).hi <= -1) | (args[1].size == 0)

    @staticmethod
    def _is_usual(top: Range, bottom: Range) -> Array:
        return (top.lo >= 0) & (bottom.lo > 0) & (bottom.hi < np.inf)

    def plane(self, above: bool, out: Range, *args: Range) -> Plane:
        if not above:
            return self._chained(above, out, *args)
        envelope, is_usual = self._envelope(*args), self._is_usual(*args)
        if is_usual.all():
            return envelope
        return envelope.where(is_usual, self._chained(above, out, *args))

    def _chained(self, above: bool, out: Range, *args: Range) -> Plane:
        quotient = self._quotient(*args)
        outer, inner = LOG1P.plane(above, out, quotient), Quotient().plane(above, quotient, *args)
        slope = np.asarray(outer.slopes[0])
        slopes = [slope * np.asarray(part) for part in inner.slopes]
        return Plane(
            slopes, outer.intercept + slope * inner.intercept, outer.size + slope * inner.size
        )

    @staticmethod
    def _envelope(top: Range, bottom: Range) -> Plane:
        """It touches at the best corner, so that it is nowhere above the range.

        For that slope in N, the greatest excess is convex in D, so a secant covers it.
        """
        total = np.where(top.hi < np.inf, top.hi, top.lo) + bottom.lo
        slope = 1 / total
        near, far = (np.minimum(np.maximum(total - end, top.lo), top.hi) for end in bottom)
        rise, height = slope * near, np.log1p(near / bottom.lo)
        first, last = height - rise, np.log1p(far / bottom.hi) - slope * far
        by_bottom = (last - first) / (bottom.width + TINY)
        drop = by_bottom * bottom.lo
        return Plane([slope, by_bottom], first - drop, height + rise + np.abs(drop))

    def shares(self, out: Range, *args: Range) -> Sequence[Array]:
        top, bottom = args
        signal, noise = top.middle, bottom.middle
        own = np.log1p(top.width / (top.lo + noise))
        others = 2 * np.log((1 + signal / bottom.lo) / (1 + signal / bottom.hi))
        is_usual = self._is_usual(top, bottom) & (own < np.inf)
        if is_usual.all():
            return [own, others]
        pairs = zip((own, others), args, strict=True)
        return [np.where(is_usual, share, _relative_width(arg)) for share, arg in pairs]


def _argument(place: int, count: int, like: Array) -> Plane:
    zeros = np.zeros_like(like)
    return Plane([zeros + 1 if k == place else None for k in range(count)], zeros, zeros)


class VariablePower(Operator):
    """Of the base, the exponent, and exp(exponent·log(base)), which gives the planes."""

    def value(self, *args: Array) -> Array:
        return np.where(np.isnan(args[0] + args[1]), np.nan, args[0] ** args[1])

    def range(self, *args: Range) -> Range:
        base, exponent, _ = args
        right, left = (
            self._of_sizes(side.within(0.0, np.inf), exponent)
            for side in (base, Range(-base.hi, -base.lo))
        )
        # A negative base takes whole exponents only.
        first, last = np.ceil(exponent.lo), np.floor(exponent.hi)
        even, odd = ((base.lo < 0) & (first + (first % 2 != k) <= last) for k in (0, 1))
        pieces = [(base.hi >= 0, right), (even, left), (odd, Range(-left.hi, -left.lo))]
        lo = np.min([np.where(held, piece.lo, np.inf) for held, piece in pieces], axis=0)
        hi = np.max([np.where(held, piece.hi, -np.inf) for held, piece in pieces], axis=0)
        return Range(np.minimum(lo, hi), np.maximum(lo, hi))

    @staticmethod
    def _of_sizes(base: Range, exponent: Range) -> Range:
        corners = [np.abs(x) ** y for x in base for y in exponent]
        out = Range(np.min(corners, axis=0), np.max(corners, axis=0))
        return kept_from_zero(out, False, base.hi > 0)

    def undefined(self, *args: Range) -> Array | None:
        base, exponent, _ = args
        fractional = np.ceil(exponent.lo) > exponent.hi
        return ((base.hi < 0) & fractional) | ((base.size == 0) & (exponent.hi < 0))

    def inherited(self, undefined: Sequence[Array], *args: Range) -> Array:
        return undefined[0] | undefined[1]

    def plane(self, above: bool, out: Range, *args: Range) -> Plane:
        return _argument(2, 3, out.lo).where(args[0].lo > 0, level_plane(above, out, 3))

    def slack(self, out: Range, *args: Range) -> Array:
        return np.where(args[0].lo > 0, 0.0, out.width)

    def shares(self, out: Range, *args: Range) -> Sequence[Array]:
        smooth = args[0].lo > 0
        return [*(_relative_width(arg) * ~smooth for arg in args[:2]), 1.0 * smooth]


class Greatest(Operator):
    """Of two arguments."""

    is_exact = True

    def value(self, *args: Array) -> Array:
        return np.maximum(*args)

    def range(self, *args: Range) -> Range:
        return Range(*map(np.maximum, *args))

    def plane(self, above: bool, out: Range, *args: Range) -> Plane:
        a, b = args
        lead, lag = np.maximum(a.hi - b.lo, 0.0), np.maximum(b.hi - a.lo, 0.0)
        if not above:
            share = 1.0 * (np.where(lead == lag, a.lo - b.lo, lead - lag) > 0)
            return Plane([share, 1 - share], np.zeros_like(share), np.zeros_like(share))
        # The secant of max(a - b, 0).
        total = lead + lag + TINY
        of_a = np.where(lead == np.inf, 1.0, np.where(lag == 0, 1.0, lead / total))
        of_b = np.where(lag == np.inf, 1.0, lag / total)
        intercept = np.where(lead == np.inf, lag, lead * of_b)
        return Plane([of_a, of_b], intercept, intercept)

    def slack(self, out: Range, *args: Range) -> Array:
        a, b = args
        return np.maximum(np.minimum(a.hi - b.lo, b.hi - a.lo), 0.0) / 2

    def shares(self, out: Range, *args: Range) -> Sequence[Array]:
        return [np.fmin(_cut(arg, out.lo), 1 / TINY**0.5) for arg in args]


def _cut(arg: Range, lowest: Array) -> Array:
    return np.where(arg.hi > lowest, arg.width, 0.0)


@dataclass(eq=False)
class Comparison(Operator):
    compare: Callable[[Array, Array], Array]
    jumps = is_exact = True

    def value(self, *args: Array) -> Array:
        return np.where(np.isnan(args[0] + args[1]), np.nan, self.compare(*args))

    def range(self, *args: Range) -> Range:
        a, b = args
        return Range(1.0 * self.compare(a.hi, b.lo), 1.0 * self.compare(a.lo, b.hi))


class Equality(Comparison):
    def range(self, *args: Range) -> Range:
        a, b = args
        return Range(
            1.0 * ((a.hi <= b.lo) & (b.hi <= a.lo)), 1.0 * ((a.lo <= b.hi) & (b.lo <= a.hi))
        )


@dataclass(eq=False)
class Choice(Operator):
    """Of a test, the value if that is not 0, and the value if it is."""

    is_total: bool  # both branches are defined everywhere
    is_exact = True

    @staticmethod
    def _branches(test: Range) -> tuple[Array, Array]:
        """Where each may be taken."""
        return test.size > 0, (test.lo <= 0) & (test.hi >= 0)

    def value(self, *args: Array) -> Array:
        return np.where(np.isnan(args[0]), np.nan, np.where(args[0] != 0, args[1], args[2]))

    def range(self, *args: Range) -> Range:
        test, yes, no = args
        may, may_not = self._branches(test)
        return Range(
            np.minimum(np.where(may, yes.lo, np.inf), np.where(may_not, no.lo, np.inf)),
            np.maximum(np.where(may, yes.hi, -np.inf), np.where(may_not, no.hi, -np.inf)),
        )

    def inherited(self, undefined: Sequence[Array], *args: Range) -> Array:
        may, may_not = self._branches(args[0])
        return undefined[0] | ((undefined[1] | ~may) & (undefined[2] | ~may_not))

    def plane(self, above: bool, out: Range, *args: Range) -> Plane:
        may, may_not = self._branches(args[0])
        taken = _argument(1, 3, out.lo).where(may, _argument(2, 3, out.lo))
        return self._over_both(above, out, *args[1:]).where(may & may_not, taken)

    def _over_both(self, above: bool, out: Range, *branches: Range) -> Plane:
        """A branch's planes hold only where it is defined, and the other may be taken there."""
        if not self.is_total:
            return level_plane(above, out, 3)
        if not above:
            branches = tuple(Range(-arg.hi, -arg.lo) for arg in branches)
        slopes, intercept, size = Greatest().plane(True, out, *branches)
        return Plane([None, *slopes], intercept if above else -intercept, size)

    def slack(self, out: Range, *args: Range) -> Array:
        may, may_not = self._branches(args[0])
        return np.where(may & may_not, out.width, 0.0)

    def shares(self, out: Range, *args: Range) -> Sequence[Array]:
        may, may_not = self._branches(args[0])
        yes, no = (np.fmin(arg.width / (out.width + TINY), 1.0) for arg in args[1:])
        return [0.5 * (may & may_not), yes * may, no * may_not]


OPERATORS: dict[str, Operator] = {
    **CURVES,
    "mul": Product(),
    "div": Quotient(),
    "rate": Rate(),
    "variable power": VariablePower(),
    "max": Greatest(),
    "lt": Comparison(np.less),
    "le": Comparison(np.less_equal),
    "eq": Equality(np.equal),
    "choice": Choice(is_total=True),
    "guard": Choice(is_total=False),
}
