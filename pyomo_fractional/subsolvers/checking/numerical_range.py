"""Whether every inner term of a subproblem stays within the range in which solvers work.

A global solver gives each inner term a variable. It takes that for infinite from 1e20 on and for 0
below 1e-9, and drops tiny coefficients. The points that it loses so are missing from its bound.
"""

import math
from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np

from ...algebra.arithmetic import varying_multiple
from ...algebra.functions import Atom, Box, Function, total
from ...algebra.intervals import Interval, Intervals, times
from ...algebra.program import Program, Row
from ...algebra.propagation import implied_box
from ...algebra.pulls import DOWN, UP, Wish, pulls, wishes_of_rows
from ...tolerances import FAR, INNER_TERMS, MATRIX_RANGE, SUBSOLVER_NOISE
from ..protocol import Subproblem

_TINY, _HUGE = INNER_TERMS
# The argument at whose zero an operator is infinite.
_POLES = {"div": 1, "log": 0, "log10": 0}
_HYPERBOLIC = ("tanh", "sinh", "cosh")


def why_out_of_range(subproblem: Subproblem) -> str:
    """A cause that can follow "because". Empty if there is none."""
    return next(_causes(subproblem), "") if subproblem.degree > 1 else ""


def _causes(subproblem: Subproblem) -> Iterator[str]:
    program = _where_it_matters(subproblem)
    wishes = [term for terms in (subproblem.objective, *subproblem.rows) for term in terms]
    wishes += wishes_of_rows(program)
    directions, seen = pulls(program, wishes), _ShortOfThePoles(program, _nearer_box(program))
    yield from _poles(directions, program)
    if not (subproblem.is_convex or all(_is_held(wish, program) for wish in wishes)):
        yield "a nonlinear term has no bound"
    yield from _extremes(list(directions), wishes, seen)


def _extremes(atoms: list[Atom], wishes: list[Wish], seen: Intervals) -> Iterator[str]:
    if any(_magnifies_a_tiny_term(atom, seen) for atom in atoms):
        yield f"an inner term can fall below {_TINY:g}, which solvers cannot tell from 0"
    if not max(_sizes(atoms, wishes, seen), default=0.0) < _HUGE:
        yield f"an inner term can pass {_HUGE:g}, which solvers take for infinite"
    if any(_largest_coefficient(wish) >= _HUGE for wish in wishes):
        yield f"a coefficient passes {_HUGE:g}, which solvers take for infinite"
    arguments = ((1.0, arg) for atom in atoms for arg in atom.args)
    if any(_has_extreme_weight(wish, seen) for wish in (*wishes, *arguments)):
        yield "a coefficient is too small or too large beside its term for solvers to keep"


def _poles(directions: dict[Atom, set[int]], program: Program) -> Iterator[str]:
    entropies = {a for atom in directions if _is_entropy(atom, program) for a in _inside(atom)}
    ranges = Ranges(program, program.box)
    for atom in (atom for atom in directions if atom.operator in _POLES):
        is_quotient, ends = atom.operator == "div", ranges.arguments(atom)[_POLES[atom.operator]]
        is_harmless = atom in entropies or _shuns_its_pole(atom, directions[atom], program)
        if _is_near_zero(ends) and not is_harmless:
            yield f"{'a denominator' if is_quotient else 'the argument of a logarithm'} may reach 0"
        if is_quotient and _size(ends) == math.inf:
            yield "a denominator has no bound"  # the best value may then lie at infinity


def _sizes(atoms: list[Atom], wishes: list[Wish], seen: Intervals) -> Iterator[float]:
    for atom in atoms:
        yield from (_hidden_size(atom, seen), *map(_size, seen.arguments(atom)))
    # A term that is huge only where the objective or a row shuns it loses no point that matters.
    yield from (_most_wanted(wish, seen) for wish in wishes)


def _largest_coefficient(wish: Wish) -> float:
    weight, function = wish
    parts = function.linear, function.quadratic, function.atoms
    numbers = (function.constant, *(c for part in parts for c in part.values()))
    return abs(weight) * max(map(abs, numbers))


def _most_wanted(wish: Wish, intervals: Intervals) -> float:
    weight, function = wish
    low, high = intervals.of(function)
    return high if weight > 0 else -low if weight < 0 else 0.0


def _is_held(wish: Wish, program: Program) -> bool:
    """Whether its nonlinear terms gain nothing without limit, beyond where a solver looks."""
    weight, function = wish
    if program.is_bounded or function.is_affine:
        return True
    bowl = Function(quadratic=function.quadratic)
    is_bowl = program.curvatures.of(bowl).times(weight).concave
    curved = Function(0.0, {}, {} if is_bowl else function.quadratic, function.atoms)
    return _most_wanted((weight, curved), _ShortOfThePoles(program, program.box)) < math.inf


def _where_it_matters(subproblem: Subproblem) -> Program:
    """Points below a known value may be lost. That often bounds what the rows leave open."""
    program = subproblem.program
    if program.is_bounded or subproblem.known == -math.inf:
        return program
    cutoff = Row(subproblem.known, total(subproblem.objective), math.inf)
    return replace(program, implied=implied_box(program, [cutoff, *program.curved_rows]))


def _nearer_box(program: Program) -> Box:
    """With a far end where a column has none. `_is_held` answers for what lies beyond."""
    lower, upper = program.box
    reach = FAR * (1 + np.abs(np.clip(0.0, lower, upper)))
    return np.where(np.isinf(lower), -reach, lower), np.where(np.isinf(upper), reach, upper)


