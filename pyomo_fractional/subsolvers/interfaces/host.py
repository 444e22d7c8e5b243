"""A subproblem as a Pyomo model: the user's own, with a block attached for the time being."""

import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, ConstraintList, Objective, Reals, Suffix, Var
from pyomo.core.base.PyomoModel import ModelSolutions

from ...algebra.functions import Function, Vector
from ...algebra.program import Program
from ...modelling.model_reader import read_columns
from ...modelling.writing import Writer
from ...transforms.attachment import Attachment
from ..protocol import Subproblem

_ABSENT = object()
_LEFT_BY_ASL = "_transformation_data"  # that interface applies a transformation to every model


class Host:
    def __init__(self, program: Program, apart: bool = False) -> None:
        """`apart`: in a model of its own, as when the columns are not the user's variables."""
        self.program = program
        if apart or program.rescaled:
            program = replace(program, origin=None)
        self.model = program.origin.model if program.origin else ConcreteModel()
        self._fixed = program.origin.fixed if program.origin else ()
        self._attachment = Attachment.of(program)
        self.variables = self._attachment.variables
        self._bounds = read_columns(self.variables)[:2]
        self._write = Writer(self.variables)
        self._expressions: dict[Function, Any] = {}
        block = self._attachment.block
        block.objective, block.limits = Objective(expr=0), ConstraintList()
        block.slack = Var(bounds=(0, 1), initialize=0)
        self._undo = ExitStack()

    def open(self) -> None:
        model, undo = self.model, self._undo
        undo.callback(_restore, [(x, x.value, x.stale) for x in self.variables])
        # Legacy interfaces leave symbol maps and solutions here, and fill or trip over suffixes.
        undo.callback(_put_back, model, "solutions", getattr(model, "solutions", _ABSENT))
        model.solutions = ModelSolutions(model)
        undo.callback(_put_back, model, _LEFT_BY_ASL, vars(model).pop(_LEFT_BY_ASL, _ABSENT))
        for suffix in model.component_objects(Suffix):
            if suffix.import_enabled():
                undo.callback(setattr, suffix, "direction", suffix.direction)
                suffix.direction = Suffix.EXPORT if suffix.export_enabled() else Suffix.LOCAL
        for variable in self._fixed:  # a number to us, but some solvers still want it whole
            if not variable.is_continuous() and variable.value % 1:
                undo.callback(setattr, variable, "domain", variable.domain)
                variable.domain = Reals
        undo.callback(self._attachment.detach)
        self._attachment.attach(model)

    def close(self) -> None:
        self._undo.close()

    @property
    def block(self) -> Any:
        return self._attachment.block

    @property
    def objective(self) -> Any:
        return self.block.objective

    def point(self) -> Vector:
        return np.array([variable.value for variable in self.variables], dtype=float)

    def start_at(self, point: Vector) -> None:
        for variable, number in zip(self.variables, point.tolist(), strict=True):
            variable.set_value(number, skip_validation=True)

    @contextmanager
    def posing(self, subproblem: Subproblem) -> Iterator[None]:
        """Make the model the subproblem, negated: solvers disagree less on bounds for minima."""
        self._set_terms(subproblem)
        start = self.program.generic_point if subproblem.start is None else subproblem.start
        program = subproblem.program
        self.start_at(program.snapped(start))
        with ExitStack() as undo:
            changed = (program.lower != self._bounds[0]) | (program.upper != self._bounds[1])
            for column in np.flatnonzero(changed | (program.integer & subproblem.relaxed)).tolist():
                variable = self.variables[column]
                undo.callback(_reset, variable, variable.domain, _own_bounds(variable))
                ends = (float(program.lower[column]), float(program.upper[column]))
                bounds = tuple(None if math.isinf(end) else end for end in ends)
                whole = program.integer[column] and not subproblem.relaxed
                _reset(variable, variable.domain if whole else Reals, bounds)
            yield

    def _set_terms(self, subproblem: Subproblem) -> None:
        """Weights are plain numbers: persistent solvers misread a mutable Param times x*y."""
        block, parts = self._attachment.block, (subproblem.objective, *subproblem.rows)
        goal, *limits = (sum(float(w) * self._written(f) for w, f in terms) for terms in parts)
        if not any(w and not f.is_constant for w, f in subproblem.objective):
            goal -= block.slack  # not every solver takes a constant objective
        block.objective.set_value(-goal)
        for old in block.limits.values():
            old.deactivate()  # not deleted: persistent solvers still ask for its name
        for limit in limits:
            block.limits.add((0, limit, None))

    def _written(self, function: Function) -> Any:
        if function not in self._expressions:
            self._expressions[function] = self._write(function)
        return self._expressions[function]


def _restore(states: list[tuple[Any, Any, bool]]) -> None:
    for variable, number, _ in states:
        variable.set_value(number, skip_validation=True)
    for variable, _, stale in states:
        variable.stale = stale


def _put_back(model: Any, name: str, original: Any) -> None:
    if original is _ABSENT:
        vars(model).pop(name, None)
    else:
        setattr(model, name, original)


def _own_bounds(variable: Any) -> tuple[Any, Any]:
    # The public `lower` and `upper` fold the domain's bounds in, so writing them back would
    # change the variable.
    return variable._lb, variable._ub


def _reset(variable: Any, domain: Any, bounds: tuple[Any, ...]) -> None:
    variable.domain, variable.bounds = domain, bounds
