"""N/D becomes N - q·D, with q a mutable Param (Jagannathan 1966; Dinkelbach 1967)."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core import (
    Constraint,
    Expression,
    Objective,
    Param,
    TransformationFactory,
    Var,
    maximize,
    minimize,
)
from pyomo.core.base.units_container import UnitsError, units

from ..algebra.functions import Function
from ..algebra.live import Live
from ..algebra.program import Program, Row
from ..modelling.writing import Writer
from ..reductions.formulation import Formulation
from ..reductions.objective.eigenvalues import largest_eigenpair
from ..reductions.problem import Problem
from ..reductions.rows.choices import Switched
from ..reductions.rows.lifting import Lifting, kink_positions
from .attachment import Attachment
from .base import FractionalTransformation, Record, computed_columns

logger = logging.getLogger(__name__)

Parts = list[tuple[Function, Function]]  # numerators and denominators


@TransformationFactory.register(
    "fractional.parametric", doc="Rewrite a ratio objective N/D as N - q*D, with q a mutable Param"
)
class Parametric(FractionalTransformation):
    """Adds the block `fractional`, with `q`, `numerator`, `denominator` and `objective`.

    Where the objective is a function of the ratio, `original` is that function of `q`.
    For the worst of several ratios, `numerator` and `denominator` are indexed, and the objective
    is a variable `level` that each (numerator[i] - q*denominator[i])/weight[i] limits.
    """

    def _build(self, formulation: Formulation) -> Record:
        [problem], sense = formulation.problems, formulation.sign
        _warn_of_what_is_lost(formulation)
        lifting = _lift(replace(problem, program=_with_bounds_as_rows(formulation)))
        attachment = Attachment.of(lifting.program)
        block, write = attachment.block, Writer(attachment.variables)
        parts = [(ratio.numerator.scaled(sense), ratio.denominator) for ratio in problem.ratios]
        _add_q(block, formulation)
        _add_parts(block, parts, write)
        differences = list(_differences(block, parts, lifting, write))
        goal = differences[0] if len(parts) == 1 else _add_level(block, differences, sense)
        block.objective = Objective(expr=goal, sense=maximize if sense > 0 else minimize)
        values = computed_columns(formulation).items()
        return Record(attachment, [(attachment.variables[j], write(f)) for j, f in values])


def _add_q(block: Any, formulation: Formulation) -> None:
    reading, outer = formulation.reading, formulation.form.outer
    unit = None if outer.links else _units(reading.component, reading.origin)
    block.q = Param(mutable=True, initialize=0.0, units=unit)
    written = outer.of(Function.of_column(0).scaled(formulation.sign)).scaled(reading.sense)
    block.original = Expression(expr=Writer([block.q])(written))


def _add_parts(block: Any, parts: Parts, write: Writer) -> None:
    index = [range(len(parts))] if len(parts) > 1 else []
    for name, side in (("numerator", 0), ("denominator", 1)):
        each = {i if index else None: write(pair[side]) for i, pair in enumerate(parts)}
        block.add_component(name, Expression(*index, initialize=each))


def _differences(block: Any, parts: Parts, lifting: Lifting, write: Writer) -> Iterator[Any]:
    """N - q*D for each ratio, in the block's named Expressions where they will do."""
    named = block.numerator.values(), block.denominator.values()
    for pair, top, bottom in zip(parts, *named, strict=True):
        lifted = [lifting.rewrite(part) for part in pair]
        if lifted != list(pair):
            top, bottom = map(write, lifted)
        product = block.q * bottom
        if any(i != j for i, j in lifted[1].quadratic):  # persistent solvers misread q*(x*y)
            product = write(lifted[1].scaled(Live(0.0, block.q, id(block.q))))
        yield top - product


def _add_level(block: Any, differences: list[Any], sense: int) -> Any:
    index = range(len(differences))
    block.level = Var()
    block.weight = Param(index, mutable=True, initialize=1.0)
    limits = [sense * (block.weight[i] * block.level - differences[i]) <= 0 for i in index]
    block.limit = Constraint(index, rule=dict(enumerate(limits)))
    return block.level


def _warn_of_what_is_lost(formulation: Formulation) -> None:
    steps, [problem] = formulation.form.steps, formulation.problems
    if formulation.form.obstacle:
        logger.warning("The objective is kept as written, because %s.", formulation.form.obstacle)
    if not problem.signs_proven:
        logger.warning(
            "The denominator of '%s' is not proven to keep one sign. N - q*D is right only "
            "where it is positive. SolverFactory('dinkelbach') makes no such assumption.",
            formulation.reading.component.name,
        )
    if any(isinstance(step, Switched) for step in steps):
        logger.warning(
            "An Expr_if jumps, and rows cannot express a strict inequality: on the break itself, "
            "the block allows either branch. SolverFactory('dinkelbach') does not."
        )
    if largest_eigenpair(problem) is not None:
        logger.warning(
            "The ratio is one of quadratic forms, so N - q*D is not concave. The block cannot "
            "express that it is an eigenvalue problem. SolverFactory('dinkelbach') uses that."
        )


def _with_bounds_as_rows(formulation: Formulation) -> Program:
    """The user's variables keep their bounds, so any that a reduction has tightened become rows."""
    program, written = formulation.problems[0].program, formulation.reading.program
    tighter = (program.lower[: written.size] > written.lower) | (
        program.upper[: written.size] < written.upper
    )
    columns = sorted(set(np.flatnonzero(tighter).tolist()) - computed_columns(formulation).keys())
    rows = [Row(program.lower[j], Function.of_column(j), program.upper[j]) for j in columns]
    return program.extended(rows=rows)


def _lift(problem: Problem) -> Lifting:
    """Lift the kinks of D on the side that keeps the subproblem convex, if there is one."""
    program = problem.program
    tops = [(1.0, ratio.numerator) for ratio in problem.ratios]
    for sides in ([-1.0], [1.0], [-1.0, 1.0]):
        bottoms = [(side, ratio.denominator) for side in sides for ratio in problem.ratios]
        if all(kink_positions(replace(program, rows=[]), bottoms).values()):
            break
    return Lifting(program, kink_positions(program, tops + bottoms), ordered_sets=False)


def _units(objective: Any, origin: Any) -> Any:
    if not any(variable.get_units() is not None for variable in origin.variables):
        return None
    try:
        return units.get_units(objective.expr)
    except UnitsError:
        return None
