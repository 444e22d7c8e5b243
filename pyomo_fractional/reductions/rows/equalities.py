"""See through variables that linear equalities pin or make equal, where they are divided by.

The equalities stay in the model, so the points are the same, and no way back is needed.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import replace

from ...algebra.arithmetic import Substitution, apply, multiple
from ...algebra.functions import Atom, Function, atoms_within
from ...algebra.program import Program
from ...tolerances import SAME_NUMBER
from ..form import Form

_MOST_OPERATIONS = 300_000  # the equalities that are left by then go unused
_ONE = -1  # the column of the constant

Terms = dict[int, float]


def reduce(form: Form) -> Form:
    program, functions = form.program, form.curved_functions
    atoms = atoms_within(functions)
    quotients = [atom for atom in atoms if atom.operator in ("div", "mul")]
    products = _columns_in_products(functions, atoms)
    if len(quotients) < 2 and not products:
        return form
    echelon = _Echelon(program, products | _columns_of_affine_arguments(quotients))
    if not echelon.pivots:
        return form
    substitute = Substitution(echelon.pinned(products), _Names(echelon).rename)
    simpler = replace(form, guards=()).substituted(substitute, curved_only=True)
    changed = simpler.objective is not form.objective or simpler.program is not program
    return replace(simpler, guards=form.guards) if changed else form


def _columns_in_products(functions: list[Function], atoms: list[Atom]) -> set[int]:
    parts = (*functions, *(arg for atom in atoms for arg in atom.args))
    return {j for part in parts for pair in part.quadratic for j in pair}


def _columns_of_affine_arguments(atoms: list[Atom]) -> set[int]:
    return {j for atom in atoms for arg in atom.args if arg.is_affine for j in arg.linear}


class _Names:
    """Of the affine functions that the equalities make alike, the first stands for all."""

    def __init__(self, echelon: "_Echelon") -> None:
        self._echelon = echelon
        self._known: dict[Hashable, list[tuple[Function, Function]]] = defaultdict(list)

    def rename(self, atom: Atom, args: list[Function]) -> Function | None:
        if atom.operator not in ("div", "mul"):
            return None
        new = [self._first(args[0]) if atom.operator == "mul" else args[0], self._first(args[1])]
        return apply(atom.operator, new) if new != args else None

    def _first(self, part: Function) -> Function:
        if not part.is_affine or part.is_constant:
            return part
        normal = self._echelon.normal(part)
        if normal.is_constant:
            return normal if normal.constant else part  # a denominator of 0 must stay in sight
        for known, name in self._known[normal.pattern]:
            if factor := multiple(normal, known):
                return part if multiple(part, name) else name.scaled(factor)
        self._known[normal.pattern].append((normal, part))
        return part


class _Echelon:
    """The equalities that are connected to some columns, each solved for one column."""

    def __init__(self, program: Program, columns: set[int]) -> None:
        self.pivots: dict[int, tuple[int, Terms]] = {}  # in what order, and what the column equals
        self._work = 0
        for terms in _equalities_near(program, columns):
            if self._work > _MOST_OPERATIONS:
                break
            rest = self._reduced(terms)
            if sizes := {j: abs(c) for j, c in rest.items() if j != _ONE}:
                column = max(sizes, key=lambda j: (sizes[j], j))
                weight = -rest.pop(column)
                self.pivots[column] = len(self.pivots), {j: c / weight for j, c in rest.items()}

    def normal(self, function: Function) -> Function:
        """The same for any two affine functions that the equalities make equal."""
        terms = self._reduced({**function.linear, _ONE: function.constant})
        return Function(terms.pop(_ONE, 0.0), terms)

    def pinned(self, columns: set[int]) -> dict[int, Function]:
        """The values of those that can have only one."""
        normals = {j: self.normal(Function.of_column(j)) for j in columns & self.pivots.keys()}
        return {j: normal for j, normal in normals.items() if normal.is_constant}

    def _reduced(self, terms: Terms) -> Terms:
        terms, pivots = dict(terms), self.pivots
        while present := terms.keys() & pivots.keys():
            column = min(present, key=lambda j: pivots[j][0])
            weight, value = terms.pop(column), pivots[column][1]
            self._work += len(value) + len(terms)
            for j, c in value.items():
                old = terms.pop(j, 0.0)
                if abs(new := old + weight * c) > SAME_NUMBER * abs(old):
                    terms[j] = new
        return terms


def _equalities_near(program: Program, columns: set[int]) -> Iterable[Terms]:
    """The nearest first. Equal bounds count as an equality."""
    holding = _equalities_by_column(program)
    waiting, seen, given = sorted(columns), set(columns), set()
    for column in waiting:
        if program.lower[column] == program.upper[column]:
            yield {column: 1.0, _ONE: -float(program.upper[column])}
        for terms in holding[column]:
            if id(terms) not in given:
                given.add(id(terms))
                waiting += [j for j in terms if j not in seen and j != _ONE]
                seen.update(terms)
                yield terms


def _equalities_by_column(program: Program) -> dict[int, list[Terms]]:
    holding: dict[int, list[Terms]] = defaultdict(list)
    for lower, function, upper, *_ in program.linear_rows:
        if lower == upper:
            terms = {**function.linear, _ONE: function.constant - upper}
            for j in function.linear:
                holding[j].append(terms)
    return holding
