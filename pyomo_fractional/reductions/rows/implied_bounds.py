"""Note the bounds that nonlinear rows imply. They settle signs and curvature."""

from dataclasses import replace

from ...algebra.functions import Function
from ...algebra.propagation import implied_box
from ..form import Form


def reduce(form: Form) -> Form:
    program = form.program
    rows = [row for row in program.curved_rows if not _is_linear_ratio(row.function)]
    if not rows or program.implied:
        return form
    return replace(form, program=replace(program, implied=implied_box(program, rows)))


def _is_linear_ratio(function: Function) -> bool:
    """Such a row will be multiplied out, and then be linear."""
    atom = function.sole_atom and function.sole_atom[1]
    return atom is not None and atom.operator == "div" and all(f.is_affine for f in atom.args)
