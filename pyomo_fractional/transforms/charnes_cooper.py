"""A continuous linear ratio becomes one LP in y = t·x, t = 1/D (Charnes and Cooper 1962)."""

import logging
import math

from pyomo.core import Block, Constraint, Objective, TransformationFactory, Var, maximize, minimize

from ..algebra.program import Program
from ..errors import UnsupportedModelError
from ..modelling.model_reader import Reading
from ..modelling.writing import Writer
from ..reductions.formulation import Formulation
from ..reductions.objective.homogeneous import homogeneous, homogeneous_program, why_not_linear
from .attachment import Attachment
from .base import FractionalTransformation, Record, computed_columns

logger = logging.getLogger(__name__)


@TransformationFactory.register(
    "fractional.charnes_cooper", doc="Rewrite a continuous linear ratio as one linear program"
)
class CharnesCooper(FractionalTransformation):
    """Adds the block `fractional`, with `y` (by variable name), `t`, `rows` and `objective`.

    Reversal sets each of the user's variables to y/t.
    """

    def _build(self, formulation: Formulation) -> Record:
        reading, [problem] = formulation.reading, formulation.problems
        cause = why_not_linear(problem)
        if cause is None and not problem.signs_proven:
            cause = "its denominator can take either sign"
        if cause:
            raise UnsupportedModelError(
                f"fractional.charnes_cooper does not apply to '{reading.component.name}': {cause}. "
                "Use SolverFactory('dinkelbach')."
            )
        eliminated = computed_columns(formulation)
        variables, t = reading.origin.variables, problem.program.size
        bounds = [_bounds(reading, problem.program, j) for j in range(len(variables))]
        cone = homogeneous_program(problem.program, bounds)
        block = Block(concrete=True)
        block.y, block.t = Var([x.name for x in variables]), Var()
        scaled, scale = list(block.y.values()), block.t
        attachment = Attachment.of(cone, block, [*scaled, scale])
        attachment.replaced = reading.origin.components
        write = Writer(attachment.variables)
        [(numerator, denominator, *_)] = problem.ratios
        block.normalisation = Constraint(expr=write(homogeneous(denominator, t)) == 1)
        sense = formulation.sign
        goal = write(homogeneous(numerator.scaled(sense), t))
        block.objective = Objective(expr=goal, sense=maximize if sense > 0 else minimize)
        values = [(x, scaled[j] / scale) for j, x in enumerate(variables) if j not in eliminated]
        values += [(variables[j], Writer(variables)(f)) for j, f in eliminated.items()]
        return Record(attachment, values)

    def _restore_values(self, record: Record) -> None:
        scale = record.attachment.variables[-1].value
        if scale:
            super()._restore_values(record)
        elif scale is not None:
            logger.warning(
                "The LP's solution has t = 0, so it is a direction and not a point: the optimum "
                "may be not attained. The variables keep their values. "
                "SolverFactory('dinkelbach') tells whether some point attains it."
            )


def _bounds(reading: Reading, program: Program, column: int) -> tuple[float, float]:
    """A column's bounds, with their mutable Params unless a reduction has changed them."""
    variable, read = reading.origin.variables[column], reading.reader.read
    low, high = (
        read(written).constant
        if math.isfinite(end[column]) and end[column] == own[column]
        else float(end[column])
        for written, end, own in zip(
            (variable.lower, variable.upper), program.bounds, reading.program.bounds, strict=True
        )
    )
    return low, high
