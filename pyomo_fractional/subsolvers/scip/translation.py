"""A subproblem as a model of PySCIPOpt's."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from pyomo.common.dependencies import attempt_import

from ...algebra.evaluation import Evaluation
from ...algebra.functions import Atom, Function, Vector, atoms_within, total
from ...algebra.intervals import Interval, Intervals
from ...algebra.program import OrderedSet, Row
from ...tolerances import LARGEST_BIG_M
from ..checking.numerical_range import Ranges
from ..protocol import Subproblem

pyscipopt, pyscipopt_available = attempt_import("pyscipopt")

# PySCIPOpt walks an expression by recursion, and copies a shared part wherever it is used.
# An atom beyond either of these sizes gets a variable of its own.
_DEEPEST = 100  # atoms within atoms
_MOST_COPIED = 10_000  # terms


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, float):
        return base**exponent
    logarithm = math.log(base) if isinstance(base, float) else pyscipopt.log(base)
    return pyscipopt.exp(exponent * logarithm)


def _tanh(x: Any, low: float, high: float) -> Any:
    """With no large exponential, which SCIP would take for infinite and so cut off the point."""
    exp = pyscipopt.exp
    if 2 * min(-low, high) > math.log(LARGEST_BIG_M):
        return 2 / (1 + exp(-abs(x) - x)) - 2 / (1 + exp(x - abs(x)))
    return 2 / (1 + exp(-2 * x)) - 1 if -low <= high else 1 - 2 / (1 + exp(2 * x))


_OPERATORS: dict[str, Callable[..., Any]] = {
    "mul": lambda a, b: a * b,
    "div": lambda a, b: a / b,
    "pow": _power,
    "abs": abs,
    "exp": lambda x: pyscipopt.exp(x),
    "log": lambda x: pyscipopt.log(x),
    "log10": lambda x: pyscipopt.log(x) * (1 / math.log(10)),
    "sqrt": lambda x: pyscipopt.sqrt(x),
    "sin": lambda x: pyscipopt.sin(x),
    "cos": lambda x: pyscipopt.cos(x),
    "tan": lambda x: pyscipopt.sin(x) / pyscipopt.cos(x),
    "sinh": lambda x: 0.5 * (pyscipopt.exp(x) - pyscipopt.exp(-x)),
    "cosh": lambda x: 0.5 * (pyscipopt.exp(x) + pyscipopt.exp(-x)),
    "tanh": _tanh,
    "atanh": lambda x: 0.5 * (pyscipopt.log(1 + x) - pyscipopt.log(1 - x)),
}
_COPIES_OF_ARGUMENT = {"tan": 2, "sinh": 2, "cosh": 2, "tanh": 4, "atanh": 2}


def can_write(atom: Atom, intervals: Intervals) -> bool:
    if atom.operator == "pow" and not atom.args[1].is_constant:
        return intervals.of(atom.args[0])[0] > 0  # it is written with the base's logarithm
    return atom.operator in _OPERATORS


class _Written(NamedTuple):
    expression: Any
    depth: int = 0
    terms: int = 1


class Translation:
    """The model minimises a variable that is at least the objective's negative."""

    def __init__(self, subproblem: Subproblem) -> None:
        self.model = pyscipopt.Model()
        self.model.hideOutput()
        self._subproblem = subproblem
        self._columns: list[Any] = []
        self._defined: list[tuple[Any, Function]] = []  # the other variables, and their values
        self._atoms: dict[Atom, _Written] = {}
        self._ranges = Ranges(subproblem.program, subproblem.program.box)

    def steps(self) -> Iterator[None]:
        """Build the model. The caller may look at the clock after each step."""
        subproblem, program = self._subproblem, self._subproblem.program
        whole = program.integer & (not subproblem.relaxed)
        for column in zip(program.lower.tolist(), program.upper.tolist(), whole, strict=True):
            self._columns.append(self._variable(*column))
            yield
        loss = -total(subproblem.objective)
        rows = [*program.rows, *(Row(0.0, total(terms), math.inf) for terms in subproblem.rows)]
        for atom, uses in _uses([loss, *(row.function for row in rows)]).items():
            self._add_atom(atom, uses)
            yield
        for row in rows:
            self._add_row(row.lower, row.function, row.upper)
            yield
        for ordered in program.ordered_sets:
            self._add_set(ordered)
            yield
        self.model.setObjective(self._define(loss, least=-math.inf))

    def solution_at(self, point: Vector) -> Any:
        """In the original variables, which presolving leaves alone. None outside the domain."""
        at = Evaluation(point)
        values = [*point.tolist(), *(at.value(function) for _, function in self._defined)]
        if not (np.abs(values) < self.model.infinity()).all():
            return None
        solution = self.model.createOrigSol()
        variables = [*self._columns, *(variable for variable, _ in self._defined)]
        for variable, value in zip(variables, values, strict=True):
            self.model.setSolVal(solution, variable, value)
        return solution

    def best_point(self) -> Vector | None:
        if not self.model.getNSols():
            return None
        solution = self.model.getBestSol()
        return np.array([solution[variable] for variable in self._columns], dtype=float)

    def _variable(self, lower: float, upper: float, whole: bool = False) -> Any:
        return self.model.addVar(lb=_finite(lower), ub=_finite(upper), vtype="I" if whole else "C")

    def _define(
        self, function: Function, least: float = 0.0, ends: Interval = (-math.inf, math.inf)
    ) -> Any:
        """A new variable that equals a function, or with `least` at -inf is no less than it."""
        variable = self._variable(*ends)
        self._defined.append((variable, function))
        self._columns.append(variable)  # for this one row
        self._add_row(least, function - Function.of_column(len(self._columns) - 1), 0.0)
        return self._columns.pop()

    def _add_row(self, lower: float, function: Function, upper: float) -> None:
        sides = [_finite(float(side) - float(function.constant)) for side in (lower, upper)]
        if sides != [None, None]:
            body = self._sum(function, 0.0) if function.atoms else self._polynomial(function)
            self.model.addCons(pyscipopt.ExprCons(body, *sides))

    def _add_set(self, ordered: OrderedSet) -> None:
        members = [self._define(member) for member in ordered.members]
        add = self.model.addConsSOS1 if ordered.level == 1 else self.model.addConsSOS2
        add(members, weights=list(range(1, len(members) + 1)))

    def _add_atom(self, atom: Atom, uses: int) -> None:
        if _would_be_multiplied_out(atom):
            args = [pyscipopt.scip.VarExpr(self._define(arg)) for arg in atom.args]
            self._atoms[atom] = _Written(_OPERATORS[atom.operator](*args))
            return
        inner = [self._atoms[each] for arg in atom.args for each in arg.atoms]
        terms = sum(len(arg.linear) + len(arg.quadratic) for arg in atom.args)
        terms += 1 + sum(each.terms for each in inner)
        depth = 1 + max((each.depth for each in inner), default=0)
        terms *= _COPIES_OF_ARGUMENT.get(atom.operator, 1)
        self._atoms[atom] = _Written(
            _OPERATORS[atom.operator](*self._arguments(atom)), depth, terms
        )
        if depth >= _DEEPEST or (uses - 1) * terms > _MOST_COPIED:
            self._atoms[atom] = _Written(pyscipopt.scip.VarExpr(self._define(atom.as_function())))

    def _arguments(self, atom: Atom) -> list[Any]:
        args = [self._sum(arg, float(arg.constant)) for arg in atom.args]
        # SCIP does not see a row as a bound on a term. It would branch for ever around the pole.
        for place, ends in self._ranges.kept_from_a_pole(atom).items():
            args[place] = pyscipopt.scip.VarExpr(self._define(atom.args[place], ends=ends))
        if atom.operator == "tanh":
            args += self._subproblem.program.intervals.of(atom.args[0])
        return args

    def _polynomial(self, function: Function) -> Any:
        """The linear and quadratic terms."""
        x, term = self._columns, pyscipopt.scip.Term
        terms = {term(x[j]): float(c) for j, c in function.linear.items()}
        terms |= {term(x[i], x[j]): float(c) for (i, j), c in function.quadratic.items()}
        return pyscipopt.Expr(terms)

    def _sum(self, function: Function, constant: float) -> Any:
        """As a tree, whose products PySCIPOpt does not multiply out. Its `+` copies every term."""
        if function.is_constant:
            return constant
        x, leaf = self._columns, pyscipopt.scip.VarExpr
        terms = [(c, leaf(x[j])) for j, c in function.linear.items()]
        terms += [(c, leaf(x[i]) * leaf(x[j])) for (i, j), c in function.quadratic.items()]
        terms += [(c, self._atoms[atom].expression) for atom, c in function.atoms.items()]
        parts = [term if c == 1 else term * float(c) for c, term in terms]
        while len(parts) > 1:
            pairs = zip(parts[::2], parts[1::2], strict=False)
            parts = [a + b for a, b in pairs] + parts[len(parts) // 2 * 2 :]
        return parts[0] + constant if constant else parts[0]


def _would_be_multiplied_out(atom: Atom) -> bool:
    """SCIP copies one sum into each term of the other, and heeds no time limit while it does."""
    lengths = (len(arg.linear) + len(arg.quadratic) + len(arg.atoms) for arg in atom.args)
    return atom.operator in ("mul", "div") and math.prod(lengths) > _MOST_COPIED


def _uses(functions: list[Function]) -> dict[Atom, int]:
    """How often each atom is written, inner ones first."""
    atoms = atoms_within(functions)
    counts = Counter(atom for function in functions for atom in function.atoms)
    for outer in atoms:
        for arg in outer.args:
            counts.update(dict.fromkeys(arg.atoms, _COPIES_OF_ARGUMENT.get(outer.operator, 1)))
    return {atom: counts[atom] for atom in atoms}


def _finite(number: float) -> float | None:
    return None if math.isinf(number) else number
