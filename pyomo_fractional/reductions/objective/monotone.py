"""A rising function of a ratio is best where the ratio is, and a limit on it limits the ratio."""

import math
from dataclasses import replace
from typing import NamedTuple

from ...algebra.arithmetic import apply, divide
from ...algebra.factoring import affine_factors
from ...algebra.functions import Atom, Function
from ...algebra.live import Live
from ...algebra.program import Program, Row
from ...algebra.quadratics import is_sum_of_squares
from ..form import Form, Guard, SideCondition
from ..outer import Link, Outer
from ..questions import Asking
from ..quotients import Quotients
from ..signs import sign_of


class _Peeled(NamedTuple):
    """A function as link(inner), where all of `domain` are at least 0 and no `guards` are 0."""

    link: Link
    inner: Function
    domain: tuple[Function, ...] = ()
    guards: tuple[Function, ...] = ()


class _Power(NamedTuple):
    """weight·base^exponent."""

    weight: float
    base: Function
    exponent: float


def reduce(form: Form) -> Asking[Form]:
    program = form.program
    conditions: list[Row] = []
    guards = list(form.guards)

    def note(peeled: _Peeled, owner: str) -> None:
        for function in peeled.domain:
            if program.intervals.of(function)[0] < 0:
                conditions.append(Row(0.0, function, math.inf, SideCondition(owner.strip("'"))))
        for function in peeled.guards:
            if program.intervals.of(function)[0] <= 0:
                guards.append(Guard(function, f"the argument of a logarithm in {owner}", True))

    changed = {}
    for row in program.curved_rows:
        peeled = yield from _peel(row.function, program)
        if peeled and (new := _limited(row, peeled)):
            changed[id(row)] = new
            note(peeled, row.name)
    if peeled := (yield from _peel(form.objective, program)):
        note(peeled, "the objective")
        form = replace(form, objective=peeled.inner, outer=Outer((*form.outer.links, peeled.link)))
    elif not changed:
        return form
    if changed or conditions:
        program = replace(program, rows=[changed.get(id(r), r) for r in program.rows] + conditions)
    return replace(form, program=program, guards=tuple(guards))


def _limited(row: Row, peeled: _Peeled) -> Row | None:
    """The row on the inner function; None if a limit is beyond the link's range, or may change."""
    link = peeled.link
    least, most = link.value(-math.inf), link.value(math.inf)
    numbers = (row.lower, row.upper, link.offset, link.weight, link.exponent)
    if row.lower >= most or row.upper <= least or any(isinstance(x, Live) for x in numbers):
        return None
    lower = link.inverse(row.lower) if row.lower > least else -math.inf
    upper = link.inverse(row.upper) if row.upper < most else math.inf
    return Row(lower, peeled.inner, upper, row.source)


def _peel(function: Function, program: Program) -> Asking[_Peeled | None]:
    """One rising function off the outside, if that is a step towards a ratio."""
    if function.sole_atom is None:
        return _difference_of_logarithms(function)
    weight, atom = function.sole_atom
    if not any(inner.operator in ("div", "log", "log10") for inner in function.all_atoms):
        return None
    if atom.operator in ("min", "max"):
        common = yield from _common_link(function.constant, weight, atom, program)
        return common or _capped(function.constant, weight, atom, program)
    if atom.operator == "div":
        return (yield from _quotient_of_powers(function.constant, weight, atom, program))
    if (peeled := _unary(function.constant, weight, atom)) is None:
        return None
    return peeled if (yield from _leads_to_a_ratio(peeled.inner, program)) else None


def _leads_to_a_ratio(function: Function, program: Program) -> Asking[bool]:
    quotients = Quotients(program.curvatures)
    for _ in range(20):  # a loop, for a chain of functions can be of any length
        if quotients.holds_ratio(function) or _difference_of_logarithms(function):
            return True
        if function.sole_atom is None:
            return False
        weight, atom = function.sole_atom
        if atom.operator in ("min", "max"):
            return (yield from _common_link(0.0, weight, atom, program)) is not None
        if not atom.args:
            return False
        function = atom.args[0]
    return False


