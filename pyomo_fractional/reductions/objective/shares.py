"""A Sharpe ratio of shares x/C, such as equal weights y/Σy, is that of the amounts x themselves.

Points where the total C is 0 stay outside the problem.
"""

from functools import partial

from ...algebra.arithmetic import apply, divide, multiple, multiply, reciprocal
from ...algebra.functions import Atom, Function, total
from ...algebra.program import Program
from ..form import Cancellation, Form, Guard


def reduce(form: Form) -> Form:
    if not form.has("sqrt"):
        return form
    return form.cancelled(partial(_cancel, form.program))


def _cancel(program: Program, atom: Atom, args: list[Function]) -> Cancellation | None:
    if atom.operator != "div" or args[1].constant or not (root := args[1].sole_atom):
        return None
    whole = _total_of_shares(args[0])
    if root[1].operator != "sqrt" or whole is None or program.intervals.of(whole)[0] < 0:
        return None
    top, square = _times(args[0], whole), _times_square(root[1].args[0], whole)
    if top is None or square is None:
        return None
    guard = Guard(whole, "the total that the shares are divided by", True)
    return Cancellation(divide(top, apply("sqrt", [square]).scaled(root[0])), [guard])


def _total_of_shares(function: Function) -> Function | None:
    totals = (atom.args[1] for atom in function.atoms if atom.operator == "div")
    return next((whole for whole in totals if whole.is_affine), None)


def _times(function: Function, whole: Function) -> Function | None:
    """C times a constant plus some shares; None for any other function."""
    terms = [(function.constant, whole)]
    for atom, weight in function.atoms.items():
        if atom.operator != "div" or not (factor := multiple(atom.args[1], whole)):
            return None
        terms.append((weight * reciprocal(factor), atom.args[0]))
    return None if function.linear or function.quadratic else total(terms)


def _times_square(function: Function, whole: Function) -> Function | None:
    """C² times a sum of products of such functions."""
    terms = []
    for atom, weight in function.atoms.items():
        amounts = [amount for f in _two_factors(atom) if (amount := _times(f, whole))]
        if len(amounts) != 2:
            return None
        terms.append((weight, multiply(*amounts)))
    return None if function.constant or function.linear or function.quadratic else total(terms)


def _two_factors(atom: Atom) -> tuple[Function, ...]:
    """Of a product or a square. Any other atom has none."""
    if atom.operator == "pow" and atom.args[1].is_constant and atom.args[1].constant == 2:
        return atom.args[:1] * 2
    return atom.args if atom.operator == "mul" else ()
