"""Functions as one CasADi expression, made of sparse matrices and whole-vector operations."""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from typing import Any

from pyomo.common.dependencies import attempt_import
from pyomo.core import value

from ...algebra.functions import Atom, Function, atoms_within
from ...algebra.live import Live

casadi, casadi_available = attempt_import("casadi")

# The operators that CasADi calls something else.
_NAMES = {
    "abs": "fabs",
    "mul": "times",
    "div": "rdivide",
    "pow": "power",
    "choice": "if_else",
    "min": "fmin",
    "max": "fmax",
}

# The entries of a sparse matrix: rows, columns and coefficients.
Entries = tuple[list[int], list[int], list[float]]


def current(number: float) -> float:
    return float(value(number.expression)) if isinstance(number, Live) else number


class Translation:
    """`Live` coefficients become parameters, so a changed Param needs no new translation."""

    def __init__(self, functions: Sequence[Function], size: int) -> None:
        self.x = casadi.MX.sym("x", size)
        self.parameters: list[Any] = []
        self._numbers: list[float] = []
        self._outputs: list[Any] = []
        self._places: dict[Atom, tuple[int, int]] = {}  # which output, and which entry of it
        for group in _groups(atoms_within(functions)):
            self._add_output(group)

    def parameter_values(self) -> list[float]:
        return [current(number) for number in self._numbers]

    def _add_output(self, atoms: list[Atom]) -> None:
        name = atoms[0].operator
        args = [self.stack(column) for column in zip(*(atom.args for atom in atoms), strict=True)]
        operation = getattr(casadi, _NAMES.get(name, name))
        output = reduce(operation, args) if name in ("min", "max") else operation(*args)
        self._places.update({atom: (len(self._outputs), k) for k, atom in enumerate(atoms)})
        self._outputs.append(output)

    def stack(self, functions: Sequence[Function]) -> Any:
        """The functions' values, as a column."""
        count = len(functions)
        linear: Entries = ([], [], [])
        quadratic: Entries = ([], [], [])
        by_output: dict[int, Entries] = defaultdict(lambda: ([], [], []))
        pairs: dict[tuple[int, int], int] = {}
        for row, function in enumerate(functions):
            _extend(linear, row, function.linear, function.linear.values())
            places = [pairs.setdefault(pair, len(pairs)) for pair in function.quadratic]
            _extend(quadratic, row, places, function.quadratic.values())
            for atom, coefficient in function.atoms.items():
                output, place = self._places[atom]
                _extend(by_output[output], row, [place], [coefficient])
        products = [(linear, self.x), *((e, self._outputs[k]) for k, e in by_output.items())]
        if pairs:
            first, second = (self.x[list(columns)] for columns in zip(*pairs, strict=True))
            products.append((quadratic, casadi.vec(first) * casadi.vec(second)))
        result = self._vector([function.constant for function in functions])
        for (rows, columns, coefficients), vector in products:
            if rows:
                pattern, order = casadi.Sparsity.triplet(
                    count, vector.numel(), rows, columns, False
                )
                matrix = casadi.MX(pattern, self._vector([coefficients[k] for k in order]))
                result = result + casadi.mtimes(matrix, vector)
        return result

    def _vector(self, numbers: list[float]) -> Any:
        if not any(isinstance(number, Live) for number in numbers):
            return casadi.MX(casadi.DM(numbers))
        self._numbers += numbers
        self.parameters.append(casadi.MX.sym("p", len(numbers)))
        return self.parameters[-1]


def _extend(entries: Entries, row: int, columns: Any, coefficients: Any) -> None:
    entries[0].extend([row] * len(columns))
    entries[1].extend(columns)
    entries[2].extend(coefficients)


def _groups(atoms: list[Atom]) -> list[list[Atom]]:
    """Atoms that one vector operation can compute, inner groups first."""
    depths: dict[Atom, int] = {}
    groups = defaultdict(list)
    for atom in atoms:
        depths[atom] = 1 + max((depths[a] for arg in atom.args for a in arg.atoms), default=0)
        # Constant arguments are kept apart: the derivative by an exponent has log(base) in it.
        constants = tuple(arg.is_constant for arg in atom.args)
        groups[depths[atom], atom.operator, constants].append(atom)
    return [groups[key] for key in sorted(groups)]
