"""Note the bounds that nonlinear rows imply. They settle signs and curvature."""

from dataclasses import replace

from ...algebra.program import Program, reused_program
from ...algebra.propagation import implied_box
from ..form import Form


def reduce(form: Form) -> Form:
    program = form.program
    if not program.other_curved_rows or program.implied:  # the rest will be multiplied out
        return form
    return replace(form, program=_with_implied_bounds(program))


@reused_program
def _with_implied_bounds(program: Program) -> Program:
    return replace(program, implied=implied_box(program, program.other_curved_rows))
