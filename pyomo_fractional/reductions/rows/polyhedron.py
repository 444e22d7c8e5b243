"""Where all curved rows limit linear ratios, the set is a polyhedron less the zeros of some guards.

That follows from the set alone, so it is worked out once for all objectives. A row whose
denominator may take either sign is left for `Clearing`.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...algebra.functions import Box, Function, Vector
from ...algebra.program import Program, Row
from ...algebra.ratio_rows import RatioRows
from ...algebra.reuse import reused
from ..form import Form, Guard
from ..questions import Asking
from ..signs import Sign, sign_of


def reduce(form: Form) -> Asking[Form]:
    program = form.program
    if not program.curved_rows or len(program.other_curved_rows):
        return form
    cleared, guards = yield from _cleared(program)
    cleared.forget_functions()
    return replace(form, program=cleared, guards=(*form.guards, *guards))


@reused
def _cleared(program: Program) -> Asking[tuple[Program, list[Guard]]]:
    rows, ratios = program.curved_rows, program.ratio_rows
    linear = replace(program, rows=program.linear_rows)
    directions, floors = yield from _signs(ratios, linear)
    left = [rows[k] for k in np.flatnonzero(directions == 0).tolist()]
    guards = [
        Guard(ratios.bottoms.functions[k].scaled(directions[k].item()), rows[k].name, True)
        for k in _distinct_zeros(ratios, directions * (floors == 0), linear.box)
    ]
    guards = [guard._replace(name=f"the denominator in {guard.name}") for guard in guards]
    return linear.extended(rows=_multiplied_out(program, directions) + left), guards


def _signs(ratios: RatioRows, linear: Program) -> Asking[tuple[Vector, Vector]]:
    """Of each denominator, as in `Sign`. Over linear rows, any answer is a proof."""
    low, high = ratios.bottoms.ranges(linear.box)
    directions = np.where(low >= 0, 1.0, np.where(high <= 0, -1.0, 0.0))
    floors = np.where(low >= 0, low, -high)
    known: dict[object, Sign] = {}
    for k in np.flatnonzero(directions == 0).tolist():
        bottom = ratios.bottoms.functions[k]
        if bottom.key not in known:
            known[bottom.key] = yield from sign_of(bottom, linear)
        directions[k], floors[k], _ = known[bottom.key]
    return directions, floors


def _multiplied_out(program: Program, directions: Vector) -> list[Row]:
    ratios, rows = program.ratio_rows, []
    is_equation = ratios.lower == ratios.upper
    for limits, wanted, ends in (
        (ratios.lower, is_equation, (0.0, 0.0)),
        (ratios.lower, ~is_equation, (0.0, math.inf)),
        (ratios.upper, ~is_equation, (-math.inf, 0.0)),
    ):
        places = np.flatnonzero(wanted & np.isfinite(limits) & (directions != 0))
        for k, body in zip(places, _bodies(ratios, places, limits, directions), strict=True):
            rows.append(Row(ends[0], body, ends[1], program.curved_rows[k].source))
    return rows


def _bodies(ratios: RatioRows, at: np.ndarray, limits: Vector, signs: Vector) -> list[Function]:
    """sign·(weight·top + (offset - limit)·bottom), at some places."""
    if not len(at):
        return []
    tops, bottoms = ratios.tops, ratios.bottoms
    above, below = signs[at] * ratios.weights[at], signs[at] * (ratios.offsets - limits)[at]
    matrix = sparse.diags(above) @ tops.matrix[at] + sparse.diags(below) @ bottoms.matrix[at]
    matrix = sparse.csr_array(matrix)
    matrix.eliminate_zeros()
    constants = (above * tops.constants[at] + below * bottoms.constants[at]).tolist()
    starts, columns, entries = (a.tolist() for a in (matrix.indptr, matrix.indices, matrix.data))
    return [
        Function(constant, dict(zip(columns[first:end], entries[first:end], strict=True)))
        for constant, first, end in zip(constants, starts, starts[1:], strict=False)
    ]


def _distinct_zeros(ratios: RatioRows, directions: Vector, box: Box) -> list[int]:
    """The places of denominators, one for each set of zeros, among those that have a direction.

    A sum of terms that are never negative is 0 just where all its variables are, whatever its
    coefficients. In DEA, one denominator thus stands for all.
    """
    signs = np.where(box[0] >= 0, 1, np.where(box[1] <= 0, -1, 0)).tolist()
    first: dict[object, int] = {}
    for k in np.flatnonzero(directions).tolist():
        bottom, direction = ratios.bottoms.functions[k], float(directions[k])
        has_one_sign = all(direction * c * signs[j] > 0 for j, c in bottom.linear.items())
        is_plain = has_one_sign and not bottom.constant
        first.setdefault(frozenset(bottom.linear) if is_plain else bottom.key, k)
    return list(first.values())
