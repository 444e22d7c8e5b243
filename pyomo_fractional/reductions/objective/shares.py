"""A Sharpe ratio of shares x/C, such as equal weights y/Σy, is that of the amounts x themselves.

Points where the total C is 0 stay outside the problem.
"""

from dataclasses import replace

from ...algebra.arithmetic import Substitution, apply, divide, multiple, multiply, reciprocal
from ...algebra.functions import Atom, Function, total
from ..form import Form, Guard


def reduce(form: Form) -> Form:
    if not form.has("sqrt"):
        return form
    guards = []

    def cancel(atom: Atom, args: list[Function]) -> Function | None:
        if atom.operator != "div" or args[1].constant or not (root := args[1].sole_atom):
            return None
        shares = (a for a in args[0].atoms if a.operator == "div" and a.args[1].is_affine)
        if root[1].operator != "sqrt" or (share := next(shares, None)) is None:
            return None
        whole = share.args[1]
        if form.program.intervals.of(whole)[0] < 0:
            return None
        top, square = _times(args[0], whole), _times_square(root[1].args[0], whole)
        if top is None or square is None:
            return None
        guards.append(Guard(whole, "the total that the shares are divided by", True))
        return divide(top, apply("sqrt", [square]).scaled(root[0]))

    simpler = form.substituted(Substitution({}, cancel), curved_only=True)
    return replace(simpler, guards=(*simpler.guards, *guards)) if guards else form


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
        factors = atom.args if atom.operator == "mul" else ()
        if atom.operator == "pow" and atom.args[1].is_constant and atom.args[1].constant == 2:
            factors = atom.args[:1] * 2
        amounts = [amount for f in factors if (amount := _times(f, whole))]
        if len(amounts) != 2:
            return None
        terms.append((weight, multiply(*amounts)))
    return None if function.constant or function.linear or function.quadratic else total(terms)
