"""The logarithm of a product is a sum, and that of an exponential is its exponent.

As written, a risk of 1e-12 is 0 to a solver, though its logarithm is a modest number.
"""

from ...algebra.arithmetic import Substitution, apply, multiply
from ...algebra.functions import Atom, Function, total
from ...algebra.intervals import Intervals
from ..form import Form

_LOGARITHMS = ("log", "log10")
Factors = list[tuple[float, Function]]  # each with its power


def reduce(form: Form) -> Form:
    if not any(map(form.has, _LOGARITHMS)):
        return form
    intervals = form.program.intervals

    def expand(atom: Atom, args: list[Function]) -> Function | None:
        if atom.operator not in _LOGARITHMS:
            return None
        factors = _factors(args[0], intervals)
        # The logarithm of a ratio stays as it is, to be optimised through that ratio.
        is_product = len(factors) > 1 and all(power > 0 for power, _ in factors)
        if not (is_product or any(_exponential(factor) for _, factor in factors)):
            return None
        return total((power, _logarithm(atom.operator, factor)) for power, factor in factors)

    return form.substituted(Substitution({}, expand), curved_only=True)


def _factors(function: Function, intervals: Intervals) -> Factors:
    """None of them is negative, so the product is positive just where they all are."""
    factors, waiting = [], [(1.0, function)]
    for power, part in waiting:
        inner = _inner_factors(part)
        if inner and all(intervals.of(factor)[0] >= 0 for _, factor in inner):
            waiting += [(power * own, factor) for own, factor in inner]
        else:
            factors.append((power, part))
    return factors


def _inner_factors(function: Function) -> Factors:
    if function.constant or function.sole_atom is None:
        return []
    weight, atom = function.sole_atom
    if weight != 1:
        return [(1.0, Function(weight)), (1.0, atom.as_function())] if weight > 0 else []
    if atom.operator == "pow" and atom.args[1].is_constant:
        return [(atom.args[1].constant, atom.args[0])]
    powers = {"mul": (1.0, 1.0), "div": (1.0, -1.0), "sqrt": (0.5,)}.get(atom.operator, ())
    return list(zip(powers, atom.args, strict=False))


def _exponential(function: Function) -> tuple[Function, Function] | None:
    """Its base and its exponent."""
    if function.constant or function.sole_atom is None or function.sole_atom[0] != 1:
        return None
    atom = function.sole_atom[1]
    if atom.operator == "exp":
        return apply("exp", [Function(1.0)]), atom.args[0]
    is_exponential = atom.operator == "pow" and atom.args[0].is_constant
    return (atom.args[0], atom.args[1]) if is_exponential and atom.args[0].constant > 0 else None


def _logarithm(name: str, factor: Function) -> Function:
    if exponential := _exponential(factor):
        return multiply(apply(name, exponential[:1]), exponential[1])
    return apply(name, [factor])