def _linked(link: Link, argument: Function, *domain: Function) -> _Peeled:
    return _Peeled(link, argument.scaled(link.sign), domain, domain * (link.operator == "log"))


def _unary(offset: float, weight: float, atom: Atom) -> _Peeled | None:
    name, args = atom.operator, atom.args
    if name in ("log", "log10"):
        return _linked(Link(offset, weight * _PER_LOG[name], "log"), args[0], args[0])
    if name == "exp":
        return _linked(Link(offset, weight, "exp"), args[0])
    if name == "pow" and args[0].is_constant and args[0].constant > 0:
        return _linked(Link(offset, weight, "exp"), args[1].scaled(math.log(args[0].constant)))
    if name == "mul" and args[0].key == args[1].key:
        return _linked(Link(offset, weight, "pow", 2.0), apply("abs", args[:1]))
    return _of_power(offset, weight, *power) if (power := _as_power(atom)) else None


def _of_power(offset: float, weight: float, base: Function, exponent: float) -> _Peeled:
    if exponent % 2 == 0:
        return _linked(Link(offset, weight, "pow", exponent), apply("abs", [base]))
    if exponent % 2 == 1:
        return _linked(Link(offset, weight, "odd", exponent), base)
    return _linked(Link(offset, weight, "pow", exponent), base, base)


_PER_LOG = {"log": 1.0, "log10": 1 / math.log(10)}


def _as_power(atom: Atom) -> tuple[Function, float] | None:
    if atom.operator == "sqrt":
        return atom.args[0], 0.5
    is_power = atom.operator == "pow" and atom.args[1].is_constant and atom.args[1].constant > 0
    return (atom.args[0], atom.args[1].constant) if is_power else None


def _difference_of_logarithms(function: Function) -> _Peeled | None:
    """log N - log D, or log N - log(V)/2, which is the logarithm of N over a root."""
    atoms = function.atoms
    if function.linear or function.quadratic or len(atoms) != 2:
        return None
    logs = [
        (c * _PER_LOG[a.operator], a.args[0]) for a, c in atoms.items() if a.operator in _PER_LOG
    ]
    if len(logs) != 2:
        return None
    (gain, top), (loss, bottom) = sorted(logs, key=lambda term: -term[0])
    domain = top, bottom
    if gain == -2 * loss:
        bottom = apply("sqrt", [bottom])
    elif 2 * gain == -loss:
        top, gain = apply("sqrt", [top]), -loss
    elif gain != -loss:
        return None
    return _Peeled(Link(function.constant, gain, "log"), divide(top, bottom), domain, domain)


def _common_link(
    offset: float, weight: float, atom: Atom, program: Program
) -> Asking[_Peeled | None]:
    """The least or the greatest of several values of one rising function."""
    operator, varying, caps = _options(offset, weight, atom)
    parts: list[_Peeled] = []
    for option in varying:
        if (part := (yield from _peel(option, program)) or _over_a_power(option)) is None:
            return None
        parts.append(_under(parts[0].link, part) if parts else part)
    links, inner, domains, guards = zip(*parts, strict=True)
    link = links[0]
    least, most = link.value(-math.inf), link.value(math.inf)
    if len(set(links)) > 1 or not all(least < cap < most for cap in caps):
        return None
    extreme = apply(operator, [*inner, *(Function(link.inverse(cap)) for cap in caps)])
    return _Peeled(link, extreme, sum(domains, ()), sum(guards, ()))


def _over_a_power(function: Function) -> _Peeled | None:
    """A constant over a root, as an error over the root of a count is. It holds no other ratio."""
    if function.sole_atom is None or function.sole_atom[1].operator != "div":
        return None
    weight, (top, bottom) = function.sole_atom[0], function.sole_atom[1].args
    power = _root(bottom) if top.is_constant else None
    if power is None or power.exponent % 1 == 0:
        return None
    link = Link(function.constant, weight * top.constant / power.weight, "pow", -power.exponent)
    return _linked(link, power.base, power.base)._replace(guards=(power.base,))


