"""Checks all that a solve has said against the truth."""

import math
import re
from typing import NamedTuple

import pyomo.environ as pyo
from pyomo.core.expr.numeric_expr import (
    Expr_ifExpression,
    MaxExpression,
    MinExpression,
    NegationExpression,
    SumExpression,
)
from pyomo.core.expr.visitor import identify_variables
from pyomo.repn import generate_standard_repn

KINDS = "settled", "unsettled", "timed out", "false"  # from the best to the worst
SETTLED, UNSETTLED, TIMED_OUT, FALSE = KINDS

# All are relative: a row to its terms at the point, and the others to the true value.
ROW = 1e-6
SAME_VALUE = 1e-9
BOUND = 1e-8
BETTER_THAN_POSSIBLE = 1e-6  # what a point may gain from the rows' tolerance
DEFAULT_GAP = 1e-6
PRINTED = 1e-5  # messages give a limit to six digits


class Ruling(NamedTuple):
    kind: str
    cause: str = ""


def judge(model, options, truth, results, start=None):
    """`model` holds the point that was loaded. `start` is its `values_of` before the solve."""
    claim = claim_of(results)
    faults = [
        *_status_faults(claim, truth, results),
        *_point_faults(model, claim, truth, results, start),
        *_value_faults(model, options, claim, truth, results),
    ]
    said = f"{results.solver.termination_condition}: {results.extra_info.message}"
    if faults:
        return Ruling(FALSE, f"{'; '.join(faults[:3])} [{said}]")
    if claim:
        return Ruling(SETTLED)
    is_late = str(results.solver.termination_condition) == "maxTimeLimit"
    return Ruling(TIMED_OUT if is_late else UNSETTLED, said)


def values_of(model):
    return [v.value for v in model.component_data_objects(pyo.Var) if not v.fixed]


def taken(expression):
    """With each Expr_if, min and max replaced by the term that is taken at the variables' values.

    Pyomo would evaluate both branches of the first, and has no standard form for the others.
    """
    if isinstance(expression, Expr_ifExpression):
        condition, then, otherwise = expression.args
        return taken(then if pyo.value(taken(condition)) else otherwise)
    if not hasattr(expression, "args"):
        return expression
    if expression.is_named_expression_type():
        return taken(expression.expr)
    parts = [taken(part) for part in expression.args]
    if isinstance(expression, MinExpression | MaxExpression):
        return (min if isinstance(expression, MinExpression) else max)(parts, key=pyo.value)
    if all(new is old for new, old in zip(parts, expression.args, strict=True)):
        return expression
    return expression.create_node_with_local_data(parts)


def claim_of(results):
    """The outcome that is stated as proven, or None."""
    condition, message = str(results.solver.termination_condition), results.extra_info.message
    if condition == "other" and "not attained" in message:
        return "unattained"
    if condition == "infeasible" and "may exist" in message:
        return None
    return condition if condition in ("optimal", "infeasible", "unbounded") else None


def _objective(model):
    return next(model.component_data_objects(pyo.Objective, active=True))


def ends_of(model, results):
    """The value and the bound. The value is infinite if there is no point."""
    pair = results.problem.lower_bound, results.problem.upper_bound
    return pair if _objective(model).sense == pyo.maximize else pair[::-1]


def _status_faults(claim, truth, results):
    if re.search(r"failed \((Type|Attribute|Key|Index)Error: ", results.extra_info.message):
        yield "the interface to the subsolver crashed on what it was given"
    if claim and claim != truth.outcome:
        yield f"called {claim}, but it is {truth.outcome} ({truth.value})"


def _point_faults(model, claim, truth, results, start):
    objective, (reported, _) = _objective(model), ends_of(model, results)
    values = values_of(model)
    if set(values) == {None} or (values == start and not math.isfinite(reported)):
        if claim == "optimal" or math.isfinite(reported):
            yield "no point was loaded"
        return
    if claim in ("infeasible", "unbounded"):
        yield "a point was loaded"
    rows = list(model.component_data_objects(pyo.Constraint, active=True))
    expressions = [objective.expr, *(row.body for row in rows)]
    used = {v.name: v for expression in expressions for v in identify_variables(expression)}
    if missing := [name for name, variable in used.items() if variable.value is None]:
        yield f"{missing} have no value"
        return
    for name, variable in used.items():
        if variable.is_integer() and variable.value != round(variable.value):
            yield f"{name} = {variable.value!r} is not whole"
        yield from _outside(name, variable.value, abs(variable.value), variable.lb, variable.ub)
    try:
        for row in rows:
            body = taken(row.body)
            yield from _outside(row.name, pyo.value(body), _terms(body), row.lb, row.ub)
        value = float(pyo.value(taken(objective.expr)))
    except (ArithmeticError, TypeError, ValueError) as error:
        yield f"the model is undefined at the point ({error})"
        return
    if not abs(value - reported) <= SAME_VALUE * max(abs(value), truth.scale):
        yield f"the point's value is {value!r}, not {reported!r}"


def _terms(body):
    parts = generate_standard_repn(body, quadratic=False)
    linear = (c * v.value for c, v in zip(parts.linear_coefs, parts.linear_vars, strict=True))
    rest = () if parts.nonlinear_expr is None else _summands(parts.nonlinear_expr)
    return sum(map(abs, [*linear, parts.constant, *map(pyo.value, rest)]))


def _summands(expression):
    if isinstance(expression, SumExpression | NegationExpression):
        return [term for arg in expression.args for term in _summands(arg)]
    return [expression]


def _outside(name, value, terms, low, high):
    for side, limit in ((-1, low), (1, high)):
        if limit is not None and not side * (value - limit) <= ROW * max(terms, abs(limit)):
            yield f"{name} is {value!r}, beyond its limit {limit!r}"


def _value_faults(model, options, claim, truth, results):
    sign = 1 if _objective(model).sense == pyo.maximize else -1
    best = {"unbounded": sign * math.inf, "infeasible": -sign * math.inf}.get(
        truth.outcome, truth.value
    )
    value, bound = ends_of(model, results)
    history = enumerate(results.extra_info.history)
    records = [
        ("the final", value, bound),
        *((f"record {k}'s", r.ratio, r.bound) for k, r in history),
    ]
    for whose, ratio, limit in records:
        if not sign * limit >= sign * best - BOUND * truth.scale:
            yield f"{whose} bound {limit!r} cuts off the true {best!r}"
        ceiling = sign * best + BETTER_THAN_POSSIBLE * truth.scale
        if ratio is not None and not sign * ratio <= ceiling:
            yield f"{whose} value {ratio!r} beats the true {best!r}"
    if claim != truth.outcome or truth.value is None:
        return
    gap = (options.get("rel_gap", DEFAULT_GAP) + BOUND) * truth.scale
    reached = value if claim == "optimal" else best
    if not sign * (bound - reached) <= gap:
        yield f"called {claim} with a gap from {reached!r} to {bound!r}"
    stated = re.search(r"value, (\S+), is not attained", results.extra_info.message)
    if stated and not abs(float(stated[1]) - best) <= PRINTED * truth.scale:
        yield f"the limit is {best!r}, not {stated[1]}"
