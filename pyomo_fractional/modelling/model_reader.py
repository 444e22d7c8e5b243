"""Read a Pyomo model into a Program and an objective, or say why it cannot be read."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import filterfalse
from typing import Any

import numpy as np
from pyomo.common.gc_manager import PauseGC
from pyomo.core import (
    Block,
    Constraint,
    LogicalConstraint,
    Objective,
    SOSConstraint,
    Suffix,
    maximize,
)
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.base.param import ParamData
from pyomo.core.base.var import VarData
from pyomo.core.expr import DivisionExpression
from pyomo.core.kernel.base import ICategorizedObject

from ..algebra.arithmetic import apply
from ..algebra.functions import Function, Vector, atoms_within
from ..algebra.live import Live
from ..algebra.program import OrderedSet, Origin, Program, Row
from ..algebra.reuse import reused
from ..errors import UnsupportedModelError
from ..tolerances import CLEAN, ROW
from .dependencies import OBJECTIVE, Dependencies
from .expression_reader import ExpressionReader

_ReadObjective = tuple[Any, tuple[Function, Function]]  # its component, and `read_objective` of it
_READING_ERRORS = (ValueError, TypeError, ArithmeticError)
_UNDERSTOOD = (Block, Objective, Constraint, SOSConstraint, Suffix)
_OTHER_COMPONENT = "Write what it means as Constraints on an ordinary Block, or deactivate it."
# Components that solvers cannot take, by the name of their type, and what removes them.
_NEEDS_TRANSFORMATION = {
    "Disjunction": "TransformationFactory('gdp.bigm') or 'gdp.hull'",
    "Disjunct": "TransformationFactory('gdp.bigm') or 'gdp.hull'",
    LogicalConstraint.__name__: "TransformationFactory('core.logical_to_linear')",
    "Complementarity": "TransformationFactory('mpec.simple_nonlinear')",
    "Arc": "TransformationFactory('network.expand_arcs')",
    "DerivativeVar": "TransformationFactory('dae.finite_difference') or 'dae.collocation'",
    "Integral": "TransformationFactory('dae.finite_difference') or 'dae.collocation'",
}


@dataclass(frozen=True, eq=False)
class Reading:
    """A model as written."""

    program: Program
    origin: Origin
    objective: Function  # to be maximised: the user's, times `sense`
    accurate_objective: Function  # the same, with its squares not multiplied out
    sense: int  # 1 to maximise, -1 to minimise
    component: Any  # the user's Objective, if there is one
    reader: ExpressionReader
    dependencies: Dependencies  # of the rows and the objective, on Params and fixed variables

    def current_point(self) -> Vector:
        """The variables' values, with NaN for those that have none."""
        return np.array([variable.value for variable in self.origin.variables], dtype=float)


def active_components(model: Any) -> list[Any]:
    """The active objectives and constraints of a model that solvers can take."""
    if isinstance(model, ICategorizedObject):
        raise UnsupportedModelError(
            "This is a pyomo.kernel model, which cannot be read. Build it with pyomo.environ."
        )
    if not isinstance(model, BlockData):
        raise UnsupportedModelError(
            f"Expected a ConcreteModel or a single Block, but got {type(model).__name__}."
        )
    if not model.parent_component().is_constructed():
        raise UnsupportedModelError(
            f"'{model.name}' is an AbstractModel that has not been built. "
            "Pass the result of its create_instance()."
        )
    _refuse_other_components(model)
    kinds = (Objective, Constraint, SOSConstraint)
    return [item for kind in kinds for item in model.component_data_objects(kind, active=True)]


def _refuse_other_components(model: Any) -> None:
    types = model.collect_ctypes(active=True, descend_into=Block)
    for ctype in sorted(types, key=lambda ctype: ctype.__name__, reverse=True):
        remedy = _NEEDS_TRANSFORMATION.get(ctype.__name__)
        # Only what can be deactivated can restrict a model, so all else is data.
        if remedy or (issubclass(ctype, ActiveComponent) and ctype not in _UNDERSTOOD):
            for component in model.component_data_objects(ctype, active=True):
                advice = f"Apply {remedy} first." if remedy else _OTHER_COMPONENT
                raise UnsupportedModelError(
                    f"'{component.name}' is a {ctype.__name__}, which solvers cannot take. {advice}"
                )