def _under(link: Link, peeled: _Peeled) -> _Peeled:
    """The same function under a given link, if its argument can make up for the difference."""
    own = peeled.link
    if own == link or any(isinstance(x, Live) for x in (*own, *link)):
        return peeled
    inner = link.argument_for(own, peeled.inner)
    return peeled if inner is None else peeled._replace(link=link, inner=inner)


def _options(offset: float, weight: float, atom: Atom) -> tuple[str, list[Function], list[float]]:
    """offset + weight·atom, as the "min" or the "max" of some functions and some constants."""
    options = [arg.scaled(weight).shifted(offset) for arg in atom.args]
    return (
        "min" if (atom.operator == "min") == (weight > 0) else "max",
        [option for option in options if not option.is_constant],
        [option.constant for option in options if option.is_constant],
    )


def _capped(offset: float, weight: float, atom: Atom, program: Program) -> _Peeled | None:
    """The least of a constant and a nonlinear ratio, which would else become a nonlinear row."""
    operator, varying, caps = _options(offset, weight, atom)
    if operator != "min" or len(varying) != 1:
        return None
    first, *others = Quotients(program.curvatures).terms(varying[0])
    if others or not first.is_ratio or (first.numerator.is_affine and first.denominator.is_affine):
        return None
    return _Peeled(Link(min(caps), 1.0, "cap"), varying[0])


def _quotient_of_powers(
    offset: float, weight: float, atom: Atom, program: Program
) -> Asking[_Peeled | None]:
    """N^p/D^p, and a square over a sum of squares, such as the square of a Sharpe ratio."""
    top, bottom = atom.args
    if top.is_constant and bottom.sole_atom and not bottom.constant:
        factor, inner = bottom.sole_atom
        return (yield from _negative_power(offset, weight * top.constant / factor, inner, program))
    if (powers := _like_powers(top, bottom)) is None:
        return None
    (above, top, exponent), (below, bottom, _) = powers
    link = Link(offset, weight * above / below, "pow", exponent)
    if exponent % 2 == 1:
        return _linked(link._replace(operator="odd"), divide(top, bottom))
    if exponent % 2:
        return _linked(link, divide(top, bottom), top, bottom)
    return _linked(link, (yield from _absolute_ratio(top, bottom, program)))


def _negative_power(
    offset: float, weight: float, atom: Atom, program: Program
) -> Asking[_Peeled | None]:
    """offset + weight/atom, where the atom is a power of a ratio."""
    peeled = _unary(0.0, 1.0, atom)
    if peeled is None or peeled.link.operator != "pow":
        return None
    if not (yield from _peel(atom.as_function(), program)):
        return None
    link = Link(offset, weight, "pow", -peeled.link.exponent)
    guards = peeled.domain or (peeled.inner,)
    return _linked(link, peeled.inner, *peeled.domain)._replace(guards=guards)


def _like_powers(top: Function, bottom: Function) -> tuple[_Power, _Power] | None:
    """Both with one exponent. Beside a square, a sum of squares is the square of its root."""
    above, below = _root(top), _root(bottom)
    above = above or _as_square_beside(below, top)
    below = below or _as_square_beside(above, bottom)
    return (above, below) if above and below and above.exponent == below.exponent else None


def _as_square_beside(other: _Power | None, function: Function) -> _Power | None:
    is_square = other and other.exponent == 2 and is_sum_of_squares(function)
    return _Power(1.0, apply("sqrt", [function]), 2.0) if is_square else None


def _absolute_ratio(top: Function, bottom: Function, program: Program) -> Asking[Function]:
    """With no abs, if both signs are proven."""
    signs = []
    for part in (top, bottom):
        sign = yield from sign_of(part, program)
        signs.append(sign.direction * sign.proven)
    ratio = divide(top.scaled(signs[0] or 1), bottom.scaled(signs[1] or 1))
    return ratio if all(signs) else apply("abs", [ratio])


def _root(function: Function) -> _Power | None:
    if function.sole_atom and not function.constant:
        weight, atom = function.sole_atom
        return _Power(weight, *power) if (power := _as_power(atom)) else None
    factors = affine_factors(function)
    return _Power(factors[0], factors[1], 2.0) if factors and factors[1] is factors[2] else None
