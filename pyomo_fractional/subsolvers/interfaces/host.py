"""A subproblem as a Pyomo model of its own, so that a solver never sees the user's.

Interfaces misread some rows that Pyomo allows. So each row here has one limit or is an equality,
its constant is in that limit, and it holds no Param and no fixed variable.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from pyomo.core import (
    Binary,
    ConcreteModel,
    Constraint,
    ConstraintList,
    Expression,
    Integers,
    NonNegativeIntegers,
    Objective,
    Reals,
    SOSConstraint,
    Suffix,
    Var,
    VarList,
)
from pyomo.core.base.label import AlphaNumericTextLabeler

from ...algebra.functions import Function, Terms, Vector, total
from ...algebra.program import OrderedSet, Program, Row
from ...modelling.writing import Writer, repeated_atoms
from ..protocol import Subproblem


class Host:
    def __init__(self, program: Program, is_labelled: bool = False) -> None:
        """`is_labelled`: variables and rows are indexed by the user's names, and not by numbers."""
        self.program, self.model = program, ConcreteModel(name="subproblem")
        model, self._is_labelled = self.model, is_labelled
        originals = list(program.origin.variables) if program.origin else []
        model.x = Var(self._keys(originals + [None] * (program.size - len(originals))))
        self.variables = list(model.x.values())
        self._columns = np.full((3, program.size), math.nan)  # bounds and integrality, as posed
        model.spare = Var(bounds=(0, 1), initialize=0)  # not every solver takes a bare constant
        model.member, model.part = VarList(), Expression(NonNegativeIntegers)
        model.objective, model.further = Objective(expr=0), ConstraintList()
        self._further: list[Any] = []  # the rows of the subproblem that is posed
        self._expressions: dict[Function, Any] = {}
        repeated = repeated_atoms([row.function for row in program.rows])
        self._write = Writer(self.variables, dict.fromkeys(repeated, self._named))
        rows = self._add_rows()
        self._add_ordered_sets(program.ordered_sets)
        if program.origin and not program.rescaled:
            pairs = [*zip(originals, self.variables, strict=False), *rows]
            _copy_suffixes(program.origin.model, model, pairs)

    def holds(self, program: Program) -> bool:
        """Whether a program differs from this one in its columns' bounds at most."""
        return program.rows is self.program.rows and program.size == self.program.size

    def point(self) -> Vector:
        return np.array([variable.value for variable in self.variables], dtype=float)

    def point_from(self, values: Mapping[Any, float]) -> Vector:
        """A variable that the solver was never given stays at the start."""
        return np.array([values.get(x, x.value) for x in self.variables], dtype=float)

    def start_at(self, point: Vector) -> None:
        for variable, number in zip(self.variables, point.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)

    def pose(self, subproblem: Subproblem) -> None:
        """Make the model the subproblem, negated: solvers disagree less on bounds for minima."""
        program = subproblem.program
        self._set_columns(np.array([*program.bounds, program.integer & (not subproblem.relaxed)]))
        self._set_objective(subproblem.objective)
        for old in self._further:
            old.deactivate()  # not deleted: persistent solvers still ask for its name
        self._further = [
            self.model.further.add(side)
            for terms in subproblem.rows
            for side in self._sides(Row(0.0, total(terms), math.inf))
        ]
        start = self.program.generic_point if subproblem.start is None else subproblem.start
        self.start_at(program.snapped(start))

    def _set_columns(self, columns: np.ndarray) -> None:
        changed = np.flatnonzero((columns != self._columns).any(axis=0))
        for j, (low, high, is_integer) in zip(changed, columns.T[changed].tolist(), strict=True):
            variable, whole = self.variables[j], Binary if (low, high) == (0, 1) else Integers
            variable.domain = whole if is_integer else Reals
            variable.bounds = tuple(None if math.isinf(end) else end for end in (low, high))
        self._columns = columns

    def _set_objective(self, terms: Terms) -> None:
        """Weights are plain numbers: persistent solvers misread a mutable Param times x*y."""
        goal = sum(float(weight) * self._written(function) for weight, function in terms)
        if not any(weight and not function.is_constant for weight, function in terms):
            goal -= self.model.spare
        self.model.objective.set_value(-goal)

    def _written(self, function: Function) -> Any:
        if function not in self._expressions:
            self._expressions[function] = self._write(function)
        return self._expressions[function]

    def _add_rows(self) -> list[tuple[Any, Any]]:
        """Returns each of the user's rows that is unchanged, with each of its sides here."""
        sides = [(row, side) for row in self.program.rows for side in self._sides(row)]
        keys = self._keys([row.source for row, _ in sides])
        self.model.row = Constraint(keys)  # a rule fails if the user has turned on templates
        for key, (_, side) in zip(keys, sides, strict=True):
            self.model.row[key] = side
        written = zip(sides, self.model.row.values(), strict=True)
        return [(row.source, ours) for (row, _), ours in written if row.as_written]

    def _sides(self, row: Row) -> list[Any]:
        constant = row.function.constant
        lower, upper = float(row.lower - constant), float(row.upper - constant)
        if row.function.is_constant:
            return [] if lower <= 0 <= upper else [self.model.spare <= -1]
        body = self._write(row.function.shifted(-constant) if constant else row.function)
        if lower == upper:
            return [body == upper]
        sides = [body >= lower] if lower > -math.inf else []
        return [*sides, body <= upper] if upper < math.inf else sides

    def _add_ordered_sets(self, sets: Sequence[OrderedSet]) -> None:
        for place, ordered in enumerate(sets):
            members = [self._variable_for(member) for member in ordered.members]
            self.model.add_component(f"ordered_{place}", _ordered_set(members, ordered.level))

    def _variable_for(self, member: Function) -> Any:
        if len(member.columns) == 1 and member.key == Function.of_column(min(member.columns)).key:
            return self.variables[min(member.columns)]
        variable = self.model.member.add()
        variable.set_value(0.0)
        self.model.further.add(variable - self._write(member) == 0)
        return variable

    def _named(self, expression: Any) -> Any:
        return self.model.part.add(len(self.model.part), expression)

    def _keys(self, sources: Sequence[Any]) -> list[Any]:
        return list(_labels(sources) if self._is_labelled else range(len(sources)))


def _ordered_set(members: list[Any], level: int) -> Any:
    return SOSConstraint(rule=lambda _: (members, range(1, len(members) + 1)), sos=level)


def _labels(sources: Iterable[Any]) -> Iterator[str]:
    """Distinct, and fit for any format of file."""
    label_of = AlphaNumericTextLabeler()
    taken: set[str] = set()
    for place, source in enumerate(sources):
        label = label_of(source) if hasattr(source, "getname") else "auxiliary"
        while label in taken:
            label += f"_{place}"
        taken.add(label)
        yield label


def _copy_suffixes(theirs: Any, ours: Any, pairs: Sequence[tuple[Any, Any]]) -> None:
    """What the user exports to solvers, such as priorities for branching."""
    for suffix in theirs.component_objects(Suffix, active=True):
        name = suffix.local_name
        if not (suffix.export_enabled() and len(suffix)):
            continue
        if not hasattr(ours, name):
            ours.add_component(name, Suffix(direction=Suffix.EXPORT, datatype=suffix.datatype))
        if isinstance(copy := getattr(ours, name), Suffix):
            copy.update(_entries(suffix, pairs))


def _entries(suffix: Any, pairs: Sequence[tuple[Any, Any]]) -> Iterator[tuple[Any, Any]]:
    for original, copy in pairs:
        entry = suffix.get(original, suffix.get(original.parent_component()))
        if entry is not None:
            yield copy, entry