def require_objective(model: Any, components: Sequence[Any]) -> None:
    if not any(component.ctype is Objective for component in components):
        raise UnsupportedModelError(
            f"'{model.name}' has no active objective. Add or activate an Objective with the ratio."
        )


def read_model(
    model: Any, components: Sequence[Any], live: bool = False, active: Sequence[Any] | None = None
) -> Reading:
    """Read some objectives and constraints. `active` names those that are active, if different."""
    reader = ExpressionReader(live)
    rows: list[Row] = []
    objectives, sets, marks = [], [], []
    with PauseGC():
        for component in components:
            before, place = reader.mark, OBJECTIVE
            try:
                if component.ctype is Constraint:
                    place = len(rows)
                    rows.append(read_row(reader, component))
                elif component.ctype is Objective:
                    objectives.append((component, read_objective(reader, component)))
                else:
                    sets.append(_read_ordered_set(reader, component))
            except _READING_ERRORS as error:
                raise _unreadable(component, str(error)) from error
            if reader.mark != before:
                marks.append((place, *reader.mark))
    component, (objective, accurate) = _sole_objective(model, objectives)
    origin = Origin(model, reader.variables, components if active is None else active)
    program = Program(*read_columns(reader.variables), rows, sets, origin)
    require_numbers(program, objective, component)
    sense = 1 if component is not None and component.sense == maximize else -1
    dependencies = Dependencies(reader, marks)
    return Reading(program, origin, objective, accurate, sense, component, reader, dependencies)


def _sole_objective(model: Any, objectives: list[_ReadObjective]) -> _ReadObjective:
    """A model without one has the objective 0."""
    if len(objectives) > 1:
        names = ", ".join(f"'{component.name}'" for component, _ in objectives[:5])
        raise UnsupportedModelError(
            f"'{model.name}' has several active objectives ({names}). Deactivate all but one."
        )
    return objectives[0] if objectives else (None, (Function(), Function()))


def _read_ordered_set(reader: ExpressionReader, component: Any) -> OrderedSet:
    ordered = sorted(component.get_items(), key=lambda item: item[1])
    members = tuple(reader.read(variable) for variable, _ in ordered)
    return OrderedSet(component.level, members, component)


@contextmanager
def blaming(component: Any) -> Iterator[None]:
    try:
        yield
    except _READING_ERRORS as error:
        raise _unreadable(component, str(error)) from error


def read_objective(reader: ExpressionReader, component: Any) -> tuple[Function, Function]:
    """As a function to be maximised, and as one that is more accurate to evaluate."""
    sense, reader.expanded_a_square = 1 if component.sense == maximize else -1, False
    reader.cancelled.clear()
    accurate = objective = reader.read(component.expr).scaled(sense)
    if reader.expanded_a_square:
        accurate = reader.read_with_squares(component.expr).scaled(sense)
    for atom in dict.fromkeys(reader.cancelled):  # it adds 0, but only where it is defined
        accurate += apply("min", [Function(), apply("abs", [atom.as_function()])])
    return objective, accurate


def read_row(reader: ExpressionReader, constraint: Any) -> Row:
    before = reader.mark
    if hasattr(constraint, "template_expr"):
        _ = constraint.expr  # makes Pyomo build this row from the rule that its siblings share
    lower, body, upper = constraint.to_bounded_expression()
    lower = -math.inf if lower is None else reader.constant(lower)
    upper = math.inf if upper is None else reader.constant(upper)
    function = reader.read(body)
    if function.is_constant and not isinstance(function.constant, Live):
        nearest = min(max(function.constant, lower), upper)
        if (
            abs(function.constant - nearest) <= ROW * max(abs(nearest), not nearest)
            and lower <= upper
        ):
            return Row(lower, Function(nearest), upper, constraint)  # its terms have left rounding
    simplified = reader.settled_a_choice and reader.mark != before  # few solvers take Expr_if
    return Row(lower, function, upper, constraint, constraint.active and not simplified)


