"""(|f| - f)/2 is max(-f, 0). Only in that spelling is its square seen to be convex."""

from ...algebra.arithmetic import Substitution, apply, multiple
from ...algebra.functions import Atom, Function
from ...algebra.live import Live
from ...tolerances import SAME_NUMBER
from ..form import Form


def reduce(form: Form) -> Form:
    if not form.has("abs"):
        return form
    return form.substituted(Substitution({}, _respelled), curved_only=True)


def _respelled(atom: Atom, args: list[Function]) -> Function | None:
    if atom.operator not in ("pow", "mul"):
        return None
    parts = [_one_sided(arg) or arg for arg in args]
    return None if parts == args else apply(atom.operator, parts)


def _one_sided(function: Function) -> Function | None:
    if len(function.atoms) != 1:
        return None
    [(kink, weight)] = function.atoms.items()
    if kink.operator != "abs" or not weight:
        return None
    side = (multiple(function.without([kink]), kink.args[0]) or 0.0) / weight
    if isinstance(side, Live) or abs(abs(side) - 1) > SAME_NUMBER:
        return None
    return apply("max", [kink.args[0].scaled(round(side)), Function()]).scaled(2 * weight)