class Ranges(Intervals):
    """A row may limit an argument directly, as a floor on production does a denominator."""

    def __init__(self, program: Program, box: Box) -> None:
        super().__init__(*box)
        self._rows: dict[Hashable, list[Row]] = {}
        for row in program.rows:
            self._rows.setdefault(row.function.pattern, []).append(row)

    def arguments(self, atom: Atom) -> list[Interval]:
        return [self._within_rows(arg) for arg in atom.args]

    def kept_from_a_pole(self, atom: Atom) -> dict[int, Interval]:
        """By its place, the range of an argument that only a row keeps from the atom's pole."""
        place = _POLES.get(atom.operator)
        if place is None or not _is_near_zero(self.of(atom.args[place])):
            return {}
        ends = self._within_rows(atom.args[place])
        return {} if _is_near_zero(ends) else {place: ends}

    def _within_rows(self, function: Function) -> Interval:
        low, high = self.of(function)
        for row in self._rows.get(function.pattern, ()):
            if factor := varying_multiple(function, row.function):
                shift = function.constant - factor * row.function.constant
                least, most = times(factor, (row.lower, row.upper))
                low, high = max(low, least + shift), min(high, most + shift)
        return low, max(low, high)


class _ShortOfThePoles(Ranges):
    def arguments(self, atom: Atom) -> list[Interval]:
        ranges = super().arguments(atom)
        if (place := _POLES.get(atom.operator)) is not None:
            low, high = ranges[place]
            is_positive = low >= 0 or atom.operator != "div"
            if is_positive:
                ranges[place] = max(low, _TINY), max(high, _TINY)
            elif high <= 0:
                ranges[place] = min(low, -_TINY), min(high, -_TINY)
        return ranges


def _size(ends: Interval) -> float:
    return max(-ends[0], ends[1])


def _is_near_zero(ends: Interval) -> bool:
    return ends[0] < _TINY and ends[1] > -_TINY


def _inside(atom: Atom) -> list[Atom]:
    return [inner for arg in atom.args for inner in arg.atoms]


def _is_entropy(atom: Atom, program: Program) -> bool:
    """Solvers know x·log(x) as one function, which has no pole."""
    is_product = atom.operator == "mul" and [a.operator for a in _inside(atom)] == ["log"]
    return is_product and any(program.curvatures.of(atom.as_function()))


def _shuns_its_pole(atom: Atom, pulled: set[int], program: Program) -> bool:
    """Solvers keep away from a pole. That is harmless where the model does so too."""
    if atom.operator != "div":
        return DOWN not in pulled
    convex, concave = program.curvatures.of(atom.as_function())
    return (convex and UP not in pulled) or (concave and DOWN not in pulled)


def _fades(atom: Atom, seen: Intervals) -> bool:
    """Whether it can be tiny without being 0, as an exponential can."""
    low, high = seen.of_atom(atom)
    return _is_near_zero((low, high)) and (_is_exponential(atom) or low > 0 or high < 0)


def _magnifies_a_tiny_term(atom: Atom, seen: Intervals) -> bool:
    tiny = (arg for arg in _steep_arguments(atom, seen) if _is_near_zero(seen.of(arg)))
    return any(_fades(inner, seen) for arg in tiny for inner in arg.atoms)


def _steep_arguments(atom: Atom, seen: Intervals) -> list[Function]:
    """Those in which the least error near 0 has a large effect."""
    name = atom.operator
    if name == "mul":
        pairs = (atom.args, atom.args[::-1])
        return [factor for factor, other in pairs if _size(seen.of(other)) * _TINY > 1]
    is_root = name == "sqrt" or (name == "pow" and seen.of(atom.args[1])[0] < 1)
    return [atom.args[_POLES.get(name, 0)]] if is_root or name in _POLES else []


def _hidden_size(atom: Atom, seen: Intervals) -> float:
    """Solvers write hyperbolic functions with exp, and split exp(u + c) into exp(c)·exp(u)."""
    if atom.operator in _HYPERBOLIC:
        exponents = [atom.args[0].scaled(2.0), atom.args[0].scaled(-2.0)]
    elif _is_exponential(atom):
        exponents = [atom.args[-1].scaled(math.log(atom.args[0].constant) if atom.args[1:] else 1)]
    else:
        return 0.0
    largest = max(max(abs(u.constant), seen.of(u)[1] - min(u.constant, 0.0)) for u in exponents)
    return math.exp(min(largest, math.log(2 * _HUGE)))


def _is_exponential(atom: Atom) -> bool:
    has_fixed_base = atom.operator == "pow" and atom.args[0].is_constant
    return atom.operator == "exp" or (has_fixed_base and atom.args[0].constant > 0)


def _has_extreme_weight(wish: Wish, seen: Intervals) -> bool:
    """Whether terms that matter have tiny coefficients, or tiny terms have huge ones."""
    weight, function = abs(wish[0]), wish[1]

    def faint(terms: dict) -> dict:
        return {key: abs(c) for key, c in terms.items() if weight * abs(c) < MATRIX_RANGE[0]}

    def reach(column: int) -> float:
        return _size(seen.of_column(column))

    lost = sum(c * reach(j) for j, c in faint(function.linear).items())
    lost += sum(c * reach(i) * reach(j) for (i, j), c in faint(function.quadratic).items())
    lost += sum(c * _size(seen.of_atom(atom)) for atom, c in faint(function.atoms).items())
    magnified = (atom for atom, c in function.atoms.items() if weight * abs(c) * _TINY > 1)
    return weight * lost > SUBSOLVER_NOISE or any(_fades(atom, seen) for atom in magnified)