def read_columns(variables: Sequence[Any]) -> tuple[Vector, Vector, Any]:
    """Lower bounds, upper bounds and integrality."""
    domains: dict[int, bool] = {}
    bounds, integer = [], []
    for variable in variables:
        try:
            bounds.append(variable.bounds)
        except _READING_ERRORS as error:
            raise UnsupportedModelError(
                f"The bounds of '{variable.name}' are not numbers ({error}). Correct them."
            ) from error
        kind = id(variable.domain)
        if kind not in domains:
            domains[kind] = variable.is_integer()
            if not (domains[kind] or variable.is_continuous()):
                raise UnsupportedModelError(
                    f"The domain of '{variable.name}' is neither an interval nor a range of "
                    "integers. Choose among its values with binary variables."
                )
        integer.append(domains[kind])
    lower, upper = np.array(bounds, dtype=float).reshape(-1, 2).T
    lower, upper = (
        np.where(np.isnan(lower), -np.inf, lower),
        np.where(np.isnan(upper), np.inf, upper),
    )
    whole = np.array(integer, dtype=bool)
    lower[whole], upper[whole] = np.ceil(lower[whole] - CLEAN), np.floor(upper[whole] + CLEAN)
    return lower, upper, whole


def require_numbers(program: Program, objective: Function, component: Any) -> None:
    for row in (Row(0.0, objective, 0.0, component), _row_without_numbers(program)):
        if row and not _has_numbers(row):
            cause = "a constant in it is undefined or infinite, as 1/0 is"
            raise _unreadable(row.source, cause + _zero_in_a_denominator(row.source))


@reused
def _row_without_numbers(program: Program) -> Row | None:
    system = program.linear
    has_limits = (system.lower < np.inf).all() and (system.upper > -np.inf).all()
    is_sound = has_limits and np.isfinite(system.matrix.data).all()
    if is_sound and program.ratio_rows.has_numbers:
        return next(filterfalse(_has_numbers, program.other_curved_rows), None)
    return next(filterfalse(_has_numbers, program.rows), None)


def _has_numbers(row: Row) -> bool:
    numbers = _coefficients(row.function)
    return all(map(math.isfinite, numbers)) and row.lower < math.inf > -row.upper


def _coefficients(function: Function) -> Iterator[float]:
    for part in (function, *(arg for atom in atoms_within([function]) for arg in atom.args)):
        yield part.constant
        for terms in (part.linear, part.quadratic, part.atoms):
            yield sum(map(float, terms.values()))


def _unreadable(component: Any, cause: str) -> UnsupportedModelError:
    """Blame a Param or a fixed variable if one is at fault."""
    for node in _named_numbers(getattr(component, "expr", None)):
        number = node(exception=False)
        if not (isinstance(number, int | float | np.number) and math.isfinite(number)):
            kind = "Param" if isinstance(node, ParamData) else "fixed variable"
            state = "has no value" if number is None else f"is {number!r}"
            cause = f"the {kind} '{node.name}' {state}"
    return UnsupportedModelError(
        f"Cannot read '{component.name}': {cause}. Correct that and solve again."
    )


def _zero_in_a_denominator(component: Any) -> str:
    nodes = _nodes(getattr(component, "expr", None))
    bottoms = (node.args[1] for node in nodes if isinstance(node, DivisionExpression))
    zeros = (n for bottom in bottoms for n in _named_numbers(bottom) if n(exception=False) == 0)
    return next((f" ('{zero.name}' is 0, and stands in a denominator)" for zero in zeros), "")


def _named_numbers(expression: Any) -> Iterator[Any]:
    """Its Params and fixed variables."""
    for node in _nodes(expression):
        if isinstance(node, ParamData) or (isinstance(node, VarData) and node.fixed):
            yield node


def _nodes(expression: Any) -> Iterator[Any]:
    # Pyomo's own visitors are shared, and an expression that they cannot walk breaks them for good.
    waiting = [expression]
    while waiting:
        node = waiting.pop()
        if hasattr(node, "is_expression_type"):
            yield node
            waiting += node.args if node.is_expression_type() else ()
