"""A ratio that depends only on the choice from one menu is linear in the menu's binaries."""

import math
from dataclasses import replace

import numpy as np

from ...algebra.evaluation import Evaluation
from ...algebra.functions import Function
from ...algebra.program import Program
from ...reductions.problem import Problem, Ratio

Menu = frozenset[int]  # binaries, of which exactly one is 1


def linearised(problem: Problem) -> Problem:
    """The same sum at whole points, and its convex hull between them."""
    menus = _Menus(problem.program)
    return replace(problem, ratios=tuple(map(menus.linearised, problem.ratios)))


class _Menus:
    def __init__(self, program: Program) -> None:
        self._point = np.zeros(program.size)
        self._menu_of: dict[int, Menu] = {}
        self._definitions: dict[int, Function] = {}  # of columns, by their menus' binaries
        is_binary = program.integer & (program.box[0] >= 0) & (program.box[1] <= 1)
        equations = _equations(program) if is_binary.any() else []
        for zero in equations:
            if is_binary[list(zero.linear)].all() and set(zero.linear.values()) == {-zero.constant}:
                self._menu_of |= dict.fromkeys(zero.linear, frozenset(zero.linear))
        for zero in equations:
            self._define_by(zero)

    def _define_by(self, zero: Function) -> None:
        others = [column for column in zero.linear if column not in self._menu_of]
        if len(others) != 1:
            return
        [column] = others
        weights = {j: -w / zero.linear[column] for j, w in zero.linear.items() if j != column}
        if weights and weights.keys() <= self._menu_of[min(weights)]:
            self._definitions[column] = Function(-zero.constant / zero.linear[column], weights)

    def _deciding(self, columns: set[int]) -> Menu | None:
        """The menu whose choice gives all these columns their values."""
        binaries: set[int] = set()
        for column in columns:
            binaries.update(self._definitions.get(column, Function.of_column(column)).linear)
        menu = self._menu_of.get(min(binaries, default=-1))
        return menu if menu and binaries <= menu else None

    def linearised(self, ratio: Ratio) -> Ratio:
        if not self._menu_of or ratio.denominator.is_constant:
            return ratio
        columns = {*ratio.numerator.columns, *ratio.denominator.columns}
        if (menu := self._deciding(columns)) is None:
            return ratio
        values = {choice: self._value(ratio, columns, choice) for choice in sorted(menu)}
        if not all(map(math.isfinite, values.values())):
            return ratio
        top = Function(0.0, {choice: value for choice, value in values.items() if value})
        return ratio._replace(numerator=top, denominator=Function(1.0), floor=1.0)

    def _value(self, ratio: Ratio, columns: set[int], choice: int) -> float:
        """NaN for a choice that takes the denominator out of this region."""
        for column in columns:
            definition = self._definitions.get(column, Function.of_column(column))
            self._point[column] = definition.constant + definition.linear.get(choice, 0.0)
        at = Evaluation(self._point)
        bottom = at.value(ratio.denominator)
        return at.value(ratio.numerator) / bottom if bottom >= ratio.floor > 0 else math.nan


def _equations(program: Program) -> list[Function]:
    """Affine functions that the rows hold at 0."""
    system = program.linear
    matrix, equations = system.matrix, []
    for row in np.flatnonzero(system.lower == system.upper).tolist():
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        pairs = zip(matrix.indices[entries].tolist(), matrix.data[entries].tolist(), strict=True)
        equations.append(Function(-float(system.upper[row]), {j: w for j, w in pairs if w}))
    return equations
